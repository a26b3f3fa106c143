//! Reads the cheapest cover of a tree off its labels.
//!
//! The walk is top-down and takes a tile's last operand first. Read backwards, its output has
//! every tile after its operands, in their order: the order in which actions run.

use crate::layout::{NO_PRODUCTION, Run, State};
use crate::{Forest, NodeId, Nonterminal, Rule};
use alloc::vec::Vec;
use core::fmt;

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
#[derive(Clone, Copy, Debug)]
pub struct Cover<'r>(&'r [Tile]);

impl<'r> Cover<'r> {
    /// The tiles, each after those of its operands.
    #[inline]
    pub fn tiles(self) -> impl ExactSizeIterator<Item = Tile> + 'r {
        self.0.iter().rev().copied()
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
    pending: Vec<(NodeId, Nonterminal)>,
    tiles: Vec<Tile>,
}

impl Reducer {
    /// A reducer that has allocated nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The cheapest cover of the tree at `root`, in a forest that has been labelled.
    #[inline]
    pub fn reduce(
        &mut self,
        forest: &Forest<'_>,
        root: NodeId,
        goal: Nonterminal,
    ) -> Result<Cover<'_>, NoCover> {
        let tiles = &mut self.tiles;
        tiles.clear();
        walk::<false>(forest, root, goal, &mut self.pending, |tile, _| tiles.push(tile))?;
        Ok(Cover(tiles))
    }

    /// The cost of the cover that [`Reducer::reduce`] finds. An operand that a rule names twice
    /// counts twice, as it does under every rule that it competes with.
    pub fn cost(
        &mut self,
        forest: &Forest<'_>,
        root: NodeId,
        goal: Nonterminal,
    ) -> Result<u64, NoCover> {
        let mut total = 0u64;
        walk::<true>(forest, root, goal, &mut self.pending, |_, cost| {
            total = total.saturating_add(cost.into());
        })?;
        Ok(total)
    }
}

#[inline(always)]
fn walk<const REPEATS: bool>(
    forest: &Forest<'_>,
    root: NodeId,
    goal: Nonterminal,
    pending: &mut Vec<(NodeId, Nonterminal)>,
    visit: impl FnMut(Tile, u32),
) -> Result<(), NoCover> {
    if let Some(choices) = forest.own_choices() {
        return walk_own::<REPEATS>(forest, choices, (root, goal), pending, visit);
    }
    let (choices, row) = (&*forest.tables().layout().choices, |state: State| state.choice.into());
    walk_rows::<REPEATS>(forest, choices, row, (root, goal), pending, visit)
}

/// Kept out of line, so that callers inline only the walk of the tables.
#[inline(never)]
fn walk_own<const REPEATS: bool>(
    forest: &Forest<'_>,
    choices: &[u16],
    wanted: (NodeId, Nonterminal),
    pending: &mut Vec<(NodeId, Nonterminal)>,
    visit: impl FnMut(Tile, u32),
) -> Result<(), NoCover> {
    walk_rows::<REPEATS>(forest, choices, |state| state.number() as usize, wanted, pending, visit)
}

#[inline(always)]
fn walk_rows<const REPEATS: bool>(
    forest: &Forest<'_>,
    choices: &[u16],
    row: impl Fn(State) -> usize,
    (root, goal): (NodeId, Nonterminal),
    pending: &mut Vec<(NodeId, Nonterminal)>,
    mut visit: impl FnMut(Tile, u32),
) -> Result<(), NoCover> {
    let layout = forest.tables().layout();
    let (productions, leaves) = (&*layout.productions, &*layout.leaves);
    let width = layout.nonterminal_names.len();
    assert!(goal.index() < width, "the goal is not of this grammar");
    pending.clear();
    let (mut node, mut wanted) = (root, goal);
    loop {
        let production = choices[row(forest.state(node)) * width + wanted.index()];
        if production == NO_PRODUCTION {
            return Err(NoCover { root, goal });
        }
        let entry = &productions[usize::from(production)];
        visit(Tile { node, production, rule: entry.rule }, entry.cost);
        let len = entry.leaves.len + if REPEATS { entry.repeats.into() } else { 0 };
        if let Some((last, others)) = (Run { len, ..entry.leaves }).of(leaves).split_last() {
            for leaf in others {
                pending.push((forest.follow(node, leaf.path), leaf.goal));
            }
            (node, wanted) = (forest.follow(node, last.path), last.goal);
        } else if let Some(next) = pending.pop() {
            (node, wanted) = next;
        } else {
            return Ok(());
        }
    }
}
