//! Why an operation gave no answer.

use crate::natural::Natural;
use std::fmt;

/// A refusal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The work passed this limit: see [`Budget::max_work`](crate::Budget::max_work).
    Work(u64),
    /// Memory passed this limit: see [`Budget::max_memory_bytes`](crate::Budget::max_memory_bytes).
    Memory(u64),
    /// The text of some terms would pass the limit that was given.
    #[non_exhaustive]
    TooLarge {
        /// Their nodes.
        nodes: Natural,
        /// The bytes of their text.
        bytes: Natural,
    },
    /// No text could spell a symbol with this name and these operands.
    Name(String),
    /// There are more than 1,000,000 symbols.
    Symbols,
    /// A position or a depth is not in the term or context.
    Position,
    /// A subject holds a variable.
    NotGround,
    /// A rule's left side is a variable, or its right side has a variable that the left lacks.
    Rule,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Work(most) => write!(f, "the work passes the limit of {most} units"),
            Self::Memory(most) => write!(f, "the grammar passes the limit of {most} bytes of memory"),
            Self::TooLarge { nodes, bytes } => {
                write!(f, "too large to print: {nodes:#} nodes, in {bytes:#} bytes")
            }
            Self::Name(name) => write!(f, "`{}` cannot name this symbol", name.escape_debug()),
            Self::Symbols => f.write_str("the input passes the limit of 1000000 symbols"),
            Self::Position => f.write_str("there is no such position"),
            Self::NotGround => f.write_str("only a pattern can hold a wildcard or a variable"),
            Self::Rule => f.write_str(
                "a rule's left side must begin with a symbol, and hold each variable of its right side",
            ),
        }
    }
}

impl std::error::Error for Error {}
