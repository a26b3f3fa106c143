//! The ways of finding cheapest covers, behind one interface. All give the same least costs.
//!
//! It is public only for bursar's own crates.

mod interface;
mod oracle;
mod tables;

pub use interface::{Engine, Tile};
pub use oracle::NaiveEngine;
pub use tables::TableEngine;
