//! The names that a grammar's own code defines, as in `#define SLOW 20`.
//!
//! A macro is known only if it is certain: it has no parameters, is defined once, outside any `#if`,
//! and is never undefined.

use super::tokens::{Kind, Token, tokens};
use std::collections::HashMap;

/// The tokens that macros may give in one expression, which bounds the time.
const EXPANDED: usize = 500;

/// lcc's `config.h` defines the first as the second.
const BUILT_IN: [(&str, &str); 3] =
    [("LBURG_MAX", "32767"), ("SHRT_MAX", "32767"), ("INT_MAX", "2147483647")];

#[derive(Default)]
pub struct Macros<'t> {
    /// `None` for one that is not certain.
    bodies: HashMap<&'t str, Option<Vec<Token<'t>>>>,
    open_conditions: usize,
}

impl<'t> Macros<'t> {
    /// Notes the directives in the next block of code.
    pub fn read(&mut self, code: &'t str) {
        let mut all = tokens(code, 0);
        while let Some(first) = all.find(|token| token.kind != Kind::Newline) {
            let line = all.by_ref().take_while(|token| token.kind != Kind::Newline);
            let line: Vec<_> = line.filter(|_| first.text == "#").take(EXPANDED + 3).collect();
            match (line.first().map(|word| word.text), line.get(1)) {
                (Some("if" | "ifdef" | "ifndef"), _) => self.open_conditions += 1,
                (Some("endif"), _) => self.open_conditions = self.open_conditions.saturating_sub(1),
                (Some(word @ ("define" | "undef")), Some(name)) => {
                    let is_certain = word == "define"
                        && self.open_conditions == 0
                        && !code[name.end()..].starts_with('(')
                        && !self.bodies.contains_key(name.text);
                    self.bodies.insert(name.text, is_certain.then(|| line[2..].to_vec()));
                }
                _ => {}
            }
        }
    }

    /// An expression with the known macros replaced. `None` if they give too much, as one that names
    /// itself does.
    pub fn expand(&self, expression: &[Token<'t>]) -> Option<Vec<Token<'t>>> {
        let mut pending: Vec<_> = expression.iter().rev().copied().collect();
        let (mut expanded, mut room) = (Vec::new(), EXPANDED);
        while let Some(token) = pending.pop() {
            if let Some(Some(body)) = self.bodies.get(token.text) {
                room = room.checked_sub(body.len())?;
                pending.extend(body.iter().rev());
            } else {
                expanded.push(match BUILT_IN.iter().find(|(name, _)| *name == token.text) {
                    Some(&(_, text)) => Token { kind: Kind::Number, text, ..token },
                    None => token,
                });
            }
        }
        Some(expanded)
    }
}
