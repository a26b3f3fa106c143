//! An account of a function's trees, and of why each was cut off.

use super::ids::{Inst, Value};
use super::term::Term;
use crate::ids::{NodeId, Nonterminal};
use crate::label::forest::Forest;
use crate::rewrite::{Step, Temporary};
use crate::text::{Line, heading};
use alloc::{collections::BTreeMap, vec::Vec};
use core::fmt;

/// Why a value is the root of a tree, and not part of its user's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cut {
    /// Its instruction's effect is [`Fixed`](super::Effect::Fixed).
    Fixed,
    /// Its instruction may trap, and so stays though the value has no use.
    Unused,
    /// It is an argument of a call or of an edge.
    Passed,
    /// It has several uses, or its user is copied.
    Shared,
    /// Its use is in another block.
    OtherBlock,
    /// A call comes before its use.
    Call,
    /// It is read from memory, and a write or a trap comes before its use.
    Write,
    /// Its instruction may trap, and another effect comes before its use.
    Access,
    /// The trees that wait for their roots keep too many registers alive.
    Pressure,
    /// Its tree is as deep as one may be.
    Depth,
}

impl fmt::Display for Cut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Fixed => "it is not declared pure, a read or a trap, so it stays where it is",
            Self::Unused => "it has no use, but may trap",
            Self::Passed => "it is passed to a call or a block",
            Self::Shared => "it has several uses",
            Self::OtherBlock => "its use is in another block",
            Self::Call => "a call comes before its use",
            Self::Write => "it reads memory, and a write or a trap comes before its use",
            Self::Access => "it may trap, and another effect comes before its use",
            Self::Pressure => "a larger tree would keep too many registers alive",
            Self::Depth => "its tree is as deep as one may be",
        })
    }
}

/// One tree that was reduced.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RecordedTree {
    /// The instruction at whose place it ran.
    pub inst: Inst,
    /// Its root, after rewriting.
    pub root: NodeId,
    /// What it was reduced to.
    pub goal: Nonterminal,
    /// The value that it gives and why that was cut, unless it is a statement or a copy.
    pub cut: Option<(Value, Cut)>,
    /// Whether it computes a temporary of the next tree that does not.
    pub is_temporary: bool,
    /// On the first of the trees that one was rewritten to: the steps.
    #[doc(hidden)]
    pub steps: Vec<Step>,
    /// Its root before rewriting.
    pub(super) written: NodeId,
}

#[derive(Debug, Default)]
pub struct Log {
    pub trees: Vec<RecordedTree>,
    /// By `values` leaf.
    pub leaves: BTreeMap<NodeId, Value>,
}

impl Log {
    #[cold]
    pub fn bind(&mut self, value: Value, term: Term) {
        self.leaves.extend(term.is_register().then_some((term.node(), value)));
    }

    /// The last tree gave a value, which is now this leaf.
    #[cold]
    pub fn cut(&mut self, value: Value, why: Option<Cut>, leaf: Term) {
        self.bind(value, leaf);
        self.trees.last_mut().into_iter().for_each(|tree| tree.cut = why.map(|why| (value, why)));
    }

    /// The last tree was rewritten.
    pub fn rewrite(
        &mut self,
        forest: &Forest<'_>,
        root: NodeId,
        all: &[Temporary],
        steps: &[Step],
    ) {
        let Some(mut last) = self.trees.pop() else { return };
        let (first, mut earlier) = (self.trees.len(), core::mem::take(&mut last.steps));
        self.trees.extend(all.iter().map(|one| {
            let goal = forest.tables().goal(forest.operator(one.tree));
            RecordedTree { root: one.tree, goal, is_temporary: true, ..last.clone() }
        }));
        self.trees.push(RecordedTree { root, ..last });
        let rounds = u32::from(!earlier.is_empty());
        earlier.extend(steps.iter().map(|step| Step { round: step.round + rounds, ..*step }));
        self.trees[first].steps = earlier;
    }
}

/// The trees of the last function, up to its error if it had one.
///
/// It displays as text that `bursar select`, `explain` and `suggest` read.
#[derive(Clone, Copy, Debug)]
pub struct Record<'a, 't> {
    pub(super) forest: &'a Forest<'t>,
    pub(super) log: &'a Log,
}

impl<'a, 't> Record<'a, 't> {
    /// Their nodes.
    pub fn forest(self) -> &'a Forest<'t> {
        self.forest
    }

    /// The trees, in the order in which they ran.
    pub fn trees(self) -> &'a [RecordedTree] {
        &self.log.trees
    }

    /// The value that a `values` leaf stands for, unless a rewrite or the client made the leaf.
    pub fn value(self, leaf: NodeId) -> Option<Value> {
        self.log.leaves.get(&leaf).copied()
    }
}

impl fmt::Display for Record<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let forest = self.forest;
        f.write_str(&heading(forest))?;
        let constant = |node| self.value(node).map_or(forest.value(node), |value| value.0.into());
        for tree in self.trees().iter().filter(|tree| !tree.is_temporary) {
            Line { forest, root: tree.written, goal: Some(tree.goal), constant: &constant }
                .fmt(f)?;
            match tree.cut {
                Some((value, why)) => writeln!(f, "  #! v{} is cut here: {why}", value.0)?,
                None => writeln!(f)?,
            }
        }
        Ok(())
    }
}
