//! A CLIF file: its functions, and messages that point to its lines.

use super::{Optimizer, TargetArguments, numbers};
use crate::failure::Failure;
use crate::input;
use bursar::{CompiledFunction, Compiler, Options, OptionsError, Triple};
use bursar_grammar::source::{FileId, Sources};
use bursar_grammar::{Diagnostic, Diagnostics};
use cranelift_codegen::ir::Function;
use cranelift_reader::{Details, ParseOptions, TestFile};
use std::borrow::Cow;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;

pub struct ClifFile {
    sources: Sources,
    id: FileId,
    /// The text with the header's lines for other architectures blanked, if it has any.
    own: Option<String>,
    /// Whether it has `target` lines, and none for our architecture.
    pub is_foreign: bool,
}

impl ClifFile {
    pub fn read(path: &Path, target: &Triple) -> Result<Self, Failure> {
        let mut sources = Sources::default();
        let id = sources.add(input::name(path), input::read(path, input::BYTES)?);
        let (own, is_foreign) = without_other_targets(sources.text(id), target);
        Ok(Self { sources, id, own, is_foreign })
    }

    pub fn parse(&self) -> Result<TestFile<'_>, Failure> {
        let text = self.own.as_deref().unwrap_or(self.sources.text(self.id));
        if let Some((line, message)) = numbers::check(text) {
            return Err(self.failure(&[self.error(line, message)]));
        }
        let parsed = guarded(|| cranelift_reader::parse_test(text, ParseOptions::default()));
        parsed
            .map_err(|message| {
                self.failure(&[self.error(
                    self.fatal_line(text),
                    format!("Cranelift's reader gave up here: {message}"),
                )])
            })?
            .map_err(|error| self.failure(&[self.error(error.location.line_number, error.message)]))
    }

    /// The first line at which the reader panics, by bisection.
    fn fatal_line(&self, text: &str) -> usize {
        let ends: Vec<_> = text.match_indices('\n').map(|(at, _)| at + 1).collect();
        1 + ends.partition_point(|&end| {
            guarded(|| drop(cranelift_reader::parse_test(&text[..end], ParseOptions::default())))
                .is_ok()
        })
    }

    /// The options for each of its `target` lines.
    pub fn configurations(
        &self,
        arguments: &TargetArguments,
        parsed: &TestFile<'_>,
    ) -> Result<Vec<Options>, Failure> {
        arguments.configurations(&parsed.isa_spec).map_err(|error| {
            let name = if let OptionsError::Setting(setting) = &error {
                setting.split('=').next()
            } else {
                None
            };
            let line = self
                .sources
                .text(self.id)
                .lines()
                .position(|line| line.contains(name.unwrap_or("target")));
            self.failure(&[self.error(line.map_or(1, |line| line + 1), error.to_string())])
        })
    }

    /// The line of a piece of the text that [`ClifFile::parse`] gave out.
    pub fn line_of(&self, piece: &str) -> usize {
        let text = self.own.as_deref().unwrap_or(self.sources.text(self.id));
        let start = piece.as_ptr().addr() - text.as_ptr().addr();
        self.sources.line(bursar_grammar::source::Span { file: self.id, start, end: start })
    }

    pub fn error(&self, line: usize, message: impl Into<String>) -> Diagnostic {
        let mut span = self.sources.line_span(self.id, line);
        let text = &self.sources.text(self.id)[span.start..span.end];
        span.start += text.len() - text.trim_start().len();
        Diagnostic::error(span, message)
    }

    pub fn failure(&self, errors: &[Diagnostic]) -> Failure {
        Diagnostics::new(&self.sources, errors).into()
    }

    /// Compiles one of its functions. The optimiser may add to the names that relocations refer to,
    /// so this also gives the function that was compiled.
    pub fn compile<'f>(
        &self,
        function: &'f (Function, Details<'_>),
        compiler: &mut Compiler,
        optimizer: Option<&mut Optimizer>,
    ) -> Result<(Cow<'f, Function>, CompiledFunction), Box<Diagnostic>> {
        self.process(function, compiler, optimizer, Compiler::compile_verified)
    }

    /// Verifies one of its functions, optimises it if asked, and gives it to `work`.
    pub fn process<'f, T>(
        &self,
        (function, details): &'f (Function, Details<'_>),
        compiler: &mut Compiler,
        optimizer: Option<&mut Optimizer>,
        work: impl FnOnce(&mut Compiler, &Function) -> Result<T, bursar::Error>,
    ) -> Result<(Cow<'f, Function>, T), Box<Diagnostic>> {
        let at = |error: bursar::Error| {
            let location = details.map.location(error.entity()).unwrap_or(details.location);
            self.error(location.line_number, error.to_string())
        };
        let gave_up = |message| {
            self.error(
                details.location.line_number,
                format!("Cranelift's verifier gave up on this function: {message}"),
            )
        };
        guarded(|| compiler.verify(function)).map_err(gave_up)?.map_err(at)?;
        let function = match optimizer {
            Some(optimizer) => {
                let optimized = guarded(|| optimizer.run(function, compiler)).flatten();
                Cow::Owned(
                    optimized
                        .map_err(|error| self.error(details.location.line_number, error))?
                        .clone(),
                )
            }
            None => Cow::Borrowed(function),
        };
        let outcome = work(compiler, &function).map_err(at)?;
        Ok((function, outcome))
    }
}

/// Some malformed input makes Cranelift's reader, verifier or optimiser panic. This turns that into
/// its message, and keeps it off standard error.
fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !GUARDED.get() {
                report(info)
            }
        }));
    });
    GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    GUARDED.set(false);
    outcome.map_err(|payload| {
        let text = payload
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(payload.downcast_ref().copied());
        text.unwrap_or("no reason given").to_owned()
    })
}

/// Cranelift's reader cannot tell us of targets that it was built without, and rejects `set` lines
/// that only those follow. Blanking keeps every other byte in its place.
fn without_other_targets(text: &str, target: &Triple) -> (Option<String>, bool) {
    let (mut blanks, mut settings, mut ours, mut others) = (Vec::new(), Vec::new(), false, false);
    let mut start = 0;
    for line in text.split('\n') {
        let range = start..start + line.len();
        start = range.end + 1;
        let mut words = line.split(';').next().unwrap_or_default().split_whitespace();
        match (words.next(), words.next().map(str::parse::<Triple>)) {
            (Some("target"), Some(Ok(named))) if named.architecture != target.architecture => {
                others = true;
                blanks.push(range);
            }
            (Some("target"), _) => {
                ours = true;
                settings.clear();
            }
            (Some("set"), _) => settings.push(range),
            (Some("function"), _) => break,
            _ => {}
        }
    }
    let own = others.then(|| {
        let mut own = text.to_owned();
        for range in blanks.into_iter().chain(settings) {
            own.replace_range(range.clone(), &" ".repeat(range.len()));
        }
        own
    });
    (own, others && !ours)
}
