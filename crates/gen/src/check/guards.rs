//! What the proof makes of guards: a rule's `when`, and its repeated constants.
//!
//! The search takes every guard to be false, so a grammar that it finds complete is complete. Two
//! steps win back what that loses. A `when` on one constant with few values becomes a set of
//! constants, which the search decides exactly. And since a guard may cover a tree that the search
//! calls a hole, such a tree counts only once constants are found with which it really is one.

use crate::terms::{Term, TermId, Terms};
use bursar_grammar::model::{Model, OperatorId, Pattern, Ranges, Rule};
use bursar_grammar::{Grammar, limits};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// The most values of one constant at which a condition is worked out.
const VALUES: i128 = 1 << 16;
/// Operations in working out all conditions.
const OPERATIONS: usize = 20_000_000;
/// Choices of constants for one tree, and nodes in all those choices.
const CHOICES: usize = 200;
const NODES: usize = 20_000;

/// A grammar that covers the same trees with fewer guards, if there is one.
pub fn as_ranges(grammar: &Grammar) -> Option<Grammar> {
    let (model, mut operations, mut changed) = (grammar.model(), OPERATIONS, false);
    let rules = model.rules.iter().map(|rule| {
        let exact = without_when(model, rule, &mut operations);
        changed |= exact.is_some();
        exact.unwrap_or_else(|| rule.clone())
    });
    let rules = rules.collect();
    changed.then(|| grammar.with_rules(rules))
}

fn without_when(model: &Model, rule: &Rule, operations: &mut usize) -> Option<Rule> {
    let when = rule.when.as_ref()?;
    let [name] = &when.names[..] else { return None };
    let mut from = rule.from.clone();
    let Pattern::Node { head, .. } = named(&mut from, name)? else { return None };
    let declared = head.operators.iter().flat_map(|&id| &model.operators[id].values);
    let declared = Ranges::new(declared.flat_map(Ranges::intervals).copied().collect());
    let possible = head.values.intersect(&declared);
    let sizes =
        possible.intervals().iter().map(|&(low, high)| i128::from(high) - i128::from(low) + 1);
    let count = Some(sizes.sum::<i128>()).filter(|&count| count <= VALUES)? as usize;
    *operations = operations.checked_sub(count * when.expressions.len())?;
    let values = possible.intervals().iter().flat_map(|&(low, high)| low..=high);
    let holding = values.filter(|&value| when.holds(|_| value));
    head.values = Ranges::new(holding.map(|value| (value, value)).collect());
    let is_simple = head.values.intervals().len() <= limits::INTERVALS;
    is_simple.then(|| Rule { from, when: None, ..rule.clone() })
}

/// The first part with a name. It recurses on the pattern's nesting, which the reader limits.
fn named<'p>(pattern: &'p mut Pattern, name: &str) -> Option<&'p mut Pattern> {
    if pattern.name() == Some(name) {
        return Some(pattern);
    }
    let Pattern::Node { operands, .. } = pattern else { return None };
    operands.iter_mut().find_map(|operand| named(operand, name))
}

/// A tree, and then the same tree with other constants. It always gives the same ones.
pub fn variations<'a>(model: &'a Model, tree: &'a Terms) -> impl Iterator<Item = Terms> + 'a {
    (0..(NODES / tree.ids().len()).clamp(1, CHOICES)).map(move |choice| {
        let mut varied = Terms::default();
        for id in tree.ids() {
            let term = tree.get(id);
            let other = (choice > 0).then(|| constant(model, term.operator, choice, id)).flatten();
            varied.push(Term { value: other.unwrap_or(term.value), ..term });
        }
        varied
    })
}

/// A small constant at first; later also one at an end of the operator's range, or any.
fn constant(model: &Model, operator: OperatorId, choice: usize, id: TermId) -> Option<i64> {
    let intervals = model.operators[operator].values.as_ref()?.intervals();
    let random = |purpose: u8| FxBuildHasher.hash_one((choice, id.0, purpose));
    let (low, high) = intervals[random(0) as usize % intervals.len()];
    let reach = choice as u64;
    let value = match random(1) % if choice < CHOICES / 2 { 2 } else { 6 } {
        0 => return None,
        1 => (random(2) % (2 * reach + 1)).cast_signed() - reach.cast_signed(),
        2 => low,
        3 => high,
        4 => 1 << (random(2) % 64),
        _ => random(2).cast_signed() >> (random(3) % 64),
    };
    Some(value.clamp(low, high))
}
