//! The automata of Sekar, Ramesh and Ramakrishnan, *Adaptive Pattern Matching*: which pattern
//! matches at the root of a term, found from the top down.
//!
//! A state names the position to read next, so the order of reading suits the patterns.
//!
//! Invariant: the states form a DAG. No path reads a position twice, or before its parent.
//!
//! ```
//! use bursar_match::raw::adaptive::{Automaton, Options, State};
//! use bursar_match::raw::{PatternForest, Subpattern};
//! use bursar_match::{Budget, Symbol};
//!
//! let mut forest = PatternForest::new();
//! let any = forest.subpattern(&[Symbol::at(0), Symbol::at(1)], &[Subpattern::WILDCARD]);
//! let narrow = forest.subpattern(&[Symbol::at(1)], &[Subpattern::WILDCARD]);
//! let (first, second) = (forest.pattern(any), forest.guarded_pattern(narrow));
//!
//! let automaton = Automaton::new(&forest, &Options::new(), &Budget::new())?;
//! assert!(matches!(automaton.states[0], State::Read { .. }));
//! assert_eq!(automaton.shadowed(&forest, &Budget::new())?, [(second, vec![first])]);
//! # Ok::<(), bursar_match::Error>(())
//! ```

pub mod automaton;
pub mod build;
pub mod choice;
pub mod matcher;
mod name;
mod residual;
mod shadowed;
pub mod walk;
