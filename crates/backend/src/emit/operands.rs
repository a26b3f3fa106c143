//! What an instruction's operands become once the registers and the frame are known.

use crate::code::Code;
use crate::isa::Register;
use regalloc2::{Allocation, VReg};

/// The registers that one instruction was given, in the order of its operands.
pub struct Assigned<'a> {
    pub(super) allocations: std::slice::Iter<'a, Allocation>,
    /// The offsets of the function's stack slots, and of its stack arguments.
    pub(super) slots: &'a [u32],
    pub(super) incoming: u32,
}

impl Assigned<'_> {
    /// The next register.
    #[inline]
    pub fn register<R: Register>(&mut self) -> R {
        let register = self.allocations.next().and_then(|allocation| allocation.as_reg());
        R::new(register.expect("each register operand is given a register").hw_enc() as u8)
    }
}

/// What an address starts from, on any target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base<R = VReg> {
    /// A register.
    Register(R),
    /// One of the function's stack slots.
    Slot(u32),
    /// The stack arguments that this function was given.
    Incoming,
    /// The stack pointer, where the arguments of a call go.
    Outgoing,
}

impl Base {
    /// Its part of [`Field::store`](crate::isa::Field::store).
    #[inline(always)]
    pub fn store<I>(self, code: &mut Code<I>) -> Base<()> {
        match self {
            Self::Register(register) => {
                code.use_integer(register);
                Base::Register(())
            }
            Self::Slot(slot) => Base::Slot(slot),
            Self::Incoming => Base::Incoming,
            Self::Outgoing => Base::Outgoing,
        }
    }
}

impl Base<()> {
    /// A real register, and an offset from it.
    #[inline]
    pub fn place<R: Register>(self, assigned: &mut Assigned<'_>, stack_pointer: R) -> (R, i32) {
        match self {
            Self::Register(()) => (assigned.register(), 0),
            Self::Slot(slot) => (stack_pointer, assigned.slots[slot as usize] as i32),
            Self::Incoming => (stack_pointer, assigned.incoming as i32),
            Self::Outgoing => (stack_pointer, 0),
        }
    }
}
