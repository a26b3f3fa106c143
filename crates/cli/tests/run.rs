//! `bursar run` at its edges: nothing to run, a reader that leaves, being killed, and linking.
#![cfg(all(feature = "clif", target_os = "linux"))]

use bursar_testing::can_call;
use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::os::unix::fs::symlink;
use std::process::{Child, Command, Stdio};
use tempfile::TempDir;

const SAME: &str = "function %same(i32) -> i32 {\nblock0(v0: i32):\nreturn v0\n}\n";

fn targets() -> impl Iterator<Item = &'static str> {
    ["x86_64", "aarch64"].into_iter().filter(|target| can_call(target))
}

/// The command that runs these texts, as `0.clif` and so on. Its temporary files go to `tmp`.
fn command(target: &str, texts: &[&str]) -> (Command, TempDir) {
    let directory = tempfile::tempdir().unwrap();
    fs::create_dir(directory.path().join("tmp")).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_bursar"));
    command.args(["run", "--target", target]).current_dir(&directory);
    command.env("TMPDIR", directory.path().join("tmp"));
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    for (number, text) in texts.iter().enumerate() {
        fs::write(directory.path().join(format!("{number}.clif")), text).unwrap();
        command.arg(format!("{number}.clif"));
    }
    (command, directory)
}

/// The status, the results and the messages.
fn run(target: &str, texts: &[&str]) -> (i32, String, String) {
    let (mut command, _directory) = command(target, texts);
    let output = command.output().unwrap();
    let [results, messages] = [output.stdout, output.stderr].map(|s| String::from_utf8(s).unwrap());
    (output.status.code().unwrap(), results, messages)
}

#[test]
fn a_file_with_nothing_to_run_fails() {
    let good = format!("{SAME}; run: %same(1) == 1");
    let (early, misspelt) = (format!("; run: %same(1) == 1\n{SAME}"), good.replace("run", "rnu"));
    for idle in ["", "; words\n", "test run\ntarget x86_64\n", SAME, &early, &misspelt] {
        for (texts, passed) in [(&[idle][..], 0), (&[idle, &good], 1)] {
            let (status, results, messages) = run("x86_64", texts);
            assert_eq!((status, results), (1, format!("{passed} passed, 1 failed, 0 skipped\n")));
            assert!(messages.starts_with("error: nothing to run in `0.clif`"), "{messages}");
        }
    }
}

#[test]
fn a_file_for_another_architecture_is_not_counted_but_is_not_enough() {
    let good = format!("{SAME}; run: %same(1) == 1");
    let foreign = format!("target aarch64\n{good}");
    let tally = |passed| format!("{passed} passed, 0 failed, 0 skipped\n");
    assert_eq!(run("x86_64", &[&foreign, &good]), (0, tally(1), String::new()));
    let why = "error: nothing to run: every file's `target` lines name only other architectures\n";
    assert_eq!(run("x86_64", &[&foreign]), (1, tally(0), why.to_owned()));
}

#[test]
fn the_status_does_not_depend_on_a_reader() {
    let say = "function %say() -> i32 {
        fn0 = %putchar(i32) -> i32 system_v
    block0:
        v0 = iconst.i32 10
        v1 = call fn0(v0)
        return v0
    }\n; print: %say()\n; run: %say() == 10\n";
    for target in targets() {
        for (last, status) in [(10, 0), (11, 1)] {
            let (mut command, _directory) =
                command(target, &[say, &format!("{say}; run: %say() == {last}")]);
            let closed = || std::io::pipe().unwrap().1;
            let found = command.stdout(closed()).stderr(closed()).status().unwrap();
            assert_eq!(found.code(), Some(status), "{target}");
        }
    }
}

/// Kills it once `started` is printed. What it started holds its output, so reading to the end waits
/// for them all, and any that lives on prints more.
fn assert_nothing_survives(mut bursar: Child, started: &str, directory: &TempDir) {
    let (mut output, mut printed) = (BufReader::new(bursar.stdout.take().unwrap()), String::new());
    output.read_line(&mut printed).unwrap();
    bursar.kill().unwrap();
    output.read_to_string(&mut printed).unwrap();
    bursar.wait().unwrap();
    assert_eq!(printed, started);
    assert_eq!(directory.path().join("tmp").read_dir().unwrap().count(), 0);
}

#[test]
fn a_line_ends_when_bursar_is_killed() {
    let text = "function %linger() {
        fn0 = %putchar(i32) -> i32 system_v
        fn1 = %fflush(i64) -> i32 system_v
        fn2 = %sleep(i32) -> i32 system_v
    block0:
        v0 = iconst.i32 10
        v1 = iconst.i64 0
        v2 = iconst.i32 60
        v3 = call fn0(v0)
        v4 = call fn1(v1)
        v5 = call fn2(v2)
        v6 = call fn0(v0)
        return
    }\n; print: %linger()";
    for target in targets() {
        let (mut command, directory) = command(target, &[text]);
        assert_nothing_survives(command.spawn().unwrap(), "\n", &directory);
    }
}

#[test]
#[cfg(not(target_arch = "aarch64"))]
fn the_c_compiler_and_its_programs_end_when_bursar_is_killed() {
    let (mut command, directory) = command("aarch64", &[&format!("{SAME}; print: %same(1)")]);
    let slow = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/slow-compiler");
    symlink(slow, directory.path().join("aarch64-linux-gnu-gcc")).unwrap();
    let bursar = command.env("PATH", directory.path()).spawn().unwrap();
    assert_nothing_survives(bursar, "started\n", &directory);
}

/// `%name` adds `step` to what `callee` gives for a smaller argument, and gives 0 for 0.
fn calling(name: &str, callee: &str, step: i32) -> String {
    format!(
        "function %{name}(i32) -> i32 {{
            fn0 = %{callee}(i32) -> i32
        block0(v0: i32):
            brif v0, block1, block2
        block1:
            v1 = iconst.i32 1
            v2 = isub v0, v1
            v3 = call fn0(v2)
            v4 = iconst.i32 {step}
            v5 = iadd v3, v4
            return v5
        block2:
            return v0
        }}\n"
    )
}

#[test]
fn a_missing_symbol_fails_just_the_functions_that_lead_to_it() {
    let links = [("a", "b"), ("b", "c"), ("c", "nowhere"), ("d", "e"), ("e", "d"), ("f", "a")];
    let text = links.map(|(f, g)| calling(f, g, 1) + &format!("; run: %{f}(0) == 0\n")).concat();
    for target in targets() {
        let (status, results, messages) = run(target, &[&text]);
        assert_eq!((status, &*results), (1, "2 passed, 4 failed, 0 skipped\n"));
        for name in ["a", "b", "c", "f"] {
            let why = format!("%{name}(0) ended in a failure to link: `nowhere` is not defined");
            assert!(messages.contains(&why), "{messages}");
        }
    }
}

#[test]
fn a_repeated_name_means_the_function_itself_or_else_the_last() {
    let text = [
        calling("f", "f", 1) + "; run: %f(3) == 3\n",
        calling("g", "f", 100) + "; run: %g(3) == 120\n",
        calling("f", "f", 10) + "; run: %f(3) == 30\n",
    ];
    for target in targets() {
        let expected = (0, "3 passed, 0 failed, 0 skipped\n".to_owned(), String::new());
        assert_eq!(run(target, &[&text.concat()]), expected);
    }
}
