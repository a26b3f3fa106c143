//! Runs what bursar compiles beside Cranelift's interpreter, which shares no code with it.
//!
//! The fuzzer in `fuzz/` supplies the bytes that functions are drawn from, and a seeded generator
//! does in `cargo test`.

mod compare;
mod functions;
mod operations;

pub use compare::{Tally, compare};
pub use operations::{Operation, boundary_values, literal, operations};

use arbitrary::Unstructured;
use bursar::{Allocator, Options, Triple};

/// Draws functions with loops, memory, calls and register pressure, then a CPU, an allocator and
/// arguments, and compares. An error describes a bug.
pub fn random_function(input: &mut Unstructured<'_>) -> Result<Tally, String> {
    let choice: u8 = input.arbitrary().unwrap_or(0);
    let options =
        Options::new(Triple::host()).cpu(if choice & 1 == 0 { "native" } else { "x86-64" });
    let options =
        options.allocator(if choice & 6 == 6 { Allocator::Fast } else { Allocator::Backtracking });
    let (text, calls) = functions::draw(input);
    compare(&text, &calls, &options)
}
