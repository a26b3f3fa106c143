//! What a grammar says about graphs reaches its tables, follows edits, and is checked on loading.

use bursar_gen::{Grammar, Options, Selector, Updater};
use bursar_runtime::graphs::{Cheap, CheapOperand, Effect, Fusion, Use};
use bursar_runtime::layout::{Layout, Path};
use bursar_runtime::rewrites::{Expression, Interval};
use bursar_runtime::{LoadError, Operator, Tables, Type};

const TEXT: &str = include_str!("graphs.ron");

fn grammar(text: &str) -> Grammar {
    Grammar::parse("graphs.ron", text).unwrap()
}

fn build(text: &str) -> Tables {
    Selector::build(&grammar(text), &Options::new()).unwrap().tables().clone()
}

/// Checks tables against what `graphs.ron` declares.
pub fn check_declarations(tables: &Tables) {
    let (graphs, id) = (&tables.layout().graphs, |name| tables.operator(name).unwrap());
    let names = ["value.i8", "add.i64", "load.i8", "rem.i64", "store.i8", "branch"];
    let effects = names.map(|name| graphs.operators[id(name).index()].effect);
    assert_eq!(
        effects,
        [Effect::Pure, Effect::Pure, Effect::Read, Effect::Trap, Effect::Fixed, Effect::Fixed]
    );
    assert_eq!(graphs.operators[id("less.i8").index()].result, Some(Type::new(2)));
    assert_eq!(graphs.operators[id("divrem.i8").index()].only_with, 1);

    let leaves: Vec<_> = graphs.types.iter().map(|ty| ty.leaves.to_vec()).collect();
    assert_eq!(
        leaves,
        [vec![id("value.i8"), id("value.zeroed.i8")], vec![id("value.i64")], vec![]]
    );
    assert_eq!(tables.nonterminal_name(graphs.types[2].goal), "cc");

    assert_eq!(*graphs.role_names, ["term", "address"]);
    let used = |name, position, role, within| Use { operator: id(name), position, role, within };
    let terms = [0, 1].map(|position| used("add.i64", position, 0, Some(1)));
    let loads = ["load.i8", "load.i64"].map(|name| used(name, 0, 1, None));
    let stores = ["store.i8", "store.i64"].map(|name| used(name, 1, 1, None));
    assert_eq!(*graphs.uses, [terms, loads, stores].concat());

    let cheap: Vec<_> = graphs.cheap.iter().map(|one| tables.operator_name(one.operator)).collect();
    assert_eq!(cheap, ["const.i8", "const.i64", "add.i8", "add.i64", "shl.i64"]);
    assert_eq!(*graphs.cheap[0].values, [Interval(-128, 127)]);
    assert_eq!(*graphs.cheap[2].operands[0].operators, [id("const.i8")]);
    let (operators, values) = (vec![id("const.i64")].into(), vec![Interval(0, 3)].into());
    let operands = vec![CheapOperand { position: 1, operators, values }].into();
    let values = vec![Interval(i64::MIN, i64::MAX)].into();
    let scale = Cheap { operator: id("shl.i64"), values, operands, role: Some(0), nearby: true };
    assert_eq!(graphs.cheap[4], scale);

    let fusions = [["div.i8", "rem.i8", "divrem.i8"], ["div.i64", "rem.i64", "divrem.i64"]];
    let fusions = fusions.map(|[a, b, whole]| Fusion { parts: [id(a), id(b)], whole: id(whole) });
    assert_eq!(*graphs.fusions, fusions);
}

#[test]
fn declarations_reach_the_tables_and_are_saved() {
    let tables = build(TEXT);
    check_declarations(&tables);
    assert_eq!(Tables::from_bytes(&tables.to_bytes()).unwrap(), tables);
}

#[test]
fn an_update_takes_up_each_declaration() {
    let mut updater = Updater::new(&grammar(TEXT), &Options::new()).unwrap();
    let mut text = TEXT.to_owned();
    for (old, new) in [
        (r#", "value.zeroed.i8"]"#, "]"),
        (r#""read": "#, r#""volatile": "#),
        (r#", "less"]"#, "]"),
        ("store(_, ?)", "store(?, ?)"),
        ("nearby: true", "nearby: false"),
        (r#"first: "div", second: "rem""#, r#"first: "rem", second: "div""#),
        (r#""bool": "cc""#, r#""bool": "reg""#),
        ("is_power_of_two(k)", "k > 3"),
        ("k: const", "k: const[!aligned]"),
        ("k: const[!aligned]", "k: const[aligned]"),
        ("0, !aligned", "0, aligned"),
    ] {
        let before = updater.selector().tables().clone();
        text = text.replace(old, new);
        assert!(!updater.update(&grammar(&text)).unwrap().redeclared);
        assert!(*updater.selector().tables() == build(&text) && build(&text) != before, "{new}");
    }
}

#[test]
fn tables_that_break_a_promise_are_refused() {
    const NONE: Operator = Operator::new(999);
    type Change = fn(&mut Layout);
    let changes: [(Change, &str); 19] = [
        (|l| l.graphs.operators.to_mut().truncate(3), "has no signature"),
        (|l| l.graphs.types.to_mut().truncate(2), "type is not declared"),
        (|l| l.graphs.types.to_mut()[0].goal = bursar_runtime::Nonterminal::new(9), "nonterminal"),
        (|l| l.graphs.types.to_mut().swap(0, 1), "a value leaf"),
        (|l| l.graphs.types.to_mut()[0].leaves.to_mut().push(NONE), "a value leaf"),
        (|l| l.graphs.role_names.to_mut().resize(9, "".into()), "too many"),
        (|l| l.graphs.uses.to_mut()[0].position = 2, "cannot have one"),
        (|l| l.graphs.uses.to_mut()[0].role = 2, "role is not declared"),
        (|l| l.graphs.uses.to_mut()[0].within = Some(0), "within two roles"),
        (
            |l| l.graphs.cheap.to_mut()[0].operator = l.graphs.fusions[0].parts[0],
            "not a pure value",
        ),
        (|l| l.graphs.cheap.to_mut()[0].role = Some(8), "role is not declared"),
        (|l| l.graphs.cheap.to_mut()[0].values.to_mut().push(Interval(0, 0)), "do not rise"),
        (|l| l.graphs.cheap.to_mut()[2].operands.to_mut()[0].position = 2, "list of leaves"),
        (|l| l.graphs.fusions.to_mut()[0].whole = NONE, "fusion"),
        (|l| l.graphs.fusions.to_mut()[0].parts[1] = l.graphs.fusions[0].parts[0], "fusion"),
        (|l| l.guards.to_mut().clear(), "a test asks"),
        (|l| l.guards.to_mut()[0].paths.to_mut()[0] = Path(0), "a path has no end"),
        (|l| l.guards.to_mut()[0].expressions.to_mut().clear(), "a guard refers"),
        (
            |l| l.guards.to_mut()[0].expressions.to_mut()[0] = Expression::Constant(1),
            "a guard refers",
        ),
    ];
    let tables = build(TEXT);
    for (change, expected) in changes {
        let mut layout = tables.layout().clone();
        change(&mut layout);
        let outcome = Tables::from_bytes(&Tables::from_layout(layout).to_bytes()).map(drop);
        let is_expected = matches!(outcome, Err(LoadError::Invalid(why)) if why.contains(expected));
        assert!(is_expected, "{outcome:?}, not {expected}");
    }
}
