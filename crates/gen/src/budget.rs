//! Stops table building before it exhausts time or memory.
//!
//! States alone do not bound either: theta can grow with their square. So work is counted too, in
//! steps that each take a few nanoseconds and keep a few bytes.

use crate::error::Error;
use bursar_grammar::Diagnostic;
use std::fmt;

pub const DEFAULT_STATES: usize = 20_000;
/// Both halves of a state are 16-bit numbers.
const MOST_STATES: usize = u16::MAX as usize;
const STEPS_PER_STATE: usize = 4_000;
const STEPS_PER_REPORT: usize = 1 << 20;

pub struct Budget {
    states: usize,
    steps_left: usize,
    progress: Option<fn(usize)>,
    /// `steps_left` when progress was last reported.
    reported: usize,
}

/// Which part of the budget ran out.
#[derive(Clone, Copy, Debug)]
pub enum Exceeded {
    States(usize),
    Work(usize),
    /// Of mu, which transitions name in 16 bits.
    Rows,
}

impl Budget {
    pub fn new(states: usize) -> Self {
        let states = states.min(MOST_STATES);
        let steps_left = states.saturating_mul(STEPS_PER_STATE);
        Self { states, steps_left, progress: None, reported: steps_left }
    }

    pub fn reporting(self, progress: Option<fn(usize)>) -> Self {
        Self { progress, ..self }
    }

    /// The same with no limit on work, for what is known to end.
    pub fn of_states_only(self) -> Self {
        Self { steps_left: usize::MAX, reported: usize::MAX, ..self }
    }

    /// The limit on states.
    pub fn states(&self) -> usize {
        self.states
    }

    pub fn check_states(&mut self, states: usize) -> Result<(), Exceeded> {
        if let Some(report) = self.progress
            && self.reported - self.steps_left >= STEPS_PER_REPORT
        {
            self.reported = self.steps_left;
            report(states);
        }
        if states > self.states { Err(Exceeded::States(self.states)) } else { Ok(()) }
    }

    /// Fails if spending this much would.
    pub fn foresee(&self, steps: usize) -> Result<(), Exceeded> {
        if steps > self.steps_left { Err(Exceeded::Work(self.states)) } else { Ok(()) }
    }

    pub fn spend(&mut self, steps: usize) -> Result<(), Exceeded> {
        self.steps_left = self.steps_left.checked_sub(steps).ok_or(Exceeded::Work(self.states))?;
        Ok(())
    }
}

impl fmt::Display for Exceeded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::States(limit) => write!(f, "the tables pass the state budget of {limit}"),
            Self::Work(limit) => {
                write!(f, "the tables take more work than the state budget of {limit} allows")
            }
            Self::Rows => write!(f, "the operands need more than {} rows of mu", 1 << 16),
        }
    }
}

/// Why an engine was not built.
pub enum Stop {
    /// It is too large, and another engine may do.
    Budget(Diagnostic),
    Error(Error),
}

/// For the steps around the automaton, which are finite. Its own failures go through `drift`.
impl From<Exceeded> for Stop {
    fn from(exceeded: Exceeded) -> Self {
        let diagnostic = Diagnostic::error(None, exceeded.to_string());
        Self::Budget(match exceeded {
            Exceeded::Rows => diagnostic,
            _ => diagnostic.help("raise the budget with --max-states".to_owned()),
        })
    }
}
