//! `bursar stats`: the size of a grammar's tables, and the time taken to build them.

use crate::failure::Failure;
use crate::grammar::{BuiltEngine, GrammarArguments};
use crate::output;
use serde_json::Value;
use std::time::Instant;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    grammar: GrammarArguments,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Whose tables to measure
    #[arg(long, value_name = "NAME", default_value = "tables")]
    engine: BuiltEngine,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let grammar = arguments.grammar.read()?;
    let start = Instant::now();
    let stats = match arguments.engine {
        BuiltEngine::Tables => arguments.grammar.build(&grammar)?.stats(),
    };
    let figures: [(&str, Value); _] = [
        ("operators", stats.operators.into()),
        ("nonterminals", stats.nonterminals.into()),
        ("rules", stats.rules.into()),
        ("terminals", stats.terminals.into()),
        ("states", stats.states.into()),
        ("transitions", stats.transitions.into()),
        ("table_bytes", stats.table_bytes.into()),
        ("build_ms", (start.elapsed().as_micros() as f64 / 1000.0).into()),
    ];
    output::print(|out| match arguments.json {
        true => writeln!(out, "{}", Value::from_iter(figures)),
        false => figures.iter().try_for_each(|(name, value)| writeln!(out, "{name:<13}{value}")),
    })
}
