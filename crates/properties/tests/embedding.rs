//! Folding through the client's trait, and loading damaged tables, on fixed seeds.

use arbitrary::Unstructured;
use bursar_properties::{Failure, folded_trees, saved_tables, x86_64};
use bursar_runtime::Tables;

type Counting = fn(&mut Unstructured<'_>) -> Result<[usize; 2], Failure>;

fn totals(property: Counting, seeds: u64) -> [usize; 2] {
    (0..seeds).fold([0, 0], |totals, seed| {
        let mut bytes = [0; 4096];
        fastrand::Rng::with_seed(seed).fill(&mut bytes);
        let counts = property(&mut Unstructured::new(&bytes)).unwrap();
        [totals[0] + counts[0], totals[1] + counts[1]]
    })
}

#[test]
fn folds_agree_with_the_reducer_and_the_patterns() {
    let [recomputed, once] = totals(folded_trees, 200);
    println!("{recomputed} tiles, and {once} when reducing once");
    assert!(1000 < once && once < recomputed, "{recomputed} and {once} tiles");
}

#[test]
fn damaged_tables_are_refused_or_harmless() {
    let [refused, accepted] = totals(saved_tables, 150);
    println!("{refused} refused, {accepted} accepted");
    assert!(refused > 1000 && accepted > 200, "{refused} refused, {accepted} accepted");
}

#[test]
fn the_x86_64_tables_survive_saving() {
    let tables = x86_64().tables();
    assert!(Tables::from_bytes(&tables.to_bytes()).unwrap() == *tables);
}
