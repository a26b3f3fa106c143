//! Gives each node its state.

pub mod engine;
pub mod forest;
mod lanes;
mod nodes;
