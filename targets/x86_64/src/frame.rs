//! Setting a frame up and leaving it.
//!
//! Below the return address come the pushed registers, `rbp` first if it is the frame pointer, then
//! any saved float registers, then what the back end laid out. `rax` and `r11` carry no argument in
//! any convention, and `r11` no result, so code here may use them.

use crate::Emitter;
use crate::abi::int;
use crate::generated::machine::{Gpr, Xmm, put};
use crate::operands::{Cond, Memory, at};
use bursar_backend::isa::{
    Allocation, Frame, Location, PReg, RegClass, StackLimit, Symbol, TrapCode, Unwind,
};

pub const STACK_ALIGNMENT: u32 = 16;
const WORD: u32 = 8;
const VECTOR: u32 = 16;

/// DWARF's numbers: for each integer register, for the return address, and for `xmm0`.
const DWARF: [u16; 16] = [0, 2, 1, 3, 7, 6, 4, 5, 8, 9, 10, 11, 12, 13, 14, 15];
const RETURN_ADDRESS: u16 = 16;
const XMM0: u16 = 17;

fn stack(offset: u32) -> Memory {
    at(Gpr::RSP, offset as i32)
}

/// In the order in which they are pushed.
fn pushed(frame: &Frame) -> impl DoubleEndedIterator<Item = Gpr> + use<> {
    let saved = frame.saved;
    let others = (0..16).map(Gpr).filter(move |&register| saved.contains(int(register)));
    frame.has_pointer.then_some(Gpr::RBP).into_iter().chain(others)
}

/// Each with its offset.
fn saved_floats(frame: &Frame) -> impl Iterator<Item = (Xmm, u32)> + use<> {
    let (floats, top) = (
        frame.saved.into_iter().filter(|register| register.class() == RegClass::Float),
        frame.size,
    );
    floats
        .zip(1..)
        .map(move |(register, position)| (Xmm(register.hw_enc() as u8), top - VECTOR * position))
}

pub fn size(frame: &mut Frame) {
    let above = WORD * (1 + pushed(frame).count() as u32);
    let floats =
        frame.saved.into_iter().filter(|register| register.class() == RegClass::Float).count()
            as u32;
    let alignment = if frame.aligned { STACK_ALIGNMENT } else { WORD };
    frame.incoming = (above + VECTOR * floats + frame.size).next_multiple_of(alignment);
    frame.size = frame.incoming - above;
}

pub fn prologue(e: &mut Emitter) {
    let &Frame { size, incoming, popped, has_pointer, .. } = e.frame();
    let mut height = popped + WORD;
    if popped > 0 {
        e.unwind(Unwind::FrameAddress(height));
        e.unwind(Unwind::Saved(RETURN_ADDRESS, height));
    }
    if let Some(limit) = e.frame().limit.clone() {
        check_limit(e, &limit, incoming - WORD);
    }
    for register in pushed(e.frame()) {
        put::push(e, register);
        height += WORD;
        e.unwind(Unwind::FrameAddress(height));
        e.unwind(Unwind::Saved(DWARF[usize::from(register.0)], height));
        if has_pointer && register == Gpr::RBP {
            put::zext_i64_r(e, Gpr::RBP, Gpr::RSP);
        }
    }
    if let Some(page) = e.settings().probe.filter(|&page| size >= page) {
        probe(e, size, page);
    }
    if size > 0 {
        put::isub_i64_rk(e, Gpr::RSP, Gpr::RSP, size as i32);
        e.unwind(Unwind::FrameAddress(height + size));
    }
    for (register, offset) in saved_floats(e.frame()) {
        put::store_xmm(e, stack(offset), register);
        e.unwind(Unwind::Saved(XMM0 + u16::from(register.0), height + size - offset));
    }
}

fn check_limit(e: &mut Emitter, limit: &StackLimit, needed: u32) {
    let mut value = Gpr::R11;
    match limit.start {
        Location::Register(register) => value = Gpr(register.hw_enc() as u8),
        Location::Stack(offset) => put::load_i64(e, value, stack(WORD + offset)),
    }
    for &offset in &limit.loads {
        put::load_i64(e, Gpr::R11, at(value, offset));
        value = Gpr::R11;
    }
    put::lea_i64(e, Gpr::RAX, at(Gpr::RSP, -(needed as i32)));
    put::cmp_i64_rr(e, Gpr::RAX, value);
    let fits = e.new_label();
    e.branch(Some(Cond::AE), fits);
    put::ud2(e, TrapCode::STACK_OVERFLOW);
    e.bind(fits);
}

/// Touches each whole page of the frame, from the top.
fn probe(e: &mut Emitter, size: u32, page: u32) {
    let (next, last, again) = (Gpr::R11, Gpr::RAX, e.new_label());
    put::zext_i64_r(e, next, Gpr::RSP);
    put::lea_i64(e, last, at(Gpr::RSP, -((size / page * page) as i32)));
    e.bind(again);
    put::isub_i64_rk(e, next, next, page as i32);
    put::store_i32_k(e, at(next, 0), 0);
    put::cmp_i64_rr(e, next, last);
    e.branch(Some(Cond::NE), again);
}

/// Undoes the prologue, then lets `leave` go.
fn leaving(e: &mut Emitter, leave: impl FnOnce(&mut Emitter)) {
    let &Frame { size, incoming, popped, .. } = e.frame();
    let (mut height, moves) = (incoming + popped - size, incoming > WORD || popped > 0);
    if moves {
        e.unwind(Unwind::Remember);
    }
    saved_floats(e.frame())
        .for_each(|(register, offset)| put::load_xmm(e, register, stack(offset)));
    if size > 0 {
        put::iadd_i64_rk(e, Gpr::RSP, Gpr::RSP, size as i32);
        e.unwind(Unwind::FrameAddress(height));
    }
    for register in pushed(e.frame()).rev() {
        put::pop(e, register);
        height -= WORD;
        e.unwind(Unwind::FrameAddress(height));
    }
    leave(e);
    if moves {
        e.unwind(Unwind::Restore);
    }
}

pub fn leave(e: &mut Emitter) {
    e.leave(epilogue);
}

fn epilogue(e: &mut Emitter) {
    leaving(e, |e| match u16::try_from(e.frame().popped) {
        Ok(0) => put::ret(e),
        Ok(bytes) => put::ret_k(e, bytes),
        Err(_) => {
            let popped = e.frame().popped;
            put::load_i64(e, Gpr::R11, stack(0));
            put::store_i64_r(e, stack(popped), Gpr::R11);
            put::iadd_i64_rk(e, Gpr::RSP, Gpr::RSP, popped as i32);
            e.unwind(Unwind::FrameAddress(WORD));
            e.unwind(Unwind::Saved(RETURN_ADDRESS, WORD));
            put::ret(e);
        }
    });
}

pub fn tail_call(e: &mut Emitter, callee: Symbol) {
    replace_frame(e, |e| put::jmp_near(e, callee));
}

pub fn tail_call_indirect(e: &mut Emitter, callee: Gpr) {
    replace_frame(e, |e| put::jmp_r(e, callee));
}

/// Leaves the stack as if the caller had called with the new arguments. They move up, perhaps over
/// the saved registers and the return address, so those are read first and the top word goes first.
fn replace_frame(e: &mut Emitter, jump: impl FnOnce(&mut Emitter)) {
    let (&Frame { incoming, popped, .. }, bytes) = (e.frame(), e.call_bytes());
    if popped == 0 && bytes == 0 {
        return leaving(e, jump);
    }
    let (return_address, word, destination) = (Gpr::R11, Gpr::RAX, incoming + popped - bytes);
    for (register, position) in pushed(e.frame()).zip(2..) {
        put::load_i64(e, register, stack(incoming - WORD * position));
    }
    put::load_i64(e, return_address, stack(incoming - WORD));
    for offset in (0..bytes).step_by(WORD as usize).rev() {
        put::load_i64(e, word, stack(offset));
        put::store_i64_r(e, stack(destination + offset), word);
    }
    put::store_i64_r(e, stack(destination - WORD), return_address);
    e.unwind(Unwind::Remember);
    put::lea_i64(e, Gpr::RSP, stack(destination - WORD));
    e.unwind(Unwind::FrameAddress(bytes + WORD));
    e.unwind(Unwind::Saved(RETURN_ADDRESS, bytes + WORD));
    jump(e);
    e.unwind(Unwind::Restore);
}

pub fn regrow(e: &mut Emitter, bytes: u32) {
    put::isub_i64_rk(e, Gpr::RSP, Gpr::RSP, bytes as i32);
}

pub fn copy(e: &mut Emitter, from: Allocation, to: Allocation) {
    let spill = from.as_stack().or(to.as_stack()).map(|slot| at(Gpr::RSP, e.frame().spill(slot)));
    let number = |register: PReg| register.hw_enc() as u8;
    let class = from.as_reg().or(to.as_reg()).map(PReg::class);
    match (class, from.as_reg().map(number), to.as_reg().map(number), spill) {
        (Some(RegClass::Int), Some(from), Some(to), _) => put::zext_i64_r(e, Gpr(to), Gpr(from)),
        (Some(RegClass::Int), Some(from), _, Some(to)) => put::store_i64_r(e, to, Gpr(from)),
        (Some(RegClass::Int), _, Some(to), Some(from)) => put::load_i64(e, Gpr(to), from),
        (_, Some(from), Some(to), _) => put::copy_xmm(e, Xmm(to), Xmm(from)),
        (_, Some(from), _, Some(to)) => put::store_f64_r(e, to, Xmm(from)),
        (_, _, Some(to), Some(from)) => put::load_f64(e, Xmm(to), from),
        _ => unreachable!("the allocator moves between spill slots through a register"),
    }
}
