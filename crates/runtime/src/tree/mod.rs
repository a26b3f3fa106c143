//! Selects a client's own trees.
//!
//! Most trees take the fast way: [`labels`] walks the client's nodes once, with the [`step`] of
//! the grammar's engine, and the generated reducer runs the actions. The others are [copied](copy)
//! into a forest, for the interpreted reducer: a tree that is very deep, that must be rewritten, that
//! has no cover, or whose tables were loaded.

mod copy;
mod labels;
pub mod step;
pub mod tiler;
