//! Runs this file's `sample` under the harness, with a `PATH` that holds only chosen tools.
#![cfg(all(target_arch = "x86_64", target_os = "linux"))]

use bursar_testing::{Tool, can_call, have};
use std::process::Command;
use std::{env, fs};

const GCC: &str = "aarch64-linux-gnu-gcc";
const WORKS: &str = "/bin/true";

#[test]
#[ignore = "the other tests of this file run it"]
fn sample() {
    let Some(path) = env::var_os("ANSWERS") else { return };
    let gdb = || have(&[Tool::Gdb]);
    let answers = [can_call("x86_64"), can_call("aarch64-unknown-linux-gnu"), gdb(), gdb()];
    fs::write(path, format!("{answers:?}")).unwrap();
}

/// The answers that `sample` got or else its failure, and the lines on standard error.
fn run(tools: &[(&str, &str)], is_ci: bool) -> (Result<String, String>, Vec<String>) {
    let directory = tempfile::tempdir().unwrap();
    for (name, program) in tools {
        std::os::unix::fs::symlink(program, directory.path().join(name)).unwrap();
    }
    let answers = directory.path().join("answers");
    let mut command = Command::new(env::current_exe().unwrap());
    command.args(["--ignored", "sample"]).env("PATH", directory.path()).env("ANSWERS", &answers);
    command.env_remove("RUST_TEST_NOCAPTURE").env_remove("CI").envs(is_ci.then_some(("CI", "1")));
    let output = command.output().unwrap();
    let outcome = match output.status.success() {
        true => Ok(fs::read_to_string(answers).unwrap()),
        false => Err(String::from_utf8(output.stdout).unwrap()),
    };
    (outcome, String::from_utf8(output.stderr).unwrap().lines().map(str::to_owned).collect())
}

#[test]
fn with_every_tool_nothing_is_said() {
    for is_ci in [false, true] {
        let found = run(&[(GCC, WORKS), ("qemu-aarch64", WORKS), ("gdb", WORKS)], is_ci);
        assert_eq!(found, (Ok("[true, true, true, true]".to_owned()), Vec::new()));
    }
}

#[test]
fn what_is_missing_is_named_once() {
    let (answers, lines) = run(&[(GCC, "/bin/false"), ("qemu-aarch64", WORKS)], false);
    assert_eq!(answers.unwrap(), "[true, false, false, false]");
    let expected = [
        "skipped the AArch64 part of sample: `aarch64-linux-gnu-gcc` has no C library \
         (Debian: apt-get install gcc-aarch64-linux-gnu libc6-dev-arm64-cross)",
        "skipped a part of sample: `gdb` is not installed (Debian: apt-get install gdb)",
    ];
    assert_eq!(lines, expected);
}

#[test]
fn in_ci_nothing_is_skipped() {
    let failure = run(&[(GCC, WORKS), ("gdb", WORKS)], true).0.unwrap_err();
    assert!(failure.contains("`qemu-aarch64` is not installed"), "{failure}");
}
