//! Runs each case under the top-level `tests/errors` and `tests/select`, and compares what it prints
//! with the `.expected` file beside it. With `BLESS=1` it writes those files instead.
//!
//! A comment `bursar ARGUMENTS` in a case is a command to run, in the case's directory. A grammar
//! with no such comment is given to `gen`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

fn cases(directory: &str, extension: &str) -> Vec<PathBuf> {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests").join(directory);
    let mut paths: Vec<_> = directory.read_dir().unwrap().map(|e| e.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|found| found == extension));
    paths.sort();
    assert!(!paths.is_empty(), "no cases in {}", directory.display());
    paths
}

fn commands(case: &Path) -> Vec<String> {
    let text = fs::read_to_string(case).unwrap();
    let lines = text.lines();
    let found =
        lines.filter_map(|line| line.strip_prefix("// bursar ").or(line.strip_prefix("# bursar ")));
    found.map(str::to_owned).collect()
}

/// The exit status, and everything printed. A command prints results or errors, never both.
fn run(case: &Path, arguments: &str) -> (i32, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bursar"));
    command.current_dir(case.parent().unwrap()).args(arguments.split_whitespace());
    let output = command.output().unwrap();
    let status = output.status.code().expect("no signal");
    let (printed, other) = match status {
        0 if output.stderr.starts_with(b"warning") => {
            ([output.stderr, output.stdout].concat(), vec![])
        }
        0 => (output.stdout, output.stderr),
        _ => (output.stderr, output.stdout),
    };
    assert_eq!(String::from_utf8_lossy(&other), "", "from `bursar {arguments}`");
    (status, String::from_utf8(printed).unwrap())
}

fn compare(case: &Path, found: &str) {
    let path = case.with_extension("expected");
    if std::env::var_os("BLESS").is_some_and(|value| value == "1") {
        return fs::write(path, found).unwrap();
    }
    let expected = fs::read_to_string(&path).unwrap_or_default();
    let line = 1 + expected.lines().zip(found.lines()).take_while(|(a, b)| a == b).count();
    let path = path.display();
    assert!(expected == found, "{path}:{line} differs; BLESS=1 accepts this output:\n{found}");
}

#[test]
fn errors() {
    for case in [cases("errors", "ron"), cases("errors", "brg")].concat() {
        let default = format!("gen {}", case.file_name().unwrap().display());
        let (status, messages) = run(&case, commands(&case).first().unwrap_or(&default));
        assert_eq!(status, 1, "{}:\n{messages}", case.display());
        compare(&case, &messages);
    }
}

#[test]
fn select() {
    for case in cases("select", "trees") {
        let mut transcript = String::new();
        for arguments in commands(&case) {
            let (status, printed) = run(&case, &arguments);
            transcript += &format!("$ bursar {arguments}\n{printed}exit {status}\n\n");
            // Engines may break ties differently, so only their costs are compared.
            if arguments.contains("--costs") && !arguments.contains("--engine") {
                assert_eq!(run(&case, &format!("{arguments} --engine naive")), (status, printed));
            }
        }
        assert!(!transcript.is_empty(), "{} has no command", case.display());
        compare(&case, &format!("{}\n", transcript.trim_end()));
    }
}
