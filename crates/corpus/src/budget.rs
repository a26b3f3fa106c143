//! Stops an operation before it exhausts time or memory.
//!
//! Work is counted as it is done, in steps of about a nanosecond. No clock is read, so the same
//! input always gets the same answer.

use crate::error::Error;
use dashu_int::UBig;

/// Steps for one look-up in a large hash table.
pub const LOOKUP: u64 = 40;

/// The most that a grammar may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    steps: u64,
    memory_bytes: u64,
}

impl Default for Budget {
    fn default() -> Self {
        Self { steps: 10_000_000_000, memory_bytes: 1 << 30 }
    }
}

impl Budget {
    /// 10,000,000,000 units of work and 1 GiB.
    pub fn new() -> Self {
        Self::default()
    }

    /// Limits the work of each call. A unit takes about a nanosecond.
    #[must_use]
    pub fn max_work(self, units: u64) -> Self {
        Self { steps: units, ..self }
    }

    /// Limits the estimate of memory. Nonterminals are numbered with 32 bits, so more than 64 GiB is
    /// taken as that.
    #[must_use]
    pub fn max_memory_bytes(self, bytes: u64) -> Self {
        Self { memory_bytes: bytes.min(64 << 30), ..self }
    }

    pub(crate) fn check(&self, used: Meter) -> Result<(), Error> {
        if used.bytes > self.memory_bytes {
            Err(Error::Memory(self.memory_bytes))
        } else if used.steps > self.steps {
            Err(Error::Work(self.steps))
        } else {
            Ok(())
        }
    }
}

/// What has been used.
#[derive(Clone, Copy, Debug, Default)]
pub struct Meter {
    pub steps: u64,
    pub bytes: u64,
}

impl Meter {
    /// Counts an entry that is added to a table for good.
    pub fn hold(&mut self, bytes: u64) {
        self.steps += LOOKUP + bytes / 4;
        self.bytes += bytes;
    }

    pub fn plus(self, other: Self) -> Self {
        Self { steps: self.steps + other.steps, bytes: self.bytes + other.bytes }
    }
}

/// The bytes of a number's digits.
pub fn digits(number: &UBig) -> u64 {
    size_of_val(number.as_words()) as u64
}

/// Steps to add or compare numbers of this size.
pub fn arithmetic(number: &UBig) -> u64 {
    20 + digits(number) / 4
}
