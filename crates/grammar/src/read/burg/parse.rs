//! The text of a burg, iburg or lburg grammar.
//!
//! ```text
//! grammar:  { declaration } %% { rule } [ %% anything ]
//! declaration:  %start name  |  %term { name [= number] }  |  %{ anything %}
//! rule:  name : tree [= number] [( cost {, cost} )] ;          burg and iburg
//!     |  name : tree "template" [cost or C code] end-of-line   lburg
//! ```
//!
//! After an error, reading goes on from the next line.

use super::spec::{Rule, Spec, Terminal};
use crate::diagnostic::{Diagnostic, suggestion};
use crate::limits;
use crate::read::syntax::Text;
use crate::source::{FileId, Span};
use std::collections::HashSet;

/// Reading stops after this many errors.
const ERRORS: usize = 200;

type Parsed<T> = Result<T, Box<Diagnostic>>;

pub fn parse(file: FileId, text: &str) -> Result<Spec, Vec<Diagnostic>> {
    let mut parser = Parser { file, text, at: 0, spec: Spec::default(), names: HashSet::new() };
    // Each rule has a colon, and growing would touch twice the memory.
    parser.spec.rules.reserve(text.matches(':').take(limits::ITEMS).count());
    let (mut errors, mut in_rules) = (Vec::new(), false);
    while !parser.rest().is_empty() && errors.len() < ERRORS {
        let start = parser.at;
        if parser.eat("%%") {
            if std::mem::replace(&mut in_rules, true) {
                break;
            }
        } else if let Err(error) = parser.item(in_rules) {
            errors.push(*error);
            // The error may have been found on a later line, which is then still to be read.
            let line = text[..parser.at].rfind('\n').filter(|&newline| newline > start);
            let resumes = line.filter(|&newline| text[newline..parser.at].trim().is_empty());
            parser.at = resumes.unwrap_or_else(|| parser.line_end());
        }
    }
    if !in_rules && errors.is_empty() {
        errors.push(*parser.expected("`%%` and the rules"));
    }
    if errors.is_empty() { Ok(parser.spec) } else { Err(errors) }
}

/// Text less its leading blanks and comments. A comment that is not closed is left.
pub fn skip_blanks(mut text: &str) -> &str {
    loop {
        text = text.trim_ascii_start();
        if text
            .as_bytes()
            .first()
            .is_none_or(|byte| byte.is_ascii_graphic() && !b"/#".contains(byte))
        {
            return text;
        }
        text = text.trim_start();
        if text.starts_with("//") || text.starts_with('#') {
            text = &text[text.find('\n').unwrap_or(text.len())..];
        } else if let Some((_, after)) =
            text.strip_prefix("/*").and_then(|inside| inside.split_once("*/"))
        {
            text = after;
        } else {
            return text;
        }
    }
}

struct Parser<'t> {
    file: FileId,
    text: &'t str,
    at: usize,
    spec: Spec,
    /// Those of the predicates.
    names: HashSet<String>,
}

impl<'t> Parser<'t> {
    fn rest(&mut self) -> &'t str {
        let rest = skip_blanks(&self.text[self.at..]);
        self.at = self.text.len() - rest.len();
        rest
    }

    fn line_end(&self) -> usize {
        self.text[self.at..].find('\n').map_or(self.text.len(), |offset| self.at + offset)
    }

    fn since(&self, start: usize) -> Span {
        Span { file: self.file, start, end: self.at }
    }

    /// Takes a mark if it is next. If it is not, nothing is taken, not even blanks.
    #[inline]
    fn eat(&mut self, mark: &str) -> bool {
        let Some(after) = skip_blanks(&self.text[self.at..]).strip_prefix(mark) else {
            return false;
        };
        self.at = self.text.len() - after.len();
        true
    }

    fn expected(&mut self, what: &str) -> Box<Diagnostic> {
        let (before, rest) = (self.at, self.rest());
        let start = self.at;
        if rest.starts_with("/*") {
            self.at = self.text.len();
            return Diagnostic::error(
                Span { file: self.file, start, end: start + 2 },
                "this comment is not closed",
            )
            .into();
        }
        let next = rest.chars().next();
        let found = next.map_or("the end of the file".to_owned(), |c| format!("{c:?}"));
        // What is missing at the end of a line is shown there.
        let (start, end) = match next {
            Some(c) if !self.text[before..start].contains('\n') => (start, start + c.len_utf8()),
            _ => (before, before),
        };
        Diagnostic::error(
            Span { file: self.file, start, end },
            format!("expected {what}, found {found}"),
        )
        .into()
    }

    fn expect(&mut self, mark: &str, what: &str) -> Parsed<()> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(what)) }
    }

    fn word(&mut self, first: impl Fn(char) -> bool) -> Option<Text> {
        let rest = skip_blanks(&self.text[self.at..]);
        let length = rest.bytes().take_while(|&b| b.is_ascii_alphanumeric() || b == b'_').count();
        let start = self.text.len() - rest.len();
        rest.starts_with(first).then(|| {
            self.at = start + length;
            Text { value: rest[..length].to_owned(), span: self.since(start) }
        })
    }

    fn try_name(&mut self) -> Option<Text> {
        self.word(|c| c.is_ascii_alphabetic() || c == '_')
    }

    fn name(&mut self, what: &str) -> Parsed<Text> {
        self.try_name().ok_or_else(|| self.expected(what))
    }

    fn number(&mut self, what: &str) -> Parsed<u32> {
        let Text { value, span } =
            self.word(|c| c.is_ascii_digit()).ok_or_else(|| self.expected(what))?;
        value.parse().map_err(|_| {
            Diagnostic::error(span, format!("`{value}` is not a number that fits in 32 bits"))
                .into()
        })
    }

    fn item(&mut self, in_rules: bool) -> Parsed<()> {
        let start = self.at;
        if self.eat("%{") {
            let (opening, length) = (self.since(start), self.text[self.at..].find("%}"));
            self.at = length.map_or(self.text.len(), |length| self.at + length + 2);
            return length
                .map(drop)
                .ok_or_else(|| Diagnostic::error(opening, "this `%{` has no `%}`").into());
        }
        if in_rules {
            return self.rule();
        }
        self.expect("%", "`%term`, `%start` or `%%`")?;
        let directive = self.name("a directive")?;
        match &*directive.value {
            "start" => {
                let name = self.name("a nonterminal")?;
                if let Some(first) = self.spec.start.replace(name) {
                    return Err(Diagnostic::error(
                        self.since(start),
                        "there is already a `%start`",
                    )
                    .also(first.span, "here")
                    .into());
                }
            }
            "term" => {
                while let Some(name) = self.try_name() {
                    self.terminal(name)?;
                }
            }
            other => {
                let error =
                    Diagnostic::error(self.since(start), format!("unknown directive `%{other}`"));
                return Err(error.help(suggestion(other, ["start", "term"])).into());
            }
        }
        Ok(())
    }

    fn terminal(&mut self, Text { value, span }: Text) -> Parsed<()> {
        let number = self.eat("=").then(|| self.number("the terminal's number")).transpose()?;
        if let Some(first) = self.spec.terminals.get(&value) {
            return Err(Diagnostic::error(span, format!("terminal `{value}` is declared twice"))
                .also(first.span, "first here")
                .into());
        }
        self.spec.terminals.insert(value, Terminal { span, number, arity: None });
        within(self.spec.terminals.len(), limits::ITEMS, span, "terminals")
    }

    fn rule(&mut self) -> Parsed<()> {
        let to = self.name("a rule")?;
        self.expect(":", "`:`")?;
        self.rest();
        let (start, mut pattern) = (self.at, String::with_capacity(64));
        let root = self.tree(&mut pattern, 1)?;
        let span = self.since(start);
        // Keeping the original text, where it is valid, keeps the places of errors within it exact.
        let written = &self.text[start..self.at];
        let from = Text {
            value: if written.bytes().any(|byte| b"/#\n\t".contains(&byte)) {
                pattern
            } else {
                written.to_owned()
            },
            span,
        };
        let mut rule = Rule { to, from, number: None, costs: Vec::new(), template: None };
        if self.eat("\"") {
            rule.template = Some(self.template()?);
            self.cost_to_end_of_line(&mut rule, root)?;
        } else {
            rule.number = self.eat("=").then(|| self.number("the rule's number")).transpose()?;
            if self.eat("(") && !self.eat(")") {
                rule.costs.push(self.number("a cost")?);
                while self.eat(",") {
                    rule.costs.push(self.number("a cost")?);
                }
                self.expect(")", "`,` or `)`")?;
            }
            self.expect(";", "`;`")?;
        }
        self.spec.rules.push(rule);
        within(self.spec.rules.len(), limits::ITEMS, span, "rules")
    }

    /// Writes a tree without comments, and gives the length of its root's name.
    fn tree(&mut self, out: &mut String, depth: usize) -> Parsed<usize> {
        let Text { value: name, span } = self.name("a terminal or a nonterminal")?;
        within(depth, limits::NESTING, span, "levels of nesting")?;
        *out += &name;
        let mut arity = 0;
        // At the root, a number after `(` starts the costs of a rule that has no number.
        let costs = |rest: &str| {
            rest.strip_prefix('(')
                .is_some_and(|r| skip_blanks(r).starts_with(|c: char| c.is_ascii_digit()))
        };
        if !(depth == 1 && costs(skip_blanks(&self.text[self.at..]))) && self.eat("(") {
            while arity == 0 || self.eat(",") {
                *out += if arity == 0 { "(" } else { ", " };
                self.tree(out, depth + 1)?;
                arity += 1;
            }
            self.expect(")", "`,` or `)`")?;
            out.push(')');
        }
        match self
            .spec
            .terminals
            .get_mut(&name)
            .map(|terminal| *terminal.arity.get_or_insert((arity, span)))
        {
            Some((first, place)) if first != arity => {
                let error = Diagnostic::error(span, format!("`{name}` has arity {arity} here"));
                Err(error.also(place, format!("but {first} here")).into())
            }
            None if arity > 0 => {
                let error = Diagnostic::error(
                    span,
                    format!("`{name}` has operands, but no `%term` declares it"),
                );
                Err(error
                    .help(suggestion(&name, self.spec.terminals.keys().map(String::as_str)))
                    .into())
            }
            _ => Ok(name.len()),
        }
    }

    /// The rest of a C string.
    fn template(&mut self) -> Parsed<Text> {
        let (start, mut value) = (self.at, String::new());
        let mut chars = self.text[start..].char_indices().peekable();
        while let Some((offset, c)) = chars.next().filter(|&(_, c)| c != '\n') {
            match c {
                '"' => {
                    self.at = start + offset + 1;
                    return Ok(Text {
                        value,
                        span: Span { file: self.file, start, end: start + offset },
                    });
                }
                '\\' => {
                    value.push(match chars.next_if(|&(_, c)| c != '\n').map_or('\\', |(_, c)| c) {
                        'n' => '\n',
                        't' => '\t',
                        'r' => '\r',
                        first @ '0'..='7' => {
                            let more = std::iter::from_fn(|| {
                                chars.next_if(|(_, c)| c.is_digit(8)).map(|(_, c)| c)
                            });
                            let digits = std::iter::once(first).chain(more.take(2));
                            char::from(
                                digits.fold(0u8, |code, digit| code << 3 | (digit as u8 - b'0')),
                            )
                        }
                        other => other,
                    })
                }
                other => value.push(other),
            }
        }
        Err(Diagnostic::error(
            self.since(start - 1),
            "this template has no closing quote on its line",
        )
        .into())
    }

    /// An lburg cost: nothing, a number, or C code, which becomes a predicate of the root.
    fn cost_to_end_of_line(&mut self, rule: &mut Rule, root: usize) -> Parsed<()> {
        let end = self.line_end();
        let line = self.text[self.at..end].trim_start();
        let code = ["/*", "//"]
            .iter()
            .fold(line, |code, comment| code.split(comment).next().unwrap_or(code))
            .trim_end();
        self.at = end - line.len();
        if code.bytes().all(|byte| byte.is_ascii_digit()) {
            rule.costs.extend((!code.is_empty()).then(|| self.number("a cost")).transpose()?);
            return Ok(());
        }
        let span = Span { file: self.file, start: self.at, end: self.at + code.len() };
        self.at = span.end;
        let key = code.split_whitespace().collect::<String>().replace(',', ", ");
        let (names, count) = (&mut self.names, self.spec.predicates.len());
        let name = self.spec.predicates.entry(key).or_insert_with(|| {
            let spelt = code.replace('-', " minus ");
            let words =
                spelt.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
            let mut value = words.take(12).collect::<Vec<_>>().join("_").to_ascii_lowercase();
            if !value.starts_with(|c: char| c.is_ascii_alphabetic()) {
                value.insert_str(0, "cost_");
            }
            while !names.insert(value.clone()) {
                value += &format!("_{count}");
            }
            Text { value, span }
        });
        rule.from.value.insert_str(root, &format!("[{}]", name.value));
        Ok(())
    }
}

fn within(count: usize, limit: usize, span: Span, what: &str) -> Parsed<()> {
    limits::within_limit(count, limit, span, what).map_err(Box::new)
}
