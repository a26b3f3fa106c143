//! A comparison of integers that is an operand of a branch, and not yet in the flags.
//!
//! A branch on two conditions can leave its block between them. Nothing that the allocator adds may
//! be skipped that way, so the second comparison and both branches are one instruction.

use crate::Emitter;
use crate::generated::machine::{Gpr, put};
use crate::operands::{Cond, Size};
use bursar_backend::isa::{Assigned, Code, Field, VReg};

#[derive(Clone, Copy, Debug)]
pub struct Comparison<R = VReg> {
    pub condition: Cond,
    size: Size,
    left: R,
    right: Right<R>,
}

#[derive(Clone, Copy, Debug)]
enum Right<R> {
    Register(R),
    Constant(i32),
}

#[inline]
pub fn registers(size: Size, condition: Cond, left: VReg, right: VReg) -> Comparison {
    Comparison { condition, size, left, right: Right::Register(right) }
}

/// The grammar keeps the constant within 32 bits.
#[inline]
pub fn with_constant(size: Size, condition: Cond, left: VReg, right: i64) -> Comparison {
    Comparison { condition, size, left, right: Right::Constant(right as i32) }
}

impl<R> Comparison<R> {
    #[inline]
    fn map<S>(self, mut convert: impl FnMut(R) -> S) -> Comparison<S> {
        let left = convert(self.left);
        let right = match self.right {
            Right::Register(register) => Right::Register(convert(register)),
            Right::Constant(constant) => Right::Constant(constant),
        };
        Comparison { condition: self.condition, size: self.size, left, right }
    }
}

impl Field for Comparison {
    type Stored = Comparison<()>;
    type Placed = Comparison<Gpr>;

    #[inline]
    fn store<I>(self, code: &mut Code<I>) -> Comparison<()> {
        self.map(|register| code.use_integer(register))
    }

    #[inline]
    fn place(stored: Comparison<()>, assigned: &mut Assigned<'_>) -> Comparison<Gpr> {
        stored.map(|()| assigned.register())
    }
}

impl Comparison<Gpr> {
    /// Sets the flags.
    pub fn put(self, e: &mut Emitter) {
        type Forms =
            (fn(&mut Emitter, Gpr), fn(&mut Emitter, Gpr, i32), fn(&mut Emitter, Gpr, Gpr));
        let (zero, constant, register): Forms = match self.size {
            Size::I8 => (put::test_i8_r, put::cmp_i8_rk, put::cmp_i8_rr),
            Size::I16 => (put::test_i16_r, put::cmp_i16_rk, put::cmp_i16_rr),
            Size::I32 => (put::test_i32_r, put::cmp_i32_rk, put::cmp_i32_rr),
            _ => (put::test_i64_r, put::cmp_i64_rk, put::cmp_i64_rr),
        };
        match self.right {
            Right::Constant(0) => zero(e, self.left),
            Right::Constant(right) => constant(e, self.left, right),
            Right::Register(right) => register(e, self.left, right),
        }
    }
}
