//! `bursar gen`: a grammar's selector as Rust.

use crate::failure::Failure;
use crate::grammar::{BuiltEngine, GrammarArguments};
use crate::output;
use std::io::{self, Write};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    grammar: GrammarArguments,
    /// Where to write, or `-` for standard output
    #[arg(short, long, value_name = "OUT.rs", default_value = "-")]
    output: PathBuf,
    /// How the selector finds covers
    #[arg(long, value_name = "NAME", default_value = "tables")]
    engine: BuiltEngine,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let grammar = arguments.grammar.read()?;
    if let Some(warnings) = grammar.warnings() {
        // A closed standard error is no reason to withhold the selector.
        let _ = writeln!(io::stderr(), "{warnings}");
    }
    let rust = match arguments.engine {
        BuiltEngine::Tables => arguments.grammar.build(&grammar)?.to_rust()?,
    };
    output::write(&arguments.output, rust.as_bytes(), grammar.files())
}
