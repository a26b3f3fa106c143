//! Selects a client's trees.

mod copy;
pub mod tiler;
