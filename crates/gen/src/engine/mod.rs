//! The ways of finding cheapest covers, behind one interface. The tables give the same least
//! costs as the [oracle](crate::oracle).
//!
//! It is public only for bursar's own crates.

mod interface;
mod tables;

pub use interface::{Engine, Tile};
pub use tables::TableEngine;
