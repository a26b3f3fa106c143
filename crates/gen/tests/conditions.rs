//! What each kind of condition means, under every engine, against the same condition in Rust.

use bursar_gen::engine::{Engine as Labeller, TableEngine};
use bursar_gen::oracle::Oracle;
use bursar_gen::rewrite::Normaliser;
use bursar_gen::terms::Trees;
use bursar_gen::{Engine, Grammar, Options, Selector};
use bursar_runtime::{Features, Rewriter, Tables};
use std::path::Path;

const VALUES: [i64; 12] =
    [0, 1, 2, 3, 8, -1, -2, -16, i64::MIN, i64::MAX, 0x3fc0_0000, 0x3ff8 << 48];

/// A condition on `f(k[a], k[b])`, and on whether `p` holds of its root.
type Meaning = fn(i64, i64, bool) -> bool;

/// Checks that the tree has a cover, or is rewritten if there are rewrites, exactly if `meaning` holds.
fn check(fields: &str, meaning: Meaning) {
    let text = format!(
        r#"(version: 1, predicates: ["p"], operators: ["k[..]", "f(_, _)", "done[..]"], {fields})"#
    );
    let grammar = Grammar::parse("g.ron", &text).unwrap();
    let model = grammar.model();
    let cases =
        VALUES.iter().flat_map(|&a| VALUES.map(|b| [(a, b, false), (a, b, true)])).flatten();
    let cases: Vec<_> = cases.collect();
    let line = |&(a, b, p): &_| format!("f{}(k[{a}], k[{b:#x}]')\n", if p { "[p]" } else { "" });
    let trees =
        Trees::parse(model, Path::new(""), &cases.iter().map(line).collect::<String>()).unwrap();
    let expected: Vec<_> = cases.iter().map(|&(a, b, p)| meaning(a, b, p)).collect();
    assert!(expected.contains(&true) && expected.contains(&false), "{fields}");
    let covered = |engine: &mut dyn Labeller| {
        engine.label(&trees.terms);
        Vec::from_iter(
            trees.roots.iter().map(|&(_, root)| engine.cost(root, model.start).is_some()),
        )
    };
    if model.rewrites.is_empty() {
        assert_eq!(covered(&mut Oracle::new(model, Features::NONE)), expected, "{fields}");
    }
    for engine in [Engine::Tables, Engine::Lazy, Engine::Split, Engine::Naive] {
        let selector = Selector::build(&grammar, &Options::new().engine(engine)).unwrap();
        let tables = Tables::from_bytes(&selector.tables().to_bytes()).unwrap();
        let found = match model.rewrites.is_empty() {
            true => covered(&mut TableEngine::new(&tables, Features::NONE)),
            false => rewritten(&tables, &trees),
        };
        assert_eq!(found, expected, "{fields} under {engine}");
    }
}

/// By tree: whether a rewrite turns it into `done[-1]`.
fn rewritten(tables: &Tables, trees: &Trees) -> Vec<bool> {
    let mut terms = trees.terms.clone();
    let mut normaliser = Normaliser::new(tables, Features::NONE, Rewriter::new());
    let is_done = |&(_, root): &_| {
        let normal = normaliser.normal_form(&mut terms, root).unwrap();
        terms.get(normal.root).value == -1
    };
    trees.roots.iter().map(is_done).collect()
}

/// The same pattern and condition in a rule, and in a rewrite.
fn check_both(from: &str, when: &str, meaning: Meaning) {
    check(&format!(r#"rules: [(to: "r", from: "{from}", when: "{when}")]"#), meaning);
    let rewrite = format!(r#"(from: "{from}", when: "{when}", to: "done[0xffff_ffff_ffff_ffff]")"#);
    check(&format!(r#"rules: [(to: "r", from: "done[-1]")], rewrites: [{rewrite}]"#), meaning);
}

#[test]
fn when_reads_the_named_constants() {
    check_both("f(a: k, b: k)", "b - a == 1", |a, b, _| a.checked_add(1) == Some(b));
    check_both("f(k, b: k[0..])", "is_power_of_two(b)", |_, b, _| b > 0 && b.count_ones() == 1);
    let swapped =
        r#"commutative: ["f"], rules: [(to: "r", from: "f(a: k, b: k)", when: "a == 2 * b + 1")]"#;
    check(swapped, |a, b, _| {
        [(a, b), (b, a)].iter().any(|&(a, b)| i128::from(a) == 2 * i128::from(b) + 1)
    });
}

#[test]
fn a_condition_with_no_value_does_not_hold() {
    check(r#"rules: [(to: "r", from: "f(a: k, b: k)", when: "a % b == 0")]"#, |a, b, _| {
        b != 0 && a.wrapping_rem(b) == 0
    });
}

#[test]
fn a_fixed_condition_chooses_instances() {
    let rules =
        r#"sets: {"N": ["1", "2", "8"]}, rules: [(to: "r", from: "f(k[N], k)", when: "N != 2")]"#;
    check(rules, |a, _, _| a == 1 || a == 8);
}

#[test]
fn a_repeated_constant_is_equal() {
    check_both("f(n: k, n: k)", "1", |a, b, _| a == b);
    check_both("f(n: k[..3], n: k[-1..])", "n != 1", |a, b, _| a == b && [-1, 0, 2].contains(&a));
}

#[test]
fn a_predicate_can_be_negated() {
    check_both("f[!p](k[1], k)", "1", |a, _, p| a == 1 && !p);
    check(r#"rules: [(to: "r", from: "s[!p]"), (to: "s", from: "f(k, k)")]"#, |_, _, p| !p);
}

#[test]
fn a_fallback_stands_in_for_a_rule_with_a_condition() {
    let count = |rule: &str| {
        let text = format!(
            r#"(version: 1, predicates: ["p"], operators: ["k[..]", "x"], rules: [(to: "r", {rule})],
                rewrites: [(from: "k", to: "x", fallback: true)])"#
        );
        Grammar::parse("g.ron", &text).unwrap().model().rewrites.len()
    };
    let rules = [r#"from: "n: k""#, r#"from: "k[!p]""#, r#"from: "n: k", when: "n > 0""#];
    assert_eq!(rules.map(count), [0, 1, 1]);
}

#[test]
fn unsigned_numbers_and_floats_are_bits() {
    check_both("f(k[0xffff_ffff_ffff_ffff], k[0..=0xffff_ffff_ffff_ffff])", "1", |a, _, _| a == -1);
    check_both("f(k[2..0xffff_ffff_ffff_fffe], k)", "1", |a, _, _| {
        (2..u64::MAX - 1).contains(&a.cast_unsigned())
    });
    check_both("f(k[0x8000_0000_0000_0000..], k[..=18446744073709551600])", "1", |a, b, _| {
        a < 0 && b.cast_unsigned() <= u64::MAX - 15
    });
    check_both("f(a: k, k)", "unsigned(a, 64) > 0xffff_ffff_ffff_fff0", |a, _, _| {
        (-15..0).contains(&a)
    });
    check_both("f(k[1.5 | 15e-1f32], b: k)", "b != 1.5f64", |a, b, _| {
        let (double, single) = (1.5f64.to_bits().cast_signed(), 1.5f32.to_bits().into());
        (a == double || a == single) && b != double
    });
}
