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

// 1. Read terms, patterns and rules.
mod term;

// 2. Find the distinct subpatterns.
mod forest;

// 3. Build a matcher, and scan terms with it.
mod bottom_up;
mod matcher;
mod naive;
mod top_down;

// 4. Check that a repeated variable met equal subterms.
mod consistency;

// 5. Replace what matched.
mod rewrite;

// What they share.
mod budget;
mod error;
mod numbering;
mod preorder;

pub use bottom_up::chase::Chase;
pub use bottom_up::incremental::Incremental;
pub use bottom_up::simple::Simple;
pub use bottom_up::split::form::Step;
pub use bottom_up::split::partition::Partition;
pub use bottom_up::split::{Split, SplitOptions};
pub use budget::Budget;
pub use error::{Error, Limit};
pub use matcher::{Matcher, Stats};
pub use naive::Naive;
pub use rewrite::{RewriteOptions, Rewriter, Rewritten, Unfinished};
pub use term::patterns::{Pattern, PatternId, Patterns, Place};
pub use term::rules::Rules;
pub use term::scan::{SyntaxError, SyntaxErrors};
pub use term::terms::{Alphabet, NodeId, Symbol, Terms, Tree};
pub use top_down::adaptive::matcher::Adaptive;
pub use top_down::euler::Euler;
pub use top_down::outermost::Outermost;

/// What bursar's own crates need beyond the stable interface.
#[doc(hidden)]
pub mod raw {
    pub use crate::bottom_up::maps::Maps;
    pub use crate::bottom_up::split::tables::{Block, Link, Slot, SplitTables};
    pub use crate::forest::{PatternForest, Subpattern};
    pub use crate::term::patterns::{Piece, Variable};
    pub use crate::term::scan::{Builder, Scanner, is_name};

    /// Top-down automata with priorities, as flat tables.
    pub mod adaptive {
        pub use crate::top_down::adaptive::automaton::{
            Automaton, Position, PositionId, State, StateId,
        };
        pub use crate::top_down::adaptive::build::Options;
        pub use crate::top_down::adaptive::choice::{Greedy, Order};
    }
}
