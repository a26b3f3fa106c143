//! Keeps the states in step with a grammar that is being edited.
//!
//! [`live`] turns an edit of rules into one of the automaton's groups. [`editor`] is told each edit.
//! [`updater`] is given whole grammars, and finds their [`difference`].

pub mod applied;
pub mod difference;
pub mod editor;
mod live;
pub mod updater;
