//! The operands that are not one register, and the functions that the grammar makes them with.

use crate::generated::machine::Gpr;
use bursar_backend::isa::{
    Assigned, Base, Code, Field, JumpTable, Plain, Symbol, TrapCode, VReg, trap_code,
};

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

/// A test of the flags, numbered as opcodes encode it. The low bit negates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cond {
    O,
    NO,
    B,
    AE,
    E,
    NE,
    BE,
    A,
    S,
    NS,
    P,
    NP,
    L,
    GE,
    LE,
    G,
}

impl Cond {
    pub const ALL: [Self; 16] = {
        use Cond::*;
        [O, NO, B, AE, E, NE, BE, A, S, NS, P, NP, L, GE, LE, G]
    };

    pub fn suffix(self) -> &'static str {
        ["o", "no", "b", "ae", "e", "ne", "be", "a", "s", "ns", "p", "np", "l", "ge", "le", "g"]
            [self as usize]
    }
}

impl Plain for Cond {}

impl std::ops::Not for Cond {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self::ALL[self as usize ^ 1]
    }
}

#[inline]
pub fn negated(condition: Cond) -> Cond {
    !condition
}

/// The test for the constant of an `icmp` node, after comparing its operands in order.
#[inline]
pub fn condition(code: i64) -> Cond {
    use Cond::*;
    [E, NE, L, GE, G, LE, B, AE, A, BE][code as usize]
}

/// The same, after comparing them the other way round.
#[inline]
pub fn mirrored(code: i64) -> Cond {
    use Cond::*;
    [E, NE, G, LE, L, GE, A, BE, B, AE][code as usize]
}

/// What an address starts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Origin<R> {
    Base(Base<R>),
    Symbol(Symbol),
    /// The symbol's entry in the global offset table.
    Got(Symbol),
}

/// A register shifted left by 0 to 3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Index<R = VReg> {
    pub register: R,
    pub shift: u8,
}

/// An addressing mode. The grammar gives a symbol no index, and keeps displacements from overflowing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address<R = VReg> {
    origin: Origin<R>,
    index: Option<Index<R>>,
    displacement: i32,
    trap: Option<TrapCode>,
}

/// An address once the frame and the registers are known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Memory {
    pub mode: Mode,
    /// For the record of the instruction that accesses it.
    pub trap: Option<TrapCode>,
}

impl From<Mode> for Memory {
    #[inline]
    fn from(mode: Mode) -> Self {
        Self { mode, trap: None }
    }
}

/// An addressing mode over real registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// The index is never `rsp`.
    Based {
        base: Gpr,
        index: Option<Index<Gpr>>,
        displacement: i32,
    },
    Symbol(Symbol, i32),
    Got(Symbol),
}

impl<R: Copy> Address<R> {
    #[inline]
    fn new(origin: Origin<R>) -> Self {
        Self { origin, index: None, displacement: 0, trap: None }
    }
}

impl Field for Address {
    type Stored = Address<()>;
    type Placed = Memory;

    #[inline(always)]
    fn store<I>(self, code: &mut Code<I>) -> Address<()> {
        let origin = match self.origin {
            Origin::Base(base) => Origin::Base(base.store(code)),
            Origin::Symbol(symbol) => Origin::Symbol(symbol),
            Origin::Got(symbol) => Origin::Got(symbol),
        };
        let index = self.index.map(|Index { register, shift }| {
            code.use_integer(register);
            Index { register: (), shift }
        });
        Address { origin, index, displacement: self.displacement, trap: self.trap }
    }

    #[inline]
    fn place(stored: Address<()>, assigned: &mut Assigned<'_>) -> Memory {
        let memory = |mode| Memory { mode, trap: stored.trap };
        let (base, offset) = match stored.origin {
            Origin::Base(base) => base.place(assigned, Gpr::RSP),
            Origin::Symbol(symbol) => return memory(Mode::Symbol(symbol, stored.displacement)),
            Origin::Got(symbol) => return memory(Mode::Got(symbol)),
        };
        let index =
            stored.index.map(|Index { shift, .. }| Index { register: assigned.register(), shift });
        memory(Mode::Based { base, index, displacement: stored.displacement + offset })
    }
}

#[inline]
pub fn based(register: VReg) -> Address {
    Address::new(Origin::Base(Base::Register(register)))
}

#[inline]
pub fn slot(index: i64) -> Address {
    Address::new(Origin::Base(Base::Slot(index as u32)))
}

#[inline]
pub fn symbol(value: i64) -> Symbol {
    Symbol::new(value)
}

#[inline]
pub fn symbolic(value: i64) -> Address {
    Address::new(Origin::Symbol(symbol(value)))
}

#[inline]
pub fn got(value: i64) -> Address {
    Address::new(Origin::Got(symbol(value)))
}

#[inline]
pub fn displaced(address: Address, by: i64) -> Address {
    Address { displacement: address.displacement + by as i32, ..address }
}

#[inline]
pub fn indexed(address: Address, index: Index) -> Address {
    Address { index: Some(index), ..address }
}

#[inline]
pub fn scaled(register: VReg, shift: i64) -> Index {
    Index { register, shift: shift as u8 }
}

#[inline]
pub fn at(base: Gpr, displacement: i32) -> Memory {
    Mode::Based { base, index: None, displacement }.into()
}

#[inline]
pub fn sum(base: Gpr, other: Gpr) -> Memory {
    Mode::Based { base, index: Some(Index { register: other, shift: 0 }), displacement: 0 }.into()
}

/// The immediate that gives a 32-bit operation these bits.
#[inline]
pub fn low_half(value: i64) -> i32 {
    value as i32
}

#[inline]
pub fn masked(count: i64, mask: u8) -> u8 {
    count as u8 & mask
}

/// The count of a rotation the other way that does the same.
#[inline]
pub fn reversed(count: i64, mask: u8) -> u8 {
    masked(count.wrapping_neg(), mask)
}

pub fn incoming() -> Address {
    Address::new(Origin::Base(Base::Incoming))
}

pub fn stack_pointer() -> Address {
    Address::new(Origin::Base(Base::Outgoing))
}

#[inline]
pub fn trapping(address: Address, code: i64) -> Address {
    Address { trap: trap_code(code), ..address }
}

pub const BY_ZERO: TrapCode = TrapCode::INTEGER_DIVISION_BY_ZERO;
pub const OVERFLOW: TrapCode = TrapCode::INTEGER_OVERFLOW;

/// The constant of a trap's node.
pub fn code(value: i64) -> TrapCode {
    trap_code(value).expect("clif.ron gives a trap a code that is not 0")
}

pub fn jump_table(value: i64) -> JumpTable {
    JumpTable::new(value)
}
