//! The pattern matchers' properties on fixed seeds.

use arbitrary::Unstructured;
use bursar_properties::{Failure, MatchTally, every_matcher, pattern_edits};

const CASES: usize = 200;

fn run(property: fn(&mut Unstructured<'_>) -> Result<MatchTally, Failure>) -> Vec<MatchTally> {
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
    assert!(total(&tallies, |tally| tally.compared) > 14 * CASES);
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
