//! The automata of Sekar, Ramesh and Ramakrishnan, *Adaptive Pattern Matching*: which pattern
//! matches at the root of a term, found from the top down.
//!
//! A state names the position to read next, so the order of reading suits the patterns.
//!
//! Invariant: the states form a DAG. No path reads a position twice, or before its parent.
//!
//! ```
//! use bursar_match::raw::adaptive::{Automaton, Options, State};
//! use bursar_match::raw::{PatternForest, Subpattern};
//! use bursar_match::{Budget, Symbol};
//!
//! let mut forest = PatternForest::new();
//! let any = forest.subpattern(&[Symbol::at(0), Symbol::at(1)], &[Subpattern::WILDCARD]);
//! let narrow = forest.subpattern(&[Symbol::at(1)], &[Subpattern::WILDCARD]);
//! let (first, second) = (forest.pattern(any), forest.guarded_pattern(narrow));
//!
//! let automaton = Automaton::new(&forest, &Options::new(), &Budget::new())?;
//! assert!(matches!(automaton.states[0], State::Read { .. }));
//! assert_eq!(automaton.shadowed(&forest, &Budget::new())?, [(second, vec![first])]);
//! # Ok::<(), bursar_match::Error>(())
//! ```

mod build;
mod choice;
mod matcher;
mod residual;
pub mod walk;

use crate::budget::{Budget, Meter};
use crate::error::Error;
use crate::forest::PatternForest;
use crate::matcher::Stats;
use crate::patterns::{PatternId, Patterns};
use crate::terms::Symbol;
pub use choice::{Greedy, Order};
pub use matcher::Adaptive;
use residual::Relation;

/// An entry of [`Automaton::states`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateId(pub u32);

impl StateId {
    /// Where nothing has been read.
    pub const START: Self = Self(0);

    /// Its number.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// An entry of [`Automaton::positions`]. Positions are numbered in preorder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PositionId(pub u32);

impl PositionId {
    /// The node at which patterns are tried.
    pub const ROOT: Self = Self(0);

    /// Its number.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// How a position is reached. The root's entry means nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    /// The position above it.
    pub parent: PositionId,
    /// Which of the parent's operands it is, from 0.
    pub operand: u32,
}

/// What to do next.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum State {
    /// Look at one symbol.
    Read {
        /// Where. Its parent has been read, and has this operand.
        position: PositionId,
        /// Ascending by symbol.
        edges: Box<[(Symbol, StateId)]>,
        /// For every other symbol.
        default: StateId,
    },
    /// A pattern matches, its guard aside, and all earlier ones have been ruled out or announced.
    Accept {
        /// Which.
        pattern: PatternId,
        /// Where to go on if its guard fails. `None` if it has no guard.
        otherwise: Option<StateId>,
    },
    /// No pattern is left.
    Fail,
}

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

/// Announces the patterns that match at one node, earliest first, up to the first without a guard.
#[derive(Clone, Debug)]
pub struct Automaton {
    /// The first is the start.
    pub states: Vec<State>,
    /// Every position at which some pattern has a symbol, and the root.
    pub positions: Vec<Position>,
}

impl Automaton {
    /// Builds the DAG directly, with no tree in between. Earlier patterns have priority.
    ///
    /// # Errors
    /// Past the budget, which also limits the states.
    pub fn new(forest: &PatternForest, options: &Options, budget: &Budget) -> Result<Self, Error> {
        build::automaton(forest, options, &mut Meter::new(budget))
    }

    /// A pattern that repeats a variable has that for its guard.
    pub(crate) fn of(
        patterns: &Patterns,
        options: &Options,
        meter: &mut Meter,
    ) -> Result<(Self, Stats), Error> {
        meter.spend(patterns.forest_steps())?;
        let forest = PatternForest::of(patterns);
        let automaton = build::automaton(&forest, options, meter)?;
        let (table_bytes, states) = (automaton.bytes(), automaton.states.len());
        meter.budget.check_tables(table_bytes)?;
        Ok((
            automaton,
            Stats { table_bytes, states, subpatterns: forest.len(), ..Stats::default() },
        ))
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.positions[..]) + self.states.iter().map(State::bytes).sum::<usize>()
    }

    /// The patterns that no state announces, each with the earlier ones that take its terms: one
    /// that takes them all, or else each that takes some.
    ///
    /// # Errors
    /// Past the budget.
    pub fn shadowed(
        &self,
        forest: &PatternForest,
        budget: &Budget,
    ) -> Result<Vec<(PatternId, Vec<PatternId>)>, Error> {
        let mut is_announced = vec![false; forest.patterns().len()];
        for state in &self.states {
            if let State::Accept { pattern, .. } = state {
                is_announced[pattern.index()] = true;
            }
        }
        let (mut meter, mut takers, mut shadowed) = (Meter::new(budget), Vec::new(), Vec::new());
        for (pattern, root) in forest.patterns() {
            if is_announced[pattern.index()] {
                takers.extend((!forest.is_guarded(pattern)).then_some((pattern, root)));
                continue;
            }
            let mut by = Vec::new();
            for &(taker, other) in &takers {
                if Relation::Covers.holds(forest, other, root, &mut meter)? {
                    by = vec![taker];
                    break;
                }
                if Relation::Unifies.holds(forest, other, root, &mut meter)? {
                    by.push(taker);
                }
            }
            shadowed.push((pattern, by));
        }
        Ok(shadowed)
    }
}
