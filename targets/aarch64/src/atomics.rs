//! Atomic updates as loops of an exclusive load and an exclusive store.
//!
//! Another access between the two could make the store fail for ever, so each loop is one selected
//! instruction, into which the allocator puts nothing.

use crate::Emitter;
use crate::abi::{gprs, int};
use crate::address::{Pointer, pointer};
use crate::condition::{Cond, failing, is_zero};
use crate::generated::machine::{Gpr, put};
use crate::operands::{Modifier, Size, extended, plain};
use bursar_backend::isa::{Label, Plain, WideCas};

const NEW: Gpr = Gpr::X16;
const FAILED: Gpr = Gpr::X17;

/// `casp` wants each pair in an even register and the next.
pub const WIDE_CAS: WideCas = WideCas {
    arguments: [int(Gpr::X4), int(Gpr::X0), int(Gpr::X1), int(Gpr::X2), int(Gpr::X3)],
    results: [int(Gpr::X0), int(Gpr::X1)],
    clobbers: gprs(5, 8),
};

pub fn wide_pointer(code: u8) -> Pointer<Gpr> {
    pointer(Gpr::X4, code.into())
}

/// The operation of an `atomic_rmw`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update {
    Add,
    Sub,
    And,
    Nand,
    Or,
    Xor,
    Exchange,
    Umin,
    Umax,
    Smin,
    Smax,
}

impl Plain for Update {}

pub fn updating(code: i64) -> Update {
    use Update::*;
    [Add, Sub, And, Nand, Or, Xor, Exchange, Umin, Umax, Smin, Smax][code as usize]
}

fn begin(e: &mut Emitter, size: Size, out: Gpr, at: Pointer<Gpr>) -> Label {
    let again = e.new_label();
    e.bind(again);
    let loads = [put::ldaxr_i8, put::ldaxr_i16, put::ldaxr_i32, put::ldaxr_i64];
    loads[size.log() as usize](e, out, at);
    again
}

fn commit(e: &mut Emitter, size: Size, new: Gpr, at: Pointer<Gpr>, again: Label) {
    let stores = [put::stlxr_i8, put::stlxr_i16, put::stlxr_i32, put::stlxr_i64];
    stores[size.log() as usize](e, FAILED, new, at);
    e.branch(Some((!is_zero(Size::I32, FAILED)).into()), again);
}

/// For a minimum or a maximum, the operand is extended to 64 bits as the order needs.
pub fn update(e: &mut Emitter, size: Size, how: Update, old: Gpr, operand: Gpr, at: Pointer<Gpr>) {
    let again = begin(e, size, old, at);
    let bound = |e: &mut Emitter, modifier, replaces| {
        put::cmp_i64_r(e, operand, extended(old, modifier));
        put::csel_i64(e, NEW, operand, old, replaces);
    };
    let signed = [Modifier::Sxtb, Modifier::Sxth, Modifier::Sxtw, Modifier::Sxtx];
    match how {
        Update::Add => put::iadd_i64_r(e, NEW, old, plain(operand)),
        Update::Sub => put::isub_i64_r(e, NEW, old, plain(operand)),
        Update::And => put::band_i64_r(e, NEW, old, plain(operand)),
        Update::Nand => {
            put::band_i64_r(e, NEW, old, plain(operand));
            put::mvn_i64(e, NEW, plain(NEW));
        }
        Update::Or => put::bor_i64_r(e, NEW, old, plain(operand)),
        Update::Xor => put::bxor_i64_r(e, NEW, old, plain(operand)),
        Update::Exchange => return commit(e, size, operand, at, again),
        Update::Umin => bound(e, Modifier::Uxtx, Cond::LO),
        Update::Umax => bound(e, Modifier::Uxtx, Cond::HI),
        Update::Smin => bound(e, signed[size.log() as usize], Cond::LT),
        Update::Smax => bound(e, signed[size.log() as usize], Cond::GT),
    }
    commit(e, size, NEW, at, again);
}

/// Compare-and-swap. What is expected is zero-extended.
pub fn exchange(e: &mut Emitter, size: Size, old: Gpr, expected: Gpr, new: Gpr, at: Pointer<Gpr>) {
    let (again, done) = (begin(e, size, old, at), e.new_label());
    put::cmp_i64_r(e, old, plain(expected));
    e.branch(Some(Cond::NE.into()), done);
    commit(e, size, new, at, again);
    e.bind(done);
}

/// Compare-and-swap with the registers of [`WIDE_CAS`]. The load of a pair is atomic only if a
/// store succeeds, so a value that differs is written back.
pub fn exchange_pair(e: &mut Emitter, at: Pointer<Gpr>) {
    let (again, low, high) = (e.new_label(), Gpr::X16, Gpr::X17);
    e.bind(again);
    put::ldaxp(e, low, high, at);
    put::cmp_i64_r(e, low, plain(Gpr::X0));
    put::ccmp_i64_r(e, high, Gpr::X1, failing(Cond::EQ), Cond::EQ);
    put::csel_i64(e, Gpr::X5, Gpr::X2, low, Cond::EQ);
    put::csel_i64(e, Gpr::X6, Gpr::X3, high, Cond::EQ);
    put::stlxp(e, Gpr::X7, Gpr::X5, Gpr::X6, at);
    e.branch(Some((!is_zero(Size::I32, Gpr::X7)).into()), again);
    put::mov_i64(e, Gpr::X0, low);
    put::mov_i64(e, Gpr::X1, high);
}
