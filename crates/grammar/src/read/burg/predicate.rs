//! Names for the costs that lburg computes at each node.
//!
//! A name spells its code, so it does not depend on the order of the rules. Each code takes the
//! shortest [`Spelling`] that tells it from its opposite and from the others. Programs use these
//! names, as constants of the generated module, so no spelling may change.

use super::c::tokens::{Kind, Token};
use std::collections::{HashMap, HashSet};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Spelling {
    /// The first words and minus signs: `range(a, -1, 7)` is `range_a_minus_1_7`.
    Words,
    /// Every word, operators, and parentheses that group: `!(n < 8)` is `not_open_n_lt_8_close`.
    Operators,
    /// Every mark.
    Marks,
}

/// As many as [`Spelling::Words`] keeps.
const FIRST_WORDS: usize = 12;

/// A different name for each of some different codes.
pub fn names(codes: &[Vec<Token<'_>>]) -> Vec<String> {
    let mut names = Vec::from_iter(codes.iter().map(|code| spell(code, Spelling::Words)));
    for fuller in [Spelling::Operators, Spelling::Marks] {
        let mut uses = HashMap::new();
        names.iter().for_each(|name| *uses.entry(name.clone()).or_insert(0) += 1);
        for (name, code) in names.iter_mut().zip(codes) {
            if uses[name] > 1 || fuller == Spelling::Operators && words_lose_sense(code) {
                *name = spell(code, fuller);
            }
        }
    }
    // What is still alike differs only in capitals, underscores or the like.
    let mut taken = HashSet::new();
    for (index, name) in names.iter_mut().enumerate() {
        while !taken.insert(name.clone()) {
            *name += &format!("_{index}");
        }
    }
    names
}

/// Whether the first words would do as well for the opposite condition: they leave out a negation,
/// an order, or both arms of a `?`. An `==` can go without saying, since `!=` never does.
fn words_lose_sense(code: &[Token<'_>]) -> bool {
    let test = code.iter().rposition(|token| token.text == "?").map(|at| &code[..at]);
    code.iter().any(|token| ["!", "!=", "<", "<=", ">", ">="].contains(&token.text))
        || test.is_some_and(|test| words(test, Spelling::Words).len() >= FIRST_WORDS)
}

fn spell(code: &[Token<'_>], spelling: Spelling) -> String {
    let mut words = words(code, spelling);
    if spelling == Spelling::Words {
        words.truncate(FIRST_WORDS);
    }
    let name = words.join("_").to_ascii_lowercase();
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) { name } else { format!("cost_{name}") }
}

fn words<'t>(code: &[Token<'t>], spelling: Spelling) -> Vec<&'t str> {
    // For each open parenthesis, whether it is that of a call.
    let (mut words, mut calls) = (Vec::new(), Vec::new());
    for (at, token) in code.iter().enumerate() {
        let is_implied = match token.text {
            "(" => {
                calls.push(at > 0 && code[at - 1].kind == Kind::Name);
                calls[calls.len() - 1]
            }
            ")" => calls.pop().unwrap_or(false),
            text => ["[", "]", ",", ".", "->"].contains(&text),
        };
        match (token.kind, spelling) {
            (Kind::Mark, Spelling::Operators) if is_implied => {}
            (Kind::Mark, Spelling::Operators | Spelling::Marks) => {
                words.extend(word_for(token.text));
            }
            _ => {
                for piece in token.text.split_inclusive(|c: char| !c.is_ascii_alphanumeric()) {
                    let word = piece.trim_end_matches(|c: char| !c.is_ascii_alphanumeric());
                    let mark = &piece[word.len()..];
                    let is_spelt = spelling != Spelling::Words || mark == "-";
                    words.extend(Some(word).filter(|word| !word.is_empty()));
                    words.extend(word_for(mark).filter(|_| is_spelt));
                }
            }
        }
    }
    words
}

fn word_for(mark: &str) -> Option<&'static str> {
    const WORDS: &str = "< lt > gt <= le >= ge == eq != ne ! not && and || or ? then : else \
        + plus - minus * times / over % mod & bitand | bitor ^ xor ~ compl << shl >> shr \
        ++ inc -- dec = set <<= setshl >>= setshr ( open ) close [ at ] end , comma . dot -> arrow \
        \\ backslash # hash $ dollar @ atsign ; semicolon { openbrace } closebrace ` backquote";
    let mut words = WORDS.split(' ');
    words.find(|&word| word == mark)?;
    words.next()
}
