//! Selects a whole SSA function.
//!
//! Tiles cover trees, but a function is a graph: a value may have several uses, and instructions
//! with effects must stay in order. So the graph is first *cut* into trees. An instruction is either
//! the *root* of a tree, or is *folded* into the tree of its user. The users of a root see only a
//! leaf that says "already in a register".
//!
//! Implement [`Function`] for your IR and [`Client`] for your actions, and give both to a
//! [`GraphTiler`]. The grammar says which operators may move, and has the leaves: see `docs/graphs.md`.
//!
//! The phases, each a file here, are:
//!
//! 1. `order` lays the blocks out, and finds the edges that need a block of their own.
//! 2. `cut` reads the instructions backwards, and decides what folds, what is copied and what is dead.
//! 3. `emit` goes forwards. It has `builder` make and label each node, and `selection` reduce each
//!    tree as soon as it has its root. `moves` orders the copies of an edge.

mod builder;
mod client;
mod cut;
mod emit;
mod function;
mod ids;
mod item;
mod moves;
mod operators;
mod order;
mod record;
mod rules;
mod selection;
mod term;
mod tiler;

pub use crate::tables::graphs::Effect;
pub use client::{BlockStart, Client, Custom};
pub use cut::{Operation, Reader};
pub use function::Function;
pub use ids::{Block, Inst, Label, Place, Register, Role, Value};
pub use moves::Move;
pub use order::Edges;
pub use record::{Cut, Record, RecordedTree};
pub use rules::{Interpreted, Origin, Refusal, Rules, Tree};
pub use selection::Selection;
pub use term::Term;
pub use tiler::GraphTiler;
