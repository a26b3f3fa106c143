//! Runs the tables that `bursar-gen` builds.
//!
//! Implement [`Node`] for your IR, and a [`Tiler`] covers its trees and runs an action for each
//! tile. [`Tables`] come from generated code, from `bursar-gen` at run time, or from
//! [`Tables::from_bytes`].
//!
//! Beneath that, selection has three steps, which a client can also take by itself. Nodes are
//! pushed into a [`Forest`], operands first. The forest is [labelled](Forest::label) in one pass
//! over its array. A [`Reducer`] then reads the cheapest cover of any root off the labels. No step
//! recurses, and none allocates once its buffers have grown to the size of the input.
#![no_std]

extern crate alloc;

mod batch;
mod engine;
mod error;
mod forest;
mod ids;
mod label;
#[doc(hidden)]
pub mod layout;
#[doc(hidden)]
pub mod method;
mod node;
mod nodes;
mod plant;
mod reduce;
mod rewrite;
mod rule;
mod saved;
mod shortcuts;
mod tables;
mod tiler;
mod validate;

pub use error::{Cause, SelectError};
pub use forest::Forest;
#[doc(hidden)]
pub use forest::eager;
pub use ids::{Features, NodeId, Nonterminal, Operator, Predicate, Rule};
pub use node::Node;
pub use reduce::{Cover, Covers, NoCover, Reducer, Tile};
pub use rewrite::{RewriteError, Rewriter, Rewritten, Temporary};
#[doc(hidden)]
pub use rewrite::{Step, table as rewrites};
pub use rule::RuleInfo;
pub use saved::LoadError;
pub use tables::Tables;
pub use tiler::{Match, Operands, Tiler};
