//! `bursar gen --watch` follows saves of every file of a grammar, and writes what `gen` would.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

/// Only keeps a broken watcher from hanging the tests.
const PATIENCE: Duration = Duration::from_secs(120);

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn saves_are_followed_and_broken_ones_survived() {
    let directory = tempfile::tempdir().unwrap();
    let path = |name: &str| directory.path().join(name);
    let save = |name: &str, text: &str| {
        fs::write(path("draft"), text).unwrap();
        fs::rename(path("draft"), path(name)).unwrap();
    };
    let bursar = |arguments: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bursar"));
        command.current_dir(directory.path()).args(["gen", "main.ron"]).args(arguments);
        command
    };
    let main = |includes: &str| {
        let operators = r#"types: ["t"], operators: ["x -> t", "f(t) -> t"]"#;
        format!(
            r#"(version: 1, include: [{includes}], {operators}, rules: [(to: "r", from: "x")])"#
        )
    };
    let rule = |from: &str, cost: u32| {
        format!(r#"(version: 1, rules: [(to: "r", from: "{from}", cost: {cost})])"#)
    };
    save("main.ron", &main(r#""f.ron""#));
    save("f.ron", &rule("f(r)", 1));

    let child = bursar(&["-o", "out.rs", "--watch"]).stderr(Stdio::piped()).spawn();
    let mut running = Running(child.unwrap());
    let (stderr, (sender, lines)) = (running.0.stderr.take().unwrap(), mpsc::channel());
    std::thread::spawn(move || {
        BufReader::new(stderr).lines().try_for_each(|line| sender.send(line))
    });
    let written = || fs::read(path("out.rs")).unwrap();
    let line = || lines.recv_timeout(PATIENCE).unwrap().unwrap() + "\n";
    let round = || -> String {
        std::iter::repeat_with(line).take_while(|line| !line.starts_with("watching")).collect()
    };
    let expect = |wanted: &[&str]| {
        let said = round();
        assert!(wanted.iter().all(|part| said.contains(part)), "{wanted:?} are not in\n{said}");
        let fresh = bursar(&[]).output().unwrap();
        assert!(!fresh.status.success() || fresh.stdout == written(), "after\n{said}");
    };
    expect(&["wrote `out.rs`: 2 rules", "\ncomplete"]);
    save("f.ron", &rule("f(r)", 2));
    expect(&["f.ron:1: repriced r <- f(r), from 1 to 2", "wrote `out.rs`"]);

    let good = written();
    save("f.ron", &rule("g(r)", 2));
    expect(&["error: unknown operator", "`out.rs` is left as it was"]);
    assert_eq!(written(), good);
    save("f.ron", &rule("f(x)", 2));
    expect(&["removed r <- f(r)", "added r <- f(x)", "incomplete"]);

    // A file that is named before it exists.
    save("main.ron", &main(r#""f.ron", "new.ron""#));
    expect(&["new.ron", "left as it was"]);
    save("new.ron", &rule("f(r)", 3));
    expect(&["new.ron:1: added r <- f(r)", "\ncomplete"]);
    save("new.ron", &(rule("f(r)", 3) + "\n"));
    expect(&["no rule's pattern or cost changed", "`out.rs` is up to date"]);

    // A write that fails is reported once, and made when it can be, with no further save.
    fs::remove_file(path("out.rs")).and_then(|()| fs::create_dir(path("out.rs"))).unwrap();
    save("new.ron", &rule("f(r)", 4));
    assert!(round().contains("error: cannot write `out.rs`"));
    fs::remove_dir(path("out.rs")).unwrap();
    assert!(line().starts_with("wrote `out.rs`"));
    assert_eq!(written(), bursar(&[]).output().unwrap().stdout);
}
