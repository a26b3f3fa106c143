//! The numbers by which a client and the layer name things to one another.

use crate::ids::id;
use crate::tables::Tables;
use core::fmt;

id! {
    /// A value of a function: a parameter of a block, or a result of an instruction.
    Value(u32)
}
id! {
    /// A basic block of a function.
    Block(u32)
}
id! {
    /// An instruction of a function. The layer only hands these back, so any numbers will do.
    Inst(u32)
}
id! {
    /// Where a client keeps a value, such as a virtual register. The client chooses the numbers, and
    /// gets one back as the constant of a `values` leaf.
    Register(u32)
}
id! {
    /// A block of the output. They are numbered in the order in which they start, from 0.
    Label(u32)
}

impl Label {
    /// The block after this one, which a jump can fall into.
    #[inline]
    #[must_use]
    pub const fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

/// One of a grammar's `roles`: a way of using a value, such as "as an address".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Role(pub(super) u8);

impl Role {
    /// The role with this name.
    pub fn named(tables: &Tables, name: &str) -> Option<Self> {
        let names = &tables.layout().graphs.role_names;
        names.iter().position(|other| other == name).map(|at| Self(at as u8))
    }
}

/// The part of a function that an error is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// All of it.
    Function,
    /// A block, or its edges.
    Block(Block),
    /// An instruction.
    Inst(Inst),
    /// A value.
    Value(Value),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Function => f.write_str("the function"),
            Self::Block(block) => write!(f, "block {}", block.0),
            Self::Inst(inst) => write!(f, "instruction {}", inst.0),
            Self::Value(value) => write!(f, "v{}", value.0),
        }
    }
}
