//! Rewrites [`Terms`], for the commands that read trees.
//!
//! The terms of a normal form are added to those that were there, which keep their ids.

use crate::engine::TableEngine;
use crate::terms::{TermId, Terms};
use bursar_runtime::{Features, NodeId, Rewriter, Tables};

/// Where a variable is copied, the tree that a normal form stands for can be exponentially large.
/// It may have this many nodes more than the original.
const GROWTH: u64 = 10_000_000;

/// A tree's normal form, and how it was reached.
#[derive(Clone, Debug)]
pub struct Normal {
    /// Its root.
    pub root: TermId,
    /// The trees of its temporaries, each after those that it uses.
    pub temporaries: Vec<TermId>,
    /// In order.
    pub steps: Vec<Step>,
}

/// One use of a rewrite.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// From 1.
    pub round: u32,
    /// Its position among the grammar's rewrites.
    pub rewrite: usize,
    /// The redex, before earlier rounds replaced anything in it.
    pub from: TermId,
    /// Its replacement.
    pub to: TermId,
}

impl Step {
    /// A step of the runtime's, given the term of each node.
    pub fn new(step: &bursar_runtime::Step, term: impl Fn(NodeId) -> TermId) -> Self {
        Self {
            round: step.round,
            rewrite: step.rewrite.into(),
            from: term(step.from),
            to: term(step.to),
        }
    }
}

/// The normal form of each root, or the position of the first that has none, and why.
pub fn normalise(
    tables: &Tables,
    features: Features,
    mut rewriter: Rewriter,
    terms: &mut Terms,
    roots: &[TermId],
) -> Result<Vec<Normal>, (usize, String)> {
    let mut forest = TableEngine::marked_forest(tables, features, terms);
    let (old, mut found) = (forest.nodes().collect::<Vec<_>>(), Vec::new());
    for (position, root) in roots.iter().enumerate() {
        let done = rewriter.rewrite(&mut forest, old[root.index()], |_, _, _, _| false);
        let done = done.map_err(|error| (position, error.to_string()))?;
        found.push((done.root(), done.temporaries().to_vec(), done.steps().to_vec()));
    }
    let nodes = terms.extend_from_forest(&forest);
    let term = |node| TermId(nodes.partition_point(|&other| other < node) as u32);
    let mut sizes: Vec<u64> = Vec::with_capacity(nodes.len());
    for id in terms.ids() {
        let operands = terms.get(id).operands.iter();
        sizes.push(operands.fold(1, |size, operand| size.saturating_add(sizes[operand.index()])));
    }
    let normal = found.into_iter().enumerate().map(|(position, (root, temporaries, steps))| {
        let root = term(root);
        let temporaries: Vec<_> = temporaries.iter().map(|one| term(one.tree)).collect();
        let size = temporaries.iter().fold(sizes[root.index()], |size, tree| size.saturating_add(sizes[tree.index()]));
        if size.saturating_sub(sizes[roots[position].index()]) > GROWTH {
            return Err((position, format!("rewriting copies subtrees past the limit of {GROWTH} more nodes; declare `temporaries`")));
        }
        Ok(Normal { root, temporaries, steps: steps.iter().map(|step| Step::new(step, term)).collect() })
    });
    normal.collect()
}
