//! Orders the reachable blocks, and finds the edges that need a block of their own.
//!
//! Invariant: every block but the entry comes after one of its predecessors. Some path to it then
//! only goes forwards, so all its dominators come before it, and so does every value that it uses.
//! The function's own layout is kept wherever it has this property, but cold blocks go last.

use crate::ErrorKind;
use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::entities::AnyEntity;
use cranelift_codegen::ir::{Block, BlockCall, DataFlowGraph, Function, Inst, InstructionData};
use std::hint::select_unpredictable;
use std::ops::Range;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Progress {
    #[default]
    Unseen,
    /// The layout came to it before any predecessor.
    Passed,
    /// A placed block leads to it.
    Reached,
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

#[derive(Clone, Copy, Debug)]
pub struct Placed {
    pub block: Block,
    pub terminator: Inst,
    edges: [u32; 2],
    entries: [u32; 2],
    is_jump: bool,
    /// Whether the blocks of its split edges follow it last edge first, so that the first can fall
    /// into its target.
    pub reversed: bool,
}

impl Placed {
    /// In [`Order::edges`].
    #[inline(always)]
    pub fn edges(&self) -> Range<usize> {
        self.edges[0] as usize..self.edges[1] as usize
    }

    /// In [`Order::entries`].
    pub fn entries(&self) -> Range<usize> {
        self.entries[0] as usize..self.entries[1] as usize
    }
}

#[derive(Default)]
pub struct Order {
    pub blocks: Vec<Placed>,
    pub edges: Vec<Edge>,
    /// For each entry of each jump table, its edge.
    pub entries: Vec<usize>,
    /// By block.
    info: Vec<BlockInfo>,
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
        self.info.resize(function.dfg.num_blocks(), BlockInfo::default());
        let Some(entry) = function.layout.entry_block() else {
            return Err(ErrorKind::unsupported(AnyEntity::Function, "a function without blocks"));
        };
        self.info[entry.index()].progress = Progress::Reached;
        for mut block in function.layout.blocks() {
            let progress = &mut self.info[block.index()].progress;
            if *progress != Progress::Reached {
                *progress = Progress::Passed;
                continue;
            }
            loop {
                if function.layout.is_cold(block) && block != entry {
                    self.cold.push(block);
                } else {
                    self.place(function, block)?;
                }
                let Some(passed) = self.ready.pop() else { break };
                block = passed;
            }
        }
        self.ready.extend(self.cold.drain(..).rev());
        while let Some(block) = self.ready.pop() {
            self.place(function, block)?;
        }
        self.number();
        Ok(())
    }

    #[inline(always)]
    fn place(&mut self, function: &Function, block: Block) -> Result<(), ErrorKind> {
        let dfg = &function.dfg;
        let Some(terminator) = function.layout.last_inst(block) else {
            return Err(ErrorKind::unsupported(block, "an empty block"));
        };
        self.info[block.index()].progress = Progress::Placed;
        let (first_edge, first_entry) = (self.edges.len() as u32, self.entries.len() as u32);
        let data = &dfg.insts[terminator];
        match *data {
            InstructionData::Jump { destination, .. } => self.add_edge(dfg, destination),
            InstructionData::Brif { blocks: [taken, other], .. } => {
                self.add_edge(dfg, taken);
                self.add_edge(dfg, other);
            }
            _ if data.opcode().is_terminator() => self.add_table(dfg, data),
            _ => return Err(ErrorKind::unsupported(block, "a block without a terminator")),
        }
        self.blocks.push(Placed {
            block,
            terminator,
            edges: [first_edge, self.edges.len() as u32],
            entries: [first_entry, self.entries.len() as u32],
            is_jump: matches!(data, InstructionData::Jump { .. }),
            reversed: false,
        });
        Ok(())
    }

    /// The edges of a jump table, or of any other terminator.
    fn add_table(&mut self, dfg: &DataFlowGraph, data: &InstructionData) {
        let (first_edge, arguments) =
            (self.edges.len(), |call: BlockCall| call.args(&dfg.value_lists));
        for &call in data.branch_destination(&dfg.jump_tables, &dfg.exception_tables) {
            let latest = self.info[call.block(&dfg.value_lists).index()].latest_edge as usize;
            if latest > first_edge && arguments(self.edges[latest - 1].call).eq(arguments(call)) {
                self.entries.push(latest - 1);
            } else {
                self.entries.push(self.edges.len());
                self.add_edge(dfg, call);
            }
        }
    }

    #[inline(always)]
    fn add_edge(&mut self, dfg: &DataFlowGraph, call: BlockCall) {
        let target = call.block(&dfg.value_lists);
        self.edges.push(Edge { call, target, split: false, first: regalloc2::Block::invalid() });
        let info = &mut self.info[target.index()];
        info.latest_edge = self.edges.len() as u32;
        info.predecessors += 1;
        if info.progress == Progress::Passed {
            self.ready.push(target);
        }
        info.progress = info.progress.max(Progress::Reached);
    }

    /// Numbers the machine blocks: each block, then those of its split edges.
    fn number(&mut self) {
        let (mut next, info) = (0, &mut self.info[..]);
        for position in 0..self.blocks.len() {
            let following = self.blocks.get(position + 1).map(|placed| placed.block);
            let placed = &mut self.blocks[position];
            info[placed.block.index()].number = next;
            next += 1;
            if placed.is_jump {
                continue;
            }
            let edges = &mut self.edges[placed.edges()];
            placed.reversed = edges.first().map(|edge| edge.target) == following;
            if let [first, second] = edges {
                first.split = info[first.target.index()].predecessors > 1;
                second.split = info[second.target.index()].predecessors > 1;
                let after = |other: bool| regalloc2::Block::new((next + u32::from(other)) as usize);
                first.first = after(placed.reversed & second.split);
                second.first = after(!placed.reversed & first.split);
                next += u32::from(first.split) + u32::from(second.split);
                continue;
            }
            for position in 0..edges.len() {
                let position =
                    select_unpredictable(placed.reversed, edges.len() - 1 - position, position);
                let edge = &mut edges[position];
                edge.split = info[edge.target.index()].predecessors > 1;
                edge.first = regalloc2::Block::new(next as usize);
                next += u32::from(edge.split);
            }
        }
        for edge in &mut self.edges {
            let target = regalloc2::Block::new(info[edge.target.index()].number as usize);
            edge.first = select_unpredictable(edge.split, edge.first, target);
        }
    }

    /// Whether a block's parameters need registers of their own. With one predecessor they are
    /// just other names for its arguments.
    #[inline]
    pub fn is_merge(&self, block: Block) -> bool {
        self.info[block.index()].predecessors > 1
    }

    #[inline]
    pub fn machine_block(&self, block: Block) -> regalloc2::Block {
        regalloc2::Block::new(self.info[block.index()].number as usize)
    }
}
