//! The fuzzer's properties on fixed seeds, and proof that each notices a broken table.

use arbitrary::Unstructured;
use bursar_grammar::model::{Pattern, Rule};
use bursar_properties::{Failure, Property, Subject, random_grammar, x86_64, x86_64_grammar};
use bursar_runtime::Tables;
use bursar_runtime::layout::{Layout, Mu, State};
use std::collections::{BTreeMap, BTreeSet};

fn on_seed<T>(seed: u64, run: impl FnOnce(&mut Unstructured<'_>) -> T) -> T {
    let mut bytes = [0; 4096];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    run(&mut Unstructured::new(&bytes))
}

#[test]
fn random_grammars_agree_with_the_oracle() {
    const CASES: u64 = 500;
    let (mut built, mut trees, mut covered) = (0, 0, 0);
    for tally in (0..CASES).filter_map(|seed| on_seed(seed, random_grammar).unwrap()) {
        built += 1;
        trees += tally.trees;
        covered += tally.covered;
    }
    println!("{built} of {CASES} grammars built, {covered} of {trees} trees covered");
    assert!(built * 5 > CASES * 3, "only {built} of {CASES} grammars fit the budget");
    assert!(covered * 3 > trees * 2, "only {covered} of {trees} trees have a cover");
}

#[test]
fn x86_64_agrees_with_the_oracle() {
    let (mut trees, mut covered, mut used) = (0, 0, BTreeSet::new());
    for tally in (0..400).map(|seed| on_seed(seed, x86_64_grammar).unwrap()) {
        trees += tally.trees;
        covered += tally.covered;
        used.extend(tally.rules);
    }
    let (used, rules) = (used.len(), x86_64().model().rules.len());
    println!("{covered} of {trees} trees covered, by {used} of {rules} rules");
    assert!(covered * 3 > trees * 2, "only {covered} of {trees} trees have a cover");
    assert!(used * 4 > rules * 3, "only {used} of {rules} rules are in some cover");
    x86_64().check_rebuild().unwrap();
}

#[test]
fn short_input_is_a_case_too() {
    for (length, byte) in (0..40).flat_map(|length| [0, 1, 0xff].map(|byte| (length, byte))) {
        let tally = random_grammar(&mut Unstructured::new(&vec![byte; length])).unwrap();
        assert!(tally.is_none_or(|tally| tally.trees > 0));
    }
}

#[test]
fn every_kind_of_rule_wins_somewhere() {
    let mut wins = BTreeMap::new();
    for seed in 0..700 {
        let Some(subject) = on_seed(seed, Subject::draw).unwrap() else { continue };
        let model = subject.model();
        for position in on_seed(!seed, |input| subject.check_trees(input)).unwrap().rules {
            let rule @ Rule { from, needs, when, .. } = &model.rules[position];
            let (parts, leaves) = (from.parts(), from.leaves());
            let nodes = || {
                parts.iter().filter_map(|part| match part {
                    Pattern::Node { head, operands, .. } => Some((head, operands.len())),
                    Pattern::Leaf { .. } => None,
                })
            };
            let repeated = |i: usize| leaves[i].0.is_some() && leaves[..i].contains(&leaves[i]);
            let before_last = leaves.iter().rev().skip(1);
            for (kind, holds) in [
                ("chain", nodes().count() == 0),
                ("nested", nodes().count() > 1),
                ("five operands", nodes().any(|(_, arity)| arity == 5)),
                ("family", nodes().any(|(head, _)| head.operators.len() > 1)),
                ("range", nodes().any(|(head, _)| !head.values.is_all())),
                ("predicate", nodes().any(|(head, _)| !head.predicates.is_empty())),
                ("negated predicate", nodes().any(|(head, _)| !head.lacks.is_empty())),
                ("negated in a chain rule", !rule.lacks.is_empty()),
                ("computed cost", rule.computed.is_some()),
                ("computed chain rule", rule.computed.is_some() && nodes().count() == 0),
                ("decision lists", subject.tables().layout().on_demand.has_lists()),
                ("when", when.is_some()),
                ("repeated constant", Rule { when: None, ..rule.clone() }.is_guarded()),
                ("feature", *needs != 0),
                ("commutative", parts.iter().any(|part| model.is_commutative(part))),
                ("repeated name", (0..leaves.len()).any(repeated)),
                ("flags moved last", before_last.clone().any(|l| model.nonterminals[l.1].flags)),
            ] {
                *wins.entry(kind).or_insert(0) += usize::from(holds);
            }
        }
    }
    assert!(!wins.is_empty() && wins.values().all(|&count| count >= 5), "{wins:?}");
}

/// Changes one entry of the tables, if they have a suitable one.
type Damage = fn(&mut Layout) -> Option<()>;

fn lose_a_state(layout: &mut Layout) -> Option<()> {
    *layout.theta.to_mut().iter_mut().find(|state| state.choice != 0)? = State::default();
    Some(())
}

fn lose_a_projection(layout: &mut Layout) -> Option<()> {
    let Mu::U8(mu) = &mut layout.mu else { return None };
    *mu.to_mut().iter_mut().find(|entry| **entry != 0)? = 0;
    Some(())
}

fn move_a_bound(layout: &mut Layout) -> Option<()> {
    *layout.bounds.to_mut().first_mut()? -= 1;
    Some(())
}

fn raise_a_cost(layout: &mut Layout) -> Option<()> {
    layout.productions.to_mut().first_mut()?.cost += 1;
    Some(())
}

/// Costs stay right, so only the checker of covers can notice.
fn cite_another_rule(layout: &mut Layout) -> Option<()> {
    layout.productions.to_mut()[0].rule = layout.productions.last()?.rule;
    Some(())
}

/// Costs and rules stay right; only the order of the tiles changes.
fn swap_two_operands(layout: &mut Layout) -> Option<()> {
    let start = layout.productions.iter().find(|p| p.leaves.len > 1)?.leaves.start as usize;
    layout.leaves.to_mut().swap(start, start + 1);
    Some(())
}

fn damaged(subject: &Subject, damage: impl FnOnce(&mut Layout) -> Option<()>) -> Option<Subject> {
    let mut layout = subject.tables().layout().clone();
    damage(&mut layout)?;
    (layout != *subject.tables().layout()).then(|| subject.with_tables(Tables::from_layout(layout)))
}

fn first_failure(subject: &Subject, seeds: u64) -> Option<Failure> {
    (0..seeds).find_map(|seed| on_seed(seed, |input| subject.check_trees(input)).err())
}

#[test]
fn a_broken_entry_of_a_random_grammar_is_caught() {
    let drawn = (0..80).filter_map(|seed| on_seed(seed, Subject::draw).unwrap());
    let subjects: Vec<_> = drawn.collect();
    let damages: [(Damage, &[Property]); 6] = [
        (lose_a_state, &[Property::LeastCost]),
        (lose_a_projection, &[Property::LeastCost]),
        // The rule that then matches wrongly may cost what the right one does.
        (move_a_bound, &[Property::LeastCost, Property::ValidCover]),
        (raise_a_cost, &[Property::LeastCost]),
        // A computed cost goes with the rule that is cited.
        (cite_another_rule, &[Property::ValidCover, Property::LeastCost]),
        (swap_two_operands, &[Property::ValidCover]),
    ];
    for (number, (damage, properties)) in damages.into_iter().enumerate() {
        let broken: Vec<_> = subjects.iter().filter_map(|one| damaged(one, damage)).collect();
        let failures: Vec<_> = broken.iter().filter_map(|one| first_failure(one, 16)).collect();
        // Some entries belong to rules that never win, and no tree can show those.
        let (caught, all) = (failures.len(), broken.len());
        assert!(caught * 4 > all, "damage {number} is caught in {caught} of {all} grammars");
        failures
            .iter()
            .for_each(|failure| assert!(properties.contains(&failure.property()), "{failure}"));
        assert_eq!(broken[0].check_rebuild().unwrap_err().property(), Property::Reproducible);
    }
}

#[test]
fn a_broken_entry_of_the_x86_64_tables_is_caught() {
    // The first terminal of an operator meets no condition, and a leaf's matrix has one entry.
    let constant = x86_64().tables().operator("iconst.i64").unwrap();
    let lose_a_constant = |layout: &mut Layout| {
        let terminal = layout.operators[constant.index()].first as usize;
        layout.theta.to_mut()[layout.transitions[terminal].theta as usize] = State::default();
        Some(())
    };
    for (broken, property) in [
        (damaged(x86_64(), lose_a_constant), Property::LeastCost),
        (damaged(x86_64(), raise_a_cost), Property::LeastCost),
        (damaged(x86_64(), cite_another_rule), Property::ValidCover),
        (damaged(x86_64(), swap_two_operands), Property::ValidCover),
    ] {
        let broken = broken.unwrap();
        assert_eq!(first_failure(&broken, 400).map(|failure| failure.property()), Some(property));
        assert_eq!(broken.check_rebuild().unwrap_err().property(), Property::Reproducible);
    }
}
