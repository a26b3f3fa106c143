//! The difference between the rules of two versions of a grammar.
//!
//! Invariant: rules that are paired keep their order, because order breaks ties. A rule that moves
//! past others is therefore removed in one place and added in another.

use bursar_grammar::model::{Head, Id, Model, Pattern, Rule, RuleId};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::fmt;
use std::hash::{Hash, Hasher};

/// One instance of a rule that was added, removed or given another cost. It displays as
/// `toy.ron:12: repriced reg <- add(reg, reg), from 1 to 2`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    source: String,
    text: String,
    costs: [Option<u32>; 2],
}

impl Edit {
    /// Where the rule is written or, if it was removed, where it was: `toy.ron:12`.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// Its nonterminal and pattern: `reg <- add(reg, reg)`.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Its cost before; `None` if it was added.
    pub fn old_cost(&self) -> Option<u32> {
        self.costs[0]
    }

    /// Its cost now; `None` if it was removed.
    pub fn new_cost(&self) -> Option<u32> {
        self.costs[1]
    }
}

impl fmt::Display for Edit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { source, text, costs } = self;
        match costs {
            [Some(old), Some(new)] => write!(f, "{source}: repriced {text}, from {old} to {new}"),
            [None, _] => write!(f, "{source}: added {text}"),
            [_, None] => write!(f, "{source}: removed {text}"),
        }
    }
}

pub struct Difference<'m> {
    old: &'m Model,
    new: &'m Model,
    /// Whether ids in patterns mean the same in both.
    pub same_declarations: bool,
    /// By new rule: the old one that differs at most in cost.
    pub pairs: Vec<Option<usize>>,
}

impl<'m> Difference<'m> {
    pub fn new(old: &'m Model, new: &'m Model) -> Self {
        let same_declarations = same_declarations(old, new);
        let pairs = if same_declarations {
            let keys = |model: &'m Model| model.rules.iter().map(|rule| (Key(rule), rule.cost));
            align(&Vec::from_iter(keys(old)), &Vec::from_iter(keys(new)))
        } else {
            let keys =
                |model: &'m Model| model.rules().map(|(id, r)| (model.show_rule(id), r.cost));
            align(&Vec::from_iter(keys(old)), &Vec::from_iter(keys(new)))
        };
        Self { old, new, same_declarations, pairs }
    }

    /// Each rule that differs, as its positions before and after: removals, then the rest in order.
    fn changed(&self) -> impl Iterator<Item = (Option<usize>, Option<usize>)> {
        let mut kept = vec![false; self.old.rules.len()];
        self.pairs.iter().flatten().for_each(|&old| kept[old] = true);
        let removed = (0..kept.len()).filter(move |&old| !kept[old]).map(|old| (Some(old), None));
        let others = (0..self.pairs.len()).filter(|&new| !self.is_unchanged(new));
        removed.chain(others.map(|new| (self.pairs[new], Some(new))))
    }

    pub fn is_unchanged(&self, new: usize) -> bool {
        self.pairs[new].is_some_and(|old| self.old.rules[old].cost == self.new.rules[new].cost)
    }

    /// A changed rule's latest version.
    fn latest(&self, (old, new): (Option<usize>, Option<usize>)) -> Option<(&'m Model, RuleId)> {
        let (model, at) = new.map(|at| (self.new, at)).or(old.map(|at| (self.old, at)))?;
        Some((model, RuleId::at(at)))
    }

    pub fn edits(&self) -> Vec<Edit> {
        let edits = self.changed().filter_map(|(old, new)| {
            let (model, id) = self.latest((old, new))?;
            let costs =
                [old.map(|at| self.old.rules[at].cost), new.map(|at| self.new.rules[at].cost)];
            let source = model.sources.cite(model.rule(id).span);
            Some(Edit { source, text: model.show_rule(id), costs })
        });
        edits.collect()
    }
}

/// A rule, compared by all that the tables and its text take from it, but for its cost.
struct Key<'m>(&'m Rule);

impl PartialEq for Key<'_> {
    fn eq(&self, Self(other): &Self) -> bool {
        let Self(rule) = self;
        (rule.to, rule.needs, rule.computed) == (other.to, other.needs, other.computed)
            && rule.predicates.iter().eq(&other.predicates)
            && rule.lacks.iter().eq(&other.lacks)
            && rule.nodes.iter().eq(&other.nodes)
            && rule.when == other.when
            && same_pattern(&rule.from, &other.from)
    }
}

impl Eq for Key<'_> {}

impl Hash for Key<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Self(rule) = self;
        (rule.to, &rule.from, rule.needs, &rule.predicates, &rule.lacks).hash(state);
        rule.when.as_ref().map(|when| &when.text).hash(state);
    }
}

/// As `==`, which would call `memcmp` for each list, though most have one item or none.
fn same_pattern(a: &Pattern, b: &Pattern) -> bool {
    let same_name = |a: &Option<String>, b: &Option<String>| match (a, b) {
        (Some(a), Some(b)) => a.bytes().eq(b.bytes()),
        _ => a.is_none() && b.is_none(),
    };
    match (a, b) {
        (Pattern::Leaf { name, nonterminal }, Pattern::Leaf { name: other, nonterminal: its }) => {
            nonterminal == its && same_name(name, other)
        }
        (
            Pattern::Node { name, head, operands },
            Pattern::Node { name: other, head: its, operands: parts },
        ) => {
            let Head { operators, values, predicates, lacks } = head;
            same_name(name, other)
                && operators.iter().eq(&its.operators)
                && *values == its.values
                && predicates.iter().eq(&its.predicates)
                && lacks.iter().eq(&its.lacks)
                && operands.len() == parts.len()
                && operands.iter().zip(parts).all(|(a, b)| same_pattern(a, b))
        }
        _ => false,
    }
}

fn same_declarations(old: &Model, new: &Model) -> bool {
    let operator = |model: &Model, id| {
        let operator: &bursar_grammar::model::Operator = &model.operators[id];
        (operator.operands.len(), operator.commutative)
    };
    old.operators.names().eq(new.operators.names())
        && old.nonterminals.names().eq(new.nonterminals.names())
        && old.predicates.names().eq(new.predicates.names())
        && old.features.names().eq(new.features.names())
        && old.operators.ids().all(|id| operator(old, id) == operator(new, id))
        && old.nonterminals.ids().all(|id| old.nonterminals[id].flags == new.nonterminals[id].flags)
}

/// Pairs equal keys in order. The ends, where costs are equal too, are found without hashing.
fn align<K: Hash + Eq>(old: &[(K, u32)], new: &[(K, u32)]) -> Vec<Option<usize>> {
    let head = old.iter().zip(new).take_while(|(a, b)| a == b).count();
    let ends = old[head..].iter().rev().zip(new[head..].iter().rev());
    let tail = ends.take_while(|(a, b)| a == b).count();
    let mut places = FxHashMap::<&K, VecDeque<usize>>::default();
    (head..old.len() - tail).for_each(|at| places.entry(&old[at].0).or_default().push_back(at));
    let middle = new[head..new.len() - tail].iter();
    let middle: Vec<_> = middle.map(|(key, _)| places.get_mut(key)?.pop_front()).collect();
    let ends = |range: std::ops::Range<usize>| range.map(Some);
    ends(0..head).chain(longest_rising(&middle)).chain(ends(old.len() - tail..old.len())).collect()
}

/// Keeps a longest rising subsequence in place, and blanks the rest.
fn longest_rising(values: &[Option<usize>]) -> Vec<Option<usize>> {
    // By length less one: where the subsequence with the least last value ends.
    let (mut ends, mut previous) = (Vec::<usize>::new(), vec![None; values.len()]);
    for (at, value) in values.iter().enumerate().filter(|(_, value)| value.is_some()) {
        let length = ends.partition_point(|&end| values[end] < *value);
        previous[at] = length.checked_sub(1).map(|shorter| ends[shorter]);
        match ends.get_mut(length) {
            Some(end) => *end = at,
            None => ends.push(at),
        }
    }
    let mut kept = vec![None; values.len()];
    let chosen = std::iter::successors(ends.last().copied(), |&at| previous[at]);
    chosen.for_each(|at| kept[at] = values[at]);
    kept
}
