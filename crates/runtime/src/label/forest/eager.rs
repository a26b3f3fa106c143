//! Labelling each node as it is pushed, for a client that reduces a tree as soon as it has its root.
//!
//! The wait for an operand's state then hides behind the client's own work. This serves bursar's
//! back ends, whose states are all built ahead.

use super::Forest;
use crate::ids::{NodeId, Operator, Predicate};
use crate::label::nodes::{Content, Link};
use crate::tables::Tables;
use crate::tables::layout::{Path, Run, State, Test, Transition};

/// An operator with a constant, classified once for any operands.
#[derive(Clone, Copy, Debug)]
pub struct Prepared {
    terminal: u32,
    transition: Transition,
}

/// An operator with a constant, classified but for the tests that look at its operands.
#[derive(Clone, Copy, Debug)]
pub struct Guarded {
    /// For when none of those holds.
    plain: Prepared,
    tests: Run,
    /// Whether none can hold if the first operand is a leaf.
    is_deep: bool,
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
        let guarded = self.prepare_guarded(operator, value, holds)?;
        (guarded.tests.len == 0).then_some(guarded.plain)
    }

    /// `None` if the operator has more than two operands.
    pub fn prepare_guarded(
        &self,
        operator: Operator,
        value: i64,
        holds: impl FnMut(Predicate) -> bool,
    ) -> Option<Guarded> {
        let layout = self.tables.layout();
        let entry = &layout.operators[operator.index()];
        if entry.arity > 2 || self.labeller.is_some() {
            return None;
        }
        // Tests are sorted, so those that look at operands give the lowest bits.
        let all = layout.conditions[entry.conditions as usize].tests;
        let is_fixed = |test: &&Test| matches!(test, Test::Feature(_) | Test::Predicate(_));
        let fixed = all.of(&layout.tests).iter().take_while(is_fixed).count() as u32;
        let tests = Run { start: all.start + fixed, len: all.len - fixed };
        let class = self.classify(entry, [0, 0], value, holds) >> tests.len << tests.len;
        let terminal = entry.first + class;
        let plain = Prepared { terminal, transition: layout.transitions[terminal as usize] };
        // Below a leaf there is only node 0, which no second operand is.
        let is_deep = tests.of(&layout.tests).iter().all(|test| match *test {
            Test::Same(Path(a), Path(b)) => a.min(b) == 0b11 && a.max(b) % 2 == 0,
            _ => false,
        });
        Some(Guarded { plain, tests, is_deep })
    }

    /// [`Forest::push_prepared`] for an operator that has tests.
    #[inline(always)]
    pub fn push_guarded(
        &mut self,
        tables: &Tables,
        guarded: &Guarded,
        slots: [NodeId; 2],
        value: i64,
    ) -> NodeId {
        let (layout, mut prepared) = (tables.layout(), guarded.plain);
        if !(guarded.is_deep && self.slot(slots[0], 0).0 == 0) {
            let answers = guarded.tests.of(&layout.tests).iter().fold(0, |answers, &test| {
                answers << 1 | u32::from(self.answer(test, slots, value, |_| false))
            });
            prepared.terminal += answers;
            prepared.transition = layout.transitions[prepared.terminal as usize];
        }
        self.push_prepared(tables, &prepared, slots, value)
    }

    /// Adds a labelled node. A missing operand is node 0. `tables` are the forest's own: where the
    /// caller has them in a static, their sizes and addresses become constants.
    #[inline(always)]
    pub fn push_prepared(
        &mut self,
        tables: &Tables,
        prepared: &Prepared,
        slots: [NodeId; 2],
        value: i64,
    ) -> NodeId {
        let Prepared { terminal, transition } = *prepared;
        let classes = [self.state(slots[0]).class, self.state(slots[1]).class];
        let state = tables.layout().next(transition, classes);
        let link = Link { slots: [slots[0].0, slots[1].0], transition };
        NodeId(self.nodes.push_labelled(link, Content { terminal, value }, state))
    }

    /// A labelled leaf, to be added again.
    pub fn seed(&self, leaf: NodeId) -> Seed {
        let terminal = self.nodes.content(leaf.index()).terminal;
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
