//! The language is postfix: `6 7 * =x x print` sets a variable and prints it.

use crate::ir::Tree;

/// Dropping a tree of boxes recurses, so its depth needs a bound.
const WORDS: usize = 2000;

pub fn parse(program: &str) -> Result<Vec<Tree>, String> {
    if program.split_whitespace().count() > WORDS {
        return Err(format!("the program passes the limit of {WORDS} words"));
    }
    let (mut statements, mut stack) = (Vec::new(), Vec::new());
    for word in program.split_whitespace() {
        let mut pop = || stack.pop().ok_or(format!("`{word}` lacks an operand"));
        let tree = match *word.as_bytes() {
            [b'+'] => Tree::Add(Box::new([pop()?, pop()?])),
            [b'*'] => Tree::Mul(Box::new([pop()?, pop()?])),
            [name @ b'a'..=b'z'] => Tree::Get(name - b'a'),
            [b'=', name @ b'a'..=b'z'] => Tree::Set(name - b'a', Box::new(pop()?)),
            _ if word == "print" => Tree::Print(Box::new(pop()?)),
            _ => Tree::Num(word.parse().map_err(|_| format!("unknown word `{word}`"))?),
        };
        match tree {
            Tree::Set(..) | Tree::Print(_) if stack.is_empty() => statements.push(tree),
            Tree::Set(..) | Tree::Print(_) => {
                return Err(format!("`{word}` leaves a value unused"));
            }
            _ => stack.push(tree),
        }
    }
    if stack.is_empty() { Ok(statements) } else { Err("the last value is unused".to_owned()) }
}
