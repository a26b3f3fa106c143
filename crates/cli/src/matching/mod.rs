//! `bursar match`: every place in some terms where a pattern matches.
//!
//! Invariant: what goes to standard output does not depend on the engine, and nothing goes there
//! until the whole answer is known to be within the limits.

mod engine;
mod found;
mod source;

use crate::failure::Failure;
use crate::{input, output};
use bursar_match::{Alphabet, Patterns, Terms};
use engine::EngineArguments;
use found::Found;
use source::Source;
use std::io;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// One pattern a line, such as `f(_,g(b))`, or `-` for standard input
    patterns: PathBuf,
    /// One term a line, such as `f(a,g(b))`, or `-` for standard input
    terms: PathBuf,
    /// Print only a line for each pattern: how often it matches
    #[arg(long)]
    count: bool,
    /// Leave out matches below another, and name only the first pattern at each place
    #[arg(long)]
    outermost: bool,
    /// Print the engine and the size of its tables to standard error
    #[arg(long)]
    stats: bool,
    /// Refuse to print more than this
    #[arg(long, value_name = "N", default_value_t = 256 << 20)]
    max_output_bytes: usize,
    #[command(flatten)]
    engine: EngineArguments,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    if input::is_stdin(&arguments.patterns) && input::is_stdin(&arguments.terms) {
        return Err(Failure::Usage("the patterns and the terms cannot both be standard input"));
    }
    arguments.engine.check()?;
    let mut alphabet = Alphabet::new();
    let source = Source::read(&arguments.patterns, source::PATTERN_BYTES)?;
    let patterns = source.parse(|text| Patterns::parse(&mut alphabet, text))?;
    let terms = Source::read(&arguments.terms, source::TERM_BYTES)?
        .parse(|text| Terms::parse(&mut alphabet, text))?;

    let refusal = |error| source.refusal(&patterns, error);
    let engine = arguments.engine.build(&patterns).map_err(refusal)?;
    if arguments.stats {
        // The matches matter more than the figures, so a closed standard error does not stop them.
        let _ = engine.write_stats(&mut io::stderr());
    }
    let budget = arguments.engine.budget();
    let mut counts = vec![0u64; patterns.iter().len()];
    if arguments.count && !arguments.outermost {
        let scanned = engine.matcher.scan(&terms, &budget, &mut |_, matched| {
            matched.iter().for_each(|pattern| counts[pattern.index()] += 1);
        });
        scanned.map_err(refusal)?;
        return print_counts(&counts);
    }

    let most = if arguments.count { usize::MAX } else { arguments.max_output_bytes };
    let mut found = Found::new(&terms, arguments.outermost, most);
    let scanned = engine.matcher.scan(&terms, &budget, &mut |node, all| found.add(node, all));
    scanned.map_err(refusal)?;
    if !arguments.count {
        return print_matches(&found, &patterns, most);
    }
    let Ok(()) = found.visit::<std::convert::Infallible>(|_, pattern| {
        counts[pattern.index()] += 1;
        Ok(())
    });
    print_counts(&counts)
}

fn print_counts(counts: &[u64]) -> Result<(), Failure> {
    output::print(|out| counts.iter().try_for_each(|count| writeln!(out, "{count}")))
}

/// A position is as long as its node is deep, so output can be quadratic. It is measured first.
fn print_matches(found: &Found<'_>, patterns: &Patterns, most: usize) -> Result<(), Failure> {
    let endings: Vec<_> = patterns.iter().map(|pattern| format!(" {}\n", pattern.line())).collect();
    let mut room = most;
    let measured = found.visit(|place, pattern| {
        room = room.checked_sub(place.len() + endings[pattern.index()].len()).ok_or(())?;
        Ok::<(), ()>(())
    });
    if found.has_overflowed() || measured.is_err() {
        return Err(Failure::new(format!(
            "the matches pass the limit of {most} bytes of output\n  \
             = help: use --count or --outermost, or raise the limit with --max-output-bytes"
        )));
    }
    output::print(|out| {
        found.visit(|place, pattern| {
            out.write_all(place)?;
            out.write_all(endings[pattern.index()].as_bytes())
        })
    })
}
