//! What a grammar says about cutting an SSA function into trees, as the runtime reads it.
//!
//! Like [`layout`](super::layout), it is public only for the generator and its output.

use super::parts::{Name, Table};
use super::rewrites::Interval;
use crate::ids::{Nonterminal, Operator, Type};

/// The most roles of one grammar. A set of them is a byte, with a bit for each.
pub const ROLES: usize = 8;

/// What an instruction does besides giving its results, which decides how far it may move.
///
/// To *fold* an instruction is to put it in the tree of its user. That moves it down to where the
/// root of that tree stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Effect {
    /// Nothing. It may be folded, copied if it is cheap, and dropped if it is unused.
    Pure,
    /// It reads memory. It may be folded, but not past a write or a trap, and dropped if unused.
    Read,
    /// It may trap, and may read. It may be folded past pure instructions, and is never dropped.
    Trap,
    /// It writes, calls or branches, or nothing is known of it. It stays where it is.
    Fixed,
}

/// All is empty unless the grammar has `values`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Graphs {
    /// By operator.
    pub operators: Table<Signature>,
    /// By type.
    pub types: Table<ValueType>,
    /// By role.
    pub role_names: Table<Name>,
    /// The places that give an operand a role.
    pub uses: Table<Use>,
    /// What may be computed again at each use.
    pub cheap: Table<Cheap>,
    /// The instructions that one tile can do together.
    pub fusions: Table<Fusion>,
}

impl Graphs {
    /// Those of a grammar without `values`.
    pub const NONE: Self = Self {
        operators: Table::Borrowed(&[]),
        types: Table::Borrowed(&[]),
        role_names: Table::Borrowed(&[]),
        uses: Table::Borrowed(&[]),
        cheap: Table::Borrowed(&[]),
        fusions: Table::Borrowed(&[]),
    };
}

/// What cutting knows of an operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature {
    /// Its effect.
    pub effect: Effect,
    /// The type of its value; `None` for a statement.
    pub result: Option<Type>,
    /// The features without which it is in no tree, as bits.
    pub only_with: u64,
}

/// What cutting knows of a type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ValueType {
    /// Its name.
    pub name: Name,
    /// What a tree of this type is reduced to.
    pub goal: Nonterminal,
    /// The leaves that stand for a value which is in a register; none if no register can hold one.
    /// The first is for any value. A later one is for a value whose cover starts with the same
    /// chain rule as that leaf's own.
    pub leaves: Table<Operator>,
}

/// An operand of an operator has a role.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Use {
    /// The operator.
    pub operator: Operator,
    /// The operand's position, below 3.
    pub position: u8,
    /// The role.
    pub role: u8,
    /// The role that every use of the operator's own value must have for this to count. All of
    /// one operator's uses that have one have the same.
    pub within: Option<u8>,
}

/// A pure operator that may be copied to each use of its value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cheap {
    /// The operator.
    pub operator: Operator,
    /// What its own constant must be in.
    pub values: Table<Interval>,
    /// The operands that must be certain leaves.
    pub operands: Table<CheapOperand>,
    /// The role that every use must have.
    pub role: Option<u8>,
    /// Whether every use must be in its own block, with no call before it.
    pub nearby: bool,
}

/// An operand that must be a certain leaf.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CheapOperand {
    /// Its position.
    pub position: u8,
    /// It is one of these, which rise and have no operands.
    pub operators: Table<Operator>,
    /// What its constant must be in.
    pub values: Table<Interval>,
}

/// Two instructions with the same operands that one statement does together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fusion {
    /// Their operators, which differ, take equally many operands (one or two) and give values.
    pub parts: [Operator; 2],
    /// The statement. It takes the same operands, and its results are those of `parts` in order.
    pub whole: Operator,
}
