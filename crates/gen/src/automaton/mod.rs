//! The automaton of the `tables` engine: every state, with Chase's mu and theta.
//!
//! 1. [`mutable`] holds it in a form that can be edited, and closes it with a worklist. A fresh
//!    build adds every group to an empty one; an edit replaces a few.
//! 2. [`numbered`] reads plain arrays off it, whose numbers do not depend on its history.

mod classes;
pub mod ids;
mod mu;
pub mod mutable;
pub mod numbered;
pub mod projection;
pub mod rules;
mod states;
pub mod store;
mod theta;
mod transition;
