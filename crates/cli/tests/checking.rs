//! `check`, `explain` and `stats` as a user runs them.
//!
//! In each case under the top-level `tests/check` and `tests/explain`, a comment `bursar ARGUMENTS`
//! is a command to run in the case's directory. All that they print is compared with the
//! `.expected` file beside the case; with `BLESS=1` that file is written instead.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The exit status, standard output and standard error.
fn run(directory: &Path, arguments: &str) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bursar"));
    let output =
        command.current_dir(directory).args(arguments.split_whitespace()).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.code().expect("no signal"), out, err)
}

fn transcripts(directory: &str, extension: &str, comment: &str) {
    let directory = root().join("tests").join(directory);
    let mut cases: Vec<_> = directory.read_dir().unwrap().map(|e| e.unwrap().path()).collect();
    cases.retain(|path| path.extension().is_some_and(|found| found == extension));
    assert!(!cases.is_empty(), "no cases in {}", directory.display());
    for case in cases {
        let (text, mut parts) = (fs::read_to_string(&case).unwrap(), Vec::new());
        for arguments in
            text.lines().filter_map(|l| l.strip_prefix(comment)?.strip_prefix(" bursar "))
        {
            let (status, out, err) = run(&directory, arguments);
            parts.push(format!("$ bursar {arguments}\n{err}{out}exit {status}\n"));
        }
        assert!(!parts.is_empty(), "{} has no command", case.display());
        let (found, path) = (parts.join("\n"), case.with_extension("expected"));
        if std::env::var_os("BLESS").is_some_and(|value| value == "1") {
            fs::write(&path, &found).unwrap();
        }
        let same = fs::read_to_string(&path).is_ok_and(|expected| expected == found);
        assert!(same, "{} differs; BLESS=1 accepts this output:\n{found}", path.display());
    }
}

#[test]
fn check() {
    transcripts("check", "ron", "//");
}

#[test]
fn explain() {
    transcripts("explain", "trees", "#");
}

/// Lines and costs are left out, so that tuning the grammar does not disturb this.
#[cfg(feature = "clif")]
#[test]
fn clif_functions_are_explained_where_no_grammar_is() {
    let directory = tempfile::tempdir().unwrap();
    fs::copy(root().join("tests/explain/two.clif"), directory.path().join("two.clif")).unwrap();
    let explain = |flags: &str| {
        let (status, out, err) =
            run(directory.path(), &format!("explain two.clif --target x86_64 {flags}"));
        assert_eq!((status, &*err), (0, ""));
        out
    };
    let out = explain("--function sum");
    for part in [
        "function %sum (two.clif:",
        "`v5 = iadd",
        "load.i32(m: addr)",
        "(memory.ron:",
        "value.i32[2]",
    ] {
        assert!(out.contains(part), "no `{part}` in\n{out}");
    }
    assert!(!out.contains("%round") && !out.contains("no cover"), "{out}");
    assert!(!explain("--function %round").contains("<- ceil.f64"));
    assert!(explain("--function %round --cpu x86-64-v2 --optimize").contains("<- ceil.f64"));
    assert!(explain("--coverage").ends_with("of which 0 with no cover\n"));
    assert_eq!(run(directory.path(), "explain two.clif --target x86_64 --function none").0, 1);
    assert_eq!(run(directory.path(), "explain two.clif --features fma").0, 2);
}

#[cfg(feature = "clif")]
#[test]
fn clif_is_explained_as_it_is_compiled() {
    let directory = tempfile::tempdir().unwrap();
    let explain = |text: &str| {
        fs::write(directory.path().join("f.clif"), text).unwrap();
        run(directory.path(), "explain f.clif --target x86_64")
    };
    let two = fs::read_to_string(root().join("tests/explain/two.clif")).unwrap();
    assert!(explain(&format!("target x86_64 has_sse41\n{two}")).1.contains("<- ceil.f64"));
    let (status, _, err) =
        explain(&format!("set enable_nan_canonicalization\ntarget x86_64\n{two}"));
    assert!(status == 1 && err.contains("enable_nan_canonicalization"), "{err}");
    let (status, _, err) =
        explain("function %f() {\ngv0 = iadd_imm.i64 gv5, 1\nblock0:\nreturn\n}");
    assert!(status == 1 && err.starts_with("error: Cranelift's verifier gave up"), "{err}");

    let (_, out, _) = explain(
        "function %f(i64) -> i32 {\nblock0(v0: i64):\nv1 = load.i32 v0\nv2 = iconst.i32 10\nv3 = urem v1, v2\nreturn v3\n}",
    );
    for part in [
        "v1, v2`: rewritten in 2 steps",
        "round 2: udiv.i32(",
        "(rewrites.ron:",
        "`, temporary: cost",
    ] {
        assert!(out.contains(part), "no `{part}` in\n{out}");
    }
    assert_eq!(out.matches("<- load.i32").count(), 1, "{out}");
}

/// A copy of the x86-64 grammar, less the one line of `float.ron` that has `needle`.
fn x86_64_without(needle: &str) -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    let grammar = bursar_gen::Grammar::read(root().join("grammars/x86_64.ron")).unwrap();
    for file in grammar.files() {
        let copy = directory.path().join(file.strip_prefix(root().join("grammars")).unwrap());
        let mut text = fs::read_to_string(file).unwrap();
        if file.ends_with("float.ron") {
            assert!(text.contains(needle), "no rule has `{needle}`");
            text = text.split_inclusive('\n').filter(|line| !line.contains(needle)).collect();
        }
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::write(copy, text).unwrap();
    }
    directory
}

#[test]
fn the_x86_64_grammar_is_complete_and_has_no_idle_rule() {
    let complete = "complete: every well-typed tree has a cover, with any features\n";
    assert_eq!(run(&root(), "check grammars/x86_64.ron"), (0, complete.into(), String::new()));
}

#[test]
fn legalising_leaves_only_narrow_instructions() {
    let complete = "complete: every well-typed tree has a cover\n";
    assert_eq!(run(&root(), "check grammars/wide.ron"), (0, complete.into(), String::new()));
}

#[test]
fn deleting_an_x86_64_rule_gives_a_smallest_tree() {
    for (needle, tree, features) in [
        ("from: \"sqrt.F(", "sqrt.f32(value.f32[0])  # features: none", ""),
        ("from: \"ROUND.F(", "ceil.f64(value.f64[0])  # features: sse41", "sse41"),
        ("only_with", "floor.f32(value.f32[0])  # features: none", ""),
    ] {
        let directory = x86_64_without(needle);
        let (status, out, err) = run(directory.path(), "check x86_64.ron");
        assert!(status == 1 && out.lines().any(|line| line == tree), "{out}{err}");
        fs::write(directory.path().join("holes"), &out).unwrap();
        let select =
            format!("select x86_64.ron holes --costs --engine naive --features={features}");
        assert_eq!(run(directory.path(), &select).1, "none\n".repeat(out.lines().count() - 1));
    }
}

#[test]
fn a_deep_tree_is_explained_in_linear_space() {
    const DEPTH: usize = 50_000;
    let directory = tempfile::tempdir().unwrap();
    fs::copy(root().join("tests/check/holes.ron"), directory.path().join("g.ron")).unwrap();
    let tree = |leaf| format!("{}{leaf}{}\n", "neg(".repeat(DEPTH), ")".repeat(DEPTH));
    fs::write(directory.path().join("deep"), tree("const[1]") + &tree("const[999]")).unwrap();
    for (flags, part) in
        [("--why 13", "at fault: const[999]"), ("--svg", "</svg>"), ("--coverage", "50000")]
    {
        let (status, out, _) = run(directory.path(), &format!("explain g.ron deep {flags}"));
        assert!(status == 0 && out.contains(part) && out.len() < 1000 * DEPTH, "{flags}");
    }
}

#[cfg(unix)]
#[test]
fn a_note_stays_text() {
    let directory = tempfile::tempdir().unwrap();
    fs::copy(root().join("grammars/examples/tiny.ron"), directory.path().join("g.ron")).unwrap();
    fs::write(directory.path().join("t"), "= arg #! <b>\x1b[2J\r\n").unwrap();
    let (_, plain, _) = run(directory.path(), "explain g.ron t");
    assert!(plain.contains("  note: <b>\\u{1b}[2J\n"), "{plain}");
    let (_, picture, _) = run(directory.path(), "explain g.ron t --svg");
    assert!(picture.contains("note: &#60;b&#62;"), "{picture}");
}

#[test]
fn markup_in_a_name_stays_text() {
    let (directory, name) = (tempfile::tempdir().unwrap(), "<b>&\"'\u{1}.ron");
    fs::copy(root().join("tests/check/holes.ron"), directory.path().join(name)).unwrap();
    fs::write(directory.path().join("trees"), "neg(const[1])").unwrap();
    let (_, out, _) = run(directory.path(), &format!("explain {name} trees --svg"));
    assert!(out.contains("&#60;b&#62;&#38;&#34;&#39;\\u{1}.ron:") && !out.contains("<b>"), "{out}");
}

#[test]
fn stats_charge_the_tables_to_operators() {
    let (_, out, _) = run(&root(), "stats grammars/x86_64.ron --json");
    let stats: serde_json::Value = serde_json::from_str(&out).unwrap();
    let operators = stats["by_operator"].as_array().unwrap();
    let bytes: Vec<_> = operators.iter().map(|one| one["bytes"].as_u64().unwrap()).collect();
    let total = stats["table_bytes"].as_u64().unwrap();
    assert!(bytes.iter().rev().is_sorted() && (total / 2..=total).contains(&bytes.iter().sum()));
    let largest = format!("  {}\n", operators[0]["operator"].as_str().unwrap());
    // Addressing modes put the sum among the largest.
    let (_, text, _) = run(&root(), "stats grammars/x86_64.ron");
    assert!(text.contains(&largest) && text.contains("  iadd.i64\n"), "{text}");
}
