//! The text of one function, and the client that the graph layer tells of blocks and copies.

use crate::ir::Function;
use bursar_runtime::Type;
use bursar_runtime::graph::{BlockStart, Client, Label, Move, Register};
use std::fmt;

/// Where the System V convention passes the first arguments. The rest are on the stack.
pub const ARGUMENTS: [&str; 6] = ["%rdi", "%rsi", "%rdx", "%rcx", "%r8", "%r9"];

/// A virtual register, which lives in the frame.
#[derive(Clone, Copy)]
pub struct Slot(pub Register);

impl From<Slot> for Register {
    fn from(slot: Slot) -> Self {
        slot.0
    }
}

impl fmt::Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "-{}(%rbp)", 8 * (self.0.index() + 1))
    }
}

pub struct Assembly<'f> {
    pub function: &'f Function,
    body: String,
    slots: u32,
    /// The block that follows the one being written.
    next: Label,
}

impl<'f> Assembly<'f> {
    pub fn new(function: &'f Function) -> Self {
        Self { function, body: String::new(), slots: 0, next: Label::new(0) }
    }

    pub fn new_slot(&mut self) -> Slot {
        self.slots += 1;
        Slot(Register::new(self.slots - 1))
    }

    pub fn label(&self, label: Label) -> String {
        format!(".L{}.{}", self.function.name, label.index())
    }

    /// Appends instructions, which `;` separates.
    pub fn put(&mut self, instructions: &str) {
        for instruction in instructions.split("; ") {
            self.body += &format!("    {instruction}\n");
        }
    }

    pub fn go_to(&mut self, target: Label) {
        if target != self.next {
            self.put(&format!("jmp {}", self.label(target)));
        }
    }

    /// Only now is the size of the frame known.
    pub fn finish(self) -> String {
        let (name, frame) = (&self.function.name, (8 * self.slots).next_multiple_of(16));
        let prologue = format!("    pushq %rbp\n    movq %rsp, %rbp\n    subq ${frame}, %rsp\n");
        format!("    .globl {name}\n{name}:\n{prologue}{}", self.body)
    }
}

impl Client for Assembly<'_> {
    fn new_register(&mut self, _: Type) -> Register {
        self.new_slot().0
    }

    fn start_block(&mut self, block: BlockStart<'_>) {
        self.next = block.label.next();
        if block.label != Label::new(0) {
            self.body += &format!("{}:\n", self.label(block.label));
            return;
        }
        for (position, &(register, _)) in block.parameters.iter().enumerate() {
            let slot = Slot(register);
            self.put(&match position.checked_sub(ARGUMENTS.len()) {
                None => format!("movq {}, {slot}", ARGUMENTS[position]),
                Some(above) => format!("movq {}(%rbp), %rax; movq %rax, {slot}", 16 + 8 * above),
            });
        }
    }

    fn jump(&mut self, copies: &[Move], target: Label) {
        for copy in copies {
            self.put(&format!("movq {}, %rax; movq %rax, {}", Slot(copy.from), Slot(copy.to)));
        }
        self.go_to(target);
    }
}
