//! The tiles of a cover as a list, for a client that builds a [`Forest`] by itself.

use super::walk::{Visitor, Walk, Wanted};
use crate::ids::{NodeId, Nonterminal, Rule};
use crate::label::forest::Forest;
use crate::tables::layout::Production;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

/// One use of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tile {
    node: NodeId,
    production: u16,
    rule: Rule,
}

impl Tile {
    /// The node at the root of the rule's pattern.
    #[inline]
    pub fn node(self) -> NodeId {
        self.node
    }

    /// The rule.
    #[inline]
    pub fn rule(self) -> Rule {
        self.rule
    }

    #[doc(hidden)]
    #[inline]
    pub fn production(self) -> u16 {
        self.production
    }
}

/// The tiles of one tree.
#[derive(Clone, Copy)]
pub struct Cover<'r>(&'r [Tile]);

impl<'r> Cover<'r> {
    /// The tiles, each after those of its operands.
    #[inline]
    pub fn tiles(self) -> impl ExactSizeIterator<Item = Tile> + 'r {
        self.0.iter().copied()
    }
}

impl fmt::Debug for Cover<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The covers of several trees.
#[derive(Clone, Copy, Debug)]
pub struct Covers<'r> {
    all: Cover<'r>,
    trees: &'r [Range<usize>],
}

impl<'r> Covers<'r> {
    /// Each tree's cover in turn, or `None` for one that has no cover.
    #[inline]
    pub fn trees(self) -> impl ExactSizeIterator<Item = Option<Cover<'r>>> {
        let tiles = move |range: &Range<usize>| Cover(&self.all.0[range.clone()]);
        self.trees.iter().map(move |range| (!range.is_empty()).then(|| tiles(range)))
    }

    /// The tiles of one cover after another.
    #[inline]
    pub fn tiles(self) -> impl ExactSizeIterator<Item = Tile> + 'r {
        self.all.tiles()
    }
}

/// The rules do not derive a tree from the goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NoCover {
    /// The tree's root.
    pub root: NodeId,
    /// The goal.
    pub goal: Nonterminal,
}

impl fmt::Display for NoCover {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "no rule covers the tree at node {}", self.root.index())
    }
}

impl core::error::Error for NoCover {}

/// The memory that reducing needs. Keep one and use it for every tree.
#[derive(Clone, Debug, Default)]
pub struct Reducer {
    walk: Walk,
    tiles: Vec<Tile>,
    /// By tree: its part of `tiles`.
    trees: Vec<Range<usize>>,
}

impl Reducer {
    /// A reducer that has allocated nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The cheapest cover of the tree at `root`, in a forest that has been labelled.
    #[inline]
    pub fn reduce<'r>(
        &'r mut self,
        forest: &Forest<'r>,
        root: NodeId,
        goal: Nonterminal,
    ) -> Result<Cover<'r>, NoCover> {
        self.tiles.clear();
        self.append(forest, (root, goal))
            .then_some(Cover(&self.tiles))
            .ok_or(NoCover { root, goal })
    }

    /// What [`Reducer::reduce`] finds for each of some roots and goals.
    pub fn reduce_all<'r>(
        &'r mut self,
        forest: &Forest<'r>,
        roots: &[(NodeId, Nonterminal)],
    ) -> Covers<'r> {
        self.tiles.clear();
        self.trees.clear();
        for &root in roots {
            let start = self.tiles.len();
            if !self.append(forest, root) {
                self.tiles.truncate(start);
            }
            self.trees.push(start..self.tiles.len());
        }
        Covers { all: Cover(&self.tiles), trees: &self.trees }
    }

    fn append(&mut self, forest: &Forest<'_>, root: Wanted) -> bool {
        let productions = &forest.tables().layout().productions;
        self.walk.run(forest, root, &mut List { productions, tiles: &mut self.tiles })
    }

    /// The cost of the cover that [`Reducer::reduce`] finds. An operand that a rule names twice
    /// counts twice, as it does under every rule that it competes with.
    pub fn cost(
        &mut self,
        forest: &Forest<'_>,
        root: NodeId,
        goal: Nonterminal,
    ) -> Result<u64, NoCover> {
        let mut sum = Sum { forest, total: 0 };
        let is_covered = self.walk.run(forest, (root, goal), &mut sum);
        is_covered.then_some(sum.total).ok_or(NoCover { root, goal })
    }
}

struct List<'a> {
    productions: &'a [Production],
    tiles: &'a mut Vec<Tile>,
}

impl Visitor for List<'_> {
    #[inline(always)]
    fn leave(&mut self, (node, _): Wanted, production: u16) {
        let rule = self.productions[usize::from(production)].rule;
        self.tiles.push(Tile { node, production, rule });
    }
}

struct Sum<'a> {
    forest: &'a Forest<'a>,
    total: u64,
}

impl Visitor for Sum<'_> {
    const REPEATS: bool = true;

    #[inline(always)]
    fn leave(&mut self, (node, _): Wanted, production: u16) {
        let Production { rule, cost, .. } =
            self.forest.tables().layout().productions[usize::from(production)];
        let cost = u64::from(cost) + u64::from(self.forest.added_cost(node, rule));
        self.total = self.total.saturating_add(cost);
    }
}
