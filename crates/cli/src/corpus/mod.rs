//! The commands on a packed corpus, and what they share.

#[cfg(feature = "clif")]
mod forests;
pub mod pack;
pub mod rewrite;
pub mod search;
pub mod suggest;
pub mod unpack;

use crate::failure::Failure;
use crate::output;
use crate::source::Source;
use bursar_corpus::{Budget, Error, Stg, Syntax, Term};

/// The limits of the commands that are only for a corpus.
#[derive(clap::Args, Clone, Copy, Default)]
pub struct Limits {
    /// Stop past this much work, in units of about a nanosecond [default: 10000000000]
    #[arg(long, value_name = "N")]
    pub max_work: Option<usize>,
    /// Stop past this much memory for the grammar [default: 1073741824]
    #[arg(long, value_name = "N")]
    pub max_memory_bytes: Option<usize>,
}

impl Limits {
    fn grammar(self) -> Stg {
        let budget = Budget::new();
        let budget = self.max_work.map_or(budget, |most| budget.max_work(most as u64));
        let memory = self.max_memory_bytes;
        Stg::with_budget(memory.map_or(budget, |most| budget.max_memory_bytes(most as u64)))
    }
}

fn syntax(source: &Source<'_>) -> Syntax {
    if source.is_packed() { Syntax::Stg } else { Syntax::Plain }
}

/// The number of each subject, and each subject.
fn subjects(stg: &mut Stg, source: &Source<'_>) -> Result<(Vec<usize>, Vec<Term>), Failure> {
    Ok(source.parse(|text| stg.read_subjects(text, syntax(source)))?.into_iter().unzip())
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let flag = match error {
            Error::Work(_) => "--max-work",
            Error::Memory(_) => "--max-memory-bytes",
            Error::TooLarge { .. } => "--max-output-bytes",
            _ => return Self::new(error),
        };
        Self::new(format!("{error}\n  = help: raise the limit with {flag}"))
    }
}

fn note(message: &str) {
    output::say(format_args!("note: {message}"));
}
