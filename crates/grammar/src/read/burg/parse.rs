//! The text of a burg, iburg or lburg grammar.
//!
//! ```text
//! grammar:  { declaration } %% { rule } [ %% anything ]
//! declaration:  %start name  |  %term { name [= number] }  |  %{ anything %}
//! rule:  name : tree [= number] [( cost {[,] cost} )] ;        burg and iburg
//!     |  name : tree "template" [C expression] end-of-line     lburg
//! ```
//!
//! After an error, reading goes on from the next line.

use super::c::block;
use super::c::macros::Macros;
use super::c::tokens::{Kind, Token, quoted, tokens};
use super::lburg::{self, Code, LBURG_MAX};
use super::spec::{Rule, Spec, Terminal};
use crate::diagnostic::{Diagnostic, suggestion};
use crate::limits;
use crate::read::syntax::{self, Text};
use crate::source::{FileId, Span};
use std::collections::HashMap;

/// Reading stops after this many errors.
const ERRORS: usize = 200;

type Parsed<T> = Result<T, Box<Diagnostic>>;

pub fn parse(file: FileId, text: &str) -> Result<Spec, Vec<Diagnostic>> {
    let mut parser = Parser { file, text, ..Parser::default() };
    // Each rule has a colon, and growing would touch twice the memory.
    parser.spec.rules.reserve(text.matches(':').take(limits::ITEMS).count());
    let (mut errors, mut in_rules) = (Vec::new(), false);
    while !parser.rest().is_empty() && errors.len() < ERRORS {
        let start = parser.at;
        if parser.eat("%%") {
            if std::mem::replace(&mut in_rules, true) {
                break;
            }
        } else if !in_rules && parser.is_at_rule() {
            errors.push(*parser.expected("`%%` before the first rule"));
            in_rules = true;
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
    let Parser { mut spec, codes, macros, .. } = parser;
    lburg::settle_costs(&mut spec, text, &codes, &macros, &mut errors);
    errors.sort_by_key(Diagnostic::span);
    spec.warnings.sort_by_key(Diagnostic::span);
    if errors.is_empty() { Ok(spec) } else { Err(errors) }
}

/// Reads one rule for a grammar whose terminals are known, and whose C code is not.
pub fn parse_rule(
    file: FileId,
    text: &str,
    is_terminal: &dyn Fn(&str) -> bool,
) -> Result<syntax::Rule, Vec<Diagnostic>> {
    let mut parser = Parser { file, text, is_terminal: Some(is_terminal), ..Parser::default() };
    parser.rule().map_err(|error| vec![*error])?;
    if !parser.rest().is_empty() {
        return Err(vec![*parser.expected("nothing after the rule")]);
    }
    let (Parser { mut spec, codes, macros, .. }, mut errors) = (parser, Vec::new());
    lburg::settle_costs(&mut spec, text, &codes, &macros, &mut errors);
    if let Some(code) =
        codes.first().filter(|_| errors.is_empty() && spec.rules[0].costs.is_empty())
    {
        errors.push(Diagnostic::error(
            code.span,
            "the cost of a rule that is read alone must be a number",
        ));
    }
    spec.into_description().rules.pop().filter(|_| errors.is_empty()).ok_or(errors)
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

#[derive(Default)]
struct Parser<'t> {
    file: FileId,
    text: &'t str,
    at: usize,
    spec: Spec,
    /// The costs of lburg's rules.
    codes: Vec<Code<'t>>,
    macros: Macros<'t>,
    terminal_numbers: HashMap<u32, Span>,
    rule_numbers: HashMap<u32, Span>,
    /// An unknown directive may have been meant as `%term`, so its terminals are not missed again.
    has_unknown_directive: bool,
    /// For a rule that is read alone: the terminals of its grammar.
    is_terminal: Option<&'t dyn Fn(&str) -> bool>,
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

    /// All three tools read it in decimal, whatever it starts with.
    fn number(&mut self, what: &str) -> Parsed<(u32, Span)> {
        let Some(Text { value, span }) = self.word(|c| c.is_ascii_digit()) else {
            let (error, is_signed) = (self.expected(what), starts_number(&self.text[self.at..]));
            let help = is_signed.then(|| "a number has no sign in these formats".to_owned());
            return Err(error.help(help).into());
        };
        let is_decimal = value.bytes().all(|byte| byte.is_ascii_digit());
        let wanted = if is_decimal { "a number that fits in 32 bits" } else { "a decimal number" };
        let error = |_| Diagnostic::error(span, format!("`{value}` is not {wanted}"));
        Ok((value.parse().map_err(error)?, span))
    }

    /// Whether `name:` is next.
    fn is_at_rule(&mut self) -> bool {
        let start = self.at;
        let is_rule = self.try_name().is_some() && self.eat(":");
        self.at = start;
        is_rule
    }

    fn item(&mut self, in_rules: bool) -> Parsed<()> {
        let start = self.at;
        if self.eat("%{") {
            let (opening, end) = (self.since(start), block::end(self.text, start));
            self.at = end.map_or(self.text.len(), |end| end + 2);
            let end = end.ok_or_else(|| Diagnostic::error(opening, "this `%{` has no `%}`"))?;
            self.macros.read(&self.text[opening.end..end]);
            return Ok(());
        }
        if in_rules {
            return self.rule();
        }
        self.expect("%", "`%term`, `%start` or `%%`")?;
        let directive = self.name("a directive")?;
        match &*directive.value {
            "start" => {
                let name = self.name("a nonterminal")?;
                let value = name.value.clone();
                if let Some(first) =
                    self.spec.start.replace(name).filter(|first| first.value != value)
                {
                    return Err(Diagnostic::error(
                        self.since(start),
                        "there is already a `%start`",
                    )
                    .also(first.span, "here")
                    .into());
                }
            }
            "term" => {
                while !self.is_at_rule()
                    && let Some(name) = self.try_name()
                {
                    self.terminal(name)?;
                }
            }
            other => {
                self.has_unknown_directive = true;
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
        let terminal = Terminal { span, number: number.map(|(number, _)| number), arity: None };
        self.spec.terminals.insert(value, terminal);
        if let Some((number, span)) = number {
            first_use(&mut self.terminal_numbers, number, span, "terminals")?;
        }
        within(self.spec.terminals.len(), limits::ITEMS, span, "terminals")
    }

    fn rule(&mut self) -> Parsed<()> {
        let to = self.name("a rule")?;
        self.expect(":", "`:`")?;
        self.rest();
        let (start, mut pattern) = (self.at, String::with_capacity(64));
        let is_chain = !self.tree(&mut pattern, 1)? && !self.has_unknown_directive;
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
        let mut rule = Rule { to, from, ..Rule::default() };
        match self.eat("\"") {
            true => self.lburg_ending(&mut rule, is_chain)?,
            false => self.burg_ending(&mut rule)?,
        }
        self.spec.rules.push(rule);
        within(self.spec.rules.len(), limits::ITEMS, span, "rules")
    }

    /// Writes a tree without comments, and says whether its root is a terminal.
    fn tree(&mut self, out: &mut String, depth: usize) -> Parsed<bool> {
        let Text { value: name, span } = self.name("a terminal or a nonterminal")?;
        within(depth, limits::NESTING, span, "levels of nesting")?;
        *out += &name;
        let mut arity = 0;
        // At the root, a number after `(` starts the costs of a rule that has no number.
        let costs = |rest: &str| {
            rest.strip_prefix('(').is_some_and(|inside| starts_number(skip_blanks(inside)))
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
            None if self.is_terminal.is_some_and(|is_terminal| is_terminal(&name)) => Ok(true),
            None if arity > 0 && !self.has_unknown_directive => {
                let error = Diagnostic::error(
                    span,
                    format!("`{name}` has operands, but no `%term` declares it"),
                );
                Err(error
                    .help(suggestion(&name, self.spec.terminals.keys().map(String::as_str)))
                    .into())
            }
            terminal => Ok(terminal.is_some()),
        }
    }

    /// `[= number] [(costs)] ;`
    fn burg_ending(&mut self, rule: &mut Rule) -> Parsed<()> {
        if self.eat("=") {
            let (number, span) = self.number("the rule's number")?;
            first_use(&mut self.rule_numbers, number, span, "rules")?;
            rule.number = Some(number);
        }
        if self.eat("(") && !self.eat(")") {
            let (cost, span) = self.number("a cost")?;
            if cost == LBURG_MAX {
                let message = "iburg never matches a rule of this cost; burg and bursar do";
                self.spec.warnings.push(Diagnostic::warning(span, message));
            }
            rule.costs.push(cost);
            while self.eat(",") || starts_number(skip_blanks(&self.text[self.at..])) {
                rule.costs.push(self.number("a cost")?.0);
            }
            self.expect(")", "`,` or `)`")?;
        }
        self.expect(";", "`;`")
    }

    /// `"template" [cost]`, after the first quote. The cost waits until every macro is known.
    fn lburg_ending(&mut self, rule: &mut Rule, is_chain: bool) -> Parsed<()> {
        let start = self.at;
        let length = quoted(&self.text[start - 1..]).map_err(|_| {
            Diagnostic::error(
                self.since(start - 1),
                "this template has no closing quote on its line",
            )
        })?;
        self.at += length - 1;
        let span = Span { file: self.file, start, end: self.at - 1 };
        rule.template = Some(lburg::template(&self.text[start..span.end], span, &mut self.spec)?);
        let in_cost = |token: &Token<'_>| {
            !matches!(token.kind, Kind::Newline | Kind::OpenComment) && token.text != "#"
        };
        let tokens = Vec::from_iter(tokens(self.text, self.at).take_while(in_cost));
        if let (Some(first), Some(last)) = (tokens.first(), tokens.last()) {
            self.at = last.end();
            let (rule, span) = (self.spec.rules.len(), self.since(first.start));
            self.codes.push(Code { rule, is_chain, tokens, span });
        }
        Ok(())
    }
}

fn starts_number(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit() || c == '+' || c == '-')
}

/// Notes a number that only one terminal, or one rule, may have.
fn first_use(used: &mut HashMap<u32, Span>, number: u32, span: Span, what: &str) -> Parsed<()> {
    let first = *used.entry(number).or_insert(span);
    if first != span {
        let error = Diagnostic::error(span, format!("two {what} have the number {number}"));
        return Err(error.also(first, "the other").into());
    }
    Ok(())
}

fn within(count: usize, limit: usize, span: Span, what: &str) -> Parsed<()> {
    limits::within_limit(count, limit, span, what).map_err(Box::new)
}
