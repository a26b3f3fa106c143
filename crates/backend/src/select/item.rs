//! What the backward scan records for the forward one: all that it needs of most instructions, so
//! that the function is read only once.

use super::operators::Scalar;
use super::trees::Form;
use bursar_runtime::NodeId;
use cranelift_codegen::ir::{Inst, LibCall, Value};

/// How a value is used, as bits. One with none is dead.
pub mod role {
    pub const OPERAND: u8 = 1;
    /// It must be in a register, since it is passed on.
    pub const PINNED: u8 = 2;
    pub const ADDRESS: u8 = 4;
    /// A term of a sum that is only an address.
    pub const TERM: u8 = 8;
    pub const CONDITION: u8 = 16;
    /// It has several uses, or its user is copied.
    pub const SHARED: u8 = 32;
    /// It is another name of a value, which takes its uses.
    pub const ALIAS: u8 = 64;
}

/// A place in a tree: when the root runs, and how far down the place is. The scan goes backwards,
/// so an earlier root has a greater site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site(u32);

impl Site {
    /// After every root, so that nothing folds into it.
    pub const END: Self = Self(0);
    pub const UNUSED: Self = Self(u32::MAX);
    /// No tree is deeper, but for the few nodes of one instruction or of a copy. The generated
    /// reducer recurses, and this bounds it.
    const DEPTH: u32 = 32;
    /// The most instructions in a function.
    pub const ROOTS: usize = (u32::MAX / (2 * Self::DEPTH)) as usize - 1;

    /// The root of the instruction before this root's.
    #[inline(always)]
    pub fn earlier(self) -> Self {
        Self(self.0 + 2 * Self::DEPTH)
    }

    #[inline(always)]
    pub fn below(self) -> Self {
        Self(self.0 + 1)
    }

    #[inline(always)]
    pub fn has_room(self) -> bool {
        self.0 & Self::DEPTH == 0
    }
}

/// What a value's node is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Held {
    Tree,
    /// A `value` leaf.
    Register,
    /// A bare comparison.
    Condition,
}

/// What is known of one value.
#[derive(Clone, Copy, Debug)]
pub struct ValueInfo {
    /// What its users take as their operand.
    pub node: NodeId,
    /// Its use that runs last.
    pub used_at: Site,
    pub roles: u8,
    pub ty: Option<Scalar>,
    pub held: Held,
}

impl ValueInfo {
    pub const UNUSED: Self =
        Self { node: NodeId::new(0), used_at: Site::UNUSED, roles: 0, ty: None, held: Held::Tree };

    #[inline(always)]
    pub fn is_used(self) -> bool {
        self.roles != 0
    }

    /// Whether it has this role and no other, however many its uses.
    #[inline(always)]
    pub fn is_only(self, role: u8) -> bool {
        self.roles & !role::SHARED == role
    }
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
    pub form: Form,
    pub constant: i32,
    pub inst: Inst,
    /// A missing one is a value whose node is 0.
    pub operands: [Value; 3],
    pub result: Value,
}

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    /// One node over at most two operands, as its form says. Most items are.
    Plain,
    /// One node with `constant` and this many operands.
    General(u8),
    /// The first operand is a condition.
    Select,
    /// A comparison whose result is a number.
    Boolean,
    /// `constant` is the offset.
    Load,
    /// A load of this narrower type under the operator.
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
    /// These end their blocks.
    Jump,
    Branch,
    OtherTerminator,
}
