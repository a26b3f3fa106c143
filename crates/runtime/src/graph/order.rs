//! Orders the reachable blocks, and finds the edges that need a block of their own.
//!
//! The copies of an edge must run on that edge alone. If its source has other edges and so has its
//! target, neither block can hold them, and the edge is *split*: it gets a block in between.
//!
//! Invariant: every block but the entry comes after one of its predecessors. Some path to it then
//! only goes forwards, so all its dominators come before it, and so does every value that it uses.
//! The function's own order is kept wherever it has this property, but cold blocks go last.

use super::ids::{Block, Label, Value};
use alloc::vec::Vec;
use core::hint::select_unpredictable;
use core::ops::Range;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Progress {
    #[default]
    Unseen,
    /// The function's order came to it before any predecessor.
    Passed,
    /// A placed block leads to it.
    Reached,
    Placed,
}

#[derive(Clone, Copy, Debug, Default)]
struct BlockInfo {
    progress: Progress,
    /// Whether an edge into it has no arguments.
    has_bare_edge: bool,
    predecessors: u32,
    /// One past the latest edge into it.
    latest_edge: u32,
    label: u32,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub target: Block,
    arguments: [u32; 2],
    pub is_split: bool,
}

impl Edge {
    /// In [`Edges::arguments`].
    #[inline(always)]
    pub fn arguments(&self) -> Range<usize> {
        self.arguments[0] as usize..self.arguments[1] as usize
    }
}

/// A block in its place.
#[derive(Clone, Copy, Debug)]
pub(super) struct Placed {
    pub block: Block,
    edges: [u32; 2],
    cases: [u32; 2],
    /// One past its last in [`Edges::busy`].
    pub busy_end: u32,
    pub is_jump: bool,
    /// Whether a split edge has arguments.
    pub passes: bool,
}

impl Placed {
    /// In [`Edges::edges`] and [`Edges::successors`].
    #[inline(always)]
    pub fn edges(&self) -> Range<usize> {
        self.edges[0] as usize..self.edges[1] as usize
    }
}

/// Takes the edges of a block: one jump, or some branches, or some cases.
#[derive(Debug, Default)]
pub struct Edges {
    pub(super) blocks: Vec<Placed>,
    pub(super) edges: Vec<Edge>,
    /// By edge: the block of the output that it goes to first.
    pub(super) successors: Vec<Label>,
    /// The edges that jump or have arguments, in the order of the output.
    pub(super) busy: Vec<u32>,
    pub(super) arguments: Vec<Value>,
    /// By case: the number of its edge and, once the blocks are numbered, that edge's successor.
    cases: Vec<Label>,
    /// By block.
    info: Vec<BlockInfo>,
    ready: Vec<Block>,
    /// Reached, but put off until all else is placed.
    cold: Vec<Block>,
    /// How many blocks but the entry have been reached.
    reached: usize,
    /// Of the block that is being placed.
    first_edge: usize,
    kinds: u8,
}

const JUMP: u8 = 1;
const BRANCH: u8 = 2;
const CASE: u8 = 4;

impl Edges {
    /// The block ends by going to `target`, whose parameters take these values.
    #[inline(always)]
    pub fn jump(&mut self, target: Block, arguments: impl IntoIterator<Item = Value>) {
        self.kinds |= JUMP;
        let start = self.take(arguments);
        self.add(target, start);
    }

    /// The block's last instruction may go to `target`. Its action gets the label to go to from
    /// [`Origin::targets`](super::Origin::targets), in the order of these calls.
    #[inline(always)]
    pub fn branch(&mut self, target: Block, arguments: impl IntoIterator<Item = Value>) {
        self.kinds |= BRANCH;
        let start = self.take(arguments);
        self.add(target, start);
    }

    /// The same for an entry of a jump table. Entries with one target and equal arguments may share
    /// an edge.
    pub fn case(&mut self, target: Block, arguments: impl IntoIterator<Item = Value>) {
        self.kinds |= CASE;
        let (start, latest) = (self.take(arguments), self.info[target.index()].latest_edge);
        let is_equal = |edge: &Edge| self.arguments[edge.arguments()] == self.arguments[start..];
        if latest as usize > self.first_edge && is_equal(&self.edges[latest as usize - 1]) {
            self.arguments.truncate(start);
            self.cases.push(Label(latest - 1));
        } else {
            self.cases.push(Label(self.edges.len() as u32));
            self.add(target, start);
        }
    }

    #[inline(always)]
    fn take(&mut self, arguments: impl IntoIterator<Item = Value>) -> usize {
        let start = self.arguments.len();
        for argument in arguments {
            self.arguments.push(argument);
        }
        start
    }

    #[inline(always)]
    fn add(&mut self, target: Block, start: usize) {
        let arguments = [start as u32, self.arguments.len() as u32];
        self.edges.push(Edge { target, arguments, is_split: false });
        let info = &mut self.info[target.index()];
        info.latest_edge = self.edges.len() as u32;
        info.predecessors += 1;
        info.has_bare_edge |= start == self.arguments.len();
        if info.progress == Progress::Passed {
            self.ready.push(target);
        }
        self.reached += usize::from(info.progress < Progress::Reached);
        info.progress = info.progress.max(Progress::Reached);
    }

    /// Places the blocks of `order`, whose first is the entry. `describe` gives a block's edges.
    /// An error is a block, with what is wrong.
    #[inline(always)]
    pub(super) fn place_all(
        &mut self,
        (count, order): (usize, impl Iterator<Item = Block>),
        is_cold: impl Fn(Block) -> bool,
        describe: impl Fn(Block, &mut Self),
    ) -> Result<(), (Block, &'static str)> {
        self.blocks.clear();
        self.edges.clear();
        self.arguments.clear();
        self.cases.clear();
        self.ready.clear();
        self.cold.clear();
        self.reached = 0;
        self.info.clear();
        self.info.resize(count, BlockInfo::default());
        let (mut order, mut takes_cold) = (order.fuse(), false);
        loop {
            let is_entry = self.blocks.is_empty();
            let block = match self.ready.pop() {
                Some(block) => block,
                None => match order.next() {
                    Some(block) => {
                        let progress = &mut self.info[block.index()].progress;
                        if *progress != Progress::Reached && !is_entry {
                            *progress = Progress::Passed.max(*progress);
                            continue;
                        }
                        block
                    }
                    None if self.cold.is_empty() => break,
                    None => {
                        takes_cold = true;
                        self.ready.extend(self.cold.drain(..).rev());
                        continue;
                    }
                },
            };
            if is_cold(block) && !is_entry && !takes_cold {
                self.cold.push(block);
            } else {
                self.place(block, &describe)?;
            }
        }
        if let Some(entry) = self.blocks.first().filter(|entry| self.predecessors(entry.block) > 0)
        {
            return Err((entry.block, "an edge leads to the entry block"));
        }
        if self.reached < self.blocks.len() {
            return Ok(());
        }
        match self.edges.iter().find(|e| self.info[e.target.index()].progress != Progress::Placed) {
            Some(edge) => Err((edge.target, "an edge leads to a block that is not listed")),
            None => Ok(()),
        }
    }

    #[inline(always)]
    fn place(
        &mut self,
        block: Block,
        describe: impl Fn(Block, &mut Self),
    ) -> Result<(), (Block, &'static str)> {
        self.info[block.index()].progress = Progress::Placed;
        let (first_edge, first_case) = (self.edges.len(), self.cases.len());
        (self.first_edge, self.kinds) = (first_edge, 0);
        describe(block, self);
        let is_jump = self.kinds == JUMP;
        if (self.kinds.count_ones() > 1) | (is_jump & (self.edges.len() > first_edge + 1)) {
            return Err((block, "a block has one jump, or branches, or cases"));
        }
        self.blocks.push(Placed {
            block,
            edges: [first_edge as u32, self.edges.len() as u32],
            cases: [first_case as u32, self.cases.len() as u32],
            is_jump,
            busy_end: 0,
            passes: false,
        });
        Ok(())
    }

    /// Numbers the blocks of the output: each block, then those of its split edges. An edge without
    /// arguments is split only if `splits_all`.
    pub(super) fn number(&mut self, splits_all: bool) {
        let (mut next, mut busy, info) = (0, 0, &mut self.info[..]);
        self.successors.resize(self.edges.len(), Label(0));
        self.busy.resize(self.edges.len(), 0);
        for position in 0..self.blocks.len() {
            let following = self.blocks.get(position + 1).map(|placed| placed.block);
            let placed = &mut self.blocks[position];
            info[placed.block.index()].label = next;
            next += 1;
            let mut take = |at: usize, edge: &mut Edge| {
                let passes = !edge.arguments().is_empty();
                edge.is_split =
                    (info[edge.target.index()].predecessors > 1) & (passes | splits_all);
                placed.passes |= passes & edge.is_split;
                (self.successors[at], self.busy[busy]) = (Label(next), at as u32);
                next += u32::from(edge.is_split);
                busy += usize::from(edge.is_split | passes);
            };
            let [start, end] = placed.edges.map(|at| at as usize);
            if placed.is_jump {
                self.busy[busy] = start as u32;
                busy += 1;
            } else if start < end {
                // If the first edge leads to the next block, its own goes last, and falls into that.
                let is_reversed = Some(self.edges[start].target) == following;
                let nth = |n| select_unpredictable(is_reversed, end - 1 - n, start + n);
                if end - start == 2 {
                    take(nth(0), &mut self.edges[nth(0)]);
                    take(nth(1), &mut self.edges[nth(1)]);
                } else {
                    (0..end - start).for_each(|n| take(nth(n), &mut self.edges[nth(n)]));
                }
            }
            placed.busy_end = busy as u32;
        }
        for (edge, successor) in self.edges.iter().zip(&mut self.successors) {
            let target = Label(info[edge.target.index()].label);
            *successor = select_unpredictable(edge.is_split, *successor, target);
        }
        self.cases.iter_mut().for_each(|case| *case = self.successors[case.index()]);
    }

    #[inline(always)]
    fn predecessors(&self, block: Block) -> u32 {
        self.info[block.index()].predecessors
    }

    /// Whether a block's parameters need registers of their own. With one predecessor they are
    /// just other names for its arguments.
    #[inline(always)]
    pub(super) fn is_merge(&self, block: Block) -> bool {
        self.predecessors(block) > 1
    }

    #[inline(always)]
    pub(super) fn has_bare_edge(&self, block: Block) -> bool {
        self.info[block.index()].has_bare_edge
    }

    /// A block with an edge to `target` that has no arguments.
    #[cold]
    pub(super) fn bare_source(&self, target: Block) -> Block {
        let is_bare = |edge: &Edge| edge.target == target && edge.arguments().is_empty();
        let source = self.blocks.iter().find(|one| self.edges[one.edges()].iter().any(is_bare));
        source.map_or(target, |placed| placed.block)
    }

    #[inline(always)]
    pub(super) fn label(&self, block: Block) -> Label {
        Label(self.info[block.index()].label)
    }

    /// Where each branch or case of a block goes.
    #[inline]
    pub(super) fn targets(&self, placed: &Placed) -> &[Label] {
        match &self.cases[placed.cases[0] as usize..placed.cases[1] as usize] {
            [] => &self.successors[placed.edges()],
            cases => cases,
        }
    }
}
