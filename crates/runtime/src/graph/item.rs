//! What the backward pass leaves for the forward one, so that a function is read only once.

use super::builder::Term;
use super::ids::{Inst, Value};
use super::operators::Roles;
use super::record::Cut;
use crate::ids::Operator;

/// When an instruction runs. The backward pass counts, so an earlier instruction has a greater time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(pub u32);

impl Time {
    /// After every instruction.
    pub const END: Self = Self(0);
    /// Before every instruction.
    pub const START: Self = Self(u32::MAX);
}

/// How a value is used, as bits. One with none is dead.
pub mod uses {
    pub const ONCE: u8 = 1;
    /// It has several uses, or its user is copied.
    pub const SHARED: u8 = 2;
    /// It is passed to a call or along an edge, and so must be in a register.
    pub const PASSED: u8 = 4;
}

/// What is known of one value.
#[derive(Clone, Copy, Debug)]
pub struct ValueInfo {
    /// What its users take as their operand.
    pub term: Term,
    /// When the root above its last use runs.
    pub used_at: Time,
    /// The roles that all its uses have.
    pub roles: Roles,
    pub uses: u8,
    /// Why it does not fold, if that is being recorded.
    pub cut: Option<Cut>,
}

impl ValueInfo {
    pub const UNUSED: Self =
        Self { term: Term::UNDEFINED, used_at: Time::START, roles: Roles::MAX, uses: 0, cut: None };
}

/// A live instruction that is not a constant.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub constant: i64,
    pub inst: Inst,
    /// A missing one is a value whose term is [`Term::MISSING`].
    pub operands: [Value; 3],
    pub result: Value,
    pub operator: Operator,
    /// The client's, if the shape is [`Shape::Custom`].
    pub tag: u8,
    pub shape: Shape,
    pub fate: Fate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// One node over at most two operands. Most items are.
    Narrow,
    /// The client builds it.
    Custom,
    /// Its values are in a list: see [`Item::list`].
    Listed,
    /// No instruction: the place before a branch for the constants that its edges pass.
    BeforeBranch,
    /// It has become part of an earlier item.
    Fused,
}

/// What becomes of an item's tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It is left to its one user.
    Fold,
    /// It is reduced here, to a register.
    Root,
    /// It is reduced here, for its effect.
    Statement,
    /// It is left to each of its users, if it turns out to be cheap.
    Copy,
    /// The same, where all of them are nearby.
    CopyNearby,
}

/// Where a listed item's operands, arguments and results are, one after another.
#[derive(Clone, Copy)]
pub struct List {
    pub start: u32,
    pub counts: [u32; 3],
}

impl Item {
    pub fn list(&self) -> List {
        let [start, operands, arguments] = self.operands.map(|field| field.0);
        List { start, counts: [operands, arguments, self.result.0] }
    }

    pub fn with_list(self, List { start, counts: [operands, arguments, results] }: List) -> Self {
        let (operands, result) = ([start, operands, arguments].map(Value), Value(results));
        Self { operands, result, shape: Shape::Listed, ..self }
    }
}

impl List {
    pub fn of(self, all: &[Value]) -> [&[Value]; 3] {
        let mut rest = &all[self.start as usize..];
        self.counts.map(|count| {
            let own;
            (own, rest) = rest.split_at(count as usize);
            own
        })
    }
}
