//! Every instance of each target's rewrites is run, and division is run by many constants.

use bursar_differential::{TARGETS, compare_with, cpu, run_rewrites};
use bursar_testing::can_call;
use cranelift_codegen::data_value::DataValue;
use std::fmt::Write;

fn every_rewrite_runs(target: &str) {
    if !can_call(target) {
        return;
    }
    let missed = run_rewrites(&target.parse().unwrap()).unwrap_or_else(|bug| panic!("{bug}"));
    assert!(missed.is_empty(), "no test runs these rewrites:\n{}", missed.join("\n"));
}

#[test]
fn every_x86_64_rewrite_runs() {
    every_rewrite_runs(TARGETS[0]);
}

#[test]
fn every_aarch64_rewrite_runs() {
    every_rewrite_runs(TARGETS[1]);
}

const MIX: i64 = 0x2545_f491_4f6c_dd1d;

fn wrap(value: i128, bits: u32, is_signed: bool) -> i128 {
    let low = value & ((1 << bits) - 1);
    if is_signed && low >> (bits - 1) != 0 { low - (1 << bits) } else { low }
}

/// A multiplier that is slightly wrong fails first on the largest dividends with the largest
/// remainder. The oracle is Rust's own division, which is quick enough for many divisors.
#[test]
fn division_by_constants_is_exact_at_the_hardest_dividends() {
    let mut rng = fastrand::Rng::with_seed(2);
    for (bits, opcode) in [8, 16, 32, 64]
        .into_iter()
        .flat_map(|bits| ["udiv", "urem", "sdiv", "srem"].map(|opcode| (bits, opcode)))
    {
        let is_signed = opcode.starts_with('s');
        let wrap = |value| wrap(value, bits, is_signed);
        let top = wrap(-1).max((1 << (bits - 1)) - 1);
        let random = (0..16).map(|_| i128::from(rng.i64(..) >> rng.u32(64 - bits..64)));
        let divisors =
            (-3..=14).chain([641, top, top - 1, top / 2, top / 2 + 2, -top - 1]).chain(random);
        let divisors: Vec<_> =
            divisors.map(wrap).filter(|&d| d != 0 && (d, opcode) != (-1, "sdiv")).collect();

        let (cut, widen) = if bits == 64 { ("bitcast", "bitcast") } else { ("ireduce", "uextend") };
        let mut text =
            format!("function %f(i64) -> i64 {{\nblock0(v0: i64):\nv1 = {cut}.i{bits} v0\n");
        let _ = writeln!(text, "v2 = iconst.i64 {MIX}\nv9 = iconst.i64 0");
        for (divisor, n) in divisors.iter().zip(1..) {
            let constant = self::wrap(*divisor, bits, true);
            let _ = writeln!(text, "v{n}0 = iconst.i{bits} {constant}\nv{n}1 = {opcode} v1, v{n}0");
            let _ = writeln!(text, "v{n}2 = {widen}.i64 v{n}1\nv{n}3 = imul v{}, v2", n * 10 - 1);
            let _ = writeln!(text, "v{n}9 = iadd v{n}3, v{n}2");
        }
        let _ = writeln!(text, "return v{}9\n}}", divisors.len());

        let hardest = divisors.iter().flat_map(|d| [top / d * d, top / d * d - 1, *d, d - 1]);
        let dividends = hardest.chain([0, top, top + 1]).flat_map(|x| [x, -x]);
        let calls: Vec<_> = dividends.map(|x| vec![DataValue::I64(x as i64)]).collect();
        let oracle = |arguments: &[DataValue]| {
            let DataValue::I64(x) = arguments[0] else { return Err("not an i64".to_owned()) };
            let x = wrap(x.into());
            let results =
                divisors.iter().map(|d| if opcode.ends_with("div") { x / d } else { x % d });
            let mixed = results.fold(0i64, |mixed, result| {
                mixed.wrapping_mul(MIX).wrapping_add(self::wrap(result, bits, false) as i64)
            });
            Ok(Some(vec![DataValue::I64(mixed)]))
        };
        for target in TARGETS.into_iter().filter(|target| can_call(target)) {
            let options = cpu(&target.parse().unwrap(), false);
            compare_with(&text, &calls, &options, oracle).unwrap_or_else(|bug| panic!("{bug}"));
        }
    }
}
