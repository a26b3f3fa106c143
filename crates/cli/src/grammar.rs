//! The arguments that every command on a grammar shares.

use crate::failure::Failure;
use crate::{input, progress};
use bursar_gen::{Grammar, Objective, Options, Selector};
use bursar_grammar::limits;
use clap::{Args, ValueEnum, value_parser};
use std::path::PathBuf;

#[derive(Args)]
pub struct GrammarArguments {
    /// The machine description, or `-` for standard input
    #[arg(value_name = "GRAMMAR")]
    pub path: PathBuf,
    /// Stop building tables past this many states [default: 20000]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    max_states: Option<u16>,
    /// Which of each rule's costs to use
    #[arg(long, value_name = "WHAT", default_value = "speed")]
    optimize_for: Costs,
}

#[derive(Clone, Copy, ValueEnum)]
enum Costs {
    /// Its `cost`
    Speed,
    /// Its `size`, or else its `cost`
    Size,
}

/// The engines that have tables to write or measure.
#[derive(Clone, Copy, ValueEnum)]
pub enum BuiltEngine {
    /// Every state built ahead
    Tables,
}

impl GrammarArguments {
    pub fn read(&self) -> Result<Grammar, Failure> {
        let text = input::read(&self.path, limits::GRAMMAR_BYTES)?;
        let objective = match self.optimize_for {
            Costs::Speed => Objective::Speed,
            Costs::Size => Objective::Size,
        };
        Ok(Grammar::parse(input::name(&self.path), &text)?.optimize_for(objective))
    }

    pub fn build(&self, grammar: &Grammar) -> Result<Selector, Failure> {
        let options = self.max_states.map(|states| Options::new().max_states(states.into()));
        Ok(progress::showing(options.unwrap_or_default(), |options| {
            Selector::build(grammar, options)
        })?)
    }
}
