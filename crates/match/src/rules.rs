//! Rewrite rules as they were written.
//!
//! Invariant: a left side begins with a symbol, and a right side holds only symbols and its left
//! side's variables.

use crate::patterns::{PatternId, Patterns, Piece};
use crate::read::{Mode, SyntaxErrors, read};
use crate::terms::Alphabet;

/// In post-order.
pub type RightSide = Box<[Piece]>;

/// A list of rules. The earlier of two has priority.
#[derive(Clone, Debug, Default)]
pub struct Rules {
    lefts: Patterns,
    rights: Vec<RightSide>,
}

impl Rules {
    /// Reads one rule a line, such as `add(s(?x),?y) -> s(add(?x,?y))`. `#` starts a comment.
    ///
    /// # Errors
    /// As for [`Patterns::parse`], or if a left side is only a variable, or a right side has a
    /// wildcard or a variable that its left side lacks.
    pub fn parse(alphabet: &mut Alphabet, text: &str) -> Result<Self, SyntaxErrors> {
        read(alphabet, text, Mode::Rules).map(|(lefts, rights)| Self { lefts, rights })
    }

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
