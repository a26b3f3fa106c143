//! Condition codes and the like as the constants of nodes.

use cranelift_codegen::ir::AtomicRmwOp;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};

pub const INT_CONDITIONS: u8 = 10;

/// The numbers that `clif.ron` gives the integer conditions.
#[inline]
pub fn int_condition(condition: IntCC) -> u8 {
    match condition {
        IntCC::Equal => 0,
        IntCC::NotEqual => 1,
        IntCC::SignedLessThan => 2,
        IntCC::SignedGreaterThanOrEqual => 3,
        IntCC::SignedGreaterThan => 4,
        IntCC::SignedLessThanOrEqual => 5,
        IntCC::UnsignedLessThan => 6,
        IntCC::UnsignedGreaterThanOrEqual => 7,
        IntCC::UnsignedGreaterThan => 8,
        IntCC::UnsignedLessThanOrEqual => 9,
    }
}

/// The numbers that `clif.ron` gives the float conditions.
pub fn float_condition(condition: FloatCC) -> i32 {
    match condition {
        FloatCC::Ordered => 0,
        FloatCC::Unordered => 1,
        FloatCC::Equal => 2,
        FloatCC::NotEqual => 3,
        FloatCC::OrderedNotEqual => 4,
        FloatCC::UnorderedOrEqual => 5,
        FloatCC::LessThan => 6,
        FloatCC::LessThanOrEqual => 7,
        FloatCC::GreaterThan => 8,
        FloatCC::GreaterThanOrEqual => 9,
        FloatCC::UnorderedOrLessThan => 10,
        FloatCC::UnorderedOrLessThanOrEqual => 11,
        FloatCC::UnorderedOrGreaterThan => 12,
        FloatCC::UnorderedOrGreaterThanOrEqual => 13,
    }
}

/// The numbers that `clif.ron` gives the atomic operations.
pub fn atomic_operation(operation: AtomicRmwOp) -> i32 {
    use AtomicRmwOp::{Add, And, Nand, Or, Smax, Smin, Sub, Umax, Umin, Xchg, Xor};
    let all = [Add, Sub, And, Nand, Or, Xor, Xchg, Umin, Umax, Smin, Smax];
    all.iter().take_while(|&&other| other != operation).count() as i32
}
