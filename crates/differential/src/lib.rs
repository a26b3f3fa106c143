//! Runs what bursar compiles beside Cranelift's interpreter, which shares no code with it.
//!
//! The fuzzer in `fuzz/` supplies the bytes that functions are drawn from, and a seeded generator
//! does in `cargo test`.

mod compare;
mod functions;
mod operations;
mod rewrites;
mod rules;

pub use bursar::Triple;
pub use compare::{Tally, compare, compare_with};
pub use operations::{Operation, boundary_values, define, operations};
pub use rewrites::run_rewrites;
pub use rules::RuleTests;

use arbitrary::Unstructured;
use bursar::image::Image;
use bursar::{Allocator, Compiler, Options};

/// Every target. One that is not this machine's runs under qemu-user.
pub const TARGETS: [&str; 2] = ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"];

/// The oldest CPU of a target that has 128-bit atomics; or with `newest`, every feature that can
/// be run here.
pub fn cpu(target: &Triple, newest: bool) -> Options {
    let all = [
        "cmpxchg16b",
        "sse41",
        "popcnt",
        "lzcnt",
        "bmi1",
        "bmi2",
        "avx",
        "fma",
        "lse",
        "bti",
        "sign_return_address",
    ];
    all[..if newest { all.len() } else { 1 }].iter().fold(
        Options::new(target.clone()),
        |options, &feature| {
            let more = options.clone().feature(feature);
            if Compiler::new(&more).is_ok_and(|compiler| Image::can_run(&compiler)) {
                more
            } else {
                options
            }
        },
    )
}

/// Draws functions with loops, memory, calls and register pressure, then a CPU, settings and
/// arguments, and compares. An error describes a bug.
pub fn random_function(input: &mut Unstructured<'_>, target: &Triple) -> Result<Tally, String> {
    thread_local!(static CPUS: std::cell::RefCell<Vec<(Triple, [Options; 2])>> = const { std::cell::RefCell::new(Vec::new()) });
    let choice: u8 = input.arbitrary().unwrap_or(0);
    let options = CPUS.with_borrow_mut(|known| {
        known.retain(|(other, _)| other == target);
        if known.is_empty() {
            known.push((target.clone(), [true, false].map(|newest| cpu(target, newest))));
        }
        known[0].1[usize::from(choice & 1)].clone()
    });
    let options = options
        .allocator(if choice & 6 == 6 { Allocator::Fast } else { Allocator::Backtracking })
        .frame_pointers(choice & 8 != 0)
        .position_independent(choice & 16 == 0);
    let (text, calls) = functions::draw(input, target.to_string().starts_with("x86_64"));
    compare(&text, &calls, &options)
}
