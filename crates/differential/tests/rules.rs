//! Every rule of each grammar is run, or listed here with the reason why not.

use bursar_differential::RuleTests;
use bursar_testing::can_call;

/// Text in a rule, and why the interpreter cannot judge such a rule.
const EXCUSED: [(&str, &str); 12] = [
    (
        "word.uextend <- k: iconst.i64[0..=4294967295]",
        "edge constants have cheaper rules; the reciprocals in tests/rewrites.rs take this one",
    ),
    ("word.sextend <- k: iconst.i64[-2147483648..=2147483647]", "the same"),
    (
        "incoming_addr",
        "only a convention makes it; the random functions pass arguments on the stack",
    ),
    ("outgoing_addr", "the same"),
    ("wide_cas", "only narrowing makes it; the random functions have 128-bit atomics"),
    ("get_", "the interpreter has no frames; tests/link/frames.clif compares with C"),
    ("tls_value", "it needs a linker; tests/link/symbols.clif compares with C"),
    (
        "_symbol",
        "symbols need a linker; see tests/link/symbols.clif and the random functions' calls",
    ),
    (
        "reg <- m: frame",
        "a slot's address differs in the interpreter; tests/link/frames.clif has it",
    ),
    ("reg <- iadd.i64(m: frame", "the same; the random functions index from such addresses"),
    (
        "reg <- trapping(",
        "it only completes the grammar: `trapping` stands under nothing but accesses",
    ),
    ("debugtrap", "the interpreter stops at it; tests/compile/failures.clif sees the signal"),
];

fn every_rule_runs(target: &str) {
    if !can_call(target) {
        return;
    }
    let mut tests = RuleTests::new(&target.parse().unwrap()).unwrap();
    let wanted = |rule: &str| !EXCUSED.iter().any(|(text, _)| rule.contains(text));
    tests.run(wanted).unwrap_or_else(|bug| panic!("{bug}"));
    let mut missed = tests.unexecuted();
    missed.retain(|rule| wanted(rule));
    assert!(missed.is_empty(), "no test runs these {} rules:\n{}", missed.len(), missed.join("\n"));
}

#[test]
fn every_x86_64_rule_runs() {
    every_rule_runs("x86_64-unknown-linux-gnu");
}

#[test]
fn every_aarch64_rule_runs() {
    every_rule_runs("aarch64-unknown-linux-gnu");
}
