//! What branches and conditional instructions test: the flags, a register, or one bit of it.

use crate::generated::machine::Gpr;
use crate::operands::Size;
use bursar_backend::isa::{Assigned, Code, Field, Plain, VReg};
use std::ops::Not;

/// A test of the flags, numbered as instructions encode it. The low bit negates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cond {
    EQ,
    NE,
    HS,
    LO,
    MI,
    PL,
    VS,
    VC,
    HI,
    LS,
    GE,
    LT,
    GT,
    LE,
}

impl Cond {
    pub const ALL: [Self; 14] = {
        use Cond::*;
        [EQ, NE, HS, LO, MI, PL, VS, VC, HI, LS, GE, LT, GT, LE]
    };
}

impl Plain for Cond {}

impl Not for Cond {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self::ALL[self as usize ^ 1]
    }
}

#[inline]
pub fn same(condition: Cond) -> Cond {
    condition
}

#[inline]
pub fn negated<C: Not<Output = C>>(condition: C) -> C {
    !condition
}

/// The test for the constant of an `icmp` node, after comparing its operands in order.
#[inline]
pub fn condition(code: i64) -> Cond {
    use Cond::*;
    [EQ, NE, LT, GE, GT, LE, LO, HS, HI, LS][code as usize]
}

/// The same, after comparing them the other way round.
#[inline]
pub fn mirrored(code: i64) -> Cond {
    use Cond::*;
    [EQ, NE, GT, LE, LT, GE, HI, LS, LO, HS][code as usize]
}

/// A value of the four flags, with N as the highest bit.
#[derive(Clone, Copy, Debug)]
pub struct Nzcv(pub u8);

impl Plain for Nzcv {}

/// Flags of which a condition holds.
#[inline]
pub fn passing(condition: Cond) -> Nzcv {
    use Cond::*;
    Nzcv(match condition {
        MI | LT => 0b1000,
        EQ | LE => 0b0100,
        HS | HI => 0b0010,
        VS => 0b0001,
        NE | LO | PL | VC | LS | GE | GT => 0,
    })
}

#[inline]
pub fn failing(condition: Cond) -> Nzcv {
    passing(!condition)
}

/// The bits of a register that a branch looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Low(Size),
    Bit(u8),
}

/// Whether part of a register is zero, or whether it is not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Test<R = VReg> {
    pub register: R,
    pub part: Part,
    pub zero: bool,
}

impl<R> Not for Test<R> {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self { zero: !self.zero, ..self }
    }
}

impl Field for Test {
    type Stored = Test<()>;
    type Placed = Test<Gpr>;

    #[inline]
    fn store<I>(self, code: &mut Code<I>) -> Test<()> {
        code.use_integer(self.register);
        Test { register: (), part: self.part, zero: self.zero }
    }

    #[inline]
    fn place(stored: Test<()>, assigned: &mut Assigned<'_>) -> Test<Gpr> {
        Test { register: assigned.register(), part: stored.part, zero: stored.zero }
    }
}

#[inline]
pub fn is_zero<R>(size: Size, register: R) -> Test<R> {
    Test { register, part: Part::Low(size), zero: true }
}

/// For an `icmp` of equality with zero.
#[inline]
pub fn zero_test(code: i64, size: Size, register: VReg) -> Test {
    Test { register, part: Part::Low(size), zero: condition(code) == Cond::EQ }
}

/// For an `icmp` that one bit decides: it compares that bit with 0, or a signed value with 0 or -1.
#[inline]
pub fn bit_test(code: i64, register: VReg, bit: u8) -> Test {
    let zero = matches!(condition(code), Cond::EQ | Cond::GE | Cond::GT);
    Test { register, part: Part::Bit(bit), zero }
}

/// What a conditional branch tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Flags(Cond),
    Register(Test<Gpr>),
}

impl Not for Condition {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        match self {
            Self::Flags(condition) => Self::Flags(!condition),
            Self::Register(test) => Self::Register(!test),
        }
    }
}

impl From<Cond> for Condition {
    #[inline]
    fn from(condition: Cond) -> Self {
        Self::Flags(condition)
    }
}

impl From<Test<Gpr>> for Condition {
    #[inline]
    fn from(test: Test<Gpr>) -> Self {
        Self::Register(test)
    }
}
