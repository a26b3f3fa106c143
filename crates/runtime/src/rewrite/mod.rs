//! Rewrites a tree of a forest to its normal form, in the parallel-outermost order.
//!
//! As a node is pushed, the automaton runs if its operator roots a rewrite. A node that may be a
//! redex gets a terminal that no rule has, so neither it nor any node above it has a cover. Labels
//! thus lead to the redexes, and a tree with a cover needs no work at all.
//!
//! Invariant: nodes are only added, and none that rewriting adds is marked as a redex.

mod graph;
mod round;
mod site;

pub use site::may_be_redex;

use crate::ids::{NodeId, Operator, Predicate};
use crate::label::forest::Forest;
use alloc::{string::String, vec::Vec};
use core::fmt;
use graph::Graph;
use round::{Lists, Rounds};

const DEFAULT_STEPS: usize = 10_000;

/// Applies a grammar's rewrites to the trees of a [`Forest`]. Keep one, and it reuses its memory.
///
/// A tree in which some rewrite applies has no cover until it has been through here.
#[derive(Clone, Debug)]
pub struct Rewriter {
    max_steps: usize,
    graph: Graph,
    lists: Lists,
    record: Record,
}

/// What one tree's rewriting did.
#[derive(Clone, Debug, Default)]
struct Record {
    steps: Vec<Step>,
    temporaries: Vec<Temporary>,
    /// By new node: the node of the original tree that it stands for.
    origins: Vec<NodeId>,
    /// Temporaries made so far, in this tree and those that share with it.
    numbered: i64,
}

/// One use of a rewrite.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    /// From 1. The steps of a round are made at once.
    pub round: u32,
    /// Its position among the grammar's rewrites.
    pub rewrite: u16,
    /// The redex, as it was built.
    pub from: NodeId,
    /// Its replacement.
    pub to: NodeId,
}

/// A value that a replacement uses several times, and that is computed once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Temporary {
    /// The leaf that stands at each use.
    pub leaf: NodeId,
    /// The tree to reduce before the first use, to the goal of its root.
    pub tree: NodeId,
}

/// A tree in normal form, labelled.
#[derive(Clone, Copy, Debug)]
pub struct Rewritten<'r> {
    root: NodeId,
    first_new: usize,
    record: &'r Record,
}

impl<'r> Rewritten<'r> {
    /// Its root.
    pub fn root(self) -> NodeId {
        self.root
    }

    /// Its temporaries, each after those that its own tree uses.
    pub fn temporaries(self) -> &'r [Temporary] {
        &self.record.temporaries
    }

    /// The node of the original tree that a node stands for: the one that it is or is a copy of,
    /// the one whose effect it took over, or else the root of the redex that it came from.
    pub fn origin(self, node: NodeId) -> NodeId {
        self.record.origin(self.first_new, node)
    }

    #[doc(hidden)]
    pub fn steps(self) -> &'r [Step] {
        &self.record.steps
    }
}

impl Record {
    fn origin(&self, first_new: usize, node: NodeId) -> NodeId {
        let new = node.index().checked_sub(first_new);
        new.and_then(|new| self.origins.get(new).copied()).unwrap_or(node)
    }
}

/// Rewriting passed its limit on steps, or computed a constant that cannot be. It displays the
/// rewrites at fault, each with its file and line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RewriteError {
    node: NodeId,
    message: String,
}

impl RewriteError {
    /// The node of the original tree at which it happened.
    pub fn node(&self) -> NodeId {
        self.node
    }
}

impl fmt::Display for RewriteError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl core::error::Error for RewriteError {}

impl Default for Rewriter {
    fn default() -> Self {
        Self::new()
    }
}

impl Rewriter {
    /// A rewriter that has allocated nothing yet.
    pub fn new() -> Self {
        let (graph, lists, record) = Default::default();
        Self { max_steps: DEFAULT_STEPS, graph, lists, record }
    }

    /// The steps that one tree may take, beyond 8 for each of its nodes that rewriting looks at:
    /// 10,000 by default.
    #[must_use]
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { max_steps, ..self }
    }

    /// Adds the normal form of the tree at `root` to a forest that has been labelled. `holds` is
    /// asked about the predicates of each node that a replacement makes, and is given the
    /// [origin](Rewritten::origin), the operator and the constant of that node.
    pub fn rewrite(
        &mut self,
        forest: &mut Forest<'_>,
        root: NodeId,
        mut holds: impl FnMut(NodeId, Operator, i64, Predicate) -> bool,
    ) -> Result<Rewritten<'_>, RewriteError> {
        self.record.numbered = 0;
        let root = self.run(forest, root, &mut holds);
        self.graph.forget();
        Ok(self.rewritten(root?))
    }

    /// As [`Rewriter::rewrite`], but what trees share stays shared, up to [`Rewriter::clear`].
    pub(crate) fn rewrite_sharing(
        &mut self,
        forest: &mut Forest<'_>,
        root: NodeId,
        holds: &mut round::Holds<'_>,
    ) -> Result<Rewritten<'_>, RewriteError> {
        let root = self.run(forest, root, holds)?;
        self.graph.keep_results(forest);
        Ok(self.rewritten(root))
    }

    pub(crate) fn clear(&mut self) {
        self.graph.clear();
        self.record.numbered = 0;
    }

    fn rewritten(&self, root: NodeId) -> Rewritten<'_> {
        Rewritten { root, first_new: self.graph.first_new, record: &self.record }
    }

    fn run(
        &mut self,
        forest: &mut Forest<'_>,
        root: NodeId,
        holds: &mut round::Holds<'_>,
    ) -> Result<NodeId, RewriteError> {
        let Self { max_steps, graph, lists, record } = self;
        graph.begin(forest);
        record.steps.clear();
        record.temporaries.clear();
        record.origins.clear();
        if forest.tables().layout().rewrites.entries.is_empty() || graph.is_normal(forest, root) {
            return Ok(root);
        }
        let marks = forest.mark_redexes(false);
        let root = Rounds { forest, graph, lists, record, holds, credit: 0 }.run(root, *max_steps);
        forest.mark_redexes(marks);
        forest.label_from(graph.first_new);
        root
    }
}
