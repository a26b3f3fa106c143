//! The scalar operations of CLIF with their types, listed apart from the grammar, and the values at
//! which they tend to go wrong.

use cranelift_codegen::data_value::DataValue;
use cranelift_codegen::ir::Type;
use cranelift_codegen::ir::immediates::{Ieee32, Ieee64};
use cranelift_codegen::ir::types::{F32, F64, I8, I16, I32, I64, I128};
use std::sync::LazyLock;

pub const INTS: [Type; 5] = [I8, I16, I32, I64, I128];
pub const FLOATS: [Type; 2] = [F32, F64];

/// An instruction at some types.
#[derive(Clone, Debug)]
pub struct Operation {
    /// Its text up to the operands, such as `icmp slt` or `uextend.i64`.
    pub head: String,
    /// Its text after the operands.
    pub tail: &'static str,
    /// The types of its operands.
    pub operands: Vec<Type>,
    /// The type of its result.
    pub result: Type,
    /// Of an instruction with two results, which is meant.
    pub of_two: Option<usize>,
}

impl Operation {
    /// The instruction. `spare` names the result that is not meant.
    pub fn text(&self, result: &str, spare: &str, operands: &[String]) -> String {
        let results = self.of_two.map_or(result.to_owned(), |meant| {
            [[result, spare], [spare, result]][meant].join(", ")
        });
        format!("{results} = {} {}{}", self.head, operands.join(", "), self.tail)
    }

    /// Whether some operands make it trap.
    pub fn can_trap(&self) -> bool {
        let opcode = self.head.split(['.', ' ']).next().unwrap_or_default();
        opcode.parse::<cranelift_codegen::ir::Opcode>().is_ok_and(|opcode| opcode.can_trap())
    }
}

/// Every operation that the interpreter has and that has no side effect but a trap.
pub fn operations() -> &'static [Operation] {
    static ALL: LazyLock<Vec<Operation>> = LazyLock::new(list);
    &ALL
}

fn list() -> Vec<Operation> {
    let mut all = Vec::new();
    let mut add = |heads: &str, suffix: &str, operands: &[Type], result: Type| {
        for head in heads.split(", ") {
            let tail = if head == "uadd_overflow_trap" { ", int_ovf" } else { "" };
            all.push(Operation {
                head: format!("{head}{suffix}"),
                tail,
                operands: operands.to_vec(),
                result,
                of_two: None,
            });
        }
    };
    for ty in INTS {
        let typed = format!(".{ty}");
        add("ineg, iabs, bnot, clz, cls, ctz, popcnt, bitrev", "", &[ty], ty);
        add("iadd, isub, imul, udiv, sdiv, urem, srem", "", &[ty, ty], ty);
        if ty != I128 {
            add("umulhi, smulhi", "", &[ty, ty], ty);
        }
        add("smin, smax, umin, umax, band, bor, bxor", "", &[ty, ty], ty);
        add("bitselect", "", &[ty, ty, ty], ty);
        for condition in "eq ne slt sge sgt sle ult uge ugt ule".split(' ') {
            add("icmp ", condition, &[ty, ty], I8);
        }
        if ty != I8 {
            add("bswap", "", &[ty], ty);
        }
        if matches!(ty, I32 | I64) {
            add("uadd_overflow_trap", "", &[ty, ty], ty);
        }
        for other in INTS {
            add("ishl, ushr, sshr, rotl, rotr", "", &[ty, other], ty);
            add("bmask", &typed, &[other], ty);
            add("select, select_spectre_guard", "", &[other, ty, ty], ty);
            match other.bits().cmp(&ty.bits()) {
                std::cmp::Ordering::Less => add("uextend, sextend", &typed, &[other], ty),
                std::cmp::Ordering::Greater => add("ireduce", &typed, &[other], ty),
                std::cmp::Ordering::Equal => {}
            }
        }
        for float in FLOATS.into_iter().filter(|_| ty != I128) {
            add(
                "fcvt_to_sint, fcvt_to_uint, fcvt_to_sint_sat, fcvt_to_uint_sat",
                &typed,
                &[float],
                ty,
            );
            add("fcvt_from_sint, fcvt_from_uint", &format!(".{float}"), &[ty], float);
            add("select, select_spectre_guard", "", &[ty, float, float], float);
        }
    }
    for ty in FLOATS {
        add("fneg, fabs, sqrt, ceil, floor, trunc, nearest, bnot", "", &[ty], ty);
        add("fadd, fsub, fmul, fdiv, fmin, fmax, fcopysign, band, bor, bxor", "", &[ty, ty], ty);
        add("fma, bitselect", "", &[ty, ty, ty], ty);
        for condition in "ord uno eq ne one ueq lt le gt ge ult ule ugt uge".split(' ') {
            add("fcmp ", condition, &[ty, ty], I8);
        }
        add("bitcast", &format!(".{ty}"), &[ty.as_int()], ty);
        add("bitcast", &format!(".{}", ty.as_int()), &[ty], ty.as_int());
    }
    add("fpromote.f64", "", &[F32], F64);
    add("fdemote.f32", "", &[F64], F32);
    let halves = || INTS.into_iter().zip(INTS.into_iter().skip(1));
    halves().for_each(|(half, whole)| add("iconcat", "", &[half; 2], whole));
    let mut two = |head: &str, operands: Vec<Type>, results: [Type; 2]| {
        let each = |meant: usize| Operation {
            head: head.to_owned(),
            tail: "",
            operands: operands.clone(),
            result: results[meant],
            of_two: Some(meant),
        };
        all.extend([0, 1].map(each));
    };
    halves().for_each(|(half, whole)| two("isplit", vec![whole], [half; 2]));
    for (ty, sign) in INTS.into_iter().flat_map(|ty| [(ty, 's'), (ty, 'u')]) {
        ["add", "sub", "mul"][..if ty == I128 { 2 } else { 3 }]
            .iter()
            .for_each(|name| two(&format!("{sign}{name}_overflow"), vec![ty; 2], [ty, I8]));
    }
    all
}

/// An integer or a float with these low bits.
pub fn from_bits(ty: Type, bits: u128) -> DataValue {
    DataValue::read_from_slice_le(&bits.to_le_bytes(), ty)
}

/// The edges of a type, of the narrower ones, and of the immediates and counts of machines.
pub fn boundary_values(ty: Type) -> Vec<DataValue> {
    if ty.is_float() {
        let edges = [7, 8, 15, 16, 31, 32, 63, 64].map(|bits| 2f64.powi(bits));
        let near = edges.into_iter().flat_map(|edge| {
            [edge, edge - 0.5, edge + 1.0, edge * (1.0 - f64::from(f32::EPSILON))]
        });
        let small = [0.0, 0.5, 0.99, 1.0, 1.5, 2.5, 1e-40, 1e300, f64::INFINITY, f64::NAN];
        let both_signs = small.into_iter().chain(near).flat_map(|x| [x, -x]);
        let float = |x: f64| {
            if ty == F32 {
                DataValue::F32(Ieee32::with_float(x as f32))
            } else {
                DataValue::F64(Ieee64::with_float(x))
            }
        };
        return both_signs.map(float).collect();
    }
    let edges = [3, 4, 5, 6, 7, 8, 12, 15, 16, 28, 31, 32, 63, 64, 127]
        .into_iter()
        .filter(|&bits| bits < ty.bits());
    let near = edges.flat_map(|bits| {
        [1u128 << bits, (1 << bits) - 1, (1u128 << bits).wrapping_neg(), (1 << bits) + 1]
    });
    let others = [
        0,
        1,
        2,
        3,
        4,
        5,
        100,
        u128::MAX,
        u128::MAX - 1,
        0x0123_4567_89ab_cdef_fedc_ba98_7654_3217,
    ];
    others.into_iter().chain(near).map(|bits| from_bits(ty, bits)).collect()
}

/// The instructions that give `name` a constant. A wide one also takes the names `spare`.
pub fn define(name: &str, spare: [&str; 2], value: &DataValue) -> String {
    let (&DataValue::I128(wide), [low, high]) = (value, spare) else {
        return format!("{name} = {}", literal(value));
    };
    format!(
        "{low} = iconst.i64 {}\n{high} = iconst.i64 {}\n{name} = iconcat {low}, {high}",
        wide as i64,
        (wide >> 64) as i64
    )
}

/// The instruction that makes a constant of up to 64 bits.
pub fn literal(value: &DataValue) -> String {
    match value {
        DataValue::F32(x) => format!("f32const {x}"),
        DataValue::F64(x) => format!("f64const {x}"),
        _ => format!("iconst.{} {value}", value.ty()),
    }
}
