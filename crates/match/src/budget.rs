//! Stops building or matching before it exhausts time or memory.
//!
//! Match sets can be exponentially many, so work is counted as it is done, in steps of a
//! nanosecond or two. No clock is read: the same input always gets the same answer.

use crate::error::{Error, Limit};

/// Steps for one look-up in a hash table, beyond those for reading the key.
pub const LOOKUP: usize = 24;

/// The most that one call may use. The defaults allow about a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    pub(crate) table_bytes: usize,
    pub(crate) memory_bytes: usize,
    pub(crate) steps: usize,
    states: usize,
}

impl Default for Budget {
    fn default() -> Self {
        Self {
            table_bytes: 128 << 20,
            memory_bytes: 256 << 20,
            steps: 600_000_000,
            states: 1_000_000,
        }
    }
}

impl Budget {
    /// 128 MiB of tables, 256 MiB of working memory, 600,000,000 steps and 1,000,000 states.
    pub fn new() -> Self {
        Self::default()
    }

    /// Limits [`Stats::table_bytes`](crate::Stats::table_bytes). Tables are addressed with 32 bits,
    /// so more than 4 GiB is taken as that.
    #[must_use]
    pub fn max_table_bytes(self, bytes: usize) -> Self {
        Self { table_bytes: bytes.min(u32::MAX as usize), ..self }
    }

    /// Limits the estimate of working memory, beside the tables.
    #[must_use]
    pub fn max_memory_bytes(self, bytes: usize) -> Self {
        Self { memory_bytes: bytes, ..self }
    }

    /// Limits the work, in steps of a nanosecond or two.
    #[must_use]
    pub fn max_work(self, steps: usize) -> Self {
        Self { steps, ..self }
    }

    /// Limits the states of a top-down automaton, which can be exponentially many.
    #[must_use]
    pub fn max_states(self, states: usize) -> Self {
        Self { states: states.min(u32::MAX as usize), ..self }
    }

    /// The limit on work.
    #[doc(hidden)]
    pub fn steps(&self) -> usize {
        self.steps
    }

    pub(crate) fn check_tables(&self, bytes: usize) -> Result<(), Error> {
        check(bytes, self.table_bytes, Limit::TableBytes)
    }

    pub(crate) fn check_states(&self, states: usize) -> Result<(), Error> {
        check(states, self.states, Limit::States)
    }

    pub(crate) fn check_memory(&self, bytes: usize) -> Result<(), Error> {
        check(bytes, self.memory_bytes, Limit::MemoryBytes)
    }
}

#[inline]
pub fn check(used: usize, most: usize, limit: Limit) -> Result<(), Error> {
    if used > most { Err(Error::Exceeded { limit, most }) } else { Ok(()) }
}

/// What has been used of a budget.
pub struct Meter {
    pub budget: Budget,
    pub steps: usize,
    held: usize,
}

impl Meter {
    pub fn new(budget: &Budget) -> Self {
        Self { budget: *budget, steps: 0, held: 0 }
    }

    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<(), Error> {
        self.steps = self.steps.saturating_add(steps);
        check(self.steps, self.budget.steps, Limit::Steps)
    }

    /// Counts memory that stays in use until the call ends, and the work of filling it.
    pub fn hold(&mut self, bytes: usize) -> Result<(), Error> {
        self.held = self.held.saturating_add(bytes);
        self.budget.check_memory(self.held)?;
        self.spend(bytes)
    }
}
