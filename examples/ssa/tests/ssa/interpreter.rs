//! Says what a program means. It reads the text itself, so it shares nothing with the compiler.

use std::collections::HashMap;

pub struct Interpreter<'p> {
    /// The words of each line. Those of a list stay together: `f(a, b)` is `["f", "a", "b"]`.
    lines: Vec<Vec<Vec<&'p str>>>,
    /// An address is an offset in this.
    pub memory: [i64; 8],
    pub printed: String,
}

/// Splits at the spaces and commas that are outside parentheses.
fn words(line: &str) -> Vec<Vec<&str>> {
    let mut inside = false;
    let words = line.split(move |c| {
        inside = c == '(' || (inside && c != ')');
        !inside && " ,:".contains(c)
    });
    let parts = words.map(|word| word.split([' ', ',', '(', ')']).filter(|part| !part.is_empty()));
    parts.map(Vec::from_iter).filter(|word| !word.is_empty()).collect()
}

impl<'p> Interpreter<'p> {
    pub fn new(program: &'p str) -> Self {
        let (lines, memory) = (program.lines().map(words).collect(), [1, 2, 3, 4, 5, 6, 7, 8]);
        Self { lines, memory, printed: String::new() }
    }

    /// `None` is a trap.
    pub fn call(&mut self, name: &str, arguments: &[i64]) -> Option<i64> {
        if name == "print" {
            self.printed += &format!("{}\n", arguments[0]);
            return Some(0);
        }
        let start = self.lines.iter().position(|l| l[0] == ["fn"] && l[1][0] == name).unwrap();
        let parameters = self.lines[start][1][1..].iter().copied();
        let mut values: HashMap<_, _> = parameters.zip(arguments.iter().copied()).collect();
        let mut at = start;
        loop {
            at += 1;
            let line = self.lines[at].clone();
            let get = |word: &str| word.parse().unwrap_or_else(|_| values[word]);
            let list = |word: &[&str]| word[1..].iter().map(|one| get(one)).collect::<Vec<_>>();
            let (result, rest) = match &line[..] {
                [result, equals, rest @ ..] if *equals == ["="] => (result[0], rest),
                all => ("", all),
            };
            let operand = |position: usize| get(rest[position][0]);
            let value = match rest[0][0] {
                "return" => return Some(operand(1)),
                "call" => self.call(rest[1][0], &list(&rest[1]))?,
                "load" => self.memory[operand(1) as usize / 8],
                "store" => std::mem::replace(&mut self.memory[operand(1) as usize / 8], operand(2)),
                word @ ("jump" | "branch") => {
                    let edge = &rest[if word == "jump" { 1 } else { 3 - operand(1) as usize }];
                    let arguments = list(edge);
                    at = (start..).find(|&at| self.lines[at][0][0] == edge[0]).unwrap();
                    values.extend(self.lines[at][0][1..].iter().copied().zip(arguments));
                    continue;
                }
                word => compute(word, operand(1), operand(2))?,
            };
            values.insert(result, value);
        }
    }
}

fn compute(word: &str, a: i64, b: i64) -> Option<i64> {
    Some(match word {
        "add" => a.wrapping_add(b),
        "sub" => a.wrapping_sub(b),
        "mul" => a.wrapping_mul(b),
        "and" => a & b,
        "xor" => a ^ b,
        "shl" => a.wrapping_shl(b as u32),
        "div" => a.checked_div(b)?,
        "rem" => a.checked_rem(b)?,
        "eq" => (a == b).into(),
        "ne" => (a != b).into(),
        "lt" => (a < b).into(),
        "le" => (a <= b).into(),
        _ => panic!("there is no instruction `{word}`"),
    })
}
