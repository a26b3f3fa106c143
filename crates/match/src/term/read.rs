//! Reads terms, patterns and rules, one a line.
//!
//! A node counts toward the limit once its name is read, which bounds the open parentheses too.

use crate::term::patterns::{Patterns, Piece, Variable};
use crate::term::rules::Rules;
use crate::term::scan::{Builder, Scanner, SyntaxError, SyntaxErrors, is_name};
use crate::term::terms::{Alphabet, Node, NodeId, Symbol, Terms, Tree};
use indexmap::IndexSet;
use std::ops::Range;

const ARROW: &str = "->";

impl Terms {
    /// Reads one term a line, such as `f(a,g(b))`. `#` starts a comment. A variable such as `?x`
    /// is a constant like any other, whatever a pattern means by that name.
    ///
    /// # Errors
    /// On bad syntax, or past 10,000,000 nodes or 1,000,000 symbols.
    pub fn parse(alphabet: &mut Alphabet, text: &str) -> Result<Self, SyntaxErrors> {
        read(alphabet, text, Role::Term).map(|read| read.lefts.terms)
    }
}

impl Patterns {
    /// Reads one pattern a line, such as `f(_,g(?x),?x)`. `_` matches anything, `?x` matches the
    /// same subterm wherever it stands in the pattern, and `#` starts a comment.
    ///
    /// # Errors
    /// On bad syntax, or past 2,000,000 nodes or 1,000,000 symbols.
    pub fn parse(alphabet: &mut Alphabet, text: &str) -> Result<Self, SyntaxErrors> {
        read(alphabet, text, Role::Pattern).map(|read| read.lefts)
    }
}

impl Rules {
    /// Reads one rule a line, such as `add(s(?x),?y) -> s(add(?x,?y))`. `#` starts a comment.
    ///
    /// # Errors
    /// As for [`Patterns::parse`], or if a left side is only a variable, or a right side has a
    /// wildcard or a variable that its left side lacks.
    pub fn parse(alphabet: &mut Alphabet, text: &str) -> Result<Self, SyntaxErrors> {
        read(alphabet, text, Role::Left)
    }
}

/// What one tree of a line is.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Term,
    Pattern,
    Left,
    Right,
}

/// Reads lines that start with a tree in this role. Terms and patterns come as left sides, and of
/// terms only the nodes are filled in.
fn read(alphabet: &mut Alphabet, text: &str, role: Role) -> Result<Rules, SyntaxErrors> {
    let (read, variables) = Default::default();
    let mut reader = Reader { alphabet, role, read, nodes: 0, variables };
    Scanner::lines(text, |scanner| match scanner.rest() {
        "" => None,
        _ => reader.entry(scanner, role).err(),
    })?;
    Ok(reader.read)
}

struct Reader<'a> {
    alphabet: &'a mut Alphabet,
    role: Role,
    read: Rules,
    /// Those begun so far.
    nodes: usize,
    /// Those of this line.
    variables: IndexSet<&'a str>,
}

struct Head {
    name: Range<usize>,
    /// The wildcard or variable that it is, if it is no symbol.
    variable: Option<Piece>,
}

fn full(scanner: &mut Scanner<'_>, span: Range<usize>, limit: usize, what: &str) -> SyntaxError {
    scanner.give_up(span, format!("the input passes the limit of {limit} {what}"))
}

impl<'a> Reader<'a> {
    /// Reads a line that is not blank.
    fn entry(&mut self, scanner: &mut Scanner<'a>, role: Role) -> Result<(), SyntaxError> {
        (self.role, self.variables) = (role, IndexSet::new());
        scanner.term(self)?;
        let root = NodeId(self.read.lefts.terms.nodes.len() as u32 - 1);
        if role == Role::Left {
            self.right_side(scanner)?;
        }
        scanner.end()?;
        let trees = &mut self.read.lefts;
        trees.terms.trees.push(Tree { root, line: scanner.line() as u32 });
        if role != Role::Term {
            trees.variables.push(self.variables.iter().map(|&name| name.into()).collect());
        }
        Ok(())
    }

    fn right_side(&mut self, scanner: &mut Scanner<'a>) -> Result<(), SyntaxError> {
        if !scanner.eat(ARROW) {
            return Err(scanner.expected("`->`"));
        }
        let start = self.read.lefts.pieces.len();
        self.role = Role::Right;
        scanner.term(self)?;
        let Rules { lefts, rights } = &mut self.read;
        rights.push(lefts.pieces.drain(start..).collect());
        lefts.terms.nodes.truncate(start);
        lefts.spans.truncate(start);
        Ok(())
    }

    /// What `_` or `?x` is here: in a term, `?x` is a symbol like any other.
    fn variable(
        &mut self,
        name: &'a str,
        is_root: bool,
        has_operands: bool,
    ) -> Result<Option<Piece>, &'static str> {
        Err(match self.role {
            Role::Term if name == "_" => "only a pattern can hold a wildcard",
            Role::Right if name == "_" => "only the left side of a rule can hold a wildcard",
            _ if name == "?" => "a variable needs a name, as in `?x`",
            _ if has_operands => "a wildcard or a variable cannot have operands",
            Role::Term => return Ok(None),
            Role::Left if is_root => {
                "the left side of a rule must begin with a symbol, or it would rewrite every term"
            }
            Role::Right if !self.variables.contains(name) => {
                "this variable is not on the left side of the rule"
            }
            _ => {
                let number = (name != "_").then(|| self.variables.insert_full(name).0 as u32);
                return Ok(Some(number.map(Variable).map_or(Piece::Wildcard, Piece::Variable)));
            }
        })
    }
}

impl<'a> Builder<'a> for Reader<'a> {
    type Head = Head;
    /// The number of its nodes.
    type Term = u32;
    type Error = SyntaxError;

    fn head(&mut self, scanner: &mut Scanner<'a>, depth: usize) -> Result<Head, SyntaxError> {
        let (what, most) = match self.role {
            Role::Term => ("a term", 10_000_000),
            Role::Right => ("a term", 2_000_000),
            Role::Pattern | Role::Left => ("a pattern", 2_000_000),
        };
        let ends_at_arrow = matches!(self.role, Role::Left | Role::Right) && depth == 0;
        let name = scanner.word(what, |rest| {
            let name = &rest[..rest.find(|c| !is_name(c)).unwrap_or(rest.len())];
            // Outside parentheses an arrow ends a name, unless it is the name of an operator.
            match ends_at_arrow && !rest.starts_with("->(") {
                true => name.find(ARROW).unwrap_or(name.len()),
                false => name.len(),
            }
        })?;
        self.nodes += 1;
        if self.nodes > most {
            return Err(full(scanner, name, most, "nodes"));
        }
        let (text, mut variable) = (scanner.text(&name), None);
        if text == "_" || text.starts_with('?') {
            let read = self.variable(text, depth == 0, scanner.rest().starts_with('('));
            variable = read.map_err(|problem| scanner.error(name.clone(), problem))?;
        }
        Ok(Head { name, variable })
    }

    fn node(
        &mut self,
        scanner: &mut Scanner<'a>,
        Head { name, variable }: Head,
        operands: &[u32],
    ) -> Result<u32, SyntaxError> {
        let (arity, size) = (operands.len() as u32, 1 + operands.iter().sum::<u32>());
        let symbol = match variable {
            Some(_) => Symbol::WILDCARD,
            None => (self.alphabet.intern(scanner.text(&name), arity))
                .ok_or_else(|| full(scanner, name.clone(), Alphabet::MOST, "symbols"))?,
        };
        let Patterns { terms, pieces, spans, .. } = &mut self.read.lefts;
        terms.nodes.push(Node { symbol, arity, size });
        if self.role != Role::Term {
            pieces.push(variable.unwrap_or(Piece::Symbol(symbol, arity)));
            spans.push(name.start..if arity == 0 { name.end } else { scanner.unread().start });
        }
        Ok(size)
    }
}
