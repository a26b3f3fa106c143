//! The expressions in a `when`, and in the constants that a rewrite computes.
//!
//! Operators bind as in Rust. Invariant: an expression refers only to earlier ones, and its size,
//! with each name unfolded, is within the runtime's limit.

use super::pattern::check_variable;
use super::resolver::{count, unknown};
use crate::diagnostic::Diagnostic;
use crate::expand::tokens::{Parsed, Tokens, Word};
use crate::limits::{self, within_limit};
use crate::model::{Number, Ranges};
use crate::source::Span;
use bursar_runtime::rewrites::{Expression, Function, SIZE, evaluate};
use indexmap::{IndexMap, IndexSet};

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

    pub fn named(&self, name: &str) -> Option<u16> {
        self.names.get(name).map(|&(_, expression)| expression)
    }

    /// An expression's value, if that is the same at every match.
    pub fn fixed(&self, expression: u16, span: Span) -> Parsed<Option<i128>> {
        let is_fixed = !self.facts[usize::from(expression)].1;
        let value = is_fixed.then(|| evaluate(&self.expressions, expression, &|_| 0));
        value.transpose().map_err(|fault| Diagnostic::error(span, fault.to_string()))
    }

    /// One expression by itself, with its places numbered anew: the old places, and its steps.
    pub fn extract(&self, root: u16) -> (IndexSet<u16>, Vec<Expression>) {
        let (mut places, mut steps) = Default::default();
        self.copy(root, &mut places, &mut steps);
        (places, steps)
    }

    /// It recurses on the expression's size, which is limited.
    fn copy(&self, at: u16, places: &mut IndexSet<u16>, steps: &mut Vec<Expression>) -> u16 {
        let step = match self.expressions[usize::from(at)] {
            Expression::Constant(place) => Expression::Constant(places.insert_full(place).0 as u16),
            Expression::Apply(function, a, b, c) => {
                let mut arguments = [0; 3];
                for (new, old) in arguments.iter_mut().zip([a, b, c]).take(function.arity()) {
                    *new = self.copy(old, places, steps);
                }
                Expression::Apply(function, arguments[0], arguments[1], arguments[2])
            }
            number => number,
        };
        steps.push(step);
        steps.len() as u16 - 1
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
            if level == COMPARISONS {
                self.check_comparable(left, right, span)?;
                self.check_comparable(right, left, span)?;
            }
            left = self.push(Expression::Apply(function, left, right, 0), span)?;
            if level == COMPARISONS {
                return Ok(left);
            }
        }
    }

    /// A match's constant is signed, so `k == 0xffff_ffff_ffff_ffff` would silently never hold.
    fn check_comparable(&self, constant: u16, number: u16, span: Span) -> Parsed<()> {
        let [constant, number] = [constant, number].map(|at| self.expressions[usize::from(at)]);
        if let (Expression::Constant(_), Expression::Apply(Function::Unsigned, bits, width, _)) =
            (constant, number)
            && let [Expression::Number(..0), Expression::Number(64)] =
                [bits, width].map(|at| self.expressions[usize::from(at)])
        {
            let message = "a constant is signed here, and so is always less than this number";
            let help = "compare `unsigned(k, 64)` in place of `k`".to_owned();
            return Err(Diagnostic::error(span, message).help(help));
        }
        Ok(())
    }

    fn operand(&mut self, tokens: &mut Tokens, depth: usize) -> Parsed<u16> {
        let span = tokens.span();
        within_limit(depth, limits::NESTING, span, "levels of nesting")?;
        if let Some(number) = tokens.try_number() {
            let bits = self.push(Expression::Number(number.bits()), span)?;
            if !matches!(number, Number::Integer(value) if value > i64::MAX.into()) {
                return Ok(bits);
            }
            let width = self.push(Expression::Number(i64::BITS.into()), span)?;
            return self.push(Expression::Apply(Function::Unsigned, bits, width, 0), span);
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
            return match (
                self.named(&word.text),
                self.ranges.get(&word.text).map(Ranges::intervals),
            ) {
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
