//! Rewrites [`Terms`], for the commands that read trees.
//!
//! The terms of a normal form are added to those that were there, which keep their ids.

use crate::engine::TableEngine;
use crate::terms::{TermId, Terms};
use bursar_runtime::{Features, NodeId, Rewriter, Tables};
use std::collections::BTreeSet;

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

impl Normal {
    /// A tree that is left as it is.
    pub fn unchanged(root: TermId) -> Self {
        Self { root, temporaries: Vec::new(), steps: Vec::new() }
    }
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

/// Rewrites the trees of one [`Terms`], which may grow between them.
pub struct Normaliser<'t> {
    engine: TableEngine<'t>,
    rewriter: Rewriter,
    /// By term: its nodes, a shared one counting at each use.
    sizes: Vec<u64>,
}

impl<'t> Normaliser<'t> {
    /// For a CPU with these features.
    pub fn new(tables: &'t Tables, features: Features, rewriter: Rewriter) -> Self {
        Self { engine: TableEngine::marking_redexes(tables, features), rewriter, sizes: Vec::new() }
    }

    /// A tree's normal form, or why it has none.
    pub fn normal_form(&mut self, terms: &mut Terms, root: TermId) -> Result<Normal, String> {
        let Self { engine, rewriter, sizes } = self;
        if engine.forest.tables().layout().rewrites.entries.is_empty() {
            return Ok(Normal::unchanged(root));
        }
        engine.label_new(terms);
        let done =
            rewriter.rewrite(&mut engine.forest, engine.nodes[root.index()], |_, _, _, _| false);
        let done = done.map_err(|error| error.to_string())?;
        let temporaries = done.temporaries().iter().map(|temporary| temporary.tree);
        let in_steps = done.steps().iter().flat_map(|step| [step.from, step.to]);
        add_terms(
            engine,
            terms,
            temporaries.clone().chain(in_steps).chain([done.root()]).collect(),
        );
        let term = |node| engine.term(node);
        let normal = Normal {
            root: term(done.root()),
            temporaries: temporaries.map(term).collect(),
            steps: done.steps().iter().map(|step| Step::new(step, term)).collect(),
        };

        let total = |sizes: &[u64], trees: &[TermId], own: u64| {
            trees.iter().fold(own, |size, tree| size.saturating_add(sizes[tree.index()]))
        };
        for id in sizes.len()..terms.ids().len() {
            sizes.push(total(sizes, terms.get(TermId(id as u32)).operands, 1));
        }
        let size = total(sizes, &normal.temporaries, sizes[normal.root.index()]);
        if size.saturating_sub(sizes[root.index()]) > GROWTH {
            return Err(format!(
                "rewriting copies subtrees past the limit of {GROWTH} more nodes; declare `temporaries`"
            ));
        }
        Ok(normal)
    }
}

/// Gives a term to each node under these that has none.
fn add_terms(engine: &mut TableEngine<'_>, terms: &mut Terms, mut pending: Vec<NodeId>) {
    let (last, mut new) = (engine.nodes.last().copied(), BTreeSet::new());
    while let Some(node) = pending.pop() {
        if Some(node) > last && new.insert(node) {
            pending.extend(engine.forest.operands(node));
        }
    }
    for node in new {
        terms.push_node(&engine.forest, node, &engine.nodes);
        engine.nodes.push(node);
    }
}
