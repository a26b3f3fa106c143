//! Operations that need branches, and so cannot be a rule's list of instructions. They are written
//! after registers are assigned, out of instructions that the grammar declares.

use crate::Emitter;
use crate::comparison::Comparison;
use crate::generated::machine::{Gpr, Xmm, put};
use crate::operands::{BY_ZERO, Cond, Index, Memory, Mode, OVERFLOW, Size};
use bursar_backend::isa::{JumpTable, Label, LabelUse, LibCall, Print, Reloc, Symbol, TrapCode};

/// Puts the first instruction for a size of 32 bits, and the second for 64.
macro_rules! sized {
    ($size:expr, $narrower:ident, $wider:ident, $($argument:expr),*) => {
        if matches!($size, Size::I64 | Size::F64) { put::$wider($($argument),*) } else { put::$narrower($($argument),*) }
    };
}

fn labels<const N: usize>(e: &mut Emitter) -> [Label; N] {
    [(); N].map(|()| e.new_label())
}

pub fn nothing(_: &mut Emitter) {}

#[inline]
pub fn jump(e: &mut Emitter) {
    e.jump();
}

#[inline]
pub fn fork(e: &mut Emitter, condition: Cond) {
    e.fork(condition);
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    False,
    True,
}

/// Forks on a condition of the flags and a comparison, which is made only if it can matter. The
/// value of the first that `decides` alone is true for "or", and false for "and".
pub fn fork_twice(e: &mut Emitter, decides: Outcome, first: Cond, second: Comparison<Gpr>) {
    let outcome = decides == Outcome::True;
    e.decide(if outcome { first } else { !first }, outcome);
    second.put(e);
    e.fork(second.condition);
}

/// Forks on `E` or `NE` after `ucomis`, where unordered operands count as unequal.
pub fn fork_on_equality(e: &mut Emitter, condition: Cond) {
    e.decide(Cond::P, condition == Cond::NE);
    e.fork(condition);
}

/// The table follows the jump, and holds distances from its own start. The default is its last
/// entry, chosen without a branch so that not even speculation reads beyond it.
pub fn switch(e: &mut Emitter, start: Gpr, distance: Gpr, index: Gpr, table: JumpTable) {
    let ((default, count), [here]) = (e.jump_table(table), labels(e));
    put::const_u32(e, distance, count);
    put::cmp_i32_rr(e, index, distance);
    put::cmov_i32_r(e, distance, Cond::B, index, distance);

    // `lea` of a label, which no operand of the grammar can name.
    e.bytes(&[0x48 | start.0 >> 3 << 2, 0x8d, (start.0 & 7) << 3 | 5]);
    e.label_field(here, LabelUse::FromEnd);
    if e.prints() {
        e.line(&format!("leaq {}(%rip), {}", e.label_text(here), start.print(None, e)));
    }

    let index = Some(Index { register: distance, shift: 2 });
    put::sext_i64_i32_m(e, distance, Mode::Based { base: start, index, displacement: 0 }.into());
    put::iadd_i64_rr(e, start, start, distance);
    put::jmp_r(e, start);
    e.bind(here);
    for index in 0..=count {
        let entry = if index < count { e.jump_table_entry(table, index) } else { default };
        e.label_field(entry, LabelUse::From(here));
        if e.prints() {
            e.line(&format!(".long {} - {}", e.label_text(entry), e.label_text(here)));
        }
    }
}

pub fn trap_if(e: &mut Emitter, condition: Cond, code: TrapCode) {
    e.trap_if(condition, code);
}

/// `rax % divisor` into `rdx`. Dividing the least integer by -1 would trap; its remainder is 0.
pub fn signed_remainder(e: &mut Emitter, size: Size, divisor: Gpr) {
    let ([done], rax, rdx) = (labels(e), Gpr::RAX, Gpr::RDX);
    put::zero(e, rdx);
    sized!(size, cmp_i32_rk, cmp_i64_rk, e, divisor, -1);
    e.branch(Some(Cond::E), done);
    sized!(size, spread_i32, spread_i64, e, rdx, rax);
    sized!(size, sdiv_i32, sdiv_i64, e, rax, rdx, rax, rdx, divisor, BY_ZERO);
    e.bind(done);
}

/// `out` already holds the value for a false condition.
pub fn select_float(e: &mut Emitter, out: Xmm, condition: Cond, yes: Xmm) {
    let [done] = labels(e);
    e.branch(Some(!condition), done);
    put::copy_xmm(e, out, yes);
    e.bind(done);
}

/// ELF's general dynamic model, into `rax`. A linker knows it by these very bytes, whose idle
/// prefixes leave it room for a shorter way.
pub fn thread_local(e: &mut Emitter, symbol: Symbol) {
    e.bytes(&[0x66, 0x48, 0x8d, 0x3d]);
    e.relocate(Reloc::ElfX86_64TlsGd, symbol, -4);
    e.bytes(&[0, 0, 0, 0, 0x66, 0x66, 0x48, 0xe8]);
    e.relocate(Reloc::X86CallPLTRel4, Symbol::libcall(LibCall::ElfTlsGetAddr), -4);
    e.bytes(&[0; 4]);
    if e.prints() {
        e.line(&format!("data16 leaq {}@tlsgd(%rip), %rdi", e.symbol_text(symbol)));
        e.line(".byte 0x66, 0x66, 0x48");
        e.line("call __tls_get_addr@PLT");
    }
}

/// The atomic operations that have no instruction which gives the old value.
#[derive(Clone, Copy)]
pub enum Update {
    And,
    Nand,
    Or,
    Xor,
    Umin,
    Umax,
    Smin,
    Smax,
}

/// Computes the new value in `new` from the old one in `rax`, until nothing has changed that.
pub fn retry(e: &mut Emitter, size: Size, update: Update, new: Gpr, memory: Memory, value: Gpr) {
    type Steps = (
        fn(&mut Emitter, Gpr, Memory),
        fn(&mut Emitter, Gpr, Gpr),
        fn(&mut Emitter, Gpr, Memory, Gpr, Gpr),
    );
    let (load, compare, swap): Steps = match size {
        Size::I8 => (put::load_i8, put::cmp_i8_rr, put::cmpxchg_i8),
        Size::I16 => (put::load_i16, put::cmp_i16_rr, put::cmpxchg_i16),
        Size::I32 => (put::load_i32, put::cmp_i32_rr, put::cmpxchg_i32),
        _ => (put::load_i64, put::cmp_i64_rr, put::cmpxchg_i64),
    };
    let ([again], old) = (labels(e), Gpr::RAX);
    load(e, old, memory);
    e.bind(again);
    put::zext_i64_r(e, new, old);
    let take_if = |e: &mut Emitter, condition| {
        compare(e, value, old);
        put::cmov_i64_r(e, new, condition, value, new);
    };
    match update {
        Update::And | Update::Nand => put::band_i64_rr(e, new, new, value),
        Update::Or => put::bor_i64_rr(e, new, new, value),
        Update::Xor => put::bxor_i64_rr(e, new, new, value),
        Update::Umin => take_if(e, Cond::B),
        Update::Umax => take_if(e, Cond::A),
        Update::Smin => take_if(e, Cond::L),
        Update::Smax => take_if(e, Cond::G),
    }
    if let Update::Nand = update {
        put::bnot_i64_r(e, new, new);
    }
    swap(e, old, memory, old, new);
    e.branch(Some(Cond::NE), again);
}

#[derive(Clone, Copy)]
pub enum Extreme {
    Least,
    Greatest,
}

/// `minss` and `maxss` give their second operand for NaNs and for zeros of either sign, where CLIF
/// wants a NaN, and -0 below +0.
pub fn extreme(e: &mut Emitter, size: Size, which: Extreme, out: Xmm, other: Xmm) {
    let [differ, unordered, done] = labels(e);
    sized!(size, ucomi_f32_rr, ucomi_f64_rr, e, out, other);
    e.branch(Some(Cond::NE), differ);
    e.branch(Some(Cond::P), unordered);
    match which {
        Extreme::Least => put::bor_xmm(e, out, out, other),
        Extreme::Greatest => put::band_xmm(e, out, out, other),
    }
    e.branch(None, done);
    e.bind(unordered);
    sized!(size, fadd_f32_rr, fadd_f64_rr, e, out, out, other);
    e.branch(None, done);
    e.bind(differ);
    match which {
        Extreme::Least => sized!(size, fmin_f32_rr, fmin_f64_rr, e, out, out, other),
        Extreme::Greatest => sized!(size, fmax_f32_rr, fmax_f64_rr, e, out, out, other),
    }
    e.bind(done);
}

/// A value past the signed range is halved, keeping its low bit for the rounding, then doubled.
pub fn from_unsigned(e: &mut Emitter, size: Size, out: Xmm, half: Gpr, low: Gpr, value: Gpr) {
    let [large, done] = labels(e);
    put::zero_xmm(e, out);
    put::test_i64_r(e, value);
    e.branch(Some(Cond::S), large);
    sized!(size, from_int_f32_i64, from_int_f64_i64, e, out, out, value);
    e.branch(None, done);
    e.bind(large);
    put::zext_i64_r(e, half, value);
    put::ushr_i64_rk(e, half, half, 1);
    put::zext_i32_r(e, low, value);
    put::band_i32_rk(e, low, low, 1);
    put::bor_i64_rr(e, half, half, low);
    sized!(size, from_int_f32_i64, from_int_f64_i64, e, out, out, half);
    sized!(size, fadd_f32_rr, fadd_f64_rr, e, out, out, out);
    e.bind(done);
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Signedness {
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OutOfRange {
    Trap,
    Saturate,
}

fn constant(e: &mut Emitter, out: Gpr, value: i64) {
    match (u32::try_from(value), i32::try_from(value)) {
        (Ok(value), _) => put::const_u32(e, out, value),
        (_, Ok(value)) => put::const_s32(e, out, value),
        _ => put::const_i64(e, out, value),
    }
}

/// Puts a float in `out`, by way of `scratch`.
fn float_constant(e: &mut Emitter, size: Size, out: Xmm, scratch: Gpr, value: f64) {
    let bits =
        if size == Size::F32 { (value as f32).to_bits().into() } else { value.to_bits() as i64 };
    constant(e, scratch, bits);
    put::to_xmm_i64(e, out, scratch);
}

/// Truncates `value`. The common case is one conversion to a signed 64-bit integer and a range
/// check; the conversion gives the least integer for what it cannot represent.
pub fn to_integer(
    e: &mut Emitter,
    to: Size,
    from: Size,
    signedness: Signedness,
    out_of_range: OutOfRange,
    (out, scratch): (Gpr, Xmm),
    value: Xmm,
) {
    let bits = 8 << [Size::I8, Size::I16, Size::I32].iter().take_while(|&&size| size != to).count();
    let signed = signedness == Signedness::Signed;
    let (least, greatest) = if signed {
        (i64::MIN >> (64 - bits), i64::MAX >> (64 - bits))
    } else {
        (0, (u64::MAX >> (64 - bits)) as i64)
    };
    let [outside, done] = labels(e);
    let truncate =
        |e: &mut Emitter, value| sized!(from, to_int_i64_f32, to_int_i64_f64, e, out, value);
    let compare = |e: &mut Emitter| sized!(from, ucomi_f32_rr, ucomi_f64_rr, e, value, scratch);

    truncate(e, value);
    match (bits, signed) {
        (64, true) => {
            // Only the least integer overflows when 1 is taken from it, and it may be exact.
            put::cmp_i64_rk(e, out, 1);
            e.branch(Some(Cond::NO), done);
            if out_of_range == OutOfRange::Trap {
                float_constant(e, from, scratch, out, least as f64);
                constant(e, out, least);
                compare(e);
                e.branch(Some(Cond::P), outside);
                e.branch(Some(Cond::E), done);
            }
        }
        (64, false) => {
            // 2^63 - value is in (-2^63, 0] for the upper half of the range, and is exact there.
            put::test_i64_r(e, out);
            e.branch(Some(Cond::NS), done);
            float_constant(e, from, scratch, out, 2f64.powi(63));
            compare(e);
            e.branch(Some(Cond::B), outside);
            sized!(from, fsub_f32_rr, fsub_f64_rr, e, scratch, scratch, value);
            truncate(e, scratch);
            put::ineg_i64_r(e, out, out);
            e.branch(Some(Cond::S), outside);
            put::btc(e, out, out, 63);
            e.branch(None, done);
        }
        (32, false) => {
            put::rotl_i64_rk(e, out, out, 32);
            put::test_i32_r(e, out);
            e.branch(Some(Cond::NE), outside);
            put::rotl_i64_rk(e, out, out, 32);
            e.branch(None, done);
        }
        _ => {
            put::cmp_i64_rk(e, out, least as i32);
            e.branch(Some(Cond::L), outside);
            put::cmp_i64_rk(e, out, greatest as i32);
            e.branch(Some(Cond::LE), done);
        }
    }

    e.bind(outside);
    match out_of_range {
        OutOfRange::Trap => {
            sized!(from, ucomi_f32_rr, ucomi_f64_rr, e, value, value);
            e.trap_if(Cond::P, TrapCode::BAD_CONVERSION_TO_INTEGER);
            put::ud2(e, OVERFLOW);
        }
        OutOfRange::Saturate => {
            put::zero(e, out);
            put::zero_xmm(e, scratch);
            compare(e);
            if signed {
                e.branch(Some(Cond::P), done);
                constant(e, out, least);
            }
            e.branch(Some(Cond::B), done);
            constant(e, out, greatest);
        }
    }
    e.bind(done);
}

/// The result of a conversion and its scratch register.
pub fn with(out: Gpr, scratch: Xmm) -> (Gpr, Xmm) {
    (out, scratch)
}
