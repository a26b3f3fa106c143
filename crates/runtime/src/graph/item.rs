//! What the backward pass leaves for the forward one, so that a function is read only once.

use super::ids::{Inst, Value};
use super::operators::Roles;
use super::record::Cut;
use super::term::Term;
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

/// How often a value is used, in unary: each use shifts a bit in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Uses(u8);

impl Uses {
    pub const NONE: Self = Self(0);
    pub const ONE: Self = Self(0b1);
    /// What a use counts as if its user is copied, or if it needs the value in a register.
    pub const SEVERAL: Self = Self(0b11);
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
    pub uses: Uses,
    /// Why it does not fold, if that is being recorded.
    pub cut: Option<Cut>,
}

impl ValueInfo {
    pub const UNUSED: Self = Self {
        term: Term::UNDEFINED,
        used_at: Time::START,
        roles: Roles::MAX,
        uses: Uses::NONE,
        cut: None,
    };

    /// Counts a use that has these roles, below a root that runs at this time.
    #[inline(always)]
    pub fn note(&mut self, roles: Roles, (uses, at): (Uses, Time)) {
        self.used_at = self.used_at.min(at);
        self.roles &= roles;
        self.uses.0 = self.uses.0 << 1 | uses.0;
    }

    #[inline(always)]
    pub fn is_used(&self) -> bool {
        self.uses != Uses::NONE
    }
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
    pub shape: Shape,
    pub fate: Fate,
}

/// How an item is built. One that the client builds has its tag here, which keeps an item in 32 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape(u8);

impl Shape {
    /// One node over at most two operands. Most items are.
    pub const NARROW: Self = Self(255);
    /// Its values are in a list: see [`Item::list`].
    pub const LISTED: Self = Self(254);
    /// No instruction: the place before a branch for the constants that its edges pass.
    pub const BEFORE_BRANCH: Self = Self(253);
    /// It has become part of an earlier item.
    pub const FUSED: Self = Self(252);

    #[inline(always)]
    pub const fn custom(tag: u8) -> Self {
        assert!(tag < 128, "a tag is below 128");
        Self(tag)
    }

    #[inline(always)]
    pub fn tag(self) -> Option<u8> {
        (self.0 < 128).then_some(self.0)
    }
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
    /// The operands of an item that is not listed, without those that are `missing`.
    #[inline(always)]
    pub fn given_operands(&self, missing: Value) -> &[Value] {
        &self.operands[..self.operands.iter().filter(|&&operand| operand != missing).count()]
    }

    pub fn list(&self) -> List {
        let [start, operands, arguments] = self.operands.map(|field| field.0);
        List { start, counts: [operands, arguments, self.result.0] }
    }

    pub fn with_list(self, List { start, counts: [operands, arguments, results] }: List) -> Self {
        let (operands, result) = ([start, operands, arguments].map(Value), Value(results));
        Self { operands, result, shape: Shape::LISTED, ..self }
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
