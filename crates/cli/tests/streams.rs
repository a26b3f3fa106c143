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

    fs::copy(GRAMMAR, &out).unwrap();
    assert_fails(bursar(&["gen", text(&out), "-o", text(&out)], b""), 1, "it is also an input");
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
