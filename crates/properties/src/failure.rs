//! A property that did not hold, with what is needed to see why.

use std::fmt;

/// What is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Property {
    /// A drawn grammar is read without error, and only the budget can stop its tables.
    Accepted,
    /// Building a grammar again gives the same tables and the same Rust.
    Reproducible,
    /// The tables and the naive engine agree on the least cost of every term and nonterminal.
    LeastCost,
    /// An engine's tiles match the tree, come in the documented order and add up to its cost.
    ValidCover,
    /// Every engine that a selector can have chooses the same tiles.
    SameCover,
    /// A pattern matcher reports what the naive one does, in the same order.
    SameMatches,
    /// A pattern's bindings at a node are the substitution that makes it that subterm.
    Bindings,
    /// The outermost automaton finds the outermost matches, and reads no more than restarting does.
    Outermost,
    /// After each step the rewriter has the term that the definition gives.
    SameDerivation,
    /// After additions and removals, the tables are those of a fresh build up to numbering.
    SameAutomaton,
    /// Patterns are called Simple or Very Simple just when they are, and a named overlap is one.
    SimpleVerdict,
    /// An operation on a packed corpus gives what it gives on the unpacked trees.
    SameUnpacked,
    /// A tiler runs the reducer's tiles, less those that it remembers, with their patterns' operands.
    Fold,
    /// Saved tables load as they were, and damaged ones are refused or harmless.
    Saved,
    /// A grammar's rewrites give the naive rewriter's normal forms, and keep every effect.
    Rewritten,
    /// A function has the same results and effects after selection, and its dump reads back.
    SameEffects,
    /// A generated selector runs the actions of the interpreted reducer's tiles, or has its error.
    SameActions,
}

/// A counterexample. `Debug` prints what `Display` does, so that `unwrap` is readable.
#[derive(Clone)]
pub struct Failure {
    property: Property,
    detail: String,
}

impl Failure {
    pub(crate) fn new(property: Property, detail: String) -> Self {
        Self { property, detail }
    }

    /// The property that failed.
    pub fn property(&self) -> Property {
        self.property
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} fails: {}", self.property, self.detail)
    }
}

impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Failure {}
