//! Normal form: every rule is a chain rule, or one node over nonterminals.
//!
//! A nested pattern becomes a hidden nonterminal with one free rule. Equal patterns share it.

use crate::production::{Production, Shape};
use bursar_grammar::model::{Head, Id, Model, OperatorId, PredicateId, Ranges};
use bursar_runtime::Predicate;
use bursar_runtime::layout::{NO_PRODUCTION, Test};
use rustc_hash::FxHashMap;

/// A nonterminal: the grammar's come first, then the hidden ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(pub u32);

impl Symbol {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// `to <- node(slots)`.
pub struct BaseRule {
    pub to: Symbol,
    /// None for a pair.
    pub operators: Vec<OperatorId>,
    pub values: Ranges,
    /// All must hold.
    pub tests: Vec<Test>,
    pub slots: Vec<Symbol>,
    pub cost: u64,
    /// [`NO_PRODUCTION`] for a hidden nonterminal's rule.
    pub production: u16,
}

#[derive(Clone)]
pub struct ChainRule {
    pub to: Symbol,
    /// All must hold of the node. Most chain rules have none.
    pub tests: Vec<Test>,
    pub cost: u64,
    pub production: u16,
}

pub struct NormalForm {
    /// How many symbols there are, hidden ones included.
    pub symbols: usize,
    /// Those of one symbol are in the order of their productions.
    pub base: Vec<BaseRule>,
    /// By the nonterminal that they convert from: one list for each of the grammar's.
    pub chains: Vec<Vec<ChainRule>>,
}

impl NormalForm {
    pub fn new(model: &Model, productions: &[Production]) -> Self {
        let symbols = model.nonterminals.len();
        let mut form = Self { symbols, base: Vec::new(), chains: vec![Vec::new(); symbols] };
        let mut hidden = FxHashMap::default();
        for (production, number) in productions.iter().zip(0..) {
            let rule = model.rule(production.rule);
            let (to, cost) = (Symbol(rule.to.0.into()), rule.cost.into());
            match &production.shape {
                Shape::Leaf(from) => form.chains[from.index()].push(ChainRule {
                    to,
                    tests: predicate_tests(&rule.predicates),
                    cost,
                    production: number,
                }),
                Shape::Node(head, slots) => {
                    let slots = slots.iter().map(|shape| form.symbol(shape, &mut hidden)).collect();
                    let mut base =
                        BaseRule { cost, production: number, ..BaseRule::hidden(to, head, slots) };
                    let features = (0..64).filter(|bit| rule.needs >> bit & 1 != 0);
                    base.tests.extend(features.map(Test::Feature));
                    let repeats = production.repeats.iter();
                    base.tests
                        .extend(repeats.map(|(repeat, first)| Test::Same(*first, repeat.path)));
                    form.base.push(base);
                }
            }
        }
        form
    }

    /// How many nonterminals the grammar names.
    pub fn named(&self) -> usize {
        self.chains.len()
    }

    fn symbol<'p>(
        &mut self,
        shape: &'p Shape,
        hidden: &mut FxHashMap<(&'p Option<Head>, Vec<Symbol>), Symbol>,
    ) -> Symbol {
        match shape {
            Shape::Leaf(nonterminal) => Symbol(nonterminal.0.into()),
            Shape::Node(head, slots) => {
                let slots: Vec<_> = slots.iter().map(|shape| self.symbol(shape, hidden)).collect();
                *hidden.entry((head, slots.clone())).or_insert_with(|| {
                    let to = Symbol(self.symbols as u32);
                    self.symbols += 1;
                    self.base.push(BaseRule::hidden(to, head, slots));
                    to
                })
            }
        }
    }
}

fn predicate_tests(predicates: &[PredicateId]) -> Vec<Test> {
    predicates.iter().map(|p| Test::Predicate(Predicate::new(p.0))).collect()
}

impl BaseRule {
    fn hidden(to: Symbol, head: &Option<Head>, slots: Vec<Symbol>) -> Self {
        let pair = Head { operators: Vec::new(), values: Ranges::all(), predicates: Vec::new() };
        let Head { operators, values, predicates } = head.clone().unwrap_or(pair);
        let tests = predicate_tests(&predicates);
        Self { to, operators, values, tests, slots, cost: 0, production: NO_PRODUCTION }
    }
}
