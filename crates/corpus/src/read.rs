//! Reads subjects, patterns and rules from `.stg` text.
//!
//! A name must be defined before it is used, so no cycle can be written. Open parentheses are kept
//! on the heap, and count toward the budget.

use crate::rewrite::Rule;
use crate::stg::{Form, Id, Stg, Term};
use bursar_match::{SyntaxError, SyntaxErrors};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// The first line of a text may be this and a number.
pub const VERSION_LINE: &str = "# stg version ";
pub const VERSION: &str = "1";
/// Over subjects, it stands for all of them in turn.
pub const RUN: &str = "@subjects";
/// The most subjects that runs may stand for.
const SUBJECTS: usize = 10_000_000;
/// Reading stops after this many bad lines.
const ERRORS: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    Subjects,
    Patterns,
    Rules,
}

pub fn is_name(c: char) -> bool {
    !(matches!(c, '(' | ')' | ',' | '#') || c.is_whitespace() || c.is_control())
}

/// The name that a line defines.
fn defined(line: &str) -> Option<&str> {
    let name = line.split_once('=')?.0.trim();
    (name.starts_with('$') && name.chars().all(is_name)).then_some(name)
}

/// Whether a text has a definition of a `.stg` file.
pub fn has_definitions(text: &str) -> bool {
    text.lines().any(|line| defined(line).is_some())
}

/// `None` for a line that uses a name whose own line was bad, which needs no second message.
type Fault = Option<SyntaxError>;

/// A term or context that has been read, and the text of the hole or name that makes it a context.
#[derive(Clone)]
struct Operand {
    id: Id,
    blame: Range<usize>,
}

pub struct Reader<'a> {
    stg: &'a mut Stg,
    content: Content,
    text: &'a str,
    line: usize,
    /// What is left of the line, without its comment.
    rest: Range<usize>,
    /// The line of each, and its nonterminal unless that line was bad.
    names: FxHashMap<&'a str, (usize, Option<Id>)>,
    defining: Option<&'a str>,
    pub terms: Vec<(usize, Term)>,
    pub rules: Vec<Rule>,
    /// A limit was passed, which every later line would report again.
    is_full: bool,
}

impl<'a> Reader<'a> {
    pub fn read(stg: &'a mut Stg, text: &'a str, content: Content) -> Result<Self, SyntaxErrors> {
        let (line, rest, names, defining, terms, rules, is_full) = Default::default();
        let mut reader =
            Self { stg, content, text, line, rest, names, defining, terms, rules, is_full };
        let mut errors = Vec::new();
        let mut start = text.len() - text.trim_start_matches('\u{feff}').len();
        for line in text[start..].split('\n') {
            reader.line += 1;
            reader.rest = start..start + line.find('#').unwrap_or(line.len());
            if let Some(version) = line.strip_prefix(VERSION_LINE).map(str::trim)
                && reader.line == 1
                && version != VERSION
            {
                let message = format!("this bursar reads only version {VERSION} of the format");
                errors.extend(reader.full(start..start + line.len(), message));
            } else if reader.peek().is_some() {
                errors.extend(reader.statement().err().flatten());
            }
            if errors.len() >= ERRORS || reader.is_full {
                break;
            }
            start += line.len() + 1;
        }
        if errors.is_empty() { Ok(reader) } else { Err(SyntaxErrors::new(errors)) }
    }

    fn left(&self) -> &'a str {
        &self.text[self.rest.clone()]
    }

    fn peek(&mut self) -> Option<char> {
        self.rest.start = self.rest.end - self.left().trim_start().len();
        self.left().chars().next()
    }

    fn eat(&mut self, mark: &str) -> bool {
        let found = self.peek().is_some() && self.left().starts_with(mark);
        self.rest.start += if found { mark.len() } else { 0 };
        found
    }

    fn fault(&self, span: Range<usize>, message: impl Into<String>) -> Fault {
        Some(SyntaxError::new(self.line, span, message.into()))
    }

    fn full(&mut self, span: Range<usize>, message: impl ToString) -> Fault {
        self.is_full = true;
        self.fault(span, message.to_string())
    }

    fn expected(&mut self, what: &str) -> Fault {
        let next = self.peek();
        let found =
            next.map_or("the end of the line".into(), |c| format!("`{}`", c.escape_debug()));
        let span = self.rest.start..self.rest.start + next.map_or(0, char::len_utf8);
        match next {
            Some('=') => self.fault(span, "a definition is `$name = term`, with one `=` and a `$`"),
            _ => self.fault(span, format!("expected {what}, found {found}")),
        }
    }

    /// Outside parentheses, a rule's arrow ends a word.
    fn word(&mut self, is_outermost: bool) -> Result<Range<usize>, Fault> {
        self.peek();
        let left = self.left();
        let stops_at_equals = !left.starts_with('\\');
        let ends = |&(at, c): &(usize, char)| {
            !is_name(c)
                || (c == '=' && stops_at_equals)
                || (is_outermost && self.content == Content::Rules && left[at..].starts_with("->"))
        };
        match left.char_indices().find(ends).map_or(left.len(), |(at, _)| at) {
            0 => Err(self.expected("a term")),
            length => {
                self.rest.start += length;
                Ok(self.rest.start - length..self.rest.start)
            }
        }
    }

    fn statement(&mut self) -> Result<(), Fault> {
        let line = self.rest.clone();
        self.defining = defined(self.left());
        if let Some(name) = self.defining {
            let span = self.word(false)?;
            if let Some((first, _)) = self.names.get(name) {
                return Err(
                    self.fault(span, format!("`{name}` is already defined on line {first}"))
                );
            } else if name == "$" {
                return Err(self.fault(span, "`$` needs a name, as in `$a`"));
            }
            self.eat("=");
            let value = self.last_term().map(|value| value.id);
            self.stg.meter.hold(48);
            self.names.insert(name, (self.line, value.as_ref().ok().copied()));
            return value.map(drop);
        }
        if self.content != Content::Rules {
            let subject = self.last_term()?;
            return self.subject(subject, line);
        }
        let left = self.term()?;
        if !self.eat("->") {
            return Err(self.expected("`->`"));
        }
        let right = self.last_term()?;
        let (left, right) = (self.closed(left)?, self.closed(right)?);
        let rule =
            self.stg.rule(left, right).map_err(|error| self.fault(line, error.to_string()))?;
        self.rules.push(rule);
        Ok(())
    }

    fn closed(&mut self, term: Operand) -> Result<Term, Fault> {
        match self.content {
            _ if !self.stg.is_context(term.id) => Ok(Term(term.id)),
            Content::Patterns => {
                let any = self.leaf("_", &term.blame)?;
                Ok(Term(self.stg.plug(term.id, any)))
            }
            _ => {
                Err(self.fault(term.blame, "this leaves a hole, which only a definition may have"))
            }
        }
    }

    fn subject(&mut self, subject: Operand, line: Range<usize>) -> Result<(), Fault> {
        let mut pending = vec![self.closed(subject)?.0];
        while let Some(id) = pending.pop() {
            if self.is_run(id) {
                pending.extend(self.stg.parts(id).iter().rev());
            } else if self.terms.len() < SUBJECTS {
                self.terms.push((self.terms.len() + 1, Term(id)));
            } else {
                return Err(
                    self.full(line, format!("the input passes the limit of {SUBJECTS} subjects"))
                );
            }
        }
        Ok(())
    }

    fn is_run(&self, id: Id) -> bool {
        matches!(self.stg.form(id), Form::Apply(symbol, _) if self.stg.is_run(symbol))
    }

    fn last_term(&mut self) -> Result<Operand, Fault> {
        let term = self.term()?;
        if self.peek().is_some() { Err(self.expected("the end of the line")) } else { Ok(term) }
    }

    fn term(&mut self) -> Result<Operand, Fault> {
        // For each open parenthesis: the word before it, and where its operands start.
        let (mut open, mut operands) = (Vec::new(), Vec::new());
        loop {
            let (mut word, mut first) = (self.word(open.is_empty())?, operands.len());
            let held = 24 * (open.len() + operands.len()) as u64;
            self.stg.check_with(held).map_err(|error| self.full(word.clone(), error))?;
            if self.eat("(") {
                open.push((word, first));
                continue;
            }
            loop {
                let term = self.close(word, &operands[first..])?;
                operands.truncate(first);
                if open.is_empty() {
                    return Ok(term);
                }
                operands.push(term);
                if self.eat(",") {
                    break;
                }
                match open.pop() {
                    Some(parent) if self.eat(")") => (word, first) = parent,
                    _ => return Err(self.expected("`,` or `)`")),
                }
            }
        }
    }

    fn leaf(&mut self, name: &str, word: &Range<usize>) -> Result<Id, Fault> {
        let symbol = self.stg.symbol(name, 0).map_err(|error| self.full(word.clone(), error))?;
        Ok(self.stg.build(symbol, &[]))
    }

    fn close(&mut self, word: Range<usize>, operands: &[Operand]) -> Result<Operand, Fault> {
        let written = &self.text[word.clone()];
        let is_run = written == RUN;
        if let Some(run) = operands.iter().find(|operand| !is_run && self.is_run(operand.id)) {
            return Err(self.fault(run.blame.clone(), "a run of subjects cannot be an operand"));
        }
        if written.starts_with('$') {
            return self.reference(word, operands);
        }
        let mut holes = operands.iter().filter(|operand| self.stg.is_context(operand.id));
        let (hole, second) = (holes.next(), holes.next());
        if let Some(second) = second {
            return Err(self.fault(second.blame.clone(), "a second hole: a context has only one"));
        }
        let name = written.strip_prefix('\\').unwrap_or(written);
        let is_variable = name == "_" || name.starts_with('?');
        let problem = match name {
            _ if written == "*" && operands.is_empty() => {
                return Ok(Operand { id: Id::HOLE, blame: word });
            }
            _ if written == "*" => "the hole has no operands; the symbol is written `\\*`",
            _ if is_run && (operands.len() < 2 || hole.is_some()) => {
                "a run has two subjects or more, and no hole"
            }
            _ if is_run && self.content == Content::Rules => "a rule cannot hold a run of subjects",
            "" => "`\\` needs a name after it",
            "_" if self.content == Content::Subjects => "only a pattern can hold a wildcard",
            "?" => "a variable needs a name, as in `?x`",
            _ if is_variable && !operands.is_empty() => {
                "a wildcard or a variable cannot have operands"
            }
            _ => {
                let symbol = match self.content {
                    _ if is_run => self.stg.run_symbol(operands.len()),
                    Content::Subjects => self.stg.constant(name, operands.len()),
                    _ => self.stg.symbol(name, operands.len()),
                };
                let symbol = symbol.map_err(|error| self.full(word.clone(), error))?;
                let id = self.stg.build(symbol, &Vec::from_iter(operands.iter().map(|o| o.id)));
                return Ok(Operand { id, blame: hole.map_or(word, |hole| hole.blame.clone()) });
            }
        };
        Err(self.fault(word, problem))
    }

    fn reference(&mut self, word: Range<usize>, operands: &[Operand]) -> Result<Operand, Fault> {
        let name = &self.text[word.clone()];
        let problem = match (self.names.get(name), operands) {
            (Some((_, None)), _) => return Err(None),
            (Some(&(_, Some(id))), []) => return Ok(Operand { id, blame: word }),
            (Some(&(_, Some(id))), _) if !self.stg.is_context(id) => {
                format!("`{name}` is a term, so it has no hole to fill")
            }
            (Some(&(_, Some(id))), [inner]) => {
                return Ok(Operand { id: self.stg.plug(id, inner.id), blame: inner.blame.clone() });
            }
            (Some(_), _) => format!("`{name}` has one hole, but is given {}", operands.len()),
            (None, _) if self.defining == Some(name) => {
                format!("a cycle: `{name}` is defined by itself")
            }
            (None, _) => match self.text.lines().position(|line| defined(line) == Some(name)) {
                Some(later) => format!(
                    "`{name}` is unknown until line {}: a line uses only earlier names, so that \
                     there is no cycle",
                    later + 1
                ),
                None => format!("unknown name `{name}`"),
            },
        };
        Err(self.fault(word, problem))
    }
}
