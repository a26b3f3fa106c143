//! Generated actions compile without warnings, keep a grammar's text as text, and must all be given.

use std::fs;
use std::path::Path;
use std::process::Command;

const FILE: &str = "a\"*\\ <b> `c`\ncompile_error!(); \r\u{202e}.ron";

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && messages.is_empty(), "{command:?}\n{messages}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn awkward_actions_compile_and_run() {
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let scratch = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let path = |name: &str| scratch.path().join(name);
    let rustc = |source: &Path, kind: &str, name: &str| {
        let mut command = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
        command.args(["--edition=2024", "-Dwarnings", "-L.", "--crate-type", kind]);
        command.args(["--crate-name", name]).arg(source);
        command.current_dir(scratch.path()).env("OUT_DIR", scratch.path());
        command
    };
    fs::write(path(FILE), include_str!("awkward.ron")).unwrap();
    let mut bursar = Command::new(env!("CARGO_BIN_EXE_bursar"));
    run(bursar.arg("gen").arg(path(FILE)).arg("-o").arg(path("awkward.rs")));
    run(&mut rustc(&crates.join("runtime/src/lib.rs"), "lib", "bursar_runtime"));
    let library = || {
        let mut command = rustc(&crates.join("cli/tests/actions/library.rs"), "lib", "library");
        command.args(["--extern", "bursar_runtime"]);
        command
    };
    run(&mut library());
    fs::write(path("main.rs"), r#"fn main() { print!("{}", library::describe()) }"#).unwrap();
    run(rustc(&path("main.rs"), "bin", "client").args(["--extern", "library"]));

    let template = "\"); */ /* <b> \\ {x} \n // \r \u{202e} \u{0}";
    let expected = format!("wide(gen9(match(255 -1) -2))|Some(4294967295)|{template}|{FILE}:28");
    assert_eq!(run(&mut Command::new(path("client"))), expected);

    let others = ["--engine=lazy", "--engine=lazy --cache-bytes=0", "--engine=split", "--parts=3"];
    for flags in others.into_iter().chain(["--engine=naive"]) {
        let mut bursar = Command::new(env!("CARGO_BIN_EXE_bursar"));
        run(bursar
            .arg("gen")
            .arg(path(FILE))
            .arg("-o")
            .arg(path("awkward.rs"))
            .args(flags.split(' ')));
        run(&mut library());
        run(rustc(&path("main.rs"), "bin", "client").args(["--extern", "library"]));
        assert_eq!(run(&mut Command::new(path("client"))), expected, "with {flags}");
    }

    let output = library().args(["--cfg", "forgetful"]).output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success(), "a missing action compiled");
    assert!(
        messages.contains("E0046") && messages.contains("gen` in implementation"),
        "{messages}"
    );
}
