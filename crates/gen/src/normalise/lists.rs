//! Terminals for an operator with too many tests to have one for each mixture of answers.
//!
//! Rules of one shape form a *decision list*: only the cheapest that holds matters. So there is a
//! terminal for no test holding, and one for each test holding alone or as the first of its list.
//! Any other node is labelled on demand.

use super::form::{Answer, BaseRule, ChainRule, Slots, Symbol};
use bursar_grammar::model::Ranges;
use bursar_runtime::layout::Test;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::BTreeMap;

/// Rules of one shape match the same trees, but for their tests, and derive the same symbol.
#[derive(PartialEq, Eq, Hash)]
enum Shape<'n> {
    Base(Symbol, Slots, &'n Ranges),
    Chain(Symbol, Symbol),
}

/// By the number of a shape: the cost and the position of the best rule that a test lets match.
type Uses = BTreeMap<usize, (u64, usize)>;

/// Puts tests in the order of their lists, and gives each one's list. The rules are in the order
/// that breaks ties.
pub fn arrange<'n>(
    tests: &mut Vec<Test>,
    rules: impl Iterator<Item = &'n BaseRule<'n>>,
    chains: &[&'n ChainRule],
) -> Vec<u32> {
    let base = rules.map(|r| (Shape::Base(r.to, r.slots, &r.values), r.cost, &r.tests));
    let chains = chains.iter().map(|r| (Shape::Chain(r.to, r.from), r.cost, &r.tests));
    let mut shapes = IndexSet::<_, FxBuildHasher>::default();
    // `None` for a test that some rule negates, or has beside another.
    let mut uses = FxHashMap::<Test, Option<Uses>>::default();
    for (position, (shape, cost, answers)) in base.chain(chains).enumerate() {
        let &[Answer { test, holds: true }] = &answers[..] else {
            uses.extend(answers.iter().map(|answer| (answer.test, None)));
            continue;
        };
        if let Some(uses) = uses.entry(test).or_insert_with(|| Some(Uses::new())) {
            let best = uses.entry(shapes.insert_full(shape).0).or_insert((cost, position));
            *best = (cost, position).min(*best);
        }
    }
    // By their shapes: the tests, each with its rules' ranks. The others are each a list.
    let (mut alike, mut lists) = (IndexMap::<Vec<_>, Vec<_>, FxBuildHasher>::default(), Vec::new());
    let mut alone = Vec::new();
    for test in tests.drain(..) {
        match uses.remove(&test).flatten() {
            Some(uses) => {
                let (shapes, ranks): (Vec<_>, Vec<_>) = uses.into_iter().unzip();
                alike.entry(shapes).or_default().push((ranks, test));
            }
            None => alone.push(test),
        }
    }
    alone.sort_by_key(|test| !matches!(test, Test::Redex(_)));
    lists.extend(0..alone.len() as u32);
    tests.extend(alone);
    for mut members in alike.into_values() {
        members.sort_unstable();
        for list in members.chunk_by(|(a, _), (b, _)| a.iter().zip(b).all(|(a, b)| a < b)) {
            lists.extend(std::iter::repeat_n(tests.len() as u32, list.len()));
            tests.extend(list.iter().map(|&(_, test)| test));
        }
    }
    lists
}
