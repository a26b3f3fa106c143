//! The syntax that all texts of terms share: one entry a line, `#` comments, and `f(a, g(b))`.
//!
//! The formats differ in what a name may be and in what is built from it. A [`Builder`] says that,
//! and the [`Scanner`] does the rest. Open parentheses are kept on the heap, so depth costs no stack.

use std::fmt;
use std::ops::Range;

/// Reading stops after this many bad lines.
const ERRORS: usize = 20;

/// What is wrong with one line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    line: usize,
    span: Range<usize>,
    message: String,
}

impl SyntaxError {
    #[doc(hidden)]
    pub fn new(line: usize, span: Range<usize>, message: String) -> Self {
        Self { line, span, message }
    }

    /// The line, counting from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The bytes of the whole text that are at fault.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// The problem, without its place.
    pub fn message(&self) -> &str {
        &self.message
    }
}

/// The bad lines of a text, up to the first twenty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxErrors(Vec<SyntaxError>);

impl SyntaxErrors {
    #[doc(hidden)]
    pub fn new(errors: Vec<SyntaxError>) -> Self {
        Self(errors)
    }

    /// Each error, in the order of the text.
    pub fn iter(&self) -> impl Iterator<Item = &SyntaxError> {
        self.0.iter()
    }
}

impl fmt::Display for SyntaxErrors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = self.iter().map(|error| format!("line {}: {}", error.line, error.message));
        f.write_str(&lines.collect::<Vec<_>>().join("\n"))
    }
}

impl std::error::Error for SyntaxErrors {}

/// Whether a character can be part of a name.
pub fn is_name(c: char) -> bool {
    !(matches!(c, '(' | ')' | ',' | '#') || c.is_whitespace() || c.is_control())
}

/// What one format makes of the nodes of a term.
pub trait Builder<'t> {
    /// A node whose operands are still to be read.
    type Head;
    /// A whole term.
    type Term;
    /// Why a line is bad.
    type Error: From<SyntaxError>;

    /// Reads what stands before a node's parenthesis, inside `depth` others.
    fn head(&mut self, scanner: &mut Scanner<'t>, depth: usize) -> Result<Self::Head, Self::Error>;

    /// Makes a node. The scanner is just past its closing parenthesis, if it has one.
    fn node(
        &mut self,
        scanner: &mut Scanner<'t>,
        head: Self::Head,
        operands: &[Self::Term],
    ) -> Result<Self::Term, Self::Error>;
}

/// A place in one line of a text. Spans count bytes from the start of the whole text.
#[derive(Debug)]
pub struct Scanner<'t> {
    text: &'t str,
    line: usize,
    /// What is left of the line before its comment.
    rest: Range<usize>,
    line_end: usize,
    has_given_up: bool,
}

impl<'t> Scanner<'t> {
    /// At the start of a text that is one line with no comment.
    pub fn new(text: &'t str) -> Self {
        Self { text, line: 1, rest: 0..text.len(), line_end: text.len(), has_given_up: false }
    }

    /// Gives `read` each line, blank ones too, and gathers the errors that it returns.
    pub fn lines(
        text: &'t str,
        mut read: impl FnMut(&mut Self) -> Option<SyntaxError>,
    ) -> Result<(), SyntaxErrors> {
        let (mut scanner, mut errors) = (Self::new(text), Vec::new());
        let mut start = text.len() - text.trim_start_matches('\u{feff}').len();
        for line in text[start..].split('\n') {
            scanner.rest = start..start + line.find('#').unwrap_or(line.len());
            scanner.line_end = start + line.len();
            errors.extend(read(&mut scanner));
            if errors.len() >= ERRORS || scanner.has_given_up {
                break;
            }
            (start, scanner.line) = (scanner.line_end + 1, scanner.line + 1);
        }
        if errors.is_empty() { Ok(()) } else { Err(SyntaxErrors(errors)) }
    }

    /// The number of the line, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The text of a span.
    #[inline]
    pub fn text(&self, span: &Range<usize>) -> &'t str {
        &self.text[span.clone()]
    }

    /// What is still to be read of the line, without its comment.
    #[inline]
    pub fn unread(&self) -> Range<usize> {
        self.rest.clone()
    }

    /// The line's comment with its `#`; empty if it has none.
    pub fn comment(&self) -> Range<usize> {
        self.rest.end..self.line_end
    }

    /// Skips spaces, and gives what is then [unread](Self::unread).
    #[inline]
    pub fn rest(&mut self) -> &'t str {
        let rest = self.text(&self.rest).trim_start();
        self.rest.start = self.rest.end - rest.len();
        rest
    }

    /// Reads this many bytes of the [rest](Self::rest).
    #[inline]
    pub fn take(&mut self, length: usize) -> Range<usize> {
        self.rest.start += length;
        self.rest.start - length..self.rest.start
    }

    /// Reads a mark, if it comes next.
    #[inline]
    pub fn eat(&mut self, mark: &str) -> bool {
        let found = self.rest().starts_with(mark);
        self.rest.start += if found { mark.len() } else { 0 };
        found
    }

    /// Reads a word, given its `length` at the start of the rest. With 0, `what` was expected.
    #[inline]
    pub fn word(
        &mut self,
        what: &str,
        length: impl FnOnce(&str) -> usize,
    ) -> Result<Range<usize>, SyntaxError> {
        match length(self.rest()) {
            0 => Err(self.expected(what)),
            length => Ok(self.take(length)),
        }
    }

    /// Reads a term.
    pub fn term<B: Builder<'t>>(&mut self, builder: &mut B) -> Result<B::Term, B::Error> {
        // For each open parenthesis: the head before it, and where its operands start.
        let (mut open, mut operands) = (Vec::new(), Vec::new());
        loop {
            let (mut head, mut first) = (builder.head(self, open.len())?, operands.len());
            if self.eat("(") {
                open.push((head, first));
                continue;
            }
            loop {
                let term = builder.node(self, head, &operands[first..])?;
                if open.is_empty() {
                    return Ok(term);
                }
                operands.truncate(first);
                operands.push(term);
                if self.eat(",") {
                    break;
                }
                match open.pop() {
                    Some(parent) if self.eat(")") => (head, first) = parent,
                    _ => return Err(self.expected("`,` or `)`").into()),
                }
            }
        }
    }

    /// Demands that only a comment is left of the line.
    pub fn end(&mut self) -> Result<(), SyntaxError> {
        if self.rest().is_empty() { Ok(()) } else { Err(self.expected("the end of the line")) }
    }

    /// An error in this line.
    pub fn error(&self, span: Range<usize>, message: impl fmt::Display) -> SyntaxError {
        SyntaxError::new(self.line, span, message.to_string())
    }

    /// An error at the next character.
    pub fn expected(&mut self, what: &str) -> SyntaxError {
        let (length, found) = match self.rest().chars().next() {
            Some(c) => (c.len_utf8(), format!("`{}`", c.escape_debug())),
            None => (0, "the end of the line".to_owned()),
        };
        let span = self.rest.start..self.rest.start + length;
        self.error(span, format_args!("expected {what}, found {found}"))
    }

    /// An error after which no line is read: a limit was passed, which each would report again.
    pub fn give_up(&mut self, span: Range<usize>, message: impl fmt::Display) -> SyntaxError {
        self.has_given_up = true;
        self.error(span, message)
    }
}
