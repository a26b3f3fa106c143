//! Stops table building before it exhausts time or memory.
//!
//! States alone do not bound either: theta can grow with their square. So work is counted too, in
//! steps that each take a few nanoseconds and keep a few bytes.

use crate::Error;
use bursar_grammar::source::Sources;
use bursar_grammar::{Diagnostic, Diagnostics};

pub const DEFAULT_STATES: usize = 20_000;
/// Both halves of a state are 16-bit numbers.
const MOST_STATES: usize = u16::MAX as usize;
const STEPS_PER_STATE: usize = 4_000;

pub struct Budget {
    states: usize,
    steps_left: usize,
}

/// Which part of the budget ran out.
#[derive(Clone, Copy, Debug)]
pub enum Exceeded {
    States(usize),
    Work(usize),
}

impl Budget {
    pub fn new(states: usize) -> Self {
        let states = states.min(MOST_STATES);
        Self { states, steps_left: states.saturating_mul(STEPS_PER_STATE) }
    }

    pub fn check_states(&self, states: usize) -> Result<(), Exceeded> {
        if states > self.states { Err(Exceeded::States(self.states)) } else { Ok(()) }
    }

    pub fn spend(&mut self, steps: usize) -> Result<(), Exceeded> {
        self.steps_left = self.steps_left.checked_sub(steps).ok_or(Exceeded::Work(self.states))?;
        Ok(())
    }
}

impl From<Exceeded> for Error {
    fn from(exceeded: Exceeded) -> Self {
        let message = match exceeded {
            Exceeded::States(limit) => format!("the tables pass the state budget of {limit}"),
            Exceeded::Work(limit) => {
                format!("the tables take more work than the state budget of {limit} allows")
            }
        };
        let diagnostic = Diagnostic::error(None, message)
            .note("when the costs of two nonterminals drift apart as trees grow, the states never end")
            .help("add chain rules that convert between them, or raise the budget with --max-states".to_owned());
        Self::Budget(Diagnostics::new(&Sources::default(), &[diagnostic]))
    }
}
