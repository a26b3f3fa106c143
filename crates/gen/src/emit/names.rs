//! Rust identifiers, comments and expressions from a grammar's text.

use bursar_grammar::model::Expr;
use rustc_hash::FxHashSet;
use std::borrow::Cow;

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum extern \
    false final fn for gen if impl in let loop macro match mod move mut override priv pub ref return \
    static struct trait true try type typeof unsafe unsized use virtual where while yield";

/// A name that the reader accepted, as an identifier: dots become underscores, and keywords are
/// escaped.
pub fn identifier(name: &str) -> String {
    let name = name.replace('.', "_");
    let is_keyword = || KEYWORDS.split_whitespace().any(|keyword| keyword == name);
    match &*name {
        "_" | "self" | "Self" | "super" | "crate" => name + "_",
        _ if name.bytes().all(|byte| byte.is_ascii_lowercase()) && is_keyword() => {
            format!("r#{name}")
        }
        _ => name,
    }
}

pub fn upper(name: &str) -> String {
    identifier(&name.to_ascii_uppercase())
}

pub fn lower(name: &str) -> String {
    identifier(&name.to_ascii_lowercase())
}

pub fn camel(name: &str) -> String {
    let parts = name.split(['.', '_']).filter(|part| !part.is_empty());
    let joined: String = parts.map(|part| part[..1].to_ascii_uppercase() + &part[1..]).collect();
    identifier(&if joined.starts_with(|c: char| c.is_ascii_alphabetic()) {
        joined
    } else {
        format!("N{joined}")
    })
}

/// An identifier for each name. Where two would be equal, the later gets its position added.
pub fn distinct<'a>(
    names: impl Iterator<Item = &'a str>,
    style: fn(&str) -> String,
) -> Vec<String> {
    let mut taken = FxHashSet::default();
    let identifiers = names.enumerate().map(|(position, name)| {
        let mut identifier = style(name);
        // `r#fn1` and `fn1` are one identifier.
        while !taken.insert(identifier.trim_start_matches("r#").to_owned()) {
            identifier += &position.to_string();
        }
        identifier
    });
    identifiers.collect()
}

/// [`distinct`] identifiers, none of which is `ours`.
pub fn distinct_from<'a>(ours: &'a str, names: impl Iterator<Item = &'a str>) -> Vec<String> {
    distinct([ours].into_iter().chain(names), identifier).split_off(1)
}

/// Text that cannot end a line comment or disguise what follows it.
pub fn comment(text: &str) -> Cow<'_, str> {
    let is_plain = |c: char| c == ' ' || c.is_ascii_graphic();
    if text.bytes().all(|byte| is_plain(byte.into())) {
        return text.into();
    }
    text.chars().map(|c| if is_plain(c) { c } else { '?' }).collect()
}

/// The local variable for an operand. The prefix keeps it apart from keywords and our own names.
pub fn variable(name: &str) -> String {
    format!("v_{name}")
}

pub fn expr(expr: &Expr) -> String {
    match expr {
        Expr::Integer(value) => value.to_string(),
        Expr::Name(name, _) => variable(name),
        Expr::Constant(name) => identifier(name),
        Expr::Call(name, arguments) => {
            format!("super::{}({})", identifier(name), list(arguments.iter().map(self::expr)))
        }
    }
}

pub fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}
