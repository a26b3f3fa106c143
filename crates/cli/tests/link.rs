//! Compiled code beside C. Each `tests/link/NAME.clif` is linked with `NAME.c`, whose assertions are
//! the expectation: for each target, as an object and as assembly text.
#![cfg(feature = "clif")]

use std::path::{Path, PathBuf};
use std::process::Command;

/// Each with its C compiler, and what runs its programs.
const TARGETS: [(&str, &str, &str); 2] = [
    ("x86_64", "cc", ""),
    ("aarch64", "aarch64-linux-gnu-gcc", "qemu-aarch64 -L /usr/aarch64-linux-gnu"),
];

fn cases() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/link")
}

fn succeed(command: &mut Command) -> String {
    let output =
        command.output().unwrap_or_else(|error| panic!("this test needs {command:?}: {error}"));
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{command:?}: {}\n{printed}", output.status);
    printed
}

/// Builds `directory/program`.
fn build(name: &str, (architecture, cc, _): (&str, &str, &str), flags: &[&str], directory: &Path) {
    let compiled = directory.join(if flags.contains(&"-S") { "compiled.s" } else { "compiled.o" });
    let mut bursar = Command::new(env!("CARGO_BIN_EXE_bursar"));
    bursar
        .args([
            "compile",
            "--check-regalloc",
            "--target",
            &format!("{architecture}-unknown-linux-gnu"),
        ])
        .args(flags);
    succeed(bursar.arg(cases().join(name).with_extension("clif")).arg("-o").arg(&compiled));
    let mut link = Command::new(cc);
    link.args(["-O1", "-fno-omit-frame-pointer", "-rdynamic", "-pthread", "-o"])
        .arg(directory.join("program"));
    assert_eq!(
        succeed(link.arg(cases().join(name).with_extension("c")).arg(compiled).arg("-ldl")),
        ""
    );
}

#[test]
fn c_agrees() {
    let directory = tempfile::tempdir().unwrap();
    for name in ["backtrace", "conventions", "frames", "symbols", "windows"] {
        for target in TARGETS.into_iter().filter(|target| name != "windows" || target.0 == "x86_64")
        {
            for flags in [&[][..], &["-S", "-g"], &["--regalloc", "fast", "-g"]] {
                build(name, target, flags, directory.path());
                succeed(
                    Command::new("env")
                        .args(target.2.split_whitespace())
                        .arg(directory.path().join("program")),
                );
            }
        }
    }
}

#[test]
fn gdb_shows_clif_lines() {
    let directory = tempfile::tempdir().unwrap();
    for flags in [&["-g"][..], &["-g", "-S"]] {
        build("backtrace", TARGETS[0], flags, directory.path());
        let commands = ["break innermost", "run", "backtrace", "up"]
            .into_iter()
            .flat_map(|command| ["-ex", command]);
        let printed = succeed(
            Command::new("gdb")
                .args(["-nx", "-batch"])
                .args(commands)
                .arg(directory.path().join("program")),
        );
        for expected in ["backtrace.clif:27", "backtrace.clif:13", "v20 = call fn0()", " in main"] {
            assert!(printed.contains(expected), "no `{expected}` in\n{printed}");
        }
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bytes() {
    let sample = std::fs::read_to_string(cases().join("backtrace.clif")).unwrap();
    let text: String = (0..40).map(|copy| sample.replace('%', &format!("%copy{copy}_"))).collect();
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("many.clif"), text).unwrap();
    let compile = |jobs: &str| {
        succeed(Command::new(env!("CARGO_BIN_EXE_bursar")).current_dir(&directory).args([
            "compile",
            "-g",
            "many.clif",
            "-j",
            jobs,
        ]));
        std::fs::read(directory.path().join("many.o")).unwrap()
    };
    assert!(["2", "7"].into_iter().all(|jobs| compile(jobs) == compile("1")));
}
