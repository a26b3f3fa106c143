//! Normal form: every rule is a chain rule, or one node over nonterminals.
//!
//! A nested pattern becomes a hidden nonterminal with one free rule. Equal patterns share it.

use crate::normalise::guard::Guards;
use crate::normalise::production::{Production, Shape};
use bursar_grammar::model::{Head, Model, OperatorId, PredicateId, Ranges, Rule};
use bursar_runtime::Predicate;
use bursar_runtime::layout::{Guard, NO_PRODUCTION, Test};
pub use bursar_runtime::on_demand::Answer;
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::ops::Deref;
use std::sync::LazyLock;

/// A nonterminal: the grammar's come first, then the hidden ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(pub u32);

impl Symbol {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The symbols in a node's operand slots, of which it has at most two.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Slots {
    symbols: [Symbol; 2],
    len: u8,
}

impl Slots {
    pub fn new(symbols: impl IntoIterator<Item = Symbol>) -> Self {
        let mut slots = Self::default();
        for symbol in symbols {
            slots.symbols[usize::from(slots.len)] = symbol;
            slots.len += 1;
        }
        slots
    }
}

impl Deref for Slots {
    type Target = [Symbol];

    fn deref(&self) -> &[Symbol] {
        &self.symbols[..self.len.into()]
    }
}

/// `to <- node(slots)`.
pub struct BaseRule<'p> {
    pub to: Symbol,
    /// None for a pair.
    pub operators: Cow<'p, [OperatorId]>,
    pub values: Cow<'p, Ranges>,
    pub tests: Vec<Answer>,
    pub slots: Slots,
    pub cost: u64,
    /// [`NO_PRODUCTION`] for a hidden nonterminal's rule.
    pub production: u16,
}

#[derive(Clone)]
pub struct ChainRule {
    pub from: Symbol,
    pub to: Symbol,
    /// Of the node. Most chain rules have none.
    pub tests: Vec<Answer>,
    pub cost: u64,
    pub production: u16,
}

/// A production's own rule.
pub enum Root<'p> {
    Base(BaseRule<'p>),
    Chain(ChainRule),
}

/// The symbols. A nested pattern keeps its own from one version of a grammar to the next.
pub struct Symbols {
    named: usize,
    /// One past the last.
    pub end: usize,
    /// By a nested pattern's root, then by its operands.
    hidden: FxHashMap<Option<Head>, FxHashMap<Slots, Symbol>>,
    free: Vec<Symbol>,
}

impl Symbols {
    pub fn new(model: &Model) -> Self {
        let named = model.nonterminals.len();
        Self { named, end: named, hidden: FxHashMap::default(), free: Vec::new() }
    }

    /// Frees hidden symbols for other patterns. The operands of one that is kept must be kept.
    pub fn retain(&mut self, keep: impl Fn(Symbol) -> bool) {
        self.hidden.retain(|_, by_slots| {
            self.free.extend(by_slots.extract_if(|_, symbol| !keep(*symbol)).map(|entry| entry.1));
            !by_slots.is_empty()
        });
    }

    /// Brings one production to normal form. `nested` gets the rule of each of its nested patterns,
    /// after those of its operands.
    pub fn lower<'p>(
        &mut self,
        rule: &Rule,
        (production, number): (&'p Production, u16),
        guard_number: impl FnOnce(&'p Guard) -> u32,
        nested: &mut impl FnMut(BaseRule<'p>),
    ) -> Root<'p> {
        let (to, cost) = (Symbol(rule.to.0.into()), rule.cost.into());
        match &production.shape {
            Shape::Leaf(from) => {
                let tests = predicate_tests(&rule.predicates, &rule.lacks);
                let from = Symbol(from.0.into());
                Root::Chain(ChainRule { from, to, tests, cost, production: number })
            }
            Shape::Node(head, shapes) => {
                let slots = self.slots(shapes, nested);
                let mut base =
                    BaseRule { cost, production: number, ..BaseRule::hidden(to, head, slots) };
                let features = (0..(u64::BITS - rule.needs.leading_zeros()) as u8)
                    .filter(|bit| rule.needs >> bit & 1 != 0);
                let repeats = production.repeats.iter();
                let same = repeats.map(|(repeat, first)| Test::Same(*first, repeat.path));
                let guard = production.guard.as_deref().map(guard_number);
                let tests = features.map(Test::Feature).chain(same).chain(guard.map(Test::When));
                base.tests.extend(tests.map(|test| Answer { test, holds: true }));
                Root::Base(base)
            }
        }
    }

    fn slots<'p>(&mut self, shapes: &'p [Shape], nested: &mut impl FnMut(BaseRule<'p>)) -> Slots {
        Slots::new(shapes.iter().map(|shape| match shape {
            Shape::Leaf(nonterminal) => Symbol(nonterminal.0.into()),
            Shape::Node(head, shapes) => {
                let slots = self.slots(shapes, nested);
                let symbol = self.symbol(head, slots);
                nested(BaseRule::hidden(symbol, head, slots));
                symbol
            }
        }))
    }

    fn symbol(&mut self, head: &Option<Head>, slots: Slots) -> Symbol {
        if let Some(&known) = self.hidden.get(head).and_then(|by_slots| by_slots.get(&slots)) {
            return known;
        }
        let symbol = self.free.pop().unwrap_or(Symbol(self.end as u32));
        self.end = self.end.max(symbol.index() + 1);
        self.hidden.entry(head.clone()).or_default().insert(slots, symbol);
        symbol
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
    pub fn new(model: &Model, productions: &'p [Production], symbols: &mut Symbols) -> Self {
        let (mut base, mut guards) = (Vec::with_capacity(2 * productions.len()), Guards::default());
        let (mut chains, mut is_defined) = (vec![Vec::new(); symbols.named], Vec::new());
        for numbered @ (production, _) in productions.iter().zip(0..) {
            let nested = &mut |rule: BaseRule<'p>| {
                is_defined.resize(is_defined.len().max(rule.to.index() + 1), false);
                if !std::mem::replace(&mut is_defined[rule.to.index()], true) {
                    base.push(rule);
                }
            };
            let rule = model.rule(production.rule);
            match symbols.lower(rule, numbered, |guard| guards.number(guard), nested) {
                Root::Base(rule) => base.push(rule),
                Root::Chain(chain) => chains[chain.from.index()].push(chain),
            }
        }
        Self { symbols: symbols.end, base, chains, guards }
    }

    /// How many nonterminals the grammar names.
    pub fn named(&self) -> usize {
        self.chains.len()
    }

    /// The chain rules in the order of their productions.
    pub fn chains_in_order(&self) -> impl Iterator<Item = &ChainRule> {
        let mut all: Vec<_> = self.chains.iter().flatten().collect();
        all.sort_unstable_by_key(|chain| chain.production);
        all.into_iter()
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

impl Default for BaseRule<'_> {
    fn default() -> Self {
        Self::hidden(Symbol::default(), &None, Slots::default())
    }
}

impl<'p> BaseRule<'p> {
    fn hidden(to: Symbol, head: &'p Option<Head>, slots: Slots) -> Self {
        static PAIR: LazyLock<Head> = LazyLock::new(|| Head::new(Vec::new()));
        let Head { operators, values, predicates, lacks } = head.as_ref().unwrap_or(&PAIR);
        let tests = predicate_tests(predicates, lacks);
        let (operators, values) = (Cow::Borrowed(&operators[..]), Cow::Borrowed(values));
        Self { to, operators, values, tests, slots, cost: 0, production: NO_PRODUCTION }
    }

    pub fn into_owned(self) -> BaseRule<'static> {
        let (operators, values) = (self.operators.into_owned(), self.values.into_owned());
        let Self { to, tests, slots, cost, production, .. } = self;
        let (operators, values) = (Cow::Owned(operators), Cow::Owned(values));
        BaseRule { to, operators, values, tests, slots, cost, production }
    }
}
