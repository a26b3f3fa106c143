//! The packed corpus's property on fixed seeds. `CASES` in the environment asks for more.

use arbitrary::Unstructured;
use bursar_properties::{CorpusTally, packed_corpus};

#[test]
fn packed_operations_agree_with_unpacked_ones() {
    let cases = std::env::var("CASES").map_or(150, |cases| cases.parse().unwrap());
    let case = |seed| {
        let mut bytes = [0; 2048];
        fastrand::Rng::with_seed(seed as u64).fill(&mut bytes);
        packed_corpus(&mut Unstructured::new(&bytes))
            .unwrap_or_else(|error| panic!("{seed}: {error}"))
    };
    let tallies: Vec<_> = (0..cases).map(case).collect();
    let total = |count: fn(&CorpusTally) -> usize| tallies.iter().map(count).sum::<usize>();
    assert!(total(|tally| tally.long_matches) > 5 * cases);
    assert!(total(|tally| tally.repeating_matches) > cases);
    assert!(total(|tally| tally.equal_pairs) > 3 * cases);
    assert!(total(|tally| tally.steps) > cases);
}
