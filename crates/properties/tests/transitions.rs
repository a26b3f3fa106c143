//! A tree for every transition of the x86-64 tables that well-typed trees reach, against the naive
//! engine. Random trees miss single entries of theta.

use bursar_gen::check::witnesses;
use bursar_gen::engine::{Engine, TableEngine};
use bursar_gen::oracle::Oracle;
use bursar_gen::path::operand_path;
use bursar_gen::terms::{Term, TermId, Terms};
use bursar_gen::{Grammar, Options, Selector};
use bursar_grammar::model::Model;
use bursar_runtime::layout::{Path, State, Test};
use bursar_runtime::{Features, Tables};
use std::collections::BTreeSet;

/// The term at the end of a path, if the tree goes that far.
fn find(terms: &Terms, id: TermId, here: Path, wanted: Path) -> Option<TermId> {
    let operands = terms.get(id).operands;
    let below = |at| find(terms, operands[at], operand_path(here, operands.len(), at)?, wanted);
    if here == wanted { Some(id) } else { (0..operands.len()).find_map(below) }
}

/// The tree with `new` in the place of `old`, and with nothing else shared anew.
fn graft(terms: &mut Terms, id: TermId, old: TermId, new: TermId) -> TermId {
    let Term { operator, value, predicates, operands, .. } = terms.get(id);
    let (predicates, before) = (predicates.to_vec(), operands.to_vec());
    let operands: Vec<_> = before.iter().map(|&operand| graft(terms, operand, old, new)).collect();
    match id == old {
        true => new,
        false if operands == before => id,
        false => terms.push(Term {
            operator,
            value,
            predicates: &predicates,
            costs: &[],
            operands: &operands,
        }),
    }
}

fn disagreements(model: &Model, tables: &Tables, on: Features, terms: &Terms) -> usize {
    let (mut tables, mut naive) = (TableEngine::new(tables, on), Oracle::new(model, on));
    tables.label(terms);
    naive.label(terms);
    let cases = terms.ids().flat_map(|id| model.nonterminals.ids().map(move |n| (id, n)));
    cases.filter(|&(id, goal)| tables.cost(id, goal) != naive.cost(id, goal)).count()
}

#[test]
fn every_x86_64_transition_agrees_with_the_oracle() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../grammars/x86_64.ron");
    let selector = Selector::build(&Grammar::read(path).unwrap(), &Options::new()).unwrap();
    let (model, layout) = (selector.grammar().model(), selector.tables().layout());
    let (mut done, mut trees) = (BTreeSet::new(), 0);
    for on in (0..1 << model.features.len()).map(Features::from_bits) {
        let (mut terms, witnesses) =
            witnesses(&selector, on, |entry| !done.contains(&entry)).unwrap();
        let mut exact = Vec::new();
        for witness in &witnesses {
            let pairs = witness.tests.iter().filter_map(|test| match *test {
                Test::Same(a, b) => Some([a, b]),
                _ => None,
            });
            // The search takes any two places to be one node, which no tree may be able to show.
            // So those are made one node in both ways, wherever that then leads.
            for keep in [0, 1] {
                pairs.clone().fold(witness.root, |root, paths| {
                    let places = paths.map(|to| find(&terms, root, Path::HERE, to));
                    let both = places[keep].zip(places[1 - keep]);
                    both.map_or(root, |(new, old)| graft(&mut terms, root, old, new))
                });
            }
            exact.extend((pairs.count() == 0).then_some(witness));
        }
        assert_eq!(disagreements(model, selector.tables(), on, &terms), 0, "with {on:?}");

        let mut engine = TableEngine::new(selector.tables(), on);
        engine.label(&terms);
        exact.iter().for_each(|one| assert_eq!(engine.state(one.root), layout.theta[one.entry]));
        if done.is_empty() {
            // One wrong entry is enough to be noticed.
            let mut broken = layout.clone();
            broken.theta.to_mut()[exact.last().unwrap().entry] = State::default();
            assert!(disagreements(model, &Tables::from_layout(broken), on, &terms) > 0);
        }
        done.extend(exact.iter().map(|witness| witness.entry));
        trees += witnesses.len();
    }
    println!("{trees} trees, which read at least {} of {} entries", done.len(), layout.theta.len());
    assert!(done.len() * 2 > layout.theta.len());
}
