//! The tables of one grammar, and look-up by name.

mod bytes;
mod data;
mod decomposition;
pub mod engines;
mod expression;
pub mod graphs;
pub mod layout;
pub mod on_demand;
mod parts;
pub mod rewrites;
pub mod rule;
pub mod saved;
pub mod template;
mod test;
mod validate;

use crate::ids::{Features, Nonterminal, Operator, Predicate, Rule, Type};
use crate::tables::layout::{Layout, Name};
use crate::tables::rule::RuleInfo;

/// The tree-matching tables of one grammar.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tables(Layout);

impl Tables {
    #[doc(hidden)]
    pub const fn from_layout(layout: Layout) -> Self {
        Self(layout)
    }

    #[doc(hidden)]
    #[inline]
    pub fn layout(&self) -> &Layout {
        &self.0
    }

    /// Every operator, with its name.
    pub fn operators(&self) -> impl Iterator<Item = (Operator, &str)> {
        let names = self.0.operator_names.iter();
        names.zip(0..).map(|(name, i)| (Operator(i), &**name))
    }

    /// The operator with this full name.
    pub fn operator(&self, name: &str) -> Option<Operator> {
        position(&self.0.operator_names, name).map(Operator)
    }

    /// The nonterminal with this name.
    pub fn nonterminal(&self, name: &str) -> Option<Nonterminal> {
        position(&self.0.nonterminal_names, name).map(Nonterminal)
    }

    /// The predicate or computed cost with this name.
    pub fn predicate(&self, name: &str) -> Option<Predicate> {
        position(&self.0.predicate_names, name).map(Predicate)
    }

    /// Whether a predicate is a computed cost: one of the grammar's `costs`.
    pub fn is_computed_cost(&self, predicate: Predicate) -> bool {
        self.0.on_demand.is_cost(predicate)
    }

    /// The name of every feature.
    pub fn feature_names(&self) -> impl Iterator<Item = &str> {
        self.0.feature_names.iter().map(|name| &**name)
    }

    /// The set that holds just the feature with this name.
    pub fn feature(&self, name: &str) -> Option<Features> {
        position(&self.0.feature_names, name).map(|bit| Features::from_bits(1 << bit))
    }

    /// The type with this name, in a grammar that has `values`.
    pub fn ty(&self, name: &str) -> Option<Type> {
        self.0.graphs.types.iter().position(|ty| ty.name == name).map(|at| Type(at as u16))
    }

    /// Whether an operator may be in the trees of a CPU with these features, by the `only_with` of a
    /// grammar that has `values`.
    pub fn allows(&self, operator: Operator, features: Features) -> bool {
        let needs = self.0.graphs.operators.get(operator.index()).map_or(0, |one| one.only_with);
        features.contains(Features::from_bits(needs))
    }

    /// An operator's full name.
    pub fn operator_name(&self, operator: Operator) -> &str {
        &self.0.operator_names[operator.index()]
    }

    /// A nonterminal's name.
    pub fn nonterminal_name(&self, nonterminal: Nonterminal) -> &str {
        &self.0.nonterminal_names[nonterminal.index()]
    }

    /// A predicate's name.
    pub fn predicate_name(&self, predicate: Predicate) -> &str {
        &self.0.predicate_names[predicate.index()]
    }

    /// A rule's declaration.
    pub fn rule(&self, rule: Rule) -> RuleInfo<'_> {
        RuleInfo(&self.0.rules[rule.index()], &self.0, rule)
    }

    /// Every rule, with its declaration.
    pub fn rules(&self) -> impl Iterator<Item = (Rule, RuleInfo<'_>)> {
        self.0.rules.iter().zip(0..).map(|(entry, i)| (Rule(i), RuleInfo(entry, &self.0, Rule(i))))
    }

    /// How many operands an operator takes.
    pub fn arity(&self, operator: Operator) -> usize {
        self.0.operators[operator.index()].arity.into()
    }

    /// What a tree with this root is reduced to: the grammar's goal for the operator's result
    /// type, or else its start symbol.
    #[inline]
    pub fn goal(&self, root: Operator) -> Nonterminal {
        self.0.operators[root.index()].goal
    }

    /// The bytes that selection can read, with the table that a generated reducer adds. Names and
    /// the declarations of rules are not counted; nor is the cache of the `lazy` engine.
    pub fn bytes(&self) -> usize {
        bytes::layout(&self.0)
    }
}

fn position(names: &[Name], name: &str) -> Option<u16> {
    names.iter().position(|n| n == name).map(|i| i as u16)
}
