//! `bursar run`: compiles CLIF files and runs their `; run:` and `; print:` lines.
//!
//! Each line runs in a process of its own. A function that does not compile fails its own lines
//! and those of its callers, and no others.

use super::file::ClifFile;
use super::{Optimizer, TargetArguments};
use crate::failure::Failure;
use crate::{input, output};
use bursar::Compiler;
use bursar::image::{Fault, Image, trampoline};
use bursar_grammar::Diagnostic;
use cranelift_codegen::data_value::{DataValue, DisplayDataValues};
use cranelift_codegen::ir::Function;
use cranelift_reader::{Comparison, RunCommand, TestFile, parse_run_command};
use std::borrow::Cow;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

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
    Image::prepare(&Compiler::new(&arguments.target.options()).map_err(Failure::new)?);
    let mut runner = Runner {
        arguments: &arguments.target,
        optimizer: arguments.target.optimizer(),
        tally: Tally::default(),
    };
    for path in &arguments.files {
        runner.file(path).unwrap_or_else(|failure| runner.tally.fail(1, failure));
    }
    let Tally { passed, failed, skipped } = runner.tally;
    if passed + failed == 0 {
        let why = match skipped {
            0 => "every file's `target` lines name only other architectures",
            _ => "this machine lacks the CPU features of every `target` line",
        };
        Failure::new(format!("nothing to run: {why}")).report();
    }
    output::print(|out| writeln!(out, "{passed} passed, {failed} failed, {skipped} skipped"))?;
    if failed > 0 || passed == 0 { Err(Failure::Reported) } else { Ok(()) }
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
        let (mut cases, failed_before) = (Vec::new(), self.tally.failed);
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
        if cases.iter().all(Vec::is_empty) && self.tally.failed == failed_before {
            return Err(Failure::new(format!(
                "nothing to run in `{}`: it has no function with a `; run:` or `; print:` line after it",
                input::shown(input::name(path))
            )));
        }
        for options in file.configurations(self.arguments, &parsed)? {
            let mut compiler = Compiler::new(&options).map_err(Failure::new)?;
            if Image::can_run(&compiler) {
                self.configuration(&file, &parsed, &cases, &mut compiler)?;
            } else {
                output::say(format_args!(
                    "note: skipping a `target` line of `{}`: this machine lacks its CPU features",
                    input::shown(input::name(path))
                ));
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
        // Each function with lines to run: its position among those compiled, and those lines.
        let (mut compiled, mut callees) = (Vec::new(), Vec::new());
        for (entry, cases) in parsed.functions.iter().zip(cases) {
            match file.compile(entry, compiler, self.optimizer.as_mut()) {
                Ok(code) => {
                    callees.extend((!cases.is_empty()).then_some((compiled.len(), cases)));
                    compiled.push(code);
                }
                Err(error) => self.tally.fail(cases.len().max(1), file.failure(&[*error])),
            }
        }
        let (mut trampolines, mut calls) = (HashMap::new(), Vec::new());
        for (callee, cases) in callees {
            let signature = compiled[callee].0.signature.clone();
            let made = trampolines.entry(signature).or_insert_with_key(|signature| {
                let function = trampoline(signature);
                let code = compiler.compile(&function)?;
                compiled.push((Cow::Owned(function), code));
                Ok::<_, bursar::Error>(compiled.len() - 1)
            });
            match made {
                Ok(trampoline) => {
                    calls.extend(cases.iter().map(|case| (callee, *trampoline, case)))
                }
                Err(error) => {
                    let message = format!("cannot run `{}`: {error}", compiled[callee].0.name);
                    self.tally.fail(cases.len(), file.failure(&[file.error(cases[0].0, message)]));
                }
            }
        }
        let Some((_, _, (first_line, _))) = calls.first() else { return Ok(()) };
        let entries: Vec<_> = compiled.iter().map(|(function, code)| (&**function, code)).collect();
        match Image::load(compiler, &entries) {
            Ok(image) => calls.into_iter().try_for_each(|(callee, trampoline, case)| {
                let call = |arguments: &_| image.call(callee, trampoline, arguments);
                self.case(file, entries[callee].0, case, call)
            }),
            Err(error) => {
                let error = file.error(*first_line, format!("cannot run this file: {error}"));
                self.tally.fail(calls.len(), file.failure(&[error]));
                Ok(())
            }
        }
    }

    fn case(
        &mut self,
        file: &ClifFile,
        function: &Function,
        (line, command): &Case,
        call: impl FnOnce(&[Vec<DataValue>]) -> Result<Vec<Vec<DataValue>>, Fault>,
    ) -> Result<(), Failure> {
        let (RunCommand::Run(invocation, ..) | RunCommand::Print(invocation)) = command;
        let results = call(std::slice::from_ref(&invocation.args));
        let call = format!(
            "{}({})",
            function.name,
            DisplayDataValues(&invocation.args).to_string().trim_matches(['[', ']'])
        );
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
