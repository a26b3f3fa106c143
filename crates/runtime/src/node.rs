//! All that selection needs to know of a client's IR.

use crate::ids::{Operator, Predicate};
use crate::tables::layout::Layout;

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

    /// One of the grammar's computed costs at this node, or `None` if the rules with that cost do not
    /// match here. It is asked of each node that has the operator at the root of such a rule, whatever
    /// its operands are. By default it is 0 where it [holds](Node::holds).
    fn computed_cost(self, cost: Predicate) -> Option<u32> {
        self.holds(cost).then_some(0)
    }

    /// The same of a node with this operator and constant, which a rewrite makes in this node's place.
    fn computed_cost_of_new(
        self,
        operator: Operator,
        constant: i64,
        cost: Predicate,
    ) -> Option<u32> {
        self.holds_of_new(operator, constant, cost).then_some(0)
    }

    /// A number that only this node has, such as its index or address, if it may have several
    /// uses. Without one, each use is a copy of its own.
    fn identity(self) -> Option<usize> {
        None
    }
}

/// A node's answer to a predicate or a computed cost.
#[inline(always)]
pub(crate) fn answer(layout: &Layout, node: impl Node, asked: Predicate) -> Option<u32> {
    match layout.on_demand.is_cost(asked) {
        true => node.computed_cost(asked),
        false => node.holds(asked).then_some(0),
    }
}
