//! What each instruction becomes.

use super::convert;
use super::number::Number::{Narrow, Wide};
use super::number::{Builder, Number};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64, I128};
use cranelift_codegen::ir::{
    AbiParam, AtomicRmwOp, InstBuilder, InstructionData as Data, MemFlagsData, Opcode, Signature,
    TrapCode, Type, Value, ValueList,
};
use cranelift_codegen::isa::CallConv;

/// For an opcode that also tells of overflow: its arithmetic, and whether that is signed.
pub fn overflow(opcode: Opcode) -> Option<(Opcode, bool)> {
    Some(match opcode {
        Opcode::UaddOverflow | Opcode::UaddOverflowCin => (Opcode::Iadd, false),
        Opcode::SaddOverflow | Opcode::SaddOverflowCin => (Opcode::Iadd, true),
        Opcode::UsubOverflow | Opcode::UsubOverflowBin => (Opcode::Isub, false),
        Opcode::SsubOverflow | Opcode::SsubOverflowBin => (Opcode::Isub, true),
        Opcode::UmulOverflow => (Opcode::Imul, false),
        Opcode::SmulOverflow => (Opcode::Imul, true),
        _ => return None,
    })
}

/// Inserts the replacement, and gives its results. `ty` is that of the first result.
pub fn expand(
    b: &mut Builder<'_>,
    data: Data,
    operands: &[Number],
    ty: Option<Type>,
) -> Option<Vec<Number>> {
    if let Some((opcode, signed)) = overflow(data.opcode()) {
        return Some(checked(b, opcode, signed, operands).to_vec());
    }
    if let (Some(flags), false) = (data.memflags(), data.opcode() == Opcode::Bitcast) {
        let flags = b.0.func.dfg.mem_flags[flags];
        return access(b, data, flags, operands);
    }
    match (data, operands) {
        (Data::CondTrap { opcode, code, .. }, &[condition]) => {
            let (condition, ty) = (b.nonzero(condition), I64);
            b.0.ins().CondTrap(opcode, ty, code, condition);
            Some(Vec::new())
        }
        (Data::IntCompare { cond, .. }, &[x, y]) => Some(vec![Narrow(b.compare(cond, x, y))]),
        (Data::Unary { opcode: Opcode::Isplit, .. }, &[whole]) => Some(whole.halves().to_vec()),
        _ => operation(
            b,
            data.opcode(),
            operands,
            ty.filter(|ty| !ty.is_vector() && ty.bits() <= 64 || *ty == I128)?,
        )
        .map(|one| vec![one]),
    }
}

fn operation(b: &mut Builder<'_>, opcode: Opcode, operands: &[Number], ty: Type) -> Option<Number> {
    let count = |b: &mut Builder<'_>, count| b.extend(Opcode::Uextend, I128, count);
    Some(match (opcode, operands) {
        (Opcode::Iconcat, &[low, high]) => Wide(low.low(), high.low()),
        (Opcode::Bitcast, &[x @ Wide(..)]) if ty == I128 => x,
        (Opcode::Uextend | Opcode::Sextend, &[x]) => b.extend(opcode, ty, x.low()),
        (Opcode::Ireduce, &[x]) => {
            Narrow(if ty == I64 { x.low() } else { b.unary(opcode, ty, x.low()) })
        }
        (Opcode::Bmask, &[x]) => {
            let any = b.nonzero(x);
            let mask = b.unary(opcode, if ty == I128 { I64 } else { ty }, any);
            if ty == I128 { Wide(mask, mask) } else { Narrow(mask) }
        }
        (Opcode::Select | Opcode::SelectSpectreGuard, &[condition, x, y]) => {
            let condition = b.nonzero(condition);
            b.choose(opcode, condition, x, y)
        }

        (Opcode::Band | Opcode::Bor | Opcode::Bxor, &[x, y]) => b.bitwise(opcode, x, y),
        (Opcode::Bnot, &[x]) => b.not(x),
        (Opcode::Bitselect, &[mask, x, y]) => Wide(
            b.0.ins().bitselect(mask.low(), x.low(), y.low()),
            b.0.ins().bitselect(mask.high(), x.high(), y.high()),
        ),
        (Opcode::Bswap | Opcode::Bitrev, &[x]) => {
            Wide(b.unary(opcode, I64, x.high()), b.unary(opcode, I64, x.low()))
        }
        (Opcode::Popcnt, &[x]) => {
            let [low, high] = x.halves().map(|half| b.unary(opcode, I64, half.low()));
            let total = b.binary(Opcode::Iadd, low, high);
            count(b, total)
        }
        (Opcode::Clz | Opcode::Ctz, &[x]) => {
            let zeros = b.zeros(opcode, x);
            count(b, zeros)
        }
        (Opcode::Cls, &[x]) => {
            let sign = b.sign(x);
            let positive = b.bitwise(Opcode::Bxor, x, sign);
            let zeros = b.zeros(Opcode::Clz, positive);
            let after_sign = b.with(Opcode::Iadd, zeros, -1);
            count(b, after_sign)
        }
        (
            Opcode::Ishl | Opcode::Ushr | Opcode::Sshr | Opcode::Rotl | Opcode::Rotr,
            &[Narrow(x), by],
        ) => Narrow(b.binary(opcode, x, by.low())),
        (Opcode::Ishl | Opcode::Ushr | Opcode::Sshr, &[x, by]) => b.shift(opcode, x, by.low()),
        (Opcode::Rotl | Opcode::Rotr, &[x, by]) => {
            let mut counts = [by.low(), b.negate(Narrow(by.low())).low()];
            counts.rotate_left(usize::from(opcode == Opcode::Rotr));
            let (left, right) =
                (b.shift(Opcode::Ishl, x, counts[0]), b.shift(Opcode::Ushr, x, counts[1]));
            b.bitwise(Opcode::Bor, left, right)
        }

        (Opcode::Iadd | Opcode::Isub, &[x, y]) => b.sum(opcode, x, y),
        (Opcode::Ineg, &[x]) => b.negate(x),
        (Opcode::Iabs, &[x]) => {
            let sign = b.sign(x);
            b.with_sign(x, sign)
        }
        (Opcode::Imul, &[x, y]) => b.multiply(x, y),
        (Opcode::Umulhi | Opcode::Smulhi, &[x, y]) => b.multiply_high(opcode, x, y),
        (Opcode::Udiv | Opcode::Urem | Opcode::Sdiv | Opcode::Srem, &[x, y]) => {
            divide(b, opcode, x, y)
        }
        (Opcode::Smin | Opcode::Smax | Opcode::Umin | Opcode::Umax, &[x, y]) => {
            let signed = matches!(opcode, Opcode::Smin | Opcode::Smax);
            let less = b.compare(
                if signed { IntCC::SignedLessThan } else { IntCC::UnsignedLessThan },
                x,
                y,
            );
            if matches!(opcode, Opcode::Smin | Opcode::Umin) {
                b.select(less, x, y)
            } else {
                b.select(less, y, x)
            }
        }

        (Opcode::FcvtFromSint | Opcode::FcvtFromUint, &[x]) if ty.bits() >= 32 => {
            Narrow(convert::to_float(b, opcode == Opcode::FcvtFromSint, ty, x))
        }
        (
            Opcode::FcvtToSint | Opcode::FcvtToUint | Opcode::FcvtToSintSat | Opcode::FcvtToUintSat,
            &[x],
        ) if matches!(b.ty(x).bits(), 32 | 64) => {
            let signed = matches!(opcode, Opcode::FcvtToSint | Opcode::FcvtToSintSat);
            convert::to_integer(b, signed, !opcode.can_trap(), x.low())
        }
        _ => return None,
    })
}

fn divide(b: &mut Builder<'_>, opcode: Opcode, x: Number, y: Number) -> Number {
    let divisor = b.nonzero(y);
    b.0.ins().trapz(divisor, TrapCode::INTEGER_DIVISION_BY_ZERO);
    if matches!(opcode, Opcode::Udiv | Opcode::Urem) {
        return b.divide(x, y)[usize::from(opcode == Opcode::Urem)];
    }
    let [x_sign, y_sign] = [x, y].map(|number| b.sign(number));
    let (x, y) = (b.with_sign(x, x_sign), b.with_sign(y, y_sign));
    let [quotient, remainder] = b.divide(x, y);
    if opcode == Opcode::Srem {
        return b.with_sign(remainder, x_sign);
    }
    // Only a positive quotient of 2^127 does not fit.
    let sign = b.bitwise(Opcode::Bxor, x_sign, y_sign);
    let positive = b.not(sign);
    let excess = b.bitwise(Opcode::Band, quotient, positive);
    let overflows = b.is_negative(excess);
    b.0.ins().trapnz(overflows, TrapCode::INTEGER_OVERFLOW);
    b.with_sign(quotient, sign)
}

/// The result and whether it overflowed. A third operand is a carry or a borrow, if it is not zero.
fn checked(b: &mut Builder<'_>, opcode: Opcode, signed: bool, operands: &[Number]) -> [Number; 2] {
    let (x, y) = (operands[0], operands[1]);
    if opcode == Opcode::Imul {
        let (low, high) = (
            b.multiply(x, y),
            b.multiply_high(if signed { Opcode::Smulhi } else { Opcode::Umulhi }, x, y),
        );
        let expected = if signed { b.sign(low) } else { b.like(x, 0) };
        return [low, Narrow(b.compare(IntCC::NotEqual, high, expected))];
    }
    let wrapped =
        if opcode == Opcode::Iadd { IntCC::UnsignedLessThan } else { IntCC::UnsignedGreaterThan };
    let mut result = b.sum(opcode, x, y);
    let mut overflows = b.compare(wrapped, result, x);
    if let Some(&carry) = operands.get(2) {
        let (zero, before) = (b.constant(I8, 0), result);
        let carry = b.compare(IntCC::NotEqual, carry, zero);
        let carry = b.extend(Opcode::Uextend, b.ty(x), carry);
        result = b.sum(opcode, before, carry);
        let again = b.compare(wrapped, result, before);
        overflows = b.binary(Opcode::Bor, overflows, again);
    }
    if signed {
        // The result's sign is not that of `x`, although `y` pulled the same way.
        let changed = b.bitwise(Opcode::Bxor, result, x);
        let pulled = b.bitwise(Opcode::Bxor, y, if opcode == Opcode::Iadd { result } else { x });
        let both = b.bitwise(Opcode::Band, changed, pulled);
        overflows = b.is_negative(both);
    }
    [result, Narrow(overflows)]
}

fn access(
    b: &mut Builder<'_>,
    data: Data,
    flags: MemFlagsData,
    operands: &[Number],
) -> Option<Vec<Number>> {
    // The high half's offset may not fit in the instruction, so it goes in the address.
    let upper = |b: &mut Builder<'_>, address: Value| b.with(Opcode::Iadd, address, 8);
    if flags.explicit_endianness() == Some(cranelift_codegen::ir::Endianness::Big) {
        return None;
    }
    Some(match (data, operands) {
        (Data::Load { opcode: Opcode::Load, offset, .. }, &[Narrow(address)]) => {
            let above = upper(b, address);
            let [low, high] = [address, above].map(|at| b.0.ins().load(I64, flags, at, offset));
            vec![Wide(low, high)]
        }
        (
            Data::Store { opcode: Opcode::Store, offset, .. },
            &[Wide(low, high), Narrow(address)],
        ) => {
            let above = upper(b, address);
            b.0.ins().store(flags, low, address, offset);
            b.0.ins().store(flags, high, above, offset);
            Vec::new()
        }
        (Data::LoadNoOffset { .. }, &[Narrow(address)]) => {
            let zero = b.constant(I128, 0);
            vec![swap(b, flags, address, zero, zero)]
        }
        (Data::AtomicCas { .. }, &[Narrow(address), expected, new]) => {
            vec![swap(b, flags, address, expected, new)]
        }
        (Data::StoreNoOffset { .. }, &[value, Narrow(address)]) => {
            update(b, flags, AtomicRmwOp::Xchg, address, value)?;
            Vec::new()
        }
        (Data::AtomicRmw { op, .. }, &[Narrow(address), value]) => {
            vec![update(b, flags, op, address, value)?]
        }
        _ => return None,
    })
}

/// Compare-and-swap. It starts as a call, which is how an instruction gets two results.
fn swap(
    b: &mut Builder<'_>,
    flags: MemFlagsData,
    address: Value,
    expected: Number,
    new: Number,
) -> Number {
    let mut signature = Signature::new(CallConv::SystemV);
    signature.returns.extend([AbiParam::new(I64); 2]);
    let signature = b.0.func.import_signature(signature);
    let code =
        b.0.ins().iconst(I64, flags.trap_code().map_or(0, |code| i64::from(code.as_raw().get())));
    let inst = b.0.ins().call_indirect(signature, code, &[]);
    let dfg = &mut b.0.func.dfg;
    let operands = [code, address, expected.low(), expected.high(), new.low(), new.high()];
    dfg.insts[inst] = Data::MultiAry {
        opcode: Opcode::AtomicCas,
        args: ValueList::from_slice(&operands, &mut dfg.value_lists),
    };
    Wide(dfg.inst_results(inst)[0], dfg.inst_results(inst)[1])
}

/// Guesses zero for what is there; a failed swap tells the truth.
fn update(
    b: &mut Builder<'_>,
    flags: MemFlagsData,
    op: AtomicRmwOp,
    address: Value,
    value: Number,
) -> Option<Number> {
    let opcode = match op {
        AtomicRmwOp::Add => Some(Opcode::Iadd),
        AtomicRmwOp::Sub => Some(Opcode::Isub),
        AtomicRmwOp::And | AtomicRmwOp::Nand => Some(Opcode::Band),
        AtomicRmwOp::Or => Some(Opcode::Bor),
        AtomicRmwOp::Xor => Some(Opcode::Bxor),
        AtomicRmwOp::Umin => Some(Opcode::Umin),
        AtomicRmwOp::Umax => Some(Opcode::Umax),
        AtomicRmwOp::Smin => Some(Opcode::Smin),
        AtomicRmwOp::Smax => Some(Opcode::Smax),
        AtomicRmwOp::Xchg => None,
    };
    let guess = b.constant(I128, 0).parts();
    let last = b.repeat(&guess, |b, state| {
        let old = Wide(state[0], state[1]);
        let new =
            opcode.and_then(|opcode| operation(b, opcode, &[old, value], I128)).unwrap_or(value);
        let new = if op == AtomicRmwOp::Nand { b.not(new) } else { new };
        let found = swap(b, flags, address, old, new);
        (found.parts(), b.compare(IntCC::NotEqual, found, old))
    });
    Some(Wide(last[0], last[1]))
}
