//! AAPCS64 and the frame. The conventions `fast` and `windows_fastcall` are the same here, and so is
//! `tail`, but for the callee popping its arguments.
//!
//! From the top, a frame has the saved registers, a pair that ends in x30, and then the back end's
//! part. With a frame pointer that pair is the frame record; without one, x29 is left alone and
//! another saved register takes its place. A function that needs none of this has no frame. A return
//! address is signed with the canonical frame address, as unwinders expect; that is the same for a
//! tail call's callee.

use crate::Emitter;
use crate::address::{PairAddress, WriteBack, at};
use crate::condition::Cond;
use crate::generated::feature;
use crate::generated::machine::{Fpr, Gpr, put};
use crate::operands::{Modifier, Size, extended, plain};
use crate::sequences::{add_constant, constant};
use bursar_backend::isa::{
    Abi, Allocation, Frame, Location, MachineEnv, PReg, PRegSet, RegClass, Symbol, TrapCode, Unwind,
};
use bursar_runtime::Features;

pub const STACK_ALIGNMENT: u32 = 16;
const WORD: u32 = 8;
const PAIR: u32 = 16;
/// The most that a callee puts on the stack before its first store there: a record and all that
/// it can save.
const FIRST_STORE: u32 = PAIR + 18 * WORD;
/// Stack arguments of a tail call up to this size are copied without a loop.
const UNROLLED: u32 = 2 * PAIR;
const DWARF_V0: u16 = 64;

pub const fn int(register: Gpr) -> PReg {
    PReg::new(register.0 as usize, RegClass::Int)
}

const fn with(mut set: PRegSet, class: RegClass, mut first: usize, end: usize) -> PRegSet {
    while first < end {
        set.add(PReg::new(first, class));
        first += 1;
    }
    set
}

/// From one number up to another.
pub const fn gprs(first: usize, end: usize) -> PRegSet {
    with(PRegSet::empty(), RegClass::Int, first, end)
}

const fn with_scratch_floats(set: PRegSet) -> PRegSet {
    with(with(set, RegClass::Float, 0, 8), RegClass::Float, 16, 32)
}

const fn first_eight(class: RegClass) -> [PReg; 8] {
    let (mut registers, mut number) = ([PReg::invalid(); 8], 0);
    while number < 8 {
        registers[number] = PReg::new(number, class);
        number += 1;
    }
    registers
}

const PASSING: [&[PReg]; 2] = [&first_eight(RegClass::Int), &first_eight(RegClass::Float)];

pub static AAPCS64: Abi = Abi {
    arguments: PASSING,
    results: PASSING,
    scratch: with_scratch_floats(gprs(0, 16)),
    positional: false,
    shadow: 0,
    even_pairs: true,
    indirect_result: Some(int(Gpr::X8)),
    callee_pops: false,
};

pub static TAIL: Abi = Abi { callee_pops: true, ..AAPCS64 };

/// x18 is the platform's. A callee preserves only the low half of v8 to v15, which is all of a scalar.
pub fn registers() -> MachineEnv {
    let none = PRegSet::empty();
    MachineEnv {
        preferred_regs_by_class: [gprs(0, 16), with_scratch_floats(none), none],
        non_preferred_regs_by_class: [gprs(19, 29), with(none, RegClass::Float, 8, 16), none],
        scratch_by_class: [None; 3],
        fixed_stack_slots: Vec::new(),
    }
}

pub fn size_frame(frame: &mut Frame) {
    frame.size = frame.size.next_multiple_of(STACK_ALIGNMENT);
    let framed = frame.has_pointer || frame.aligned || frame.size > 0 || frame.saved.len() > 0;
    let words = frame.saved.len() + 1 + u32::from(!frame.saved.contains(int(beside_link(frame))));
    frame.incoming = if framed { frame.size + (WORD * words).next_multiple_of(PAIR) } else { 0 };
}

fn has_frame(frame: &Frame) -> bool {
    frame.incoming > 0
}

/// The register that is saved in a pair with x30.
fn beside_link(frame: &Frame) -> Gpr {
    let first = frame.saved.into_iter().find(|register| register.class() == RegClass::Int);
    first.filter(|_| !frame.has_pointer).map_or(Gpr::X29, |register| Gpr(number(register)))
}

fn has(e: &Emitter, feature: Features) -> bool {
    e.settings().features.contains(feature)
}

fn signs(e: &Emitter) -> bool {
    has_frame(e.frame()) && has(e, feature::SIGN_RETURN_ADDRESS)
}

pub fn move_stack(e: &mut Emitter, by: i64) {
    if by != 0 {
        add_constant(e, Gpr::SP, Gpr::SP, by);
    }
}

fn on_stack(offset: i32, write_back: WriteBack) -> PairAddress {
    PairAddress { base: Gpr::SP, offset, write_back }
}

/// The other saved registers, two of a class at a time, with their offsets from that pair.
fn saved(frame: &Frame) -> impl Iterator<Item = (PReg, Option<PReg>, i32)> + use<> {
    let mut others = frame.saved;
    others.remove(int(beside_link(frame)));
    let (mut registers, mut end) = (others.into_iter().peekable(), PAIR);
    std::iter::from_fn(move || {
        let (first, offset) = (registers.next()?, end);
        let second = registers.next_if(|second| second.class() == first.class());
        end += if second.is_some() { PAIR } else { WORD };
        Some((first, second, offset as i32))
    })
}

fn number(register: PReg) -> u8 {
    register.hw_enc() as u8
}

fn store(e: &mut Emitter, register: PReg, offset: i32) {
    match register.class() {
        RegClass::Int => put::store_i64(e, Gpr(number(register)), at(Gpr::SP, offset)),
        _ => put::store_f64(e, Fpr(number(register)), at(Gpr::SP, offset)),
    }
}

fn load(e: &mut Emitter, register: PReg, offset: i32) {
    match register.class() {
        RegClass::Int => put::load_i64(e, Gpr(number(register)), at(Gpr::SP, offset)),
        _ => put::load_f64(e, Fpr(number(register)), at(Gpr::SP, offset)),
    }
}

pub fn copy(e: &mut Emitter, from: Allocation, to: Allocation) {
    let spill = from.as_stack().or(to.as_stack()).map(|slot| e.frame().spill(slot));
    match (from.as_reg(), to.as_reg(), spill) {
        (Some(from), Some(to), _) => match from.class() {
            RegClass::Int => put::mov_i64(e, Gpr(number(to)), Gpr(number(from))),
            _ => put::fmov(e, Fpr(number(to)), Fpr(number(from))),
        },
        (Some(from), _, Some(offset)) => store(e, from, offset),
        (_, Some(to), Some(offset)) => load(e, to, offset),
        _ => unreachable!("the allocator moves between spill slots through a register"),
    }
}

/// Signs x30 or authenticates it, with the frame address this far above the stack pointer.
fn toggle_signature(
    e: &mut Emitter,
    above: u32,
    by_sp: fn(&mut Emitter),
    by_x16: fn(&mut Emitter),
) {
    if above == 0 {
        by_sp(e);
    } else {
        add_constant(e, Gpr::X16, Gpr::SP, above.into());
        put::mov_i64(e, Gpr::X17, Gpr::X30);
        by_x16(e);
        put::mov_i64(e, Gpr::X30, Gpr::X17);
    }
    e.unwind(Unwind::ToggleSigned);
}

fn check_limit(e: &mut Emitter) {
    let Some(limit) = e.frame().limit.clone() else { return };
    let mut value = match limit.start {
        Location::Register(register) => Gpr(number(register)),
        Location::Stack(offset) => {
            load(e, int(Gpr::X17), offset as i32);
            Gpr::X17
        }
    };
    for offset in limit.loads {
        put::load_i64(e, Gpr::X17, at(value, offset));
        value = Gpr::X17;
    }
    add_constant(e, Gpr::X16, Gpr::SP, -i64::from(e.frame().incoming));
    put::cmp_i64_r(e, Gpr::X16, plain(value));
    let fits = e.new_label();
    e.branch(Some(Cond::HS.into()), fits);
    put::udf(e, TrapCode::STACK_OVERFLOW);
    e.bind(fits);
}

/// Touches each whole page of the `size` bytes below the stack pointer, from the top. No argument
/// is in x9.
fn probe(e: &mut Emitter, size: u32, page: u32) {
    let (again, cursor, last) = (e.new_label(), Gpr::X9, Gpr::X17);
    add_constant(e, cursor, Gpr::SP, 0);
    add_constant(e, last, Gpr::SP, -i64::from(size - size % page));
    constant(e, Size::I64, Gpr::X16, page.into());
    e.bind(again);
    put::isub_i64_r(e, cursor, cursor, plain(Gpr::X16));
    put::store_i8(e, Gpr::XZR, at(cursor, 0));
    put::cmp_i64_r(e, cursor, plain(last));
    e.branch(Some(Cond::NE.into()), again);
}

pub fn prologue(e: &mut Emitter) {
    let &Frame { size, incoming, popped, has_pointer, .. } = e.frame();
    for (feature, line) in
        [(feature::LSE, ".arch_extension lse"), (feature::PAUTH, ".arch_extension pauth")]
    {
        if has(e, feature) {
            e.line(line);
        }
    }
    if popped > 0 {
        e.unwind(Unwind::FrameAddress(popped));
    }
    // `paciasp` is a landing pad too.
    if has(e, feature::BTI) && !(signs(e) && popped == 0) {
        put::bti_call(e);
    }
    if signs(e) {
        toggle_signature(e, popped, put::paciasp, put::pacia1716);
    }
    check_limit(e);
    if !has_frame(e.frame()) {
        return;
    }

    let pushed = incoming - size;
    let (record, beside) = (pushed + popped, beside_link(e.frame()));
    put::stp_i64(e, beside, Gpr::X30, on_stack(-(pushed as i32), WriteBack::Before));
    e.unwind(Unwind::FrameAddress(record));
    e.unwind(Unwind::Saved(beside.0.into(), record));
    e.unwind(Unwind::Saved(Gpr::X30.0.into(), record - WORD));
    if has_pointer {
        add_constant(e, Gpr::X29, Gpr::SP, 0);
    }
    for (first, second, offset) in saved(e.frame()) {
        let (a, place) = (number(first), on_stack(offset, WriteBack::Never));
        match (first.class(), second.map(number)) {
            (RegClass::Int, Some(b)) => put::stp_i64(e, Gpr(a), Gpr(b), place),
            (_, Some(b)) => put::stp_f64(e, Fpr(a), Fpr(b), place),
            (_, None) => store(e, first, offset),
        }
        let zero = if first.class() == RegClass::Int { 0 } else { DWARF_V0 };
        for (register, past) in [first].into_iter().chain(second).zip([0, WORD]) {
            let below = record - offset as u32 - past;
            e.unwind(Unwind::Saved(zero + u16::from(number(register)), below));
        }
    }

    if size > 0 {
        let page = e.settings().probe.filter(|&page| size + FIRST_STORE > page);
        if let Some(page) = page.filter(|&page| size >= page) {
            probe(e, size, page);
        }
        move_stack(e, -i64::from(size));
        e.unwind(Unwind::FrameAddress(incoming + popped));
        if page.is_some() {
            put::store_i64(e, Gpr::XZR, at(Gpr::SP, 0));
        }
    }
}

/// Loads the saved registers, other than the pair with x30, which `base` points to.
fn restore(e: &mut Emitter, base: Gpr) {
    for (first, second, offset) in saved(e.frame()) {
        let (a, place) =
            (number(first), PairAddress { base, offset, write_back: WriteBack::Never });
        match (first.class(), second.map(number)) {
            (RegClass::Int, Some(b)) => put::ldp_i64(e, Gpr(a), Gpr(b), place),
            (_, Some(b)) => put::ldp_f64(e, Fpr(a), Fpr(b), place),
            (RegClass::Int, None) => put::load_i64(e, Gpr(a), at(base, offset)),
            (_, None) => put::load_f64(e, Fpr(a), at(base, offset)),
        }
    }
}

/// Takes the frame down, and pops the arguments if the convention says so.
fn epilogue(e: &mut Emitter) {
    let &Frame { size, incoming, popped, .. } = e.frame();
    if size > 0 {
        move_stack(e, size.into());
        e.unwind(Unwind::FrameAddress(incoming - size + popped));
    }
    if has_frame(e.frame()) {
        restore(e, Gpr::SP);
        let pair = on_stack((incoming - size) as i32, WriteBack::After);
        put::ldp_i64(e, beside_link(e.frame()), Gpr::X30, pair);
        e.unwind(Unwind::FrameAddress(popped));
    }
    if popped > 0 {
        move_stack(e, popped.into());
        e.unwind(Unwind::FrameAddress(0));
    }
}

/// Keeps the body's rules of unwinding for the code that follows an exit.
fn exit(e: &mut Emitter, write: impl FnOnce(&mut Emitter)) {
    if !has_frame(e.frame()) && e.frame().popped == 0 {
        return write(e);
    }
    e.unwind(Unwind::Remember);
    write(e);
    e.unwind(Unwind::Restore);
}

pub fn leave(e: &mut Emitter) {
    e.leave(return_to_caller);
}

fn return_to_caller(e: &mut Emitter) {
    exit(e, |e| {
        epilogue(e);
        if signs(e) && has(e, feature::PAUTH) {
            return put::retaa(e);
        } else if signs(e) {
            toggle_signature(e, 0, put::autiasp, put::autia1716);
        }
        put::ret(e);
    });
}

/// Replaces the frame by the stack arguments of a tail call. They may overwrite all of it, so the
/// registers are restored first; and they only move up, so they are copied from the top.
fn slide_arguments(e: &mut Emitter, bytes: u32) {
    let (from, to, low, high) = (Gpr::X10, Gpr::X11, Gpr::X16, Gpr::X17);
    let downwards =
        |base| PairAddress { base, offset: -(PAIR as i32), write_back: WriteBack::Before };
    add_constant(e, from, Gpr::SP, e.frame().size.into());
    restore(e, from);
    let pair = PairAddress { base: from, offset: 0, write_back: WriteBack::Never };
    put::ldp_i64(e, beside_link(e.frame()), Gpr::X30, pair);
    add_constant(e, from, Gpr::SP, bytes.into());
    add_constant(e, to, Gpr::SP, (e.frame().incoming + e.frame().popped).into());
    let step = |e: &mut Emitter| {
        put::ldp_i64(e, low, high, downwards(from));
        put::stp_i64(e, low, high, downwards(to));
    };
    if bytes <= UNROLLED {
        (0..bytes / PAIR).for_each(|_| step(e));
    } else {
        let again = e.new_label();
        e.bind(again);
        step(e);
        put::cmp_i64_r(e, Gpr::SP, extended(from, Modifier::Sxtx));
        e.branch(Some(Cond::NE.into()), again);
    }
    add_constant(e, Gpr::SP, to, 0);
    e.unwind(Unwind::FrameAddress(bytes));
}

/// Leaves by a jump, keeping x9 and the registers of arguments.
fn leave_by(e: &mut Emitter, jump: impl FnOnce(&mut Emitter)) {
    exit(e, |e| {
        let bytes = e.call_bytes();
        if bytes == 0 {
            epilogue(e);
        } else {
            slide_arguments(e, bytes);
        }
        if signs(e) {
            toggle_signature(e, bytes, put::autiasp, put::autia1716);
        }
        jump(e);
    });
}

pub fn tail_call(e: &mut Emitter, callee: Symbol) {
    leave_by(e, |e| put::b(e, callee));
}

/// A function's landing pad takes a jump only through x16 or x17.
pub fn tail_call_indirect(e: &mut Emitter, callee: Gpr) {
    leave_by(e, |e| {
        put::mov_i64(e, Gpr::X16, callee);
        put::br(e, Gpr::X16);
    });
}

pub fn frame_pointer(e: &mut Emitter, out: Gpr) {
    put::mov_i64(e, out, Gpr::X29);
}

/// Without its signature. The frame record has x30, so that is free.
pub fn return_address(e: &mut Emitter, out: Gpr) {
    let saved = at(Gpr::X29, WORD as i32);
    if signs(e) {
        put::load_i64(e, Gpr::X30, saved);
        put::xpaclri(e);
        put::mov_i64(e, out, Gpr::X30);
    } else {
        put::load_i64(e, out, saved);
    }
}
