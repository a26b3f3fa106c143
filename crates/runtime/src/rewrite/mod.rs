//! Rewrites a tree of a forest to its normal form, in the parallel-outermost order.
//!
//! As a node is pushed, the automaton runs if its operator roots a rewrite. A node that may be a
//! redex gets a terminal that no rule has, so neither it nor any node above it has a cover. Labels
//! thus lead to the redexes, and a tree with a cover needs no work at all.
//!
//! Invariant: nodes are only added, and none that rewriting adds is marked as a redex.

mod dag;
pub mod expansion;
mod record;
mod round;

use crate::ids::{NodeId, Operator, Predicate};
use crate::label::forest::Forest;
use dag::Dag;
use record::Record;
pub use record::{RewriteError, Step, Temporary};
use round::{Lists, Rounds};

const DEFAULT_STEPS: usize = 10_000;

/// Applies a grammar's rewrites to the trees of a [`Forest`]. Keep one, and it reuses its memory.
///
/// A tree in which some rewrite applies has no cover until it has been through here.
#[derive(Clone, Debug)]
pub struct Rewriter {
    max_steps: usize,
    dag: Dag,
    lists: Lists,
    record: Record,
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

impl Default for Rewriter {
    fn default() -> Self {
        Self::new()
    }
}

impl Rewriter {
    /// A rewriter that has allocated nothing yet.
    pub fn new() -> Self {
        let (dag, lists, record) = Default::default();
        Self { max_steps: DEFAULT_STEPS, dag, lists, record }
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
        self.rewrite_with_costs(forest, root, |at, operator, k, asked| {
            holds(at, operator, k, asked).then_some(0)
        })
    }

    /// [`Rewriter::rewrite`], with the answers of [`Forest::push_with_costs`].
    pub fn rewrite_with_costs(
        &mut self,
        forest: &mut Forest<'_>,
        root: NodeId,
        mut answer: impl FnMut(NodeId, Operator, i64, Predicate) -> Option<u32>,
    ) -> Result<Rewritten<'_>, RewriteError> {
        self.rewrite_asking(forest, root, &mut |_, at, operator, k, asked| {
            answer(at, operator, k, asked)
        })
    }

    /// [`Rewriter::rewrite`], where `holds` may look at the forest.
    pub(crate) fn rewrite_asking(
        &mut self,
        forest: &mut Forest<'_>,
        root: NodeId,
        holds: &mut round::Holds<'_>,
    ) -> Result<Rewritten<'_>, RewriteError> {
        self.record.numbered = 0;
        let root = self.run(forest, root, holds);
        self.dag.forget();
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
        self.dag.keep_results(forest);
        Ok(self.rewritten(root))
    }

    /// Those of the last tree.
    pub(crate) fn temporaries(&self) -> &[Temporary] {
        &self.record.temporaries
    }

    /// Gives its memory back.
    pub(crate) fn shrink(&mut self) {
        *self = Self::new().max_steps(self.max_steps);
    }

    pub(crate) fn clear(&mut self) {
        self.dag.clear();
        self.record.numbered = 0;
    }

    fn rewritten(&self, root: NodeId) -> Rewritten<'_> {
        Rewritten { root, first_new: self.dag.first_new, record: &self.record }
    }

    fn run(
        &mut self,
        forest: &mut Forest<'_>,
        root: NodeId,
        holds: &mut round::Holds<'_>,
    ) -> Result<NodeId, RewriteError> {
        let Self { max_steps, dag, lists, record } = self;
        dag.begin(forest);
        record.steps.clear();
        record.temporaries.clear();
        record.origins.clear();
        if forest.tables().layout().rewrites.entries.is_empty() || dag.is_normal(forest, root) {
            return Ok(root);
        }
        let marks = forest.mark_redexes(false);
        let root = Rounds { forest, dag, lists, record, holds, credit: 0 }.run(root, *max_steps);
        forest.mark_redexes(marks);
        forest.label_from(dag.first_new);
        root
    }
}
