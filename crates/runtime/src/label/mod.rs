//! Labelling gives each node its *state*: the best rule for every nonterminal at that node.
//!
//! It takes two steps. [`classify`] turns a node's operator, constant and predicates into a
//! *terminal*. The terminal and the operands' states then give the node's state: by
//! [`Layout::next`](crate::tables::layout::Layout::next) if the states were built ahead, and else by
//! one of the [`engine`]s.
//!
//! The states are kept in a [`forest`], or [beside a client's own nodes](crate::tree).

pub mod answers;
pub mod classify;
pub mod engine;
pub mod forest;
mod lanes;
mod nodes;
pub mod redex;
pub mod trees;
