//! What a generated reducer calls. It is public only for generated code, and changes between
//! versions.
//!
//! That reducer has a function for each shape of tile, which reduces the tile's operands and then
//! calls its action. It is generic over where the labels are, so one serves trees and graphs.

use super::matched::Matched;
use crate::ids::{NodeId, Nonterminal, Operator, Rule};
use crate::label::forest::Forest;
pub use crate::label::trees::Trees;
use crate::tables::Tables;

/// Tables that are a `static`, whose sizes and addresses the compiler can then use as constants.
pub trait Static {
    /// The tables.
    fn tables() -> &'static Tables;
}

/// Trees with their labels.
pub trait Labelled: Trees {
    /// What an action is given for a node.
    type Node: Copy;

    /// The client's node.
    fn node(self, node: Self::Id) -> Self::Node;

    /// A node's row of chosen rules, if the states were built ahead.
    fn row(self, node: Self::Id) -> usize;

    /// Whether [`Labelled::row`] serves, under the `tables` engine: no node was labelled on demand.
    #[inline(always)]
    fn has_rows(self) -> bool {
        true
    }

    /// The production that starts a node's cheapest cover, under any engine.
    fn production(self, node: Self::Id, goal: Nonterminal) -> Option<u16>;

    /// The reducer's entry for a node and a goal, if the labels hold that. It is 0 with no cover.
    #[inline(always)]
    fn entry(self, _node: Self::Id, _goal: usize) -> Option<usize> {
        None
    }

    /// A node that a rule's pattern names.
    #[inline(always)]
    fn matched(self, node: Self::Id, rule: Rule) -> Matched<Self::Node> {
        let operator = self.operator(node).unwrap_or(Operator::new(0));
        Matched { node: self.node(node), operator, constant: self.constant(node), rule }
    }
}

/// For a grammar with instructions, whose rules take no node.
impl Labelled for &Forest<'_> {
    type Node = ();

    fn node(self, _: NodeId) {}

    #[inline(always)]
    fn row(self, node: NodeId) -> usize {
        self.state(node).choice.into()
    }

    #[inline(always)]
    fn has_rows(self) -> bool {
        Forest::has_rows(self)
    }

    #[inline]
    fn production(self, node: NodeId, goal: Nonterminal) -> Option<u16> {
        Forest::production(self, node, goal)
    }
}

/// An action has failed.
#[derive(Clone, Copy, Debug)]
pub struct Failure<E, Id = NodeId> {
    /// The root of its tile.
    pub node: Id,
    /// Its rule.
    pub rule: Rule,
    /// What it gave.
    pub error: E,
}
