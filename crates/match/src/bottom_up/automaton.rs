//! What a bottom-up automaton is, and the one loop that runs them all.

use crate::budget::{Budget, Meter};
use crate::consistency::Repeats;
use crate::error::Error;
use crate::matcher::{Stats, hand_over};
use crate::term::patterns::PatternId;
use crate::term::terms::{NodeId, Symbol, Terms};

/// A bottom-up automaton, whose state is a fixed number of cells.
pub(crate) trait BottomUp {
    type Cell: Copy + Default;

    fn width(&self) -> usize {
        1
    }

    /// Writes a node's state, given its operands' end to end. Returns the steps taken.
    fn step(&self, symbol: Symbol, operands: &[Self::Cell], state: &mut [Self::Cell]) -> usize;

    /// Appends the patterns whose symbols match in a state, in any order.
    fn accept(&self, state: &[Self::Cell], matched: &mut Vec<PatternId>);

    fn repeats(&self) -> &Repeats;

    fn size(&self) -> Stats;
}

pub(crate) fn scan<A: BottomUp>(
    automaton: &A,
    terms: &Terms,
    budget: &Budget,
    report: &mut dyn FnMut(NodeId, &[PatternId]),
) -> Result<(), Error> {
    let (mut meter, width) = (Meter::new(budget), automaton.width());
    let mut checker = automaton.repeats().checker(terms);
    // The stack has only the states of the nodes whose parent is still to come.
    let (mut stack, mut matched, mut id) = (Vec::new(), Vec::new(), NodeId(0));
    for tree in terms.trees() {
        let mut top = 0;
        for node in terms.subtree(tree.root()) {
            if stack.len() < top + width {
                budget.check_memory((top + width) * size_of::<A::Cell>())?;
                stack.resize(top + width, A::Cell::default());
            }
            let base = top - node.arity as usize * width;
            let (below, state) = stack[..top + width].split_at_mut(top);
            let steps = automaton.step(node.symbol, &below[base..], state);
            automaton.accept(state, &mut matched);
            stack.copy_within(top..top + width, base);
            top = base + width;
            meter.spend(steps)?;
            if !matched.is_empty() {
                checker.sift(&mut matched, id, &mut meter)?;
                hand_over(id, &mut matched, &mut meter, report)?;
            }
            id.0 += 1;
        }
    }
    Ok(())
}

/// Makes a [`BottomUp`] a matcher. A blanket `impl` would put that private trait in the documentation.
macro_rules! impl_matcher {
    ($automaton:ty) => {
        impl $crate::matcher::Sealed for $automaton {}

        impl $crate::matcher::Matcher for $automaton {
            fn scan(
                &self,
                terms: &$crate::term::terms::Terms,
                budget: &$crate::budget::Budget,
                report: &mut dyn FnMut($crate::term::terms::NodeId, &[PatternId]),
            ) -> Result<(), Error> {
                $crate::bottom_up::automaton::scan(self, terms, budget, report)
            }

            fn stats(&self) -> Stats {
                self.size()
            }
        }
    };
}

pub(crate) use impl_matcher;
