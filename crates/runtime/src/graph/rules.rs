//! How a tree of a function gets to its actions.

use super::ids::{Inst, Label, Register};
use super::order::Edges;
use crate::ids::{NodeId, Nonterminal, Operator, Predicate};
use crate::label::forest::Forest;
use crate::label::trees::Trees;
use crate::reduce::fold::{Fold, Match, Operands, Sharing};
use crate::reduce::generated::{Failure, Labelled};
use crate::tables::Tables;
use crate::tables::layout::Path;
use alloc::{collections::BTreeMap, vec::Vec};
use core::fmt;

/// What the actions of a tree can ask about the place where it stands.
#[derive(Debug, Default)]
pub struct Context {
    pub order: Edges,
    /// Of the block, in the order.
    pub position: usize,
    pub arguments: Vec<Register>,
    pub results: Vec<Register>,
}

/// The instruction that a node stands for. It is the `node` that an action is given.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    inst: Inst,
    context: &'a Context,
}

impl<'a> Origin<'a> {
    /// The instruction. For a `values` leaf it is the one that gave the value, if any did.
    #[inline]
    pub fn inst(self) -> Inst {
        self.inst
    }

    /// The registers that hold the arguments of a [call](super::Reader::call).
    #[inline]
    pub fn arguments(self) -> &'a [Register] {
        &self.context.arguments
    }

    /// The new registers in which the action must leave the results of a
    /// [call](super::Reader::call), or of two instructions that were fused.
    #[inline]
    pub fn results(self) -> &'a [Register] {
        &self.context.results
    }

    /// Where each [branch](Edges::branch) or [case](Edges::case) of this block goes.
    #[inline]
    pub fn targets(self) -> &'a [Label] {
        let Context { order, position, .. } = self.context;
        order.targets(&order.blocks[*position])
    }
}

impl fmt::Debug for Origin<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Origin").field("inst", &self.inst).finish_non_exhaustive()
    }
}

/// A labelled tree, with the nonterminal that it is to be reduced to.
#[derive(Clone, Copy)]
pub struct Tree<'a> {
    pub(super) nodes: Nodes<'a>,
    pub(super) root: NodeId,
    pub(super) goal: Nonterminal,
}

/// The nodes of a function's trees, for a generated reducer.
#[derive(Clone, Copy)]
pub struct Nodes<'a> {
    pub forest: &'a Forest<'a>,
    pub(super) context: &'a Context,
}

impl<'a> Tree<'a> {
    /// The instruction at whose place it runs.
    #[inline]
    pub fn inst(self) -> Inst {
        Inst(self.nodes.forest.origin)
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn parts(self) -> (Nodes<'a>, NodeId, Nonterminal) {
        (self.nodes, self.root, self.goal)
    }
}

impl fmt::Debug for Tree<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tree").field("root", &self.root).finish_non_exhaustive()
    }
}

/// Why [`Rules`] did not reduce a tree.
#[derive(Debug)]
pub struct Refusal<E>(pub(super) Option<Failure<E>>);

impl<E> Refusal<E> {
    #[doc(hidden)]
    pub const NO_COVER: Self = Self(None);

    #[doc(hidden)]
    #[inline]
    pub fn action(failure: Failure<E>) -> Self {
        Self(Some(failure))
    }
}

/// A grammar's tables and reducer, over actions `A`.
///
/// Generated code has one, named `Rules`. [`Interpreted`] is one for tables that are built or loaded
/// at run time. Implement it yourself only to wrap one of those.
pub trait Rules<A: ?Sized> {
    /// Why an action fails.
    type Error;

    /// The tables.
    fn tables(&self) -> &Tables;

    /// Runs the actions of a tree that has a value, and gives its register.
    fn define(&mut self, tree: Tree<'_>, actions: &mut A)
    -> Result<Register, Refusal<Self::Error>>;

    /// Runs the actions of a statement.
    fn perform(&mut self, tree: Tree<'_>, actions: &mut A) -> Result<(), Refusal<Self::Error>>;
}

/// [`Rules`] that run a closure on each tile, as [`Tiler::select`](crate::Tiler::select) does.
pub struct Interpreted<'t, V, F> {
    tables: &'t Tables,
    fold: Fold<V>,
    register: fn(V) -> Register,
    action: F,
}

impl<'t, V, F> Interpreted<'t, V, F> {
    /// `action` gives each tile's value, and `register` says where the value of a whole tree is.
    pub fn new<A: ?Sized, E>(tables: &'t Tables, register: fn(V) -> Register, action: F) -> Self
    where
        F: FnMut(&mut A, Match<'_, Origin<'_>>, Operands<'_, V>) -> Result<V, E>,
    {
        Self { tables, fold: Fold::new(), register, action }
    }

    fn reduce<A: ?Sized, E>(&mut self, tree: Tree<'_>, actions: &mut A) -> Result<V, Refusal<E>>
    where
        F: FnMut(&mut A, Match<'_, Origin<'_>>, Operands<'_, V>) -> Result<V, E>,
    {
        let (Self { fold, action, .. }, Tree { nodes, root, goal }) = (self, tree);
        let sharing = Sharing { limit: usize::MAX, temporaries: &mut BTreeMap::new(), shared: &[] };
        fold.clear();
        fold.plan(nodes.forest, (root, goal), sharing).map_err(|_| Refusal::NO_COVER)?;
        fold.run(nodes.forest, |id| nodes.node(id), |tile, values| action(actions, tile, values))
            .map_err(Refusal::action)
    }
}

impl<A: ?Sized, V, E, F> Rules<A> for Interpreted<'_, V, F>
where
    F: FnMut(&mut A, Match<'_, Origin<'_>>, Operands<'_, V>) -> Result<V, E>,
{
    type Error = E;

    fn tables(&self) -> &Tables {
        self.tables
    }

    fn define(&mut self, tree: Tree<'_>, actions: &mut A) -> Result<Register, Refusal<E>> {
        self.reduce(tree, actions).map(self.register)
    }

    fn perform(&mut self, tree: Tree<'_>, actions: &mut A) -> Result<(), Refusal<E>> {
        self.reduce(tree, actions).map(drop)
    }
}

impl<V, F> fmt::Debug for Interpreted<'_, V, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Interpreted").finish_non_exhaustive()
    }
}

impl Trees for Nodes<'_> {
    type Id = NodeId;

    fn meet(self, slots: [NodeId; 2], a: Path, b: Path) -> bool {
        self.forest.meet(slots, a, b)
    }

    #[inline(always)]
    fn slot(self, node: NodeId, slot: usize) -> NodeId {
        self.forest.slot(node, slot)
    }

    #[inline(always)]
    fn constant(self, node: NodeId) -> i64 {
        self.forest.value(node)
    }

    #[inline]
    fn operator(self, node: NodeId) -> Option<Operator> {
        Trees::operator(self.forest, node)
    }

    fn holds(self, node: NodeId, predicate: Predicate) -> bool {
        self.forest.holds(node, predicate)
    }
}

impl<'a> Labelled for Nodes<'a> {
    type Node = Origin<'a>;

    #[inline(always)]
    fn node(self, node: NodeId) -> Origin<'a> {
        Origin { inst: Inst(self.forest.origin(node)), context: self.context }
    }

    #[inline(always)]
    fn row(self, node: NodeId) -> usize {
        self.forest.row(node)
    }

    #[inline(always)]
    fn has_rows(self) -> bool {
        self.forest.has_rows()
    }

    #[inline]
    fn production(self, node: NodeId, goal: Nonterminal) -> Option<u16> {
        self.forest.production(node, goal)
    }
}
