//! The oracle: terms and contexts written out, as their symbols in preorder.

use std::collections::HashMap;

pub type Token = (&'static str, usize);
pub const HOLE: Token = ("*", 0);

type Values<'a> = HashMap<&'static str, &'a [Token]>;

/// The subterm that some symbols begin with.
pub fn first(tokens: &[Token]) -> &[Token] {
    let mut open = 1;
    let closed = tokens.iter().position(|token| {
        open = open + token.1 - 1;
        open == 0
    });
    &tokens[..=closed.expect("a whole term")]
}

fn operands(term: &[Token]) -> Vec<&[Token]> {
    let mut rest = &term[1..];
    (0..term[0].1).map(|_| rest.split_off(..first(rest).len()).expect("an operand")).collect()
}

/// A term with something else for its subterm at a node.
pub fn replace(term: &[Token], node: usize, with: &[Token]) -> Vec<Token> {
    [&term[..node], with, &term[node + first(&term[node..]).len()..]].concat()
}

pub fn hole(context: &[Token]) -> usize {
    context.iter().position(|&token| token == HOLE).expect("a context")
}

pub fn fill(context: &[Token], with: &[Token]) -> Vec<Token> {
    replace(context, hole(context), with)
}

/// The position of each node.
pub fn positions(term: &[Token]) -> Vec<Vec<u32>> {
    let mut pending = vec![Vec::new()];
    let position = |token: &Token| {
        let own = pending.pop().expect("a whole term");
        pending.extend((0..token.1 as u32).rev().map(|operand| [&own[..], &[operand]].concat()));
        own
    };
    term.iter().map(position).collect()
}

pub fn show(term: &[Token]) -> String {
    match &operands(term).into_iter().map(show).collect::<Vec<_>>()[..] {
        [] => term[0].0.to_owned(),
        operands => format!("{}({})", term[0].0, operands.join(",")),
    }
}

/// The term that [`show`] wrote, whose symbols are among these.
pub fn parse(text: &str, symbols: &[Token]) -> Vec<Token> {
    let names = text.split(['(', ')', ',', '\n']).filter(|name| !name.is_empty());
    names.map(|name| *symbols.iter().find(|symbol| symbol.0 == name).expect("a symbol")).collect()
}

/// The values of a pattern's variables, if it matches the term that `rest` begins with.
pub fn matches<'a>(pattern: &[Token], mut rest: &'a [Token]) -> Option<Values<'a>> {
    let mut values = Values::new();
    for &token in pattern {
        if token.0 == "_" || token.0.starts_with('?') {
            let value = rest.split_off(..first(rest).len())?;
            (token.0 == "_" || *values.entry(token.0).or_insert(value) == value).then_some(())?;
        } else {
            (*rest.split_off_first()? == token).then_some(())?;
        }
    }
    Some(values)
}

/// Decides whether one term becomes another by rewriting any of its matches of a rule, all at once.
pub struct Parallel<'a> {
    pub left: &'a [Token],
    pub right: &'a [Token],
    pub known: HashMap<(*const Token, *const Token), bool>,
}

impl Parallel<'_> {
    pub fn leads(&mut self, from: &[Token], to: &[Token]) -> bool {
        let key = (from.as_ptr(), to.as_ptr());
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let pairs = operands(from).into_iter().zip(operands(to));
        let leads = (from[0] == to[0] && { pairs }.all(|(from, to)| self.leads(from, to)))
            || matches(self.left, from).zip(matches(self.right, to)).is_some_and(|(old, new)| {
                new.iter().all(|(variable, value)| self.leads(old[variable], value))
            });
        self.known.insert(key, leads);
        leads
    }
}
