//! Proofs that only a large or explosive grammar calls for. The rest have cases in `tests/check`.

use bursar_gen::{Grammar, Options, Report, Selector, Verdict};

fn list(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(", ")
}

fn check(fields: &str) -> Report {
    let grammar = Grammar::parse("large.ron", &format!("(version: 1, {fields})")).unwrap();
    Selector::build(&grammar, &Options::new()).unwrap().check()
}

#[test]
fn an_exponential_hole_is_not_printed() {
    let types = list(81, |n| format!("\"t{n}\""));
    let doubling = list(80, |n| format!("\"f.n{n}(t{n}, t{n}) -> t{}\"", n + 1));
    let report = check(&format!(
        r#"types: [{types}], operators: ["x -> t0", {doubling}, "top(t80)"],
           rules: [(to: "r", from: "x"), (to: "r", from: "f(r, r)")]"#
    ));
    assert_eq!((report.verdict(), report.holes()[0].tree()), (Verdict::Incomplete, None));
    assert!(report.to_string().contains("too many to print"));
}

#[test]
fn too_many_sets_of_features_leave_it_undecided() {
    let members = list(64, |n| format!("\"m{n}\""));
    let report = check(&format!(
        r#"sets: {{"M": [{members}]}}, features: ["M"], operators: ["x.M"],
           only_with: {{"x.M": "M"}}, rules: [(to: "r", from: "x")]"#
    ));
    assert!(report.verdict() == Verdict::Undecided && !report.passed(), "{report}");
}

#[test]
fn costs_that_diverge_leave_the_verdict_as_it_is() {
    let check = |more: &str| {
        check(&format!(
            r#"types: ["t"], operators: ["x -> t", "f(t) -> t", "g(t, t) -> t"], rules: [
               (to: "a", from: "x"), (to: "a", from: "f(a)", cost: 1),
               (to: "b", from: "x"), (to: "b", from: "f(b)", cost: 2),
               (to: "a", from: "g(a, b)"), (to: "a", from: "g(b, a)"), {more}]"#
        ))
    };
    let report = check("");
    assert_eq!(report.holes()[0].tree(), Some("g(g(x, x), g(x, x))"), "{report}");
    assert!(report.to_string().contains("rules that never win were not looked for"), "{report}");
    assert_eq!(check(r#"(to: "b", from: "g(a, a)")"#).verdict(), Verdict::Complete);
}
