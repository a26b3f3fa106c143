//! The expressions in a rewrite's condition and constants.
//!
//! Operators bind as in Rust. Invariant: an expression refers only to earlier ones, and its size,
//! with each name unfolded, is within the runtime's limit.

use crate::lex::{Parsed, Tokens, Word};
use crate::model::Ranges;
use crate::resolve::{count, pattern::check_variable, unknown, within_limit};
use crate::source::Span;
use crate::{Diagnostic, limits};
use bursar_runtime::rewrites::{Expression, Function, SIZE, evaluate};
use indexmap::IndexMap;

/// The binary operators, from the loosest.
const LEVELS: [&[&str]; 9] = [
    &["||"],
    &["&&"],
    &["==", "!=", "<=", ">=", "<", ">"],
    &["|"],
    &["^"],
    &["&"],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];
const COMPARISONS: usize = 2;
const SUMS: usize = 7;

pub struct Arithmetic<'r> {
    /// The grammar's; one that has a single constant stands for it.
    ranges: &'r IndexMap<String, Ranges>,
    pub expressions: Vec<Expression>,
    /// By expression: its size, and whether it reads a constant of the match.
    facts: Vec<(usize, bool)>,
    names: IndexMap<String, (Span, u16)>,
}

fn function(name: &str) -> Option<Function> {
    Function::ALL.iter().find(|known| known.1 == name).map(|known| known.0)
}

impl<'r> Arithmetic<'r> {
    pub fn new(ranges: &'r IndexMap<String, Ranges>) -> Self {
        Self { ranges, expressions: Vec::new(), facts: Vec::new(), names: IndexMap::new() }
    }

    pub fn read(&mut self, tokens: &mut Tokens) -> Parsed<u16> {
        self.binary(tokens, 0, 1)
    }

    pub fn name(&mut self, name: Word, expression: u16) -> Parsed<()> {
        check_variable(&name)?;
        match self.names.insert(name.text.clone(), (name.span, expression)) {
            None => Ok(()),
            Some((first, _)) => {
                let error = Diagnostic::error(name.span, format!("`{}` is bound twice", name.text));
                Err(error.also(first, "first here"))
            }
        }
    }

    pub fn has_name(&self, name: &str) -> bool {
        self.names.contains_key(name)
    }

    /// An expression's value, if that is the same at every match.
    pub fn fixed(&self, expression: u16, span: Span) -> Parsed<Option<i128>> {
        let is_fixed = !self.facts[usize::from(expression)].1;
        let value = is_fixed.then(|| evaluate(&self.expressions, expression, &|_| 0));
        value.transpose().map_err(|fault| Diagnostic::error(span, fault.to_string()))
    }

    pub fn push(&mut self, expression: Expression, span: Span) -> Parsed<u16> {
        let facts = match expression {
            Expression::Number(_) => (1, false),
            Expression::Constant(_) => (1, true),
            Expression::Apply(function, a, b, c) => {
                let below = [a, b, c].into_iter().take(function.arity());
                let below = below.map(|at| self.facts[usize::from(at)]);
                below.fold((1, false), |all, one| (all.0 + one.0, all.1 || one.1))
            }
        };
        within_limit(facts.0, SIZE, span, "operations in an expression")?;
        within_limit(self.facts.len() + 1, limits::ITEMS, span, "operations in a rewrite")?;
        self.facts.push(facts);
        self.expressions.push(expression);
        Ok(self.facts.len() as u16 - 1)
    }

    fn binary(&mut self, tokens: &mut Tokens, level: usize, depth: usize) -> Parsed<u16> {
        let Some(marks) = LEVELS.get(level) else { return self.operand(tokens, depth) };
        let mut left = self.binary(tokens, level + 1, depth)?;
        loop {
            let span = tokens.span();
            let mark = marks.iter().copied().find(|mark| tokens.eat(mark));
            // In `k-1` the sign has gone into the number.
            let mark = mark.or((level == SUMS && tokens.is_at_negative()).then_some("+"));
            let Some(function) = mark.and_then(function) else { return Ok(left) };
            let right = self.binary(tokens, level + 1, depth)?;
            left = self.push(Expression::Apply(function, left, right, 0), span)?;
            if level == COMPARISONS {
                return Ok(left);
            }
        }
    }

    fn operand(&mut self, tokens: &mut Tokens, depth: usize) -> Parsed<u16> {
        let span = tokens.span();
        within_limit(depth, limits::NESTING, span, "levels of nesting")?;
        if let Some(number) = tokens.try_integer() {
            return self.push(Expression::Number(number), span);
        }
        for (mark, function) in [("-", Function::Subtract), ("!", Function::Equal)] {
            if tokens.eat(mark) {
                let (zero, operand) =
                    (self.push(Expression::Number(0), span)?, self.operand(tokens, depth + 1)?);
                return self.push(Expression::Apply(function, zero, operand, 0), span);
            }
        }
        if tokens.eat("(") {
            let inner = self.binary(tokens, 0, depth + 1)?;
            return tokens.expect(")").map(|()| inner);
        }
        let word = tokens.word("a number, a constant's name or a function")?;
        if !tokens.eat("(") {
            let named = self.names.get(&word.text).map(|&(_, expression)| expression);
            return match (named, self.ranges.get(&word.text).map(Ranges::intervals)) {
                (Some(expression), _) => Ok(expression),
                (_, Some(&[(low, high)])) if low == high => {
                    self.push(Expression::Number(low), span)
                }
                _ => Err(unknown("constant", &word, self.names.keys().map(|name| &**name))),
            };
        }
        let known = || Function::ALL.iter().map(|known| known.1);
        let function = function(&word.text).ok_or_else(|| unknown("function", &word, known()))?;
        let mut arguments = tokens.list(Some(")"), |tokens| self.binary(tokens, 0, depth + 1))?;
        if arguments.len() != function.arity() {
            let (takes, given) = (count(function.arity(), "argument"), arguments.len());
            let message = format!("`{}` takes {takes}, but has {given} here", word.text);
            return Err(Diagnostic::error(span, message));
        }
        arguments.resize(3, 0);
        self.push(Expression::Apply(function, arguments[0], arguments[1], arguments[2]), span)
    }
}
