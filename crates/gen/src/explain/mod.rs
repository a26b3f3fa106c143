//! Answers questions about labelled trees: which tiles cover one, and what became of any rule or
//! rewrite at any node.
//!
//! It is public only for bursar's own crates. Every choice and cost is read from the tables, so it
//! is the selector's own, ties included. Nothing recurses on a tree's depth, and each cost is worked
//! out once.

mod attempt;
mod blocked;
mod labels;
mod tile;
mod tiling;

pub use attempt::{Mismatch, Reason, rank};
pub use blocked::{Change, Obstacle, RewriteTrials, Trial};
pub use labels::Labels;
pub use tile::{Laid, LaidTile};
pub use tiling::{Node, Placed, Tiling};
