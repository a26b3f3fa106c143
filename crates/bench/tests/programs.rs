//! `bursar-bench programs` gives figures only for a program that prints what is expected.
#![cfg(all(feature = "clif", target_arch = "x86_64", target_os = "linux"))]

use bursar_testing::{Tool, have};
use std::fs;
use std::process::{Command, Output};

const MAIN: &str = "function %main() -> i32 system_v {
    gv0 = symbol colocated %greeting
    fn0 = %puts(i64) -> i32 system_v
block0:
    v0 = symbol_value.i64 gv0
    v1 = call fn0(v0)
    v2 = iconst.i32 0
    return v2
}";
const REST: &str = ".data\n.globl greeting\ngreeting: .asciz \"hello\"\n";

fn measure(expected: &str) -> Output {
    let directory = tempfile::tempdir().unwrap();
    for (name, text) in [("a.clif", MAIN), ("a.rest.s", REST), ("a.expected", expected)] {
        fs::write(directory.path().join(name), text).unwrap();
    }
    let mut command = Command::new(env!("CARGO_BIN_EXE_bursar-bench"));
    command.args(["programs", "--cpu", "x86-64", "--no-count", "--rounds", "2", "a.clif"]);
    command.current_dir(&directory).output().unwrap()
}

#[test]
fn both_sides_are_linked_and_timed() {
    if !have(&[Tool::Cc]) {
        return;
    }
    let output = measure("hello\n");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8(output.stdout).unwrap();
    for name in ["run_time_ratio ", "optimized_run_time_ratio "] {
        assert!(text.lines().any(|line| line.starts_with(name)), "{text}");
    }
}

#[test]
fn other_output_is_an_error() {
    if !have(&[Tool::Cc]) {
        return;
    }
    let output = measure("goodbye\n");
    assert_eq!((output.status.code(), &*output.stdout), (Some(1), &[][..]));
    assert!(String::from_utf8_lossy(&output.stderr).contains("its output is not a.expected"));
}
