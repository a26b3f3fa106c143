//! Reducing reads a tree's cheapest cover off its labels, and runs an action for each tile.
//!
//! There are two reducers. The fast one is [`generated`] for each grammar, and recurses. The
//! interpreted one is [`walk`], which takes any tables and any depth. [`cover`] lists the tiles that
//! it finds, and [`fold`] runs a closure on them.

pub mod cover;
pub mod fold;
pub mod generated;
pub mod matched;
mod walk;
