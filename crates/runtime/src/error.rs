//! Why a client's tree could not be selected. Every error leads to one of the client's nodes.

use alloc::string::String;
use core::fmt;

/// A failure at a node `N`, where actions fail with `E`.
///
/// Formatting it never formats the node, which may be the root of a very deep tree.
#[derive(Clone)]
pub struct SelectError<N, E> {
    pub(crate) node: N,
    pub(crate) cause: Cause<E>,
    pub(crate) message: String,
}

/// What went wrong at the node of a [`SelectError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause<E> {
    /// The tree has no cover. The node is a lowest one that no rule can use or, if every node has
    /// some use, the root.
    NoCover,
    /// The action of the tile at the node failed.
    Action(E),
    /// The node's operator is not of this grammar, or takes another number of operands.
    Malformed,
    /// The node is among its own operands, at some depth.
    Cycle,
    /// The tree at the node passes the [limit](crate::Tiler::limit) on nodes and tiles.
    Limit,
    /// Rewriting at the node passed its [limit on steps](crate::Tiler::max_steps), or computed a
    /// constant that cannot be. The error displays the rewrites at fault.
    Rewrite,
}

impl<N: Copy, E> SelectError<N, E> {
    /// The node.
    pub fn node(&self) -> N {
        self.node
    }

    /// What went wrong there.
    pub fn cause(&self) -> &Cause<E> {
        &self.cause
    }

    /// The cause alone, which no longer borrows the IR.
    pub fn into_cause(self) -> Cause<E> {
        self.cause
    }
}

impl<N, E: fmt::Display> fmt::Display for SelectError<N, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            Cause::Action(error) => write!(f, "{}: {error}", self.message),
            _ => f.write_str(&self.message),
        }
    }
}

impl<N, E: fmt::Debug> fmt::Debug for SelectError<N, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            Cause::Action(error) => write!(f, "{}: {error:?}", self.message),
            _ => f.write_str(&self.message),
        }
    }
}

impl<N, E: fmt::Display + fmt::Debug> core::error::Error for SelectError<N, E> {}
