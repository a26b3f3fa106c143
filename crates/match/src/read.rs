//! Reads terms, patterns and rules, one a line.
//!
//! Open parentheses are kept on the heap, and they count toward the limit on nodes, so depth costs
//! no stack and bounded memory.

use crate::patterns::{Patterns, Piece, Variable};
use crate::rules::RightSide;
use crate::terms::{Alphabet, Node, NodeId, Symbol, Tree};
use indexmap::IndexSet;
use std::fmt;
use std::ops::Range;

/// Reading stops after this many bad lines.
const ERRORS: usize = 20;

const ARROW: &str = "->";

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

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Terms,
    Patterns,
    Rules,
}

/// What one tree of a line is.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Term,
    Pattern,
    Left,
    Right,
}

/// The trees, and for rules their right sides. Of terms, only the nodes are filled in.
pub fn read(
    alphabet: &mut Alphabet,
    text: &str,
    mode: Mode,
) -> Result<(Patterns, Vec<RightSide>), SyntaxErrors> {
    let mut reader = Reader {
        alphabet,
        text,
        at: 0,
        line: 0,
        role: Role::Term,
        trees: Patterns::default(),
        rights: Vec::new(),
        nodes: 0,
        open: Vec::new(),
        variables: IndexSet::new(),
        is_full: false,
    };
    let mut errors = Vec::new();
    if text.starts_with('\u{feff}') {
        reader.at = '\u{feff}'.len_utf8();
    }
    while reader.at < text.len() && errors.len() < ERRORS && !reader.is_full {
        reader.line += 1;
        if reader.peek().is_some() {
            errors.extend(reader.entry(mode).err());
        }
        let rest = text.as_bytes()[reader.at..].iter();
        reader.at += rest.take_while(|&&byte| byte != b'\n').count() + 1;
    }
    if errors.is_empty() { Ok((reader.trees, reader.rights)) } else { Err(SyntaxErrors(errors)) }
}

/// A node whose operands are still being read.
struct Open {
    name: Range<usize>,
    first: u32,
    arity: u32,
}

struct Reader<'a> {
    alphabet: &'a mut Alphabet,
    text: &'a str,
    at: usize,
    line: usize,
    role: Role,
    trees: Patterns,
    rights: Vec<RightSide>,
    /// Those begun so far.
    nodes: usize,
    open: Vec<Open>,
    /// Those of this line.
    variables: IndexSet<&'a str>,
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
        let (what, most) = match self.role {
            Role::Term => ("a term", 10_000_000),
            Role::Right => ("a term", 2_000_000),
            Role::Pattern | Role::Left => ("a pattern", 2_000_000),
        };
        self.peek();
        let (start, rest) = (self.at, &self.text[self.at..]);
        let mut name = &rest[..rest.find(|c| !is_name(c)).unwrap_or(rest.len())];
        // Outside parentheses an arrow ends a name, unless it is the name of an operator.
        let is_operator = rest[name.len()..].starts_with('(') && name == ARROW;
        if matches!(self.role, Role::Left | Role::Right) && self.open.is_empty() && !is_operator {
            name = name.split_once(ARROW).map_or(name, |(before, _)| before);
        }
        if name.is_empty() {
            return Err(self.expected(what));
        }
        self.at += name.len();
        self.nodes += 1;
        if self.nodes > most {
            return Err(self.full(start..self.at, most, "nodes"));
        }
        Ok(start..self.at)
    }

    /// Reads a line that is not blank.
    fn entry(&mut self, mode: Mode) -> Result<(), SyntaxError> {
        self.variables = IndexSet::new();
        self.tree(match mode {
            Mode::Terms => Role::Term,
            Mode::Patterns => Role::Pattern,
            Mode::Rules => Role::Left,
        })?;
        let root = NodeId(self.trees.terms.nodes.len() as u32 - 1);
        if mode == Mode::Rules {
            self.right_side()?;
        }
        if self.peek().is_some() {
            return Err(self.expected("the end of the line"));
        }
        self.trees.terms.trees.push(Tree { root, line: self.line as u32 });
        if mode != Mode::Terms {
            self.trees.variables.push(self.variables.iter().map(|&name| name.into()).collect());
        }
        Ok(())
    }

    fn right_side(&mut self) -> Result<(), SyntaxError> {
        if self.peek().is_none() || !self.text[self.at..].starts_with(ARROW) {
            return Err(self.expected("`->`"));
        }
        self.at += ARROW.len();
        let start = self.trees.pieces.len();
        self.tree(Role::Right)?;
        self.rights.push(self.trees.pieces.drain(start..).collect());
        self.trees.terms.nodes.truncate(start);
        self.trees.spans.truncate(start);
        Ok(())
    }

    fn tree(&mut self, role: Role) -> Result<(), SyntaxError> {
        self.role = role;
        self.open.clear();
        loop {
            let first = self.trees.terms.nodes.len() as u32;
            let node = Open { name: self.name()?, first, arity: 0 };
            let text = &self.text[node.name.clone()];
            if text == "_" || text.starts_with('?') {
                self.variable(&node)?;
            } else if self.eat('(') {
                self.open.push(node);
                continue;
            } else {
                self.close(&node)?;
            }
            if self.close_parents()? {
                return Ok(());
            }
        }
    }

    /// Adds a wildcard or a variable.
    fn variable(&mut self, node: &Open) -> Result<(), SyntaxError> {
        let name: &'a str = &self.text[node.name.clone()];
        let has_operands = self.peek() == Some('(');
        let problem = match self.role {
            Role::Term if name == "_" => "only a pattern can hold a wildcard",
            Role::Right if name == "_" => "only the left side of a rule can hold a wildcard",
            _ if name == "?" => "a variable needs a name, as in `?x`",
            _ if has_operands => "a wildcard or a variable cannot have operands",
            Role::Term => return self.close(node),
            Role::Left if self.open.is_empty() => {
                "the left side of a rule must begin with a symbol, or it would rewrite every term"
            }
            Role::Right if !self.variables.contains(name) => {
                "this variable is not on the left side of the rule"
            }
            _ => {
                let number = (name != "_").then(|| self.variables.insert_full(name).0 as u32);
                self.push(number.map(Variable).map_or(Piece::Wildcard, Piece::Variable), node);
                return Ok(());
            }
        };
        Err(self.error(node.name.clone(), problem))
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
        self.push(Piece::Symbol(symbol, node.arity), node);
        Ok(())
    }

    fn push(&mut self, piece: Piece, node: &Open) {
        let Patterns { terms, pieces, spans, .. } = &mut self.trees;
        let symbol = if let Piece::Symbol(symbol, _) = piece { symbol } else { Symbol::WILDCARD };
        let size = terms.nodes.len() as u32 - node.first + 1;
        terms.nodes.push(Node { symbol, arity: node.arity, size });
        if self.role != Role::Term {
            pieces.push(piece);
            spans.push(node.name.start..if size == 1 { node.name.end } else { self.at });
        }
    }
}
