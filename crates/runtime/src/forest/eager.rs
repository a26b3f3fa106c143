//! Labelling each node as it is pushed, for a client that reduces a tree as soon as it has its root.
//!
//! The wait for an operand's state then hides behind the client's own work. This serves bursar's
//! back ends, whose states are all built ahead.

use super::{Forest, Node};
use crate::layout::{Mu, Test, Transition};
use crate::{NodeId, Operator, Predicate};

/// An operator with a constant, classified once for any operands.
#[derive(Clone, Copy, Debug)]
pub struct Prepared {
    terminal: u32,
    transition: Transition,
}

/// A labelled leaf, which outlives [`Forest::clear`].
#[derive(Clone, Copy, Debug)]
pub struct Seed(Node);

#[doc(hidden)]
impl Forest<'_> {
    /// [`Forest::push`], and labels what that added.
    pub fn push_labelled(
        &mut self,
        operator: Operator,
        operands: &[NodeId],
        value: i64,
        holds: impl FnMut(Predicate) -> bool,
    ) -> NodeId {
        let first = self.nodes.len();
        let node = self.push(operator, operands, value, holds);
        self.label_from(first);
        node
    }

    /// `None` if the operator has more than two operands, or pushing it must look at them.
    pub fn prepare(
        &self,
        operator: Operator,
        value: i64,
        holds: impl FnMut(Predicate) -> bool,
    ) -> Option<Prepared> {
        let layout = self.tables.layout();
        let entry = &layout.operators[operator.index()];
        let looks = entry.tests.of(&layout.tests).iter().any(|test| matches!(test, Test::Same(..)));
        if looks || entry.arity > 2 || self.labeller.is_some() {
            return None;
        }
        let terminal = entry.first + self.classify(entry, [0, 0], value, holds);
        Some(Prepared { terminal, transition: layout.transitions[terminal as usize] })
    }

    /// Adds a labelled node. A missing operand is node 0.
    #[inline(always)]
    pub fn push_prepared(&mut self, prepared: &Prepared, slots: [NodeId; 2], value: i64) -> NodeId {
        let (layout, Transition { theta, mu }) = (self.tables.layout(), prepared.transition);
        let [a, b] = [0, 1].map(|i| mu[i] as usize + usize::from(self.state(slots[i]).class));
        let offset = match &layout.mu {
            Mu::U8(mu) => usize::from(mu[a]) + usize::from(mu[b]),
            Mu::U16(mu) => usize::from(mu[a]) + usize::from(mu[b]),
            Mu::U32(mu) => mu[a] as usize + mu[b] as usize,
        };
        let (terminal, state) = (prepared.terminal, layout.theta[theta as usize + offset]);
        self.sow(Seed(Node { terminal, slots: slots.map(|slot| slot.0), state, value }), value)
    }

    /// A labelled leaf, to be added again.
    pub fn seed(&self, leaf: NodeId) -> Seed {
        Seed(self.nodes[leaf.index()])
    }

    /// Adds a copy of a leaf, with another value that rules do not tell from its own.
    #[inline(always)]
    pub fn sow(&mut self, Seed(node): Seed, value: i64) -> NodeId {
        let id = u32::try_from(self.nodes.len()).expect("a forest holds under 2^32 nodes");
        self.nodes.push(Node { value, ..node });
        NodeId(id)
    }

    /// A labelled node's row of chosen rules.
    #[inline(always)]
    pub fn row(&self, node: NodeId) -> usize {
        self.state(node).choice.into()
    }
}
