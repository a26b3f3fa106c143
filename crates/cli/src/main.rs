//! The `bursar` command.
//!
//! Results go to standard output and messages to standard error. The exit status is 0, 1 for bad
//! input, or 2 for bad usage.

// 1. Read the arguments, the grammar and the input.
mod batch;
mod engine;
mod grammar;
mod help;
mod input;
mod source;
mod trees;

// 2. Run one command.
mod check;
#[cfg(feature = "clif")]
mod clif;
mod completions;
mod corpus;
mod explain;
mod generate;
mod import;
mod matching;
mod select;
mod stats;
mod watch;

// 3. Report.
mod failure;
mod memory;
mod output;
mod overwrite;
mod progress;

use clap::{Args, CommandFactory, FromArgMatches, Parser};
use std::env;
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
    /// Prove that every tree has a cover, and find rules that never win
    Check(check::Arguments),
    /// Show the tiles of trees or CLIF functions, and why other rules lost
    Explain(explain::Arguments),
    /// Write a grammar's selector as Rust
    Gen(generate::Arguments),
    /// Write a burg, iburg or lburg grammar as RON
    Import(import::Arguments),
    /// Print the size of a grammar's tables
    Stats(stats::Arguments),
    /// Print the cheapest tiling of each tree
    Select(select::Arguments),
    /// Print where patterns match in terms
    Match(matching::Arguments),
    /// Apply rules to terms, and print each normal form
    Rewrite(matching::rewrite::Arguments),
    /// Pack terms, or the trees of CLIF functions, into a .stg file
    Pack(corpus::pack::Arguments),
    /// Print the terms of a .stg file
    Unpack(corpus::unpack::Arguments),
    /// Print the rules that would save most on a corpus of trees
    Suggest(corpus::suggest::Arguments),
    /// Print the script that makes a shell complete these commands
    Completions(completions::Arguments),
}

fn definition() -> clap::Command {
    help::with_examples(Command::command())
}

/// The arguments of a well-formed `gen`, which builds run. Defining every command would add a tenth
/// to its time on a small grammar.
fn only_gen() -> Option<Command> {
    env::args_os().nth(1).filter(|name| name == "gen")?;
    let definition = generate::Arguments::augment_args(clap::Command::new("gen"));
    let matches = definition.try_get_matches_from(env::args_os().skip(1)).ok()?;
    generate::Arguments::from_arg_matches(&matches).ok().map(Command::Gen)
}

fn main() -> ExitCode {
    let command =
        only_gen().map_or_else(|| Command::from_arg_matches(&definition().get_matches()), Ok);
    let outcome = match command.unwrap_or_else(|error| error.exit()) {
        Command::Completions(arguments) => completions::run(&arguments, definition()),
        #[cfg(feature = "clif")]
        Command::Compile(arguments) => clif::compile::run(&arguments),
        #[cfg(feature = "clif")]
        Command::Run(arguments) => clif::run::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Explain(arguments) => explain::run(&arguments),
        Command::Gen(arguments) => generate::run(&arguments),
        Command::Import(arguments) => import::run(&arguments),
        Command::Stats(arguments) => stats::run(&arguments),
        Command::Select(arguments) => select::run(&arguments),
        Command::Match(arguments) => matching::run(&arguments),
        Command::Rewrite(arguments) => matching::rewrite::run(&arguments),
        Command::Pack(arguments) => corpus::pack::run(&arguments),
        Command::Unpack(arguments) => corpus::unpack::run(&arguments),
        Command::Suggest(arguments) => corpus::suggest::run(&arguments),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
