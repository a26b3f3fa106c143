//! What the backward scan records for the forward one: all that it needs of most instructions, so
//! that the function is read only once.

use super::operators::Scalar;
use bursar_runtime::{NodeId, Operator};
use cranelift_codegen::ir::{Inst, LibCall, Value};

/// How a value is used, as bits.
pub mod role {
    pub const OPERAND: u8 = 1;
    /// It must be in a register: it is passed on, or its user is copied.
    pub const PINNED: u8 = 2;
    pub const ADDRESS: u8 = 4;
    /// A term of a sum that is only an address.
    pub const TERM: u8 = 8;
    pub const CONDITION: u8 = 16;
}

/// What is known of one value.
#[derive(Clone, Copy, Debug)]
pub struct ValueInfo {
    /// What its users take as their operand: its tree, or a `value` leaf.
    pub node: NodeId,
    /// The clock of the first root, in scan order, that runs a use of it.
    pub used_at: u32,
    pub uses: u8,
    pub roles: u8,
    /// Whether `node` is a `value` leaf.
    pub in_register: bool,
    /// Whether `node` is a bare comparison.
    pub is_condition: bool,
}

/// A live instruction that is not a constant.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub shape: Shape,
    /// Whether its result gets a register here, and is not left to its users.
    pub root: bool,
    /// Of its result, or of what it stores.
    pub ty: Scalar,
    /// The code of the trap that its access can raise, or 0.
    pub trap: u8,
    pub operator: Operator,
    pub constant: i32,
    pub inst: Inst,
    pub operands: [Value; 3],
    pub result: Value,
}

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    Unary,
    Binary,
    Ternary,
    /// The first operand is a condition.
    Select,
    /// `bare` if it is only ever a condition.
    Compare {
        bare: bool,
    },
    /// `constant` is the offset.
    Load,
    /// A load of this narrower type under `operator`.
    ExtendingLoad(Scalar),
    Store,
    /// A store of the low part of a value of this wider type.
    NarrowingStore(Scalar),
    /// An atomic access with this many operands. The address is first, but last for a store.
    Atomic(u8),
    AtomicStore,
    Statement,
    ConditionalStatement,
    Call,
    Libcall(LibCall),
    /// The last of its block.
    Terminator,
}
