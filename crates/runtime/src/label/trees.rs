//! What labelling and reducing read of nodes, wherever those are kept.
//!
//! A node has two operand *slots*. One node stands for a missing operand and is its own operand, so
//! any path from any node ends at some node.

use crate::ids::{Operator, Predicate};
use crate::tables::layout::Path;

/// Some trees. A value of this type is a cheap handle to them.
pub trait Trees: Copy {
    /// A node.
    type Id: Copy;

    /// The node in slot 0 or 1.
    fn slot(self, node: Self::Id, slot: usize) -> Self::Id;

    /// A node's constant.
    fn constant(self, node: Self::Id) -> i64;

    /// `None` for a missing operand, and for a node that only groups the operands of a wide operator.
    fn operator(self, node: Self::Id) -> Option<Operator>;

    /// Whether a predicate that is asked of a node's operator holds of the node.
    fn holds(self, node: Self::Id, predicate: Predicate) -> bool;

    /// The node at a path other than [`Path::HERE`], from a node with these slots.
    #[inline(always)]
    fn below(self, slots: [Self::Id; 2], Path(mut steps): Path) -> Self::Id {
        let mut node = slots[steps as usize & 1];
        while steps > 3 {
            steps >>= 1;
            node = self.slot(node, steps as usize & 1);
        }
        node
    }

    /// Whether two such paths lead to one shared node.
    fn meet(self, slots: [Self::Id; 2], a: Path, b: Path) -> bool;
}
