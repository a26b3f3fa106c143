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

mod budget;
mod canonical;
mod census;
mod error;
mod measure;
mod natural;
mod operations;
mod pack;
mod pairs;
mod plain;
mod position;
mod read;
mod rewrite;
mod search;
mod stg;
mod strings;
mod write;

pub use budget::Budget;
pub use bursar_match::{SyntaxError, SyntaxErrors};
pub use error::Error;
pub use natural::Natural;
pub use plain::Syntax;
pub use position::Position;
pub use rewrite::{Rewritten, Rule};
pub use search::{Matches, Place};
pub use stg::{Context, Stg, Term};
pub use write::{Subjects, Text};

/// What bursar's own crates need beyond the stable interface.
#[doc(hidden)]
pub mod raw {
    pub use crate::census::Automata;
    pub use crate::read::{VERSION_LINE, has_definitions};
    pub use crate::search::Method;
}
