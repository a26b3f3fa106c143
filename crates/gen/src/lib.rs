//! Turns a grammar into tables that find the cheapest cover of any tree, and writes them as Rust.
//!
//! A build script needs only [`build`]. A grammar can also be read and used at run time:
//!
//! ```
//! use bursar_gen::{Grammar, Options, Selector};
//! use bursar_runtime::{Features, Forest, Reducer};
//!
//! let grammar = Grammar::parse("tiny.ron", r#"(
//!     version: 1,
//!     operators: ["const[..]", "add(_, _)"],
//!     rules: [
//!         (to: "reg", from: "const", cost: 1),
//!         (to: "reg", from: "add(reg, reg)", cost: 1),
//!         (to: "reg", from: "add(reg, const[0..=255])", cost: 1),
//!     ],
//! )"#)?;
//! let selector = Selector::build(&grammar, &Options::new())?;
//! let tables = selector.tables();
//! let [constant, add] = ["const", "add"].map(|name| tables.operator(name).unwrap());
//!
//! let mut forest = Forest::new(tables, Features::NONE);
//! let big = forest.push(constant, &[], 1000, |_| false);
//! let small = forest.push(constant, &[], 7, |_| false);
//! let sum = forest.push(add, &[big, small], 0, |_| false);
//! forest.label();
//! assert_eq!(Reducer::new().cost(&forest, sum, tables.goal(add))?, 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// `compile` runs phases 1 to 4, and `update` keeps the states in step with edits.
mod compile;
mod update;

// 1. Bring the rules to normal form, and compile the rewrites.
mod normalise;
#[doc(hidden)]
pub mod rewrite;

// 2. Choose an engine.
mod choose;

// 3. Find the states.
mod automaton;

// 4. Pack the tables of a selector, and make them smaller if they must be.
#[doc(hidden)]
pub mod decompose;
mod pack;
mod selector;

// 5. Write it as Rust.
mod emit;
mod script;

// Questions about a selector, and the trees that they are asked of.
#[doc(hidden)]
pub mod check;
#[doc(hidden)]
pub mod engine;
#[doc(hidden)]
pub mod explain;
pub mod graphs;
#[doc(hidden)]
pub mod oracle;
#[doc(hidden)]
pub mod sizes;
#[doc(hidden)]
pub mod terms;

// What they share.
mod budget;
mod error;
mod input;
mod options;
#[doc(hidden)]
pub mod path;

pub use bursar_grammar::{Diagnostics, Grammar, Objective};
pub use check::{Hole, Report, Verdict};
pub use error::Error;
pub use options::{Engine, Options};
pub use script::build;
pub use selector::{Selector, Stats};
pub use update::applied::{Applied, Reach};
pub use update::difference::Edit;
pub use update::editor::{Editor, RuleHandle, WrittenRule};
pub use update::updater::{Changes, Updater};
