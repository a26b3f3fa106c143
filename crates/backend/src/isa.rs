//! The contract between the back end and a target, and what generated code calls.
//!
//! A target's grammar includes `clif.ron` and covers its operators. The generator turns it into
//! [`Isa::Rules`] and [`Isa::place`]; the rest of [`Isa`] is the ABI and branches.
//!
//! The module that includes the generated code must have in scope `Emitter` (this one, for the
//! target), `Style` with its constants, and every type and function that the grammar names.

pub use crate::abi::{Abi, Location, Pairs, WideCas};
pub use crate::code::{Code, JumpTable, StackLimit};
pub use crate::emit::{Assigned, Base, Emitter, Frame, Label, LabelUse};
pub use crate::output::Unwind;
pub use crate::settings::Settings;
pub use crate::symbol::Symbol;
pub use bursar_runtime::{Features, Predicate, Tables};
pub use cranelift_codegen::binemit::Reloc;
pub use cranelift_codegen::ir::{LibCall, TrapCode};
pub use cranelift_codegen::isa::CallConv;
pub use regalloc2::{
    Allocation, MachineEnv, Operand, OperandConstraint, OperandKind, OperandPos, PReg, PRegSet,
    RegClass, VReg,
};

use bursar_runtime::graph::Rules;
use std::convert::Infallible;

/// The allocator's classes, for a grammar's register classes in order.
pub const CLASSES: [RegClass; 3] = [RegClass::Int, RegClass::Float, RegClass::Vector];

/// What an unwinder must know of a target. Registers have DWARF's numbers.
#[derive(Clone, Copy, Debug)]
pub struct Dwarf {
    /// The stack pointer.
    pub stack_pointer: u16,
    /// The frame pointer.
    pub frame_pointer: u16,
    /// The return address.
    pub return_address: u16,
    /// The bytes that a call pushes. If there are any, they are the return address.
    pub pushed: u8,
}

/// A target.
pub trait Isa: Sized + 'static {
    /// A selected instruction, less its registers.
    type Inst: Copy;
    /// The rules, which append instructions. A branch, call or return comes last in its tree.
    type Rules: Rules<Code<Self::Inst>, Error = Infallible> + Default;
    /// What a conditional branch tests.
    type Condition: Copy + std::ops::Not<Output = Self::Condition>;
    /// What `{operand:style}` in assembly text can say.
    type Style: Copy;

    /// Of a function's first byte.
    const ALIGNMENT: u32;
    /// Of the stack pointer at a call.
    const STACK_ALIGNMENT: u32;
    /// How many integer registers a function can use without saving them.
    const SCRATCH_REGISTERS: usize;
    /// The registers of the operator `wide_cas`.
    const WIDE_CAS: WideCas;
    /// How unwinders see it.
    const DWARF: Dwarf;

    /// The tables of the target's grammar.
    fn tables() -> &'static Tables;
    /// Whether a predicate holds of a node with this constant.
    fn holds(predicate: Predicate, value: i64) -> bool;
    /// Appends the jump that ends a block with one successor.
    fn jump(code: &mut Code<Self::Inst>);

    /// The registers that may be allocated.
    fn registers(settings: &Settings) -> MachineEnv;
    /// A calling convention, if the target has it.
    fn abi(convention: CallConv, settings: &Settings) -> Option<&'static Abi>;
    /// Completes a frame: see [`Frame`].
    fn size_frame(frame: &mut Frame);

    /// Writes the code that sets the frame up, with its stack check, probes and unwind steps. The
    /// entry block follows, and nothing branches to it.
    fn prologue(e: &mut Emitter<Self>);
    /// Writes one instruction.
    fn place(inst: Self::Inst, assigned: &mut Assigned<'_>, e: &mut Emitter<Self>);
    /// Writes a move for the allocator, of a whole register and leaving the flags alone. At most
    /// one side is a spill slot.
    fn copy(from: Allocation, to: Allocation, e: &mut Emitter<Self>);

    /// Lowers the stack pointer again after a callee has popped its arguments, changing no
    /// allocatable register.
    fn undo_pop(bytes: u32, e: &mut Emitter<Self>);

    /// Writes an instruction that traps, with its record.
    fn trap(code: TrapCode, e: &mut Emitter<Self>);

    /// The bytes of the shortest branch that goes `distance` from its own first byte. It must not
    /// shrink as the distance grows.
    fn branch_size(condition: Option<Self::Condition>, distance: i64) -> u8;
    /// Appends a branch of a size that [`Isa::branch_size`] gave, and that reaches.
    fn write_branch(
        condition: Option<Self::Condition>,
        size: u8,
        distance: i64,
        code: &mut Vec<u8>,
    );
    /// A branch of that size as assembly text, which may have several lines.
    fn print_branch(condition: Option<Self::Condition>, size: u8, label: &str) -> String;
}

/// The items of [`Isa`] that the generator has written, given the module that includes its code.
#[macro_export]
macro_rules! generated_items {
    ($generated:ident) => {
        type Inst = $generated::machine::Inst;
        type Rules = $generated::machine::Rules;

        #[inline]
        fn tables() -> &'static $crate::isa::Tables {
            &$generated::TABLES
        }

        #[inline(always)]
        fn jump(code: &mut $crate::isa::Code<Self::Inst>) {
            $generated::machine::select::jump(code);
        }

        #[inline]
        fn place(
            inst: Self::Inst,
            assigned: &mut $crate::isa::Assigned<'_>,
            e: &mut $crate::isa::Emitter<Self>,
        ) {
            $generated::machine::place(inst, assigned, e);
        }
    };
}

/// A real register of one class. The generator implements it.
pub trait Register: Copy {
    /// Its class.
    const CLASS: RegClass;
    /// The names of the class's registers.
    const NAMES: &[&str];
    /// The register with this number.
    fn new(number: u8) -> Self;
    /// Its number.
    fn number(self) -> u8;
}

/// An operand that is not one register, though it may hold some, as an address does.
pub trait Field {
    /// It without its registers, as an instruction keeps it.
    type Stored: Copy + std::fmt::Debug;
    /// It with real registers.
    type Placed: Copy;
    /// Adds its registers to the operands of the instruction being selected.
    fn store<I>(self, code: &mut Code<I>) -> Self::Stored;
    /// Takes them back, in the same order.
    fn place(stored: Self::Stored, assigned: &mut Assigned<'_>) -> Self::Placed;
}

/// A [`Field`] that holds no register.
pub trait Plain: Copy + std::fmt::Debug {}

impl<T: Plain> Field for T {
    type Stored = T;
    type Placed = T;

    #[inline]
    fn store<I>(self, _: &mut Code<I>) -> T {
        self
    }

    #[inline]
    fn place(stored: T, _: &mut Assigned<'_>) -> T {
        stored
    }
}

impl Plain for Symbol {}
impl Plain for TrapCode {}
impl Plain for JumpTable {}

/// Part of an instruction's assembly text.
#[derive(Clone, Copy, Debug)]
pub enum Piece<S> {
    /// Itself.
    Text(&'static str),
    /// The operand at a position.
    Operand(usize, Option<S>),
}

/// An operand in assembly text.
pub trait Print<I: Isa> {
    /// Its text.
    fn print(&self, style: Option<I::Style>, e: &Emitter<I>) -> String;
}

impl<I: Isa> Print<I> for Symbol {
    fn print(&self, _: Option<I::Style>, e: &Emitter<I>) -> String {
        e.symbol_text(*self)
    }
}

/// A trap's code is in its record, not in its instruction.
impl<I: Isa> Print<I> for TrapCode {
    fn print(&self, _: Option<I::Style>, _: &Emitter<I>) -> String {
        self.to_string()
    }
}

/// Only sequences take a table, and they print it themselves.
impl<I: Isa> Print<I> for JumpTable {
    fn print(&self, _: Option<I::Style>, _: &Emitter<I>) -> String {
        format!("{self:?}")
    }
}

macro_rules! integers {
    ($($ty:ty)*) => {$(
        impl Plain for $ty {}

        impl<I: Isa> Print<I> for $ty {
            fn print(&self, _: Option<I::Style>, _: &Emitter<I>) -> String {
                self.to_string()
            }
        }
    )*};
}

integers!(i8 i16 i32 i64 u8 u16 u32 u64);

/// The trap code that a node's constant stands for; 0 stands for none.
#[inline]
pub fn trap_code(value: i64) -> Option<TrapCode> {
    std::num::NonZeroU8::new(value as u8).map(TrapCode::from_raw)
}

/// The register that the constant of a `value` node stands for.
#[inline]
pub fn register(value: i64) -> VReg {
    VReg::from_bits(value as u32)
}
