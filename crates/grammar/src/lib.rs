//! Reads a machine description and checks it.
//!
//! ```
//! use bursar_grammar::Grammar;
//!
//! let text = r#"(
//!     version: 1,
//!     operators: ["x", "add(_, _)"],
//!     rules: [(to: "reg", from: "x"), (to: "reg", from: "add(reg, reg)", cost: 1)],
//! )"#;
//! assert!(Grammar::parse("tiny.ron", text).is_ok());
//!
//! let errors = Grammar::parse("tiny.ron", &text.replace("add(reg", "ad(reg")).unwrap_err();
//! assert!(errors.to_string().contains("tiny.ron:4:"));
//! ```

// `grammar` runs the phases in turn.
mod grammar;

// `draft` runs them on one more rule.
#[doc(hidden)]
pub mod draft;

// 1. Read the files, in RON or burg's formats, into one description that is all strings.
mod read;

// 2. Make an instance of each declaration for each member of its sets, and split its strings.
mod expand;

// 3. Resolve the names of each instance, and check what it means.
mod resolve;

// The result.
#[doc(hidden)]
pub mod model;

// What they share.
mod diagnostic;
#[doc(hidden)]
pub mod limits;
mod objective;
#[doc(hidden)]
pub mod source;
#[doc(hidden)]
pub mod text;

pub use diagnostic::Diagnostics;
#[doc(hidden)]
pub use diagnostic::{Diagnostic, suggestion};
pub use grammar::Grammar;
pub use objective::Objective;
