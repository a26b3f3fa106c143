//! Runs the tables that `bursar-gen` builds.
//!
//! | your IR is | implement | and select with |
//! | --- | --- | --- |
//! | trees | [`Node`] | a [`Tiler`] |
//! | an SSA function | [`graph::Function`] | a [`graph::GraphTiler`] |
//! | nodes that you add one at a time | nothing | a [`Forest`] and a [`Reducer`] |
//!
//! [`Tables`] come from generated code, from `bursar-gen` at run time, or from
//! [`Tables::from_bytes`].
//!
//! The phases, each a folder of this crate, are:
//!
//! 1. `tables`: what the generator wrote, and its saved form.
//! 2. `label`: gives each node a state, from its operator and the states of its operands.
//! 3. `rewrite`: changes a tree in which one of the grammar's rewrites applies.
//! 4. `reduce`: reads the cheapest cover off the states, and runs an action for each tile.
//!
//! `tree` takes a client's tree through them. `graph` first cuts a function into trees.
#![no_std]

extern crate alloc;

mod error;
pub mod graph;
mod ids;
mod label;
mod node;
mod reduce;
mod rewrite;
mod tables;
mod text;
mod tree;

pub use error::{Cause, SelectError};
pub use ids::{Features, NodeId, Nonterminal, Operator, Predicate, Rule, Type};
#[doc(hidden)]
pub use label::engine::{costs, keys};
pub use label::forest::Forest;
pub use node::Node;
pub use reduce::cover::{Cover, Covers, NoCover, Reducer, Tile};
pub use reduce::fold::{Match, Operands};
#[doc(hidden)]
pub use reduce::generated;
pub use reduce::matched::Matched;
#[doc(hidden)]
pub use rewrite::Step;
pub use rewrite::{RewriteError, Rewriter, Rewritten, Temporary};
pub use tables::Tables;
pub use tables::rule::RuleInfo;
pub use tables::saved::LoadError;
pub use tables::template::TemplateError;
#[doc(hidden)]
pub use tables::{engines as method, graphs, layout, on_demand, rewrites};
#[doc(hidden)]
pub use tree::step;
pub use tree::tiler::Tiler;
