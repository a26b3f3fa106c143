//! Fills in a rule's `template`, to print code from a grammar that has assembly text.

use alloc::string::{String, ToString};
use core::fmt;

/// A rule's template has a placeholder for which nothing was given.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TemplateError {
    rule: String,
    placeholder: String,
}

impl TemplateError {
    pub(crate) fn new(rule: &impl fmt::Display, placeholder: &str) -> Self {
        Self { rule: rule.to_string(), placeholder: placeholder.into() }
    }
}

impl fmt::Display for TemplateError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: nothing is given for `{}` in the template", self.rule, self.placeholder)
    }
}

impl core::error::Error for TemplateError {}

/// A stretch of a template.
pub(crate) enum Piece<'a> {
    Text(&'a str),
    /// `%0`
    Operand(usize),
    /// `%a`, with its sign.
    Letter(&'a str),
    /// `{name}`, without its braces.
    Name(&'a str),
}

/// What a name in a pattern stands for: a position among its operands, or among its constants.
pub(crate) enum Input {
    Operand(usize),
    Constant(usize),
}

fn in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// The pieces of a template, each with its text as written.
pub(crate) fn pieces(mut rest: &str) -> impl Iterator<Item = (Piece<'_>, &str)> {
    core::iter::from_fn(move || {
        let name = rest.strip_prefix('{').and_then(|inside| {
            let (name, after) = inside.split_at(inside.find(|c| !in_name(c))?);
            (after.starts_with('}') && name.starts_with(|c: char| !c.is_ascii_digit()))
                .then_some(name)
        });
        let (piece, length) = match (rest.as_bytes(), name) {
            (_, Some(name)) => (Piece::Name(name), name.len() + 2),
            ([b'%', b'%', ..] | [b'{', b'{', ..], _) => (Piece::Text(&rest[..1]), 2),
            ([b'%', digit @ b'0'..=b'9', ..], _) => (Piece::Operand((digit - b'0').into()), 2),
            ([b'%', b'a'..=b'z' | b'A'..=b'Z', ..], _) => (Piece::Letter(&rest[..2]), 2),
            _ => {
                let first = rest.chars().next()?.len_utf8();
                let length = rest[first..].find(['%', '{']).map_or(rest.len(), |at| first + at);
                (Piece::Text(&rest[..length]), length)
            }
        };
        let written;
        (written, rest) = rest.split_at(length);
        Some((piece, written))
    })
}

/// Finds a name in a rule's text, such as `reg <- n = add(a: reg, k: const[0..=7]) when k > 1`.
/// Tables keep names nowhere else. A repeated name counts only where it first stands.
pub(crate) fn input(
    text: &str,
    name: &str,
    is_nonterminal: impl Fn(&str) -> bool,
) -> Option<Input> {
    let pattern = text.split_once(" <- ")?.1;
    // Outside brackets, each of these ends one part of the pattern.
    let unbracketed = pattern.split(']').map(|before| before.split('[').next().unwrap_or(before));
    let parts = unbracketed.flat_map(|stretch| stretch.split(['(', ',', ')']));
    let parts =
        parts.map(|part| part.trim().split_once(" = ").map_or(part.trim(), |named| named.1));
    let parts = parts.map(|part| {
        let (label, rest) = part.split_once(": ").map_or((None, part), |(l, rest)| (Some(l), rest));
        (label, rest.split(' ').next().unwrap_or(rest))
    });
    let (mut operands, mut constants) = (0, 0);
    for (position, (label, word)) in parts.clone().enumerate() {
        let is_leaf = is_nonterminal(word);
        if label == Some(name) {
            return Some(if is_leaf {
                Input::Operand(operands)
            } else {
                Input::Constant(constants)
            });
        }
        if label.is_none() || parts.clone().take(position).all(|(earlier, _)| earlier != label) {
            operands += usize::from(is_leaf);
            constants += usize::from(!is_leaf && label.is_some());
        }
    }
    None
}
