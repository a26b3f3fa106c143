//! What `explain` and `suggest` read and report, checked against the runtime on random trees.

use bursar_gen::engine::{Engine, TableEngine};
use bursar_gen::explain::{Labels, LaidTile, RewriteTrials};
use bursar_gen::rewrite::Normaliser;
use bursar_gen::terms::{Dump, Term, TermId, Terms};
use bursar_gen::{Grammar, Options, Selector};
use bursar_grammar::model::{Id, Model};
use bursar_runtime::{Features, Rewriter};
use fastrand::Rng;
use std::collections::HashMap;
use std::path::Path;

fn selector(text: &str) -> Selector {
    Selector::build(&Grammar::parse("g.ron", text).unwrap(), &Options::new()).unwrap()
}

/// Terms of an untyped grammar, each over earlier ones, so that much is shared.
fn random_terms(model: &Model, random: &mut Rng) -> Terms {
    let mut terms = Terms::default();
    while terms.ids().len() < 10 {
        let (operator, known) = (Id::at(random.usize(..model.operators.len())), terms.ids().len());
        let signature = &model.operators[operator];
        if known > 0 || signature.operands.is_empty() {
            let operands = signature.operands.iter().map(|_| TermId(random.u32(..known as u32)));
            let operands = &Vec::from_iter(operands);
            let value = signature.values.as_ref().map_or(0, |_| random.i64(-1..3));
            let predicates = &Vec::from_iter(model.predicates.ids().filter(|_| random.bool()));
            terms.push(Term { operator, value, predicates, costs: &[], operands });
        }
    }
    terms
}

const BLOCKED: &str = include_str!("../../../tests/explain/blocked.ron");

#[test]
fn the_first_rewrite_with_no_obstacle_is_the_one_that_fires() {
    let (selector, mut random) = (selector(BLOCKED), Rng::with_seed(1));
    let model = selector.grammar().model();
    let mut outcomes = vec![[0; 2]; model.rewrites.len()];
    for _ in 0..3000 {
        let (written, on) =
            (random_terms(model, &mut random), Features::from_bits(random.u64(..2)));
        let labels = Labels::new(&selector, &written, on);
        let (trials, mut terms) = (RewriteTrials::new(&labels), written.clone());
        let mut normaliser = Normaliser::new(selector.tables(), on, Rewriter::new());
        for root in written.ids() {
            let mut applying = Vec::new();
            for (number, counts) in outcomes.iter_mut().enumerate() {
                let Some(trial) = trials.closest(&[number], root, &mut |term| term) else {
                    continue;
                };
                counts[usize::from(trial.obstacle.is_none())] += 1;
                applying.extend(trial.obstacle.is_none().then_some(number));
            }
            let steps = normaliser.normal_form(&mut terms, root).unwrap().steps;
            let fired = steps.first().filter(|step| step.from == root).map(|step| step.rewrite);
            assert_eq!(applying.first().copied(), fired, "{}", written.show(model, root));
        }
    }
    assert!(outcomes.iter().flatten().all(|&count| count > 0), "{outcomes:?}");
}

#[test]
fn a_tile_lies_where_its_rule_matches_and_has_its_cost() {
    let selector = selector(
        r#"(
        version: 1,
        predicates: ["odd"],
        operators: ["x", "const[..]", "add(_, _)", "mix(_, _, _)"],
        commutative: ["add", "mix"],
        rules: [
            (to: "reg", from: "x", cost: 1),
            (to: "reg", from: "const", cost: 4),
            (to: "low", from: "reg", cost: 3),
            (to: "low", from: "const[0..=1]"),
            (to: "reg", from: "add(reg, low)", cost: 5),
            (to: "reg", from: "add(add(a: reg, const[2]), a: reg)", cost: 1),
            (to: "reg", from: "add(a: const, b: const)", when: "a < b", cost: 1),
            (to: "reg", from: "mix(low, reg, reg)", cost: 6),
            (to: "reg", from: "mix(add[odd](reg, x), const, low)", cost: 1),
        ],
    )"#,
    );
    let (model, mut random, mut swapped) = (selector.grammar().model(), Rng::with_seed(2), 0);
    for _ in 0..500 {
        let terms = random_terms(model, &mut random);
        let mut engine = TableEngine::new(selector.tables(), Features::NONE);
        engine.label_new(&terms);
        for root in terms.ids() {
            let LaidTile { rule, laid } =
                LaidTile::at(&selector, &engine, root, model.start).unwrap();
            let (rule, leaves) = (model.rule(rule), laid.leaves());
            let below = leaves.iter().map(|&(_, goal, term)| engine.cost(term, goal).unwrap());
            assert_eq!(
                Some(below.sum::<u64>() + terms.get(root).cost_of(rule)),
                engine.cost(root, rule.to)
            );
            if rule.when.is_some() {
                let [a, b] = [0, 1].map(|at| terms.get(laid.operands[at].term).value);
                assert!(a < b, "{}", terms.show(model, root));
            }
            swapped += usize::from(laid.is_swapped);
        }
    }
    assert!(swapped > 100, "only {swapped} tiles were swapped");
}

#[test]
fn a_dump_has_exactly_the_sharing_that_was_written() {
    fn write(
        model: &Model,
        terms: &Terms,
        id: TermId,
        done: &mut Vec<TermId>,
        random: &mut Rng,
    ) -> String {
        if done.contains(&id) && random.bool() {
            return format!("@{}", id.0);
        }
        let operands = terms.get(id).operands.iter();
        let operands: Vec<_> = operands.map(|&o| write(model, terms, o, done, random)).collect();
        done.push(id);
        format!("{}@{}({})", terms.show_node(model, id), id.0, operands.join(", "))
    }

    let (grammar, mut random) = (Grammar::parse("g.ron", BLOCKED).unwrap(), Rng::with_seed(3));
    let model = grammar.model();
    for _ in 0..500 {
        let (terms, root) = (random_terms(model, &mut random), TermId(9));
        let text = format!("= {}", write(model, &terms, root, &mut Vec::new(), &mut random));
        let read = Dump::parse(model, Path::new("dump"), &text).unwrap();
        let mut pending = vec![(root, read.lines[0].root)];
        let (mut there, mut back) = (HashMap::new(), HashMap::new());
        while let Some((old, new)) = pending.pop() {
            assert_eq!(terms.show_node(model, old), read.terms.show_node(model, new), "{text}");
            let paired = (*back.entry(new).or_insert(old), *there.entry(old).or_insert(new));
            assert_eq!(paired, (old, new), "{text}");
            let [olds, news] = [terms.get(old).operands, read.terms.get(new).operands];
            pending.extend(olds.iter().copied().zip(news.iter().copied()));
        }
    }
}
