//! Checks that selecting an SSA function with a grammar keeps what the function does.
//!
//! It draws random functions over the grammar's operators, and runs each before and after
//! selection. `docs/graph-check.md` says what that finds.
//!
//! ```
//! use bursar_gen::{Grammar, Options, Selector, graphs::Check};
//!
//! let grammar = Grammar::parse("tiny.ron", r#"(
//!     version: 1,
//!     types: ["int"],
//!     operators: ["value[..] -> int", "load(int) -> int", "store(int, int)"],
//!     goals: {"int": "reg"},
//!     values: ["value"],
//!     effects: {"read": ["load"]},
//!     rules: [
//!         (to: "stmt", from: "store(reg, reg)", cost: 1),
//!         (to: "reg", from: "value"),
//!         (to: "reg", from: "load(reg)", cost: 1),
//!     ],
//! )"#)?;
//! let selector = Selector::build(&grammar, &Options::new())?;
//! let tally = Check::new(&selector).functions(20).run()?;
//! assert!(tally.folded_reads > 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// 1. Draw a function.
mod dice;
mod draw;
mod palette;
mod program;

// 2. Select it, and record its tiles as machine code.
mod machine;
mod select;

// 3. Run both, and compare what they did.
mod memory;
mod run;
mod semantics;

// 4. Make a function that fails small.
mod shrink;

mod check;
mod tally;

pub use check::{Check, Failure};
pub use memory::{Memory, Trap};
pub use semantics::Semantics;
pub use tally::Tally;
