//! Labelling each node as it is pushed, for a client that reduces a tree as soon as it has its root.
//!
//! The wait for an operand's state then hides behind the client's own work. This serves bursar's
//! back ends, whose states are all built ahead.

use super::Forest;
use crate::layout::{State, Test, Transition};
use crate::nodes::{Content, Link};
use crate::rewrite::may_be_redex;
use crate::{NodeId, Operator, Predicate};

/// An operator with a constant, classified once for any operands.
#[derive(Clone, Copy, Debug)]
pub struct Prepared {
    terminal: u32,
    transition: Transition,
}

/// The root of some rewrites, prepared for when none applies and for when one may.
#[derive(Clone, Copy, Debug)]
pub struct Guarded {
    state: u32,
    outcomes: [Prepared; 2],
}

/// A labelled leaf, which outlives [`Forest::clear`].
#[derive(Clone, Copy, Debug)]
pub struct Seed(Prepared, State);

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
        let looks = layout
            .tests_of(entry)
            .iter()
            .any(|test| matches!(test, Test::Same(..) | Test::Redex(_)));
        if looks || entry.arity > 2 || self.labeller.is_some() {
            return None;
        }
        let terminal = entry.first + self.classify(entry, [0, 0], value, holds);
        Some(Prepared { terminal, transition: layout.transitions[terminal as usize] })
    }

    /// As [`Forest::prepare`], for an operator whose operands matter only to its rewrites.
    pub fn prepare_guarded(
        &self,
        operator: Operator,
        value: i64,
        holds: impl FnMut(Predicate) -> bool,
    ) -> Option<Guarded> {
        let layout = self.tables.layout();
        let entry = &layout.operators[operator.index()];
        let [others @ .., Test::Redex(state)] = layout.tests_of(entry) else { return None };
        let looks = others.iter().any(|test| matches!(test, Test::Same(..)));
        if looks || entry.arity > 2 || self.labeller.is_some() {
            return None;
        }
        let class = self.classify(entry, [0, 0], value, holds);
        let outcomes = [class & !1, class | 1].map(|class| {
            let terminal = entry.first + class;
            Prepared { terminal, transition: layout.transitions[terminal as usize] }
        });
        Some(Guarded { state: *state, outcomes })
    }

    /// Adds a labelled node, which has no cover if it may be a redex.
    #[inline]
    pub fn push_guarded(&mut self, guarded: &Guarded, slots: [NodeId; 2], value: i64) -> NodeId {
        let is_redex = may_be_redex(self, guarded.state, slots, value);
        self.push_prepared(&guarded.outcomes[usize::from(is_redex)], slots, value)
    }

    /// Adds a labelled node. A missing operand is node 0.
    #[inline(always)]
    pub fn push_prepared(&mut self, prepared: &Prepared, slots: [NodeId; 2], value: i64) -> NodeId {
        let Prepared { terminal, transition } = *prepared;
        let state = self.tables.layout().next(transition, slots.map(|slot| self.state(slot).class));
        let link = Link { slots: slots.map(|slot| slot.0), transition };
        NodeId(self.nodes.push_labelled(link, Content { terminal, value }, state))
    }

    /// A labelled leaf, to be added again.
    pub fn seed(&self, leaf: NodeId) -> Seed {
        let terminal = self.nodes.contents[leaf.index()].terminal;
        Seed(Prepared { terminal, transition: self.transition(terminal) }, self.state(leaf))
    }

    /// Adds a copy of a leaf, with another value that rules do not tell from its own.
    #[inline(always)]
    pub fn sow(&mut self, Seed(prepared, state): Seed, value: i64) -> NodeId {
        let Prepared { terminal, transition } = prepared;
        let link = Link { slots: [0; 2], transition };
        NodeId(self.nodes.push_labelled(link, Content { terminal, value }, state))
    }

    /// A labelled node's row of chosen rules.
    #[inline(always)]
    pub fn row(&self, node: NodeId) -> usize {
        self.state(node).choice.into()
    }
}
