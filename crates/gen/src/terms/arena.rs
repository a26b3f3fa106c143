//! Trees in flat arrays, and how they are written.
//!
//! Operands come before the terms that use them, and nothing here recurses on a tree's depth.

use bursar_grammar::model::{Id, Model, OperatorId, PredicateId, Rule};
use bursar_runtime::{Forest, NodeId};
use rustc_hash::FxHashSet;
use std::fmt::Write;

/// A term in a [`Terms`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TermId(pub u32);

impl TermId {
    /// Its position.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term<'t> {
    /// Its operator.
    pub operator: OperatorId,
    /// Its constant, or 0.
    pub value: i64,
    /// The predicates that hold of it.
    pub predicates: &'t [PredicateId],
    /// The computed costs among those that are not 0.
    pub costs: &'t [(PredicateId, u32)],
    /// Its operands.
    pub operands: &'t [TermId],
}

impl Term<'_> {
    /// Its answer to a predicate or a computed cost: `None` if that does not hold.
    pub fn answer(&self, asked: PredicateId) -> Option<u32> {
        let cost = self.costs.iter().find(|&&(its, _)| its == asked).map_or(0, |&(_, cost)| cost);
        self.predicates.contains(&asked).then_some(cost)
    }

    /// A rule's own cost here, with its computed cost.
    pub fn cost_of(&self, rule: &Rule) -> u64 {
        let added = rule.computed.and_then(|cost| self.answer(cost));
        u64::from(rule.cost) + u64::from(added.unwrap_or(0))
    }
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    operator: OperatorId,
    value: i64,
    predicates_end: u32,
    costs_end: u32,
    operands_end: u32,
}

/// Any number of trees, which may share subtrees.
#[derive(Clone, Debug, Default)]
pub struct Terms {
    entries: Vec<Entry>,
    predicates: Vec<PredicateId>,
    costs: Vec<(PredicateId, u32)>,
    operands: Vec<TermId>,
}

impl Terms {
    /// A forest's trees, and by term the node that it stands for. Those rise.
    pub fn from_forest(forest: &Forest<'_>) -> (Self, Vec<NodeId>) {
        let (mut terms, nodes) = (Self::default(), Vec::from_iter(forest.nodes()));
        for &node in &nodes {
            terms.push_node(forest, node, &nodes);
        }
        (terms, nodes)
    }

    /// Adds a forest's node. `nodes` has the node of each term, rising.
    pub(crate) fn push_node(&mut self, forest: &Forest<'_>, node: NodeId, nodes: &[NodeId]) {
        let term = |node| TermId(nodes.partition_point(|&other| other < node) as u32);
        let predicates = forest.predicates(node).map(|held| PredicateId::at(held.index()));
        let costs = forest.answers(node).filter(|&(_, cost)| cost != 0);
        let costs = Vec::from_iter(costs.map(|(held, cost)| (PredicateId::at(held.index()), cost)));
        self.push(Term {
            costs: &costs,
            operator: OperatorId::at(forest.operator(node).index()),
            value: forest.value(node),
            predicates: &predicates.collect::<Vec<_>>(),
            operands: &forest.operands(node).map(term).collect::<Vec<_>>(),
        });
    }

    /// Adds a term whose operands are already here.
    pub fn push(&mut self, term: Term<'_>) -> TermId {
        self.predicates.extend_from_slice(term.predicates);
        self.costs.extend_from_slice(term.costs);
        self.operands.extend_from_slice(term.operands);
        let (predicates_end, operands_end) =
            (self.predicates.len() as u32, self.operands.len() as u32);
        self.entries.push(Entry {
            operator: term.operator,
            value: term.value,
            predicates_end,
            costs_end: self.costs.len() as u32,
            operands_end,
        });
        TermId(self.entries.len() as u32 - 1)
    }

    /// A term.
    #[inline]
    pub fn get(&self, id: TermId) -> Term<'_> {
        let Entry { operator, value, predicates_end, costs_end, operands_end } =
            self.entries[id.index()];
        let before = id.index().checked_sub(1).map(|index| &self.entries[index]);
        let starts = before
            .map_or((0, 0, 0), |entry| (entry.predicates_end, entry.operands_end, entry.costs_end));
        Term {
            operator,
            value,
            predicates: &self.predicates[starts.0 as usize..predicates_end as usize],
            costs: &self.costs[starts.2 as usize..costs_end as usize],
            operands: &self.operands[starts.1 as usize..operands_end as usize],
        }
    }

    /// Every term, operands first.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = TermId> + use<> {
        (0..self.entries.len() as u32).map(TermId)
    }

    /// A node without its operands: `const[5, odd, load=3]`.
    pub fn show_node(&self, model: &Model, id: TermId) -> String {
        let term = self.get(id);
        let value = model.operators[term.operator].values.as_ref().map(|_| term.value.to_string());
        let predicates = term.predicates.iter().map(|&held| match term.answer(held) {
            Some(cost @ 1..) => format!("{}={cost}", model.predicates.name(held)),
            _ => model.predicates.name(held).to_owned(),
        });
        let facts: Vec<_> = value.into_iter().chain(predicates).collect();
        let mut text = model.operators.name(term.operator).to_owned();
        if !facts.is_empty() {
            let _ = write!(text, "[{}]", facts.join(", "));
        }
        text
    }

    /// A whole tree, as [`Trees::parse`](super::Trees::parse) reads it.
    pub fn show(&self, model: &Model, root: TermId) -> String {
        self.write(root, |id| self.show_node(model, id))
    }

    /// A whole tree, with a `'` on each leaf that would else be read as shared with an earlier one.
    pub fn show_unshared(&self, model: &Model, root: TermId) -> String {
        let mut leaves = FxHashSet::default();
        self.write(root, |id| {
            let is_copy = self.get(id).operands.is_empty() && !leaves.insert(self.get(id));
            self.show_node(model, id) + if is_copy { "'" } else { "" }
        })
    }

    fn write(&self, root: TermId, mut node: impl FnMut(TermId) -> String) -> String {
        let mut text = String::new();
        let mut open = vec![(root, 0)];
        while let Some((id, done)) = open.pop() {
            let operands = self.get(id).operands;
            if done == 0 {
                text += &node(id);
            }
            if let Some(&next) = operands.get(done) {
                text += if done == 0 { "(" } else { ", " };
                open.extend([(id, done + 1), (next, 0)]);
            } else if done > 0 {
                text.push(')');
            }
        }
        text
    }
}
