//! What must hold of every grammar's tables, on input drawn from any bytes.
//!
//! The fuzzer supplies the bytes in `fuzz/`, and a seeded generator does in `cargo test`. Every
//! string of bytes is a valid case, so a [`Failure`] is always a bug.

mod corpus;
mod cover;
mod dice;
mod edits;
mod embedding;
mod engines;
mod failure;
mod generated;
mod grammars;
mod graphs;
mod matchers;
mod patterns;
mod plain_terms;
mod readers;
mod rewriting;
mod subject;
mod trees;
mod variables;

pub use corpus::{CorpusTally, packed_corpus};
pub use edits::{EditTally, rule_edits};
pub use embedding::{folded_trees, saved_tables};
pub use engines::every_engine;
pub use failure::{Failure, Property};
pub use generated::{Outcomes, generated_reducer};
pub use graphs::random_graph;
pub use matchers::{MatchTally, every_matcher, pattern_edits};
pub use plain_terms::{outermost_matches, repeated_variables, rewrite_steps};
pub use readers::{read_grammar, read_trees};
pub use rewriting::{RewriteTally, rewritten_trees};
pub use subject::{Subject, Tally};

use arbitrary::Unstructured;
use bursar_gen::{Grammar, Options, Selector};
use std::sync::OnceLock;

/// Draws a grammar and trees, and checks every [`Property`]. `None` if the grammar's tables pass a
/// small state budget.
pub fn random_grammar(input: &mut Unstructured<'_>) -> Result<Option<Tally>, Failure> {
    let Some(subject) = Subject::draw(input)? else { return Ok(None) };
    subject.check_rebuild()?;
    subject.check_trees(input).map(Some)
}

/// Draws trees and CPU features for the x86-64 grammar, and checks their costs and covers.
pub fn x86_64_grammar(input: &mut Unstructured<'_>) -> Result<Tally, Failure> {
    x86_64().check_trees(input)
}

/// The x86-64 grammar of this source tree. Its tables are built once.
///
/// # Panics
/// If the grammar cannot be read or built.
pub fn x86_64() -> &'static Subject {
    static SUBJECT: OnceLock<Subject> = OnceLock::new();
    SUBJECT.get_or_init(|| target("x86_64"))
}

/// What [`x86_64_grammar`] is, for AArch64.
pub fn aarch64_grammar(input: &mut Unstructured<'_>) -> Result<Tally, Failure> {
    aarch64().check_trees(input)
}

/// What [`x86_64`] is, for AArch64.
pub fn aarch64() -> &'static Subject {
    static SUBJECT: OnceLock<Subject> = OnceLock::new();
    SUBJECT.get_or_init(|| target("aarch64"))
}

fn target(name: &str) -> Subject {
    let path = format!("{}/../../grammars/{name}.ron", env!("CARGO_MANIFEST_DIR"));
    let grammar = Grammar::read(path).expect("a target's grammar is valid");
    Subject::new(Selector::build(&grammar, &Options::new()).expect("its tables fit the budget"))
}
