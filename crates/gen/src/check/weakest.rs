//! Tables to prove completeness on, for a grammar whose own states cannot all be built.
//!
//! Whether a tree has a cover does not depend on costs. Without them a state is only a set of
//! nonterminals, so the states are finite. Nor does the proof count a rule whose condition it takes
//! to fail, so such rules are left out, and their tests with them.

use super::search::{BUDGET_STATES, negated};
use crate::options::{Engine, Options};
use crate::selector::Selector;
use bursar_grammar::Grammar;
use bursar_grammar::model::{Id, Pattern, PredicateId, Rule};
use bursar_runtime::Features;

/// The tables of one CPU, with only the rules that the proof counts. `None` if they are too large.
pub fn selector(grammar: &Grammar, on: Features) -> Option<Selector> {
    let negated = negated(grammar.model());
    let counts = |rule: &&Rule| {
        on.contains(Features::from_bits(rule.needs))
            && !rule.is_guarded()
            && !rule.repeats_operand()
            && needed(rule).all(|predicate| negated[predicate.index()])
    };
    let rules = grammar.model().rules.iter().filter(counts);
    let rules = rules.map(|rule| Rule { needs: 0, ..rule.clone() }).collect();
    let options = Options::new().engine(Engine::Tables).max_states(BUDGET_STATES);
    Selector::build(&grammar.only_covering(rules), &options).ok()
}

/// The predicates that must hold of some node for a rule to match.
fn needed(rule: &Rule) -> impl Iterator<Item = &PredicateId> {
    let in_pattern = rule.from.parts().into_iter().flat_map(|part| match part {
        Pattern::Node { head, .. } => &head.predicates[..],
        Pattern::Leaf { .. } => &[],
    });
    in_pattern.chain(&rule.predicates)
}
