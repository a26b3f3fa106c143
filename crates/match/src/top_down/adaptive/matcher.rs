//! An adaptive automaton as a [`Matcher`]: one without priorities, begun again at every node.

use super::automaton::{Automaton, StateId};
use super::build::Options;
use super::choice::Order;
use super::walk::Walk;
use crate::budget::{Budget, Meter};
use crate::consistency::Repeats;
use crate::error::Error;
use crate::matcher::{Matcher, Sealed, Stats, hand_over};
use crate::term::patterns::{PatternId, Patterns};
use crate::term::store::Graph;
use crate::term::terms::{NodeId, Terms};

/// Reads each subterm from its root down, in an order that suits the patterns, and only as far as
/// some pattern can still match.
#[derive(Clone, Debug)]
pub struct Adaptive {
    automaton: Automaton,
    repeats: Repeats,
    stats: Stats,
}

impl Adaptive {
    /// Builds the automaton.
    ///
    /// # Errors
    /// If it passes the budget.
    pub fn new(patterns: &Patterns, budget: &Budget) -> Result<Self, Error> {
        Self::with_order(patterns, Order::default(), budget)
    }

    /// Builds an automaton that reads in another order, to compare with.
    #[doc(hidden)]
    pub fn with_order(patterns: &Patterns, order: Order, budget: &Budget) -> Result<Self, Error> {
        let options = Options::new().order(order).every_match();
        let (automaton, stats) = Automaton::of(patterns, &options, &mut Meter::new(budget))?;
        Ok(Self { automaton, repeats: Repeats::of(patterns), stats })
    }

    /// Like [`Matcher::scan`], and gives the number of symbols read.
    #[doc(hidden)]
    pub fn scan_counting(
        &self,
        terms: &Terms,
        budget: &Budget,
        report: &mut dyn FnMut(NodeId, &[PatternId]),
    ) -> Result<usize, Error> {
        let (mut meter, mut matched) = (Meter::new(budget), Vec::new());
        let (graph, mut checker) = (Graph::of(terms), self.repeats.checker(terms));
        let mut walk = Walk::new(&self.automaton);
        for node in (0..terms.node_count() as u32).map(NodeId) {
            walk.begin(node, StateId::START);
            matched.extend(std::iter::from_fn(|| walk.announce(&graph)));
            meter.spend(std::mem::take(&mut walk.steps))?;
            checker.sift(&mut matched, node, &mut meter)?;
            hand_over(node, &mut matched, &mut meter, report)?;
        }
        Ok(walk.reads)
    }
}

impl Sealed for Adaptive {}

impl Matcher for Adaptive {
    fn scan(
        &self,
        terms: &Terms,
        budget: &Budget,
        report: &mut dyn FnMut(NodeId, &[PatternId]),
    ) -> Result<(), Error> {
        self.scan_counting(terms, budget, report).map(drop)
    }

    fn stats(&self) -> Stats {
        self.stats
    }
}
