//! Long functions that need few registers at any one time never touch the stack.

use bursar::{Compiler, Options};
use std::fmt::Write;

/// Each with the words that its assembly has for the stack.
const TARGETS: [(&str, &[&str]); 2] = [
    ("x86_64-unknown-linux-gnu", &["rsp", "rbp", "push", "pushq"]),
    ("aarch64-unknown-linux-gnu", &["sp", "x29"]),
];

/// More than any target has registers.
const MANY: usize = 48;

/// The body is that of a function of `v0: i64` and `v1: i32` that returns an `i64`.
#[track_caller]
fn assert_no_stack(body: &str) {
    let text = format!("function %f(i64, i32) -> i64 {{\nblock0(v0: i64, v1: i32):\n{body}\n}}");
    let function = &cranelift_reader::parse_functions(&text).unwrap()[0];
    for (target, stack) in TARGETS {
        let options = Options::new(target.parse().unwrap()).assembly(true).check_allocation(true);
        let compiled = Compiler::new(&options).unwrap().compile(function).unwrap();
        let assembly = compiled.assembly().unwrap();
        let mut words = assembly.split(|c: char| !c.is_alphanumeric());
        assert!(assembly.lines().count() > MANY, "{target} dropped the work:\n{assembly}");
        assert!(!words.any(|word| stack.contains(&word)), "{target}:\n{text}\n{assembly}");
    }
}

/// A switch whose cases fall through. Case `n` is passed `v10n`, which is `constant(n)`.
fn switch(constant: impl Fn(usize) -> String) -> String {
    let mut body = String::new();
    (1..=MANY).for_each(|n| writeln!(body, "v10{n} {}", constant(n)).unwrap());
    let edges: Vec<_> = (1..=MANY).map(|n| format!("block{n}(v10{n})")).collect();
    writeln!(body, "br_table v1, block99(v0), [{}]", edges.join(", ")).unwrap();
    for n in 1..=MANY {
        let next = if n == MANY { 99 } else { n + 1 };
        writeln!(body, "block{n}(v20{n}: i64):\nv30{n} = imul v20{n}, v0").unwrap();
        writeln!(body, "jump block{next}(v30{n})").unwrap();
    }
    body + "block99(v2: i64):\nreturn v2"
}

#[test]
fn a_constant_is_made_on_the_edge_that_passes_it() {
    assert_no_stack(&switch(|n| format!("= iconst.i64 {}", 1000 * n)));
    assert_no_stack(&switch(|n| if n == 1 { "= iconst.i64 -3" } else { "-> v101" }.to_owned()));
}

/// Combines `MANY` terms in turn. `term` defines `v4#`; in it, `#` stands for the term's number and
/// `@` for an offset of its own.
fn fold(combine: &str, term: &str) -> String {
    let mut body = "v500 = uextend.i64 v1\n".to_owned();
    for n in 1..=MANY {
        writeln!(
            body,
            "{}",
            term.replace('#', &format!("0{n}")).replace('@', &(8 * n).to_string())
        )
        .unwrap();
        let step = combine.replace("SO_FAR", &format!("v50{}", n - 1));
        writeln!(body, "v50{n} = {}", step.replace("TERM", &format!("v40{n}"))).unwrap();
    }
    body + &format!("return v50{MANY}")
}

#[test]
fn each_load_of_a_long_sum_is_used_before_the_next() {
    for combine in ["iadd SO_FAR, TERM", "bxor TERM, SO_FAR", "isub TERM, SO_FAR"] {
        for load in ["load.i64", "load.i64 notrap", "sload16.i64 user3"] {
            assert_no_stack(&fold(combine, &format!("v4# = {load} v0+@")));
        }
    }
}

#[test]
fn a_temporary_of_a_rewrite_is_made_next_to_its_use() {
    for (division, by) in [("sdiv", 7), ("sdiv", 16), ("udiv", 7), ("srem", 10), ("urem", 10)] {
        for flags in ["notrap", ""] {
            let term = format!(
                "v2# = load.i64 {flags} v0+@\nv3# = iconst.i64 {by}\nv4# = {division} v2#, v3#"
            );
            assert_no_stack(&fold("iadd SO_FAR, TERM", &term));
        }
    }
}
