//! Reads subjects, patterns and rules from `.stg` text.
//!
//! A name must be defined before it is used, so no cycle can be written. Open parentheses count
//! toward the budget.

use crate::grammar::id::Id;
use crate::grammar::stg::{Form, Stg, Term};
use crate::rewrite::Rule;
use bursar_match::raw::{Builder, Scanner, is_name};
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
const STRAY_EQUALS: &str = "a definition is `$name = term`, with one `=` and a `$`";

#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    Subjects,
    Patterns,
    Rules,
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
pub struct Operand {
    id: Id,
    blame: Range<usize>,
}

pub struct Reader<'a> {
    stg: &'a mut Stg,
    content: Content,
    text: &'a str,
    /// The line of each, and its nonterminal unless that line was bad.
    names: FxHashMap<&'a str, (usize, Option<Id>)>,
    defining: Option<&'a str>,
    pub terms: Vec<(usize, Term)>,
    pub rules: Vec<Rule>,
    /// The nodes of this term that are open, or are operands of one that is.
    unfinished: usize,
}

impl<'a> Reader<'a> {
    pub fn read(stg: &'a mut Stg, text: &'a str, content: Content) -> Result<Self, SyntaxErrors> {
        let (names, defining, terms, rules, unfinished) = Default::default();
        let mut reader = Self { stg, content, text, names, defining, terms, rules, unfinished };
        Scanner::lines(text, |scanner| {
            let comment = scanner.comment();
            if scanner.line() == 1
                && scanner.unread().is_empty()
                && let Some(version) = scanner.text(&comment).strip_prefix(VERSION_LINE)
                && version.trim() != VERSION
            {
                let message = format!("this bursar reads only version {VERSION} of the format");
                return Some(scanner.give_up(comment, message));
            }
            let error = reader.statement(scanner).err()??;
            Some(match scanner.text(&error.span()) {
                "=" => scanner.error(error.span(), STRAY_EQUALS),
                _ => error,
            })
        })?;
        Ok(reader)
    }

    fn statement(&mut self, scanner: &mut Scanner<'a>) -> Result<(), Fault> {
        if scanner.rest().is_empty() {
            return Ok(());
        }
        let line = scanner.unread();
        self.defining = defined(scanner.rest());
        if let Some(name) = self.defining {
            let span = scanner.take(name.len());
            if let Some((first, _)) = self.names.get(name) {
                return Err(Some(
                    scanner.error(span, format!("`{name}` is already defined on line {first}")),
                ));
            } else if name == "$" {
                return Err(Some(scanner.error(span, "`$` needs a name, as in `$a`")));
            }
            scanner.eat("=");
            let value = self.last_term(scanner).map(|value| value.id);
            self.stg.meter.hold(48);
            self.names.insert(name, (scanner.line(), value.as_ref().ok().copied()));
            return value.map(drop);
        }
        if self.content != Content::Rules {
            let subject = self.last_term(scanner)?;
            return self.subject(scanner, subject, line);
        }
        let left = self.term(scanner)?;
        if !scanner.eat("->") {
            return Err(scanner.expected("`->`").into());
        }
        let right = self.last_term(scanner)?;
        let (left, right) = (self.closed(scanner, left)?, self.closed(scanner, right)?);
        let rule = self.stg.rule(left, right).map_err(|error| scanner.error(line, error))?;
        self.rules.push(rule);
        Ok(())
    }

    fn closed(&mut self, scanner: &mut Scanner<'a>, term: Operand) -> Result<Term, Fault> {
        match self.content {
            _ if !self.stg.is_context(term.id) => Ok(Term(term.id)),
            Content::Patterns => {
                let any = self.leaf(scanner, "_", &term.blame)?;
                Ok(Term(self.stg.plug(term.id, any)))
            }
            _ => Err(Some(
                scanner.error(term.blame, "this leaves a hole, which only a definition may have"),
            )),
        }
    }

    fn subject(
        &mut self,
        scanner: &mut Scanner<'a>,
        subject: Operand,
        line: Range<usize>,
    ) -> Result<(), Fault> {
        let mut pending = vec![self.closed(scanner, subject)?.0];
        while let Some(id) = pending.pop() {
            if self.is_run(id) {
                pending.extend(self.stg.parts(id).iter().rev());
            } else if self.terms.len() < SUBJECTS {
                self.terms.push((self.terms.len() + 1, Term(id)));
            } else {
                return Err(Some(
                    scanner.give_up(
                        line,
                        format!("the input passes the limit of {SUBJECTS} subjects"),
                    ),
                ));
            }
        }
        Ok(())
    }

    fn is_run(&self, id: Id) -> bool {
        matches!(self.stg.form(id), Form::Apply(symbol, _) if self.stg.is_run(symbol))
    }

    fn last_term(&mut self, scanner: &mut Scanner<'a>) -> Result<Operand, Fault> {
        let term = self.term(scanner)?;
        scanner.end()?;
        Ok(term)
    }

    fn term(&mut self, scanner: &mut Scanner<'a>) -> Result<Operand, Fault> {
        self.unfinished = 0;
        scanner.term(self)
    }

    fn leaf(
        &mut self,
        scanner: &mut Scanner<'a>,
        name: &str,
        word: &Range<usize>,
    ) -> Result<Id, Fault> {
        let symbol =
            self.stg.symbol(name, 0).map_err(|error| scanner.give_up(word.clone(), error))?;
        Ok(self.stg.build(symbol, &[]))
    }

    fn close(
        &mut self,
        scanner: &mut Scanner<'a>,
        word: Range<usize>,
        operands: &[Operand],
    ) -> Result<Operand, Fault> {
        let written = &self.text[word.clone()];
        let is_run = written == RUN;
        if let Some(run) = operands.iter().find(|operand| !is_run && self.is_run(operand.id)) {
            return Err(Some(
                scanner.error(run.blame.clone(), "a run of subjects cannot be an operand"),
            ));
        }
        if written.starts_with('$') {
            return self.reference(scanner, word, operands);
        }
        let mut holes = operands.iter().filter(|operand| self.stg.is_context(operand.id));
        let (hole, second) = (holes.next(), holes.next());
        if let Some(second) = second {
            return Err(Some(
                scanner.error(second.blame.clone(), "a second hole: a context has only one"),
            ));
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
                let symbol = symbol.map_err(|error| scanner.give_up(word.clone(), error))?;
                let id = self.stg.build(symbol, &Vec::from_iter(operands.iter().map(|o| o.id)));
                return Ok(Operand { id, blame: hole.map_or(word, |hole| hole.blame.clone()) });
            }
        };
        Err(Some(scanner.error(word, problem)))
    }

    fn reference(
        &mut self,
        scanner: &mut Scanner<'a>,
        word: Range<usize>,
        operands: &[Operand],
    ) -> Result<Operand, Fault> {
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
        Err(Some(scanner.error(word, problem)))
    }
}

impl<'a> Builder<'a> for Reader<'a> {
    type Head = Range<usize>;
    type Term = Operand;
    type Error = Fault;

    /// Outside parentheses, a rule's arrow ends a word.
    fn head(&mut self, scanner: &mut Scanner<'a>, depth: usize) -> Result<Range<usize>, Fault> {
        let ends_at_arrow = depth == 0 && self.content == Content::Rules;
        let word = scanner.word("a term", |rest| {
            let ends_at_equals = !rest.starts_with('\\');
            let ends = |&(at, c): &(usize, char)| {
                !is_name(c)
                    || (c == '=' && ends_at_equals)
                    || (ends_at_arrow && rest[at..].starts_with("->"))
            };
            rest.char_indices().find(ends).map_or(rest.len(), |(at, _)| at)
        })?;
        let held = (size_of::<Operand>() * self.unfinished) as u64;
        self.unfinished += 1;
        self.stg.check_with(held).map_err(|error| scanner.give_up(word.clone(), error))?;
        Ok(word)
    }

    fn node(
        &mut self,
        scanner: &mut Scanner<'a>,
        word: Range<usize>,
        operands: &[Operand],
    ) -> Result<Operand, Fault> {
        self.unfinished -= operands.len();
        self.close(scanner, word, operands)
    }
}
