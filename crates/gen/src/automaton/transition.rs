//! One transition, on the rules in normal form and under the budget.

use crate::automaton::projection::Costs;
use crate::budget::{Budget, Exceeded};
use crate::normalise::form::{BaseRule, ChainRule, NormalForm, Symbol};
use bursar_runtime::costs::{Closure, Rule};
use bursar_runtime::layout::NO_PRODUCTION;

/// A node's costs, and its production for each nonterminal. `allowed` has the conditional chain
/// rules that apply.
pub fn transition(
    normal: &NormalForm<'_>,
    closure: &mut Closure<Symbol>,
    (rules, allowed): (&[&BaseRule], &[u16]),
    operands: [&[(Symbol, u64)]; 2],
    budget: &mut Budget,
) -> Result<(Costs, Vec<u16>), Exceeded> {
    budget.spend(20 + 2 * rules.len() + normal.named())?;
    let rules = rules.iter().map(|&&BaseRule { to, production, cost, ref slots, .. }| {
        (Rule { to, production, cost }, slots.iter().copied())
    });
    let mut exceeded = None;
    let chains_from = |from: Symbol| {
        let chains = normal.chains.get(from.index()).map_or(&[][..], Vec::as_slice);
        if exceeded.is_none() && !chains.is_empty() {
            exceeded = budget.spend(chains.len()).err();
        }
        // Past the budget no chain rule applies, so that the closure soon ends.
        let chains = if exceeded.is_none() { chains } else { &[] };
        let applies = |chain: &&ChainRule| {
            chain.tests.is_empty() || allowed.binary_search(&chain.production).is_ok()
        };
        let rule =
            |&ChainRule { to, production, cost, .. }: &ChainRule| Rule { to, production, cost };
        chains.iter().filter(applies).map(rule)
    };
    let (mut costs, mut choices) = (Costs::new(), vec![NO_PRODUCTION; normal.named()]);
    closure.transition(rules, chains_from, operands, &mut costs, &mut choices);
    exceeded.map_or(Ok((costs, choices)), Err)
}
