//! The check that clients run on their grammars: it passes right ones, and finds each kind of
//! wrong declaration.

use bursar_gen::graphs::{Check, Memory, Semantics, Tally, Trap};
use bursar_gen::{Grammar, Options, Selector};
use bursar_runtime::graph::Effect;
use bursar_runtime::{Features, Operator, Tables};

const GRAMMAR: &str = r#"(
    version: 1,
    types: ["int", "bool"],
    sets: {"OP": ["add", "sub", "mul", "div", "rem"]},
    features: ["divide"],
    operators: [
        "value[..] -> int", "const[..] -> int", "OP(int, int) -> int", "divrem(int, int)",
        "neg[0..=1](int) -> int", "load(int) -> int", "store(int, int)", "less(int, int) -> bool",
        "branch(bool)", "call[0..4]",
    ],
    commutative: ["add", "mul"],
    only_with: {"divrem": "divide"},
    nonterminals: [(name: "stmt"), (name: "reg"), (name: "cc", flags: true)],
    goals: {"int": "reg", "bool": "cc"},
    values: ["value"],
    pure: ["const", "add", "sub", "mul", "neg", "less"],
    effects: {"read": ["load"], "trap": ["div", "rem"], "write": ["store"]},
    roles: {"address": ["load(?)", "store(_, ?)"]},
    cheap: [(from: "const"), (from: "add(_, const)", as: "address")],
    fusions: [(first: "div", second: "rem", to: "divrem")],
    temporaries: [(get: "value")],
    rewrites: [
        (from: "mul(?x, const[2])", to: "add(?x, ?x)"),
        (from: "mul(_, const[0])", to: "const[0]"),
    ],
    rules: [
        (to: "reg", from: "value"),
        (to: "reg", from: "const", cost: 1),
        (to: "reg", from: "OP(reg, reg)", cost: 1),
        (to: "reg", from: "add(reg, load(reg))", cost: 1),
        (to: "reg", from: "neg(reg)", cost: 1),
        (to: "reg", from: "load(reg)", cost: 1),
        (to: "reg", from: "load(add(reg, const))", cost: 1),
        (to: "cc", from: "less(reg, reg)", cost: 1),
        (to: "stmt", from: "divrem(reg, reg)", cost: 1),
        (to: "stmt", from: "store(reg, reg)", cost: 1),
        (to: "stmt", from: "branch(cc)", cost: 1),
        (to: "stmt", from: "call", cost: 1),
    ],
)"#;

/// `neg[1]` traps on an odd number.
struct Meaning<'t>(&'t Tables);

impl Semantics for Meaning<'_> {
    fn apply(
        &self,
        operator: Operator,
        k: i64,
        operands: &[u64],
        memory: &mut Memory,
    ) -> Result<u64, Trap> {
        Ok(match (self.0.operator_name(operator), operands) {
            ("const" | "call", []) => k as u64,
            ("add", &[a, b]) => a.wrapping_add(b),
            ("sub", &[a, b]) => a.wrapping_sub(b),
            ("mul", &[a, b]) => a.wrapping_mul(b),
            ("div", &[a, b]) => a.checked_div(b).ok_or(Trap(0))?,
            ("rem", &[a, b]) => a.checked_rem(b).ok_or(Trap(0))?,
            ("neg", &[a]) if k == 1 && a & 1 == 1 => return Err(Trap(1)),
            ("neg", &[a]) => a.wrapping_neg(),
            ("less", &[a, b]) => (a < b).into(),
            ("load", &[address]) => memory.read(address),
            ("store", &[value, address]) => {
                memory.write(address, value);
                0
            }
            ("branch", &[condition]) => condition,
            (name, _) => panic!("`{name}` has no meaning"),
        })
    }

    fn apply_fused(&self, _: Operator, _: i64, operands: &[u64]) -> Option<Result<[u64; 2], Trap>> {
        let &[a, b] = operands else { return None };
        Some(a.checked_div(b).map(|quotient| [quotient, a % b]).ok_or(Trap(0)))
    }

    fn effect(&self, operator: Operator, constant: i64) -> Option<Effect> {
        (self.0.operator_name(operator) == "neg" && constant == 1).then_some(Effect::Trap)
    }
}

fn build(changes: &[(&str, &str)]) -> Selector {
    let text = changes.iter().fold(GRAMMAR.to_owned(), |text, (from, to)| {
        assert!(text.contains(from), "{from}");
        text.replace(from, to)
    });
    Selector::build(&Grammar::parse("g.ron", &text).unwrap(), &Options::new()).unwrap()
}

fn judge(changes: &[(&str, &str)]) -> Result<Tally, String> {
    let selector = build(changes);
    let meaning = Meaning(selector.tables());
    let check = Check::new(&selector).features(Features::ALL).semantics(&meaning);
    check.functions(400).run().map_err(|failure| failure.to_string())
}

#[test]
fn operators_without_a_meaning_obey_their_effects() {
    let tally = Check::new(&build(&[])).features(Features::ALL).functions(400).run().unwrap();
    let Tally { folded_reads, folded_traps, copies, fusions, cycles, traps, unjudged, .. } = tally;
    let counts = [folded_reads, folded_traps, copies, fusions, cycles, traps, unjudged];
    assert!(counts.iter().all(|&count| count > 10), "{tally:?}");
    assert_eq!((tally.functions, tally.uncovered, tally.rewrites), (400, 0, 0));
}

#[test]
fn a_right_grammar_passes() {
    let tally = judge(&[]).unwrap();
    assert!(tally.rewrites > 10 && tally.temporaries > 0 && tally.unjudged == 0, "{tally:?}");
}

#[test]
fn nothing_fuses_without_its_feature() {
    assert_eq!(Check::new(&build(&[])).functions(50).run().unwrap().fusions, 0);
}

/// `rem2` must not run before an effect in `?a`, although temporaries run first.
#[test]
fn a_temporary_keeps_its_place_among_effects() {
    let spread = r#"(from: "rem(?a, ?b)", to: "add(mul(?a, const[1]), mul(rem2(?b), const[2]))"),"#;
    let selector = build(&[
        (r#""load(int) -> int","#, r#""load(int) -> int", "rem2(int) -> int","#),
        (r#"["div", "rem"]"#, r#"["div", "rem", "rem2"]"#),
        (r#"(first: "div", second: "rem", to: "divrem")"#, ""),
        ("rewrites: [", &format!("rewrites: [{spread}")),
        ("rules: [", r#"rules: [(to: "reg", from: "rem2(reg)"),"#),
    ]);
    struct Spread<'t>(Meaning<'t>);
    impl Semantics for Spread<'_> {
        fn apply(
            &self,
            operator: Operator,
            k: i64,
            operands: &[u64],
            memory: &mut Memory,
        ) -> Result<u64, Trap> {
            // What may trap keeps its order with all else, so a write can show where it ran.
            let mut checked = |b: u64| {
                memory.write(0, b);
                b
            };
            match (self.0.0.operator_name(operator), operands) {
                ("rem2", &[b]) => Ok(checked(b)),
                ("rem", &[a, b]) => Ok(a.wrapping_add(checked(b).wrapping_mul(2))),
                _ => self.0.apply(operator, k, operands, memory),
            }
        }

        fn effect(&self, operator: Operator, constant: i64) -> Option<Effect> {
            self.0.effect(operator, constant)
        }
    }
    let meaning = Spread(Meaning(selector.tables()));
    assert!(
        Check::new(&selector).semantics(&meaning).functions(400).run().unwrap().temporaries > 50
    );
}

#[test]
fn wrong_declarations_are_found() {
    let cases: [(&[_], _); 6] = [
        (&[(r#""read": ["load"], "#, ""), (r#"pure: ["#, r#"pure: ["load", "#)], "load"),
        (&[(r#"["div", "rem"]"#, r#"["div"]"#), (r#"pure: ["#, r#"pure: ["rem", "#)], "rem"),
        (&[(r#"first: "div", second: "rem""#, r#"first: "rem", second: "div""#)], "div"),
        (&[(r#"commutative: ["#, r#"commutative: ["sub", "#)], "sub"),
        (&[("mul(?x, const[2])", "mul(?x, const[2..=3])")], "const[3]"),
        (&[("mul(_, const[0])", "add(_, const[0])")], "add"),
    ];
    for (changes, culprit) in cases {
        let failure = judge(changes).unwrap_err();
        assert!(
            failure.starts_with("where the function") && failure.contains(culprit),
            "{failure}"
        );
        assert!(failure.lines().count() <= 8, "{failure}");
    }
}

#[test]
fn what_has_no_cover_is_counted_and_can_be_left_out() {
    let selector = build(&[(r#"(to: "reg", from: "neg(reg)", cost: 1),"#, "")]);
    let check = Check::new(&selector).functions(20);
    assert!(check.run().unwrap().uncovered > 0);
    assert_eq!(check.without(selector.tables().operator("neg")).run().unwrap().uncovered, 0);
}

#[test]
fn a_grammar_for_trees_is_refused() {
    let text = r#"(version: 1, operators: ["x"], rules: [(to: "r", from: "x")])"#;
    let selector =
        Selector::build(&Grammar::parse("g.ron", text).unwrap(), &Options::new()).unwrap();
    assert_eq!(
        Check::new(&selector).run().unwrap_err().to_string(),
        "the grammar declares no `values`"
    );
}

#[test]
fn the_targets_pass() {
    for name in ["x86_64", "aarch64"] {
        let path = format!("{}/../../grammars/{name}.ron", env!("CARGO_MANIFEST_DIR"));
        let options = Options::new().engine(bursar_gen::Engine::Lazy);
        let selector = Selector::build(&Grammar::read(path).unwrap(), &options).unwrap();
        let tally = Check::new(&selector).functions(40).run().unwrap();
        assert!(tally.copies > 0 && tally.known_leaves > 0, "{name}: {tally:?}");
    }
}
