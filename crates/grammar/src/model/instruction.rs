//! Machine instructions, and how rules use them.

use super::declarations::Kind;
use super::ids::{ClassId, InstructionId};

/// One instruction of a rule.
#[derive(Clone, Debug)]
pub struct Emit {
    /// The instruction.
    pub instruction: InstructionId,
    /// One for each operand. For a result it is a new name, or `_`.
    pub arguments: Vec<Expr>,
}

/// An expression in an action or an encoding.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expr {
    /// A number that fits in 64 bits, signed or unsigned.
    Integer(i128),
    /// An operand, or the result of an earlier instruction.
    Name(String, Kind),
    /// A constant of the target's Rust code. A type's name is capitalised to make one.
    Constant(String),
    /// A function or constructor of the target's Rust code.
    Call(String, Vec<Expr>),
}

/// A machine instruction.
#[derive(Clone, Debug)]
pub struct Instruction {
    /// Its operands.
    pub operands: Vec<Operand>,
    /// What it does to the condition flags.
    pub flags: Flags,
    /// The features that it needs, as bits.
    pub needs: u64,
    /// Its assembly text. Without one it is a sequence, whose encoder puts other instructions.
    pub asm: Option<Vec<Piece>>,
    /// A call that writes its bytes.
    pub encode: Expr,
    /// Earlier instructions that replace it when two operands, by position, get one register.
    pub instead: Vec<([usize; 2], Emit)>,
}

/// An instruction's effect on the condition flags.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
pub enum Flags {
    /// None.
    #[default]
    Keeps,
    /// It reads them.
    Reads,
    /// It overwrites some.
    Writes,
    /// It reads them and then overwrites some.
    Updates,
}

/// An operand of an instruction.
#[derive(Clone, Debug)]
pub struct Operand {
    /// Its name in `asm` and `encode`.
    pub name: String,
    /// What it is.
    pub form: Form,
}

/// What an operand is, as the register allocator sees it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    /// One register.
    Register(ClassId, Role, Place),
    /// A value of the Rust type with this name: a number, or something like an address.
    Field(String),
}

/// When an instruction touches a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// Read before any result is written.
    Use,
    /// Read to the end, so it shares a register with no result.
    LateUse,
    /// Written after the reads.
    Def,
    /// Written from the start, so it shares a register with no input.
    EarlyDef,
}

/// Which register an operand may get.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    /// Any of its class.
    Any,
    /// That of the input at this position.
    Reuse(usize),
    /// The one with this number.
    Fixed(u8),
}

/// Part of an instruction's assembly text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    /// Itself.
    Text(String),
    /// The operand at a position, with the constant that says how to print it.
    Operand(usize, Option<String>),
}

impl Form {
    /// Whether the instruction writes this operand.
    pub fn is_result(&self) -> bool {
        matches!(self, Self::Register(_, Role::Def | Role::EarlyDef, _))
    }
}
