//! Compiled code beside C. Each `tests/link/NAME.clif` is linked with `NAME.c`, whose assertions are
//! the expectation: for each target, as an object and as assembly text.
#![cfg(feature = "clif")]

use bursar_testing::{Tool, can_link, have};
use std::path::{Path, PathBuf};
use std::process::Command;

/// Each with its C compiler, and what runs its programs.
const TARGETS: [(&str, &str, &str); 2] = [
    ("x86_64", "cc", ""),
    ("aarch64", "aarch64-linux-gnu-gcc", "qemu-aarch64 -L /usr/aarch64-linux-gnu"),
];

/// Those whose tools this machine has.
fn targets() -> impl Iterator<Item = (&'static str, &'static str, &'static str)> {
    TARGETS.into_iter().filter(|target| can_link(target.0))
}

fn cases() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/link")
}

fn case(name: &str) -> String {
    std::fs::read_to_string(cases().join(name)).unwrap()
}

fn succeed(command: &mut Command) -> String {
    let output =
        command.output().unwrap_or_else(|error| panic!("this test needs {command:?}: {error}"));
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{command:?}: {}\n{printed}", output.status);
    printed
}

/// Compiles a CLIF file into `directory`, and gives the path of the object or the assembly text.
fn compile(clif: &Path, architecture: &str, flags: &[&str], directory: &Path) -> PathBuf {
    let compiled = directory.join(if flags.contains(&"-S") { "compiled.s" } else { "compiled.o" });
    let mut bursar = Command::new(env!("CARGO_BIN_EXE_bursar"));
    let target = format!("{architecture}-unknown-linux-gnu");
    bursar.args(["compile", "--check-regalloc", "--target", &target]).args(flags);
    succeed(bursar.arg(clif).arg("-o").arg(&compiled));
    compiled
}

/// Builds `directory/program` from a CLIF file and the C file of the same name under `tests/link`.
fn build(clif: &Path, (architecture, cc, _): (&str, &str, &str), flags: &[&str], directory: &Path) {
    let c = cases().join(clif.file_name().unwrap()).with_extension("c");
    let compiled = compile(clif, architecture, flags, directory);
    let mut link = Command::new(cc);
    link.args(["-O1", "-fno-omit-frame-pointer", "-rdynamic", "-pthread", "-o"])
        .arg(directory.join("program"));
    assert_eq!(succeed(link.arg(c).arg(compiled).arg("-ldl")), "");
}

/// What `directory/program` prints.
fn run((.., runner): (&str, &str, &str), directory: &Path) -> String {
    succeed(Command::new("env").args(runner.split_whitespace()).arg(directory.join("program")))
}

#[test]
fn c_agrees() {
    let directory = tempfile::tempdir().unwrap();
    for name in ["backtrace", "conventions", "frames", "stepping", "symbols", "variadic", "windows"]
    {
        let is_general = !matches!(name, "variadic" | "windows");
        for target in targets().filter(|target| is_general || target.0 == "x86_64") {
            for flags in [&[][..], &["-S", "-g"], &["--regalloc", "fast", "-g"]] {
                build(&cases().join(name).with_extension("clif"), target, flags, directory.path());
                run(target, directory.path());
            }
        }
    }
}

/// `c_agrees` steps through code that signs with the instructions of any CPU.
#[test]
fn aarch64_unwinds_at_every_instruction_however_it_signs() {
    if !can_link("aarch64") {
        return;
    }
    let directory = tempfile::tempdir().unwrap();
    let (clif, text) = (directory.path().join("stepping.clif"), case("stepping.clif"));
    for settings in ["", "use_bti", "use_bti has_pauth sign_return_address"] {
        std::fs::write(&clif, text.replace("sign_return_address", settings)).unwrap();
        build(&clif, TARGETS[1], &[], directory.path());
        run(TARGETS[1], directory.path());
    }
}

#[test]
fn a_program_and_its_shared_library_agree_on_addresses() {
    let directory = tempfile::tempdir().unwrap();
    let (at, c) = (directory.path(), cases().join("library.c"));
    for target @ (architecture, cc, _) in targets() {
        for (flags, program) in [(&[][..], ["-fno-pie", "-no-pie"]), (&["-S"], ["-fpie", "-pie"])] {
            let compiled = compile(&cases().join("library.clif"), architecture, flags, at);
            let mut link = Command::new(cc);
            link.args(["-DLIBRARY", "-fPIC", "-shared", "-Wl,-z,text", "-o"])
                .arg(at.join("lib.so"));
            assert_eq!(succeed(link.arg(&c).arg(compiled)), "");
            let mut link = Command::new(cc);
            link.args(program).arg("-o").arg(at.join("program"));
            assert_eq!(succeed(link.arg(&c).arg(at.join("lib.so"))), "");
            run(target, at);
        }
    }
}

#[test]
fn x86_64_references_to_the_got_can_be_relaxed() {
    if !have(&[Tool::As]) {
        return;
    }
    let directory = tempfile::tempdir().unwrap();
    let object = compile(&cases().join("library.clif"), "x86_64", &[], directory.path());
    let listed = succeed(Command::new("readelf").arg("-rW").arg(object));
    let kinds: Vec<_> = listed.split_whitespace().filter(|word| word.contains("GOT")).collect();
    let count = |kind| kinds.iter().filter(|&&other| other == kind).count();
    assert!(count("R_X86_64_REX_GOTPCRELX") >= 3, "{listed}");
    assert_eq!((count("R_X86_64_GOTPCRELX"), count("R_X86_64_GOTPCREL")), (1, 0), "{listed}");
}

#[test]
fn a_note_tells_the_linker_of_landing_pads_and_signing() {
    if !can_link("aarch64") || !have(&[Tool::Aarch64Binutils]) {
        return;
    }
    let directory = tempfile::tempdir().unwrap();
    let (clif, library) = (directory.path().join("in.clif"), directory.path().join("lib.so"));
    for (settings, expected) in
        [("", None), ("use_bti", Some("BTI")), ("use_bti sign_return_address", Some("BTI, PAC"))]
    {
        std::fs::write(&clif, format!("target aarch64 {settings}\n{}", case("library.clif")))
            .unwrap();
        for flags in [&[][..], &["-S"], &["--cpu", "armv8-a"]] {
            let compiled = compile(&clif, "aarch64", flags, directory.path());
            succeed(
                Command::new(TARGETS[1].1)
                    .args(["-shared", "-nostdlib", "-o"])
                    .args([&library, &compiled]),
            );
            let notes = succeed(Command::new("aarch64-linux-gnu-readelf").arg("-n").arg(&library));
            let found =
                notes.lines().find_map(|line| Some(line.split_once("AArch64 feature: ")?.1));
            assert_eq!(found, expected, "{flags:?}: {notes}");
        }
    }
}

/// Ways to make `v#0` from `v#` that fault when `v#` is 0, and not when it is a good address. `#` is
/// 1 for the first of a pair, and 2 for the second.
const FAULTING: [&str; 12] = [
    "v#0 = load.i64 user# v#",
    "v#0 = sload16.i64 user# v#+2",
    "v#1 = load.i32 user# v#\n v#0 = uextend.i64 v#1",
    "v#1 = load.i64 user# v#\n v#2 = iconst.i64 7\n v#0 = srem v#1, v#2",
    "v#0 = atomic_load.i64 user# v#",
    "v#0 = atomic_rmw.i64 user# add v#, v3",
    "store user# v3, v#\n v#0 = bnot v#",
    "v#0 = call fn#(v#)",
    "v#0 = udiv v3, v#",
    "v#1 = bnot v#\n v#0 = uadd_overflow_trap v#1, v3, user#",
    "v#1 = fcvt_from_sint.f64 v#\n v#2 = fdiv v#1, v#1\n v#0 = fcvt_to_sint.i64 v#2",
    "trapz v#, user#\n v#0 = bnot v#",
];

/// It is safe only because what came before it did not trap.
const GUARDED: &str = "v#0 = load.i64 notrap v#";

/// Uses of both results in one tree, most with the later one on the left.
const USES: [&str; 8] = [
    "v4 = isub v20, v10",
    "v4 = isub v10, v20",
    "v4 = iadd v20, v10",
    "v5 = imul v20, v3\n v4 = iadd v5, v10",
    "v5 = icmp slt v20, v10\n v4 = uextend.i64 v5",
    "v4 = select v20, v10, v3",
    "v5 = band v20, v10\n store notrap v5, v3\n v4 -> v3",
    "v4 = bnot v20",
];

#[test]
fn of_two_faults_the_first_in_program_order_happens() {
    let mut functions = Vec::new();
    for first in FAULTING.map(|text| text.replace('#', "1")) {
        for second in FAULTING.iter().chain([&GUARDED]).map(|text| text.replace('#', "2")) {
            for both in USES {
                functions.push(format!(
                    "function %pair{}(i64, i64, i64) -> i64 system_v {{
                        fn1 = %read_first(i64) -> i64 system_v
                        fn2 = %read_second(i64) -> i64 system_v
                    block0(v1: i64, v2: i64, v3: i64):
                        {first}\n {second}\n {both}\n return v4
                    }}\n",
                    functions.len()
                ));
            }
        }
    }
    let directory = tempfile::tempdir().unwrap();
    let clif = directory.path().join("order.clif");
    std::fs::write(&clif, functions.concat()).unwrap();
    for target in targets() {
        build(&clif, target, &[], directory.path());
        let printed = run(target, directory.path());
        let verdicts: Vec<_> = printed.lines().collect();
        assert_eq!(verdicts.len(), functions.len());
        for (verdict, function) in verdicts.into_iter().zip(&functions) {
            assert_eq!(verdict, "first", "{}:\n{function}", target.0);
        }
    }
}

#[test]
fn gdb_shows_clif_lines() {
    if !have(&[Tool::Cc, Tool::Gdb]) {
        return;
    }
    let directory = tempfile::tempdir().unwrap();
    for flags in [&["-g"][..], &["-g", "-S"]] {
        build(&cases().join("backtrace.clif"), TARGETS[0], flags, directory.path());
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
    let sample = case("backtrace.clif");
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
