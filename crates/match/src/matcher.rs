//! What every matcher does.

use crate::budget::{Budget, Meter};
use crate::error::Error;
use crate::term::patterns::PatternId;
use crate::term::terms::{NodeId, Terms};

/// No other crate can name this, so [`Matcher`] can gain methods.
pub trait Sealed {}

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
