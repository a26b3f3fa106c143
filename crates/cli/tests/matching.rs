//! `bursar match` and `bursar rewrite` as a user runs them.
//!
//! Each `.patterns`, `.rules` or `.stg` file under the top-level `tests/match` holds its commands
//! as comments, and what they print is in the `.expected` file beside it. With `BLESS=1` those files
//! are written instead.

use std::fs;
use std::path::Path;
use std::process::Command;
use tempfile::TempDir;

const ENGINES: [&str; 9] = [
    "--engine naive",
    "--engine chase",
    "--engine incremental",
    "--engine adaptive",
    "--engine adaptive --order left-to-right",
    "--engine euler",
    "--engine split",
    "--engine split --parts 3 --step linear",
    "--engine split --parts 3 --partition by-level",
];

/// The exit status, the results and the messages.
fn run(directory: &Path, arguments: &str) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bursar"));
    let output =
        command.current_dir(directory).args(arguments.split_whitespace()).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().expect("no signal"), text(output.stdout), text(output.stderr))
}

fn files(patterns: &str, terms: &str) -> TempDir {
    let directory = TempDir::new().unwrap();
    fs::write(directory.path().join("p"), patterns).unwrap();
    fs::write(directory.path().join("t"), terms).unwrap();
    directory
}

#[test]
fn cases() {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/match");
    let mut cases: Vec<_> = directory.read_dir().unwrap().map(|e| e.unwrap().path()).collect();
    cases.retain(|path| {
        path.extension()
            .is_some_and(|found| ["patterns", "rules", "stg"].iter().any(|e| found == *e))
    });
    assert!(!cases.is_empty());
    for case in cases {
        let (text, mut transcript) = (fs::read_to_string(&case).unwrap(), Vec::new());
        for arguments in text.lines().filter_map(|line| line.strip_prefix("# bursar ")) {
            let outcome = run(&directory, arguments);
            let (status, results, messages) = &outcome;
            transcript.push(format!("$ bursar {arguments}\n{messages}{results}exit {status}\n"));
            let is_tuned = ["--engine", "--stats", ".stg"].iter().any(|w| arguments.contains(w));
            if arguments.starts_with("match") && !is_tuned {
                for engine in ENGINES {
                    assert_eq!(run(&directory, &format!("{arguments} {engine}")), outcome);
                }
            }
        }
        let (path, found) = (case.with_extension("expected"), transcript.join("\n"));
        if std::env::var_os("BLESS").is_some_and(|value| value == "1") {
            fs::write(&path, &found).unwrap();
        }
        let expected = fs::read_to_string(&path).unwrap();
        assert!(found == expected, "{} differs; BLESS=1 accepts:\n{found}", path.display());
    }
}

fn complete_tree(mut level: Vec<String>) -> String {
    while level.len() > 1 {
        level = level.chunks(2).map(|pair| format!("f({},{})", pair[0], pair[1])).collect();
    }
    level.remove(0) + "\n"
}

#[test]
fn four_billion_match_sets_take_under_a_megabyte_in_eight_parts() {
    let tree = |bits: u32, other: &str| {
        complete_tree(
            (0..32).map(|i| if bits >> i & 1 == 1 { "a" } else { other }.into()).collect(),
        )
    };
    let subsets: Vec<u32> = (0..200u32).map(|n| n.wrapping_mul(0x9e37_79b1)).collect();
    let patterns: String = (0..32).map(|leaf| tree(1 << leaf, "_")).collect();
    let directory =
        files(&patterns, &subsets.iter().map(|&bits| tree(bits, "b")).collect::<String>());
    let mut expected = String::new();
    for (bits, line) in subsets.iter().zip(1..) {
        let leaves = (0..32).filter(|leaf| bits >> leaf & 1 == 1);
        expected.extend(leaves.map(|leaf| format!("{line} - {}\n", leaf + 1)));
    }
    for (flags, most) in [("--parts 8", 1_000_000), ("--max-table-bytes 20000", 20_000)] {
        let (status, results, stats) =
            run(directory.path(), &format!("match p t --engine split --stats {flags}"));
        assert_eq!((status, &results), (0, &expected), "{stats}");
        let bytes = stats.lines().find_map(|line| line.strip_prefix("table_bytes")).unwrap();
        assert!(bytes.trim().parse::<usize>().unwrap() < most, "{stats}");
    }
    assert_eq!(run(directory.path(), "match p t --engine adaptive").1, expected);
    assert_eq!(run(directory.path(), "match p t --max-steps 40000000").1, expected);
    let (status, _, message) = run(directory.path(), "match p t --engine chase");
    assert!(status == 1 && message.contains("limit of 134217728 bytes of tables"), "{message}");
}

#[test]
fn a_term_a_million_deep_is_counted_and_its_positions_are_refused() {
    let term = format!("{}a{}", "f(".repeat(1_000_000), ")".repeat(1_000_000));
    let directory = files("f(f(_))\nf(a)\n", &term);
    assert_eq!(run(directory.path(), "match p t --count").1, "999999\n1\n");
    assert_eq!(run(directory.path(), "match p t --outermost").1, "1 - 1\n");
    let (status, results, message) = run(directory.path(), "match p t");
    assert_eq!((status, &*results), (1, ""));
    assert!(message.contains("limit of 268435456 bytes of output"), "{message}");
}

#[test]
fn an_error_in_a_huge_line_gives_its_column() {
    let directory = files("a", &format!("a\n{}", "f(".repeat(100_000)));
    let (status, _, message) = run(directory.path(), "match p t");
    assert!(status == 1 && message.contains("t:2:200001") && message.len() < 200, "{message}");
}

#[test]
fn a_normal_form_too_long_to_print_is_refused_without_being_spelt() {
    let rules = "f(s(?n),?x) -> f(?n,p(?x,?x))\nf(z,?x) -> ?x";
    let directory = files(rules, &format!("a\nf({}z{},a)", "s(".repeat(200), ")".repeat(200)));
    let (status, results, message) = run(directory.path(), "rewrite p t");
    assert_eq!((status, &*results), (1, ""));
    assert!(message.contains("t:2") && message.contains("268435456 bytes of output"), "{message}");
}
