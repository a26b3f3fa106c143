//! Finds the well-typed trees that do not reach their goals.
//!
//! Only covered trees become operands, so each hole is blamed on its root and none merely contains
//! another. A smallest uncovered tree has that form, so the first hole is one.
//!
//! Rewriting leaves no redex, so a tree with one needs no cover. Those that are sure to be redexes
//! are found by further rules, in tables of their own, and are neither holes nor operands.

use super::report::{Hole, SHOWN, show_features};
use super::search::{BUDGET_STATES, Conditions, Search, Tree, choices};
use super::{guards, weakest};
use crate::budget::{Budget, Exceeded};
use crate::engine::{Engine, TableEngine};
use crate::options::Options;
use crate::selector::Selector;
use crate::terms::{TermId, Terms, Trees};
use bursar_grammar::Diagnostic;
use bursar_grammar::model::{Head, Id, Model, NonterminalId, OperatorId, Pattern, Redexes, Rule};
use bursar_runtime::Features;
use indexmap::IndexSet;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// A larger tree is only counted.
const PRINTED_NODES: u64 = 10_000;

/// Where a grammar has guards, this many of an operator's smallest trees are tried as holes.
const CANDIDATES: usize = 16;

/// What the proof leaves over.
#[derive(Default)]
pub struct Found {
    /// One for each operator that has one, the smallest first.
    pub holes: Vec<Hole>,
    /// The other operators whose trees have a cover only if some guard holds, as it did on all
    /// that were tried.
    pub unproved: BTreeSet<OperatorId>,
}

impl Found {
    pub fn is_empty(&self) -> bool {
        self.holes.is_empty() && self.unproved.is_empty()
    }
}

/// Without `features`, on any CPU. `None` if the proof is too large.
pub fn after_rewriting(selector: &Selector, features: Option<Features>) -> Option<Found> {
    let (grammar, budget) = (selector.grammar(), || Budget::new(BUDGET_STATES));
    let found = find(selector, &[], features, &mut budget())?;
    if found.is_empty() {
        return Some(found);
    }
    let (model, exact) = (grammar.model(), guards::as_ranges(grammar));
    if exact.is_none() && !model.rewrites.iter().any(|rewrite| rewrite.is_certain(model)) {
        return Some(found);
    }
    let (grammar, redexes) = exact.as_ref().unwrap_or(grammar).with_redexes()?;
    let options = Options::new().max_states(BUDGET_STATES);
    find(&Selector::build(&grammar, &options).ok()?, &redexes, features, &mut budget())
}

/// The trees of one CPU.
struct Cpu<'a> {
    selector: &'a Selector,
    features: Features,
    /// The nonterminals that derive its redexes.
    firing: Vec<NonterminalId>,
    /// Whether the search counts every rule, but for those with guards, that could cover its trees.
    is_exact: bool,
}

impl Cpu<'_> {
    /// A tree that the search found, if it is a hole as it is or with other constants.
    fn hole(
        &self,
        search: &Search<'_>,
        operator: OperatorId,
        tree: Tree,
        budget: &mut Budget,
    ) -> Result<Option<Hole>, Exceeded> {
        let (model, tables) = (self.selector.grammar().model(), self.selector.tables());
        // The search may then have left out a rule that covers the tree.
        let is_doubtful = !tables.layout().guards.is_empty() || !self.is_exact;
        let hole = Hole { operator, nodes: tree.size, tree: None, features: self.features };
        if tree.size > PRINTED_NODES {
            return Ok((!is_doubtful).then_some(hole));
        }
        let (mut terms, mut engine) = (Terms::default(), TableEngine::new(tables, self.features));
        let root = search.plant(tree, &mut terms);
        for terms in guards::variations(model, &terms) {
            budget.spend(20 * tree.size as usize)?;
            if !is_doubtful || self.is_hole(&mut engine, &terms, root) {
                let shown = terms.show(model, root);
                budget.spend(20 * shown.len())?;
                return Ok(Some(Hole { tree: Some(shown), ..hole }));
            }
        }
        Ok(None)
    }

    /// Whether a tree has no redex, and only its root has no cover.
    fn is_hole(&self, engine: &mut TableEngine<'_>, terms: &Terms, root: TermId) -> bool {
        let model = self.selector.grammar().model();
        engine.label(terms);
        terms.ids().all(|id| {
            let derives = |goal| engine.production(id, goal).is_some();
            derives(model.goal(terms.get(id).operator)) != (id == root)
                && !self.firing.iter().copied().any(derives)
        })
    }
}

fn find(
    selector: &Selector,
    redexes: &[Redexes],
    features: Option<Features>,
    budget: &mut Budget,
) -> Option<Found> {
    let model = selector.grammar().model();
    let (mut holes, mut unproved) = (BTreeMap::<OperatorId, Hole>::new(), BTreeSet::new());
    let cpus = features.map_or_else(|| weakest_cpus(model, redexes, budget), |on| Ok(vec![on]));
    for features in cpus.ok()? {
        let weakest = match selector.has_every_state() {
            true => None,
            false => Some(weakest::selector(selector.grammar(), features)?),
        };
        let (searched, is_exact) =
            weakest.as_ref().map_or((selector, true), |(own, exact)| (own, *exact));
        let (model, layout) = (searched.grammar().model(), searched.tables().layout());
        let mut smallest = BTreeMap::<_, BTreeSet<_>>::new();
        let is_off = |set: &u64| set & !features.bits() != 0;
        let firing = redexes.iter().filter(|(_, unless)| unless.iter().all(is_off));
        let cpu =
            Cpu { selector, features, firing: firing.map(|&(goal, _)| goal).collect(), is_exact };
        let search = Search::run(model, layout, Conditions::Fewest(features), budget, |visit| {
            let derives = |goal: usize| choices(layout, visit.state).nth(goal).flatten().is_some();
            if cpu.firing.iter().any(|goal| derives(goal.index())) {
                return false;
            }
            let covered = derives(layout.operators[visit.operator.index()].goal.index());
            if !covered {
                let trees = smallest.entry(visit.operator).or_default();
                trees.insert(visit.tree);
                if trees.len() > CANDIDATES {
                    trees.pop_last();
                }
            }
            covered
        })
        .ok()?;
        for (operator, trees) in smallest {
            unproved.insert(operator);
            for tree in trees {
                if holes.get(&operator).is_none_or(|known| tree.size < known.nodes) {
                    holes.extend(
                        cpu.hole(&search, operator, tree, budget)
                            .ok()?
                            .map(|hole| (operator, hole)),
                    );
                }
            }
        }
    }
    unproved.retain(|operator| !holes.contains_key(operator));
    let mut holes: Vec<_> = holes.into_values().collect();
    holes.sort_by_key(|hole| hole.nodes);
    let mut by_cpu = BTreeMap::<_, Vec<_>>::new();
    holes.iter_mut().for_each(|hole| by_cpu.entry(hole.features.bits()).or_default().push(hole));
    by_cpu.values_mut().for_each(|holes| keep_apart(selector, holes));
    Some(Found { holes, unproved })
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
            let on = show_features(model, hole.features.bits());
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

/// An error for an operator whose trees were all covered, but only by rules with guards.
pub fn unproved(model: &Model, operator: OperatorId) -> Diagnostic {
    let (name, goal) =
        (model.operators.name(operator), model.nonterminals.name(model.goal(operator)));
    let message =
        format!("cannot prove that every tree with `{name}` at its root has a cover as `{goal}`");
    let cause = match model.rules.iter().any(Rule::is_guarded) {
        true => "`when` or a repeated constant",
        false => "more negated predicates than the proof can try",
    };
    let error = Diagnostic::error(model.operators.span(operator), message)
        .note(format!("no tree without a cover was found, but some covers depend on {cause}"))
        .help("add a rule with no such condition, at a higher cost".to_owned());
    let mut rooted = model.rules.iter().filter(|rule| {
        matches!(&rule.from, Pattern::Node { head, .. } if head.operators.contains(&operator))
    });
    let guarded = rooted.find(|rule| rule.is_guarded());
    guarded.into_iter().fold(error, |error, rule| error.also(rule.span, "not counted"))
}
