//! From allocated instructions to bytes and, on request, assembly text.
//!
//! Text is written beside the bytes by the same calls, so the two cannot drift apart. Blocks come in
//! the order of [`layout`], and after them the traps that branches lead to.

mod buffer;
mod frame;
mod layout;
mod operands;
mod text;

pub use buffer::{Label, LabelUse};
pub use frame::Frame;
pub use operands::{Assigned, Base};

use crate::code::{Code, JumpTable};
use crate::error::ErrorKind;
use crate::isa::{Isa, Reloc, Settings, TrapCode, Unwind};
use crate::output::{CompiledFunction, Relocation, Trap};
use crate::symbol::{Symbol, function_name};
use buffer::{Buffer, Mark};
use cranelift_codegen::ir::{Function, Inst, entities::AnyEntity};
use layout::Layout;
use regalloc2::{Block, Edit, Function as _, Output, ProgPoint};

/// Every target's longest branch reaches this far.
const CODE_BYTES: usize = 1 << 27;
/// An epilogue this long is written once, and later returns jump to it.
const SHARED_EPILOGUE: usize = 20;

/// Where a target's encoders write.
pub struct Emitter<I: Isa> {
    settings: Settings,
    buffer: Buffer<I>,
    frame: Frame,
    relocations: Vec<(Mark, Reloc, Symbol, i64)>,
    traps: Vec<(Mark, TrapCode)>,
    unwind: Vec<(Mark, Unwind)>,
    locations: Vec<(Mark, Inst)>,
    /// Of the stack arguments of the call being written.
    call_bytes: u32,
    text: Option<String>,
    label_prefix: String,
    /// A block's label has its number.
    layout: Layout,
    /// With the instruction that each is blamed on.
    pending_traps: Vec<(Label, TrapCode, Option<Inst>)>,
    epilogue: Option<Label>,
    jump_tables: Vec<Label>,
    /// The current block's first two successors, and the block that follows it.
    successors: [Label; 2],
    next: Option<Label>,
}

impl<I: Isa> Emitter<I> {
    /// An emitter that is at the start of a function without a frame.
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            traps: Vec::new(),
            unwind: Vec::new(),
            locations: Vec::new(),
            call_bytes: 0,
            buffer: Buffer::new(),
            frame: Frame::default(),
            relocations: Vec::new(),
            text: settings.assembly.then(String::new),
            label_prefix: String::new(),
            layout: Layout::default(),
            pending_traps: Vec::new(),
            epilogue: None,
            jump_tables: Vec::new(),
            successors: [Label(0); 2],
            next: None,
        }
    }

    pub(crate) fn emit(
        &mut self,
        function: &Function,
        code: &Code<I::Inst>,
        allocation: &Output,
    ) -> Result<CompiledFunction, ErrorKind> {
        self.frame.lay_out::<I>(function, code, allocation, &self.settings)?;
        self.buffer.reset(code.num_blocks());
        self.layout.compute(code, allocation);
        self.jump_tables.clear();
        self.jump_tables.extend(code.jump_tables.iter().map(|&to| Label(self.layout.landing(to))));
        self.epilogue = None;
        if self.prints() {
            self.label_prefix = format!(".L{}.", function_name(function));
        }

        I::prologue(self);
        // Operands read the slots while encoders write here.
        let slots = std::mem::take(&mut self.frame.slots);
        for position in 0..self.layout.order.len() {
            self.next = self.layout.order.get(position + 1).map(|next| Label(next.raw_u32()));
            self.block(self.layout.order[position], code, allocation, &slots);
        }
        self.frame.slots = slots;
        for position in 0..self.pending_traps.len() {
            let (label, code, blamed) = self.pending_traps[position];
            self.bind(label);
            blamed.into_iter().for_each(|root| self.locate(root));
            I::trap(code, self);
        }
        self.pending_traps.clear();

        let mut compiled = self.finish_code(function);
        if self.settings.blocks {
            self.list_blocks(code, &mut compiled);
        }
        if compiled.code.len() > CODE_BYTES {
            return Err(ErrorKind::unsupported(
                AnyEntity::Function,
                format!("code past the limit of {CODE_BYTES} bytes"),
            ));
        }
        Ok(compiled)
    }

    fn block(&mut self, block: Block, code: &Code<I::Inst>, allocation: &Output, slots: &[u32]) {
        for (label, &successor) in self.successors.iter_mut().zip(code.block_succs(block)) {
            *label = Label(self.layout.landing(successor));
        }
        self.bind(Label(block.raw_u32()));
        let (insts, incoming) = (code.block_insns(block), self.frame.incoming);
        let mut edits = &allocation.edits[self.layout.edits(block)];
        let earlier = code.locations.partition_point(|&(first, _)| first < insts.first().index());
        let mut locations = code.locations[earlier..].iter().peekable();
        for inst in insts.iter() {
            let started =
                std::iter::from_fn(|| locations.next_if(|(first, _)| *first <= inst.index()));
            if let Some(&(_, root)) = started.last() {
                self.locate(root);
            }
            while let [(at, Edit::Move { from, to }), later @ ..] = edits
                && *at <= ProgPoint::before(inst)
            {
                I::copy(*from, *to, self);
                edits = later;
            }
            let (allocations, call) = (allocation.inst_allocs(inst).iter(), code.effect(inst));
            self.call_bytes = call.stack_bytes;
            let mut assigned = Assigned { allocations, slots, incoming };
            I::place(code.insts[inst.index()], &mut assigned, self);
            if call.pops {
                I::undo_pop(call.stack_bytes, self);
            }
        }
    }

    /// A block without bytes is part of the one that it falls into.
    fn list_blocks(&self, code: &Code<I::Inst>, compiled: &mut CompiledFunction) {
        let start =
            |block: u32| if block == 0 { 0 } else { self.buffer.position(Label(block)) as u32 };
        let starts: Vec<_> = self.layout.order.iter().map(|block| start(block.raw_u32())).collect();
        for (position, &block) in self.layout.order.iter().enumerate() {
            let from = starts[position];
            if starts.get(position + 1) != Some(&from) {
                compiled.blocks.push(from);
                let landings = code.block_succs(block).iter().map(|&to| self.layout.landing(to));
                compiled.edges.extend(landings.map(|to| (from, start(to))));
            }
        }
        compiled.edges.sort_unstable();
        compiled.edges.dedup();
    }

    fn locate(&mut self, root: Inst) {
        self.locations.push((self.buffer.mark(), root));
        self.note_location(root);
    }

    /// Ends the function. `function` gives the names of symbols.
    pub fn finish(&mut self, function: &Function) -> CompiledFunction {
        let compiled = self.finish_code(function);
        self.buffer.reset(0);
        compiled
    }

    /// [`Emitter::finish`], after which the places of labels can still be read.
    fn finish_code(&mut self, function: &Function) -> CompiledFunction {
        let code = self.buffer.finish();
        let relocations =
            self.relocations.drain(..).map(|(mark, kind, symbol, addend)| Relocation {
                offset: self.buffer.offset(mark),
                kind,
                target: symbol.resolve(function),
                addend,
            });
        let relocations = relocations.collect();
        let buffer = &self.buffer;
        let traps = self
            .traps
            .drain(..)
            .map(|(mark, code)| Trap { offset: buffer.offset(mark), code })
            .collect();
        let unwind =
            self.unwind.drain(..).map(|(mark, step)| (buffer.offset(mark), step)).collect();
        let locations =
            self.locations.drain(..).map(|(mark, root)| (buffer.offset(mark), root)).collect();
        let assembly = self.finish_text(function);
        CompiledFunction {
            code,
            alignment: I::ALIGNMENT.max(1 << self.settings.alignment_log2),
            relocations,
            traps,
            unwind,
            locations,
            blocks: Vec::new(),
            edges: Vec::new(),
            assembly,
        }
    }

    /// The current function's frame.
    #[inline]
    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    /// How the function is being compiled.
    #[inline]
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The bytes of stack arguments of the call being written. They start at the stack pointer; a
    /// tail call moves them to end where this function's own end.
    pub fn call_bytes(&self) -> u32 {
        self.call_bytes
    }

    /// Records that the instruction which starts here can trap.
    #[inline]
    pub fn trap(&mut self, code: TrapCode) {
        self.traps.push((self.buffer.mark(), code));
    }

    /// Records a step of unwinding that holds from here on.
    #[inline]
    pub fn unwind(&mut self, step: Unwind) {
        if self.settings.unwind {
            self.unwind.push((self.buffer.mark(), step));
            self.note_unwind(step);
        }
    }

    /// Appends a byte.
    #[inline]
    pub fn byte(&mut self, byte: u8) {
        self.buffer.bytes.push(byte);
    }

    /// Appends bytes.
    #[inline]
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.buffer.bytes.extend_from_slice(bytes);
    }

    /// Makes the next bytes refer to a symbol.
    #[inline]
    pub fn relocate(&mut self, kind: Reloc, symbol: Symbol, addend: i64) {
        self.relocations.push((self.buffer.mark(), kind, symbol, addend));
    }

    /// A label that is bound later.
    pub fn new_label(&mut self) -> Label {
        self.buffer.new_label()
    }

    /// Puts a label here.
    #[inline]
    pub fn bind(&mut self, label: Label) {
        self.buffer.bind(label);
        if let Some(text) = &self.text {
            self.note_label(text.len(), label);
        }
    }

    /// Appends a 32-bit field that refers to a label.
    pub fn label_field(&mut self, label: Label, kind: LabelUse) {
        self.buffer.field(label, kind);
    }

    /// Appends a branch, which is unconditional without a condition.
    #[inline]
    pub fn branch(&mut self, condition: Option<I::Condition>, target: Label) {
        self.buffer.branch(condition, target);
        if self.prints() {
            self.note_branch(self.buffer.branches() - 1);
        }
    }

    /// Ends the block by going to its only successor.
    #[inline]
    pub fn jump(&mut self) {
        self.go_to(self.successors[0]);
    }

    /// Ends the block by going to its first successor if the condition holds, else to its second.
    #[inline]
    pub fn fork(&mut self, condition: I::Condition) {
        let [yes, no] = self.successors;
        let (condition, taken, other) =
            if self.next == Some(yes) { (!condition, no, yes) } else { (condition, yes, no) };
        if taken != other {
            self.branch(Some(condition), taken);
        }
        self.go_to(other);
    }

    /// Part of a block's last instruction, before its [`Emitter::fork`]: if the condition holds, that
    /// fork's outcome is already known.
    pub fn decide(&mut self, condition: I::Condition, outcome: bool) {
        self.branch(Some(condition), self.successors[usize::from(!outcome)]);
    }

    /// Branches to a trap that is out of the way, after the last block. It unwinds as the body
    /// does, so this is not for a prologue.
    pub fn trap_if(&mut self, condition: I::Condition, code: TrapCode) {
        let label = self.new_label();
        self.branch(Some(condition), label);
        self.pending_traps.push((label, code, self.locations.last().map(|&(_, root)| root)));
    }

    /// Ends the block by returning. `write` must always write the same epilogue.
    pub fn leave(&mut self, write: impl FnOnce(&mut Self)) {
        if let Some(epilogue) = self.epilogue {
            return self.branch(None, epilogue);
        }
        let (label, start) = (self.new_label(), self.buffer.bytes.len());
        let text = self.text.as_ref().map(String::len);
        self.buffer.bind(label);
        write(self);
        if self.buffer.bytes.len() - start >= SHARED_EPILOGUE {
            self.epilogue = Some(label);
            text.into_iter().for_each(|at| self.note_label(at, label));
        }
    }

    #[inline]
    fn go_to(&mut self, target: Label) {
        if self.next != Some(target) {
            self.branch(None, target);
        }
    }

    /// The default of a jump table, and how many other entries it has.
    pub fn jump_table(&self, table: JumpTable) -> (Label, u32) {
        (self.jump_tables[table.start as usize], table.len - 1)
    }

    /// One of those entries.
    pub fn jump_table_entry(&self, table: JumpTable, index: u32) -> Label {
        self.jump_tables[(table.start + 1 + index) as usize]
    }
}
