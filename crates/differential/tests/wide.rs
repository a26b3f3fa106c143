//! The operations on 128 bits that the interpreter lacks or gets wrong, against Rust's own arithmetic.

use bursar::Options;
use bursar_differential::{TARGETS, boundary_values, compare_with};
use bursar_testing::can_call;
use cranelift_codegen::data_value::DataValue::{self, F32, F64, I128};
use cranelift_codegen::ir::{Type, types};

fn check(
    operation: &str,
    operands: &[Type],
    result: Type,
    oracle: impl Fn(&[DataValue]) -> Option<DataValue>,
) {
    let mut rng = fastrand::Rng::with_seed(9);
    let mut draw = |ty: Type| match (ty, rng.u8(..3)) {
        (_, 0) => rng.choice(boundary_values(ty)).unwrap(),
        (types::I128, _) => I128(rng.i128(..) >> rng.u8(..128) << rng.u8(..100)),
        (types::F32, _) => F32(((rng.f32() - 0.5) * 2f32.powi(rng.i32(0..128)) * 4.0).into()),
        _ => F64(((rng.f64() - 0.5) * 2f64.powi(rng.i32(0..132))).into()),
    };
    let calls: Vec<Vec<_>> =
        (0..600).map(|_| operands.iter().map(|&ty| draw(ty)).collect()).collect();
    let list = |each: &dyn Fn(usize, Type) -> String| {
        operands.iter().enumerate().map(|(i, &ty)| each(i, ty)).collect::<Vec<_>>().join(", ")
    };
    let (types, declared, names) = (
        list(&|_, ty| ty.to_string()),
        list(&|i, ty| format!("v{i}: {ty}")),
        list(&|i, _| format!("v{i}")),
    );
    let text = format!(
        "function %f({types}) -> {result} {{\nblock0({declared}):\nv9 = {operation}.{result} {names}\nreturn v9\n}}"
    );
    for target in TARGETS.into_iter().filter(|target| can_call(target)) {
        let tally = compare_with(&text, &calls, &Options::new(target.parse().unwrap()), |call| {
            Ok(oracle(call).map(|value| vec![value]))
        });
        assert!(tally.unwrap_or_else(|bug| panic!("{bug}")).returned > 200);
    }
}

fn int(value: &DataValue) -> i128 {
    let I128(value) = *value else { panic!("{value:?}") };
    value
}

fn float(value: &DataValue) -> f64 {
    match value {
        F32(value) => f32::from_bits(value.bits()).into(),
        F64(value) => f64::from_bits(value.bits()),
        other => panic!("{other:?}"),
    }
}

#[test]
fn high_products() {
    let unsigned = |a: i128, b: i128| (a as u128).carrying_mul(b as u128, 0).1 as i128;
    check("umulhi", &[types::I128; 2], types::I128, |call| {
        Some(I128(unsigned(int(&call[0]), int(&call[1]))))
    });
    check("smulhi", &[types::I128; 2], types::I128, |call| {
        // The product of the magnitudes, negated as 256 bits.
        let (a, b) = (int(&call[0]), int(&call[1]));
        let (low, high) = a.unsigned_abs().carrying_mul(b.unsigned_abs(), 0);
        Some(I128(
            if (a < 0) == (b < 0) { high } else { (!high).wrapping_add(u128::from(low == 0)) }
                as i128,
        ))
    });
}

#[test]
fn signed_remainder() {
    let remainder = |call: &[DataValue]| {
        (int(&call[1]) != 0).then(|| I128(int(&call[0]).wrapping_rem(int(&call[1]))))
    };
    check("srem", &[types::I128; 2], types::I128, remainder);
}

#[test]
fn to_floats() {
    check("fcvt_from_sint", &[types::I128], types::F32, |call| {
        Some(F32((int(&call[0]) as f32).into()))
    });
    check("fcvt_from_sint", &[types::I128], types::F64, |call| {
        Some(F64((int(&call[0]) as f64).into()))
    });
    check("fcvt_from_uint", &[types::I128], types::F32, |call| {
        Some(F32((int(&call[0]) as u128 as f32).into()))
    });
    check("fcvt_from_uint", &[types::I128], types::F64, |call| {
        Some(F64((int(&call[0]) as u128 as f64).into()))
    });
}

#[test]
fn from_floats() {
    for ty in [types::F32, types::F64] {
        let (signed, unsigned) = (
            |call: &[DataValue]| I128(float(&call[0]) as i128),
            |call: &[DataValue]| I128(float(&call[0]) as u128 as i128),
        );
        let within = |call: &[DataValue], low: f64, high: f64| {
            (low..high).contains(&float(&call[0]).trunc())
        };
        check("fcvt_to_sint_sat", &[ty], types::I128, |call| Some(signed(call)));
        check("fcvt_to_uint_sat", &[ty], types::I128, |call| Some(unsigned(call)));
        check("fcvt_to_sint", &[ty], types::I128, |call| {
            within(call, -(2f64.powi(127)), 2f64.powi(127)).then(|| signed(call))
        });
        check("fcvt_to_uint", &[ty], types::I128, |call| {
            within(call, 0.0, 2f64.powi(128)).then(|| unsigned(call))
        });
    }
}
