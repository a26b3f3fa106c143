//! Normal form: every rule is a chain rule, or one node over nonterminals.
//!
//! A nested pattern becomes a hidden nonterminal with one free rule. Equal patterns share it.

use crate::normalise::guard::Guards;
use crate::normalise::production::{Production, Shape};
use bursar_grammar::model::{Head, Id, Model, OperatorId, PredicateId, Ranges};
use bursar_runtime::Predicate;
use bursar_runtime::layout::{NO_PRODUCTION, Test};
use rustc_hash::FxHashMap;
use std::ops::Deref;
use std::sync::LazyLock;

/// A nonterminal: the grammar's come first, then the hidden ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(pub u32);

impl Symbol {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The symbols in a node's operand slots, of which it has at most two.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Slots {
    symbols: [Symbol; 2],
    len: u8,
}

impl Deref for Slots {
    type Target = [Symbol];

    fn deref(&self) -> &[Symbol] {
        &self.symbols[..self.len.into()]
    }
}

/// The answer that a rule needs to one test.
#[derive(Clone, Copy)]
pub struct Answer {
    pub test: Test,
    pub holds: bool,
}

impl Answer {
    fn yes(test: Test) -> Self {
        Self { test, holds: true }
    }
}

/// `to <- node(slots)`.
pub struct BaseRule<'p> {
    pub to: Symbol,
    /// None for a pair.
    pub operators: &'p [OperatorId],
    pub values: &'p Ranges,
    pub tests: Vec<Answer>,
    pub slots: Slots,
    pub cost: u64,
    /// [`NO_PRODUCTION`] for a hidden nonterminal's rule.
    pub production: u16,
}

#[derive(Clone)]
pub struct ChainRule {
    pub to: Symbol,
    /// Of the node. Most chain rules have none.
    pub tests: Vec<Answer>,
    pub cost: u64,
    pub production: u16,
}

/// The hidden symbols. A pattern keeps its symbol from one version of a grammar to the next.
#[derive(Default)]
pub struct Hidden {
    /// By the pattern's root, then by its operands: its position among the hidden symbols.
    patterns: FxHashMap<Option<Head>, FxHashMap<Slots, u32>>,
    /// By that position: whether the normal form being made has its rule.
    defined: Vec<bool>,
    /// By that position: the pattern's operands.
    operands: Vec<Slots>,
    /// By production, where they are known: the operands of its root.
    roots: Vec<Option<Slots>>,
}

impl Hidden {
    pub fn len(&self) -> usize {
        self.defined.len()
    }

    /// Follows an edit. Each new production comes with its old number, if it is unchanged.
    pub fn renumber(&mut self, old: &[Option<usize>]) {
        self.roots = old.iter().map(|&old| *self.roots.get(old?)?).collect();
    }

    fn slots(&mut self, shapes: &[Shape], named: usize) -> Slots {
        let mut slots = Slots { symbols: [Symbol(0); 2], len: shapes.len() as u8 };
        for (symbol, shape) in slots.symbols.iter_mut().zip(shapes) {
            *symbol = match shape {
                Shape::Leaf(nonterminal) => Symbol(nonterminal.0.into()),
                Shape::Node(head, shapes) => {
                    let operands = self.slots(shapes, named);
                    Symbol(named as u32 + self.number(head, operands))
                }
            };
        }
        slots
    }

    fn number(&mut self, head: &Option<Head>, slots: Slots) -> u32 {
        if let Some(&known) = self.patterns.get(head).and_then(|by_slots| by_slots.get(&slots)) {
            return known;
        }
        let number = self.defined.len() as u32;
        self.defined.push(false);
        self.operands.push(slots);
        self.patterns.entry(head.clone()).or_default().insert(slots, number);
        number
    }
}

pub struct NormalForm<'p> {
    /// How many symbols there are, with the hidden ones of this and of earlier versions.
    pub symbols: usize,
    /// Those of one symbol are in the order of their productions.
    pub base: Vec<BaseRule<'p>>,
    /// By the nonterminal that they convert from: one list for each of the grammar's.
    pub chains: Vec<Vec<ChainRule>>,
    /// What [`Test::When`] asks.
    pub guards: Guards<'p>,
}

impl<'p> NormalForm<'p> {
    pub fn new(model: &Model, productions: &'p [Production], hidden: &mut Hidden) -> Self {
        let symbols = model.nonterminals.len();
        let mut form = Self {
            symbols,
            base: Vec::with_capacity(productions.len() + hidden.len()),
            chains: vec![Vec::new(); symbols],
            guards: Guards::default(),
        };
        hidden.defined.fill(false);
        hidden.roots.resize(productions.len(), None);
        for (production, number) in productions.iter().zip(0..) {
            let rule = model.rule(production.rule);
            let (to, cost) = (Symbol(rule.to.0.into()), rule.cost.into());
            match &production.shape {
                Shape::Leaf(from) => form.chains[from.index()].push(ChainRule {
                    to,
                    tests: predicate_tests(&rule.predicates, &rule.lacks),
                    cost,
                    production: number,
                }),
                Shape::Node(head, shapes) => {
                    let known = hidden.roots[usize::from(number)];
                    let slots = known.unwrap_or_else(|| hidden.slots(shapes, symbols));
                    hidden.roots[usize::from(number)] = Some(slots);
                    form.define(shapes, slots, hidden);
                    let mut base =
                        BaseRule { cost, production: number, ..BaseRule::hidden(to, head, slots) };
                    let features = (0..(u64::BITS - rule.needs.leading_zeros()) as u8)
                        .filter(|bit| rule.needs >> bit & 1 != 0);
                    let repeats = production.repeats.iter();
                    let same = repeats.map(|(repeat, first)| Test::Same(*first, repeat.path));
                    let guard = production.guard.as_deref().map(|guard| form.guards.number(guard));
                    let tests =
                        features.map(Test::Feature).chain(same).chain(guard.map(Test::When));
                    base.tests.extend(tests.map(Answer::yes));
                    form.base.push(base);
                }
            }
        }
        form.symbols += hidden.len();
        form
    }

    /// How many nonterminals the grammar names.
    pub fn named(&self) -> usize {
        self.chains.len()
    }

    /// Adds the rules of the hidden symbols among some operands, unless it has them.
    fn define(&mut self, shapes: &'p [Shape], slots: Slots, hidden: &mut Hidden) {
        for (shape, &to) in shapes.iter().zip(&*slots) {
            if let Some(number) = to.index().checked_sub(self.named())
                && !std::mem::replace(&mut hidden.defined[number], true)
                && let Shape::Node(head, shapes) = shape
            {
                let operands = hidden.operands[number];
                self.define(shapes, operands, hidden);
                self.base.push(BaseRule::hidden(to, head, operands));
            }
        }
    }
}

fn predicate_tests(held: &[PredicateId], lacked: &[PredicateId]) -> Vec<Answer> {
    let answer =
        |id: &PredicateId, holds| Answer { test: Test::Predicate(Predicate::new(id.0)), holds };
    held.iter()
        .map(|id| answer(id, true))
        .chain(lacked.iter().map(|id| answer(id, false)))
        .collect()
}

impl<'p> BaseRule<'p> {
    fn hidden(to: Symbol, head: &'p Option<Head>, slots: Slots) -> Self {
        static PAIR: LazyLock<Head> = LazyLock::new(|| Head::new(Vec::new()));
        let Head { operators, values, predicates, lacks } = head.as_ref().unwrap_or(&PAIR);
        let tests = predicate_tests(predicates, lacks);
        Self { to, operators, values, tests, slots, cost: 0, production: NO_PRODUCTION }
    }
}
