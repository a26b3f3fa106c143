//! What rules are written in: types, operators, nonterminals and actions.

use super::ids::{ClassId, EffectId, NonterminalId, OperatorId, TypeId};
use super::ranges::Ranges;

/// A type of the IR.
#[derive(Clone, Debug, Default)]
pub struct Type {
    /// What a tree of this type is reduced to.
    pub goal: Option<NonterminalId>,
}

/// An operator and its signature.
#[derive(Clone, Debug)]
pub struct Operator {
    /// Each operand's type; `None` takes any tree.
    pub operands: Vec<Option<TypeId>>,
    /// `None` for a statement, and in a grammar without types.
    pub result: Option<TypeId>,
    /// The constants that its nodes can carry, if they carry one.
    pub values: Option<Ranges>,
    /// Whether a pattern also matches with the first two operands swapped.
    pub commutative: bool,
    /// The features without which it is in no tree, as bits.
    pub only_with: u64,
    /// Whether it loads, stores or traps, and how.
    pub effect: Option<EffectId>,
}

/// A set that the declarations of some operators name, as `ALU.T(T, T) -> T` names two.
#[derive(Clone, Debug)]
pub struct OperatorSet {
    /// Its name.
    pub name: String,
    /// Each member, with the operators that were declared with it: at least one.
    pub members: Vec<(String, Vec<OperatorId>)>,
}

/// The operators of a value that a rewrite uses several times, and that is computed once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Temporary {
    /// The leaf at each use.
    pub get: OperatorId,
    /// What stands over the tree that computes it.
    pub set: Option<OperatorId>,
}

/// A nonterminal.
#[derive(Clone, Debug, Default)]
pub struct Nonterminal {
    /// What reducing to it gives.
    pub holds: Kind,
    /// Whether it lives in the condition flags, and so is reduced after its sibling operands.
    pub flags: bool,
}

/// What a name in an action stands for.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Kind {
    /// Nothing: the tree is reduced for its effect.
    #[default]
    Nothing,
    /// A register.
    Register(ClassId),
    /// A value of the Rust type with this name.
    Rust(String),
    /// A node's constant, known to be one of these.
    Constant(Ranges),
    /// A node of the tree, named as in `n = add(..)`.
    Node,
}

/// The signature of one of the client's actions.
#[derive(Clone, Debug)]
pub struct Action {
    /// The names in its first rule's pattern that have values, as written. A constant is an `i64`.
    pub parameters: Vec<(String, Kind)>,
    /// What its rules' nonterminals hold.
    pub result: Kind,
}
