//! The arguments that every command on a grammar shares.

use crate::failure::Failure;
use crate::{input, overwrite, progress};
use bursar_gen::{Grammar, Objective, Options, Selector};
use bursar_grammar::limits;
use clap::{Args, ValueEnum, value_parser};
use std::io::{self, Write};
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

impl GrammarArguments {
    fn objective(&self) -> Objective {
        match self.optimize_for {
            Costs::Speed => Objective::Speed,
            Costs::Size => Objective::Size,
        }
    }

    /// Reads the grammar, and shows the reader's warnings.
    pub fn read(&self) -> Result<Grammar, Failure> {
        let grammar = self.read_quietly()?;
        if let Some(warnings) = grammar.warnings() {
            // A closed standard error is no reason to withhold the result.
            let _ = writeln!(io::stderr(), "{warnings}");
        }
        Ok(grammar)
    }

    pub fn read_quietly(&self) -> Result<Grammar, Failure> {
        let text = input::read(&self.path, limits::GRAMMAR_BYTES)?;
        let grammar = Grammar::parse(input::name(&self.path), &text)?;
        overwrite::protect(grammar.files().skip(1));
        Ok(grammar.optimize_for(self.objective()))
    }

    pub fn options(&self) -> Options {
        let options = Options::new().optimize_for(self.objective());
        self.max_states.map(usize::from).into_iter().fold(options, Options::max_states)
    }
}

/// Builds a selector, and shows its progress and its warnings.
pub fn build(grammar: &Grammar, options: Options) -> Result<Selector, Failure> {
    let selector = progress::showing(options, |options| Selector::build(grammar, options))?;
    if let Some(warnings) = selector.warnings() {
        // A closed standard error is no reason to withhold the result.
        let _ = writeln!(io::stderr(), "{warnings}");
    }
    Ok(selector)
}
