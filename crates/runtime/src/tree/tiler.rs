//! Selection over a client's own trees: the state that is kept from one tree to the next.

use super::copy::Copier;
use super::labels::{Label, Labels, Walk};
use super::step::Step;
use crate::error::{Cause, SelectError};
use crate::ids::{Features, NodeId, Nonterminal};
use crate::node::Node;
use crate::reduce::fold::{Fold, Match, Operands, Sharing, Unplanned};
use crate::reduce::generated::Static;
use crate::tables::Tables;
use crate::text::Line;
use alloc::{format, string::String, string::ToString};
use core::fmt;

const DEFAULT_LIMIT: usize = 10_000_000;

/// Selects trees of nodes `N`, whose actions give values `V`.
///
/// Keep one for many trees: the arrays that it needs then grow only once. A tree may have any depth.
/// A shared node is reduced again at each use, unless [`Tiler::reduce_once`].
pub struct Tiler<'t, N, V> {
    /// For the generated reducer.
    walk: Walk<'t, N>,
    /// For the interpreted one.
    copier: Copier<'t, N>,
    fold: Fold<V>,
    limit: usize,
    /// Whether the last selection ran to its end, so that the values which it kept are good.
    finished: bool,
}

impl<'t, N: Node, V> Tiler<'t, N, V> {
    /// A tiler for a CPU with no features.
    pub fn new(tables: &'t Tables) -> Self {
        let (walk, copier) =
            (Walk::new(tables, Features::NONE), Copier::new(tables, Features::NONE));
        Self { walk, copier, fold: Fold::new(), limit: 0, finished: false }.limit(DEFAULT_LIMIT)
    }

    /// Turns these CPU features on, and the others off.
    #[must_use]
    pub fn features(mut self, features: Features) -> Self {
        let mut copier = Copier::new(self.tables(), features);
        copier.rewriter = self.copier.rewriter;
        self.walk = Walk::new(copier.forest.tables(), features);
        let limit = self.limit;
        Self { copier, finished: false, ..self }.limit(limit)
    }

    /// The steps that rewriting one tree may take: see [`Rewriter::max_steps`](crate::Rewriter::max_steps).
    #[must_use]
    pub fn max_steps(mut self, max_steps: usize) -> Self {
        self.copier.rewriter = self.copier.rewriter.max_steps(max_steps);
        self
    }

    /// The most nodes, and the most tiles, of one selection: 10,000,000 by default.
    /// It stops a cycle without identities, and a DAG that is too large to recompute.
    #[must_use]
    pub fn limit(mut self, limit: usize) -> Self {
        // A node has at most one tile for each nonterminal.
        self.walk.set_limit(limit / self.tables().layout().width());
        Self { limit, ..self }
    }

    /// Reduces a node with an [identity](Node::identity) once for each nonterminal that it is
    /// wanted as, and gives later uses a clone of the value. Condition flags are still set again
    /// for each use.
    ///
    /// Values are remembered from one tree to the next, until [`Tiler::clear`] or an error.
    #[must_use]
    pub fn reduce_once(mut self) -> Self
    where
        V: Clone,
    {
        self.fold.copy = Some(V::clone);
        Self { finished: false, ..self }
    }

    /// The tables that it selects with.
    pub fn tables(&self) -> &'t Tables {
        self.copier.forest.tables()
    }

    /// Forgets every node and value.
    pub fn clear(&mut self) {
        self.copier.clear();
        self.fold.clear();
    }

    /// Rewrites `root`, finds its cheapest cover as `goal`, and runs `action` on each tile after those of
    /// its operands. The action gets the operands' values in the order in which its pattern is
    /// written, a repeated name only once. The result is the last tile's value.
    ///
    /// # Panics
    /// If `goal` is not a nonterminal of these tables.
    pub fn select<E>(
        &mut self,
        root: N,
        goal: Nonterminal,
        mut action: impl FnMut(Match<'_, N>, Operands<'_, V>) -> Result<V, E>,
    ) -> Result<V, SelectError<N, E>> {
        self.select_with_origins(root, goal, |tile, operands, _| action(tile, operands))
    }

    /// For generated code, whose action also gets what [`Match::matched`] needs.
    #[doc(hidden)]
    pub fn select_with_origins<E>(
        &mut self,
        root: N,
        goal: Nonterminal,
        mut action: impl FnMut(Match<'_, N>, Operands<'_, V>, &[Option<N>]) -> Result<V, E>,
    ) -> Result<V, SelectError<N, E>> {
        let width = self.tables().layout().nonterminal_names.len();
        assert!(goal.index() < width, "the goal is not of this grammar");
        if !core::mem::take(&mut self.finished) || self.fold.copy.is_none() {
            self.clear();
        }
        let root = self.copy(root)?;
        let root = self.copier.rewrite(root)?;
        self.plan(root, goal)?;
        let copier = &self.copier;
        let value = self
            .fold
            .run(
                &copier.forest,
                |id| copier.origin(id),
                |tile, operands| action(tile, operands, &copier.origins),
            )
            .map_err(|failure| {
                SelectError::action(self.tables(), copier.origin(failure.node), failure)
            })?;
        self.finished = true;
        Ok(value)
    }

    fn copy<E>(&mut self, root: N) -> Result<NodeId, SelectError<N, E>> {
        self.walk.store.lend(&mut self.copier.forest, true);
        self.copier.copy(root, self.limit)
    }

    fn plan<E>(&mut self, root: NodeId, goal: Nonterminal) -> Result<(), SelectError<N, E>> {
        let (tables, limit) = (self.tables(), self.limit);
        let mut temporaries = core::mem::take(&mut self.copier.temporaries);
        let (copier @ Copier { forest, shared, .. }, fold) = (&self.copier, &mut self.fold);
        let no_cover = |root, goal| {
            let culprit = forest.culprit(root);
            SelectError::no_cover(forest, (root, goal), culprit, copier.origin(culprit))
        };
        for &tree in temporaries.values() {
            let goal = tables.goal(forest.operator(tree));
            forest.production(tree, goal).ok_or_else(|| no_cover(tree, goal))?;
        }
        let sharing = Sharing { limit, temporaries: &mut temporaries, shared };
        fold.plan(forest, (root, goal), sharing).map_err(|why| match why {
            Unplanned::NoCover => no_cover(root, goal),
            Unplanned::Limit => {
                let message = format!("the cover passes the limit of {limit} tiles");
                SelectError::new(copier.origin(root), Cause::Limit, message)
            }
        })
    }

    /// Some trees as text that `bursar select`, `explain` and `suggest` read, a line each. It runs
    /// no action and needs no cover. Like an error, it forgets the values of [`Tiler::reduce_once`].
    pub fn dump(
        &mut self,
        roots: impl IntoIterator<Item = N>,
    ) -> Result<String, SelectError<N, core::convert::Infallible>> {
        let mut text = crate::text::heading(&self.copier.forest);
        self.finished = false;
        for root in roots {
            self.clear();
            let root = self.copy(root)?;
            let forest = &self.copier.forest;
            text += &Line { forest, root, goal: None, constant: &|n| forest.value(n) }.to_string();
            text.push('\n');
        }
        Ok(text)
    }

    /// Labels a tree for the generated reducer, and gives its root. `None` if the tree needs
    /// [`Tiler::select`]: it is deeper than `depth`, say, or the values of shared nodes are kept.
    #[doc(hidden)]
    #[inline(always)]
    pub fn label<S: Step>(
        &mut self,
        root: N,
        depth: u32,
    ) -> Option<(Labels<'_, 't, N, S>, &Label<N>)> {
        self.assert_tables(S::Tables::tables());
        if self.fold.copy.is_some() {
            return None;
        }
        self.walk.label::<S>(root, depth, &mut self.copier.forest)
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn assert_tables(&self, tables: &Tables) {
        assert!(core::ptr::eq(self.tables(), tables), "the tiler has other tables");
    }
}

impl<N, V> fmt::Debug for Tiler<'_, N, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Tiler");
        fields.field("limit", &self.limit).field("reduce_once", &self.fold.copy.is_some());
        fields.finish_non_exhaustive()
    }
}
