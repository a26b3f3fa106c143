//! Keeps trees as a *singleton tree grammar*, and searches and rewrites them without unpacking.
//!
//! Each nonterminal of an [`Stg`] stands for one [`Term`] or for one [`Context`], which is a term
//! with a hole. A grammar of n rules can so hold a term of 2^n nodes. The operations are those of
//! Schmidt-Schauß, *Pattern Matching of Compressed Terms and Contexts and Polynomial Rewriting*
//! (2011), called "the paper" throughout.
//!
//! Every answer is exact. Nothing recurses on the depth of a term or a grammar, and all work is
//! under a [`Budget`].
//!
//! ```
//! use bursar_corpus::{Natural, Stg, Syntax};
//!
//! let mut stg = Stg::new();
//! let (f, a) = (stg.frame("f", &[], &[])?, stg.apply("a", &[])?);
//! let tower = stg.power(f, &Natural::power_of_two(200))?;
//! let subject = stg.fill(tower, a);
//!
//! let (_, pattern) = stg.read_patterns("f(?x)", Syntax::Plain)?[0];
//! let matches = stg.search(&[pattern], &[subject])?;
//! assert_eq!(stg.counts(&matches)?, [Natural::power_of_two(200)]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// 1. Keep trees as a grammar, read from text or built by calls.
mod grammar;
mod text;

// 2. Make the grammar small.
mod pack;

// 3. Find patterns in it, or run automata over it.
mod census;
mod search;

// 4. Replace what was found.
mod rewrite;

// What they share.
mod budget;
mod error;
mod natural;

pub use budget::Budget;
pub use bursar_match::{SyntaxError, SyntaxErrors};
pub use error::Error;
pub use grammar::position::Position;
pub use grammar::stg::{Context, Stg, Term};
pub use natural::Natural;
pub use rewrite::{Rewritten, Rule};
pub use search::hits::Matches;
pub use search::places::Place;
pub use text::plain::Syntax;
pub use text::write::{Subjects, Text};

/// What bursar's own crates need beyond the stable interface.
#[doc(hidden)]
pub mod raw {
    pub use crate::census::Automata;
    pub use crate::search::hits::Method;
    pub use crate::text::read::{VERSION_LINE, has_definitions};
}
