//! Brings a grammar's rules to the plain form that the automaton is built from.
//!
//! 1. [`production`] writes each rule out once for each order of its commutative operands.
//! 2. [`form`] gives each nested pattern a hidden nonterminal, so that a rule spans one node.
//! 3. [`alphabet`] splits operators by the conditions on them, so that a rule has no condition.

pub mod alphabet;
pub mod form;
mod guard;
mod lists;
pub mod production;
mod sweep;
