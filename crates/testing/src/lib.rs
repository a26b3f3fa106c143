//! Lets a test say which outside tools it needs, so that `cargo test` passes on a machine that lacks
//! some of them.
//!
//! A test asks before the part that needs a tool, and leaves that part out if the answer is no:
//!
//! ```no_run
//! use bursar_testing::{Tool, can_link, have};
//!
//! for target in ["x86_64", "aarch64"].into_iter().filter(|target| can_link(target)) {
//!     // Link a program for the target, and run it.
//! }
//! if have(&[Tool::Cc, Tool::Gdb]) {
//!     // Debug one.
//! }
//! ```
//!
//! A line on standard error then names the test, the tool and what to install. When the variable
//! `CI` is set, nothing is skipped: a missing tool fails the test.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::{env, thread};

/// A program that does not come with Rust.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tool {
    /// `cc`, with this machine's C library.
    Cc,
    /// `as`, the GNU assembler for this machine.
    As,
    /// `gdb`.
    Gdb,
    /// `ld.lld`, LLVM's linker.
    Lld,
    /// `aarch64-linux-gnu-gcc`, with the C library for AArch64.
    Aarch64Cc,
    /// `aarch64-linux-gnu-as` and the rest of GNU binutils for AArch64.
    Aarch64Binutils,
    /// `qemu-aarch64`.
    Aarch64Qemu,
}

impl Tool {
    /// Its program, and the Debian packages that make it work.
    fn source(self) -> (&'static str, &'static str) {
        match self {
            Self::Cc => ("cc", "gcc libc6-dev"),
            Self::As => ("as", "binutils"),
            Self::Gdb => ("gdb", "gdb"),
            Self::Lld => ("ld.lld", "lld"),
            Self::Aarch64Cc => {
                ("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu libc6-dev-arm64-cross")
            }
            Self::Aarch64Binutils => ("aarch64-linux-gnu-as", "binutils-aarch64-linux-gnu"),
            Self::Aarch64Qemu => ("qemu-aarch64", "qemu-user"),
        }
    }

    /// Why it cannot be used, if it cannot.
    fn probe(self) -> Option<&'static str> {
        // A C compiler can be installed without its library.
        let (arguments, failure): (&[&str], _) = match self {
            Self::Cc | Self::Aarch64Cc => {
                (&["-E", "-include", "stdio.h", "-xc", "-"], "has no C library")
            }
            _ => (&["--version"], "does not work"),
        };
        match Command::new(self.source().0).args(arguments).stdin(Stdio::null()).output() {
            Ok(output) => (!output.status.success()).then_some(failure),
            Err(_) => Some("is not installed"),
        }
    }
}

/// Whether all of `tools` can be used. Each that cannot is reported, once for each test.
///
/// # Panics
/// If one cannot, and `CI` is set.
pub fn have(tools: &[Tool]) -> bool {
    have_for("a part", tools)
}

/// As [`have`], for calling compiled code in memory as `bursar run` does. `target` is a triple, or
/// just its architecture.
pub fn can_call(target: &str) -> bool {
    match target.split('-').next().unwrap_or(target) {
        env::consts::ARCH => true,
        "aarch64" => have_for("the AArch64 part", &[Tool::Aarch64Cc, Tool::Aarch64Qemu]),
        other => panic!("the tests know no way to run {other} code on this machine"),
    }
}

/// As [`can_call`], for linking compiled code with C and running the program.
pub fn can_link(target: &str) -> bool {
    if target.starts_with(env::consts::ARCH) { have(&[Tool::Cc]) } else { can_call(target) }
}

fn have_for(part: &str, tools: &[Tool]) -> bool {
    static PROBED: Mutex<BTreeMap<Tool, Option<&str>>> = Mutex::new(BTreeMap::new());
    static REPORTED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let mut has_all = true;
    for &tool in tools {
        let problem = *PROBED.lock().unwrap().entry(tool).or_insert_with(|| tool.probe());
        let Some(problem) = problem else { continue };
        has_all = false;
        let (program, packages) = tool.source();
        let why = format!("`{program}` {problem} (Debian: apt-get install {packages})");
        assert!(env::var_os("CI").is_none(), "{why}, and nothing is skipped when CI is set");
        // The harness names each thread after its test.
        let line =
            format!("skipped {part} of {}: {why}\n", thread::current().name().unwrap_or("?"));
        if REPORTED.lock().unwrap().insert(line.clone()) {
            // The harness would hide what `eprintln!` prints in a test that passes.
            io::stderr().write_all(line.as_bytes()).unwrap();
        }
    }
    has_all
}
