//! Rewrite rules as they were written.
//!
//! Invariant: a left side begins with a symbol, and a right side holds only symbols and its left
//! side's variables.

use crate::term::patterns::{PatternId, Patterns, Piece};

/// In post-order.
pub type RightSide = Box<[Piece]>;

/// A list of rules. The earlier of two has priority.
#[derive(Clone, Debug, Default)]
pub struct Rules {
    pub(crate) lefts: Patterns,
    pub(crate) rights: Vec<RightSide>,
}

impl Rules {
    /// The left sides. A rule goes by the id of its left side.
    pub fn patterns(&self) -> &Patterns {
        &self.lefts
    }

    /// A rule's right side in post-order. Variables have the numbers that they have on the left.
    #[doc(hidden)]
    pub fn replacement(&self, rule: PatternId) -> &[Piece] {
        &self.rights[rule.index()]
    }
}
