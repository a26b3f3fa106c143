//! Addressing modes.
//!
//! A displacement is known only once the frame is, so an address takes any. [`Memory::reach`] then
//! splits one that an access cannot hold, and both the encoder and the printer go by it.

use crate::generated::machine::Gpr;
use crate::immediates::{Imm12, upper12};
use crate::operands::{Modified, Size, plain};
use bursar_backend::isa::{Assigned, Base, Code, Field, Plain, TrapCode, VReg, trap_code};

/// What is added to a base. An index is shifted by 0, or by the logarithm of the access's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offset<R> {
    Constant(i32),
    Index(Modified<R>),
}

/// An addressing mode. Only a register has an index, and the grammar keeps displacements from
/// overflowing.
#[derive(Clone, Copy, Debug)]
pub struct Address<R = VReg> {
    base: Base<R>,
    offset: Offset<R>,
    trap: Option<TrapCode>,
}

pub const INCOMING: Address = Address::new(Base::Incoming);
pub const OUTGOING: Address = Address::new(Base::Outgoing);

impl Address {
    #[inline]
    const fn new(base: Base<VReg>) -> Self {
        Self { base, offset: Offset::Constant(0), trap: None }
    }
}

#[inline]
pub fn based(register: VReg) -> Address {
    Address::new(Base::Register(register))
}

#[inline]
pub fn slot(index: i64) -> Address {
    Address::new(Base::Slot(index as u32))
}

#[inline]
pub fn displaced(address: Address, by: i64) -> Address {
    let Offset::Constant(so_far) = address.offset else {
        unreachable!("the grammar displaces no indexed address")
    };
    Address { offset: Offset::Constant(so_far + by as i32), ..address }
}

#[inline]
pub fn indexed(base: VReg, index: Modified) -> Address {
    Address { offset: Offset::Index(index), ..based(base) }
}

#[inline]
pub fn trapping(address: Address, code: i64) -> Address {
    Address { trap: trap_code(code), ..address }
}

impl Field for Address {
    type Stored = Address<()>;
    type Placed = Memory;

    #[inline(always)]
    fn store<I>(self, code: &mut Code<I>) -> Address<()> {
        let base = self.base.store(code);
        let offset = match self.offset {
            Offset::Constant(offset) => Offset::Constant(offset),
            Offset::Index(index) => Offset::Index(index.store(code)),
        };
        Address { base, offset, trap: self.trap }
    }

    #[inline]
    fn place(stored: Address<()>, assigned: &mut Assigned<'_>) -> Memory {
        let (base, start) = stored.base.place(assigned, Gpr::SP);
        let offset = match stored.offset {
            Offset::Constant(offset) => Offset::Constant(start + offset),
            Offset::Index(index) => Offset::Index(Modified::place(index, assigned)),
        };
        Memory { base, offset, trap: stored.trap }
    }
}

/// An address once the frame and the registers are known.
#[derive(Clone, Copy, Debug)]
pub struct Memory {
    pub base: Gpr,
    pub offset: Offset<Gpr>,
    pub trap: Option<TrapCode>,
}

/// What goes into x16 before an access whose displacement does not fit.
#[derive(Clone, Copy, Debug)]
pub enum Detour {
    /// The base plus this.
    Nearer(Imm12),
    /// The displacement.
    Index(i32),
}

#[inline]
pub fn at(base: Gpr, offset: i32) -> Memory {
    Memory { base, offset: Offset::Constant(offset), trap: None }
}

/// The field of an access that holds a displacement as a multiple of its size, if one does.
#[inline]
pub fn in_units(offset: i32, size: Size) -> Option<u32> {
    let units = (offset as u32).rotate_right(size.log());
    (units <= 0xfff).then_some(units)
}

impl Memory {
    /// The same place in a mode that an access of this size can encode.
    #[inline]
    pub fn reach(self, size: Size) -> (Option<Detour>, Self) {
        let Offset::Constant(offset) = self.offset else { return (None, self) };
        let fits = |offset| in_units(offset, size).is_some() || (-256..256).contains(&offset);
        if fits(offset) {
            (None, self)
        } else if (0..1 << 24).contains(&offset) && fits(offset & 0xfff) {
            let nearer = Self { base: Gpr::X16, offset: Offset::Constant(offset & 0xfff), ..self };
            (Some(Detour::Nearer(upper12(offset.into()))), nearer)
        } else {
            (Some(Detour::Index(offset)), Self { offset: Offset::Index(plain(Gpr::X16)), ..self })
        }
    }
}

/// The address of an atomic access.
#[derive(Clone, Copy, Debug)]
pub struct Pointer<R = VReg> {
    pub register: R,
    pub trap: Option<TrapCode>,
}

#[inline]
pub fn pointer<R>(register: R, code: i64) -> Pointer<R> {
    Pointer { register, trap: trap_code(code) }
}

impl Field for Pointer {
    type Stored = Option<TrapCode>;
    type Placed = Pointer<Gpr>;

    fn store<I>(self, code: &mut Code<I>) -> Option<TrapCode> {
        code.use_integer(self.register);
        self.trap
    }

    fn place(trap: Option<TrapCode>, assigned: &mut Assigned<'_>) -> Pointer<Gpr> {
        Pointer { register: assigned.register(), trap }
    }
}

/// Whether an access of a pair adds its offset to the base register for good, and when. Numbered
/// as encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WriteBack {
    After = 1,
    Never = 2,
    Before = 3,
}

/// The address of two 8-byte registers. The offset is a multiple of 8 from -512 to 504.
#[derive(Clone, Copy, Debug)]
pub struct PairAddress {
    pub base: Gpr,
    pub offset: i32,
    pub write_back: WriteBack,
}

impl Plain for PairAddress {}
