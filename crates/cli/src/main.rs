//! The `bursar` command.
//!
//! Results go to standard output and messages to standard error. The exit status is 0, 1 for bad
//! input, or 2 for bad usage.

#[cfg(feature = "clif")]
mod clif;
mod failure;
mod generate;
mod grammar;
mod input;
mod output;
mod select;
mod stats;

use clap::Parser;
use std::process::ExitCode;

/// Turns a machine description into an instruction selector that finds the cheapest tiling.
#[derive(Parser)]
#[command(name = "bursar", version)]
enum Command {
    /// Compile Cranelift IR to an ELF object or to assembly text
    #[cfg(feature = "clif")]
    Compile(clif::compile::Arguments),
    /// Compile Cranelift IR and run its `; run:` lines
    #[cfg(feature = "clif")]
    Run(clif::run::Arguments),
    /// Write a grammar's selector as Rust
    Gen(generate::Arguments),
    /// Print the size of a grammar's tables
    Stats(stats::Arguments),
    /// Print the cheapest tiling of each tree
    Select(select::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        #[cfg(feature = "clif")]
        Command::Compile(arguments) => clif::compile::run(&arguments),
        #[cfg(feature = "clif")]
        Command::Run(arguments) => clif::run::run(&arguments),
        Command::Gen(arguments) => generate::run(&arguments),
        Command::Stats(arguments) => stats::run(&arguments),
        Command::Select(arguments) => select::run(&arguments),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
