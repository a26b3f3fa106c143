//! What every command promises about its input, its output and its exit status.

use std::fs;
use std::io::{self, Seek, Write};
use std::path::Path;
use std::process::{Command, Output};

const GRAMMAR: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../grammars/examples/tiny.ron");

fn bursar(arguments: &[&str], stdin: &[u8]) -> Command {
    let mut input = tempfile::tempfile().unwrap();
    input.write_all(stdin).and_then(|()| input.rewind()).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_bursar"));
    command.args(arguments).stdin(input);
    command
}

fn printed(mut command: Command) -> String {
    let Output { status, stdout, stderr } = command.output().unwrap();
    assert_eq!((status.code(), &*String::from_utf8_lossy(&stderr)), (Some(0), ""));
    String::from_utf8(stdout).unwrap()
}

fn assert_fails(mut command: Command, expected: i32, message: &str) {
    let Output { status, stdout, stderr } = command.output().unwrap();
    let stderr = String::from_utf8_lossy(&stderr);
    assert_eq!((status.code(), stdout.len()), (Some(expected), 0), "{stderr}");
    assert!(stderr.contains(message), "{stderr}");
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

#[test]
fn bad_usage_is_status_2() {
    assert_fails(bursar(&[], b""), 2, "Usage");
    assert_fails(bursar(&["select", GRAMMAR], b""), 2, "<TREES>");
    assert_fails(bursar(&["select", "-", "-"], b""), 2, "cannot both be standard input");
    assert_fails(bursar(&["gen", GRAMMAR, "--engine", "eager"], b""), 2, "possible values: tables");
    assert_fails(bursar(&["gen", GRAMMAR, "--watch"], b""), 2, "and -o OUT.rs");
    assert_fails(bursar(&["stats", GRAMMAR, "--max-states", "65536"], b""), 2, "1..=65535");
}

#[test]
fn bad_input_is_status_1() {
    assert_fails(bursar(&["stats", "missing.ron"], b""), 1, "cannot read `missing.ron`");
    assert_fails(bursar(&["select", GRAMMAR, "."], b""), 1, "cannot read `.`");
    assert_fails(bursar(&["stats", "-"], b""), 1, "<stdin>:1:1");
    assert_fails(bursar(&["stats", "-"], &vec![b' '; 17 << 20]), 1, "limit of 16777216 bytes");
    assert_fails(bursar(&["select", GRAMMAR, "-"], b"arg\n\xff\x00("), 1, "<stdin>:2:1");
    let marks = "\u{feff}\u{feff}\u{e9}\u{e9}".as_bytes();
    assert_fails(bursar(&["select", GRAMMAR, "-"], marks), 1, "<stdin>:1:1");
}

#[test]
fn stats_are_the_same_as_text_and_as_json() {
    let grammar = fs::read(GRAMMAR).unwrap();
    let json = printed(bursar(&["stats", "-", "--json"], &grammar));
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    let lines = printed(bursar(&["stats", GRAMMAR], b""));
    for name in ["rules", "states", "table_bytes"] {
        let figure = json[name].as_u64().filter(|&figure| figure > 0).unwrap().to_string();
        assert!(lines.lines().any(|line| line.split_whitespace().eq([name, &figure])), "{lines}");
    }
    assert!(json["build_ms"].is_f64());
}

#[test]
fn input_may_be_in_any_encoding() {
    let trees = "\u{feff}arg\r\nadd(arg, arg)\r\n";
    let utf16: Vec<u8> = trees.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [trees.as_bytes(), &utf16] {
        assert_eq!(printed(bursar(&["select", GRAMMAR, "-", "--costs"], bytes)), "0\n1\n");
    }
}

#[test]
fn joined_files_may_each_have_a_byte_order_mark() {
    let joined = "\u{feff}f(a)\r\n\u{feff}f(b)\r\n".as_bytes();
    assert_eq!(printed(bursar(&["unpack", "-"], joined)), "f(a)\nf(b)\n");
}

#[test]
fn an_error_names_a_character_that_cannot_be_seen() {
    let grammar = "(\u{a0}version: 1)".as_bytes();
    assert_fails(bursar(&["stats", "-"], grammar), 1, "column 2 holds U+00A0");
    let tree = "neg\u{200b}(arg)".as_bytes();
    assert_fails(bursar(&["select", GRAMMAR, "-"], tree), 1, "column 4 holds U+200B");
    let function = "function\u{a0}%f() {\n}".as_bytes();
    assert_fails(bursar(&["compile", "-S", "-"], function), 1, "column 9 holds U+00A0");
}

#[test]
fn a_closed_pipe_is_no_error() {
    for arguments in [&["gen", GRAMMAR][..], &["stats", GRAMMAR], &["select", GRAMMAR, "-"]] {
        let mut command = bursar(arguments, b"arg");
        command.stdout(io::pipe().unwrap().1);
        assert_eq!(printed(command), "");
    }
    let status = bursar(&["stats", "missing.ron"], b"").stderr(io::pipe().unwrap().1).status();
    assert_eq!(status.unwrap().code(), Some(1));
}

#[test]
fn a_closed_pipe_hides_no_failure() {
    let holes = br#"(version: 1, types: ["t"], operators: ["x -> t", "y -> t"], rules: [(to: "r", from: "x")])"#;
    let warns = b"%term K=1\n%%\nr: K \"\" range(a, 0, 1)\n";
    for (arguments, input, status) in [(["check", "-"], &holes[..], 1), (["import", "-"], warns, 0)]
    {
        let mut command = bursar(&arguments, input);
        command.stdout(io::pipe().unwrap().1).stderr(io::pipe().unwrap().1);
        assert_eq!(command.status().unwrap().code(), Some(status), "{arguments:?}");
    }
}

#[test]
fn a_deep_tree_gives_linear_output() {
    const DEPTH: usize = 50_000;
    let tree = format!("{}arg{}", "neg(".repeat(DEPTH), ")".repeat(DEPTH));
    for engine in ["tables", "lazy", "split", "naive"] {
        let out = printed(bursar(&["select", GRAMMAR, "-", "--engine", engine], tree.as_bytes()));
        assert!(out.starts_with(&format!("line 1: cost {DEPTH} as reg\n")));
        assert_eq!(out.lines().count(), DEPTH + 2);
        assert!(out.lines().all(|line| line.len() < 120));
    }
    let unclosed = &tree.as_bytes()[..tree.len() - 1];
    assert_fails(bursar(&["select", GRAMMAR, "-"], unclosed), 1, "expected `,` or `)`");
}

#[test]
fn a_file_is_replaced_whole_or_not_at_all() {
    let directory = tempfile::tempdir().unwrap();
    let out = directory.path().join("out.rs");
    fs::write(&out, "old").unwrap();
    assert_fails(
        bursar(&["gen", GRAMMAR, "--engine=tables", "--max-states=2", "-o", text(&out)], b""),
        1,
        "budget",
    );
    assert_eq!(fs::read_to_string(&out).unwrap(), "old");

    let mut relative = bursar(&["gen", GRAMMAR, "-o", "out.rs"], b"");
    relative.current_dir(&directory);
    assert_eq!(printed(relative), "");
    assert_eq!(fs::read_to_string(&out).unwrap(), printed(bursar(&["gen", GRAMMAR], b"")));
    assert_fails(bursar(&["gen", GRAMMAR, "-o", text(directory.path())], b""), 1, "cannot write");
    assert_fails(bursar(&["gen", GRAMMAR, "-o", text(&out.join("x"))], b""), 1, "cannot write");
    assert_eq!(directory.path().read_dir().unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn no_command_overwrites_an_input() {
    let ron = r#"(version: 1, operators: ["x"], rules: [(to: "r", from: "x")])"#;
    let mut cases = vec![
        ("gen IN", ron),
        ("import IN", "%term X=1\n%%\nr: X = 1;\n"),
        ("explain g.ron IN", "x\n"),
        ("explain IN other", ron),
        ("pack other IN", "x\n"),
        ("unpack IN", "x\n"),
        ("gen includes.ron", ron),
        ("explain includes.ron other", ron),
    ];
    cases.extend(
        cfg!(feature = "clif").then_some(("compile IN", "function %f() {\nblock0:\nreturn\n}")),
    );
    let directory = tempfile::tempdir().unwrap();
    let path = |name: &str| directory.path().join(name);
    let includes = r#"(version: 1, include: ["f"])"#;
    for (name, content) in [("f", ""), ("g.ron", ron), ("includes.ron", includes), ("other", "x")] {
        fs::write(path(name), content).unwrap();
    }
    fs::hard_link(path("f"), path("hard")).unwrap();
    std::os::unix::fs::symlink("f", path("soft")).unwrap();
    let shell = |line: &str| {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!(r#""$0" {line}"#), env!("CARGO_BIN_EXE_bursar")]);
        shell.current_dir(&directory);
        shell
    };
    for (command, content) in cases {
        fs::write(path("f"), content).unwrap();
        for input in ["f", "soft", "- < f", "/dev/stdin < hard"] {
            let command = command.replace("IN", input);
            assert_eq!(printed(shell(&format!("{command} -o new"))), "");
            for output in ["f", "././f", "hard", "soft", "/dev/fd/3 3<> f", "- 1<> f"] {
                assert_fails(shell(&format!("{command} -o {output}")), 1, "it is also an input");
                assert_eq!(fs::read_to_string(path("f")).unwrap(), content, "{command} {output}");
            }
        }
    }
    // Adding to an input loses nothing, and a device may be read and written.
    printed(shell("select g.ron other --costs >> other"));
    assert_eq!(fs::read_to_string(path("other")).unwrap(), "x0\n");
    printed(shell("unpack /dev/null -o /dev/null"));
}

#[cfg(unix)]
#[test]
fn the_name_of_a_file_stays_text() {
    const NAME: &str = "a\n(to: \"x\"),\r\u{1b}[2J\u{202e}\u{2028}*";
    const SHOWN: &str = r#"a\n(to: "x"),\r\u{1b}[2J\u{202e}\u{2028}*"#;
    let directory = tempfile::tempdir().unwrap();
    let path = |extension: &str| directory.path().join(format!("{NAME}.{extension}"));
    let [grammar, trees, missing] = ["ron", "trees", "missing"].map(path);
    fs::copy(GRAMMAR, &grammar).unwrap();
    fs::write(&trees, "neg(neg(arg))\n").unwrap();
    let [grammar, trees, missing] = [&grammar, &trees, &missing].map(|path| text(path));
    let is_inert = |text: &str| !text.contains(['\r', '\u{1b}', '\u{202e}', '\u{2028}']);
    for arguments in [
        &["suggest", grammar, trees][..],
        &["select", grammar, trees],
        &["explain", grammar, trees, trees],
        &["explain", grammar, trees, "--coverage"],
    ] {
        let out = printed(bursar(arguments, b""));
        assert!(out.contains(SHOWN) && is_inert(&out) && !out.contains("a\n(to"), "{out}");
    }
    assert!(is_inert(&printed(bursar(&["explain", grammar, trees, trees, "--svg"], b""))));
    assert_fails(bursar(&["stats", missing], b""), 1, SHOWN);
    let syntax = bursar(&["stats", trees], b"").output().unwrap().stderr;
    assert!(syntax.starts_with(b"error") && is_inert(str::from_utf8(&syntax).unwrap()));
}

#[cfg(unix)]
#[test]
fn links_permissions_and_devices_survive() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let rust = printed(bursar(&["gen", GRAMMAR, "-o", "-"], b""));
    assert_eq!(printed(bursar(&["gen", GRAMMAR, "-o", "/dev/stdout"], b"")), rust);
    assert_eq!(printed(bursar(&["gen", GRAMMAR, "-o", "/dev/null"], b"")), "");

    let directory = tempfile::tempdir().unwrap();
    let [link, target] = ["link.rs", "target.rs"].map(|name| directory.path().join(name));
    symlink("target.rs", &link).unwrap();
    printed(bursar(&["gen", GRAMMAR, "-o", text(&link)], b""));
    fs::set_permissions(&target, PermissionsExt::from_mode(0o640)).unwrap();
    printed(bursar(&["gen", GRAMMAR, "-o", text(&link)], b""));
    assert!(link.is_symlink());
    assert_eq!(target.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(fs::read_to_string(&target).unwrap(), rust);
}
