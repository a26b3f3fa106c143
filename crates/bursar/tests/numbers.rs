//! A condition or an atomic operation reaches the grammars as the number of Cranelift's enum.
//!
//! If a new Cranelift renumbers one, change `clif.ron`, and with it each target's rules and arrays
//! that use the numbers: `condition`, `mirrored` and `updating`.

use cranelift_codegen::ir::AtomicRmwOp;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use std::fmt::Display;

fn assert_numbers<T: Copy + Display>(operator: &str, prefix: &str, all: &[T], number: fn(T) -> u8) {
    let mut files = bursar_grammars::X86_64_FILES.iter();
    let (_, text) = files.find(|(path, _)| *path == "clif.ron").unwrap();
    let ranges = all.iter().map(|&each| format!(r#""{prefix}{each}": "{}""#, number(each)));
    for expected in ranges.chain([format!(r#""{operator}[0..={}]("#, all.len() - 1)]) {
        assert!(text.contains(&expected), "clif.ron lacks {expected}");
    }
}

#[test]
fn the_grammars_numbers_are_cranelifts() {
    assert_numbers("icmp.I", "", IntCC::all(), |condition| condition as u8);
    assert_numbers("fcmp.F", "f_", FloatCC::all(), |condition| condition as u8);
    assert_numbers("atomic_rmw.I", "rmw_", AtomicRmwOp::all(), |operation| operation as u8);
}
