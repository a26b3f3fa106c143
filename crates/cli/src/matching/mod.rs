//! `bursar match`: every place in some terms where a pattern matches.
//!
//! Invariant: what goes to standard output does not depend on the engine, and nothing goes there
//! until the whole answer is known to be within the limits.

mod engine;
mod found;
pub mod rewrite;

use crate::failure::Failure;
use crate::source::{self, Source};
use crate::{corpus, input, output};
use bursar_match::{Alphabet, NodeId, PatternId, Patterns, Terms};
use engine::{Engine, EngineArguments};
use found::Found;
use std::io::{self, Write};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// One pattern a line, such as `f(_,g(b))`; a .stg file; or `-` for standard input
    patterns: PathBuf,
    /// One term a line, such as `f(a,g(b))`; a .stg file; or `-` for standard input
    terms: PathBuf,
    /// Print only a line for each pattern: how often it matches
    #[arg(long)]
    count: bool,
    /// Leave out matches below another, and name only the first pattern at each place
    #[arg(long)]
    outermost: bool,
    /// After each match, print what the pattern's variables stand for, as in `?x=g(a)`
    #[arg(long, conflicts_with = "count")]
    bindings: bool,
    /// Print the engine and the size of its tables to standard error
    #[arg(long)]
    stats: bool,
    /// With a .stg file, list only this many matches [default: 1000]
    #[arg(long, value_name = "N", conflicts_with = "count")]
    max_places: Option<usize>,
    /// Refuse to print more than this
    #[arg(long, value_name = "N", default_value_t = 256 << 20)]
    max_output_bytes: usize,
    #[command(flatten)]
    engine: EngineArguments,
}

impl Arguments {
    fn query(&self) -> Result<corpus::search::Query, Failure> {
        if self.bindings || self.stats {
            return Err(Failure::Usage("--bindings and --stats are for plain text, not .stg"));
        }
        let &Self { count, outermost, max_places, max_output_bytes, .. } = self;
        let limits = self.engine.corpus_limits()?;
        Ok(corpus::search::Query { count, outermost, max_places, max_output_bytes, limits })
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    if input::is_stdin(&arguments.patterns) && input::is_stdin(&arguments.terms) {
        return Err(Failure::Usage("the patterns and the terms cannot both be standard input"));
    }
    arguments.engine.check()?;
    let mut alphabet = Alphabet::new();
    let source = Source::read(&arguments.patterns, source::PATTERN_BYTES)?;
    let subjects = Source::read(&arguments.terms, source::TERM_BYTES)?;
    if source.is_packed() || subjects.is_packed() {
        return corpus::search::run(&arguments.query()?, &source, &subjects);
    } else if arguments.max_places.is_some() {
        return Err(Failure::Usage("--max-places is for .stg files"));
    }
    let patterns = source.parse(|text| Patterns::parse(&mut alphabet, text))?;
    let terms = { subjects }.parse(|text| Terms::parse(&mut alphabet, text))?;

    let refusal = |error| source.refusal(&patterns, error);
    let scan = |engine: &Engine, report: &mut dyn FnMut(NodeId, &[PatternId])| {
        let scanned = engine.scan(&terms, &arguments.engine.budget(), report);
        if arguments.stats {
            // The matches matter more than the figures, so a closed standard error does not stop them.
            let _ = engine.write_stats(scanned.ok().flatten(), &mut io::stderr());
        }
        scanned
    };
    let build = || arguments.engine.build(&patterns).map_err(refusal);
    let mut counts = vec![0u64; patterns.iter().len()];
    if arguments.count && !arguments.outermost {
        let scanned = scan(&build()?, &mut |_, matched| {
            matched.iter().for_each(|pattern| counts[pattern.index()] += 1);
        });
        scanned.map_err(refusal)?;
        return print_counts(&counts);
    }

    let most = if arguments.count { usize::MAX } else { arguments.max_output_bytes };
    let find = |engine: Engine| {
        let mut found = Found::new(&terms, arguments.outermost, most);
        scan(&engine, &mut |node, all| found.add(node, all)).map(|_| found).map_err(refusal)
    };
    let outermost = match arguments.outermost {
        true => arguments.engine.build_outermost(&patterns).map_err(refusal)?,
        false => None,
    };
    let found = match outermost.map(find) {
        Some(found) if found.is_ok() || !arguments.engine.leaves_choice() => found?,
        _ => find(build()?)?,
    };
    if !arguments.count {
        let spelling = arguments.bindings.then_some((&terms, &alphabet));
        return print_matches(&found, &patterns, spelling, most);
    }
    let Ok(()) = found.visit::<std::convert::Infallible>(|_, _, pattern| {
        counts[pattern.index()] += 1;
        Ok(())
    });
    print_counts(&counts)
}

fn print_counts(counts: &[u64]) -> Result<(), Failure> {
    output::print(|out| counts.iter().try_for_each(|count| writeln!(out, "{count}")))
}

/// Takes this many more bytes, and keeps none.
struct Room(usize);

impl Write for Room {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 = self.0.checked_sub(bytes.len()).ok_or(io::ErrorKind::QuotaExceeded)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A position is as long as its node is deep, so output can be quadratic. It is measured first.
/// With `bindings`, each line ends in the substitution.
fn print_matches(
    found: &Found<'_>,
    patterns: &Patterns,
    bindings: Option<(&Terms, &Alphabet)>,
    most: usize,
) -> Result<(), Failure> {
    let lines: Vec<_> = patterns.iter().map(|pattern| format!(" {}", pattern.line())).collect();
    let write = |out: &mut dyn Write| {
        found.visit(|place, node, id| {
            out.write_all(place)?;
            out.write_all(lines[id.index()].as_bytes())?;
            if let Some((terms, alphabet)) = bindings {
                let pattern = patterns.get(id);
                let bound = pattern.bindings(terms, node).expect("the pattern matches here");
                for (name, subterm) in pattern.variables().zip(bound) {
                    write!(out, " {name}={}", terms.display(subterm, alphabet))?;
                }
            }
            out.write_all(b"\n")
        })
    };
    if found.has_overflowed() || write(&mut Room(most)).is_err() {
        return Err(Failure::new(format!(
            "the matches pass the limit of {most} bytes of output\n  \
             = help: use --count or --outermost, or raise the limit with --max-output-bytes"
        )));
    }
    output::print(write)
}
