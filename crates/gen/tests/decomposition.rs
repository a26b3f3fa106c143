//! The curve of forms that a limit on bytes chooses from, and the data in generated code.

use bursar_gen::decompose::every_form;
use bursar_gen::sizes::curve;
use bursar_gen::{Engine, Grammar, Options, Selector};
use bursar_runtime::layout::Layout;
use bursar_runtime::{LoadError, Tables};

fn read(path: &str) -> Grammar {
    Grammar::read(format!("{}/../../{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn plain(grammar: &Grammar) -> Selector {
    Selector::build(grammar, &Options::new()).unwrap()
}

fn machine() -> Grammar {
    read("crates/properties/grammars/machine.ron")
}

#[test]
fn a_limit_gives_the_first_point_that_fits_or_names_the_last() {
    let grammar = machine();
    let points = curve(&plain(&grammar), &Options::new());
    let build = |options: Options, most| {
        let built = Selector::build(&grammar, &options.max_table_bytes(most));
        built.map(|one| (one.stats().table_bytes, one.engine())).map_err(|error| error.to_string())
    };
    let ahead = points.iter().filter(|point| point.tile_reads.is_some()).count();
    assert!(ahead > 4 && ahead < points.len(), "{points:?}");
    for (at, pair) in points.windows(2).enumerate() {
        let expected = (pair[1].bytes, if at + 1 < ahead { Engine::Tables } else { Engine::Split });
        assert_eq!(build(Options::new(), pair[0].bytes - 1), Ok(expected));
        assert_eq!(build(Options::new(), pair[1].bytes), Ok(expected));
    }
    let reads = points.iter().filter_map(|point| Some(point.node_reads + point.tile_reads?));
    assert!(reads.is_sorted());

    let tables = Options::new().engine(Engine::Tables);
    for (options, last) in [(Options::new(), points.len()), (tables, ahead)] {
        let least = points[last - 1].bytes;
        for most in [0, least - 1] {
            let message = build(options.clone(), most).unwrap_err();
            assert!(message.contains(&format!("smallest form takes {least}\n")), "{message}");
        }
    }
}

/// `b` is dearer than `a` by 1, 2 or 3. Only from 3 on does that change a rule, and only two nodes up.
#[test]
fn classes_merge_unless_some_tree_tells_them_apart() {
    let text = r#"(version: 1, operators: ["x", "y", "z", "f(_)", "g(_, _)"], rules: [
        (to: "a", from: "x"), (to: "b", from: "x", cost: 1),
        (to: "a", from: "y"), (to: "b", from: "y", cost: 2),
        (to: "a", from: "z"), (to: "b", from: "z", cost: 3),
        (to: "c", from: "f(a)"), (to: "d", from: "f(b)"),
        (to: "s", from: "g(d, a)"), (to: "s", from: "g(c, a)", cost: 2),
    ])"#;
    let selector = plain(&Grammar::parse("test.ron", text).unwrap());
    let same = |tables: &Tables| {
        let mut forest = bursar_runtime::Forest::new(tables, bursar_runtime::Features::NONE);
        let [x, y, z] = ["x", "y", "z"].map(|name| {
            let node = forest.add(tables.operator(name).unwrap(), &[], 0, |_| false);
            forest.state(node).class
        });
        [x == y, y == z]
    };
    assert_eq!(same(selector.tables()), [false, false]);
    assert_eq!(same(&every_form(selector.tables())[0]), [true, false]);
}

/// Written once, from the smallest decomposition of `machine()`; never written again.
const VERSION_5: &[u8] = include_bytes!("embedding/version-5.tables");

#[test]
fn version_5_opens_and_is_checked() {
    let tables = Tables::from_bytes(VERSION_5).unwrap();
    assert!(VERSION_5[8] == 5 && tables.to_bytes() == VERSION_5);
    assert_eq!(tables.layout().decomposition.steps, bursar_runtime::layout::Steps::ALL);
    let refusal = |change: fn(&mut Layout)| {
        let mut layout = tables.layout().clone();
        change(&mut layout);
        match Tables::from_bytes(&Tables::from_layout(layout).to_bytes()) {
            Err(LoadError::Invalid(problem)) => problem,
            other => panic!("{other:?}"),
        }
    };
    assert_eq!(refusal(|l| l.decomposition.classes = 0), "the maps are too few or too many");
    assert_eq!(refusal(|l| l.decomposition.classes -= 1), "a class has no column");
    assert_eq!(
        refusal(|l| l.decomposition.columns.to_mut()[0] = 60_000),
        "a row passes the end of mu"
    );
    assert_eq!(refusal(|l| l.decomposition.cells.to_mut()[0] = 60_000), "a cell has no state");
    assert_eq!(refusal(|l| l.transitions.to_mut()[1].mu[0] |= 15), "a row has no map");
    let wide = |l: &mut Layout| {
        l.transitions.to_mut().iter_mut().rev().take(9).for_each(|t| t.theta |= 0xff << 24)
    };
    assert_eq!(refusal(wide), "a matrix passes the end of theta");
}

#[test]
fn a_new_cost_changes_only_the_data_of_a_target() {
    let grammar = read("grammars/x86_64.ron");
    let parts = |grammar: &Grammar| {
        let text = plain(grammar).to_rust().unwrap();
        let (code, data) = text.split_once("mod bursar_entries").unwrap();
        (code.to_owned(), data.to_owned())
    };
    let (code, data) = parts(&grammar);
    let mut rules = grammar.model().rules.clone();
    // These lose everywhere, and their rivals win.
    rules
        .iter_mut()
        .filter(|rule| !rule.emit.is_empty())
        .step_by(97)
        .for_each(|rule| rule.cost += 9);
    let (new_code, new_data) = parts(&grammar.with_rules(rules));
    assert!(new_code == code && new_data != data);
}
