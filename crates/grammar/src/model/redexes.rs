//! Where a rewrite fires. A tree at whose root one does is a *redex*.

use super::checked::Model;
use super::ids::NonterminalId;
use super::pattern::{Head, Pattern};
use super::rewrite::{Rewrite, Site};
use super::rule::Rule;
use crate::limits;
use bursar_runtime::rewrites::{Check, Event};
use indexmap::IndexMap;

impl Rewrite {
    /// For each order of its commutative operands: the places whose first two swap.
    pub fn orders(&self, model: &Model) -> impl ExactSizeIterator<Item = Vec<u16>> + use<> {
        let swaps = |head: &Head| model.operators[head.operators[0]].commutative;
        let places = self.sites.iter().zip(0..);
        let places = places.filter(|(site, _)| site.head.as_ref().is_some_and(swaps));
        let places: Vec<u16> = places.map(|(_, place)| place).collect();
        (0..1u32 << places.len()).map(move |order| {
            (0..places.len()).filter(|bit| order >> bit & 1 != 0).map(|bit| places[bit]).collect()
        })
    }

    /// [`Rewrite::events`], unless the replacement is sure to do the same.
    pub fn before(&self, model: &Model, swapped: &[u16]) -> Option<Vec<Event>> {
        let events = (!model.effects.is_empty()).then(|| self.events(swapped));
        events.filter(|events| *events != *self.entry.after)
    }

    /// Whether it fires wherever its operators, ranges, predicates and features match.
    pub fn is_certain(&self, model: &Model) -> bool {
        let is_local = |check: &Check| {
            matches!(check, Check::Within(..) | Check::Holds(..) | Check::Lacks(..))
        };
        // Swapping two plain variables matches no other tree.
        let has_shape = |&place: &u16| {
            let operands = &self.sites[usize::from(place)].operands[..2];
            operands.iter().any(|&operand| self.sites[usize::from(operand)].head.is_some())
        };
        let mut orders = self.orders(model).filter(|swapped| swapped.iter().all(has_shape));
        !self.is_refuted
            && self.entry.checks.iter().all(is_local)
            && orders.all(|swapped| self.before(model, &swapped).is_none())
    }

    /// The pattern below a place as a rule's, with this nonterminal for each plain variable. It
    /// recurses on the pattern's nesting, which the reader limits.
    fn pattern(&self, place: u16, any: NonterminalId) -> Pattern {
        let Site { head, operands, .. } = &self.sites[usize::from(place)];
        let Some(head) = head.clone() else {
            return Pattern::Leaf { name: None, nonterminal: any };
        };
        let operands = operands.iter().map(|&operand| self.pattern(operand, any)).collect();
        Pattern::Node { name: None, head, operands }
    }
}

/// A nonterminal that derives redexes, and the sets of features under which they are not.
pub type Redexes = (NonterminalId, Vec<u64>);

impl Model {
    /// See [`Grammar::only_covering`](crate::Grammar::only_covering).
    pub(crate) fn only_covering(&self, mut rules: Vec<Rule>) -> Self {
        rules.iter_mut().for_each(|rule| (rule.cost, rule.speed, rule.size) = (0, 0, 0));
        rules.iter_mut().for_each(|rule| rule.computed = None);
        Model { rules, costs: Vec::new(), rewrites: Vec::new(), ..self.clone() }
    }

    /// See [`Grammar::with_redexes`](crate::Grammar::with_redexes).
    pub(crate) fn with_redexes(&self) -> Option<(Self, Vec<Redexes>)> {
        let old = self;
        let mut model = old.only_covering(old.rules.clone());
        let declare = |model: &mut Model| {
            let (name, span) = (format!("({})", model.nonterminals.len()), old.rules[0].span);
            let has_room = model.nonterminals.len() < limits::ITEMS;
            has_room.then(|| model.nonterminals.push(name, span, Default::default()))
        };
        let any = declare(&mut model)?;
        let mut shapes = IndexMap::<_, Vec<_>>::new();
        for id in old.operators.ids() {
            let operator = &old.operators[id];
            shapes.entry((operator.operands.len(), operator.commutative)).or_default().push(id);
        }
        let mut added = Vec::new();
        for ((arity, _), operators) in shapes {
            let head = Head::new(operators);
            let operands = vec![Pattern::Leaf { name: None, nonterminal: any }; arity];
            added.push((any, Pattern::Node { name: None, head, operands }, 0));
        }
        let mut goals = IndexMap::new();
        for rewrite in old.rewrites.iter().filter(|rewrite| rewrite.is_certain(old)) {
            let unless = rewrite.entry.unless.to_vec();
            let goal = goals.get(&unless).copied().or_else(|| declare(&mut model))?;
            goals.insert(unless, goal);
            added.push((goal, rewrite.pattern(0, any), rewrite.entry.needs));
        }
        let plain = Rule {
            predicates: vec![],
            lacks: vec![],
            when: None,
            nodes: vec![],
            emit: vec![],
            yields: None,
            ..model.rules[0].clone()
        };
        let rules =
            added.into_iter().map(|(to, from, needs)| Rule { to, from, needs, ..plain.clone() });
        model.rules.extend(rules);
        let goals = goals.into_iter().map(|(unless, goal)| (goal, unless)).collect();
        (model.rules.len() <= limits::ITEMS).then_some((model, goals))
    }
}
