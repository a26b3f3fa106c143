//! `bursar compile`: a CLIF file as an ELF object or as assembly text.

use super::TargetArguments;
use super::file::ClifFile;
use crate::failure::Failure;
use crate::{input, output};
use bursar::{AssemblyFile, CompiledFunction, Compiler, Linkage, ObjectFile, Options};
use bursar_grammar::Diagnostic;
use cranelift_codegen::ir::{Function, Inst};
use cranelift_reader::TestFile;
use std::borrow::Cow;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

#[derive(clap::Args)]
pub struct Arguments {
    /// The functions, or `-` for standard input
    #[arg(value_name = "IN.clif")]
    input: PathBuf,
    /// Where to write, or `-` for standard output [default: IN.o; with -S, standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Write assembly text for the GNU assembler, not an object
    #[arg(short = 'S', long)]
    assembly: bool,
    /// Add DWARF line numbers that lead back to IN.clif
    #[arg(short = 'g', long)]
    debug: bool,
    /// How many threads to compile on [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    target: TargetArguments,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let destination = match (&arguments.output, arguments.input.file_name()) {
        (Some(path), _) => path.clone(),
        (None, _) if arguments.assembly => PathBuf::from("-"),
        (None, Some(name)) if !input::is_stdin(&arguments.input) => {
            Path::new(name).with_extension("o")
        }
        (None, _) => return Err(Failure::Usage("name the object with -o")),
    };
    Compiler::new(&arguments.target.options()).map_err(Failure::new)?;
    let file = ClifFile::read(&arguments.input, &arguments.target.target)?;
    let parsed = file.parse()?;
    let options = file.configurations(&arguments.target, &parsed)?.swap_remove(0);
    let options = options.assembly(arguments.assembly).locations(arguments.debug);
    let compiler = Compiler::new(&options).map_err(Failure::new)?;

    let (mut object, mut text, mut errors) =
        (ObjectFile::new(&compiler), AssemblyFile::new(&compiler), Vec::new());
    if arguments.debug {
        let name = input::name(&arguments.input);
        let source = std::path::absolute(name).unwrap_or_else(|_| name.to_owned());
        (object, text) = (object.with_source(&source), text.with_source(source));
    }
    for (outcome, (_, details)) in
        compile_all(arguments, &options, &file, &parsed)?.into_iter().zip(&parsed.functions)
    {
        let line = |inst: Option<Inst>| {
            let location =
                inst.map_or(Some(details.location), |inst| details.map.location(inst.into()));
            location.map(|location| location.line_number as u32).filter(|_| arguments.debug)
        };
        let defined = outcome.and_then(|(function, compiled)| {
            let defined = match arguments.assembly {
                true => text.define_with_lines(&function, &compiled, line),
                false => object.define_with_lines(&function, &compiled, line),
            };
            defined
                .map_err(|error| file.error(details.location.line_number, error.to_string()).into())
        });
        errors.extend(defined.err().map(|error| *error));
    }
    if !errors.is_empty() {
        return Err(file.failure(&errors));
    }
    let bytes = if arguments.assembly {
        text.finish().into_bytes()
    } else {
        object.finish().map_err(Failure::new)?
    };
    output::write(&destination, &bytes)
}

type Outcome<'f> = Result<(Cow<'f, Function>, CompiledFunction), Box<Diagnostic>>;

/// Threads take functions in turn. The outcomes are put back in the file's order, so the output
/// does not depend on which thread took which.
fn compile_all<'f>(
    arguments: &Arguments,
    options: &Options,
    file: &ClifFile,
    parsed: &'f TestFile<'_>,
) -> Result<Vec<Outcome<'f>>, Failure> {
    let (functions, next) = (&parsed.functions, AtomicUsize::new(0));
    let work = || -> Result<Vec<_>, Failure> {
        let mut compiler = Compiler::new(options).map_err(Failure::new)?;
        for (function, _) in functions {
            compiler.declare(&function.name, Linkage::Export);
        }
        let mut optimizer = arguments.target.optimizer();
        let taken = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
            .take_while(|&at| at < functions.len());
        Ok(taken
            .map(|at| (at, file.compile(&functions[at], &mut compiler, optimizer.as_mut())))
            .collect())
    };
    let jobs = arguments.jobs.or(thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
    let mut outcomes = thread::scope(|scope| {
        // If the system has no more threads to give, those that did start do the work.
        let others: Vec<_> = (1..jobs.min(functions.len()))
            .map_while(|_| thread::Builder::new().spawn_scoped(scope, work).ok())
            .collect();
        let mut outcomes = work()?;
        for other in others {
            outcomes
                .extend(other.join().unwrap_or_else(|payload| std::panic::resume_unwind(payload))?);
        }
        Ok::<_, Failure>(outcomes)
    })?;
    outcomes.sort_unstable_by_key(|&(at, _)| at);
    Ok(outcomes.into_iter().map(|(_, outcome)| outcome).collect())
}
