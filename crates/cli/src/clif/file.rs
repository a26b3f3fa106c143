//! A CLIF file: its functions, and messages that point to its lines.

use super::Optimizer;
use crate::failure::Failure;
use crate::input;
use bursar::{CompiledFunction, Compiler, Triple};
use bursar_grammar::source::{FileId, Sources};
use bursar_grammar::{Diagnostic, Diagnostics};
use cranelift_codegen::ir::Function;
use cranelift_reader::{Details, ParseOptions, TestFile};
use std::borrow::Cow;
use std::path::Path;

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
        cranelift_reader::parse_test(text, ParseOptions::default())
            .map_err(|error| self.failure(&[self.error(error.location.line_number, error.message)]))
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
        (function, details): &'f (Function, Details<'_>),
        compiler: &mut Compiler,
        optimizer: Option<&mut Optimizer>,
    ) -> Result<(Cow<'f, Function>, CompiledFunction), Box<Diagnostic>> {
        let at = |error: bursar::Error| {
            let location = details.map.location(error.entity()).unwrap_or(details.location);
            self.error(location.line_number, error.to_string())
        };
        let function = match optimizer {
            Some(optimizer) => {
                compiler.verify(function).map_err(at)?;
                let optimized = optimizer.run(function);
                Cow::Owned(
                    optimized
                        .map_err(|error| self.error(details.location.line_number, error))?
                        .clone(),
                )
            }
            None => Cow::Borrowed(function),
        };
        let compiled = compiler.compile(&function).map_err(at)?;
        Ok((function, compiled))
    }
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
