//! Why a client's tree could not be selected. Every error leads to one of the client's nodes.

use crate::ids::{NodeId, Nonterminal, Operator};
use crate::label::forest::Forest;
use crate::reduce::generated::Failure;
use crate::tables::Tables;
use alloc::{boxed::Box, format, string::String, string::ToString};
use core::fmt;

/// A failure at a node `N`, where actions fail with `E`.
///
/// Formatting it never formats the node, which may be the root of a very deep tree.
#[derive(Clone)]
pub struct SelectError<N, E>(Box<Details<N, E>>);

/// Boxed, so that a `Result` with the error is returned in registers.
#[derive(Clone)]
struct Details<N, E> {
    node: N,
    cause: Cause<E>,
    operator: Option<Operator>,
    message: String,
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
    /// The node's operator is not of this grammar, or takes another number of operands; or a
    /// function breaks an obligation of [`Function`](crate::graph::Function).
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
    #[cold]
    pub(crate) fn new(node: N, cause: Cause<E>, message: String) -> Self {
        Self(Box::new(Details { node, cause, operator: None, message }))
    }

    #[cold]
    pub(crate) fn action<Id>(tables: &Tables, node: N, failure: Failure<E, Id>) -> Self {
        Self::new(node, Cause::Action(failure.error), tables.rule(failure.rule).to_string())
    }

    /// `node` is the client's for the `culprit`.
    #[cold]
    pub(crate) fn no_cover(
        forest: &Forest<'_>,
        (root, goal): (NodeId, Nonterminal),
        culprit: NodeId,
        node: N,
    ) -> Self {
        let name = |node| forest.tables().operator_name(forest.operator(node));
        let mut message = format!("no rule covers this `{}`", name(culprit));
        if culprit != root {
            message += &format!(", so the `{}` above it has no cover", name(root));
        }
        message += &format!(" as `{}`", forest.tables().nonterminal_name(goal));
        let operator = Some(forest.operator(culprit));
        Self(Box::new(Details { node, cause: Cause::NoCover, operator, message }))
    }

    /// The node.
    pub fn node(&self) -> N {
        self.0.node
    }

    /// What went wrong there.
    pub fn cause(&self) -> &Cause<E> {
        &self.0.cause
    }

    /// For [`Cause::NoCover`], the operator that no rule covers. A rewrite may have made its node.
    pub fn operator(&self) -> Option<Operator> {
        self.0.operator
    }

    /// The cause alone, which no longer borrows the IR.
    pub fn into_cause(self) -> Cause<E> {
        self.0.cause
    }
}

impl<N, E: fmt::Display> fmt::Display for SelectError<N, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.cause {
            Cause::Action(error) => write!(f, "{}: {error}", self.0.message),
            _ => f.write_str(&self.0.message),
        }
    }
}

impl<N, E: fmt::Debug> fmt::Debug for SelectError<N, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.cause {
            Cause::Action(error) => write!(f, "{}: {error:?}", self.0.message),
            _ => f.write_str(&self.0.message),
        }
    }
}

impl<N, E: fmt::Display + fmt::Debug> core::error::Error for SelectError<N, E> {}
