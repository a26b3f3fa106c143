//! Reads terms and patterns, one a line.
//!
//! Open parentheses are kept on the heap, and they count toward the limit on nodes, so depth costs
//! no stack and bounded memory.

use crate::terms::{Alphabet, Node, NodeId, Symbol, Terms, Tree};
use std::collections::HashSet;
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

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Terms,
    Patterns,
}

/// The trees, and for patterns the span of each node.
pub fn read(
    alphabet: &mut Alphabet,
    text: &str,
    mode: Mode,
) -> Result<(Terms, Vec<Range<usize>>), SyntaxErrors> {
    let (terms, spans, open) = Default::default();
    let mut reader =
        Reader { alphabet, mode, text, at: 0, line: 0, terms, spans, open, is_full: false };
    let mut errors = Vec::new();
    if text.starts_with('\u{feff}') {
        reader.at = '\u{feff}'.len_utf8();
    }
    while reader.at < text.len() && errors.len() < ERRORS && !reader.is_full {
        reader.line += 1;
        if reader.peek().is_some() {
            errors.extend(reader.tree().err());
        }
        let rest = text.as_bytes()[reader.at..].iter();
        reader.at += rest.take_while(|&&byte| byte != b'\n').count() + 1;
    }
    if errors.is_empty() { Ok((reader.terms, reader.spans)) } else { Err(SyntaxErrors(errors)) }
}

/// A node whose operands are still being read.
struct Open {
    name: Range<usize>,
    first: u32,
    arity: u32,
}

struct Reader<'a> {
    alphabet: &'a mut Alphabet,
    mode: Mode,
    text: &'a str,
    at: usize,
    line: usize,
    terms: Terms,
    spans: Vec<Range<usize>>,
    open: Vec<Open>,
    /// A limit was passed, which every later line would report again.
    is_full: bool,
}

fn is_name(c: char) -> bool {
    !(matches!(c, '(' | ')' | ',' | '#') || c.is_whitespace() || c.is_control())
}

impl<'a> Reader<'a> {
    /// Skips spaces. `None` at a comment or the end of the line.
    fn peek(&mut self) -> Option<char> {
        loop {
            match self.text[self.at..].chars().next()? {
                '\n' | '#' => return None,
                c if c.is_whitespace() => self.at += c.len_utf8(),
                c => return Some(c),
            }
        }
    }

    fn eat(&mut self, wanted: char) -> bool {
        let found = self.peek() == Some(wanted);
        self.at += usize::from(found);
        found
    }

    fn error(&self, span: Range<usize>, message: impl Into<String>) -> SyntaxError {
        SyntaxError { line: self.line, span, message: message.into() }
    }

    fn expected(&mut self, what: &str) -> SyntaxError {
        let (length, found) = match self.peek() {
            Some(c) => (c.len_utf8(), format!("`{}`", c.escape_debug())),
            None => (0, "the end of the line".to_owned()),
        };
        self.error(self.at..self.at + length, format!("expected {what}, found {found}"))
    }

    fn full(&mut self, span: Range<usize>, limit: usize, what: &str) -> SyntaxError {
        self.is_full = true;
        self.error(span, format!("the input passes the limit of {limit} {what}"))
    }

    fn name(&mut self) -> Result<Range<usize>, SyntaxError> {
        let (what, most) = match self.mode {
            Mode::Terms => ("a term", 10_000_000),
            Mode::Patterns => ("a pattern", 2_000_000),
        };
        if !self.peek().is_some_and(is_name) {
            return Err(self.expected(what));
        }
        let (start, rest) = (self.at, &self.text[self.at..]);
        self.at += rest.find(|c| !is_name(c)).unwrap_or(rest.len());
        if self.terms.nodes.len() + self.open.len() >= most {
            return Err(self.full(start..self.at, most, "nodes"));
        }
        Ok(start..self.at)
    }

    fn tree(&mut self) -> Result<(), SyntaxError> {
        self.open.clear();
        let mut variables = HashSet::new();
        loop {
            let node = Open { name: self.name()?, first: self.terms.nodes.len() as u32, arity: 0 };
            let text = &self.text[node.name.clone()];
            if text == "_" || text.starts_with('?') {
                self.check_variable(&node.name, &mut variables)?;
                self.push(Symbol::WILDCARD, &node);
            } else if self.eat('(') {
                self.open.push(node);
                continue;
            } else {
                self.close(&node)?;
            }
            if self.close_parents()? {
                break;
            }
        }
        if self.peek().is_some() {
            return Err(self.expected("the end of the line"));
        }
        let root = NodeId(self.terms.nodes.len() as u32 - 1);
        self.terms.trees.push(Tree { root, line: self.line as u32 });
        Ok(())
    }

    fn check_variable(
        &mut self,
        name: &Range<usize>,
        seen: &mut HashSet<&'a str>,
    ) -> Result<(), SyntaxError> {
        let text = &self.text[name.clone()];
        let problem = if self.mode == Mode::Terms {
            "only a pattern can hold a wildcard or a variable"
        } else if text == "?" {
            "a variable needs a name, as in `?x`"
        } else if self.peek() == Some('(') {
            "a wildcard or a variable cannot have operands"
        } else if text != "_" && !seen.insert(text) {
            "this variable occurs twice in the pattern, which is not supported"
        } else {
            return Ok(());
        };
        Err(self.error(name.clone(), problem))
    }

    /// Reads what follows an operand. True if that ends the tree.
    fn close_parents(&mut self) -> Result<bool, SyntaxError> {
        while let Some(mut parent) = self.open.pop() {
            parent.arity += 1;
            if self.eat(',') {
                self.open.push(parent);
                return Ok(false);
            }
            if !self.eat(')') {
                return Err(self.expected("`,` or `)`"));
            }
            self.close(&parent)?;
        }
        Ok(true)
    }

    fn close(&mut self, node: &Open) -> Result<(), SyntaxError> {
        let symbol = self.alphabet.intern(&self.text[node.name.clone()], node.arity);
        let symbol =
            symbol.ok_or_else(|| self.full(node.name.clone(), Alphabet::MOST, "symbols"))?;
        self.push(symbol, node);
        Ok(())
    }

    fn push(&mut self, symbol: Symbol, node: &Open) {
        let size = self.terms.nodes.len() as u32 - node.first + 1;
        self.terms.nodes.push(Node { symbol, arity: node.arity, size });
        if self.mode == Mode::Patterns {
            self.spans.push(node.name.start..if size == 1 { node.name.end } else { self.at });
        }
    }
}
