//! `bursar check`: whether every tree has a cover, and what in a grammar is of no use.
//!
//! Findings go to standard error. Standard output has the verdict; after a failure it is a file of
//! trees, so that `select` and `explain` can read it.

use crate::failure::Failure;
use crate::grammar::{self, GrammarArguments};
use crate::{output, trees};
use bursar_gen::check::{show_features, warnings};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    grammar: GrammarArguments,
    /// Check only the CPU with these features; '' for none [default: every set of features]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    features: Option<Vec<String>>,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let grammar = arguments.grammar.read_quietly()?;
    let model = grammar.model();
    let features = arguments.features.as_ref().map(|on| trees::features(model, on)).transpose()?;
    let options = arguments.grammar.options();
    let selector = grammar::build(&grammar, options).map_err(|failure| {
        match (failure, warnings(&grammar)) {
            (Failure::Input(error), Some(rest)) => Failure::Input(format!("{error}\n\n{rest}")),
            (failure, _) => failure,
        }
    })?;
    let report = features.map_or_else(|| selector.check(), |on| selector.check_with(on));
    if let Some(diagnostics) = report.diagnostics() {
        output::say(format_args!("{diagnostics}\n"));
    }
    output::print(|out| {
        writeln!(out, "{}{}", if report.passed() { "" } else { "# " }, report.summary())?;
        for hole in report.holes() {
            let on = show_features(model, hole.features().bits());
            match hole.tree() {
                Some(tree) if model.features.is_empty() => writeln!(out, "{tree}")?,
                Some(tree) => writeln!(out, "{tree}  # features: {on}")?,
                None => {}
            }
        }
        Ok(())
    })?;
    if report.passed() { Ok(()) } else { Err(Failure::Reported) }
}
