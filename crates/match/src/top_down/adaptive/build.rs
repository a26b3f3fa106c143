//! Builds the DAG without building the tree.
//!
//! The paper merges states whose *relevant prefixes* are equal: what has been read, less what no
//! pattern of the representative set looks at. That prefix and that set say just what is left of
//! each pattern, so a state is named by its list of residuals.
//!
//! Invariant: each name is expanded once, in the order in which the names were met.

use super::automaton::{Automaton, State, StateId};
use super::choice::Order;
use super::name::Name;
use super::residual::{MOST_COMPARED, Residual, Residuals};
use crate::budget::{Budget, LOOKUP, Meter};
use crate::error::Error;
use crate::forest::PatternForest;
use crate::matcher::Stats;
use crate::numbering::Numbering;
use crate::term::patterns::Patterns;
use rustc_hash::FxHashMap;

/// How to build an automaton.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Options {
    order: Order,
    every_match: bool,
}

impl Options {
    /// Priorities, and the adaptive order.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the order of reading.
    #[must_use]
    pub fn order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// Drops the priorities: each pattern is announced as soon as it is known to match, in no
    /// particular order, and there is always a state to go on with.
    #[must_use]
    pub fn every_match(self) -> Self {
        Self { every_match: true, ..self }
    }
}

impl Automaton {
    /// Builds the DAG directly, with no tree in between. Earlier patterns have priority.
    ///
    /// # Errors
    /// Past the budget, which also limits the states.
    pub fn new(forest: &PatternForest, options: &Options, budget: &Budget) -> Result<Self, Error> {
        automaton(forest, options, &mut Meter::new(budget))
    }

    /// A pattern that repeats a variable has that for its guard.
    pub(crate) fn of(
        patterns: &Patterns,
        options: &Options,
        meter: &mut Meter,
    ) -> Result<(Self, Stats), Error> {
        meter.spend(patterns.forest_steps())?;
        let forest = PatternForest::of(patterns);
        let automaton = automaton(&forest, options, meter)?;
        let (table_bytes, states) = (automaton.bytes(), automaton.states.len());
        meter.budget.check_tables(table_bytes)?;
        Ok((
            automaton,
            Stats { table_bytes, states, subpatterns: forest.len(), ..Stats::default() },
        ))
    }
}

struct Builder<'a> {
    residuals: Residuals<'a>,
    options: &'a Options,
    meter: &'a mut Meter,
    /// By state.
    names: Numbering<Name>,
}

fn automaton(
    forest: &PatternForest,
    options: &Options,
    meter: &mut Meter,
) -> Result<Automaton, Error> {
    let mut residuals = Residuals::new(forest, meter)?;
    let unread = residuals.unread(meter)?;
    let mut builder = Builder { residuals, options, meter, names: Numbering::default() };
    builder.state(unread)?;
    let (mut states, mut bytes) = (Vec::new(), 0);
    while let Some(live) = builder.names.get_index(states.len()).cloned() {
        let state = builder.expand(&live)?;
        bytes += state.bytes();
        builder.meter.budget.check_tables(bytes)?;
        states.push(state);
    }
    Ok(Automaton { states, positions: builder.residuals.positions.into_iter().collect() })
}

impl Builder<'_> {
    /// The state for a match set.
    fn state(&mut self, mut live: Vec<Residual>) -> Result<StateId, Error> {
        self.meter.spend(2 * LOOKUP + 4 * live.len())?;
        if !self.options.every_match {
            self.residuals.keep_representatives(&mut live, self.meter)?;
        }
        self.named(Name::new(live))
    }

    fn named(&mut self, name: Name) -> Result<StateId, Error> {
        let bytes = name.own_bytes();
        let (index, is_new) = self.names.insert_full(name);
        if is_new {
            self.meter.budget.check_states(self.names.len())?;
            self.meter.hold(56 + bytes)?;
        }
        Ok(StateId(index as u32))
    }

    fn expand(&mut self, live: &Name) -> Result<State, Error> {
        if live.is_empty() {
            return Ok(State::Fail);
        }
        let every_match = self.options.every_match;
        let candidates = if every_match { live } else { &live[..1] };
        let Some(at) = candidates.iter().position(|&r| self.residuals.demands(r).is_empty()) else {
            return self.read(live);
        };
        let pattern = self.residuals.pattern(live[at]);
        let goes_on = every_match || self.residuals.forest.is_guarded(pattern);
        let otherwise = goes_on.then(|| match at {
            // So many are not compared in pairs, so they are their own representatives.
            0 if live.len() - 1 > MOST_COMPARED => self.named(live.rest()),
            _ => self.state([&live[..at], &live[at + 1..]].concat()),
        });
        Ok(State::Accept { pattern, otherwise: otherwise.transpose()? })
    }

    fn read(&mut self, live: &[Residual]) -> Result<State, Error> {
        let Options { order, every_match, .. } = *self.options;
        let position = order.choose(&self.residuals, live, !every_match, self.meter)?;
        // `after` is `live` once the position has been read. The others hold indices into it.
        let (mut after, mut waiting, mut takers) = (live.to_vec(), Vec::new(), Vec::new());
        for (at, residual) in after.iter_mut().enumerate() {
            let Some(wanted) = self.residuals.demand(*residual, position) else {
                waiting.push(at);
                continue;
            };
            let symbols = self.residuals.forest.symbols(wanted);
            self.meter.spend(LOOKUP * symbols.len())?;
            takers.extend(symbols.iter().map(|&symbol| (symbol, at)));
            *residual = self.residuals.after(*residual, position, self.meter)?;
        }
        takers.sort_unstable();
        let default = self.state(waiting.iter().map(|&at| after[at]).collect())?;
        // Symbols that the same patterns take share a state, which is worked out once.
        let (mut edges, mut targets) = (Vec::new(), FxHashMap::default());
        for run in takers.chunk_by(|a, b| a.0 == b.0) {
            let taken: Vec<usize> = run.iter().map(|taker| taker.1).collect();
            let target = match targets.get(&taken) {
                Some(&target) => target,
                None => {
                    let mut kept = [&taken[..], &waiting].concat();
                    kept.sort();
                    let target = self.state(kept.iter().map(|&at| after[at]).collect())?;
                    targets.insert(taken, target);
                    target
                }
            };
            edges.push((run[0].0, target));
        }
        Ok(State::Read { position, edges: edges.into(), default })
    }
}
