//! The transitions of the nodes that [no terminal describes](crate::tables::on_demand).
//!
//! A view drops what fixed costs show to be beaten, so such a transition takes its operands' whole
//! states. It is remembered under those, the node's terminal and its answers.

use super::costs::{Closure, Cost, Rule};
use super::index::{Index, hash};
use super::packed::PackedRules;
use super::states::{Draft, Lists};
use crate::label::answers::{Answered, Held};
use crate::tables::engines::{Chain, NO_SYMBOL};
use crate::tables::layout::{Layout, Test};
use crate::tables::on_demand::Answer;
use crate::tables::rewrites::is_within;
use alloc::{collections::BTreeMap, vec::Vec};

/// The transitions that have been made.
#[derive(Clone, Debug)]
pub struct Transitions {
    /// Each is the terminal with the operands' states, and then the tests that hold.
    keys: Lists,
    /// In step with `keys`.
    states: Vec<u32>,
    index: Index,
    /// The last that was looked for.
    key: Vec<Cost>,
}

impl Transitions {
    pub fn new() -> Self {
        Self { keys: Lists::new(), states: Vec::new(), index: Index::default(), key: Vec::new() }
    }

    fn hash(&self) -> u32 {
        hash(self.key.iter().flat_map(|&(first, second)| [first.into(), second]))
    }

    pub fn find(&mut self, terminal: u32, [left, right]: [u32; 2], held: &[Held]) -> Option<u32> {
        self.key.clear();
        self.key.push((terminal, u64::from(left) << 32 | u64::from(right)));
        self.key.extend(held.iter().map(|&(test, cost)| (test, u64::from(cost))));
        let found = self.index.find(self.hash(), |at| self.keys.get(at) == self.key)?;
        Some(self.states[found as usize])
    }

    /// Gives a state to the transition that was last looked for.
    pub fn insert(&mut self, state: u32) {
        let at = self.keys.push(&self.key);
        self.index.insert(self.hash(), at);
        self.states.push(state);
    }

    /// Forgets all but which transition was last looked for.
    pub fn clear(&mut self) {
        self.keys.truncate(0);
        self.states.clear();
        self.index = Index::default();
    }

    pub fn is_empty(&self) -> bool {
        self.states.is_empty()
    }

    pub fn bytes(&self) -> usize {
        match self.is_empty() {
            true => 0,
            false => self.keys.bytes(0) + size_of_val(&*self.states) + self.index.bytes(),
        }
    }
}

/// The state of a node with these answers, whose operands have these costs.
pub fn transition(
    (layout, packed): (&Layout, PackedRules<'_>),
    closure: &mut Closure,
    (node, held): Answered<'_>,
    operands: [&[Cost]; 2],
    Draft { costs, choices }: &mut Draft,
) {
    let (on_demand, rules) = (&layout.on_demand, packed.rules);
    let tests = layout.tests_of(&layout.operators[node.operator.index()]);
    let held: BTreeMap<_, _> = held.iter().map(|&(at, cost)| (tests[at as usize], cost)).collect();
    let meets = |all: &[Answer]| all.iter().all(|one| held.contains_key(&one.test) == one.holds);
    let priced = |to: u32, production: u16| {
        let entry = layout.productions.get(usize::from(production));
        let computed = entry.and_then(|entry| on_demand.cost_of(entry.rule));
        let added = computed.and_then(|cost| held.get(&Test::Predicate(cost)).copied());
        let rule = packed.rule(to, production);
        Rule { cost: rule.cost + u64::from(added.unwrap_or(0)), ..rule }
    };
    let named = on_demand.asking(node.operator).map_or(&[][..], |asking| &asking.rules);
    let members = named.iter().filter_map(|&at| {
        let (base, needs) = (&rules.base[at as usize], &on_demand.base[at as usize]);
        let wanted = base.slots.into_iter().take_while(|&symbol| symbol != NO_SYMBOL);
        let applies = is_within(&needs.values, node.constant) && meets(&needs.answers);
        applies.then(|| (priced(base.to, base.production), wanted))
    });
    let applies = |chain: &&Chain| {
        let found = on_demand.chains.binary_search_by_key(&chain.production, |c| c.production);
        found.ok().is_none_or(|at| meets(&on_demand.chains[at].answers))
    };
    let chains_from = |from: u32| {
        let all = rules.conversions.get(from as usize).map_or(&[][..], |run| run.of(&rules.chains));
        all.iter().filter(applies).map(|chain| priced(chain.to.0.into(), chain.production))
    };
    choices.resize(rules.conversions.len(), 0);
    closure.transition(members, chains_from, operands, costs, choices);
}
