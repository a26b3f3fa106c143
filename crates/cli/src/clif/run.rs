//! `bursar run`: compiles CLIF files and runs their `; run:` and `; print:` lines.
//!
//! Each line runs in a process of its own. A function that does not compile fails its own lines
//! and those of its callers, and no others.

use super::file::ClifFile;
use super::{Optimizer, TargetArguments};
use crate::failure::Failure;
use crate::output;
use bursar::image::{Image, trampoline};
use bursar::{CompiledFunction, Compiler};
use bursar_grammar::Diagnostic;
use cranelift_codegen::data_value::{DataValue, DisplayDataValues};
use cranelift_codegen::ir::Function;
use cranelift_reader::{Comparison, RunCommand, TestFile, parse_run_command};
use std::borrow::Cow;
use std::path::{Path, PathBuf};

/// No CLIF name has a space.
const TRAMPOLINE: &str = "the trampoline";

#[derive(clap::Args)]
pub struct Arguments {
    /// Files with `; run:` lines, or `-` for standard input
    #[arg(value_name = "FILE.clif", required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    target: TargetArguments,
}

#[derive(Default)]
struct Tally {
    passed: usize,
    failed: usize,
    skipped: usize,
}

impl Tally {
    fn fail(&mut self, cases: usize, why: Failure) {
        self.failed += cases;
        why.report();
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    Compiler::new(&arguments.target.options()).map_err(Failure::new)?;
    let mut runner = Runner {
        arguments: &arguments.target,
        optimizer: arguments.target.optimizer()?,
        tally: Tally::default(),
    };
    for path in &arguments.files {
        match runner.file(path) {
            Err(Failure::ClosedPipe) => return Err(Failure::ClosedPipe),
            Err(failure) => runner.tally.fail(1, failure),
            Ok(()) => {}
        }
    }
    let Tally { passed, failed, skipped } = runner.tally;
    let printed =
        output::print(|out| writeln!(out, "{passed} passed, {failed} failed, {skipped} skipped"));
    if failed > 0 { Err(Failure::Reported) } else { printed }
}

struct Runner<'a> {
    arguments: &'a TargetArguments,
    optimizer: Option<Optimizer>,
    tally: Tally,
}

/// A command, and its line.
type Case = (usize, RunCommand);

impl Runner<'_> {
    fn file(&mut self, path: &Path) -> Result<(), Failure> {
        let file = ClifFile::read(path, &self.arguments.target)?;
        if file.is_foreign {
            return Ok(());
        }
        let parsed = file.parse()?;
        let mut cases = Vec::new();
        for (function, details) in &parsed.functions {
            let mut own = Vec::new();
            for comment in &details.comments {
                let line = file.line_of(comment.text);
                match parse_run_command(comment.text, &function.signature) {
                    Ok(command) => own.extend(command.map(|command| (line, command))),
                    Err(error) => {
                        self.tally.fail(1, file.failure(&[file.error(line, error.message)]))
                    }
                }
            }
            cases.push(own);
        }
        for options in file.configurations(self.arguments, &parsed)? {
            let mut compiler = Compiler::new(&options).map_err(Failure::new)?;
            if Image::can_run(&compiler) {
                self.configuration(&file, &parsed, &cases, &mut compiler)?;
            } else {
                eprintln!(
                    "note: skipping a `target` line of `{}`: this machine lacks its CPU features",
                    path.display()
                );
                self.tally.skipped += cases.iter().map(Vec::len).sum::<usize>();
            }
        }
        Ok(())
    }

    fn configuration(
        &mut self,
        file: &ClifFile,
        parsed: &TestFile<'_>,
        cases: &[Vec<Case>],
        compiler: &mut Compiler,
    ) -> Result<(), Failure> {
        let mut compiled = Vec::new();
        for (entry, cases) in parsed.functions.iter().zip(cases) {
            let outcome = file.compile(entry, compiler, self.optimizer.as_mut());
            compiled.push(
                outcome
                    .map_err(|error| self.tally.fail(cases.len().max(1), file.failure(&[*error])))
                    .ok(),
            );
        }
        let library: Vec<_> =
            compiled.iter().flatten().map(|(function, code)| (&**function, code)).collect();
        for ((entry, cases), (_, details)) in compiled.iter().zip(cases).zip(&parsed.functions) {
            let Some(entry) = entry.as_ref().filter(|_| !cases.is_empty()) else { continue };
            match load(entry, &library, compiler) {
                Ok(image) => {
                    cases.iter().try_for_each(|case| self.case(file, &image, &entry.0, case))?
                }
                Err(error) => {
                    let error = file.error(
                        details.location.line_number,
                        format!("cannot run `{}`: {error}", entry.0.name),
                    );
                    self.tally.fail(cases.len(), file.failure(&[error]));
                }
            }
        }
        Ok(())
    }

    fn case(
        &mut self,
        file: &ClifFile,
        image: &Image,
        function: &Function,
        (line, command): &Case,
    ) -> Result<(), Failure> {
        let (RunCommand::Run(invocation, ..) | RunCommand::Print(invocation)) = command;
        let call = format!(
            "{}({})",
            function.name,
            DisplayDataValues(&invocation.args).to_string().trim_matches(['[', ']'])
        );
        let results = image.call(function, TRAMPOLINE, std::slice::from_ref(&invocation.args));
        let problem: Option<Diagnostic> = match (results.as_deref(), command) {
            (Err(fault), _) => Some(file.error(*line, format!("{call} ended in {fault}"))),
            (Ok(results), RunCommand::Print(_)) => {
                output::print(|out| writeln!(out, "{call} -> {}", DisplayDataValues(&results[0])))?;
                None
            }
            (Ok(results), RunCommand::Run(_, comparison, expected)) => {
                let equal =
                    results[0].iter().zip(expected).all(|(a, b)| DataValue::bitwise_eq(a, b));
                let wrong = equal != (*comparison == Comparison::Equals);
                wrong.then(|| {
                    file.error(*line, format!("{call} gave {}", DisplayDataValues(&results[0])))
                })
            }
        };
        match problem {
            Some(error) => self.tally.fail(1, file.failure(&[error])),
            None => self.tally.passed += 1,
        }
        Ok(())
    }
}

fn load(
    (function, code): &(Cow<'_, Function>, CompiledFunction),
    library: &[(&Function, &CompiledFunction)],
    compiler: &mut Compiler,
) -> Result<Image, Box<dyn std::error::Error>> {
    let trampoline = trampoline(&function.signature, TRAMPOLINE);
    let entry = compiler.compile(&trampoline)?;
    Ok(Image::load(compiler, &[(function, code), (&trampoline, &entry)], library)?)
}
