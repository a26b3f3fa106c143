//! Operations that a rule's list of instructions cannot express: their length depends on a constant
//! or on the frame, or they branch, or they need fixed registers. They are written after registers
//! are assigned, out of instructions that the grammar declares.

use crate::Emitter;
use crate::address::{Memory, Offset};
use crate::condition::{Cond, Condition};
use crate::generated::feature;
use crate::generated::machine::{Gpr, put};
use crate::immediates::{Bitmask, Distance, Halfword, Imm12, lower12, upper12};
use crate::operands::{Modifier, Size, extended, plain, shifted};
use bursar_backend::isa::{JumpTable, Reloc, Symbol, TrapCode};

/// Builds a constant in the fewest of `movz` or `movn`, and `movk`; or in one `orr`.
pub fn constant(e: &mut Emitter, size: Size, out: Gpr, value: i64) {
    // Writing 32 bits clears the rest.
    let wide = size == Size::I64 && u32::try_from(value).is_err();
    let halfwords = (0..if wide { 4 } else { 2 })
        .map(|position| Halfword { value: (value >> (16 * position)) as u16, position });
    let others = |fill: u16| halfwords.clone().filter(move |halfword| halfword.value != fill);
    let fill = if others(u16::MAX).count() < others(0).count() { u16::MAX } else { 0 };
    if others(fill).count() > 1 {
        if !wide && Bitmask(value).fits(Size::I32) {
            return put::bitmask_i32(e, out, Bitmask(value));
        } else if wide && Bitmask(value).fits(Size::I64) {
            return put::bitmask_i64(e, out, Bitmask(value));
        }
    }
    let mut rest = others(fill);
    let first = rest.next().unwrap_or(Halfword { value: fill, position: 0 });
    let start = match (fill, wide) {
        (0, false) => put::movz_i32,
        (0, true) => put::movz_i64,
        (_, false) => put::movn_i32,
        (_, true) => put::movn_i64,
    };
    start(e, out, Halfword { value: first.value ^ fill, ..first });
    let insert = if wide { put::movk_i64 } else { put::movk_i32 };
    rest.for_each(|halfword| insert(e, out, out, halfword));
}

/// `out = base + offset`, where either may be the stack pointer. That changes in one step, so that
/// one step of unwinding describes it. The base is not x16.
pub fn add_constant(e: &mut Emitter, out: Gpr, base: Gpr, offset: i64) {
    let add = if offset < 0 { put::isub_i64_k } else { put::iadd_i64_k };
    if let Some(offset) = Imm12::new(offset.unsigned_abs()) {
        add(e, out, base, offset);
    } else if offset.unsigned_abs() < 1 << 24 {
        add(e, Gpr::X16, base, upper12(offset));
        add(e, out, Gpr::X16, lower12(offset));
    } else {
        constant(e, Size::I64, Gpr::X16, offset);
        put::iadd_i64_r(e, out, base, extended(Gpr::X16, Modifier::Sxtx));
    }
}

pub fn address(e: &mut Emitter, out: Gpr, place: Memory) {
    let Offset::Constant(offset) = place.offset else {
        unreachable!("a place in the frame has no index")
    };
    add_constant(e, out, place.base, offset.into());
}

/// Loads a symbol's address from among the instructions.
pub fn absolute(e: &mut Emitter, out: Gpr, symbol: Symbol) {
    let past = e.new_label();
    put::literal(e, out, Distance(8));
    e.branch(None, past);
    e.relocate(Reloc::Abs8, symbol, 0);
    e.bytes(&[0; 8]);
    if e.prints() {
        e.line(&format!(".xword {}", e.symbol_text(symbol)));
    }
    e.bind(past);
}

/// Calls through the global offset table.
pub fn far_call(e: &mut Emitter, callee: Symbol) {
    put::got_page(e, Gpr::X16, callee);
    put::got_load(e, Gpr::X16, Gpr::X16, callee);
    put::blr(e, Gpr::X16);
}

/// Leaves a thread-local symbol's address in x0. A linker rewrites the first four instructions, and
/// counts on these registers.
pub fn thread_local(e: &mut Emitter, symbol: Symbol) {
    put::tls_page(e, Gpr::X0, symbol);
    put::tls_load(e, Gpr::X1, Gpr::X0, symbol);
    put::tls_add(e, Gpr::X0, Gpr::X0, symbol);
    put::tls_call(e, Gpr::X1, symbol);
    put::thread_pointer(e, Gpr::X1);
    put::iadd_i64_r(e, Gpr::X0, Gpr::X0, plain(Gpr::X1));
}

/// Keeps later instructions from using a guess at what a conditional select gives.
pub fn speculation_barrier(e: &mut Emitter) {
    if e.settings().speculation_barriers {
        put::csdb(e);
    }
}

pub fn nothing(_: &mut Emitter) {}

#[inline]
pub fn jump(e: &mut Emitter) {
    e.jump();
}

#[inline]
pub fn fork(e: &mut Emitter, condition: impl Into<Condition>) {
    e.fork(condition.into());
}

pub fn trap_if(e: &mut Emitter, condition: impl Into<Condition>, code: TrapCode) {
    e.trap_if(condition.into(), code);
}

/// The table follows the jump and is made of branches, so with `bti` only its entries need landing
/// pads. The index is clamped as well as tested, so that speculation cannot leave the table.
pub fn switch(e: &mut Emitter, index: Gpr, table: JumpTable) {
    let (default, count) = e.jump_table(table);
    if count == 0 {
        return e.branch(None, default);
    }
    if let Some(count) = Imm12::new(count.into()) {
        put::cmp_i32_k(e, index, count);
    } else {
        constant(e, Size::I32, Gpr::X16, count.into());
        put::cmp_i32_r(e, index, plain(Gpr::X16));
    }
    e.branch(Some(Cond::HS.into()), default);
    put::csel_i32(e, Gpr::X16, index, Gpr::XZR, Cond::LO);
    speculation_barrier(e);
    let pads = e.settings().features.contains(feature::BTI);
    put::adr(e, Gpr::X17, Distance(12));
    put::iadd_i64_r(e, Gpr::X17, Gpr::X17, shifted(Gpr::X16, Modifier::Lsl, 2 + u8::from(pads)));
    put::br(e, Gpr::X17);
    for index in 0..count {
        if pads {
            put::bti_jump(e);
        }
        e.branch(None, e.jump_table_entry(table, index));
    }
}
