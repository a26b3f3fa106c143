//! The decomposition as a code generator uses it: patterns made in code, whose nodes accept sets
//! of symbols, run straight from the arrays.

use bursar_match::raw::{PatternForest, Subpattern};
use bursar_match::{Budget, Partition, Split, SplitOptions, Step, Symbol};
use fastrand::Rng;

/// Symbols 0 to 2 have no operands, 3 to 5 have one, and 6 to 8 have two.
const PER_ARITY: usize = 3;

struct Wanted {
    id: Subpattern,
    symbols: Vec<Symbol>,
    operands: Vec<usize>,
}

/// Entry 0 is the wildcard, and entry n is pattern n.
fn draw(rng: &mut Rng) -> (PatternForest, Vec<Wanted>) {
    let mut forest = PatternForest::new();
    let mut all = vec![Wanted { id: Subpattern::WILDCARD, symbols: vec![], operands: vec![] }];
    for _ in 0..rng.usize(..14) {
        let arity = rng.usize(..3);
        let symbol = |_| Symbol::at(arity * PER_ARITY + rng.usize(..PER_ARITY));
        let symbols: Vec<_> = (0..2).map(symbol).collect();
        let operands: Vec<_> =
            (0..arity).map(|_| rng.usize(..all.len()) * rng.usize(..2)).collect();
        let ids: Vec<_> = operands.iter().map(|&operand| all[operand].id).collect();
        all.push(Wanted { id: forest.subpattern(&symbols, &ids), symbols, operands });
    }
    for wanted in &all {
        forest.pattern(wanted.id);
    }
    (forest, all)
}

fn check(split: &Split, all: &[Wanted], rng: &mut Rng) {
    let tables = split.tables();
    let mut nodes: Vec<(Vec<u16>, Vec<usize>)> = Vec::new();
    for _ in 0..100 {
        let arity = if nodes.is_empty() { 0 } else { rng.usize(..3) };
        let symbol = Symbol::at(arity * PER_ARITY + rng.usize(..PER_ARITY));
        let operands: Vec<_> = (0..arity).map(|_| &nodes[rng.usize(..nodes.len())]).collect();
        let matches = |wanted: &Wanted| {
            let mut pairs = wanted.operands.iter().zip(&operands);
            wanted.symbols.contains(&symbol) && pairs.all(|(part, node)| node.1.contains(part))
        };
        let expected: Vec<_> = (0..all.len()).filter(|&n| n == 0 || matches(&all[n])).collect();

        let below: Vec<u16> = operands.iter().flat_map(|node| node.0.clone()).collect();
        let mut state = vec![0; tables.lanes.len()];
        tables.next_state(symbol, &below, &mut state);
        let mut found: Vec<_> = tables.matched(&state).flatten().map(|id| id.index()).collect();
        found.sort_unstable();
        assert_eq!(found, expected);
        nodes.push((state, expected));
    }
}

#[test]
fn every_form_matches_by_the_definition_and_is_as_large_as_measured() {
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let (forest, all) = draw(&mut rng);
        for step in [Step::Linear, Step::Quadratic] {
            for partition in [Partition::Equal, Partition::ByLevel] {
                for parts in [1, 2, 3, 20] {
                    let options = SplitOptions::new().parts(parts).step(step).partition(partition);
                    let bytes = Split::measure(&forest, &options, &Budget::new()).unwrap();
                    let build = |most| {
                        Split::from_forest(&forest, &options, &Budget::new().max_table_bytes(most))
                    };
                    let split = build(bytes).unwrap();
                    assert_eq!(split.tables().bytes(), bytes);
                    assert!(build(bytes - 1).is_err());
                    check(&split, &all, &mut rng);
                }
            }
        }
    }
}
