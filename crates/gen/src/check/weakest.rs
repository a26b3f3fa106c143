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

/// The tables of one CPU, with only the rules that the proof counts, and whether those are all that
/// have a predicate which goes either way. `None` if they are too large.
pub fn selector(grammar: &Grammar, on: Features) -> Option<(Selector, bool)> {
    let negated = negated(grammar.model());
    let build = |goes_either_way: &dyn Fn(&Rule) -> bool| {
        let counts = |rule: &&Rule| {
            on.contains(Features::from_bits(rule.needs))
                && !rule.is_guarded()
                && !rule.repeats_operand()
                && goes_either_way(rule)
        };
        let rules = grammar.model().rules.iter().filter(counts);
        let rules = rules.map(|rule| Rule { needs: 0, ..rule.clone() }).collect();
        let options = Options::new().engine(Engine::Tables).max_states(BUDGET_STATES);
        Selector::build(&grammar.only_covering(rules), &options).ok()
    };
    let exact = build(&|rule| asked(rule).all(|(held, _)| held.iter().all(|p| negated[p.index()])));
    // Too many predicates go either way, so none of their rules is counted.
    let without =
        || build(&|rule| asked(rule).all(|(held, lacked)| held.len() + lacked.len() == 0));
    let exact = exact.filter(Selector::has_every_state);
    exact.map(|exact| (exact, true)).or_else(|| Some((without()?, false)))
}

/// For each node that a rule matches: the predicates that must hold of it, and those that must not.
fn asked(rule: &Rule) -> impl Iterator<Item = (&[PredicateId], &[PredicateId])> {
    let in_pattern = rule.from.parts().into_iter().filter_map(|part| match part {
        Pattern::Node { head, .. } => Some((&head.predicates[..], &head.lacks[..])),
        Pattern::Leaf { .. } => None,
    });
    in_pattern.chain([(&rule.predicates[..], &rule.lacks[..])])
}
