//! The choice of an engine, the bounds on its size, and what an update reports and keeps.

use bursar_gen::engine::{Engine as _, TableEngine};
use bursar_gen::oracle::Oracle;
use bursar_gen::terms::Dump;
use bursar_gen::{Engine, Error, Grammar, Options, Selector, Updater, Verdict};
use bursar_runtime::{Features, Forest, NodeId, Reducer, Tables};

/// Each `f` costs 1 as `a` and `step` as `b`, so for any other step than 1 the two drift apart.
fn grammar(step: u32, more: &str) -> Grammar {
    let text = format!(
        r#"(version: 1, operators: ["x", "k[..]", "f(_)", "g(_, _)"], rules: [
            (to: "a", from: "x"), (to: "b", from: "x"),
            (to: "a", from: "f(a)", cost: 1),
            (to: "b", from: "f(b)", cost: {step}),
            (to: "a", from: "g(a, a)", cost: 50), (to: "a", from: "g(b, b)"),
            {more}
        ])"#
    );
    Grammar::parse("test.ron", &text).unwrap()
}

fn small() -> Options {
    Options::new().max_states(100)
}

/// `g(f^n(x), f^n(x))` for each n below `depth`. They come after all of the chain, so that their
/// operands were labelled long before.
fn plant(forest: &mut Forest<'_>, depth: usize) -> Vec<NodeId> {
    let [x, f, g] = ["x", "f", "g"].map(|name| forest.tables().operator(name).unwrap());
    let mut chain = vec![forest.push(x, &[], 0, |_| false)];
    (1..depth).for_each(|n| chain.push(forest.push(f, &[chain[n - 1]], 0, |_| false)));
    chain.iter().map(|&link| forest.push(g, &[link, link], 0, |_| false)).collect()
}

#[track_caller]
fn assert_least_costs(forest: &mut Forest<'_>, depth: usize) {
    forest.clear();
    let (roots, a) = (plant(forest, depth), forest.tables().nonterminal("a").unwrap());
    forest.label();
    for (root, n) in roots.into_iter().zip(0u64..) {
        assert_eq!(Reducer::new().cost(forest, root, a), Ok((50 + 2 * n).min(4 * n)));
    }
}

#[test]
fn past_the_budget_the_default_is_lazy_and_tables_refuse() {
    let selector = Selector::build(&grammar(2, ""), &small()).unwrap();
    let warning = selector.warnings().unwrap().to_string();
    assert!(warning.starts_with("warning: the tables pass the state budget of 100"), "{warning}");
    assert_eq!((selector.engine(), selector.check().verdict()), (Engine::Lazy, Verdict::Untyped));
    let refused = Selector::build(&grammar(2, ""), &small().engine(Engine::Tables));
    assert!(matches!(refused, Err(Error::Budget(_))));
    let finite = Selector::build(&grammar(1, ""), &small()).unwrap();
    assert_eq!((finite.engine(), finite.warnings()), (Engine::Tables, None));
}

#[test]
fn a_cache_that_fills_inside_a_forest_stays_bounded_and_right() {
    let held = [0, 2000, 10_000, 1 << 24].map(|limit| {
        let options = Options::new().engine(Engine::Lazy).cache_bytes(limit);
        let selector = Selector::build(&grammar(2, ""), &options).unwrap();
        let mut forest = Forest::new(selector.tables(), Features::NONE);
        let held = [300, 5, 200, 300].map(|depth| {
            assert_least_costs(&mut forest, depth);
            forest.cache_bytes()
        });
        // The last transition may pass the limit, and may double a hash table.
        assert!(held.iter().all(|&bytes| bytes < limit + limit / 2 + 500), "{held:?} in {limit}");
        held[3]
    });
    assert!(held[3] > 100_000, "the small caches never filled: {held:?}");
}

#[test]
fn a_forest_can_have_more_states_than_the_tables() {
    for engine in [Engine::Lazy, Engine::Split, Engine::Naive] {
        let selector = Selector::build(&grammar(2, ""), &Options::new().engine(engine)).unwrap();
        let tables = Tables::from_bytes(&selector.tables().to_bytes()).unwrap();
        let mut forest = Forest::new(&tables, Features::NONE);
        let root = plant(&mut forest, 70_000)[69_999];
        forest.label();
        let cost = Reducer::new().cost(&forest, root, tables.nonterminal("a").unwrap());
        assert_eq!(cost, Ok(50 + 2 * 69_999), "{engine}");
    }
}

#[test]
fn a_limit_on_bytes_is_exact_and_picks_an_engine() {
    let nested = (0..30).map(|n| format!(r#"(to: "a", from: "g(f(k[{n}]), f(k[{n}]))"),"#));
    let grammar = grammar(1, &nested.collect::<String>());
    let build = |options: Options| {
        Selector::build(&grammar, &options).map(|one| (one.engine(), one.stats().table_bytes))
    };
    let (_, ahead) = build(Options::new()).unwrap();
    assert_eq!(build(Options::new().max_table_bytes(ahead)), Ok((Engine::Tables, ahead)));
    let (engine, bytes) = build(Options::new().max_table_bytes(ahead - 1)).unwrap();
    assert!(engine == Engine::Tables && bytes < ahead);
    let (_, four) = build(Options::new().parts(4)).unwrap();
    assert_eq!(build(Options::new().parts(4).max_table_bytes(four)), Ok((Engine::Split, four)));
    let message = build(Options::new().parts(4).max_table_bytes(four - 1)).unwrap_err().to_string();
    assert!(message.contains(&format!("limit of {}", four - 1)), "{message}");
}

#[test]
fn an_update_lists_its_edits_and_a_refused_one_changes_nothing() {
    let (options, constant) = (small().engine(Engine::Tables), r#"(to: "a", from: "k")"#);
    let mut updater = Updater::new(&grammar(1, ""), &options).unwrap();
    let mut update = |grammar: Grammar| {
        let changes = updater.update(&grammar).ok();
        let fresh = Selector::build(updater.selector().grammar(), &options).unwrap();
        assert_eq!(updater.selector().to_rust(), fresh.to_rust());
        changes
            .map(|all| (all.edits.iter().map(|e| e.to_string()).collect(), all.built_transitions))
    };
    let one = |edit: &str, built| Some((vec![edit.to_owned()], built));
    assert_eq!(update(grammar(1, "")), Some((vec![], 0)));
    assert_eq!(update(grammar(1, constant)), one("test.ron:6: added a <- k", 1));
    assert_eq!(update(grammar(2, constant)), None);
    assert_eq!(update(grammar(1, "")).unwrap().0, ["test.ron:6: removed a <- k"]);
}

#[test]
fn a_long_run_of_edits_keeps_a_bounded_memory() {
    let version = |n| {
        grammar(1, &format!(r#"(to: "a", from: "g(k[{n}], a)", cost: {n}), (to: "a", from: "k")"#))
    };
    let mut updater = Updater::new(&version(0), &small()).unwrap();
    let sizes = (1..1000).map(|n| updater.update(&version(n)).map(|_| updater.remembered()));
    let sizes = sizes.collect::<Result<Vec<_>, _>>().unwrap();
    let [early, late] = [&sizes[..200], &sizes[200..]].map(|run| *run.iter().max().unwrap());
    assert!(late <= early + early / 10, "{early} entries at first, and later {late}");
}

/// So many nonterminals are closed under chain rules cheapest first, and not by a plain work list.
#[test]
fn hundreds_of_nonterminals_get_the_covers_of_the_oracle() {
    const COUNT: usize = 400;
    for seed in 0..4 {
        let mut random = fastrand::Rng::with_seed(seed);
        let rules = (COUNT..5 * COUNT).map(|at| {
            // The first rule for each nonterminal reaches it from an earlier one.
            let to = at % COUNT + 1;
            let from = if at < 2 * COUNT { random.usize(..to) } else { random.usize(..=COUNT) };
            let from = if from == to { 0 } else { from };
            format!(r#"(to: "n{to}", from: "n{from}", cost: {}),"#, random.u32(1..9))
        });
        let grammar =
            grammar(1, &format!(r#"(to: "n0", from: "x"), {}"#, String::from_iter(rules)));
        let model = grammar.model();
        let dump = Dump::parse(model, "trees".as_ref(), "x").unwrap();
        let (terms, root) = (&dump.terms, dump.lines[0].root);
        let selector = Selector::build(&grammar, &Options::new().engine(Engine::Lazy)).unwrap();
        let mut engine = TableEngine::new(selector.tables(), Features::NONE);
        let mut oracle = Oracle::new(model, Features::NONE);
        engine.label(terms);
        oracle.label(terms);
        for goal in model.nonterminals.ids() {
            let cost = oracle.cost(root, goal).expect("each is reached");
            assert_eq!(engine.cost(root, goal), Some(cost), "seed {seed}");
        }
    }
}
