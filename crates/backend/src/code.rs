//! Selected instructions over virtual registers, in the form that regalloc2 reads.
//!
//! Everything is in flat arrays. An item records only where its part of an array ends; that part
//! starts where the previous item's ends.

use crate::abi::Location;
use cranelift_codegen::ir;
use regalloc2::{Block, Inst, InstRange, Operand, PRegSet, RegClass, VReg};
use std::ops::Range;

/// Where a function finds its stack limit. The prologue traps with `STACK_OVERFLOW` if the frame
/// would reach below it. Only the frame record is written before that check, so a function that
/// calls leaves room for one more.
#[derive(Clone, Debug)]
pub struct StackLimit {
    /// The `vmctx` parameter.
    pub start: Location,
    /// The offsets of the loads that lead from it to the limit.
    pub loads: Vec<i32>,
}

/// The entries of a `br_table`, its default first.
#[derive(Clone, Copy, Debug)]
pub struct JumpTable {
    pub(crate) start: u32,
    pub(crate) len: u32,
}

impl JumpTable {
    /// The table that a node's constant stands for.
    pub fn new(value: i64) -> Self {
        Self { start: value as u32, len: (value >> 32) as u32 }
    }

    pub(crate) fn value(self) -> i64 {
        i64::from(self.len) << 32 | i64::from(self.start)
    }
}

/// The same register, with its class as a constant. To read a class is to jump through a table.
#[inline(always)]
pub(crate) fn integer(register: VReg) -> VReg {
    debug_assert_eq!(register.class(), RegClass::Int);
    VReg::new(register.vreg(), RegClass::Int)
}

/// How a block ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Exit {
    /// Not here: the instruction is not a block's last.
    #[default]
    None,
    Jump,
    Branch,
    /// A return or a trap.
    Leave,
}

/// What a call does beyond its operands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct CallEffect {
    pub clobbers: PRegSet,
    /// Of its arguments on the stack.
    pub stack_bytes: u32,
    /// Whether it returns with those popped.
    pub pops: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct InstEnd {
    operands: u32,
    /// In [`Code::effects`].
    effect: u32,
    exit: Exit,
}

#[derive(Clone, Copy, Debug, Default)]
struct BlockEnd {
    successors: u32,
    parameters: u32,
    arguments: u32,
}

/// A function's instructions.
#[derive(Clone, Debug)]
pub struct Code<I> {
    pub(crate) insts: Vec<I>,
    /// This and the other arrays of ends open with a zero entry.
    inst_ends: Vec<InstEnd>,
    operands: Vec<Operand>,
    /// The first is that of all that is not a call.
    pub(crate) effects: Vec<CallEffect>,
    registers: usize,

    block_ends: Vec<BlockEnd>,
    block_insts: Vec<u32>,
    successors: Vec<Block>,
    /// By successor: the block that has it.
    sources: Vec<Block>,
    pub(crate) parameters: Vec<VReg>,
    /// Only a jump has arguments, so a block has one list.
    pub(crate) arguments: Vec<VReg>,
    predecessor_ends: Vec<u32>,
    predecessors: Vec<Block>,
    pub(crate) jump_tables: Vec<Block>,

    /// The most bytes that any call passes on the stack, if there is a call.
    pub(crate) outgoing: Option<u32>,
    /// The registers that this function may overwrite without saving them.
    pub(crate) scratch: PRegSet,
    /// The bytes of its own arguments on the stack, and whether it pops them.
    pub(crate) incoming: u32,
    pub(crate) pops: bool,
    pub(crate) limit: Option<StackLimit>,
    /// Where the instructions of each tree start, if that was asked for.
    pub(crate) locations: Vec<(usize, ir::Inst)>,
}

impl<I> Default for Code<I> {
    fn default() -> Self {
        Self {
            insts: Vec::new(),
            inst_ends: vec![InstEnd::default()],
            operands: Vec::new(),
            effects: vec![CallEffect::default()],
            registers: 0,
            block_ends: vec![BlockEnd::default()],
            block_insts: vec![0],
            successors: Vec::new(),
            sources: Vec::new(),
            parameters: Vec::new(),
            arguments: Vec::new(),
            predecessor_ends: Vec::new(),
            predecessors: Vec::new(),
            jump_tables: Vec::new(),
            outgoing: None,
            scratch: PRegSet::empty(),
            incoming: 0,
            pops: false,
            limit: None,
            locations: Vec::new(),
        }
    }
}

impl<I> Code<I> {
    /// A virtual register that nothing defines yet.
    #[inline]
    pub fn new_register(&mut self, class: RegClass) -> VReg {
        self.registers += 1;
        VReg::new(self.registers - 1, class)
    }

    /// Adds a use of an integer register to the instruction that is pushed next.
    #[inline(always)]
    pub fn use_integer(&mut self, register: VReg) {
        self.operands.push(Operand::reg_use(integer(register)));
    }

    /// Adds any operands to it.
    #[inline(always)]
    pub fn operands<const N: usize>(&mut self, operands: [Operand; N]) {
        self.operands.extend(operands);
    }

    /// Appends an instruction.
    #[inline]
    pub fn push(&mut self, inst: I) {
        self.insts.push(inst);
        self.inst_ends.push(InstEnd { operands: self.operands.len() as u32, ..InstEnd::default() });
    }

    pub(crate) fn clear(&mut self) {
        self.insts.clear();
        self.inst_ends.truncate(1);
        self.operands.clear();
        self.registers = 0;
        self.block_ends.truncate(1);
        self.block_insts.truncate(1);
        self.successors.clear();
        self.sources.clear();
        self.parameters.clear();
        self.arguments.clear();
        self.jump_tables.clear();
        self.outgoing = None;
        self.effects.truncate(1);
        self.locations.clear();
    }

    /// The number of an effect. Most calls of a function have one of the first few.
    pub(crate) fn intern(&mut self, effect: CallEffect) -> u32 {
        let known = self.effects.iter().take(8).position(|other| *other == effect);
        known.unwrap_or_else(|| {
            self.effects.push(effect);
            self.effects.len() - 1
        }) as u32
    }

    /// Gives the last instruction more operands, and an effect.
    #[inline]
    pub(crate) fn extend_last(&mut self, operands: impl Iterator<Item = Operand>, effect: u32) {
        self.operands.extend(operands);
        let last = &mut self.inst_ends[self.insts.len()];
        (last.operands, last.effect) = (self.operands.len() as u32, effect);
    }

    /// Adds a successor to the block that ends next.
    #[inline(always)]
    pub(crate) fn lead_to(&mut self, successor: Block) {
        self.sources.push(Block::new(self.block_ends.len() - 1));
        self.successors.push(successor);
    }

    /// Ends a block's instructions, successors, parameters and arguments.
    #[inline(always)]
    pub(crate) fn end_block(&mut self, exit: Exit) {
        let (successors, parameters) = (self.successors.len() as u32, self.parameters.len() as u32);
        let arguments = self.arguments.len() as u32;
        self.block_ends.push(BlockEnd { successors, parameters, arguments });
        self.inst_ends[self.insts.len()].exit = exit;
        self.block_insts.push(self.insts.len() as u32);
    }

    /// The instructions that follow are those of a CLIF instruction.
    #[inline(never)]
    pub(crate) fn locate(&mut self, inst: ir::Inst) {
        self.locations.push((self.insts.len(), inst));
    }

    /// Finds each block's predecessors, by a counting sort of the edges.
    pub(crate) fn finish(&mut self) {
        let blocks = self.block_ends.len() - 1;
        let mut ends = std::mem::take(&mut self.predecessor_ends);
        ends.clear();
        ends.resize(blocks + 2, 0);
        self.successors.iter().for_each(|successor| ends[successor.index() + 2] += 1);
        let mut sum = 0;
        for end in &mut ends {
            sum += *end;
            *end = sum;
        }
        self.predecessors.resize(self.successors.len(), Block::invalid());
        for (successor, &source) in self.successors.iter().zip(&self.sources) {
            let next = &mut ends[successor.index() + 1];
            self.predecessors[*next as usize] = source;
            *next += 1;
        }
        self.predecessor_ends = ends;
    }

    #[inline]
    fn part(&self, block: Block, field: impl Fn(&BlockEnd) -> u32) -> Range<usize> {
        field(&self.block_ends[block.index()]) as usize
            ..field(&self.block_ends[block.index() + 1]) as usize
    }

    #[inline]
    pub(crate) fn effect(&self, inst: Inst) -> &CallEffect {
        &self.effects[self.inst_ends[inst.index() + 1].effect as usize]
    }

    #[inline]
    pub(crate) fn exit(&self, inst: Inst) -> Exit {
        self.inst_ends[inst.index() + 1].exit
    }
}

impl<I> regalloc2::Function for Code<I> {
    fn num_insts(&self) -> usize {
        self.insts.len()
    }

    fn num_blocks(&self) -> usize {
        self.block_ends.len() - 1
    }

    fn entry_block(&self) -> Block {
        Block::new(0)
    }

    fn block_insns(&self, block: Block) -> InstRange {
        let at = |index: usize| Inst::new(self.block_insts[index] as usize);
        InstRange::new(at(block.index()), at(block.index() + 1))
    }

    fn block_succs(&self, block: Block) -> &[Block] {
        &self.successors[self.part(block, |end| end.successors)]
    }

    fn block_preds(&self, block: Block) -> &[Block] {
        let ends = &self.predecessor_ends;
        &self.predecessors[ends[block.index()] as usize..ends[block.index() + 1] as usize]
    }

    fn block_params(&self, block: Block) -> &[VReg] {
        &self.parameters[self.part(block, |end| end.parameters)]
    }

    fn is_ret(&self, inst: Inst) -> bool {
        self.exit(inst) == Exit::Leave
    }

    fn is_branch(&self, inst: Inst) -> bool {
        matches!(self.exit(inst), Exit::Jump | Exit::Branch)
    }

    fn branch_blockparams(&self, block: Block, _: Inst, _: usize) -> &[VReg] {
        &self.arguments[self.part(block, |end| end.arguments)]
    }

    fn inst_operands(&self, inst: Inst) -> &[Operand] {
        let at = |index: usize| self.inst_ends[index].operands as usize;
        &self.operands[at(inst.index())..at(inst.index() + 1)]
    }

    fn inst_clobbers(&self, inst: Inst) -> PRegSet {
        self.effect(inst).clobbers
    }

    fn num_vregs(&self) -> usize {
        self.registers
    }

    fn spillslot_size(&self, _: RegClass) -> usize {
        1
    }
}
