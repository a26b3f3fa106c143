//! The decomposition and the adaptive automaton as a code generator uses them: patterns made in
//! code, whose nodes accept sets of symbols, run straight from the arrays.

use bursar_match::raw::adaptive::{Automaton, Greedy, Options, Order, PositionId, State, StateId};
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

/// Entry 0 is the wildcard. None is a pattern yet.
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
        let (mut forest, all) = draw(&mut rng);
        for wanted in &all {
            forest.pattern(wanted.id);
        }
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

struct Term(Symbol, Vec<Term>);

/// An instance of entry `n`, with any of the symbols, or one beyond them, under its wildcards.
fn instance(all: &[Wanted], n: usize, rng: &mut Rng) -> Term {
    if n == 0 {
        return match rng.usize(..2 * all.len()) {
            other if other > 0 && other < all.len().min(5) && rng.bool() => {
                instance(all, other, rng)
            }
            _ => Term(Symbol::at([0, 1, 2, 9][rng.usize(..4)]), vec![]),
        };
    }
    let symbol = all[n].symbols[rng.usize(..2)];
    Term(symbol, all[n].operands.iter().map(|&operand| instance(all, operand, rng)).collect())
}

fn is_instance(all: &[Wanted], n: usize, term: &Term) -> bool {
    let mut pairs = all[n].operands.iter().zip(&term.1);
    n == 0 || all[n].symbols.contains(&term.0) && pairs.all(|(&n, term)| is_instance(all, n, term))
}

/// What is announced if every guard fails.
fn announced(automaton: &Automaton, term: &Term) -> Vec<usize> {
    let mut read: Vec<Option<&Term>> = vec![None; automaton.positions.len()];
    let (mut next, mut patterns) = (Some(StateId::START), Vec::new());
    while let Some(state) = next {
        next = match &automaton.states[state.index()] {
            State::Read { position, edges, default } => {
                let step = automaton.positions[position.index()];
                let node = match *position {
                    PositionId::ROOT => term,
                    _ => &read[step.parent.index()].unwrap().1[step.operand as usize],
                };
                assert!(read[position.index()].replace(node).is_none(), "read twice");
                Some(edges.iter().find(|edge| edge.0 == node.0).map_or(*default, |edge| edge.1))
            }
            State::Accept { pattern, otherwise } => {
                patterns.push(pattern.index());
                *otherwise
            }
            State::Fail => None,
        };
    }
    patterns
}

#[test]
fn adaptive_automata_announce_by_priority_up_to_a_pattern_without_a_guard() {
    use Greedy::*;
    let greedy = [FewestSymbols, MostSymbols, MostPatterns, SmallestChild, SmallestChildren];
    let orders = [&greedy.map(Order::Adaptive)[..], &[Order::LeftToRight]].concat();
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let (mut forest, all) = draw(&mut rng);
        let patterns: Vec<_> = (0..8).map(|_| (rng.usize(..all.len()), rng.bool())).collect();
        for &(n, is_guarded) in &patterns {
            let add = [PatternForest::pattern, PatternForest::guarded_pattern];
            add[usize::from(is_guarded)](&mut forest, all[n].id);
        }
        let options = Options::new().order(orders[seed as usize % orders.len()]);
        let build = |options| Automaton::new(&forest, &options, &Budget::new());
        let (first, every) = (build(options).unwrap(), build(options.every_match()).unwrap());
        let within = |states| Automaton::new(&forest, &options, &Budget::new().max_states(states));
        assert!(within(first.states.len()).is_ok() && within(first.states.len() - 1).is_err());
        let shadowed = first.shadowed(&forest, &Budget::new()).unwrap();
        for _ in 0..60 {
            let term = instance(&all, patterns[rng.usize(..8)].0, &mut rng);
            let matched: Vec<_> =
                (0..8).filter(|&p| is_instance(&all, patterns[p].0, &term)).collect();
            let mut found = announced(&every, &term);
            found.sort_unstable();
            assert_eq!(found, matched);
            let tried = matched.split_inclusive(|&p| !patterns[p].1).next().unwrap();
            assert_eq!(announced(&first, &term), tried);
            for (pattern, by) in &shadowed {
                assert!(!tried.contains(&pattern.index()));
                let is_taken = by.iter().any(|p| p < pattern && matched.contains(&p.index()));
                assert!(is_taken || !matched.contains(&pattern.index()));
            }
        }
    }
}
