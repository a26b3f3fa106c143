//! Rewrites the trees that have no cover as they stand.
//!
//! No tree with a redex in it has a cover, so all others pay nothing here. A temporary becomes a
//! tree of its own, reduced just before the one that uses it. That moves no effect which could be
//! seen: the cut lets a tree hold no store or trap but at its root, and one load that can trap.

use super::operators::Scalar;
use super::plant::Planter;
use crate::isa::Isa;
use bursar_runtime::{NodeId, RewriteError, Rewriter, Step};
use regalloc2::VReg;
use std::ops::Range;

/// A step, and the positions among the function's trees of those that its tree became.
pub type Rewriting = (Range<usize>, Step);

#[derive(Default)]
pub struct Rewrites {
    rewriter: Rewriter,
    pub steps: Vec<Rewriting>,
    pub error: Option<RewriteError>,
}

impl<I: Isa> Planter<'_, I> {
    /// Reduces the normal form of the last tree, which was to have no result.
    #[cold]
    pub(super) fn perform_rewritten(&mut self) {
        let goal = self.operators.statement;
        let done =
            self.rewrite().and_then(|root| I::perform(&self.trees.forest, self.code, root, goal));
        done.unwrap_or_else(|| self.give_up());
    }

    /// The same for a tree that was to give a register.
    #[cold]
    pub(super) fn define_rewritten(&mut self, ty: Scalar) -> VReg {
        let goal = self.operators.register(ty);
        let done =
            self.rewrite().and_then(|root| I::define(&self.trees.forest, self.code, root, goal));
        done.unwrap_or_else(|| {
            self.give_up();
            self.code.new_register(ty.class())
        })
    }

    /// Replaces the last tree with its temporaries, which are reduced, and its normal form.
    fn rewrite(&mut self) -> Option<NodeId> {
        let (Rewrites { rewriter, steps, error }, roots) =
            (&mut self.plan.rewrites, &mut self.plan.roots);
        let (forest, &(root, goal, inst)) = (&mut self.trees.forest, roots.last()?);
        let done = rewriter.rewrite(forest, root, |_, _, value, asked| I::holds(asked, value));
        let done = done.map_err(|why| error.get_or_insert(why)).ok()?;
        roots.pop();
        let trees = roots.len()..roots.len() + done.temporaries().len() + 1;
        steps.extend(done.steps().iter().map(|&step| (trees.clone(), step)));
        for temporary in done.temporaries() {
            let goal = forest.tables().goal(forest.operator(temporary.leaf));
            roots.push((temporary.tree, goal, inst));
            let register = I::define(forest, self.code, temporary.tree, goal)?;
            forest.set_value(temporary.leaf, register.bits() as i64);
        }
        roots.push((done.root(), goal, inst));
        Some(done.root())
    }

    /// Notes that the last tree has no cover, even rewritten.
    fn give_up(&mut self) {
        let last = self.plan.roots.last().map(|&(root, _, inst)| (root, inst));
        self.plan.uncovered = self.plan.uncovered.or(last);
    }
}
