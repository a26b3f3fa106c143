//! Finds the well-typed trees that do not reach their goals.
//!
//! Only covered trees become operands, so each hole is blamed on its root and none merely contains
//! another. A smallest uncovered tree has that form, so the first hole is one.
//!
//! Rewriting leaves no redex, so a tree with one needs no cover. Those that are sure to be redexes
//! are found by further rules, in tables of their own, and are neither holes nor operands.

use super::search::{Conditions, Search, choices};
use super::{BUDGET_STATES, Hole, SHOWN};
use crate::budget::{Budget, Exceeded};
use crate::engine::{Engine, TableEngine};
use crate::terms::{Terms, Trees};
use crate::{Options, Selector};
use bursar_grammar::Diagnostic;
use bursar_grammar::model::{Head, Id, Model, OperatorId, Pattern, Redexes};
use bursar_runtime::Features;
use indexmap::IndexSet;
use std::collections::BTreeMap;
use std::path::Path;

/// A larger tree is only counted.
const PRINTED_NODES: u64 = 10_000;

/// A hole for each operator that has one, the smallest first. Without `features`, on any CPU.
/// `None` if the proof is too large.
pub fn after_rewriting(selector: &Selector, features: Option<Features>) -> Option<Vec<Hole>> {
    let (model, budget) = (selector.grammar().model(), || Budget::new(BUDGET_STATES));
    let holes = find(selector, &[], features, &mut budget()).ok()?;
    if holes.is_empty() || !model.rewrites.iter().any(|rewrite| rewrite.is_certain(model)) {
        return Some(holes);
    }
    let (grammar, redexes) = selector.grammar().with_redexes()?;
    let options = Options::new().engine(crate::Engine::Tables).max_states(BUDGET_STATES);
    find(&Selector::build(&grammar, &options).ok()?, &redexes, features, &mut budget()).ok()
}

fn find(
    selector: &Selector,
    redexes: &[Redexes],
    features: Option<Features>,
    budget: &mut Budget,
) -> Result<Vec<Hole>, Exceeded> {
    let (model, layout) = (selector.grammar().model(), selector.tables().layout());
    let mut holes = BTreeMap::<OperatorId, Hole>::new();
    let cpus = features.map_or_else(|| weakest_cpus(model, redexes, budget), |on| Ok(vec![on]))?;
    for features in cpus {
        let mut smallest = BTreeMap::new();
        let is_off = |set: &u64| set & !features.bits() != 0;
        let firing: Vec<_> =
            redexes.iter().filter(|(_, unless)| unless.iter().all(is_off)).collect();
        let search = Search::run(model, layout, Conditions::Fewest(features), budget, |visit| {
            let derives = |goal: usize| choices(layout, visit.state).nth(goal).flatten().is_some();
            if firing.iter().any(|(goal, _)| derives(goal.index())) {
                return false;
            }
            let covered = derives(layout.operators[visit.operator.index()].goal.index());
            if !covered {
                let least = smallest.entry(visit.operator).or_insert(visit.tree);
                *least = visit.tree.min(*least);
            }
            covered
        })?;
        for (operator, tree) in smallest {
            if holes.get(&operator).is_some_and(|known| known.nodes <= tree.size) {
                continue;
            }
            let mut text = None;
            if tree.size <= PRINTED_NODES {
                let mut terms = Terms::default();
                let root = search.plant(tree, &mut terms);
                let shown = terms.show(model, root);
                budget.spend(20 * shown.len())?;
                text = Some(shown);
            }
            let hole = Hole { operator, nodes: tree.size, tree: text, features };
            holes.insert(operator, hole);
        }
    }
    let mut holes: Vec<_> = holes.into_values().collect();
    holes.sort_by_key(|hole| hole.nodes);
    let mut by_cpu = BTreeMap::<_, Vec<_>>::new();
    holes.iter_mut().for_each(|hole| by_cpu.entry(hole.features.bits()).or_default().push(hole));
    by_cpu.values_mut().for_each(|holes| keep_apart(selector, holes));
    Ok(holes)
}

/// Features only add rules, so a tree is at its worst with just those that its operators need, and
/// any that turn rewrites off.
fn weakest_cpus(
    model: &Model,
    redexes: &[Redexes],
    budget: &mut Budget,
) -> Result<Vec<Features>, Exceeded> {
    let needs = model.operators.ids().map(|operator| model.operators[operator].only_with);
    let needs = needs.chain(redexes.iter().flat_map(|(_, unless)| unless.iter().copied()));
    let mut unions = IndexSet::from([0u64]);
    for bits in needs.collect::<IndexSet<_>>() {
        budget.spend(200 * unions.len())?;
        unions.extend(unions.iter().map(|other| other | bits).collect::<Vec<_>>());
    }
    unions.sort_by_key(|bits| bits.count_ones());
    Ok(unions.into_iter().map(Features::from_bits).collect())
}

/// Read back, equal subtrees are one node, which a rule that repeats a name may cover. Such a tree
/// is written with its leaves marked as distinct. The holes are of one CPU.
fn keep_apart(selector: &Selector, holes: &mut [&mut Hole]) {
    let model = selector.grammar().model();
    let lines = holes.iter().map(|hole| hole.tree.as_deref().unwrap_or_default());
    let text = lines.collect::<Vec<_>>().join("\n");
    let Ok(Trees { terms, roots }) = Trees::parse(model, Path::new(""), &text) else { return };
    let mut engine = TableEngine::new(selector.tables(), holes[0].features);
    engine.label(&terms);
    for (line, root) in roots {
        let hole = &mut holes[line - 1];
        if engine.cost(root, model.goal(hole.operator)).is_some() {
            hole.tree = Some(terms.show_unshared(model, root));
        }
    }
}

/// By operator: whether any pattern names it.
pub fn mentioned(model: &Model) -> Vec<bool> {
    let mut mentioned = vec![false; model.operators.len()];
    for part in model.rules.iter().flat_map(|rule| rule.from.parts()) {
        if let Pattern::Node { head, .. } = part {
            head.operators.iter().for_each(|operator| mentioned[operator.index()] = true);
        }
    }
    let sites = model.rewrites.iter().flat_map(|rewrite| &rewrite.sites);
    let operators = sites.filter_map(|site| site.head.as_ref()).flat_map(|head| &head.operators);
    operators.for_each(|operator| mentioned[operator.index()] = true);
    mentioned
}

/// An error for each hole.
pub fn errors(model: &Model, holes: &[Hole]) -> Vec<Diagnostic> {
    let mentioned = mentioned(model);
    let error = |(position, hole): (usize, &Hole)| {
        let name = model.operators.name(hole.operator);
        let goal = model.nonterminals.name(model.goal(hole.operator));
        let message = format!("a tree with `{name}` at its root has no cover as `{goal}`");
        let mut error = Diagnostic::error(model.operators.span(hole.operator), message);
        if position >= SHOWN {
            return error;
        }
        error = error.note(match &hole.tree {
            Some(tree) => format!("the smallest is `{tree}`"),
            None => format!("the smallest has over {PRINTED_NODES} nodes, too many to print"),
        });
        if !model.features.is_empty() {
            let on = super::show_features(model, hole.features.bits());
            error = error.note(format!("features that are on: {on}"));
        }
        if hole.tree.as_ref().is_some_and(|tree| tree.contains('\'')) {
            error = error.note("`'` marks a node that is not shared with its equals");
        }
        let is_rooted = |head: &Head| head.operators.binary_search(&hole.operator).is_ok();
        let mut rooted = model.rewrites.iter().filter(|r| r.sites[0].head.iter().any(is_rooted));
        if let Some(rewrite) = rooted.find(|rewrite| !rewrite.is_certain(model)) {
            error = error.also(
                rewrite.span,
                "not counted: it depends on a condition, a repeated variable or effects",
            );
        }
        error
            .help((!mentioned[hole.operator.index()]).then(|| format!("no rule mentions `{name}`")))
    };
    holes.iter().enumerate().map(error).collect()
}
