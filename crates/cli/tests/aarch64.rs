//! AArch64 code, run under qemu-user unless that is this machine.
#![cfg(feature = "clif")]

use bursar_testing::can_call;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// Messages and results, as one text.
fn bursar(arguments: &str, files: &[PathBuf]) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bursar"));
    let output = command.args(arguments.split_whitespace()).args(files).output().unwrap();
    String::from_utf8([output.stderr, output.stdout].concat()).unwrap()
}

#[test]
fn the_grammar_is_complete_and_has_no_idle_rule() {
    assert_eq!(
        bursar("check", &[root().join("grammars/aarch64.ron")]),
        "complete: every well-typed tree has a cover, with any features\n"
    );
}

#[test]
fn run_lines_pass_in_every_mode() {
    if !can_call("aarch64") {
        return;
    }
    let entries = root().join("tests/run").read_dir().unwrap();
    let cases: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    for mode in ["", "--regalloc fast", "--optimize"] {
        let printed = bursar(&format!("run --target aarch64 --check-regalloc {mode}"), &cases);
        assert!(printed.ends_with(" passed, 0 failed, 0 skipped\n"), "{mode}:\n{printed}");
        assert!(!printed.starts_with("0 passed"), "{mode} ran nothing");
    }
}

/// A loop that is left by each kind of conditional branch from its top, and repeated by one from
/// its bottom. An entry of a jump table is the cheapest 4 bytes to compile.
#[test]
fn conditional_branches_reach_over_two_mebibytes() {
    if !can_call("aarch64") {
        return;
    }
    let mut text = "target aarch64
        function %f(i64, i32) -> i64 {
        block0(v0: i64, v1: i32):
            v2 = iconst.i64 1
            jump block1(v0)
        block1(v3: i64):
            brif v3, block2, block7
        block2:
            v4 = iconst.i64 0x100
            v5 = band v3, v4
            brif v5, block8, block3
        block3:
            v6 = icmp sgt v3, v4
            brif v6, block9, block4
        block4:
            br_table v1, block5, [block5"
        .to_owned();
    text += &", block5".repeat(1 << 19);
    text += "]
        block5:
            v7 = isub v3, v2
            v8 = icmp eq v7, v2
            brif v8, block6, block1(v7)";
    for block in 6..=9 {
        write!(text, "\nblock{block}:\nv1{block} = iconst.i64 {block}\nreturn v1{block}").unwrap();
    }
    text += "\n}\n; run: %f(3, 0) == 6\n; run: %f(3, 0x80000) == 6\n; run: %f(1, -1) == 7\n";
    text += "; run: %f(0x100, 0) == 8\n; run: %f(0x200, 0) == 9\n";
    let directory = tempfile::tempdir().unwrap();
    let file = [directory.path().join("far.clif")];
    std::fs::write(&file[0], text).unwrap();
    assert_eq!(bursar("run --target aarch64", &file), "5 passed, 0 failed, 0 skipped\n");
}
