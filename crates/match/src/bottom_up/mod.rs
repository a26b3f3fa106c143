//! The matchers that work from the leaves up. Each stores the same [`automaton`] in its own way.

mod automaton;
pub mod chase;
pub mod incremental;
pub mod maps;
mod sets;
pub mod simple;
pub mod split;
