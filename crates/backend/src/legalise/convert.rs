//! Conversions between floats and 128-bit integers.

use super::number::Number::{Narrow, Wide};
use super::number::{Builder, Number};
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F32, F64, I64, I128};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Opcode, TrapCode, Type, Value};

/// The top 64 bits, with the lowest set if any below them is, round as the whole number does.
pub fn to_float(b: &mut Builder<'_>, signed: bool, ty: Type, a: Number) -> Value {
    let sign = if signed { b.sign(a) } else { b.constant(I128, 0) };
    let magnitude = b.with_sign(a, sign);
    let zeros = b.zeros(Opcode::Clz, magnitude);
    let normal = b.shift(Opcode::Ishl, magnitude, zeros);
    let sticky = b.with(Opcode::Umin, normal.low(), 1);
    let top = b.binary(Opcode::Bor, normal.high(), sticky);
    let rounded = b.0.ins().fcvt_from_uint(ty, top);

    // 2^(64 - zeros), made from its exponent field.
    let (bias, fraction) = if ty == F32 { (127, 23) } else { (1023, 52) };
    let exponent = b.0.ins().iconst(I64, bias + 64);
    let exponent = b.binary(Opcode::Isub, exponent, zeros);
    let mut bits = b.with(Opcode::Ishl, exponent, fraction);
    if ty == F32 {
        bits = b.0.ins().ireduce(ty.as_int(), bits);
    }
    let scale = b.0.ins().bitcast(ty, MemFlagsData::new(), bits);
    let positive = b.0.ins().fmul(rounded, scale);
    let negative = b.0.ins().fneg(positive);
    b.0.ins().select(sign.low(), negative, positive)
}

/// Splitting a whole number at 2^64 is exact in `f64`, since each part has no more bits than it.
pub fn to_integer(b: &mut Builder<'_>, signed: bool, saturate: bool, mut x: Value) -> Number {
    if b.ty(Narrow(x)) == F32 {
        x = b.0.ins().fpromote(F64, x);
    }
    let (least, past) =
        if signed { (-(2f64.powi(127)), 2f64.powi(127)) } else { (-1.0, 2f64.powi(128)) };
    let [least, past, word] = [least, past, 2f64.powi(64)].map(|value| b.0.ins().f64const(value));
    let below =
        b.0.ins().fcmp(if signed { FloatCC::LessThan } else { FloatCC::LessThanOrEqual }, x, least);
    let above = b.0.ins().fcmp(FloatCC::GreaterThanOrEqual, x, past);
    if !saturate {
        let is_nan = b.0.ins().fcmp(FloatCC::Unordered, x, x);
        b.0.ins().trapnz(is_nan, TrapCode::BAD_CONVERSION_TO_INTEGER);
        let outside = b.binary(Opcode::Bor, below, above);
        b.0.ins().trapnz(outside, TrapCode::INTEGER_OVERFLOW);
    }

    let magnitude = b.0.ins().fabs(x);
    let words = b.0.ins().fdiv(magnitude, word);
    let high = b.0.ins().fcvt_to_uint_sat(I64, words);
    let whole = b.0.ins().fcvt_from_uint(F64, high);
    let whole = b.0.ins().fmul(whole, word);
    let rest = b.0.ins().fsub(magnitude, whole);
    let low = b.0.ins().fcvt_to_uint_sat(I64, rest);
    let bits = b.0.ins().bitcast(I64, MemFlagsData::new(), x);
    let sign = b.sign(Wide(bits, bits));
    let value = b.with_sign(Wide(low, high), sign);
    if !saturate {
        return value;
    }
    let lowest =
        Wide(b.0.ins().iconst(I64, 0), b.0.ins().iconst(I64, if signed { i64::MIN } else { 0 }));
    let (highest, value) = (b.not(lowest), b.select(below, lowest, value));
    b.select(above, highest, value)
}
