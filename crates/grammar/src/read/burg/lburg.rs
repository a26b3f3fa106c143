//! What the end of an lburg rule means: its template and its cost.
//!
//! lburg copies both into the C that it writes, except for the cost of a chain rule, which it reads
//! itself, in decimal. So `010` is 8 on one rule and 10 on the next.

use super::c::constant::evaluate;
use super::c::escapes::unescape;
use super::c::macros::Macros;
use super::c::tokens::{Kind, Token};
use super::predicate;
use super::spec::{ComputedCost, Spec};
use crate::diagnostic::Diagnostic;
use crate::read::syntax::Text;
use crate::source::{Span, utf8_or_latin1};
use indexmap::IndexMap;

/// A match counts only if it costs less than this.
pub const LBURG_MAX: u32 = 0x7fff;

/// A cost as it is written.
pub struct Code<'t> {
    /// Its place among the rules.
    pub rule: usize,
    pub is_chain: bool,
    /// Not empty.
    pub tokens: Vec<Token<'t>>,
    pub span: Span,
}

/// The string that `written`, at `span`, stands for.
pub fn template(written: &str, span: Span, spec: &mut Spec) -> Result<Text, Diagnostic> {
    let within = |start, end| Span { start: span.start + start, end: span.start + end, ..span };
    let mut unescaped = unescape(written)
        .map_err(|(at, fault)| Diagnostic::error(within(at.start, at.end), fault))?;
    if let Some(at) = unescaped.unknown {
        let message = "C has no such escape, so its backslash is dropped";
        spec.warnings.push(Diagnostic::warning(within(at.start, at.end), message));
    }
    if let Some(length) = unescaped.bytes.iter().position(|&byte| byte == 0) {
        unescaped.bytes.truncate(length);
        let message = "this template ends at its null character, as a C string does";
        spec.warnings.push(Diagnostic::warning(span, message));
    }
    Ok(Text { value: utf8_or_latin1(unescaped.bytes), span })
}

/// Gives each rule the fixed or computed cost that its code stands for.
pub fn settle_costs<'t>(
    spec: &mut Spec,
    text: &str,
    codes: &[Code<'t>],
    macros: &Macros<'t>,
    errors: &mut Vec<Diagnostic>,
) {
    // By their tokens: the first use of each computed cost, and the rules that have it.
    let mut computed = IndexMap::<_, (&Code<'t>, Vec<usize>)>::new();
    for code in codes {
        match constant(code, macros) {
            Ok(Some(LBURG_MAX..)) => {
                spec.rules[code.rule].never_matches = true;
                let message = "this cost is at least `LBURG_MAX`, so the rule never matches";
                spec.warnings.push(Diagnostic::warning(code.span, message));
            }
            Ok(Some(cost)) => spec.rules[code.rule].costs.push(cost),
            Ok(None) => {
                let key = Vec::from_iter(bare(&code.tokens).iter().map(|token| token.text));
                computed.entry(key).or_insert((code, Vec::new())).1.push(code.rule);
            }
            Err(error) => errors.push(error),
        }
    }
    if let Some(first) = codes.first().filter(|_| spec.rules.iter().all(|rule| rule.never_matches))
    {
        let message = "no rule can match, since each costs at least `LBURG_MAX`";
        errors.push(Diagnostic::error(first.span, message));
    }
    let bare_codes = Vec::from_iter(computed.values().map(|(code, _)| bare(&code.tokens).to_vec()));
    for (name, (code, rules)) in predicate::names(&bare_codes).into_iter().zip(computed.values()) {
        let message = format!("this cost is C code, so it becomes the computed cost `{name}`");
        let note =
            "give it in `Node::computed_cost`; by default it is 0 where you say that it holds";
        spec.warnings.push(Diagnostic::warning(code.span, message).note(note));
        let name = Text { value: name, span: code.span };
        rules.iter().for_each(|&rule| spec.rules[rule].computed = Some(name.clone()));
        let written = text[code.span.start..code.span.end].to_owned();
        spec.computed.push(ComputedCost { name, written });
    }
}

/// `None` if the cost is computed at each node.
fn constant<'t>(code: &Code<'t>, macros: &Macros<'t>) -> Result<Option<u32>, Diagnostic> {
    let refuse = |fault: String| Diagnostic::error(code.span, format!("this cost {fault}"));
    let decimal = code.is_chain.then(|| decimal(&code.tokens)).flatten();
    let value = decimal.map(Ok).or_else(|| evaluate(&macros.expand(&code.tokens)?));
    let Some(value) = value.or_else(|| malformed(&code.tokens).map(Err)) else { return Ok(None) };
    let value = value.map_err(|fault| refuse(format!("has no value: {fault}")))?;
    if value < 0 {
        return Err(refuse(format!("is {value}, but no cost can be negative")));
    }
    if value > i32::MAX.into() {
        return Err(refuse("does not fit in the `int` in which lburg adds costs".to_owned()));
    }
    if code.is_chain && decimal.is_none() {
        let error = refuse("is not a decimal number, as lburg wants of a chain rule".to_owned());
        return Err(error.help(format!("write `{value}`")));
    }
    Ok(Some(value as u32))
}

/// What `strtol` reads in base 10, if that is all the code.
fn decimal(code: &[Token<'_>]) -> Option<i128> {
    let (is_negative, digits) = match code {
        [digits] => (false, digits.text),
        [sign, digits] if ["+", "-"].contains(&sign.text) && sign.end() == digits.start => {
            (sign.text == "-", digits.text)
        }
        _ => return None,
    };
    let is_decimal = digits.bytes().all(|byte| byte.is_ascii_digit());
    let value = is_decimal.then(|| digits.parse().unwrap_or(i128::MAX))?;
    Some(if is_negative { -value } else { value })
}

/// What shows that code is no expression, whatever its names mean.
fn malformed(code: &[Token<'_>]) -> Option<String> {
    // Each open bracket's closer, and whether it ends a value, as that of a cast does not.
    let (mut open, mut is_after_value, mut is_after_name) = (Vec::new(), false, false);
    for token in code {
        let ends_value = match token.text {
            text if matches!(token.kind, Kind::Name | Kind::Number) && is_after_value => {
                return Some(format!("it has `{text}` where C wants an operator"));
            }
            // In parentheses, names may spell a type.
            text if token.kind == Kind::Name => open.is_empty() && text != "sizeof",
            _ if token.kind != Kind::Mark => token.kind == Kind::Number,
            "(" | "[" => {
                open.push(if token.text == "(" { (")", is_after_name) } else { ("]", true) });
                false
            }
            text if text.starts_with(|c| "+-*/%&|^~!<>=?:,.".contains(c)) => false,
            text => match open.pop() {
                Some((closer, ends_value)) if closer == text => ends_value,
                _ => return Some(format!("it has a stray `{}`", text.chars().next()?)),
            },
        };
        (is_after_value, is_after_name) = (ends_value, token.kind == Kind::Name);
    }
    if let Some((closer, _)) = open.pop() {
        return Some(format!("it ends where C wants `{closer}`"));
    }
    let last = code.last().filter(|last| last.kind == Kind::Mark)?;
    let is_whole = [")", "]", "++", "--"].contains(&last.text);
    (!is_whole).then(|| "it ends where C wants a number".to_owned())
}

/// Well-formed code, less the parentheses around all of it.
fn bare<'a, 't>(code: &'a [Token<'t>]) -> &'a [Token<'t>] {
    let leading = code.iter().take_while(|token| token.text == "(").count();
    let trailing = code.iter().rev().take_while(|token| token.text == ")").count();
    // One that closes before the last of the other tokens is not around all.
    let (mut depth, mut around) = (leading, leading.min(trailing));
    for token in &code[leading..code.len() - trailing] {
        depth = depth + usize::from(token.text == "(") - usize::from(token.text == ")");
        around = around.min(depth);
    }
    &code[around..code.len() - around]
}
