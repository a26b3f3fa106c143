//! Reads the cheapest cover of a tree off its labels.
//!
//! The walk is top-down and takes a tile's last operand first. Read backwards, its output has
//! every tile after its operands, in their order: the order in which actions run.

use crate::ids::{NodeId, Nonterminal, Rule};
use crate::label::forest::Forest;
use crate::tables::layout::{Layout, NO_PRODUCTION, Production, Run, State};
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

/// Tiles in the order of the walk, and then room for more.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tiles {
    nodes: Vec<NodeId>,
    /// In step with `nodes`.
    productions: Vec<u16>,
    pub len: usize,
}

impl Tiles {
    /// The room for this many more.
    #[inline(always)]
    pub fn spare(&mut self, more: usize) -> (&mut [NodeId], &mut [u16]) {
        if self.nodes.len() < self.len + more {
            self.grow(more);
        }
        (&mut self.nodes[self.len..][..more], &mut self.productions[self.len..][..more])
    }

    #[cold]
    fn grow(&mut self, more: usize) {
        const AHEAD: usize = 64;
        self.nodes.resize(self.len + more + AHEAD, NodeId(0));
        self.productions.resize(self.nodes.len(), 0);
    }

    #[inline(always)]
    fn push(&mut self, node: NodeId, production: u16) {
        let (nodes, productions) = self.spare(1);
        (nodes[0], productions[0]) = (node, production);
        self.len += 1;
    }

    #[inline]
    fn cover<'r>(&'r self, layout: &'r Layout) -> Cover<'r> {
        let (nodes, productions) = (&self.nodes[..self.len], &self.productions[..self.len]);
        Cover { nodes, productions, entries: &layout.productions }
    }
}

/// The tiles of one tree.
#[derive(Clone, Copy)]
pub struct Cover<'r> {
    nodes: &'r [NodeId],
    productions: &'r [u16],
    entries: &'r [Production],
}

impl<'r> Cover<'r> {
    /// The tiles, each after those of its operands.
    #[inline]
    pub fn tiles(self) -> impl ExactSizeIterator<Item = Tile> + 'r {
        self.nodes.iter().zip(self.productions).rev().map(|(&node, &production)| Tile {
            node,
            production,
            rule: self.entries[usize::from(production)].rule,
        })
    }
}

impl fmt::Debug for Cover<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.tiles()).finish()
    }
}

/// The covers of several trees.
#[derive(Clone, Copy, Debug)]
pub struct Covers<'r> {
    all: Cover<'r>,
    starts: &'r [usize],
}

impl<'r> Covers<'r> {
    /// Each tree's cover in turn, or `None` for one that has no cover.
    #[inline]
    pub fn trees(self) -> impl ExactSizeIterator<Item = Option<Cover<'r>>> {
        let Cover { nodes, productions, entries } = self.all;
        self.starts.windows(2).rev().map(move |ends| {
            let (nodes, productions) = (&nodes[ends[0]..ends[1]], &productions[ends[0]..ends[1]]);
            (!nodes.is_empty()).then_some(Cover { nodes, productions, entries })
        })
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
    pending: Vec<(NodeId, Nonterminal)>,
    tiles: Tiles,
    /// By tree from the last, and one more: where its tiles start.
    starts: Vec<usize>,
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
        let tiles = &mut self.tiles;
        tiles.len = 0;
        walk::<false>(forest, root, goal, &mut self.pending, |node, production, _| {
            tiles.push(node, production)
        })?;
        Ok(tiles.cover(forest.tables().layout()))
    }

    /// What [`Reducer::reduce`] finds for each of some roots and goals. For many small trees it
    /// is much faster.
    pub fn reduce_all<'r>(
        &'r mut self,
        forest: &Forest<'r>,
        roots: &[(NodeId, Nonterminal)],
    ) -> Covers<'r> {
        let Self { pending, tiles, starts } = self;
        let layout = forest.tables().layout();
        tiles.len = 0;
        starts.clear();
        for &(root, goal) in roots.iter().rev() {
            let start = tiles.len;
            starts.push(start);
            if walk::<false>(forest, root, goal, pending, |n, p, _| tiles.push(n, p)).is_err() {
                tiles.len = start;
            }
        }
        starts.push(tiles.len);
        Covers { all: tiles.cover(layout), starts }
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
        walk::<true>(forest, root, goal, &mut self.pending, |_, _, cost| {
            total = total.saturating_add(cost.into());
        })?;
        Ok(total)
    }
}

/// The production for a state and a goal, if the states were built ahead.
#[inline(always)]
fn ahead(layout: &Layout) -> impl Fn(State, usize) -> u16 + Copy {
    let (rows, choices, width) = (&*layout.rows, &*layout.choices, layout.width());
    move |state, goal| rows[usize::from(state.choice)].choice(choices, width, goal)
}

/// The same, from an engine's own rows.
#[inline(always)]
fn own(layout: &Layout, rows: &[u16]) -> impl Fn(State, usize) -> u16 + Copy {
    let width = layout.width();
    move |state, goal| rows[state.number() as usize * width + goal]
}

#[inline(always)]
fn walk<const REPEATS: bool>(
    forest: &Forest<'_>,
    root: NodeId,
    goal: Nonterminal,
    pending: &mut Vec<(NodeId, Nonterminal)>,
    visit: impl FnMut(NodeId, u16, u32),
) -> Result<(), NoCover> {
    if let Some(choices) = forest.own_choices() {
        return walk_own::<REPEATS>(forest, choices, (root, goal), pending, visit);
    }
    walk_rows::<REPEATS>(forest, ahead(forest.tables().layout()), (root, goal), pending, visit)
}

/// Kept out of line, so that callers inline only the walk of the tables.
#[inline(never)]
fn walk_own<const REPEATS: bool>(
    forest: &Forest<'_>,
    choices: &[u16],
    wanted: (NodeId, Nonterminal),
    pending: &mut Vec<(NodeId, Nonterminal)>,
    visit: impl FnMut(NodeId, u16, u32),
) -> Result<(), NoCover> {
    walk_rows::<REPEATS>(forest, own(forest.tables().layout(), choices), wanted, pending, visit)
}

#[inline(always)]
fn walk_rows<const REPEATS: bool>(
    forest: &Forest<'_>,
    choose: impl Fn(State, usize) -> u16,
    (root, goal): (NodeId, Nonterminal),
    pending: &mut Vec<(NodeId, Nonterminal)>,
    mut visit: impl FnMut(NodeId, u16, u32),
) -> Result<(), NoCover> {
    let layout = forest.tables().layout();
    let (productions, leaves) = (&*layout.productions, &*layout.leaves);
    assert!(goal.index() < layout.width(), "the goal is not of this grammar");
    pending.clear();
    let (mut node, mut wanted) = (root, goal);
    loop {
        let production = choose(forest.state(node), wanted.index());
        if production == NO_PRODUCTION {
            return Err(NoCover { root, goal });
        }
        let entry = &productions[usize::from(production)];
        visit(node, production, entry.cost);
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
