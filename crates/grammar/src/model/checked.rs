//! The whole of a checked grammar.

use super::declarations::{Action, Nonterminal, Operator, OperatorSet, Temporary, Type};
use super::ids::{
    ActionId, ClassId, EffectId, FeatureId, Id, InstructionId, Named, NonterminalId, OperatorId,
    PredicateId, RuleId, TypeId,
};
use super::instruction::Instruction;
use super::pattern::Pattern;
use super::rewrite::Rewrite;
use super::rule::Rule;
use crate::diagnostic::Diagnostic;
use crate::source::Sources;
use bursar_runtime::graphs::Graphs;
use indexmap::IndexMap;

/// The whole grammar.
#[derive(Clone, Debug, Default)]
pub struct Model {
    /// The files that spans point into.
    pub sources: Sources,
    /// The IR's types.
    pub types: Named<TypeId, Type>,
    /// The IR's operators, one for each combination of types.
    pub operators: Named<OperatorId, Operator>,
    /// The sets that the declarations of operators name.
    pub sets: Vec<OperatorSet>,
    /// The nonterminals.
    pub nonterminals: Named<NonterminalId, Nonterminal>,
    /// Conditions that the client decides.
    pub predicates: Named<PredicateId, ()>,
    /// The predicates whose answer is a cost. They rise.
    pub costs: Vec<PredicateId>,
    /// CPU features.
    pub features: Named<FeatureId, ()>,
    /// Register classes, each with its registers' names in the order of their numbers.
    pub classes: Named<ClassId, Vec<String>>,
    /// Machine instructions.
    pub instructions: Named<InstructionId, Instruction>,
    /// The client's actions. A grammar with instructions has none.
    pub actions: Named<ActionId, Action>,
    /// The rules, in the order that breaks ties. There is at least one.
    pub rules: Vec<Rule>,
    /// The kinds of effect that operators can have.
    pub effects: Named<EffectId, ()>,
    /// The rewrites, in the order of their priority.
    pub rewrites: Vec<Rewrite>,
    /// The operators of temporaries, by the type of their value.
    pub temporaries: IndexMap<Option<TypeId>, Temporary>,
    /// The leaves that stand for a value in a register. Without any, graphs are not cut.
    pub values: Vec<OperatorId>,
    /// What cutting a graph into trees needs.
    pub graphs: Graphs,
    /// What the reader found doubtful.
    pub warnings: Vec<Diagnostic>,
    /// The goal of a tree whose type has none.
    pub start: NonterminalId,
}

impl Model {
    /// A rule.
    pub fn rule(&self, id: RuleId) -> &Rule {
        &self.rules[id.index()]
    }

    /// Every rule with its id.
    pub fn rules(&self) -> impl Iterator<Item = (RuleId, &Rule)> {
        self.rules.iter().enumerate().map(|(index, rule)| (RuleId::at(index), rule))
    }

    /// Whether a predicate is a computed cost.
    pub fn is_cost(&self, predicate: PredicateId) -> bool {
        self.costs.binary_search(&predicate).is_ok()
    }

    /// Whether a pattern also matches with the first two operands of its root swapped.
    pub fn is_commutative(&self, pattern: &Pattern) -> bool {
        matches!(pattern, Pattern::Node { head, .. } if self.operators[head.operators[0]].commutative)
    }

    /// What a tree with this root is reduced to.
    pub fn goal(&self, root: OperatorId) -> NonterminalId {
        self.operators[root].result.and_then(|ty| self.types[ty].goal).unwrap_or(self.start)
    }
}
