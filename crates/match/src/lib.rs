//! Finds every place in a tree where any of a set of patterns matches.
//!
//! The algorithms are those of Cai, Paige and Tarjan, *More Efficient Bottom-Up Tree Pattern
//! Matching* (1990), called "the paper" throughout. A node's *match set* holds the subpatterns that
//! match there. It follows from the node's symbol and its operands' match sets, and each
//! [`Matcher`] is one way to store that function. All report the same matches.
//!
//! Nothing recurses on the depth of a term or a pattern, and all work is under a [`Budget`].
//!
//! ```
//! use bursar_match::{Alphabet, Budget, Matcher, Patterns, Split, SplitOptions, Terms};
//!
//! let mut alphabet = Alphabet::new();
//! let patterns = Patterns::parse(&mut alphabet, "f(a,_)\ng(_)")?;
//! let terms = Terms::parse(&mut alphabet, "f(a,g(b))")?;
//! let matcher = Split::new(&patterns, &SplitOptions::new().parts(2), &Budget::new())?;
//!
//! let mut found = Vec::new();
//! matcher.scan(&terms, &Budget::new(), &mut |node, matched| {
//!     found.push((alphabet.name(terms.symbol(node)), matched[0].index()));
//! })?;
//! assert_eq!(found, [("g", 1), ("f", 0)]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adaptive;
mod budget;
mod chase;
mod consistency;
mod error;
mod forest;
mod incremental;
mod maps;
mod matcher;
mod naive;
mod patterns;
mod read;
mod rules;
mod sets;
mod simple;
mod split;
mod store;
mod terms;

pub use budget::Budget;
pub use chase::Chase;
pub use error::{Error, Limit};
pub use incremental::Incremental;
pub use matcher::{Matcher, Stats};
pub use naive::Naive;
pub use patterns::{Pattern, PatternId, Patterns, Place};
pub use read::{SyntaxError, SyntaxErrors};
pub use rules::Rules;
pub use simple::Simple;
pub use split::{Partition, Split, SplitOptions, Step};
pub use terms::{Alphabet, NodeId, Symbol, Terms, Tree};

/// What bursar's own crates need beyond the stable interface.
#[doc(hidden)]
pub mod raw {
    pub use crate::forest::{PatternForest, Subpattern};
    pub use crate::maps::Maps;
    pub use crate::patterns::{Piece, Variable};
    pub use crate::split::tables::{Block, Link, Slot, SplitTables};

    /// Top-down automata with priorities, as flat tables.
    pub mod adaptive {
        pub use crate::adaptive::{
            Automaton, Greedy, Options, Order, Position, PositionId, State, StateId,
        };
    }
}
