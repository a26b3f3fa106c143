//! A checked rule.

use super::ids::{ActionId, NonterminalId, PredicateId};
use super::instruction::{Emit, Expr};
use super::pattern::Pattern;
use crate::objective::Objective;
use crate::source::Span;
use bursar_runtime::rewrites::{Expression, evaluate};
use std::collections::HashSet;

/// One instance of a rule.
#[derive(Clone, Debug)]
pub struct Rule {
    /// Where its pattern is written.
    pub span: Span,
    /// What it derives.
    pub to: NonterminalId,
    /// What it matches. A lone nonterminal makes it a chain rule.
    pub from: Pattern,
    /// Its own cost, without its operands': `speed` or `size`, as the objective is.
    pub cost: u32,
    /// The cost that it declares as `cost`.
    pub speed: u32,
    /// The cost that it declares as `size`, or else `speed`.
    pub size: u32,
    /// The computed cost that is added to `cost` at each node. It is also among the predicates of
    /// the rule's root.
    pub computed: Option<PredicateId>,
    /// The client's action that gives its result.
    pub action: Option<ActionId>,
    /// The names in its pattern that the action is given, in the order of its parameters.
    pub arguments: Vec<String>,
    /// The features that it or its instructions need, as bits. Zero for a chain rule.
    pub needs: u64,
    /// For a chain rule, the predicates that must hold of the node; they rise. Those of any other
    /// rule are in its pattern.
    pub predicates: Vec<PredicateId>,
    /// For a chain rule, the predicates that must not hold of the node; they rise.
    pub lacks: Vec<PredicateId>,
    /// Its `when`, if that depends on the constants of a match.
    pub when: Option<Box<Condition>>,
    /// The names of nodes, as in `n = add(..)`, each with its position in [`Pattern::parts`].
    pub nodes: Vec<(String, usize)>,
    /// The number that a burg grammar gave it.
    pub number: Option<u32>,
    /// Text for the client's own use, such as an lburg grammar's assembly template.
    pub template: Option<String>,
    /// The instructions, in order.
    pub emit: Vec<Emit>,
    /// Its result.
    pub yields: Option<Expr>,
}

/// A rule's condition on the constants that its pattern names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    /// As it is written, with templates expanded.
    pub text: String,
    /// By place: the constants that it reads. There is at least one.
    pub names: Vec<String>,
    /// Its steps. The last is the condition.
    pub expressions: Vec<Expression>,
}

impl Condition {
    /// Whether it has a value, and that is not 0.
    pub fn holds(&self, constant: impl Fn(&str) -> i64) -> bool {
        let (last, at) =
            (self.expressions.len() - 1, |at: u16| constant(&self.names[usize::from(at)]));
        evaluate(&self.expressions, last as u16, &at).is_ok_and(|value| value != 0)
    }
}

impl Rule {
    /// The cost that it declares for an objective.
    pub(crate) fn declared_cost(&mut self, objective: Objective) -> &mut u32 {
        match objective {
            Objective::Speed => &mut self.speed,
            Objective::Size => &mut self.size,
        }
    }

    /// Whether it names an operand twice, and so asks that two nodes be one.
    pub fn repeats_operand(&self) -> bool {
        let mut names = HashSet::new();
        self.from.leaves().into_iter().filter_map(|(name, _)| name).any(|name| !names.insert(name))
    }

    /// Whether it asks more of constants than ranges do: it has a `when`, or repeats one's name.
    pub fn is_guarded(&self) -> bool {
        let (mut names, parts) = (HashSet::new(), self.from.parts());
        let nodes = parts.into_iter().filter(|part| matches!(part, Pattern::Node { .. }));
        self.when.is_some() || nodes.filter_map(Pattern::name).any(|name| !names.insert(name))
    }
}
