//! All that selection needs to know of a client's IR.

use crate::ids::{Operator, Predicate};

/// A handle to one node of an IR: a reference in a pointer tree, or an arena with an index.
///
/// The answers for a node must not change while a [`Tiler`](crate::Tiler) remembers it.
pub trait Node: Copy {
    /// Its operator in the grammar.
    fn operator(self) -> Operator;

    /// Its operand at a position from 0, or `None` past the last.
    fn operand(self, position: usize) -> Option<Self>;

    /// The constant that it carries.
    fn constant(self) -> i64 {
        0
    }

    /// Whether a predicate holds of it. Only those that some rule needs are asked.
    fn holds(self, predicate: Predicate) -> bool {
        let _ = predicate;
        false
    }

    /// Whether a predicate holds of a node with this operator and constant, which a rewrite makes
    /// in this node's place.
    fn holds_of_new(self, operator: Operator, constant: i64, predicate: Predicate) -> bool {
        let _ = (operator, constant, predicate);
        false
    }

    /// A number that only this node has, such as its index or address, if it may have several
    /// uses. Without one, each use is a copy of its own.
    fn identity(self) -> Option<usize> {
        None
    }
}
