//! Setting a frame up and leaving it.
//!
//! From the top, a frame has its record, the saved registers in pairs, and then the back end's part.
//! A return address is signed with the canonical frame address, as unwinders expect; that is the same
//! for a tail call's callee.
//!
//! A signal can stop a function at any instruction, and overwrites all below the stack pointer. So
//! each instruction that moves the frame address or a saved register is followed by its step of
//! unwinding. In the body the frame address is found from x29, which stays put when a callee pops its
//! arguments.

use crate::Emitter;
use crate::address::{PairAddress, WriteBack, at};
use crate::condition::Cond;
use crate::generated::feature;
use crate::generated::machine::{Fpr, Gpr, put};
use crate::operands::{Modifier, extended, plain};
use crate::sequences::add_constant;
use bursar_backend::isa::{
    Allocation, Dwarf, Frame, Location, PReg, RegClass, Symbol, TrapCode, Unwind,
};
use bursar_runtime::Features;

pub const STACK_ALIGNMENT: u32 = 16;
const WORD: u32 = 8;
const PAIR: u32 = 16;
/// Stack arguments of a tail call up to this size are copied without a loop.
const UNROLLED: u32 = 2 * PAIR;

/// How unwinders see this target.
pub const DWARF: Dwarf =
    Dwarf { stack_pointer: 31, frame_pointer: 29, return_address: 30, pushed: 0 };

/// Two registers of one class, which are saved by one instruction.
#[derive(Clone, Copy)]
struct Pair(RegClass, [u8; 2]);

const RECORD: Pair = Pair(RegClass::Int, [Gpr::X29.0, Gpr::X30.0]);

/// In either class, a register that carries no argument or result, and that need not be saved.
const SPARE: u8 = 17;

impl Pair {
    fn dwarf(self) -> impl Iterator<Item = u16> {
        let zero = if self.0 == RegClass::Int { 0 } else { 64 };
        self.1
            .into_iter()
            .filter(|&number| number != SPARE)
            .map(move |number| zero + u16::from(number))
    }

    /// `below` is how far that leaves the stack pointer below the frame address.
    fn push(self, e: &mut Emitter, below: u32) {
        let Self(class, [a, b]) = self;
        match class {
            RegClass::Int => put::stp_i64(e, Gpr(a), Gpr(b), downwards(Gpr::SP)),
            _ => put::stp_f64(e, Fpr(a), Fpr(b), downwards(Gpr::SP)),
        }
        for (register, below) in self.dwarf().zip([below, below - WORD]) {
            e.unwind(Unwind::Saved(register, below));
        }
    }

    fn restore(self, e: &mut Emitter, from: PairAddress) {
        let Self(class, [a, b]) = self;
        match class {
            RegClass::Int => put::ldp_i64(e, Gpr(a), Gpr(b), from),
            _ => put::ldp_f64(e, Fpr(a), Fpr(b), from),
        }
        self.dwarf().for_each(|register| e.unwind(Unwind::Restored(register)));
    }
}

fn downwards(base: Gpr) -> PairAddress {
    PairAddress { base, offset: -(PAIR as i32), write_back: WriteBack::Before }
}

const POP: PairAddress =
    PairAddress { base: Gpr::SP, offset: PAIR as i32, write_back: WriteBack::After };

/// The saved registers, in the order in which they are pushed.
fn saved(frame: &Frame) -> impl DoubleEndedIterator<Item = Pair> + use<> {
    let (mut pairs, mut count) = ([RECORD; 9], 0);
    let mut registers = frame.saved.into_iter().peekable();
    while let Some(first) = registers.next() {
        let second = registers.next_if(|second| second.class() == first.class());
        pairs[count] = Pair(first.class(), [number(first), second.map_or(SPARE, number)]);
        count += 1;
    }
    pairs.into_iter().take(count)
}

pub fn size(frame: &mut Frame) {
    frame.size = frame.size.next_multiple_of(STACK_ALIGNMENT);
    frame.incoming =
        frame.size + PAIR * (u32::from(frame.has_record) + saved(frame).count() as u32);
}

fn has(e: &Emitter, feature: Features) -> bool {
    e.settings().features.contains(feature)
}

fn signs(e: &Emitter) -> bool {
    e.frame().has_record && has(e, feature::SIGN_RETURN_ADDRESS)
}

pub fn move_stack(e: &mut Emitter, by: i64) {
    if by != 0 {
        add_constant(e, Gpr::SP, Gpr::SP, by);
    }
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

/// `height` is how far the stack pointer is below the incoming arguments.
fn check_limit(e: &mut Emitter, height: u32) {
    let Some(limit) = e.frame().limit.clone() else { return };
    let mut value = Gpr::X17;
    match limit.start {
        Location::Register(register) => value = Gpr(number(register)),
        Location::Stack(offset) => put::load_i64(e, value, at(Gpr::SP, (height + offset) as i32)),
    }
    for offset in limit.loads {
        put::load_i64(e, Gpr::X17, at(value, offset));
        value = Gpr::X17;
    }
    let needed = e.frame().incoming - height + if e.frame().calls { PAIR } else { 0 };
    add_constant(e, Gpr::X16, Gpr::SP, -i64::from(needed));
    put::cmp_i64_r(e, Gpr::X16, plain(value));
    let fits = e.new_label();
    e.branch(Some(Cond::HS.into()), fits);
    put::udf(e, TrapCode::STACK_OVERFLOW);
    e.bind(fits);
}

/// Lowers the stack pointer. With probes it goes a page at a time, and touches each once it is
/// there: memory below the stack pointer belongs to signal handlers, and may not be mapped yet.
fn allocate(e: &mut Emitter, mut bytes: u32) {
    if let Some(page) = e.settings().probe.filter(|&page| bytes >= page) {
        let (last, again) = (Gpr::X17, e.new_label());
        add_constant(e, last, Gpr::SP, -i64::from(bytes / page * page));
        e.bind(again);
        move_stack(e, -i64::from(page));
        put::store_i64(e, Gpr::XZR, at(Gpr::SP, 0));
        put::cmp_i64_r(e, Gpr::SP, extended(last, Modifier::Sxtx));
        e.branch(Some(Cond::NE.into()), again);
        bytes %= page;
    }
    move_stack(e, -i64::from(bytes));
}

pub fn prologue(e: &mut Emitter) {
    let &Frame { size, popped, has_record, .. } = e.frame();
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
    if !has_record {
        return check_limit(e, 0);
    }
    if signs(e) {
        toggle_signature(e, popped, put::paciasp, put::pacia1716);
    }
    let mut height = popped + PAIR;
    RECORD.push(e, height);
    e.unwind(Unwind::FrameAddress(height));
    add_constant(e, Gpr::X29, Gpr::SP, 0);
    e.unwind(Unwind::FramePointer(height));
    check_limit(e, PAIR);
    for pair in saved(e.frame()) {
        height += PAIR;
        pair.push(e, height);
    }
    allocate(e, size);
}

/// Takes the frame down, and pops the arguments if the convention says so.
fn epilogue(e: &mut Emitter) {
    let &Frame { size, popped, has_record, .. } = e.frame();
    if !has_record {
        return;
    }
    move_stack(e, size.into());
    saved(e.frame()).rev().chain([RECORD]).for_each(|pair| pair.restore(e, POP));
    e.unwind(Unwind::FrameAddress(popped));
    if popped > 0 {
        move_stack(e, popped.into());
        e.unwind(Unwind::FrameAddress(0));
    }
}

/// Keeps the body's rules of unwinding for the code that follows an exit.
fn exit(e: &mut Emitter, write: impl FnOnce(&mut Emitter)) {
    if !e.frame().has_record {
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
    let height = e.frame().incoming + e.frame().popped;
    for (pair, position) in saved(e.frame()).zip(1..).chain([(RECORD, 0)]) {
        let offset = -position * PAIR as i32;
        pair.restore(e, PairAddress { base: Gpr::X29, offset, write_back: WriteBack::Never });
    }
    e.unwind(Unwind::FrameAddress(height));
    add_constant(e, from, Gpr::SP, bytes.into());
    add_constant(e, to, Gpr::SP, height.into());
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
