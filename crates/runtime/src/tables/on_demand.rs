//! What labels the nodes that no terminal describes.
//!
//! A terminal stands for one set of rules at fixed costs. Two kinds of node have none: one whose
//! computed cost is not 0, and one at which a rare mixture of very many tests holds. Such a node is
//! labelled *on demand*: the `lazy` engine works its state out from the answers, and remembers it
//! under them, as in Ertl, Casey and Gregg, *Fast and Flexible Instruction Selection with On-Demand
//! Tree-Parsing Automata*.
//!
//! Like [`layout`](crate::layout), it is public only for the generator and its output.

use super::engines::Method;
use super::parts::Table;
use super::rewrites::Interval;
use super::test::Test;
use crate::ids::{Operator, Predicate, Rule};

/// It is empty for a grammar in which every node has a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OnDemand {
    /// By operator, for those whose nodes may lack a terminal.
    pub operators: Table<Option<Asking>>,
    /// By base rule of the `lazy` engine.
    pub base: Table<BaseNeeds>,
    /// The conditional chain rules, in rising order of production.
    pub chains: Table<ChainNeeds>,
    /// By predicate: whether it is a computed cost.
    pub is_cost: Table<bool>,
    /// By rule: the computed cost that is added to its own.
    pub costs: Table<Option<Predicate>>,
    /// The `lazy` engine, unless that is the layout's own.
    pub lazy: Option<Method>,
}

/// An operator that has a computed cost or very many tests.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Asking {
    /// The base rules that name it.
    pub rules: Table<u32>,
    /// `None` if each mixture of answers has a terminal. Otherwise each interval has one for no test
    /// holding, and then one for each of the first tests, which have an entry here: the number of a
    /// *decision list*. A test's rules beat those of all later tests in its list, so its terminal
    /// also serves where those hold too. A [`Test::Redex`] comes first, and always has a terminal.
    pub lists: Option<Table<u32>>,
}

/// What a base rule asks of a node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BaseNeeds {
    /// The constants that it takes.
    pub values: Table<Interval>,
    /// Of its tests.
    pub answers: Table<Answer>,
}

/// What a chain rule asks of a node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ChainNeeds {
    /// The chain rule.
    pub production: u16,
    /// Of its tests.
    pub answers: Table<Answer>,
}

/// The answer that a rule needs to one test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Answer {
    /// The test.
    pub test: Test,
    /// The answer.
    pub holds: bool,
}

impl OnDemand {
    /// For a grammar in which every node has a terminal.
    pub const NONE: Self = Self {
        operators: Table::Borrowed(&[]),
        base: Table::Borrowed(&[]),
        chains: Table::Borrowed(&[]),
        is_cost: Table::Borrowed(&[]),
        costs: Table::Borrowed(&[]),
        lazy: None,
    };

    /// Whether some node may lack a terminal.
    #[inline(always)]
    pub fn is_needed(&self) -> bool {
        !self.operators.is_empty()
    }

    /// `None` if all the nodes of an operator have terminals.
    #[inline(always)]
    pub fn asking(&self, operator: Operator) -> Option<&Asking> {
        self.operators.get(operator.index())?.as_ref()
    }

    /// An operator's [`Asking::lists`].
    pub fn lists(&self, operator: Operator) -> Option<&[u32]> {
        self.asking(operator)?.lists.as_deref()
    }

    /// Whether some mixture of an operator's answers has no terminal.
    pub fn has_lists(&self) -> bool {
        self.operators.iter().flatten().any(|asking| asking.lists.is_some())
    }

    /// Whether a predicate is a computed cost.
    #[inline(always)]
    pub fn is_cost(&self, predicate: Predicate) -> bool {
        self.is_cost.get(predicate.index()) == Some(&true)
    }

    /// A rule's computed cost.
    #[inline(always)]
    pub fn cost_of(&self, rule: Rule) -> Option<Predicate> {
        *self.costs.get(rule.index())?
    }
}
