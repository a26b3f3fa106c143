//! A rule's pattern.

use super::ids::{NonterminalId, OperatorId, PredicateId};
use super::ranges::Ranges;
use std::collections::HashSet;

/// A tree with nonterminals at some leaves.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    /// Any tree that a nonterminal derives. Leaves with one name match only one shared node, and
    /// each is paid for.
    Leaf {
        /// The name of its result.
        name: Option<String>,
        /// The nonterminal.
        nonterminal: NonterminalId,
    },
    /// One node and its operands.
    Node {
        /// The name of its constant. Nodes with one name match only equal constants.
        name: Option<String>,
        /// What the node must be.
        head: Head,
        /// As many as the operators take.
        operands: Vec<Pattern>,
    },
}

/// What a pattern asks of one node.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Head {
    /// It is one of these: at least one, rising, alike in arity and in being commutative.
    pub operators: Vec<OperatorId>,
    /// Its constant is one of these.
    pub values: Ranges,
    /// All of these hold. They rise.
    pub predicates: Vec<PredicateId>,
    /// None of these holds. They rise.
    pub lacks: Vec<PredicateId>,
}

impl Head {
    /// Any node with one of these operators.
    pub fn new(operators: Vec<OperatorId>) -> Self {
        Self { operators, values: Ranges::all(), predicates: Vec::new(), lacks: Vec::new() }
    }

    /// Whether it asks for nothing but the operator.
    pub fn is_plain(&self) -> bool {
        self.values.is_all() && self.predicates.is_empty() && self.lacks.is_empty()
    }
}

impl Pattern {
    /// Itself and every pattern inside it, parents first.
    pub fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Leaf { .. } => vec![self],
            Self::Node { operands, .. } => {
                [self].into_iter().chain(operands.iter().flat_map(Self::parts)).collect()
            }
        }
    }

    /// The name of its result or its constant.
    pub fn name(&self) -> Option<&str> {
        let (Self::Leaf { name, .. } | Self::Node { name, .. }) = self;
        name.as_deref()
    }

    /// What an action can be given, in the order written: its leaves and its nodes with names. A
    /// repeated name counts only where it first stands.
    pub fn inputs(&self) -> Vec<&Self> {
        let mut names = HashSet::new();
        let mut parts = self.parts();
        parts.retain(|part| match part.name() {
            Some(name) => names.insert(name),
            None => matches!(part, Self::Leaf { .. }),
        });
        parts
    }

    /// Its nonterminals from the left, with their names.
    pub fn leaves(&self) -> Vec<(Option<&str>, NonterminalId)> {
        match self {
            Self::Leaf { name, nonterminal } => vec![(name.as_deref(), *nonterminal)],
            Self::Node { operands, .. } => operands.iter().flat_map(Self::leaves).collect(),
        }
    }
}
