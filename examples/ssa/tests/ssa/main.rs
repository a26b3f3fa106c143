//! Compiled programs print what they mean, and the tutorial shows this example as it is.
#![cfg(all(target_arch = "x86_64", target_os = "linux"))]

mod interpreter;
mod random;

use bursar_testing::{Tool, have};
use interpreter::Interpreter;
use std::fs;
use std::path::Path;
use std::process::Command;

const HERE: &str = env!("CARGO_MANIFEST_DIR");

/// What the compiler printed, or its error.
fn ssa(flags: &[&str], program: &str) -> Result<String, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, program).unwrap();
    let output =
        Command::new(env!("CARGO_BIN_EXE_ssa")).args(flags).arg(file.path()).output().unwrap();
    match output.status.code() {
        Some(0) => Ok(String::from_utf8(output.stdout).unwrap()),
        Some(1) if output.stdout.is_empty() => Err(String::from_utf8(output.stderr).unwrap()),
        _ => panic!("{output:?}"),
    }
}

/// Builds some files with `cc`, and gives what the executable prints.
fn run(files: &[(&str, &str)]) -> String {
    let directory = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(directory.path().join(name), text).unwrap());
    let sources = files.iter().map(|file| file.0).filter(|name| !name.ends_with(".h"));
    let built = Command::new("cc").current_dir(&directory).args(sources).output().unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    let output = Command::new(directory.path().join("a.out")).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn program(name: &str) -> String {
    fs::read_to_string(Path::new(HERE).join("programs").join(name)).unwrap()
}

#[test]
fn programs_print_what_their_comments_say() {
    if !have(&[Tool::Cc]) {
        return;
    }
    for entry in fs::read_dir(Path::new(HERE).join("programs")).unwrap() {
        let program = fs::read_to_string(entry.unwrap().path()).unwrap();
        let expected = program.lines().filter_map(|line| Some(line.split_once("# prints ")?.1));
        let printed = run(&[("program.s", &ssa(&[], &program).unwrap())]);
        assert!(!printed.is_empty() && printed.lines().eq(expected), "{program}{printed}");
    }
}

#[test]
fn one_tile_does_several_instructions() {
    assert_eq!(ssa(&[], &program("digits.ssa")).unwrap().matches("idivq").count(), 1);
    assert_eq!(ssa(&[], &program("sieve.ssa")).unwrap().matches("(%rsi,%rdi,8)").count(), 2);
    assert!(ssa(&[], &program("order.ssa")).unwrap().contains("addq %rax, 0(%rsi)"));
}

#[test]
fn random_programs_do_what_the_interpreter_does() {
    if !have(&[Tool::Cc]) {
        return;
    }
    let (mut program, mut cases, mut runs) = (random::CALLEE.to_owned(), String::new(), Vec::new());
    for seed in 0..400 {
        let name = format!("f{seed}");
        let function = random::Writer::function(&name, seed);
        let own = format!("{}{function}", random::CALLEE);
        for (a, b) in [(7, -3), (0, 1 << 40)] {
            let mut interpreter = Interpreter::new(&own);
            let result =
                interpreter.call(&name, &[0, a, b]).map_or("trap".into(), |n| n.to_string());
            let memory = interpreter.memory.map(|word| word.to_string()).join("\n");
            runs.push((function.clone(), format!("{}{result}\n{memory}\n", interpreter.printed)));
            cases += &format!("CASE({name}, {a}, {b})\n");
        }
        program += &function;
    }
    let assembly = ssa(&[], &program).unwrap();
    let driver = ("driver.c", include_str!("driver.c"));
    let printed = run(&[("program.s", &assembly), ("cases.h", &cases), driver]);
    let mut rest = printed.as_str();
    for (function, expected) in &runs {
        let after = rest.strip_prefix(expected);
        rest =
            after.unwrap_or_else(|| panic!("{function}should print\n{expected}not\n{rest:.400}"));
    }
    assert_eq!(rest, "");
    let traps = printed.matches("trap").count();
    assert!((20..runs.len() / 2).contains(&traps), "{traps} runs trapped");

    let dump = ssa(&["--dump"], &program).unwrap();
    for wanted in ["divrem(", "a call comes before", "a write or a trap comes", "another effect"] {
        assert!(dump.contains(wanted), "no program has `{wanted}`");
    }
}

#[test]
fn bad_programs_are_refused() {
    assert!(
        ssa(&[], "return 1").unwrap_err().contains("line 1: expected `fn`, but found `return`")
    );
    for (body, message) in [
        ("x = pow a, 2; return x", "line 2: there is no instruction `pow`"),
        ("x = divrem a, 2; return x", "line 2: there is no instruction `divrem`"),
        ("x = add a; return x", "line 2: expected `,`, but found the end of the line"),
        ("return a, a", "line 2: expected the end of the line, but found `,`"),
        ("return 9223372036854775808", "line 2: expected a value or a signed 64-bit number"),
        ("add a, a; return a", "line 2: `add` needs a name for its result"),
        ("x = store a, a; return a", "line 2: `store` has no result"),
        ("jump b", "line 2: there is no block `b`"),
        ("jump b; b:; jump b; b:; jump b", "line 5: there are two blocks named `b`"),
        ("return a; fn f():; return 0", "line 3: there are two functions named `f`"),
        ("call f(); return a", "line 2: `f` has arity 1"),
        ("x = load a", "line 1: a block has one jump, branch or return, at its end"),
        ("return a; return a", "line 1: a block has one jump, branch or return, at its end"),
        ("a = load a; return a", "line 2: `a` is defined twice"),
        ("return x", "line 2: `x` may have no value here"),
        ("x = load x; return x", "line 2: `x` may have no value here"),
        (
            "c = eq a, 0; branch c, b, d; b:; x = load a; jump d; d:; return x",
            "line 8: `x` may have no value here",
        ),
        ("branch a, b, b; b:; return a", "line 2: `a` is not a comparison"),
        ("c = eq a, 0; return c", "line 3: `c` is not a number"),
        (
            "jump b; b(x):; return x",
            "line 1: an edge must pass an argument for each parameter of block 1: 1 in all",
        ),
    ] {
        for flags in [&[][..], &["--dump"]] {
            let error = ssa(flags, &format!("fn f(a):\n{}", body.replace("; ", "\n"))).unwrap_err();
            assert!(error.contains(message), "{body}: {error}");
        }
    }
}

/// A block in some language is the file that the text before it last links to, and one marked `text`
/// is a part of that file. One marked `console` is a run.
#[test]
fn the_tutorial_is_this_example() {
    let (docs, directory) = (Path::new(HERE).join("../../docs"), tempfile::tempdir().unwrap());
    std::os::unix::fs::symlink(Path::new(HERE).join("programs"), directory.path().join("programs"))
        .unwrap();
    let tutorial = fs::read_to_string(docs.join("ssa.md")).unwrap();
    let mut checked = 0;
    for [prose, block] in Vec::from_iter(tutorial.split("```")).as_chunks().0 {
        let link = prose.rsplit("](").next().unwrap().split(')').next().unwrap();
        let linked = || fs::read_to_string(docs.join(link)).unwrap();
        match block.split_once('\n').unwrap() {
            ("sh", _) => continue,
            ("text", part) => assert!(linked().contains(part), "{link}"),
            ("console", run) if run.contains("&& cc ") && !have(&[Tool::Cc]) => {}
            ("console", run) => {
                let (command, shown) = run.split_once('\n').unwrap();
                let command = command.replace("$ cargo run -q --", "\"$0\"");
                let arguments = ["-c", &command, env!("CARGO_BIN_EXE_ssa")];
                let output = Command::new("sh").args(arguments).current_dir(&directory).output();
                assert_eq!(String::from_utf8(output.unwrap().stdout).unwrap(), shown);
            }
            (_, code) => assert_eq!(code, linked(), "{link}"),
        }
        checked += 1;
    }
    assert_eq!(checked, 11);
}
