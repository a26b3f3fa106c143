//! The back end against the interpreter: every operation by itself, then random programs.

use arbitrary::Unstructured;
use bursar_differential::{
    Operation, TARGETS, Tally, Triple, boundary_values, compare, cpu, define, operations,
    random_function,
};
use bursar_testing::can_call;
use cranelift_codegen::data_value::DataValue;

/// How an operand reaches its operation.
#[derive(Clone)]
enum Form {
    /// With junk above a narrow integer.
    Register,
    Load,
    Constant(DataValue),
}

fn program(operation: &Operation, forms: &[Form]) -> String {
    let types: Vec<_> = operation.operands.iter().map(ToString::to_string).collect();
    let parameters: Vec<_> =
        types.iter().enumerate().map(|(i, ty)| format!("v{i}: {ty}")).collect();
    let mut body = "v9 = stack_addr.i64 ss0\nv8 = iconst.i64 0xa5a5_a5a5_0000_0000\n".to_owned();
    for (i, ty) in operation.operands.iter().enumerate() {
        body += &format!("store v{i}, v9+{}\n", 16 * i);
        if ty.is_int() && ty.bits() < 64 {
            body += &format!("v2{i} = sextend.i64 v{i}\nv3{i} = bxor v2{i}, v8\n");
        }
    }
    for (i, (form, ty)) in forms.iter().zip(&operation.operands).enumerate() {
        body += &match form {
            Form::Register if ty.is_int() && ty.bits() < 64 => {
                format!("v1{i} = ireduce.{ty} v3{i}\n")
            }
            Form::Register => format!("v1{i} -> v{i}\n"),
            Form::Load => format!("v1{i} = load.{ty} notrap v9+{}\n", 16 * i),
            Form::Constant(value) => {
                define(&format!("v1{i}"), [&format!("v5{i}"), &format!("v6{i}")], value) + "\n"
            }
        };
    }
    let operands: Vec<_> = (0..forms.len()).map(|i| format!("v1{i}")).collect();
    body += &format!("{}\n", operation.text("v40", "v42", &operands));
    // Widening shows a result that is wrongly taken to have zeros above it.
    let widens = operation.result.is_int() && operation.result.bits() < 64;
    body += if widens { "v41 = uextend.i64 v40\nreturn v41" } else { "return v40" };
    let result = if widens { "i64".to_owned() } else { operation.result.to_string() };
    let (types, parameters) = (types.join(", "), parameters.join(", "));
    format!(
        "function %f({types}) -> {result} {{\nss0 = explicit_slot 48, align = 16\nblock0({parameters}):\n{body}\n}}"
    )
}

fn sweep(target: &str, newest: bool) {
    let (options, mut rng, mut tally) =
        (cpu(&target.parse().unwrap(), newest), fastrand::Rng::with_seed(3), Tally::default());
    for (number, operation) in operations().iter().enumerate() {
        let values: Vec<_> = operation.operands.iter().map(|&ty| boundary_values(ty)).collect();
        let mut draw = |position: usize| rng.choice(&values[position]).unwrap().clone();
        let registers = vec![Form::Register; values.len()];
        // The tests of rules try each form of operand that a target knows; one more here is enough.
        let (mut other, position) = (registers.clone(), number % values.len());
        other[position] = if number % 5 < 2 { Form::Load } else { Form::Constant(draw(position)) };
        let variants = [(registers, 90), (other, 20)];
        for (forms, calls) in variants {
            let mut calls: Vec<Vec<_>> =
                (0..calls).map(|_| (0..values.len()).map(&mut draw).collect()).collect();
            calls.iter_mut().zip(&values[0]).for_each(|(call, value)| call[0] = value.clone());
            tally += compare(&program(operation, &forms), &calls, &options)
                .unwrap_or_else(|bug| panic!("{bug}"));
        }
    }
    assert!(tally.returned > 50_000 && tally.trapped > 50, "{tally:?}");
}

#[test]
fn every_operation_on_the_oldest_cpu() {
    TARGETS.into_iter().filter(|target| can_call(target)).for_each(|target| sweep(target, false));
}

#[test]
fn every_operation_on_the_newest_cpu() {
    // AArch64's optional features change none of these.
    sweep(TARGETS[0], true);
}

#[test]
fn random_functions() {
    TARGETS
        .into_iter()
        .filter(|target| can_call(target))
        .for_each(|target| batch(&target.parse().unwrap()));
}

fn batch(target: &Triple) {
    let (mut rng, mut tally) = (fastrand::Rng::with_seed(5), Tally::default());
    for _ in 0..120 {
        let bytes: Vec<u8> = std::iter::repeat_with(|| rng.u8(..)).take(3000).collect();
        tally += random_function(&mut Unstructured::new(&bytes), target)
            .unwrap_or_else(|bug| panic!("{bug}"));
    }
    assert!(tally.returned > 300 && tally.trapped > 0, "{tally:?}");
}
