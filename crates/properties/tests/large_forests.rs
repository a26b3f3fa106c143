//! Forests large enough to be labelled in lanes, against the plain loops: labelling by the naive
//! engine, and reducing one tree at a time.

use bursar_gen::{Engine, Grammar, Options, Selector};
use bursar_runtime::layout::{Layout, Mu, State};
use bursar_runtime::{Features, Forest, NodeId, Nonterminal, Operator, Reducer, Tables};
use fastrand::Rng;

/// A node's state depends on nodes far below it: `odd` and `even` count the `f`s on a path.
const GRAMMAR: &str = r#"(
    version: 1,
    operators: ["k[..]", "f(_)", "g(_, _)", "h(_, _, _)", "bad"],
    commutative: ["g"],
    nonterminals: [(name: "even"), (name: "odd"), (name: "any"), (name: "a"), (name: "b"), (name: "c")],
    rules: [
        (to: "even", from: "k[-40..=-32]"),
        (to: "even", from: "k[0]"),
        (to: "even", from: "k[7..=222]"),
        (to: "even", from: "k[300..]"),
        (to: "odd", from: "k[..=223]"),
        (to: "any", from: "k[224..=299]"),
        (to: "odd", from: "f(even)"),
        (to: "even", from: "f(odd)"),
        (to: "any", from: "f(any)"),
        (to: "even", from: "g(even, even)"),
        (to: "even", from: "g(odd, odd)"),
        (to: "odd", from: "g(odd, even)"),
        (to: "any", from: "g(f(any), any)"),
        (to: "any", from: "g(any, any)"),
        (to: "odd", from: "h(any, odd, any)"),
        (to: "any", from: "h(any, any, any)"),
        (to: "a", from: "even"),
        (to: "b", from: "a"),
        (to: "c", from: "b"),
        (to: "any", from: "c"),
        (to: "any", from: "odd"),
    ],
)"#;

fn tables(engine: Engine) -> Tables {
    let grammar = Grammar::parse("parity.ron", GRAMMAR).unwrap();
    Selector::build(&grammar, &Options::new().engine(engine)).unwrap().tables().clone()
}

/// Pushes nodes whose operands are among the last `reach`, and gives each with its tree's size.
fn plant(forest: &mut Forest<'_>, seed: u64, count: usize, reach: usize) -> Vec<(NodeId, u64)> {
    let (mut rng, mut nodes) = (Rng::with_seed(seed), Vec::<(NodeId, u64)>::new());
    forest.clear();
    for n in 0..count {
        let drawn = if rng.usize(..3000) == 0 { 4 } else { [0, 0, 1, 1, 1, 2, 3][rng.usize(..7)] };
        let operator = Operator::new(if n == 0 { 0 } else { drawn });
        let operand = |_| nodes[rng.usize(n.saturating_sub(reach)..n)];
        let (operands, sizes): (Vec<_>, Vec<_>) =
            (0..forest.tables().arity(operator)).map(operand).unzip();
        let node = forest.push(operator, &operands, rng.i64(-50..320), |_| false);
        nodes.push((node, sizes.into_iter().fold(1, u64::saturating_add)));
    }
    nodes
}

/// The same automaton, with its rows of mu numbered and its entries wider.
fn pitched(tables: &Tables) -> Tables {
    let mut layout = tables.layout().clone();
    let Mu::U8(mu) = &layout.mu else { panic!("the grammar is small") };
    layout.mu = Mu::U16(mu.iter().map(|&entry| entry.into()).collect());
    let classes = layout.theta.iter().map(|state| state.class).max().unwrap() + 1;
    layout.transitions.to_mut().iter_mut().for_each(|t| t.mu = t.mu.map(|row| row / classes));
    Tables::from_layout(Layout { pitch: classes.into(), ..layout })
}

const GOALS: [Nonterminal; 3] = [Nonterminal::new(0), Nonterminal::new(1), Nonterminal::new(2)];

#[test]
fn lanes_label_as_the_naive_engine_does() {
    let (ahead, naive) = (tables(Engine::Tables), tables(Engine::Naive));
    let pitched = pitched(&ahead);
    let mut forests = [&naive, &ahead, &pitched].map(|tables| Forest::new(tables, Features::NONE));
    let cases = [(3700, 1), (4200, 2), (9000, 7), (6000, 150), (9000, 40), (5000, 4000)];
    for (seed, (count, reach)) in (0..).zip(cases) {
        let [expected, plain, pitched] = forests.each_mut().map(|forest| {
            let nodes = plant(forest, seed, count, reach);
            forest.label();
            let row = |&(node, _)| GOALS.map(|goal| forest.production(node, goal));
            nodes.iter().map(row).collect::<Vec<_>>()
        });
        assert!(expected == plain && expected == pitched, "{count} nodes that reach {reach} back");
    }
}

#[test]
#[should_panic(expected = "index out of bounds")]
fn tables_that_are_out_of_range_are_not_read_unchecked() {
    let mut layout = tables(Engine::Tables).layout().clone();
    layout.theta.to_mut().fill(State { class: u16::MAX, choice: 0 });
    let tables = Tables::from_layout(layout);
    let mut forest = Forest::new(&tables, Features::NONE);
    plant(&mut forest, 0, 9000, 3);
    forest.label();
}

#[test]
fn many_trees_are_reduced_as_each_is_alone() {
    let (mut together, mut alone) = (Reducer::new(), Reducer::new());
    for engine in [Engine::Tables, Engine::Lazy] {
        let tables = tables(engine);
        let mut forest = Forest::new(&tables, Features::NONE);
        let nodes = plant(&mut forest, 1, 3000, 30);
        forest.label();
        let small = nodes.iter().filter(|&&(_, size)| size < 400);
        let roots: Vec<_> = small.flat_map(|&(root, _)| GOALS.map(|goal| (root, goal))).collect();
        for roots in [roots.len(), 0, 1, 256, 257].map(|count| &roots[..count]) {
            let covers = together.reduce_all(&forest, roots);
            let all: Vec<_> = covers.trees().flatten().flat_map(|cover| cover.tiles()).collect();
            assert!(covers.tiles().eq(all));
            let covers = covers.trees();
            assert_eq!(covers.len(), roots.len());
            let mut covered = 0;
            for (cover, &(root, goal)) in covers.zip(roots) {
                let expected = alone.reduce(&forest, root, goal).ok();
                let tiles = |cover: bursar_runtime::Cover<'_>| cover.tiles().collect::<Vec<_>>();
                assert_eq!(cover.map(tiles), expected.map(tiles));
                covered += usize::from(cover.is_some());
            }
            assert!(roots.len() < 256 || (100..roots.len()).contains(&covered));
        }
    }
}
