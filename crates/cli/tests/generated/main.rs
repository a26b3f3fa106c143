//! The output of `bursar gen` compiles without warnings and selects as `bursar select` does.

mod wide;

use std::path::Path;
use std::process::Command;

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && messages.is_empty(), "{command:?}\n{messages}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn generated_rust_compiles_and_selects() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let scratch = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let bursar = || Command::new(env!("CARGO_BIN_EXE_bursar"));
    let rustc = || {
        let mut command = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
        command.args(["--edition=2024", "-Dwarnings", "--out-dir"]).arg(scratch.path());
        command.arg("-L").arg(scratch.path()).env("OUT_DIR", scratch.path());
        command
    };
    let tiny = root.join("grammars/examples/tiny.ron");
    let here = root.join("crates/cli/tests/generated");
    let graphs = root.join("crates/gen/tests/embedding/graphs.ron");
    let own = ["awkward.ron", "sets.ron", "text.ron"].map(|name| here.join(name));
    for grammar in own.iter().chain([&tiny, &graphs]) {
        let out = scratch.path().join(grammar.file_name().unwrap()).with_extension("rs");
        run(bursar().arg("gen").arg(grammar).arg("-o").arg(out));
    }
    let runtime = root.join("crates/runtime/src/lib.rs");
    run(rustc().args(["--crate-type=lib", "--crate-name=bursar_runtime"]).arg(runtime));
    run(rustc()
        .args(["--crate-type=lib", "--extern", "bursar_runtime"])
        .arg(here.join("library.rs")));
    run(rustc()
        .args(["--extern", "bursar_runtime", "--extern", "library"])
        .arg(here.join("client.rs")));
    let found = run(&mut Command::new(scratch.path().join("client")));

    let (grammar, program) = (scratch.path().join("wide.ron"), scratch.path().join("wide.rs"));
    wide::write(&grammar, &program);
    let selector = run(bursar().arg("gen").arg(grammar));
    assert!(selector.contains("ENTRIES[CELLS["));
    std::fs::write(scratch.path().join("selector.rs"), selector).unwrap();
    run(rustc().args(["--extern", "bursar_runtime"]).arg(program));
    run(&mut Command::new(scratch.path().join("wide")));

    let trees = here.join("client.trees");
    let select = |features| {
        let mut command = bursar();
        command.args(["select", "--costs", "--engine=naive", "--features", features]);
        run(command.arg(&tiny).arg(&trees))
    };
    assert_ne!(select(""), select("madd"));
    assert_eq!(found, select("") + &select("madd"));
}
