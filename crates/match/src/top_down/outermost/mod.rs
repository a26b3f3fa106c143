//! The automaton of Shen, Lin and Sun, *Parallel-Outermost Pattern Matching*: every match that has
//! none above it, in about one scan.
//!
//! It is an adaptive automaton with many failure states. Each knows the prefix that was read on
//! the way to it, and has a *plan* for the subterms below: which can be passed over, and in which
//! state each of the others goes on.
//!
//! Invariant: a subterm is searched only once every node above it has failed.

mod plans;
mod unfold;

use crate::budget::{Budget, Meter};
use crate::consistency::Repeats;
use crate::error::Error;
use crate::matcher::Stats;
use crate::term::patterns::{PatternId, Patterns};
use crate::term::store::Graph;
use crate::term::terms::{NodeId, Terms};
use crate::top_down::adaptive::automaton::{Automaton, State, StateId};
use crate::top_down::adaptive::build::Options;
use crate::top_down::adaptive::choice::Order;
use crate::top_down::adaptive::walk::Walk;
use plans::{Plan, PlanId, Plans};

/// Finds the outermost places where some pattern matches, and the first pattern at each.
///
/// ```
/// use bursar_match::{Alphabet, Budget, Outermost, Patterns, Terms};
///
/// let mut alphabet = Alphabet::new();
/// let patterns = Patterns::parse(&mut alphabet, "g(a)\ng(_)")?;
/// let terms = Terms::parse(&mut alphabet, "f(g(a),g(g(a)))")?;
///
/// let mut found = Vec::new();
/// Outermost::new(&patterns, &Budget::new())?.scan(&terms, &Budget::new(), &mut |node, first| {
///     found.push(format!("{} {}", terms.display(node, &alphabet), first.index()));
/// })?;
/// assert_eq!(found, ["g(a) 0", "g(g(a)) 1"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Outermost {
    automaton: Automaton,
    plans: Plans,
    repeats: Repeats,
    stats: Stats,
}

impl Outermost {
    /// Builds the automaton.
    ///
    /// # Errors
    /// If it passes the budget.
    pub fn new(patterns: &Patterns, budget: &Budget) -> Result<Self, Error> {
        Self::restarting(patterns, Order::default(), budget)?.resuming(budget)
    }

    /// The adaptive automaton alone, which begins again at each operand of a node that fails.
    #[doc(hidden)]
    pub fn restarting(patterns: &Patterns, order: Order, budget: &Budget) -> Result<Self, Error> {
        let options = Options::new().order(order);
        let (automaton, stats) = Automaton::of(patterns, &options, &mut Meter::new(budget))?;
        let plans = Plans::afresh(&automaton);
        Ok(Self { automaton, plans, repeats: Repeats::of(patterns), stats })
    }

    /// Splits the failure state of a [`restarting`](Self::restarting) automaton.
    #[doc(hidden)]
    pub fn resuming(&self, budget: &Budget) -> Result<Self, Error> {
        let meter = &mut Meter::new(budget);
        let (automaton, prefixes) = unfold::by_prefix(&self.automaton, meter)?;
        let plans = Plans::new(&automaton, &prefixes, meter)?;
        // Failure states with one plan count as one.
        let failing = automaton.states.iter().zip(&plans.by_state);
        let mut failures: Vec<_> = failing.filter(|pair| *pair.0 == State::Fail).collect();
        let others = automaton.states.len() - failures.len();
        failures.sort_unstable_by_key(|pair| pair.1);
        failures.dedup();
        let (states, table_bytes) = (others + failures.len(), automaton.bytes() + plans.bytes());
        budget.check_tables(table_bytes)?;
        let stats = Stats { states, table_bytes, ..self.stats };
        Ok(Self { automaton, plans, repeats: self.repeats.clone(), stats })
    }

    /// Calls `report` for each place from left to right, and gives the number of symbols that the
    /// automaton read.
    ///
    /// # Errors
    /// If the work passes the budget. What was reported until then is right.
    pub fn scan(
        &self,
        terms: &Terms,
        budget: &Budget,
        report: &mut dyn FnMut(NodeId, PatternId),
    ) -> Result<usize, Error> {
        let (mut meter, mut walk) = (Meter::new(budget), Walk::new(&self.automaton));
        let (graph, mut checker) = (Graph::of(terms), self.repeats.checker(terms));
        let mut pending = Vec::new();
        for tree in terms.trees() {
            pending.push((tree.root(), PlanId::START));
            'pending: while let Some((node, plan)) = pending.pop() {
                meter.spend(4 + std::mem::take(&mut walk.steps))?;
                match &self.plans[plan] {
                    Plan::Descend(known) => {
                        let operands = graph.operands(node).iter().rev();
                        pending.extend(operands.map(|&operand| (operand, PlanId::START)));
                        for &(operand, plan) in known {
                            let at = pending.len() - 1 - operand as usize;
                            pending[at].1 = plan;
                        }
                    }
                    &Plan::Resume(state) => {
                        walk.begin(node, state);
                        while let Some(pattern) = walk.announce(&graph) {
                            if checker.holds(pattern, node, &mut meter)? {
                                report(node, pattern);
                                continue 'pending;
                            }
                        }
                        let plan = |failed: StateId| (node, self.plans.by_state[failed.index()]);
                        pending.extend(walk.state.map(plan));
                    }
                }
            }
        }
        Ok(walk.reads)
    }

    /// Its size.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}
