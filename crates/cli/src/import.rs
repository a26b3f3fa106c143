//! `bursar import`: a burg, iburg or lburg grammar as RON.

use crate::failure::Failure;
use crate::{input, output};
use bursar_grammar::{Grammar, limits};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The grammar, or `-` for standard input
    #[arg(value_name = "GRAMMAR.brg")]
    path: PathBuf,
    /// Where to write, or `-` for standard output
    #[arg(short, long, value_name = "OUT.ron", default_value = "-")]
    output: PathBuf,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let name = input::name(&arguments.path);
    let grammar = Grammar::parse(name, &input::read(&arguments.path, limits::GRAMMAR_BYTES)?)?;
    let ron = grammar
        .import()
        .ok_or_else(|| Failure::new(format!("`{}` is RON already", input::shown(name))))?;
    if let Some(warnings) = grammar.warnings() {
        output::say(warnings);
    }
    output::write(&arguments.output, ron.as_bytes())
}
