//! The commands on Cranelift IR.
//!
//! Files under `tests/run` carry their expected results in `; run:` lines. A file under
//! `tests/compile` opens with a command, and what that prints is in the `.expected` file beside it;
//! `BLESS=1` writes those files instead.
#![cfg(feature = "clif")]

use bursar_testing::{Tool, have};
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn cases(directory: &str) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        root().join(directory).read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "clif"));
    paths.sort();
    assert!(!paths.is_empty(), "no cases in {directory}");
    paths
}

/// Messages, results and exit status, as one text.
fn run(program: &str, directory: &Path, arguments: &str) -> String {
    let output = Command::new(program)
        .current_dir(directory)
        .args(arguments.split_whitespace())
        .output()
        .unwrap();
    let printed = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
    format!("{printed}exit {}\n", output.status.code().expect("no signal"))
}

fn bursar(directory: &Path, arguments: &str) -> String {
    run(env!("CARGO_BIN_EXE_bursar"), directory, arguments)
}

#[test]
fn run_lines_pass_in_every_mode() {
    for case in cases("tests/run").into_iter().chain(cases("examples")) {
        for mode in ["", "--regalloc fast", "--optimize"] {
            let arguments =
                format!("run --check-regalloc {mode} {}", case.file_name().unwrap().display());
            let printed = bursar(case.parent().unwrap(), &arguments);
            assert!(
                printed.ends_with(" passed, 0 failed, 0 skipped\nexit 0\n"),
                "{arguments}:\n{printed}"
            );
            assert!(!printed.starts_with("0 passed"), "{arguments} ran nothing");
        }
    }
}

#[test]
fn commands_print_what_is_expected() {
    for case in cases("tests/compile") {
        let text = fs::read_to_string(&case).unwrap();
        let commands = text.lines().filter_map(|line| line.strip_prefix("; bursar "));
        let found: String =
            commands.map(|arguments| bursar(case.parent().unwrap(), arguments)).collect();
        let path = case.with_extension("expected");
        if std::env::var_os("BLESS").is_some_and(|value| value == "1") {
            fs::write(&path, &found).unwrap();
        }
        assert!(
            fs::read_to_string(&path).unwrap() == found,
            "{} differs; BLESS=1 accepts:\n{found}",
            path.display()
        );
    }
}

#[test]
fn objects_and_assembly_link_with_c() {
    if !have(&[Tool::Cc]) {
        return;
    }
    let directory = tempfile::tempdir().unwrap();
    let at = directory.path();
    fs::copy(root().join("examples/primes.clif"), at.join("primes.clif")).unwrap();
    let main = "#include <stdio.h>\nint count_primes(long);\nint main(void) { printf(\"%d\\n\", count_primes(1000)); }";
    fs::write(at.join("main.c"), main).unwrap();
    for (flags, output) in [("", "primes.o"), ("-S -o primes.s", "primes.s")] {
        assert_eq!(bursar(at, &format!("compile primes.clif {flags}")), "exit 0\n");
        assert_eq!(run("cc", at, &format!("-shared {output} -o libprimes.so")), "exit 0\n");
        assert_eq!(run("cc", at, &format!("main.c {output} -o main")), "exit 0\n");
        assert_eq!(run(at.join("main").to_str().unwrap(), at, ""), "168\nexit 0\n");
    }
}

#[test]
fn a_failed_compile_leaves_the_old_object() {
    let directory = tempfile::tempdir().unwrap();
    fs::copy(root().join("tests/compile/refused.clif"), directory.path().join("in.clif")).unwrap();
    fs::write(directory.path().join("in.o"), "old").unwrap();
    assert!(bursar(directory.path(), "compile in.clif").ends_with("exit 1\n"));
    assert_eq!(fs::read_to_string(directory.path().join("in.o")).unwrap(), "old");
}

/// Each branch jumps over the next, so making one long can make the one before it long too.
#[test]
fn branches_reach_across_any_distance() {
    let mut text = String::new();
    for padding in [0, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 300] {
        writeln!(text, "function %f{padding}(i64) -> i64 {{\nblock0(v0: i64):\njump block1(v0)")
            .unwrap();
        let (mut value, mut last) = (1, 0);
        for block in 1..=60 {
            writeln!(text, "block{block}(v{value}: i64):").unwrap();
            for _ in 0..if block == 60 { 300 } else { padding } {
                writeln!(
                    text,
                    "v{} = bnot v{value}\nv{} = ineg v{}",
                    value + 1,
                    value + 2,
                    value + 1
                )
                .unwrap();
                value += 2;
            }
            writeln!(
                text,
                "brif v0, block{}(v{value}), block{}(v{value})",
                block + 1,
                (block + 2).min(61)
            )
            .unwrap();
            (value, last) = (value + 1, block + 1);
        }
        writeln!(text, "block{last}(v{value}: i64):\nreturn v{value}\n}}").unwrap();
        writeln!(
            text,
            "; run: %f(1) == {}\n; run: %f(0) == {}",
            1 + 59 * padding + 300,
            30 * padding
        )
        .unwrap();
    }
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("far.clif"), text).unwrap();
    assert_eq!(
        bursar(directory.path(), "run far.clif"),
        "24 passed, 0 failed, 0 skipped\nexit 0\n"
    );
}
