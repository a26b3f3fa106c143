//! A checked grammar: what the generator and the engines work from.
//!
//! It is public only for bursar's own crates, and changes between versions. Every id is in range,
//! every pattern has the right arities and types, and every rule is one instance of its template.

mod checked;
mod declarations;
mod ids;
mod instruction;
mod number;
mod pattern;
mod ranges;
mod redexes;
mod rewrite;
mod rule;
mod show;

pub use checked::Model;
pub use declarations::{Action, Kind, Nonterminal, Operator, OperatorSet, Temporary, Type};
pub use ids::{
    ActionId, ClassId, EffectId, FeatureId, Id, InstructionId, Named, NonterminalId, OperatorId,
    PredicateId, RuleId, TypeId,
};
pub use instruction::{Emit, Expr, Flags, Form, Instruction, Operand, Piece, Place, Role};
pub(crate) use number::Number;
pub use number::integer;
pub use pattern::{Head, Pattern};
pub use ranges::Ranges;
pub use redexes::Redexes;
pub use rewrite::{Rewrite, Site};
pub use rule::{Condition, Rule};
