//! What rewriting a tree did, or why it failed.

use crate::ids::NodeId;
use alloc::{string::String, vec::Vec};
use core::fmt;

/// What one tree's rewriting did.
#[derive(Clone, Debug, Default)]
pub struct Record {
    pub steps: Vec<Step>,
    pub temporaries: Vec<Temporary>,
    /// By new node: the node of the original tree that it stands for.
    pub origins: Vec<NodeId>,
    /// Temporaries made so far, in this tree and those that share with it.
    pub numbered: i64,
}

/// One use of a rewrite.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    /// From 1. The steps of a round are made at once.
    pub round: u32,
    /// Its position among the grammar's rewrites.
    pub rewrite: u16,
    /// The redex, as it was built.
    pub from: NodeId,
    /// Its replacement.
    pub to: NodeId,
}

/// A value that a replacement uses several times, and that is computed once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Temporary {
    /// The leaf that stands at each use.
    pub leaf: NodeId,
    /// The tree to reduce before the first use, to the goal of its root.
    pub tree: NodeId,
}

impl Record {
    pub fn origin(&self, first_new: usize, node: NodeId) -> NodeId {
        let new = node.index().checked_sub(first_new);
        new.and_then(|new| self.origins.get(new).copied()).unwrap_or(node)
    }
}

/// Rewriting passed its limit on steps, or computed a constant that cannot be. It displays the
/// rewrites at fault, each with its file and line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RewriteError {
    pub(super) node: NodeId,
    pub(super) message: String,
}

impl RewriteError {
    /// The node of the original tree at which it happened.
    pub fn node(&self) -> NodeId {
        self.node
    }
}

impl fmt::Display for RewriteError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl core::error::Error for RewriteError {}
