//! `bursar pack`: terms, or the forests of CLIF functions, as one `.stg` file.

use super::{Limits, subjects};
use crate::failure::Failure;
use crate::source::Source;
use crate::{input, output};
use bursar_corpus::{Stg, Subjects, Term};
use indexmap::IndexSet;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    /// Files of one term a line, `.stg` files or `.clif` files; `-` is standard input
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// The file to write, or `-` for standard output
    #[arg(short, long, value_name = "OUT.stg", default_value = "-")]
    output: PathBuf,
    /// How to list the subjects [default: grouped if an input is CLIF, or else lines]
    #[arg(long, value_name = "HOW")]
    subjects: Option<Listing>,
    /// Print the sizes before and after to standard error
    #[arg(long)]
    stats: bool,
    #[command(flatten)]
    limits: Limits,
    #[cfg(feature = "clif")]
    #[command(flatten, next_help_heading = "For CLIF")]
    clif: crate::clif::explain::Arguments,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Listing {
    /// One a line
    Lines,
    /// In runs, which are shared too; smaller where the trees are many and small
    Runs,
    /// In runs, with equal trees moved next to the first of them; smallest
    Grouped,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let paths: Vec<_> = arguments.inputs.iter().map(PathBuf::as_path).collect();
    if paths.iter().filter(|path| input::is_stdin(path)).count() > 1 {
        return Err(Failure::Usage("standard input can be only one of the inputs"));
    }
    let is_clif = |path: &Path| input::has_extension(path, "clif");
    let has_clif = paths.iter().any(|path| is_clif(path));
    #[cfg(feature = "clif")]
    if arguments.clif.is_used() && !has_clif {
        return Err(Failure::Usage("--function, --cpu and --optimize are for CLIF files"));
    }

    let (mut stg, mut terms) = (arguments.limits.grammar(), Vec::new());
    for group in paths.chunk_by(|a, b| is_clif(a) && is_clif(b)) {
        terms.extend(match is_clif(group[0]) {
            true => forests(arguments, group, &mut stg)?,
            false => subjects(&mut stg, &Source::read(group[0], input::BYTES)?)?.1,
        });
    }
    let usual = if has_clif { Listing::Grouped } else { Listing::Lines };
    let listed = match arguments.subjects.unwrap_or(usual) {
        Listing::Lines => Subjects::Lines,
        Listing::Runs => Subjects::Runs,
        Listing::Grouped => {
            let distinct = IndexSet::<_>::from_iter(terms.iter().copied());
            terms.sort_by_cached_key(|term| distinct.get_index_of(term));
            Subjects::Runs
        }
    };
    let packed = stg.pack(&terms)?;
    let written = stg.write(&packed, listed)?;
    let nodes = arguments.stats.then(|| stg.size(&terms)).transpose()?;
    output::write(&arguments.output, written.text.as_bytes())?;
    if let Some(nodes) = nodes {
        output::say(format_args!(
            "subjects {}\nnodes {nodes}\ndefinitions {}\nsymbols {}\nbytes {}",
            terms.len(),
            written.definitions,
            written.symbols,
            written.text.len()
        ));
    }
    Ok(())
}

#[cfg(feature = "clif")]
fn forests(arguments: &Arguments, paths: &[&Path], stg: &mut Stg) -> Result<Vec<Term>, Failure> {
    super::forests::subjects(&arguments.clif.read(paths)?, stg)
}

#[cfg(not(feature = "clif"))]
fn forests(_: &Arguments, _: &[&Path], _: &mut Stg) -> Result<Vec<Term>, Failure> {
    Err(Failure::Usage("this bursar was built without the `clif` feature"))
}
