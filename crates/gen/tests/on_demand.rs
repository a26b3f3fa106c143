//! Computed costs, and operators with very many tests, as a client meets them.

use bursar_gen::engine::{Engine as _, TableEngine};
use bursar_gen::oracle::Oracle;
use bursar_gen::terms::{Term, Terms, Trees};
use bursar_gen::{Engine, Grammar, Options, Selector, Verdict};
use bursar_grammar::model::{Id, OperatorId};
use bursar_runtime::{Features, Forest, Node, Operator, Predicate, Reducer, Tables, Tiler};
use std::convert::Infallible;
use std::path::Path;

const ENGINES: [Engine; 4] = [Engine::Tables, Engine::Lazy, Engine::Split, Engine::Naive];

const PORT: &str = r#"%term NUM=1 DIV=2 VAR=3
%%
reg: VAR           "%a"
reg: NUM           "mov"  size(a)
reg: DIV(reg,reg)  "div"  latency(a)
stmt: reg          ""     spill(a)
"#;

fn selector(name: &str, text: &str, options: &Options) -> Selector {
    Selector::build(&Grammar::parse(name, text).unwrap(), options).unwrap()
}

/// An operator, the answer to every computed cost, and operands.
struct Tree(Operator, Option<u32>, Vec<Tree>);

impl Node for &Tree {
    fn operator(self) -> Operator {
        self.0
    }

    fn operand(self, position: usize) -> Option<Self> {
        self.2.get(position)
    }

    fn computed_cost(self, _: Predicate) -> Option<u32> {
        self.1
    }

    fn computed_cost_of_new(self, _: Operator, _: i64, _: Predicate) -> Option<u32> {
        Some(100)
    }
}

/// Written once, from `PORT`; never written again.
const VERSION_5: &[u8] = include_bytes!("embedding/version-5-computed.tables");

#[test]
fn lburg_costs_are_added_under_every_engine_and_from_a_stored_file() {
    let saved =
        |engine| selector("port.md", PORT, &Options::new().engine(engine)).tables().to_bytes();
    assert_eq!(VERSION_5[8], 5);
    for bytes in ENGINES.map(saved).iter().map(|bytes| &bytes[..]).chain([VERSION_5]) {
        let tables = &Tables::from_bytes(bytes).unwrap();
        let [num, div, var] = ["NUM", "DIV", "VAR"].map(|name| tables.operator(name).unwrap());
        let stmt = tables.nonterminal("stmt").unwrap();
        let mut forest = Forest::new(tables, Features::NONE);
        let mut cost = |size, latency, spill| {
            let answer = |asked| match tables.predicate_name(asked) {
                "size_a" => size,
                "latency_a" => latency,
                _ => spill,
            };
            forest.clear();
            let operands = [var, num].map(|leaf| forest.add_with_costs(leaf, &[], 0, answer));
            let root = forest.add_with_costs(div, &operands, 0, answer);
            assert_eq!(forest.computed_cost(root, tables.predicate("latency_a").unwrap()), latency);
            Reducer::new().cost(&forest, root, stmt).ok()
        };
        assert_eq!(cost(Some(1), Some(2), Some(0)), Some(3));
        assert_eq!(cost(Some(0), Some(0), Some(0)), Some(0));
        assert_eq!(cost(Some(3), Some(20), Some(100)), Some(123));
        assert_eq!([cost(None, Some(2), Some(0)), cost(Some(1), Some(2), None)], [None; 2]);
    }
}

#[test]
fn a_client_that_only_answers_predicates_pays_nothing() {
    let selector = selector("port.md", PORT, &Options::new());
    let (tables, mut forest) = (selector.tables(), Forest::new(selector.tables(), Features::NONE));
    let num = tables.operator("NUM").unwrap();
    let nodes = [true, false].map(|holds| forest.add(num, &[], 0, |_| holds));
    let costs = nodes.map(|node| Reducer::new().cost(&forest, node, tables.goal(num)).ok());
    assert_eq!(
        (selector.engine(), costs, forest.cache_bytes()),
        (Engine::Tables, [Some(0), None], 0)
    );
}

#[test]
fn costs_go_through_rewrites_and_dumps() {
    let text = r#"(version: 1, costs: ["c"], operators: ["x", "neg(_)", "not(_)", "pair(_, _)"],
        rules: [(to: "r", from: "x", computed: "c"), (to: "r", from: "not(r)", computed: "c"),
            (to: "r", from: "not(r)", cost: 50), (to: "r", from: "pair(r, r)", computed: "c"),
            (to: "r", from: "pair(r, r)", cost: 5)],
        rewrites: [(from: "neg(?a)", to: "not(?a)")])"#;
    let selector = selector("g.ron", text, &Options::new());
    let (tables, model) = (selector.tables(), selector.grammar().model());
    let node = |name, cost, operands| Tree(tables.operator(name).unwrap(), cost, operands);
    let negated = node("neg", None, vec![node("x", Some(0), vec![])]);
    let tree = node("pair", Some(7), vec![negated, node("x", Some(2), vec![])]);
    let mut tiler = Tiler::new(tables);
    let fixed = tiler.select(&tree, tables.goal(tree.0), |tile, operands| {
        Ok::<_, Infallible>(tables.rule(tile.rule()).cost() + operands.sum::<u32>())
    });
    assert_eq!(fixed.ok(), Some(55));
    let dump = tiler.dump([&tree]).ok().unwrap();
    assert_eq!(dump, "= pair[c=7](neg(x[c]), x[c=2])\n");
    let Trees { terms, roots } = Trees::parse(model, Path::new("dump"), &dump).unwrap();
    assert_eq!(terms.show(model, roots[0].1), "pair[c=7](neg(x[c]), x[c=2])");
    for bad in ["x[c=1, c=2]", "x[c=-1]", "x[c=4294967296]", "x[c=]"] {
        assert!(Trees::parse(model, Path::new("bad"), bad).is_err(), "{bad}");
    }
}

/// A complete grammar with a rule, as its nonterminal and pattern, for each of some predicates.
fn tested(tests: usize, rule: impl Fn(usize) -> (String, String)) -> String {
    let predicates: Vec<_> = (0..tests).map(|n| format!("\"p{n}\"")).collect();
    let rules = (0..tests).map(|n| (rule(n), n * 7 % 11));
    let rules =
        rules.map(|((to, from), cost)| format!("(to: {to:?}, from: {from:?}, cost: {cost}),"));
    format!(
        r#"(version: 1, types: ["t"], predicates: [{}], operators: ["k -> t", "f(t) -> t"], rules: [
        (to: "r", from: "k", cost: 9), (to: "r", from: "f(r)", cost: 9), {}])"#,
        predicates.join(", "),
        String::from_iter(rules)
    )
}

#[test]
fn an_operator_may_have_any_number_of_tests() {
    let shapes: [fn(usize) -> (String, String); 5] = [
        |n| ("r".into(), format!("k[p{n}]")),
        |n| ("r".into(), format!("k[!p{n}]")),
        |n| (format!("n{n}"), format!("k[p{n}]")),
        |n| ("r".into(), format!("f(k[p{n}])")),
        |n| (format!("n{}", n % 3), format!("r[p{n}]")),
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for (tests, shape) in [40, 500].into_iter().flat_map(|n| shapes.map(|shape| (n, shape))) {
        let text = tested(tests, shape);
        let default = selector("g.ron", &text, &Options::new());
        assert_eq!(default.check().verdict(), Verdict::Complete, "{}", shape(0).1);
        let (model, mut terms) = (default.grammar().model(), Terms::default());
        for odds in [1, 2, tests / 4, tests / 2, tests, tests, tests * 9] {
            let held = Vec::from_iter(model.predicates.ids().filter(|_| random.usize(..odds) == 0));
            let (operator, predicates) = (OperatorId::at(0), &held[..]);
            let leaf = Term { operator, value: 0, predicates, costs: &[], operands: &[] };
            let operands = &[terms.push(leaf)];
            terms.push(Term { operator: OperatorId::at(1), operands, ..leaf });
        }
        let mut oracle = Oracle::new(model, Features::NONE);
        oracle.label(&terms);
        let others = ENGINES[1..].iter().filter(|_| tests < 100);
        let others = others.map(|&one| selector("g.ron", &text, &Options::new().engine(one)));
        for selector in others.chain([default.clone()]) {
            let mut engine = TableEngine::new(selector.tables(), Features::NONE);
            engine.label(&terms);
            for (term, goal) in
                terms.ids().flat_map(|t| model.nonterminals.ids().map(move |n| (t, n)))
            {
                assert_eq!(engine.cost(term, goal), oracle.cost(term, goal), "{}", shape(0).1);
            }
            let (told, _) = Terms::from_forest(engine.forest());
            for leaf in terms.ids().step_by(2) {
                let mut held = told.get(leaf).predicates.to_vec();
                held.sort_unstable();
                assert_eq!(held, terms.get(leaf).predicates);
            }
        }
    }
}

#[test]
fn a_decision_list_has_a_terminal_a_test_and_needs_no_cache() {
    let text = tested(500, |n| ("r".into(), format!("k[p{n}]")));
    let selector = selector("g.ron", &text, &Options::new());
    assert_eq!((selector.engine(), selector.stats().terminals), (Engine::Tables, 502));
    let (tables, mut forest) = (selector.tables(), Forest::new(selector.tables(), Features::NONE));
    let k = tables.operator("k").unwrap();
    let node = forest.add(k, &[], 0, |asked| asked.index() % 11 != 0);
    assert_eq!(
        (Reducer::new().cost(&forest, node, tables.goal(k)), forest.cache_bytes()),
        (Ok(1), 0)
    );
}
