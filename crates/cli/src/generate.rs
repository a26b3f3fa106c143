//! `bursar gen`: a grammar's selector as Rust.

use crate::engine::EngineArguments;
use crate::failure::Failure;
use crate::grammar::{self, GrammarArguments};
use crate::{input, output, watch};
use std::mem::ManuallyDrop;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    grammar: GrammarArguments,
    /// Where to write, or `-` for standard output
    #[arg(short, long, value_name = "OUT.rs", default_value = "-")]
    output: PathBuf,
    /// Keep running: regenerate and recheck whenever one of the grammar's files is saved
    #[arg(long)]
    watch: bool,
    #[command(flatten)]
    engine: EngineArguments,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let options = arguments.engine.apply(arguments.grammar.options())?;
    if arguments.watch {
        let path = &arguments.grammar.path;
        if input::is_stdin(path) || arguments.output.as_os_str() == "-" {
            return Err(Failure::Usage("--watch needs a grammar in a file, and -o OUT.rs"));
        }
        return watch::run(path, &arguments.output, options);
    }
    let grammar = arguments.grammar.read()?;
    // The process ends sooner than its many small parts could be freed.
    let selector = ManuallyDrop::new(grammar::build(&grammar, options)?);
    output::write(&arguments.output, selector.to_rust()?.as_bytes())
}
