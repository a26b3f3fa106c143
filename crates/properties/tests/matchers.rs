//! The pattern matchers' properties on fixed seeds.

use arbitrary::Unstructured;
use bursar_properties::{
    Failure, MatchTally, every_matcher, outermost_matches, pattern_edits, repeated_variables,
    rewrite_steps,
};

const CASES: usize = 200;

fn run<T>(property: fn(&mut Unstructured<'_>) -> Result<T, Failure>) -> Vec<T> {
    let case = |seed| {
        let mut bytes = [0; 4096];
        fastrand::Rng::with_seed(seed).fill(&mut bytes);
        property(&mut Unstructured::new(&bytes)).unwrap()
    };
    (0..CASES as u64).map(case).collect()
}

fn total(tallies: &[MatchTally], count: fn(&MatchTally) -> usize) -> usize {
    tallies.iter().map(count).sum()
}

#[test]
fn every_matcher_agrees_with_the_naive_one() {
    let tallies = run(every_matcher);
    assert!(total(&tallies, |tally| tally.compared) > 16 * CASES);
    assert!(total(&tallies, |tally| tally.matches) > 10 * CASES);
    let simple = total(&tallies, |tally| tally.simple.into());
    assert!((CASES / 4..CASES * 9 / 10).contains(&simple), "{simple} cases are Very Simple");
}

#[test]
fn edited_tables_are_those_of_a_fresh_build() {
    let tallies = run(pattern_edits);
    assert!(total(&tallies, |tally| tally.compared) > 8 * CASES);
    assert!(total(&tallies, |tally| tally.removed) > 2 * CASES);
    assert!(total(&tallies, |tally| tally.refused) > CASES / 4);
}

#[test]
fn repeated_variables_match_and_bind_by_the_definition() {
    let matches: usize = run(repeated_variables).iter().sum();
    assert!(matches > 2 * CASES, "{matches} matches repeat a variable");
}

#[test]
fn the_outermost_automaton_finds_the_outermost_matches() {
    let saved: usize = run(outermost_matches).iter().sum();
    assert!(saved > CASES, "resuming saved {saved} reads");
}

#[test]
fn each_step_of_the_rewriter_is_the_definition_s() {
    let steps: usize = run(rewrite_steps).iter().sum();
    assert!(steps > 5 * CASES, "{steps} steps were compared");
}
