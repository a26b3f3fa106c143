//! Trees in a form that belongs to no engine, and their text: `add(x, const[5, odd])`.
//!
//! It is public only for bursar's own crates.

mod arena;
mod dump;
mod node;

pub use arena::{Term, TermId, Terms};
pub use dump::{Dump, Line, Trees, features_named};
pub use node::NodeReader;
