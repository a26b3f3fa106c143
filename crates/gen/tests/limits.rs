//! Limits that only a large or explosive grammar reaches. The rest have cases in `tests/errors`.

use bursar_gen::{Error, Grammar, Options, Selector};

fn list(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(", ")
}

fn names(count: usize) -> String {
    list(count, |number| format!("\"m{number}\""))
}

/// `declarations` may use the sets `A` and `B` of 100 members, and `C` of 7.
#[track_caller]
fn assert_refused(declarations: &str, from: &str, message: &str) {
    let sets = format!(r#""A": [{0}], "B": [{0}], "C": [{1}]"#, names(100), names(7));
    let long = format!(r#""L": ["{}"]"#, "l".repeat(255));
    let rules = format!(r#"rules: [(to: "r", from: "{from}")]"#);
    let text = format!("(version: 1, sets: {{{sets}, {long}}},\n{declarations},\n{rules})");
    let grammar = Grammar::parse("large.ron", &text).map_err(Error::from);
    let built = grammar.and_then(|grammar| Selector::build(&grammar, &Options::new()));
    let error = built.map(drop).expect_err(message).to_string();
    assert!(error.lines().next().unwrap().contains(message), "{error:.500}");
}

#[test]
fn counts_are_limited() {
    let x = r#"operators: ["x[..]"]"#;
    assert_refused(&format!(r#"{x}, features: ["A"]"#), "x", "65 features pass the limit of 64");
    let registers = format!(r#"{x}, registers: {{"gpr": [{}]}}"#, names(65));
    assert_refused(&registers, "x", "65 registers pass the limit of 64");
    let intervals = list(257, |number| (2 * number).to_string()).replace(',', " |");
    assert_refused(x, &format!("x[{intervals}]"), "257 intervals pass the limit of 256");
    assert_refused(r#"operators: ["x.A.B.C"]"#, "r", "65001 operators pass the limit of 65000");
    let rules = "x(A: r, B: r, C: r)";
    assert_refused(r#"operators: ["x(_, _, _)"]"#, rules, "65001 rules pass the limit of 65000");
    let dotted = format!(r#"operators: ["x{}"]"#, ".x".repeat(24));
    assert_refused(&dotted, "r", "25 parts of a name pass the limit of 24");
}

#[test]
fn width_is_limited() {
    let wide = |arity| format!(r#"operators: ["f({})"]"#, list(arity, |_| "_".into()));
    assert_refused(&wide(256), "r", "256 operands pass the limit of 255");
    let inner = format!("f({})", list(32, |_| "r".into()));
    let pattern = format!("f({})", list(32, |_| inner.clone()));
    assert_refused(&wide(32), &pattern, "1001 nodes in a pattern pass the limit of 1000");
}

#[test]
fn every_part_of_an_instruction_counts_as_expansion() {
    let asm = "a".repeat(10_000);
    let instruction = format!(r#"instructions: [(name: "A.B", asm: "{asm}", encode: "f()")]"#);
    assert_refused(&instruction, "r", "templates expand past the limit");
}

#[test]
fn long_members_count_as_expansion() {
    let types = format!(r#"types: ["A.B{}"]"#, ".L".repeat(20));
    assert_refused(&types, "r", "templates expand past the limit");
}

#[test]
fn a_family_counts_as_its_members() {
    let operators = r#"operators: ["x.A.B", "f(_, _)"], commutative: ["f"]"#;
    assert_refused(operators, "f(x, f(A: r, B: r))", "operators named in patterns pass the limit");
    let pattern = format!("{}r{}", "f(x, ".repeat(10), ")".repeat(10));
    assert_refused(operators, &pattern, "or 1000000 nodes");
}

#[test]
fn includes_are_limited() {
    let directory = tempfile::tempdir().unwrap();
    let path = |number: usize| directory.path().join(format!("{number}.ron"));
    let write = |number: usize, padding: usize| {
        let text = format!(r#"(version: 1, include: ["{}.ron"])"#, number + 1);
        std::fs::write(path(number), text + &"\n".repeat(padding)).unwrap();
    };
    let message = || Grammar::read(path(0)).unwrap_err().to_string();
    (0..40).for_each(|number| write(number, 0));
    assert!(message().contains("includes nest deeper than the limit of 32"));
    write(1, 17 << 20);
    assert!(message().contains("it is larger than the limit of 16777216 bytes"));
    write(1, (16 << 20) - 40);
    assert!(message().contains("the grammar passes the limit of 16777216 bytes"));
}

#[test]
fn messages_are_limited() {
    let rules = list(150, |number| format!("\n(to: \"r\", from: \"x{number}\")"));
    let errors = Grammar::parse("many.ron", &format!("(version: 1, rules: [{rules}])"));
    let message = errors.unwrap_err().to_string();
    assert_eq!(message.matches("error: ").count(), 100);
    assert!(message.ends_with("... and 50 more"));
}
