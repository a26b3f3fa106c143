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

mod error;
mod ids;
mod label;
mod node;
mod reduce;
mod rewrite;
mod tables;
mod tree;

pub use error::{Cause, SelectError};
pub use ids::{Features, NodeId, Nonterminal, Operator, Predicate, Rule, Type};
#[doc(hidden)]
pub use label::engine::costs;
pub use label::forest::Forest;
#[doc(hidden)]
pub use label::forest::eager;
pub use node::Node;
pub use reduce::cover::{Cover, Covers, NoCover, Reducer, Tile};
#[doc(hidden)]
pub use rewrite::Step;
pub use rewrite::{RewriteError, Rewriter, Rewritten, Temporary};
pub use tables::Tables;
pub use tables::rule::RuleInfo;
pub use tables::saved::LoadError;
pub use tables::template::TemplateError;
#[doc(hidden)]
pub use tables::{engines as method, graphs, layout, rewrites};
pub use tree::tiler::{Match, Operands, Tiler};
