//! What is asked of each side, and the sides that run in this process.

use crate::Result;
use crate::gauge::time;
use bursar_gen::Selector;
use bursar_gen::engine::TableEngine;
use bursar_gen::terms::Trees;
use bursar_runtime::{Features, Forest, NodeId, Nonterminal, Reducer, Tile};
use std::hint::black_box;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Work {
    Label,
    /// Labelling, then visiting each tile of each tree after those of its operands.
    Cover,
}

/// A selector with its own form of the trees, built beforehand.
pub trait Side {
    /// Each tree's least cost from the start symbol.
    fn costs(&mut self) -> Result<Vec<Option<u64>>>;

    /// The CPU seconds of some passes over all trees, after one more that warms it.
    fn measure(&mut self, work: Work, passes: usize) -> Result<f64>;
}

/// A forest of all the trees, labelled as one batch, and the interpreted reducer.
pub struct Ours<'s> {
    forest: Forest<'s>,
    roots: Vec<(NodeId, Nonterminal)>,
    reducer: Reducer,
}

impl<'s> Ours<'s> {
    pub fn new(selector: &'s Selector, trees: &Trees) -> Self {
        let mut engine = TableEngine::new(selector.tables(), Features::NONE);
        engine.set_terms(&trees.terms);
        let forest = engine.forest().clone();
        let nodes: Vec<_> = forest.nodes().collect();
        let start = Nonterminal::new(selector.grammar().model().start.0);
        let roots = trees.roots.iter().map(|(_, root)| (nodes[root.index()], start)).collect();
        Self { forest, roots, reducer: Reducer::new() }
    }

    #[inline(never)]
    fn pass(&mut self, work: Work) -> usize {
        let Self { forest, roots, reducer } = self;
        let act = |tile: Tile| tile.rule().index();
        forest.label();
        match work {
            Work::Label => 0,
            Work::Cover => roots.iter().fold(0, |sum, &(root, goal)| {
                sum + reducer
                    .reduce(forest, root, goal)
                    .map_or(0, |cover| cover.tiles().map(act).sum())
            }),
        }
    }
}

impl Side for Ours<'_> {
    fn costs(&mut self) -> Result<Vec<Option<u64>>> {
        self.forest.label();
        let cost = |tile: Tile| u64::from(self.forest.tables().rule(tile.rule()).cost());
        let covers = self.reducer.reduce_all(&self.forest, &self.roots).trees();
        Ok(covers.map(|cover| Some(cover?.tiles().map(cost).sum())).collect())
    }

    fn measure(&mut self, work: Work, passes: usize) -> Result<f64> {
        let mut pass = || black_box(black_box(&mut *self).pass(work));
        pass();
        Ok(time(|| (0..passes).fold(0, |_, _| pass())).0)
    }
}
