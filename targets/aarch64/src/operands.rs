//! Operands that are a register and a little more, symbols and trap codes, and the functions that
//! the grammar makes them with.

use crate::generated::machine::Gpr;
use bursar_backend::isa::{
    Assigned, Code, Field, JumpTable, Plain, Symbol, TrapCode, VReg, trap_code,
};

pub const X0: Gpr = Gpr::X0;
pub const X2: Gpr = Gpr::X2;
pub const XZR: Gpr = Gpr::XZR;

pub const DIVISION_BY_ZERO: TrapCode = TrapCode::INTEGER_DIVISION_BY_ZERO;
pub const OVERFLOW: TrapCode = TrapCode::INTEGER_OVERFLOW;
pub const BAD_CONVERSION: TrapCode = TrapCode::BAD_CONVERSION_TO_INTEGER;

/// An operand size. The grammar's type names stand for these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    I8,
    I16,
    I32,
    I64,
    F32,
    F64,
}

impl Size {
    /// The logarithm of its bytes.
    #[inline]
    pub fn log(self) -> u32 {
        match self {
            Self::I8 => 0,
            Self::I16 => 1,
            Self::I32 | Self::F32 => 2,
            Self::I64 | Self::F64 => 3,
        }
    }

    #[inline]
    pub fn bits(self) -> u8 {
        8 << self.log()
    }
}

/// A register or, without one, the zero register.
#[derive(Clone, Copy, Debug)]
pub struct Source(Option<VReg>);

pub const ZERO: Source = Source(None);

#[inline]
pub fn source(register: VReg) -> Source {
    Source(Some(register))
}

impl Field for Source {
    /// Whether there is a register.
    type Stored = bool;
    type Placed = Gpr;

    #[inline]
    fn store<I>(self, code: &mut Code<I>) -> bool {
        self.0.map(|register| code.use_integer(register)).is_some()
    }

    #[inline]
    fn place(stored: bool, assigned: &mut Assigned<'_>) -> Gpr {
        if stored { assigned.register() } else { XZR }
    }
}

/// The shifts, and then the extensions, each in the order of their encodings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modifier {
    Lsl,
    Lsr,
    Asr,
    Ror,
    Uxtb,
    Uxth,
    Uxtw,
    Uxtx,
    Sxtb,
    Sxth,
    Sxtw,
    Sxtx,
}

impl Modifier {
    /// The field that encodes it, if it is an extension.
    #[inline]
    pub fn extension(self) -> Option<u32> {
        (self as u32).checked_sub(Self::Uxtb as u32)
    }
}

/// A register that is shifted, or else extended and then shifted left by at most 4.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Modified<R = VReg> {
    pub register: R,
    pub modifier: Modifier,
    pub amount: u8,
}

impl Field for Modified {
    type Stored = Modified<()>;
    type Placed = Modified<Gpr>;

    #[inline]
    fn store<I>(self, code: &mut Code<I>) -> Modified<()> {
        code.use_integer(self.register);
        shifted((), self.modifier, self.amount)
    }

    #[inline]
    fn place(stored: Modified<()>, assigned: &mut Assigned<'_>) -> Modified<Gpr> {
        shifted(assigned.register(), stored.modifier, stored.amount)
    }
}

#[inline]
pub fn shifted<R>(register: R, modifier: Modifier, amount: u8) -> Modified<R> {
    Modified { register, modifier, amount }
}

#[inline]
pub fn plain<R>(register: R) -> Modified<R> {
    shifted(register, Modifier::Lsl, 0)
}

#[inline]
pub fn extended<R>(register: R, modifier: Modifier) -> Modified<R> {
    shifted(register, modifier, 0)
}

/// An operand that has no shift yet, shifted left.
#[inline]
pub fn scaled(operand: Modified, amount: i64) -> Modified {
    Modified { amount: amount as u8, ..operand }
}

/// A symbol and an addend.
#[derive(Clone, Copy, Debug)]
pub struct Reference(pub Symbol, pub i32);

impl Plain for Reference {}

impl From<Symbol> for Reference {
    fn from(symbol: Symbol) -> Self {
        Self(symbol, 0)
    }
}

#[inline]
pub fn symbol(value: i64) -> Symbol {
    Symbol::new(value)
}

#[inline]
pub fn reference(value: i64, addend: i64) -> Reference {
    Reference(symbol(value), addend as i32)
}

pub fn jump_table(value: i64) -> JumpTable {
    JumpTable::new(value)
}

pub fn trap(value: i64) -> TrapCode {
    trap_code(value).expect("the range `trap_code` leaves out 0")
}
