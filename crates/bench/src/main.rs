//! Measures bursar beside its peers: in one process, on the same input, in alternation.

mod backend;
mod labelling;
mod timing;

use clap::{Parser, Subcommand};
use std::process::ExitCode;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Measures bursar beside its peers. Prints a table, then one `name value` line for each figure.
#[derive(Parser)]
#[command(name = "bursar-bench", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Compile CLIF files with bursar and with Cranelift
    Backend(backend::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Backend(arguments) => backend::run(&arguments),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
