//! Runs the tables that `bursar-gen` builds.
//!
//! Selection has three steps. Nodes are pushed into a [`Forest`], operands first. The forest is
//! [labelled](Forest::label) in one pass over its array. A [`Reducer`] then reads the cheapest
//! cover of any root off the labels. No step recurses, and none allocates once its buffers have
//! grown to the size of the input.
#![no_std]

extern crate alloc;

mod forest;
mod ids;
#[doc(hidden)]
pub mod layout;
mod reduce;
mod tables;

pub use forest::Forest;
pub use ids::{Features, NodeId, Nonterminal, Operator, Predicate, Rule};
pub use reduce::{Cover, NoCover, Reducer, Tile};
pub use tables::Tables;
