//! The grammar's effects, rewrite and fusion agree with what its operators mean.

use bursar_gen::graphs::{Check, Memory, Semantics, Trap};
use bursar_gen::{Grammar, Options, Selector};
use bursar_runtime::{Operator, Tables};

struct Meaning<'t>(&'t Tables);

fn divide(operands: &[u64]) -> Result<[u64; 2], Trap> {
    let (a, b) = (operands[0] as i64, operands[1] as i64);
    Ok([a.checked_div(b).ok_or(Trap(0))? as u64, (a % b) as u64])
}

impl Semantics for Meaning<'_> {
    fn apply(&self, op: Operator, k: i64, all: &[u64], memory: &mut Memory) -> Result<u64, Trap> {
        Ok(match (self.0.operator_name(op), all) {
            ("const" | "call", []) => k as u64,
            ("add", &[a, b]) => a.wrapping_add(b),
            ("sub", &[a, b]) => a.wrapping_sub(b),
            ("mul", &[a, b]) => a.wrapping_mul(b),
            ("and", &[a, b]) => a & b,
            ("xor", &[a, b]) => a ^ b,
            ("shl", &[a, b]) => a.wrapping_shl(b as u32),
            ("div" | "divrem", _) => divide(all)?[0],
            ("rem", _) => divide(all)?[1],
            ("eq", &[a, b]) => (a == b).into(),
            ("ne", &[a, b]) => (a != b).into(),
            ("lt", &[a, b]) => (a.cast_signed() < b.cast_signed()).into(),
            ("le", &[a, b]) => (a.cast_signed() <= b.cast_signed()).into(),
            ("load", &[address]) => memory.read(address),
            ("store", &[address, value]) => {
                memory.write(address, value);
                0
            }
            ("branch" | "return", &[value]) => value,
            (name, _) => panic!("`{name}` has no meaning"),
        })
    }

    fn apply_fused(&self, _: Operator, _: i64, all: &[u64]) -> Option<Result<[u64; 2], Trap>> {
        Some(divide(all))
    }
}

#[test]
fn selection_keeps_what_a_function_does() {
    let selector = Selector::build(&Grammar::read("x86.ron").unwrap(), &Options::new()).unwrap();
    let tally = Check::new(&selector).semantics(&Meaning(selector.tables())).run().unwrap();
    assert_eq!(tally.uncovered, 0);
    assert!(tally.folded_reads > 0 && tally.fusions > 0 && tally.rewrites > 0, "{tally:?}");
}
