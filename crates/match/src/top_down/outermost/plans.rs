//! What a failure state does with the prefix that it knows: the paper's *Nxts*.
//!
//! The search goes on at the outermost subterms of the prefix that some pattern unifies with, each
//! in the state that its known symbols lead to.
//!
//! Invariant: a plan passes over a node only if no pattern can match there.

use super::unfold::Prefix;
use crate::budget::{LOOKUP, Meter};
use crate::error::Error;
use crate::numbering::Numbering;
use crate::term::terms::Symbol;
use crate::top_down::adaptive::automaton::{Automaton, Position, PositionId, State, StateId};
use crate::top_down::adaptive::walk::follow;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Index;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PlanId(u32);

impl PlanId {
    /// For a subterm of which nothing is known.
    pub const START: Self = Self(0);
    /// For a node that fails, with nothing known of its operands: the paper's *sonset*.
    const OPERANDS: Self = Self(1);
}

/// How to search one subterm.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Plan {
    /// Try its root, from this state on.
    Resume(StateId),
    /// Pass over its root. The operands that are not listed have [`PlanId::START`].
    Descend(Box<[(u32, PlanId)]>),
}

#[derive(Clone, Debug)]
pub struct Plans {
    plans: Numbering<Plan>,
    /// Means something only for a failure state.
    pub by_state: Vec<PlanId>,
}

impl Index<PlanId> for Plans {
    type Output = Plan;

    fn index(&self, plan: PlanId) -> &Plan {
        &self.plans[plan.0 as usize]
    }
}

/// A prefix as a tree, whose nodes go by their positions.
struct PrefixTree<'a> {
    automaton: &'a Automaton,
    nodes: FxHashMap<Position, (PositionId, Symbol)>,
}

impl PrefixTree<'_> {
    /// The state that the subterm at `root` is known to reach, unless no pattern unifies with it.
    /// The search runs in the automaton, and takes every edge where the symbol is not known.
    fn resumption(
        &self,
        root: (PositionId, Symbol),
        meter: &mut Meter,
    ) -> Result<Option<StateId>, Error> {
        let mut met = FxHashMap::from_iter([(PositionId::ROOT, root)]);
        let (mut pending, mut visited) = (vec![StateId::START], FxHashSet::default());
        let mut first_unknown = None;
        while let Some(state) = pending.pop() {
            meter.spend(4 * LOOKUP)?;
            match &self.automaton.states[state.index()] {
                State::Accept { .. } => return Ok(first_unknown.or(Some(state))),
                State::Read { position, edges, default } if visited.insert(state) => {
                    let Position { parent, operand } = self.automaton.positions[position.index()];
                    let node = match *position {
                        PositionId::ROOT => Some(&root),
                        _ => met
                            .get(&parent)
                            .and_then(|&(parent, _)| self.nodes.get(&Position { parent, operand })),
                    };
                    if let Some(&node) = node {
                        met.insert(*position, node);
                        pending.push(follow(edges, *default, node.1));
                    } else {
                        first_unknown.get_or_insert(state);
                        meter.spend(edges.len())?;
                        pending.extend(edges.iter().map(|edge| edge.1).chain([*default]));
                    }
                }
                _ => {}
            }
        }
        Ok(None)
    }
}

impl Plans {
    /// Every failure forgets what was read.
    pub fn afresh(automaton: &Automaton) -> Self {
        let plans = [Plan::Resume(StateId::START), Plan::Descend(Box::default())];
        let plans = Numbering::from_iter(plans);
        Self { plans, by_state: vec![PlanId::OPERANDS; automaton.states.len()] }
    }

    pub fn new(
        automaton: &Automaton,
        prefixes: &[Prefix],
        meter: &mut Meter,
    ) -> Result<Self, Error> {
        let mut plans = Self::afresh(automaton);
        for (state, prefix) in prefixes.iter().enumerate() {
            if automaton.states[state] == State::Fail && !prefix.is_empty() {
                plans.by_state[state] = plans.after(automaton, prefix, meter)?;
            }
        }
        Ok(plans)
    }

    /// The plan for a prefix whose root has failed.
    fn after(
        &mut self,
        automaton: &Automaton,
        prefix: &Prefix,
        meter: &mut Meter,
    ) -> Result<PlanId, Error> {
        meter.spend(6 * LOOKUP * prefix.len())?;
        let step = |position: PositionId| automaton.positions[position.index()];
        let nodes = prefix[1..].iter().map(|&node| (step(node.0), node)).collect();
        let tree = PrefixTree { automaton, nodes };
        // From the root down: the nodes that are passed over, each with its operands' plans.
        let mut passed = FxHashMap::from_iter([(PositionId::ROOT, Vec::new())]);
        for &node in &prefix[1..] {
            let Position { parent, operand } = step(node.0);
            let Some(siblings) = passed.get_mut(&parent) else { continue };
            match tree.resumption(node, meter)? {
                Some(state) => siblings.push((operand, self.number(Plan::Resume(state), meter)?)),
                None => drop(passed.insert(node.0, Vec::new())),
            }
        }
        let mut plan = PlanId::OPERANDS;
        for &(position, _) in prefix.iter().rev() {
            let Some(mut operands) = passed.remove(&position) else { continue };
            operands.sort_unstable();
            plan = self.number(Plan::Descend(operands.into()), meter)?;
            if let Some(siblings) = passed.get_mut(&step(position).parent) {
                siblings.push((step(position).operand, plan));
            }
        }
        Ok(plan)
    }

    fn number(&mut self, plan: Plan, meter: &mut Meter) -> Result<PlanId, Error> {
        let bytes = plan.bytes();
        let (index, is_new) = self.plans.insert_full(plan);
        meter.hold(if is_new { 32 + bytes } else { 0 })?;
        Ok(PlanId(index as u32))
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.by_state[..]) + self.plans.iter().map(Plan::bytes).sum::<usize>()
    }
}

impl Plan {
    fn bytes(&self) -> usize {
        size_of::<Self>() + if let Self::Descend(known) = self { size_of_val(&**known) } else { 0 }
    }
}
