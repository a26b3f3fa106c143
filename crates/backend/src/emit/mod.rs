//! From allocated instructions to bytes and, on request, assembly text.
//!
//! Text is written beside the bytes by the same calls, so the two cannot drift apart. A block that
//! only jumps is left out and branches go straight to its target; so is a jump to the next block.

mod buffer;
mod frame;
mod text;

pub use buffer::{Label, LabelUse};
pub use frame::{Frame, StackLimit};

use crate::code::{Code, Exit, JumpTable};
use crate::isa::{Isa, Register, Reloc, Settings, TrapCode, Unwind};
use crate::symbol::{Symbol, function_name};
use crate::{CompiledFunction, ErrorKind, Relocation, Trap};
use buffer::{Buffer, Mark};
use cranelift_codegen::ir::{Function, Inst, entities::AnyEntity};
use regalloc2::{Allocation, Block, Edit, Function as _, Output, ProgPoint};

/// Every target's longest branch reaches this far.
const CODE_BYTES: usize = 1 << 27;

/// The registers that one instruction was given, in the order of its operands.
pub struct Assigned<'a> {
    allocations: std::slice::Iter<'a, Allocation>,
    /// The frame, for operands in it.
    pub frame: &'a Frame,
}

impl Assigned<'_> {
    /// The next register.
    #[inline]
    pub fn register<R: Register>(&mut self) -> R {
        let register = self.allocations.next().and_then(|allocation| allocation.as_reg());
        R::new(register.expect("each register operand is given a register").hw_enc() as u8)
    }
}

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
    /// By block: the block that a branch to it goes to. Its label has the same number.
    landing: Vec<Block>,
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
            landing: Vec::new(),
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
        self.find_landings(code, allocation);
        self.jump_tables.clear();
        self.jump_tables.extend(
            code.jump_tables.iter().map(|block| Label(self.landing[block.index()].raw_u32())),
        );
        if self.prints() {
            self.label_prefix = format!(".L{}.", function_name(function));
        }

        I::prologue(self);
        // Operands read the frame while encoders write here, and the epilogue reads it too.
        let frame = self.frame.clone();
        let mut edits = allocation.edits.iter().peekable();
        let mut locations = code.locations.iter().peekable();
        let mut current = Some(0);
        while let Some(number) = current {
            let block = Block::new(number);
            current =
                (number + 1..code.num_blocks()).find(|&later| self.landing[later].index() == later);
            self.next = current.map(|next| Label(next as u32));
            for (label, successor) in self.successors.iter_mut().zip(code.block_succs(block)) {
                *label = Label(self.landing[successor.index()].raw_u32());
            }
            self.bind(Label(block.raw_u32()));
            for inst in code.block_insns(block).iter() {
                let started =
                    std::iter::from_fn(|| locations.next_if(|(first, _)| *first <= inst.index()));
                if let Some(&(_, root)) = started.last() {
                    self.locations.push((self.buffer.mark(), root));
                    self.note_location(root);
                }
                while let Some(&(_, Edit::Move { from, to })) =
                    edits.next_if(|(at, _)| *at <= ProgPoint::before(inst))
                {
                    I::copy(from, to, self);
                }
                let (allocations, call) = (allocation.inst_allocs(inst).iter(), code.effect(inst));
                self.call_bytes = call.stack_bytes;
                if call.pops {
                    // The callee's frame address is above the arguments, so this one's is nearer.
                    self.unwind(Unwind::FrameAddress(
                        frame.incoming + frame.popped - call.stack_bytes,
                    ));
                }
                I::place(
                    code.insts[inst.index()],
                    &mut Assigned { allocations, frame: &frame },
                    self,
                );
                if call.pops {
                    I::regrow(call.stack_bytes, self);
                    self.unwind(Unwind::FrameAddress(frame.incoming + frame.popped));
                }
            }
        }
        let compiled = self.finish(function);
        if compiled.code.len() > CODE_BYTES {
            return Err(ErrorKind::unsupported(
                AnyEntity::Function,
                format!("code past the limit of {CODE_BYTES} bytes"),
            ));
        }
        Ok(compiled)
    }

    fn find_landings(&mut self, code: &Code<I::Inst>, allocation: &Output) {
        self.landing.clear();
        let mut edits = allocation.edits.iter().map(|(at, _)| at.inst()).peekable();
        for block in (0..code.num_blocks()).map(Block::new) {
            let insts = code.block_insns(block);
            let mut edited = false;
            while edits.next_if(|&inst| inst <= insts.last()).is_some() {
                edited = true;
            }
            let only_jumps = insts.len() == 1 && !edited && code.exit(insts.last()) == Exit::Jump;
            self.landing.push(if only_jumps { code.block_succs(block)[0] } else { block });
        }
        // Follows each chain twice: once marking it, which finds a loop of jumps; once shortening it.
        let mut chain = Vec::new();
        for start in (0..code.num_blocks()).map(Block::new) {
            let mut block = start;
            while self.landing[block.index()] != block {
                chain.push(block);
                block = std::mem::replace(&mut self.landing[block.index()], block);
            }
            chain.drain(..).for_each(|passed| self.landing[passed.index()] = block);
        }
    }

    /// Ends the function. `function` gives the names of symbols.
    pub fn finish(&mut self, function: &Function) -> CompiledFunction {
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
        self.buffer.reset(0);
        CompiledFunction {
            code,
            alignment: I::ALIGNMENT,
            relocations,
            traps,
            unwind,
            locations,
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
        if self.prints() {
            let line = format!("{}:\n", self.label_text(label));
            self.text.get_or_insert_default().push_str(&line);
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

    #[inline]
    fn go_to(&mut self, target: Label) {
        if self.next != Some(target) {
            self.branch(None, target);
        }
    }

    /// The default of a jump table, and its other entries.
    pub fn jump_table(&self, table: JumpTable) -> (Label, Vec<Label>) {
        let labels = &self.jump_tables[table.start as usize..][..table.len as usize];
        (labels[0], labels[1..].to_vec())
    }
}
