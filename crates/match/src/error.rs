//! Why a matcher was not built, or did not finish.

use crate::term::patterns::Place;
use std::fmt;

/// Something that there can be too much of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// See [`Budget::max_table_bytes`](crate::Budget::max_table_bytes).
    TableBytes,
    /// See [`Budget::max_memory_bytes`](crate::Budget::max_memory_bytes).
    MemoryBytes,
    /// See [`Budget::max_work`](crate::Budget::max_work).
    Steps,
    /// The match sets that one of [`Split`](crate::Split)'s 16-bit tables can tell apart.
    MatchSets,
    /// The patterns ever added to one matcher.
    Patterns,
    /// See [`Budget::max_states`](crate::Budget::max_states).
    States,
    /// See [`RewriteOptions::max_steps`](crate::RewriteOptions::max_steps).
    RewriteSteps,
}

impl Limit {
    pub(crate) fn unit(self) -> &'static str {
        match self {
            Self::TableBytes => "bytes of tables",
            Self::MemoryBytes => "bytes of working memory",
            Self::Steps | Self::RewriteSteps => "steps",
            Self::MatchSets => "match sets in one table",
            Self::Patterns => "patterns",
            Self::States => "states",
        }
    }
}

/// A refusal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A limit was reached.
    #[non_exhaustive]
    Exceeded {
        /// Which.
        limit: Limit,
        /// Its value.
        most: usize,
    },
    /// The patterns are not Simple: some term matches both of these subpatterns, and neither is an
    /// instance of the other.
    NotSimple([Place; 2]),
    /// The patterns are Simple, but for some symbol every order of the operands begins with some
    /// that are not. These two subpatterns overlap in their first few operands.
    NotVerySimple([Place; 2]),
}

impl Error {
    pub(crate) fn limit(&self) -> Option<Limit> {
        if let Self::Exceeded { limit, .. } = self { Some(*limit) } else { None }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exceeded { limit, most } => {
                write!(f, "the matcher passes the limit of {most} {}", limit.unit())
            }
            Self::NotSimple(_) => f.write_str("the patterns are not Simple: two overlap"),
            Self::NotVerySimple(_) => f.write_str(
                "the patterns are Simple but not Very Simple: two overlap in their first operands",
            ),
        }
    }
}

impl std::error::Error for Error {}
