//! Finds every place in a tree where any of a set of patterns matches.
//!
//! Every [`Matcher`] reports the same matches.
//!
//! - [`Chase`], [`Incremental`], [`Split`] and [`Simple`] work from the leaves up, after Cai, Paige
//!   and Tarjan, *More Efficient Bottom-Up Tree Pattern Matching* (1990), which they call "the
//!   paper". A node's *match set* holds the subpatterns that match there. It follows from the
//!   node's symbol and its operands' match sets, and each is one way to store that function.
//! - [`Adaptive`] works from each node down, [`Euler`] on strings, and [`Naive`] by the definition.
//!
//! [`Outermost`] finds only the matches that have none above them, [`Pattern::bindings`] gives a
//! match's substitution, and a [`Rewriter`] applies [`Rules`] until none is left to apply.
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
mod euler;
mod forest;
mod incremental;
mod maps;
mod matcher;
mod naive;
mod outermost;
mod patterns;
mod preorder;
mod read;
mod rewrite;
mod rules;
mod sets;
mod simple;
mod split;
mod store;
mod terms;

pub use adaptive::Adaptive;
pub use budget::Budget;
pub use chase::Chase;
pub use error::{Error, Limit};
pub use euler::Euler;
pub use incremental::Incremental;
pub use matcher::{Matcher, Stats};
pub use naive::Naive;
pub use outermost::Outermost;
pub use patterns::{Pattern, PatternId, Patterns, Place};
pub use read::{SyntaxError, SyntaxErrors};
pub use rewrite::{RewriteOptions, Rewriter, Rewritten, Unfinished};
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
