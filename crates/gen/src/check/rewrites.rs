//! Finds the rewrites that can never fire.
//!
//! The symbols here are operators with their constants cut into the intervals that patterns tell
//! apart, so the adaptive automaton sees ranges too. A pattern that it never announces is taken by
//! earlier ones. Invariant: an earlier rewrite takes a tree only if it is sure to fire there.

use super::search::{interval, plainest};
use crate::rewrite::{automaton, subpattern};
use bursar_grammar::Diagnostic;
use bursar_grammar::model::{Head, Id, Model, OperatorId, Ranges, Rewrite};
use bursar_match::raw::PatternForest;
use bursar_match::{Budget, Symbol};
use bursar_runtime::rewrites::Check;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ops::Range;

/// Symbols in all patterns, over all the sets of features that rewrites ask for.
const SYMBOLS: usize = 5_000_000;
/// A warning points to no more earlier rewrites than this.
const TAKERS: usize = 3;

enum Why {
    Refuted,
    Contradictory,
    /// These earlier rewrites take all its trees.
    Shadowed(Vec<usize>),
}

/// A warning for each written rewrite of which no instance can fire.
pub fn warnings(model: &Model) -> Vec<Diagnostic> {
    let Some(mut shadowed) = shadowed(model) else {
        let message = "looking for rewrites that never fire passes the limit on work";
        return vec![Diagnostic::warning(None, message)];
    };
    let (mut written, mut firsts) = (BTreeMap::<_, Vec<_>>::new(), FxHashMap::default());
    for (number, rewrite) in model.rewrites.iter().enumerate() {
        let (entry, first) =
            (&rewrite.entry, *firsts.entry(guard(model, rewrite)).or_insert(number));
        let why = match shadowed.remove(&number) {
            _ if rewrite.is_refuted => Some(Why::Refuted),
            _ if entry.unless.iter().any(|set| set & !entry.needs == 0) => Some(Why::Contradictory),
            Some(takers) => Some(Why::Shadowed(takers)),
            None => (first != number).then(|| Why::Shadowed(vec![first])),
        };
        written.entry(rewrite.span).or_default().push(why);
    }
    let warning = |(span, instances): (_, Vec<Option<Why>>)| {
        let warning = Diagnostic::warning(span, "this rewrite can never fire");
        Some(match instances.into_iter().collect::<Option<Vec<_>>>()?.first()? {
            Why::Refuted => warning.note("its condition never holds"),
            Why::Contradictory => warning.note("it needs the features that turn it off"),
            Why::Shadowed(takers) => {
                let spans: IndexSet<_> = takers.iter().map(|&at| model.rewrites[at].span).collect();
                let label = if spans.len() == 1 {
                    "this one takes all its trees"
                } else {
                    "this one takes some of its trees"
                };
                spans
                    .into_iter()
                    .take(TAKERS)
                    .fold(warning, |warning, span| warning.also(span, label))
            }
        })
    };
    written.into_iter().filter_map(warning).collect()
}

/// Rewrites with the same text here fire on the same trees.
fn guard(model: &Model, rewrite: &Rewrite) -> String {
    let entry = &rewrite.entry;
    let condition = entry.checks.iter().rev().find_map(|check| match *check {
        Check::When(last) => Some(&entry.expressions[..=last.into()]),
        _ => None,
    });
    let after = (!model.effects.is_empty()).then_some(&entry.after);
    let features = (entry.needs, &entry.unless);
    format!("{:?}", (&rewrite.sites, &entry.checks, condition, rewrite.is_refuted, features, after))
}

/// The numbers of the intervals between `bounds` that make up a set, whose own ends are among them.
fn cells(bounds: &[i64], set: &Ranges) -> impl Iterator<Item = Range<usize>> {
    let number = |value| bounds.partition_point(|&bound| bound <= value);
    set.intervals().iter().map(move |&(low, high)| number(low)..number(high) + 1)
}

/// By rewrite that is never announced: the earlier ones that take its trees.
fn shadowed(model: &Model) -> Option<FxHashMap<usize, Vec<usize>>> {
    let mut bounds = vec![IndexSet::new(); model.operators.len()];
    let mut left = SYMBOLS;
    let sites = model.rewrites.iter().flat_map(|rewrite| &rewrite.sites);
    for head in sites.filter_map(|site| site.head.as_ref()) {
        left = left.checked_sub(head.operators.len() * head.values.intervals().len())?;
        for &(low, high) in head.values.intervals() {
            let cuts = (low > i64::MIN).then_some(low).into_iter().chain(high.checked_add(1));
            head.operators.iter().for_each(|id| bounds[id.index()].extend(cuts.clone()));
        }
    }
    let bounds: Vec<Vec<_>> =
        bounds.into_iter().map(|all| all.sorted_by(Ord::cmp).collect()).collect();
    let is_sure = |rewrite: &Rewrite| {
        rewrite.is_certain(model)
            && rewrite.entry.checks.iter().all(|c| matches!(c, Check::Within(..)))
    };
    let sure: Vec<_> = model.rewrites.iter().map(is_sure).collect();
    let cpus: IndexSet<_> =
        model.rewrites.iter().map(|r| (r.entry.needs, &r.entry.unless)).collect();
    let (mut numbers, mut found) = (IndexSet::new(), FxHashMap::default());
    let budget = Budget::new().max_work(Budget::new().steps() / cpus.len().max(1));
    for (needs, unless) in cpus {
        let (mut forest, mut owners) = (PatternForest::new(), Vec::new());
        let mut asked = Vec::new();
        for (number, rewrite) in model.rewrites.iter().enumerate() {
            let entry = &rewrite.entry;
            let is_asked = (entry.needs, &entry.unless) == (needs, unless);
            let is_on =
                entry.needs & !needs == 0 && entry.unless.iter().all(|set| unless.contains(set));
            left = left.checked_sub(1)?;
            if !(is_asked || is_on && sure[number]) {
                continue;
            }
            asked.extend(is_asked.then_some(number));
            for swapped in rewrite.orders(model) {
                let heads = rewrite.sites.iter().filter_map(|site| site.head.as_ref());
                for head in heads {
                    let cells = |id: &OperatorId| cells(&bounds[id.index()], &head.values);
                    let runs = head.operators.iter().flat_map(cells);
                    left = left.checked_sub(runs.map(|run| run.len()).sum())?;
                }
                let symbols = &mut |head: &Head| {
                    let cells = head.operators.iter().flat_map(|&id| {
                        let bounds = &bounds[id.index()];
                        let values = cells(bounds, &head.values)
                            .flatten()
                            .filter_map(move |at| plainest(model, id, &interval(bounds, at)));
                        values.map(move |value| (id, value))
                    });
                    cells.map(|cell| Symbol::at(numbers.insert_full(cell).0)).collect()
                };
                let root = subpattern(&mut forest, rewrite, 0, &swapped, symbols);
                if sure[number] {
                    forest.pattern(root)
                } else {
                    forest.guarded_pattern(root)
                };
                owners.push(number);
            }
        }
        let mut idle = FxHashMap::<usize, (usize, Vec<usize>)>::default();
        for (pattern, by) in automaton(&forest, &budget).ok()?.shadowed(&forest, &budget).ok()? {
            let owner = owners[pattern.index()];
            let (forms, takers) = idle.entry(owner).or_default();
            *forms += 1;
            takers.extend(by.iter().map(|by| owners[by.index()]).filter(|&by| by != owner));
        }
        for number in asked {
            let all = model.rewrites[number].orders(model).len();
            found
                .extend(idle.remove(&number).filter(|one| one.0 == all).map(|one| (number, one.1)));
        }
    }
    Some(found)
}
