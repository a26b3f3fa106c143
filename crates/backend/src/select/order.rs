//! Orders the reachable blocks, and finds the edges that need a block of their own.
//!
//! Invariant: every block but the entry comes after one of its predecessors. Some path to it then
//! only goes forwards, so all its dominators come before it, and so does every value that it uses.
//! The function's own layout is kept wherever it has this property, but cold blocks go last.

use crate::ErrorKind;
use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::entities::AnyEntity;
use cranelift_codegen::ir::{Block, BlockCall, Function, Inst, InstructionData};
use std::ops::Range;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Progress {
    #[default]
    Unseen,
    /// A placed block leads to it.
    Reached,
    /// The layout came to it before any predecessor.
    Passed,
    Placed,
}

#[derive(Clone, Copy, Debug, Default)]
struct BlockInfo {
    progress: Progress,
    predecessors: u32,
    /// One past the latest edge into it.
    latest_edge: u32,
    number: u32,
}

/// Entries of a jump table with the same target and arguments share one edge.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub call: BlockCall,
    pub target: Block,
    /// Whether it passes through a block of its own, which holds the allocator's moves.
    pub split: bool,
    /// The machine block that the branch goes to.
    pub first: regalloc2::Block,
}

#[derive(Clone, Debug)]
pub struct Placed {
    pub block: Block,
    pub terminator: Inst,
    /// In [`Order::edges`].
    pub edges: Range<usize>,
    /// In [`Order::entries`].
    pub entries: Range<usize>,
    /// Whether the blocks of its split edges follow it last edge first, so that the first can fall
    /// into its target.
    pub reversed: bool,
}

#[derive(Default)]
pub struct Order {
    pub blocks: Vec<Placed>,
    pub edges: Vec<Edge>,
    /// For each entry of each jump table, its edge.
    pub entries: Vec<usize>,
    info: SecondaryMap<Block, BlockInfo>,
    ready: Vec<Block>,
    /// Reached, but put off until all else is placed.
    cold: Vec<Block>,
}

impl Order {
    pub fn compute(&mut self, function: &Function) -> Result<(), ErrorKind> {
        self.blocks.clear();
        self.edges.clear();
        self.entries.clear();
        self.ready.clear();
        self.cold.clear();
        self.info.clear();
        self.info.resize(function.dfg.num_blocks());
        let Some(entry) = function.layout.entry_block() else {
            return Err(ErrorKind::unsupported(AnyEntity::Function, "a function without blocks"));
        };
        self.info[entry].progress = Progress::Reached;
        for block in function.layout.blocks() {
            match self.info[block].progress {
                Progress::Reached => self.ready.push(block),
                _ => self.info[block].progress = Progress::Passed,
            }
            while let Some(block) = self.ready.pop() {
                if function.layout.is_cold(block) && block != entry {
                    self.cold.push(block);
                } else {
                    self.place(function, block)?;
                }
            }
        }
        self.ready.extend(self.cold.drain(..).rev());
        while let Some(block) = self.ready.pop() {
            self.place(function, block)?;
        }
        self.number(function);
        Ok(())
    }

    fn place(&mut self, function: &Function, block: Block) -> Result<(), ErrorKind> {
        let dfg = &function.dfg;
        let Some(terminator) = function.layout.last_inst(block) else {
            return Err(ErrorKind::unsupported(block, "an empty block"));
        };
        self.info[block].progress = Progress::Placed;
        let (first_edge, first_entry) = (self.edges.len(), self.entries.len());
        let data = &dfg.insts[terminator];
        let is_table = matches!(data, InstructionData::BranchTable { .. });
        for &call in data.branch_destination(&dfg.jump_tables, &dfg.exception_tables) {
            let target = call.block(&dfg.value_lists);
            let info = &mut self.info[target];
            if is_table {
                let latest = info.latest_edge as usize;
                let arguments = |call: BlockCall| call.args(&dfg.value_lists);
                let shared = latest > first_edge
                    && arguments(self.edges[latest - 1].call).eq(arguments(call));
                self.entries.push(if shared { latest - 1 } else { self.edges.len() });
                if shared {
                    continue;
                }
            }
            self.edges.push(Edge {
                call,
                target,
                split: false,
                first: regalloc2::Block::invalid(),
            });
            info.latest_edge = self.edges.len() as u32;
            info.predecessors += 1;
            match info.progress {
                Progress::Unseen => info.progress = Progress::Reached,
                Progress::Passed => {
                    info.progress = Progress::Reached;
                    self.ready.push(target);
                }
                Progress::Reached | Progress::Placed => {}
            }
        }
        let (edges, entries) = (first_edge..self.edges.len(), first_entry..self.entries.len());
        self.blocks.push(Placed { block, terminator, edges, entries, reversed: false });
        Ok(())
    }

    /// Numbers the machine blocks: each block, then those of its split edges.
    fn number(&mut self, function: &Function) {
        let mut next = 0;
        for position in 0..self.blocks.len() {
            let following = self.blocks.get(position + 1).map(|placed| placed.block);
            let placed = &mut self.blocks[position];
            self.info[placed.block].number = next;
            next += 1;
            if matches!(function.dfg.insts[placed.terminator], InstructionData::Jump { .. }) {
                continue;
            }
            let edges = &mut self.edges[placed.edges.clone()];
            placed.reversed = edges.first().map(|edge| edge.target) == following;
            for position in 0..edges.len() {
                let edge =
                    &mut edges[if placed.reversed { edges.len() - 1 - position } else { position }];
                edge.split = self.info[edge.target].predecessors > 1;
                edge.first = regalloc2::Block::new(next as usize);
                next += u32::from(edge.split);
            }
        }
        for edge in self.edges.iter_mut().filter(|edge| !edge.split) {
            edge.first = regalloc2::Block::new(self.info[edge.target].number as usize);
        }
    }

    /// Whether a block's parameters need registers of their own. With one predecessor they are
    /// just other names for its arguments.
    #[inline]
    pub fn is_merge(&self, block: Block) -> bool {
        self.info[block].predecessors > 1
    }

    #[inline]
    pub fn machine_block(&self, block: Block) -> regalloc2::Block {
        regalloc2::Block::new(self.info[block].number as usize)
    }
}
