//! Measures bursar beside its peers: in one process, on the same input, in alternation.

#[cfg(feature = "clif")]
mod backend;
mod burg;
mod command;
mod curve;
#[cfg(feature = "clif")]
mod decomposed;
mod edits;
mod engines;
#[cfg(feature = "clif")]
mod footprint;
mod gauge;
#[cfg(feature = "clif")]
mod labelling;
mod matchers;
mod page;
mod plot;
#[cfg(feature = "clif")]
mod programs;
#[cfg(feature = "clif")]
mod scaling;
#[cfg(feature = "clif")]
mod setup;
#[cfg(feature = "clif")]
mod timing;
#[cfg(feature = "clif")]
mod top_down;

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
    #[cfg(feature = "clif")]
    Backend(backend::Arguments),
    /// Run programs that bursar and Cranelift compiled, and count their instructions
    #[cfg(feature = "clif")]
    Programs(programs::Arguments),
    /// Label, cover and generate beside burg and iburg
    Burg(burg::Arguments),
    /// Measure each engine's bytes and time a node
    Engines(engines::Arguments),
    /// Plot the bytes and reads of each form of some grammars' tables
    Curve(curve::Arguments),
    /// Measure editing the states in place, beside building them anew
    Edits(edits::Arguments),
    /// Select, run and explain an input, and one ten times its size
    #[cfg(feature = "clif")]
    Scaling(scaling::Arguments),
    /// Measure the pattern matchers: size, speed and building
    Matchers(matchers::Arguments),
    /// Count the states and reads of the top-down automata on a target's patterns
    #[cfg(feature = "clif")]
    TopDown(top_down::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        #[cfg(feature = "clif")]
        Command::Backend(arguments) => backend::run(&arguments),
        #[cfg(feature = "clif")]
        Command::Programs(arguments) => programs::run(&arguments),
        Command::Burg(arguments) => burg::run(&arguments),
        Command::Engines(arguments) => engines::run(&arguments),
        Command::Curve(arguments) => curve::run(&arguments),
        Command::Edits(arguments) => edits::run(&arguments),
        #[cfg(feature = "clif")]
        Command::Scaling(arguments) => scaling::run(&arguments),
        Command::Matchers(arguments) => matchers::run(&arguments),
        #[cfg(feature = "clif")]
        Command::TopDown(arguments) => top_down::run(&arguments),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
