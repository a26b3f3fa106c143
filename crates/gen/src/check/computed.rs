//! What computed costs leave of the finding that a rule never wins.
//!
//! The search knows such a cost only as 0 or as no match, and it may be anything. So where a
//! nonterminal's cost depends on one, a rule loses for sure only to a rule with the same pattern.

use bursar_grammar::model::{Id, Model, Pattern, Rule};
use rustc_hash::FxHashMap;

/// Marks as winning, in a list by rule, those that some computed costs might make win.
pub fn spare(model: &Model, wins: &mut [bool]) {
    let computed = model.rules.iter().filter(|rule| rule.computed.is_some());
    let mut pending: Vec<_> = computed.map(|rule| rule.to).collect();
    if pending.is_empty() {
        return;
    }
    let mut users = vec![Vec::new(); model.nonterminals.len()];
    for rule in &model.rules {
        rule.from.leaves().iter().for_each(|(_, leaf)| users[leaf.index()].push(rule.to));
    }
    let mut varies = vec![false; users.len()];
    while let Some(nonterminal) = pending.pop() {
        varies[nonterminal.index()] = true;
        pending.append(&mut users[nonterminal.index()]);
    }
    let mut best = FxHashMap::default();
    for (at, rule) in model.rules.iter().enumerate() {
        let best = best.entry(key(rule)).or_insert((rule.cost, at));
        *best = (rule.cost, at).min(*best);
    }
    for (at, rule) in model.rules.iter().enumerate() {
        wins[at] |= varies[rule.to.index()] && best[&key(rule)].1 == at;
    }
}

/// Rules with one key match the same trees, and their costs differ by a constant.
fn key(rule: &Rule) -> (&Pattern, impl Eq + std::hash::Hash) {
    let when = rule.when.as_ref().map(|when| &when.text);
    (&rule.from, (rule.to, rule.computed, rule.needs, &rule.predicates, &rule.lacks, when))
}
