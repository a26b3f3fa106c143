//! Large inputs get an answer in little memory, or a message and status 1.
//!
//! Each cap on the address space is a few times what the command needs, and below what it would
//! need if memory grew with the square of the input.
#![cfg(target_os = "linux")]

use std::fs;
use std::process::{Command, Output};
use tempfile::TempDir;

struct Scratch(TempDir);

impl Scratch {
    fn with(files: &[(&str, &str)]) -> Self {
        let directory = tempfile::tempdir().unwrap();
        files.iter().for_each(|(name, text)| fs::write(directory.path().join(name), text).unwrap());
        Self(directory)
    }

    /// The cap is on top of the program itself, whose size depends on how it was built.
    fn run(&self, megabytes: u64, arguments: &str) -> Output {
        let program = env!("CARGO_BIN_EXE_bursar");
        let capped = |kilobytes: u64, arguments: &str| {
            let script = format!(r#"ulimit -v {kilobytes} && exec "$0" {arguments}"#);
            let mut shell = Command::new("sh");
            shell.args(["-c", &script, program]).current_dir(&self.0).output().unwrap()
        };
        let mut caps = (2..).map(|steps| steps << 12);
        let own = caps.find(|&cap| capped(cap, "--version").status.success()).unwrap();
        capped(own + (megabytes << 10), arguments)
    }

    #[track_caller]
    fn printed(&self, megabytes: u64, arguments: &str) -> String {
        let Output { status, stdout, stderr } = self.run(megabytes, arguments);
        assert!(status.success(), "{arguments}: {}", String::from_utf8_lossy(&stderr));
        String::from_utf8(stdout).unwrap()
    }
}

fn grammar(fields: &str, rules: &str) -> String {
    format!(
        r#"(version: 1, operators: ["k[..]", "neg(_)", "or(_, _)"], {fields} rules: [
            (to: "r", from: "k", cost: 5), (to: "r", from: "neg(r)", cost: 1),
            (to: "r", from: "or(r, r)", cost: 5), (to: "r", from: "or(neg(r), k[1])", cost: 9), {rules}])"#
    )
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|at| line(at) + "\n").collect()
}

fn deep(depth: usize) -> String {
    format!("{}k{}\n", "neg(".repeat(depth), ")".repeat(depth))
}

#[test]
fn running_out_of_memory_is_an_error_that_names_the_input() {
    let wide = format!("or({}k)", "k,".repeat(2_000_000));
    let scratch = Scratch::with(&[
        ("g.ron", &grammar("", "")),
        ("patterns", "neg(_)"),
        ("rules", "neg(?x) -> ?x"),
        ("deep", &deep(1_000_000)),
        ("wide", &wide),
        ("many", &"k\n".repeat(2_000_000)),
    ]);
    let commands = ["select g.ron", "explain g.ron", "suggest g.ron", "match patterns"];
    for command in commands.into_iter().chain(["rewrite rules", "pack", "unpack"]) {
        for input in ["deep", "wide", "many"] {
            let Output { status, stdout, stderr } = scratch.run(12, &format!("{command} {input}"));
            let stderr = String::from_utf8_lossy(&stderr);
            assert_eq!((status.code(), stdout.len()), (Some(1), 0), "{command} {input}: {stderr}");
            assert!(stderr.starts_with("error: out of memory while working on `"), "{stderr}");
            assert!(stderr.contains(&format!("`{input}`")), "{stderr}");
        }
    }
}

/// The drawing is many times larger than the tree, and is made once the output has been opened.
#[test]
fn running_out_of_memory_leaves_the_output_as_it_was() {
    let scratch =
        Scratch::with(&[("g.ron", &grammar("", "")), ("deep", &deep(100_000)), ("out", "old")]);
    assert_eq!(scratch.printed(22, "select g.ron deep --costs"), "100005\n");
    let Output { status, stderr, .. } = scratch.run(22, "explain g.ron deep --svg -o out");
    assert!(status.code() == Some(1) && stderr.starts_with(b"error: out of memory"));
    assert_eq!(fs::read_to_string(scratch.0.path().join("out")).unwrap(), "old");
    assert_eq!(scratch.0.path().read_dir().unwrap().count(), 3);
}

#[test]
fn every_engine_takes_ten_thousand_constants_or_ranges() {
    let trees = [-1, 0, 70, 72, 74, 69_993, 70_004].map(|k| format!("or(k[9], k[{k}])\n")).concat();
    for width in [0, 2, 10] {
        let rule = |at| {
            let (low, cost) = (7 * at, 1 + at % 4);
            format!(r#"(to: "r", from: "or(r, k[{low}..={}])", cost: {cost}),"#, low + width)
        };
        let scratch =
            Scratch::with(&[("g.ron", &grammar("", &lines(10_000, rule))), ("t", &trees)]);
        let expected = scratch.printed(100, "select g.ron t --costs --engine naive");
        assert!(expected.starts_with("15\n6\n"), "{expected}");
        for engine in ["", "--engine lazy", "--engine split"] {
            assert_eq!(scratch.printed(100, &format!("select g.ron t --costs {engine}")), expected);
        }
    }
}

#[test]
fn twenty_thousand_rewrites_give_a_cover_and_are_checked() {
    let rewrite = |at| format!(r#"(from: "or(?x, k[{}])", to: "?x"),"#, 2 * (at % 19_999));
    let scratch = Scratch::with(&[
        ("g.ron", &grammar(&format!("rewrites: [{}],", lines(20_000, rewrite)), "")),
        ("t", "or(k[1], k[39996])\nor(k[1], k[39997])"),
    ]);
    assert_eq!(scratch.printed(160, "select g.ron t --costs"), "5\n15\n");
    let messages = String::from_utf8(scratch.run(160, "check g.ron").stderr).unwrap();
    assert_eq!(messages.matches("this rewrite can never fire").count(), 1, "{messages}");
}

/// Each rewrite looks at its own two operands, so an automaton that reads no operand twice has a
/// state for each set of them.
#[test]
fn rewrites_whose_automaton_is_too_large_are_tried_in_turn() {
    const PAIRS: usize = 24;
    let node = |operand: &dyn Fn(usize) -> String| {
        format!("wide({})", (0..2 * PAIRS).map(operand).collect::<Vec<_>>().join(", "))
    };
    let rewrite = |pair| {
        let is_asked = |at: usize| at % PAIRS == pair || at < PAIRS && at == (pair + 1) % PAIRS;
        let from = node(&|at| if is_asked(at) { "neg(_)" } else { "_" }.to_owned());
        format!(r#"(from: "{from}", to: "k[{pair}]", needs: ["f"]),"#)
    };
    let fields = format!(r#"features: ["f"], rewrites: [{}],"#, lines(PAIRS, rewrite));
    let wide = format!(r#""k[..]", "{}""#, node(&|_| "_".to_owned()));
    let text = grammar(&fields, "").replace(r#""k[..]""#, &wide);
    let tree = node(&|at| if [20, 21, PAIRS + 20].contains(&at) { "neg(k)" } else { "k" }.into());
    let scratch = Scratch::with(&[("g.ron", &text), ("t", &tree)]);
    let cover = scratch.printed(400, "select g.ron t");
    assert!(cover.starts_with("line 1: cost 5 as r\n  k[20]"), "{cover}");
}

/// Each nonterminal is first reached at a high cost, and then improved once for each before it.
#[test]
fn chain_rules_in_the_worst_order_take_little_memory() {
    const LENGTH: usize = 8000;
    let direct =
        |at| format!(r#"(to: "n{}", from: "r", cost: {}),"#, LENGTH - at, 3 * (LENGTH - at));
    let step = |at| format!(r#"(to: "n{}", from: "n{}", cost: 1),"#, at + 2, at + 1);
    let rules = lines(LENGTH, direct) + &lines(LENGTH - 1, step);
    let scratch = Scratch::with(&[("g.ron", &grammar("", &rules)), ("t", "k")]);
    for engine in ["tables", "lazy", "split"] {
        let arguments = format!("select g.ron t --costs --goal n{LENGTH} --engine {engine}");
        assert_eq!(scratch.printed(80, &arguments), format!("{}\n", 5 + 3 + LENGTH - 1));
    }
}

#[test]
fn suggest_keeps_no_tile_for_each_node() {
    let scratch = Scratch::with(&[("g.ron", &grammar("", "")), ("deep", &deep(120_000))]);
    let best = scratch.printed(32, "suggest g.ron deep --top 1");
    assert!(best.starts_with("// 1. Saves 119999 at 119999 places"), "{best}");
}
