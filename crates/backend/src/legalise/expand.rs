//! What each instruction becomes.
//!
//! Arithmetic is in `grammars/wide.ron`. Here is what a rewrite cannot say, since it makes no block
//! and adds no effect: loops, traps, and the two accesses that a load or a store turns into.

use super::builder::{Builder, operator};
use super::number::Number::{self, Narrow, Wide};
use bursar_runtime::Operator;
use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    AbiParam, AtomicRmwOp, BlockArg, InstBuilder, InstructionData as Data, MemFlagsData, Opcode,
    Signature, TrapCode, Type, Value, ValueList,
};
use cranelift_codegen::isa::CallConv;

/// Whether an opcode is expanded at every type: it has two results, or joins two halves.
pub fn is_always_expanded(opcode: Opcode) -> bool {
    use Opcode::*;
    matches!(
        opcode,
        Iconcat
            | Isplit
            | UaddOverflow
            | SaddOverflow
            | UsubOverflow
            | SsubOverflow
            | UmulOverflow
            | SmulOverflow
            | UaddOverflowCin
            | SaddOverflowCin
            | UsubOverflowBin
            | SsubOverflowBin
    )
}

/// Inserts the replacement, and gives its results. `ty` is the controlling type.
pub fn expand(
    b: &mut Builder<'_>,
    data: Data,
    operands: &[Number],
    ty: Type,
) -> Option<Vec<Number>> {
    let opcode = data.opcode();
    if let (Some(flags), false) = (data.memflags(), opcode == Opcode::Bitcast) {
        let flags = b.cursor.func.dfg.mem_flags[flags];
        return access(b, data, flags, operands);
    }
    Some(match (opcode, operands) {
        (Opcode::Trapz | Opcode::Trapnz, &[condition]) => {
            let condition = b.nonzero(condition);
            b.cursor.ins().CondTrap(opcode, I64, data.trap_code()?, condition);
            Vec::new()
        }
        (Opcode::Udiv | Opcode::Urem | Opcode::Sdiv | Opcode::Srem, &[x, y]) => {
            vec![divide(b, opcode, x, y)]
        }
        (Opcode::FcvtToSint | Opcode::FcvtToUint, &[Narrow(x)]) => {
            let operator = b.operator(opcode, ty, operands)?;
            let is_nan = b.cursor.ins().fcmp(FloatCC::Unordered, x, x);
            b.cursor.ins().trapnz(is_nan, TrapCode::BAD_CONVERSION_TO_INTEGER);
            vec![checked(b, operator, operands)]
        }
        _ => {
            let operator = b.operator(opcode, ty, operands)?;
            b.apply(operator, data.cond_code().map_or(0, |condition| condition as i64), operands)
        }
    })
}

/// An operator's first result, with a trap if its second tells of overflow.
fn checked(b: &mut Builder<'_>, operator: Operator, operands: &[Number]) -> Number {
    let results = b.apply(operator, 0, operands);
    b.cursor.ins().trapnz(results[1].low(), TrapCode::INTEGER_OVERFLOW);
    results[0]
}

fn divide(b: &mut Builder<'_>, opcode: Opcode, x: Number, y: Number) -> Number {
    let divisor = b.nonzero(y);
    b.cursor.ins().trapz(divisor, TrapCode::INTEGER_DIVISION_BY_ZERO);
    if matches!(opcode, Opcode::Udiv | Opcode::Urem) {
        return divide_unsigned(b, x, y)[usize::from(opcode == Opcode::Urem)];
    }
    let [x_sign, y_sign] = [x, y].map(|number| b.one(operator::SIGN_I128, &[number]));
    let [x, y] = [[x, x_sign], [y, y_sign]].map(|both| b.one(operator::WITH_SIGN, &both));
    let [quotient, remainder] = divide_unsigned(b, x, y);
    if opcode == Opcode::Srem {
        return b.one(operator::WITH_SIGN, &[remainder, x_sign]);
    }
    let sign = b.one(operator::BXOR_I128, &[x_sign, y_sign]);
    checked(b, operator::SIGNED_QUOTIENT, &[quotient, sign])
}

/// The quotient and remainder, a bit at a time. The divisor is not zero.
fn divide_unsigned(b: &mut Builder<'_>, x: Number, y: Number) -> [Number; 2] {
    let [zero, steps] = [0, 128].map(|constant| b.cursor.ins().iconst(I64, constant));
    let last = repeat(b, &[x.parts(), vec![zero, zero, steps]].concat(), |b, state| {
        let (bits, rest) = (Wide(state[0], state[1]), Wide(state[2], state[3]));
        let next = b.apply(operator::DIVISION_STEP, 0, &[bits, rest, y]);
        let left = add(b, state[4], -1);
        ([next[0].parts(), next[1].parts(), vec![left]].concat(), left)
    });
    [Wide(last[0], last[1]), Wide(last[2], last[3])]
}

fn add(b: &mut Builder<'_>, value: Value, constant: i64) -> Value {
    let ty = b.cursor.func.dfg.value_type(value);
    let constant = b.cursor.ins().iconst(ty, constant);
    b.cursor.ins().iadd(value, constant)
}

/// Runs `body` on the state, and again while it gives a condition that holds. Gives the last state.
fn repeat(
    b: &mut Builder<'_>,
    state: &[Value],
    body: impl FnOnce(&mut Builder<'_>, &[Value]) -> (Vec<Value>, Value),
) -> Vec<Value> {
    let next = b.cursor.current_inst().expect("the builder is before an instruction");
    let before = b.cursor.current_block().expect("that is in a block");
    let [head, after] = [(); 2].map(|()| b.cursor.func.dfg.make_block());
    b.cursor.func.layout.split_block(after, next);
    b.cursor.func.layout.insert_block(head, after);
    let arguments =
        |values: &[Value]| values.iter().copied().map(BlockArg::Value).collect::<Vec<_>>();
    b.cursor.goto_bottom(before);
    b.cursor.ins().jump(head, &arguments(state));
    let dfg = &mut b.cursor.func.dfg;
    let parameters: Vec<_> =
        state.iter().map(|&value| dfg.append_block_param(head, dfg.value_type(value))).collect();
    b.cursor.goto_bottom(head);
    let (state, again) = body(b, &parameters);
    b.cursor.ins().brif(again, head, &arguments(&state), after, &[]);
    b.cursor.goto_inst(next);
    state
}

fn access(
    b: &mut Builder<'_>,
    data: Data,
    flags: MemFlagsData,
    operands: &[Number],
) -> Option<Vec<Number>> {
    // The high half's offset may not fit in the instruction, so it goes in the address.
    let upper = |b: &mut Builder<'_>, address: Value| add(b, address, 8);
    if flags.explicit_endianness() == Some(cranelift_codegen::ir::Endianness::Big) {
        return None;
    }
    Some(match (data, operands) {
        (Data::Load { opcode: Opcode::Load, offset, .. }, &[Narrow(address)]) => {
            let above = upper(b, address);
            let [low, high] =
                [address, above].map(|at| b.cursor.ins().load(I64, flags, at, offset));
            vec![Wide(low, high)]
        }
        (
            Data::Store { opcode: Opcode::Store, offset, .. },
            &[Wide(low, high), Narrow(address)],
        ) => {
            let above = upper(b, address);
            b.cursor.ins().store(flags, low, address, offset);
            b.cursor.ins().store(flags, high, above, offset);
            Vec::new()
        }
        (Data::LoadNoOffset { .. }, &[Narrow(address)]) => {
            let zero = b.one(operator::ICONST_I128, &[]);
            vec![swap(b, flags, address, zero, zero)]
        }
        (Data::AtomicCas { .. }, &[Narrow(address), expected, new]) => {
            vec![swap(b, flags, address, expected, new)]
        }
        (Data::StoreNoOffset { .. }, &[value, Narrow(address)]) => {
            update(b, flags, AtomicRmwOp::Xchg, address, value);
            Vec::new()
        }
        (Data::AtomicRmw { op, .. }, &[Narrow(address), value]) => {
            vec![update(b, flags, op, address, value)]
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
    let signature = b.cursor.func.import_signature(signature);
    let code = b
        .cursor
        .ins()
        .iconst(I64, flags.trap_code().map_or(0, |code| i64::from(code.as_raw().get())));
    let inst = b.cursor.ins().call_indirect(signature, code, &[]);
    let dfg = &mut b.cursor.func.dfg;
    let operands = [vec![code, address], expected.parts(), new.parts()].concat();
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
) -> Number {
    let operation = match op {
        AtomicRmwOp::Add => Some(operator::IADD_I128),
        AtomicRmwOp::Sub => Some(operator::ISUB_I128),
        AtomicRmwOp::And | AtomicRmwOp::Nand => Some(operator::BAND_I128),
        AtomicRmwOp::Or => Some(operator::BOR_I128),
        AtomicRmwOp::Xor => Some(operator::BXOR_I128),
        AtomicRmwOp::Umin => Some(operator::UMIN_I128),
        AtomicRmwOp::Umax => Some(operator::UMAX_I128),
        AtomicRmwOp::Smin => Some(operator::SMIN_I128),
        AtomicRmwOp::Smax => Some(operator::SMAX_I128),
        AtomicRmwOp::Xchg => None,
    };
    let guess = b.one(operator::ICONST_I128, &[]).parts();
    let last = repeat(b, &guess, |b, state| {
        let old = Wide(state[0], state[1]);
        let new = operation.map_or(value, |operation| b.one(operation, &[old, value]));
        let new = if op == AtomicRmwOp::Nand { b.one(operator::BNOT_I128, &[new]) } else { new };
        let found = swap(b, flags, address, old, new);
        let differs = b.apply(operator::ICMP_I128, IntCC::NotEqual as i64, &[found, old]);
        (found.parts(), differs[0].low())
    });
    Wide(last[0], last[1])
}
