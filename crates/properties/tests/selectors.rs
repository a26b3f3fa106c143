//! What ships, on fixed seeds: the graph layer, generated reducers, and AArch64's tables.

use arbitrary::Unstructured;
use bursar_gen::graphs::Tally;
use bursar_properties::{Outcomes, aarch64, aarch64_grammar, generated_reducer, random_graph};
use std::collections::BTreeSet;

fn on_seed<T>(seed: u64, run: impl FnOnce(&mut Unstructured<'_>) -> T) -> T {
    let mut bytes = [0; 4096];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    run(&mut Unstructured::new(&bytes))
}

#[test]
fn selection_keeps_what_random_functions_do() {
    let mut tally = Tally::default();
    (0..60).for_each(|seed| tally += on_seed(seed, random_graph).unwrap());
    println!("{tally:#?}");
    let Tally { folded_reads, folded_traps, copies, fusions, known_leaves, .. } = tally;
    let Tally { pressure_cuts, rewrites, temporaries, split_edges, cycles, traps, .. } = tally;
    let of_the_cut = [folded_reads, folded_traps, copies, fusions, known_leaves, pressure_cuts];
    let others = [rewrites, temporaries, split_edges, cycles, traps];
    assert!(of_the_cut.iter().chain(&others).all(|&count| count >= 10), "{tally:#?}");
}

#[test]
fn generated_reducers_agree_with_the_interpreted_one() {
    let mut outcomes = Outcomes::new();
    for (outcome, count) in (0..4000).flat_map(|seed| on_seed(seed, generated_reducer).unwrap()) {
        *outcomes.entry(outcome).or_default() += count;
    }
    println!("{outcomes:?}");
    let names: BTreeSet<_> = outcomes.keys().map(|&(name, _)| name).collect();
    assert_eq!(names.len(), 17);
    for name in names {
        for outcome in ["covered", "deep", "action", "malformed", "cycle", "limit"] {
            assert!(outcomes.contains_key(&(name, outcome)), "`{name}` never has: {outcome}");
        }
        let [covered, copied] = ["covered", "copied"].map(|way| outcomes.get(&(name, way)));
        // Only `lazy` walks a tree that has a computed cost above 0.
        if matches!(name, "computed" | "split_computed") {
            assert!(covered.min(copied) > Some(&100), "`{name}` seldom takes one of the ways");
        } else {
            assert!(covered > copied || name.ends_with("rewrites"), "`{name}` is seldom walked");
        }
    }
    assert!(outcomes.contains_key(&("split_drift", "dear")));
    assert!(outcomes[&("bare", "no cover")] > 10 && outcomes[&("rewrites", "rewrite")] > 0);
}

#[test]
fn short_input_is_a_case_too() {
    for bytes in [0, 3, 40].into_iter().flat_map(|len| [0, 1, 0xff].map(|byte| vec![byte; len])) {
        assert!(random_graph(&mut Unstructured::new(&bytes)).unwrap().functions > 0);
        assert!(!generated_reducer(&mut Unstructured::new(&bytes)).unwrap().is_empty());
    }
}

#[test]
fn aarch64_agrees_with_the_oracle() {
    let (mut trees, mut covered, mut used) = (0, 0, BTreeSet::new());
    for tally in (0..300).map(|seed| on_seed(seed, aarch64_grammar).unwrap()) {
        trees += tally.trees;
        covered += tally.covered;
        used.extend(tally.rules);
    }
    let (used, rules) = (used.len(), aarch64().model().rules.len());
    println!("{covered} of {trees} trees covered, by {used} of {rules} rules");
    assert!(covered * 3 > trees * 2, "only {covered} of {trees} trees have a cover");
    assert!(used * 4 > rules * 3, "only {used} of {rules} rules are in some cover");
}
