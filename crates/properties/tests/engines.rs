//! Every engine, and runs of edits, on fixed seeds.

use arbitrary::Unstructured;
use bursar_gen::{Engine, Options, Selector, Updater};
use bursar_properties::{Subject, every_engine, rule_edits, x86_64};

fn on_seed<T>(seed: u64, run: impl FnOnce(&mut Unstructured<'_>) -> T) -> T {
    let mut bytes = [0; 4096];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    run(&mut Unstructured::new(&bytes))
}

#[test]
fn every_engine_finds_the_same_cheapest_covers() {
    const CASES: usize = 80;
    let cases: Vec<_> =
        (0..CASES).map(|seed| on_seed(seed as u64, every_engine).unwrap()).collect();
    let forms: usize = cases.iter().map(|case| case.0).sum();
    let diverging = cases.iter().filter(|case| !case.1).count();
    assert!(forms > 9 * CASES && diverging > 3, "{forms} forms, {diverging} without tables");
}

#[test]
fn edited_tables_are_a_fresh_build() {
    let tallies: Vec<_> = (0..150).map(|seed| on_seed(seed, rule_edits).unwrap()).collect();
    let counts = tallies.iter().map(|t| {
        [t.updates, t.partial, t.over_budget, t.in_place, t.chains, t.collections, t.refused]
    });
    let sums = counts.fold([0; 7], |sums, one| std::array::from_fn(|at| sums[at] + one[at]));
    let least = [250, 100, 10, 800, 100, 15, 100];
    assert!(sums.iter().zip(least).all(|(&sum, least)| sum > least), "{sums:?}");
}

#[test]
fn every_engine_covers_x86_64_as_the_tables_do() {
    let tiles = |subject: &Subject, seed| on_seed(seed, |i| subject.check_trees(i)).unwrap().tiles;
    let (lazy, naive) = (Options::new().engine(Engine::Lazy), Options::new().engine(Engine::Naive));
    for options in [lazy.clone(), lazy.cache_bytes(5000), Options::new().parts(8), naive] {
        let subject = Subject::new(Selector::build(x86_64().grammar(), &options).unwrap());
        (0..20).for_each(|seed| assert_eq!(tiles(&subject, seed), tiles(x86_64(), seed)));
    }
}

#[test]
fn every_decomposition_covers_x86_64_as_the_plain_tables_do() {
    let tiles = |subject: &Subject, seed| on_seed(seed, |i| subject.check_trees(i)).unwrap().tiles;
    let forms = bursar_gen::decompose::every_form(x86_64().tables());
    assert_eq!(forms.len(), 16);
    for (form, first) in forms.into_iter().zip((0..).step_by(4)) {
        assert!(form.bytes() < x86_64().tables().bytes());
        let subject = x86_64().with_tables(form);
        (first..first + 4)
            .for_each(|seed| assert_eq!(tiles(&subject, seed), tiles(x86_64(), seed)));
    }
}

#[test]
fn edits_of_x86_64_give_a_fresh_build_and_reuse_most_of_it() {
    let (grammar, options) = (x86_64().grammar(), Options::new().engine(Engine::Tables));
    let mut updater = Updater::new(grammar, &options).unwrap();
    let (mut rules, mut rng) = (grammar.model().rules.clone(), fastrand::Rng::with_seed(1));
    let (mut built, mut reused) = (0, 0);
    for step in 0..12 {
        let at = rng.usize(..rules.len());
        match step % 3 {
            0 => rules[at].cost += 1,
            1 => rules.insert(rng.usize(..rules.len()), rules[at].clone()),
            _ => drop(rules.remove(at)),
        }
        let edited = grammar.with_rules(rules.clone());
        let changes = updater.update(&edited).unwrap();
        assert_eq!(changes.edits.len(), 1, "{changes:?}");
        assert!(
            updater.selector().tables() == Selector::build(&edited, &options).unwrap().tables()
        );
        (built, reused) = (built + changes.built_transitions, reused + changes.reused_transitions);
    }
    assert!(0 < built && built * 3 < reused, "{built} built, {reused} reused");
}
