//! A file of patterns, rules or terms, kept so that messages can show its lines.

use crate::failure::Failure;
use crate::input;
use bursar_grammar::source::{FileId, Sources, Span};
use bursar_grammar::{Diagnostic, Diagnostics};
use bursar_match::{Error, Limit, PatternId, Patterns, SyntaxError, SyntaxErrors};
use std::ops::Range;
use std::path::Path;

pub const PATTERN_BYTES: usize = 16 << 20;
pub const TERM_BYTES: usize = 64 << 20;
/// A longer line is cited by number and column and not shown, which would be slow.
const SHOWN_LINE_BYTES: usize = 1 << 16;
/// Of more rules than this, a message gives only the lines' numbers.
const SHOWN_RULES: usize = 10;

pub struct Source<'a> {
    pub name: &'a Path,
    pub text: String,
}

/// A source with its lines found, which only messages need.
struct Lines(Sources, FileId);

impl Lines {
    /// The span if its line can be shown, or else the place in words.
    fn locate(&self, range: Range<usize>) -> Result<Span, String> {
        let Self(sources, file) = self;
        let span = Span { file: *file, start: range.start, end: range.end };
        let number = sources.line(span);
        let line = sources.line_span(*file, number);
        if line.end - line.start <= SHOWN_LINE_BYTES {
            return Ok(span);
        }
        let column = 1 + sources.text(*file)[line.start..span.start].chars().count();
        Err(format!("at {}:{number}:{column}", input::shown(sources.path(*file))))
    }

    fn error(&self, range: Range<usize>, message: &str) -> Diagnostic {
        match self.locate(range) {
            Ok(span) => Diagnostic::error(span, message),
            Err(place) => Diagnostic::error(None, message).note(place),
        }
    }
}

impl<'a> Source<'a> {
    pub fn read(path: &'a Path, limit: usize) -> Result<Self, Failure> {
        let mut text = input::read(path, limit)?;
        // `Sources` drops a byte-order mark, which would shift every span.
        text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
        Ok(Self { name: input::name(path), text })
    }

    pub fn is_packed(&self) -> bool {
        input::is_packed(self.name, &self.text)
    }

    /// An error at the first place where a symbol stands.
    pub fn cite(&self, symbol: &str, message: &str) -> Failure {
        let (lines, mut start) = (self.lines(), 0);
        let place = self.text.split_inclusive('\n').find_map(|line| {
            let mut at = start;
            start += line.len();
            line.split('#').next()?.split(['(', ')', ',', '=', ' ', '\t', '\r', '\n']).find_map(
                |word| {
                    at += word.len() + 1;
                    (word == symbol).then(|| at - 1 - word.len()..at - 1)
                },
            )
        });
        let error = place.map_or(Diagnostic::error(None, message), |at| lines.error(at, message));
        Diagnostics::new(&lines.0, &[error]).into()
    }

    fn lines(&self) -> Lines {
        let mut sources = Sources::default();
        let file = sources.add(self.name, self.text.clone());
        Lines(sources, file)
    }

    pub fn parse<T>(
        &self,
        parse: impl FnOnce(&str) -> Result<T, SyntaxErrors>,
    ) -> Result<T, Failure> {
        parse(&self.text).map_err(|errors| {
            let is_dumped = |error: &SyntaxError| {
                self.text.lines().nth(error.line() - 1).is_some_and(|line| line.starts_with("= "))
            };
            if !self.is_packed() && errors.iter().next().is_some_and(is_dumped) {
                return Failure::new(format!(
                    "`{}` is a dump, where plain terms are wanted\n  \
                     = help: `bursar select`, `explain` and `suggest` take it, with its grammar",
                    input::shown(self.name)
                ));
            }
            let lines = self.lines();
            let list = errors.iter().map(|error| lines.error(error.span(), error.message()));
            input::not_terms(self.name, Diagnostics::new(&lines.0, &Vec::from_iter(list)).into())
        })
    }

    /// An error that shows some of this source's rules, whose left sides are `lefts`.
    pub fn blame(
        &self,
        lefts: &Patterns,
        rules: &[PatternId],
        message: &str,
        help: &str,
    ) -> Failure {
        let lines = self.lines();
        let mut diagnostic = Diagnostic::error(None, message);
        for &rule in rules.iter().take(SHOWN_RULES) {
            diagnostic = match lines.locate(lefts.span(lefts.place(rule))) {
                Ok(span) => diagnostic.also(span, "this rule was still in use"),
                Err(place) => diagnostic.note(format!("the rule {place} was still in use")),
            };
        }
        if let Some(more) = rules.get(SHOWN_RULES..).filter(|more| !more.is_empty()) {
            let numbers: Vec<_> = more.iter().map(|&r| lefts.get(r).line().to_string()).collect();
            diagnostic = diagnostic.note(format!("also in use: line {}", numbers.join(", ")));
        }
        Diagnostics::new(&lines.0, &[diagnostic.help(help.to_owned())]).into()
    }

    /// Explains why the patterns of this source got no answer.
    pub fn refusal(&self, patterns: &Patterns, error: Error) -> Failure {
        let (lines, message) = (self.lines(), error.to_string());
        let diagnostic = match error {
            Error::NotSimple([first, second]) | Error::NotVerySimple([first, second]) => {
                let diagnostic = lines.error(patterns.span(first), &message);
                let diagnostic = match lines.locate(patterns.span(second)) {
                    Ok(span) => diagnostic.also(span, "the other"),
                    Err(place) => diagnostic.note(format!("the other is {place}")),
                };
                let why = match error {
                    Error::NotSimple(_) => {
                        "a term can match both, and neither is an instance of the other"
                    }
                    _ => "no order of this symbol's operands avoids such a pair",
                };
                diagnostic.note(why).help("the other engines take any patterns".to_owned())
            }
            _ => Diagnostic::error(None, message).help(advice(error)),
        };
        Diagnostics::new(&lines.0, &[diagnostic]).into()
    }
}

fn advice(error: Error) -> Option<String> {
    let Error::Exceeded { limit, .. } = error else { return None };
    let flag = match limit {
        Limit::TableBytes => "--max-table-bytes",
        Limit::MemoryBytes => "--max-memory-bytes",
        Limit::Steps => "--max-steps",
        Limit::States => "--max-states",
        Limit::MatchSets => return Some("use more --parts, with --step quadratic".to_owned()),
        _ => return None,
    };
    Some(format!("raise the limit with {flag}, or try another --engine"))
}
