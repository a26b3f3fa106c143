//! Rewrites the trees that have no cover as they stand.
//!
//! No tree with a redex in it has a cover, so all others pay nothing here. A temporary becomes a
//! tree of its own, reduced just before the one that uses it. That moves no effect which could be
//! seen: the cut lets a tree hold no store or trap but at its root, and one load that can trap.

use super::operators::Scalar;
use super::plant::{Plan, Planter};
use crate::isa::Isa;
use bursar_runtime::{Forest, NodeId, Nonterminal, RewriteError, Rewriter, Step, Temporary};
use cranelift_codegen::ir::Inst;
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
    /// Reduces the normal form of a tree that was to have no result.
    #[cold]
    pub(super) fn perform_rewritten(&mut self, inst: Inst, tree: NodeId) {
        let goal = self.operators.statement;
        let root = self.rewrite(inst, tree, goal);
        if root.and_then(|root| I::perform(&self.trees.forest, self.code, root, goal)).is_none() {
            self.give_up(inst, root.unwrap_or(tree));
        }
    }

    /// The same for a tree that was to give a register.
    #[cold]
    pub(super) fn define_rewritten(&mut self, inst: Inst, tree: NodeId, ty: Scalar) -> VReg {
        let goal = self.operators.register(ty);
        let root = self.rewrite(inst, tree, goal);
        let done = root.and_then(|root| I::define(&self.trees.forest, self.code, root, goal));
        done.unwrap_or_else(|| {
            self.give_up(inst, root.unwrap_or(tree));
            self.code.new_register(ty.class())
        })
    }

    /// Gives a tree's normal form, after reducing its temporaries.
    fn rewrite(&mut self, inst: Inst, tree: NodeId, goal: Nonterminal) -> Option<NodeId> {
        let Plan {
            rewrites: Rewrites { rewriter, steps, error }, roots, uncovered, explains, ..
        } = &mut *self.plan;
        let forest = &mut self.trees.forest;
        let done = rewriter.rewrite(forest, tree, |_, _, value, asked| I::holds(asked, value));
        let done = done.map_err(|why| error.get_or_insert(why)).ok()?;
        let goal_of = |forest: &Forest<'_>, leaf| I::tables().goal(forest.operator(leaf));
        if *explains {
            roots.pop();
            let trees = roots.len()..roots.len() + done.temporaries().len() + 1;
            steps.extend(done.steps().iter().map(|&step| (trees.clone(), step)));
            roots
                .extend(done.temporaries().iter().map(|t| (t.tree, goal_of(forest, t.leaf), inst)));
            roots.push((done.root(), goal, inst));
        }
        for &Temporary { leaf, tree, .. } in done.temporaries() {
            let Some(register) = I::define(forest, self.code, tree, goal_of(forest, leaf)) else {
                uncovered.get_or_insert((tree, inst));
                return None;
            };
            forest.set_value(leaf, register.bits() as i64);
        }
        Some(done.root())
    }

    /// Notes that a tree has no cover, even rewritten.
    fn give_up(&mut self, inst: Inst, root: NodeId) {
        self.plan.uncovered.get_or_insert((root, inst));
    }
}
