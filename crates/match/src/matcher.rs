//! What every matcher does, and the one loop that the bottom-up ones share.

use crate::budget::{Budget, Meter};
use crate::consistency::Repeats;
use crate::error::Error;
use crate::patterns::PatternId;
use crate::terms::{NodeId, Symbol, Terms};
use crate::{Adaptive, Chase, Euler, Incremental, Naive, Simple, Split};

/// No other crate can name this, so [`Matcher`] can gain methods.
pub trait Sealed {}

impl Sealed for Adaptive {}
impl Sealed for Euler {}
impl Sealed for Naive {}

/// A set of patterns, ready to be looked for. Only this crate implements it.
pub trait Matcher: Sealed {
    /// Calls `report` for each node that some pattern matches, in post-order, with those patterns
    /// in ascending order.
    ///
    /// # Errors
    /// If the work passes the budget. What was reported until then is right.
    fn scan(
        &self,
        terms: &Terms,
        budget: &Budget,
        report: &mut dyn FnMut(NodeId, &[PatternId]),
    ) -> Result<(), Error>;

    /// Its size.
    fn stats(&self) -> Stats;
}

/// The size of a matcher.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The arrays that matching reads, lists of matched patterns included.
    pub table_bytes: usize,
    /// Distinct subpatterns, the wildcard included: the paper's l. 0 if they are not shared.
    pub subpatterns: usize,
    /// The automaton's states. Bottom-up, they are the match sets that are numbered; for the
    /// quadratic step, the sum over the parts.
    pub states: usize,
    /// What Hoffmann and O'Donnell's tables would take, at four bytes for each symbol and tuple of
    /// match sets. `None` from a matcher that does not keep Chase's maps whole.
    #[doc(hidden)]
    pub uncompressed_bytes: Option<f64>,
}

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

fn scan_bottom_up<A: BottomUp>(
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

/// Not a blanket `impl`, which would put the private [`BottomUp`] in the documentation.
macro_rules! bottom_up {
    ($($automaton:ty),*) => {$(
        impl Sealed for $automaton {}

        impl Matcher for $automaton {
            fn scan(
                &self,
                terms: &Terms,
                budget: &Budget,
                report: &mut dyn FnMut(NodeId, &[PatternId]),
            ) -> Result<(), Error> {
                scan_bottom_up(self, terms, budget, report)
            }

            fn stats(&self) -> Stats {
                self.size()
            }
        }
    )*};
}

bottom_up!(Chase, Incremental, Simple, Split);

/// Reports a node's matches in order, if it has any, and empties the list.
#[inline]
pub(crate) fn hand_over(
    node: NodeId,
    matched: &mut Vec<PatternId>,
    meter: &mut Meter,
    report: &mut dyn FnMut(NodeId, &[PatternId]),
) -> Result<(), Error> {
    if matched.is_empty() {
        return Ok(());
    }
    let mut steps = matched.len();
    if !matched.is_sorted() {
        steps += matched.len() * matched.len().ilog2() as usize;
        matched.sort_unstable();
    }
    report(node, matched);
    matched.clear();
    meter.spend(steps)
}
