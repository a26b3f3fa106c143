//! Gives each node its state.

mod engine;
pub mod forest;
mod lanes;
mod nodes;
