//! Messages about a place in a file.

use crate::source::{Sources, Span};
use crate::text::inert;
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use std::fmt;

/// Past this many messages, the rest are only counted.
const SHOWN: usize = 100;

/// One message, before it is rendered.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    /// Boxed, since every parser returns a `Result` of this size.
    level: Box<Level<'static>>,
    message: String,
    span: Option<Span>,
    others: Vec<(Span, String)>,
    notes: Vec<(Level<'static>, String)>,
}

impl Diagnostic {
    /// The problem, without its place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// An error at a place, or about a whole file.
    pub fn error(span: impl Into<Option<Span>>, message: impl Into<String>) -> Self {
        let (span, message) = (span.into(), message.into());
        Self { level: Box::new(Level::ERROR), message, span, others: Vec::new(), notes: Vec::new() }
    }

    /// A warning.
    pub fn warning(span: impl Into<Option<Span>>, message: impl Into<String>) -> Self {
        Self { level: Box::new(Level::WARNING), ..Self::error(span, message) }
    }

    /// The same message, for a problem that was worked around.
    #[must_use]
    pub fn into_warning(self) -> Self {
        Self { level: Box::new(Level::WARNING), ..self }
    }

    /// Points to a second place.
    #[must_use]
    pub fn also(mut self, span: Span, label: impl Into<String>) -> Self {
        self.others.push((span, label.into()));
        self
    }

    /// Adds a fact.
    #[must_use]
    pub fn note(mut self, text: impl Into<String>) -> Self {
        self.notes.push((Level::NOTE, text.into()));
        self
    }

    /// Adds advice, if there is any.
    #[must_use]
    pub fn help(mut self, text: impl Into<Option<String>>) -> Self {
        self.notes.extend(text.into().map(|text| (Level::HELP, text)));
        self
    }

    /// The main place.
    pub fn span(&self) -> Option<Span> {
        self.span
    }

    fn render(&self, sources: &Sources) -> String {
        let snippet = |span: Span, kind: AnnotationKind, label: Option<&str>| {
            let line = sources.line(span);
            let whole = sources.line_span(span.file, line);
            let within = |at: usize| at.min(whole.end) - whole.start;
            let text = &sources.text(span.file)[whole.start..whole.end];
            let marked = kind.span(within(span.start)..within(span.end));
            Snippet::source(if text.is_empty() { " " } else { text })
                .line_start(line)
                .path(inert(sources.path(span.file).display()))
                .annotation(marked.label(label.map(str::to_owned)))
        };
        let others = self.others.iter();
        let at_fault = self.span.filter(|_| *self.level == Level::ERROR);
        let unseen = at_fault.and_then(|span| unseen_character(sources, span));
        let group = Group::with_title(Level::clone(&self.level).primary_title(&self.message))
            .elements(self.span.map(|span| snippet(span, AnnotationKind::Primary, None)))
            .elements(others.map(|(at, label)| snippet(*at, AnnotationKind::Context, Some(label))))
            .elements(self.notes.iter().map(|(level, text)| level.clone().message(text)))
            .elements(unseen.map(|text| Level::NOTE.message(text)));
        Renderer::plain().render(&[group])
    }
}

/// A line copied from a web page can look right and not be. This names what its reader cannot see.
fn unseen_character(sources: &Sources, span: Span) -> Option<String> {
    let line = sources.line_span(span.file, sources.line(span));
    let is_unseen = |c: char| {
        !c.is_ascii() && (c.is_whitespace() || "\u{ad}\u{200b}\u{2060}\u{feff}".contains(c))
    };
    let mut columns = sources.text(span.file)[line.start..line.end].chars().zip(1usize..);
    let (c, column) = columns.find(|&(c, _)| is_unseen(c))?;
    Some(format!("column {column} holds U+{:04X}, which looks like a space or nothing", c as u32))
}

/// Everything found wrong in one reading. It displays each message with its file, line, column and
/// source line; `Debug` does the same, so that `unwrap` and `?` in `main` are readable.
#[derive(Clone, PartialEq, Eq)]
pub struct Diagnostics {
    rendered: Vec<String>,
    omitted: usize,
}

impl Diagnostics {
    #[doc(hidden)]
    pub fn new(sources: &Sources, list: &[Diagnostic]) -> Self {
        let rendered = list.iter().take(SHOWN).map(|one| one.render(sources)).collect();
        Self { rendered, omitted: list.len().saturating_sub(SHOWN) }
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.rendered.join("\n\n"))?;
        if self.omitted > 0 {
            write!(f, "\n\n... and {} more", self.omitted)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Diagnostics {}

/// "did you mean ...?", if one of `known` is close to `name`.
pub fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let reach = name.len().div_ceil(3).min(3);
    let lower = name.to_lowercase();
    let candidates =
        known.into_iter().filter(|k| k.len() < 100 && k.len().abs_diff(name.len()) <= reach);
    let scored = candidates.map(|k| (strsim::osa_distance(&lower, &k.to_lowercase()), k));
    let (distance, best) = scored.min_by_key(|&(distance, _)| distance)?;
    (distance <= reach).then(|| format!("did you mean `{best}`?"))
}
