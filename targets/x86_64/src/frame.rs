//! Setting a frame up and leaving it.
//!
//! Below the return address come `rbp`, the other pushed registers, any saved float registers, and
//! then what the back end laid out. `rax` and `r11` carry no argument that CLIF can read, and `r11`
//! no result, so code here may use them.
//!
//! A signal can stop a function at any instruction, so each that moves the frame address or a saved
//! register is followed by its step of unwinding. In the body the frame address is found from `rbp`,
//! which stays put when a callee pops its arguments.

use crate::Emitter;
use crate::abi::int;
use crate::generated::machine::{Gpr, Xmm, put};
use crate::operands::{Cond, Memory, at};
use bursar_backend::isa::{
    Allocation, Dwarf, Frame, Location, PReg, RegClass, Symbol, TrapCode, Unwind,
};

pub const STACK_ALIGNMENT: u32 = 16;
const WORD: u32 = 8;
const RECORD: u32 = 2 * WORD;
const VECTOR: u32 = 16;

/// How unwinders see this target.
pub const DWARF: Dwarf = Dwarf {
    stack_pointer: dwarf(Gpr::RSP),
    frame_pointer: dwarf(Gpr::RBP),
    return_address: 16,
    pushed: WORD as u8,
};

const fn dwarf(register: Gpr) -> u16 {
    [0, 2, 1, 3, 7, 6, 4, 5, 8, 9, 10, 11, 12, 13, 14, 15][register.0 as usize]
}

fn dwarf_float(register: Xmm) -> u16 {
    17 + u16::from(register.0)
}

fn stack(offset: u32) -> Memory {
    at(Gpr::RSP, offset as i32)
}

/// In the order in which they are pushed, after `rbp`.
fn pushed(frame: &Frame) -> impl DoubleEndedIterator<Item = Gpr> + use<> {
    let saved = frame.saved;
    (0..16).map(Gpr).filter(move |&register| saved.contains(int(register)))
}

fn floats(frame: &Frame) -> impl Iterator<Item = Xmm> + use<> {
    let saved = frame.saved.into_iter().filter(|register| register.class() == RegClass::Float);
    saved.map(|register| Xmm(register.hw_enc() as u8))
}

/// Each with its offset.
fn saved_floats(frame: &Frame) -> impl Iterator<Item = (Xmm, u32)> + use<> {
    let top = frame.size;
    floats(frame).zip(1..).map(move |(register, position)| (register, top - VECTOR * position))
}

pub fn size(frame: &mut Frame) {
    let above = WORD * (1 + u32::from(frame.has_record) + pushed(frame).count() as u32);
    let below = VECTOR * floats(frame).count() as u32 + frame.size;
    let alignment = if frame.aligned { STACK_ALIGNMENT } else { WORD };
    frame.incoming = (above + below).next_multiple_of(alignment);
    frame.size = frame.incoming - above;
}

pub fn prologue(e: &mut Emitter) {
    let &Frame { size, popped, has_record, .. } = e.frame();
    if !has_record {
        return check_limit(e, WORD);
    }
    if popped > 0 {
        return_address_on_top(e, popped);
    }
    let mut height = popped + RECORD;
    put::push(e, Gpr::RBP);
    e.unwind(Unwind::FrameAddress(height));
    e.unwind(Unwind::Saved(DWARF.frame_pointer, height));
    put::zext_i64_r(e, Gpr::RBP, Gpr::RSP);
    e.unwind(Unwind::FramePointer(height));
    check_limit(e, RECORD);
    for register in pushed(e.frame()) {
        put::push(e, register);
        height += WORD;
        e.unwind(Unwind::Saved(dwarf(register), height));
    }
    allocate(e, size);
    for (register, offset) in saved_floats(e.frame()) {
        put::store_xmm(e, stack(offset), register);
        e.unwind(Unwind::Saved(dwarf_float(register), height + size - offset));
    }
}

/// Tells unwinders that the stack holds only the return address and arguments that will be popped.
fn return_address_on_top(e: &mut Emitter, arguments: u32) {
    e.unwind(Unwind::FrameAddress(arguments + WORD));
    e.unwind(Unwind::Saved(DWARF.return_address, arguments + WORD));
}

/// `height` is how far the stack pointer is below the incoming arguments.
fn check_limit(e: &mut Emitter, height: u32) {
    let Some(limit) = e.frame().limit.clone() else { return };
    let mut value = Gpr::R11;
    match limit.start {
        Location::Register(register) => value = Gpr(register.hw_enc() as u8),
        Location::Stack(offset) => put::load_i64(e, value, stack(height + offset)),
    }
    for offset in limit.loads {
        put::load_i64(e, Gpr::R11, at(value, offset));
        value = Gpr::R11;
    }
    let needed = e.frame().incoming - height + if e.frame().calls { RECORD } else { 0 };
    put::lea_i64(e, Gpr::RAX, at(Gpr::RSP, -(needed as i32)));
    put::cmp_i64_rr(e, Gpr::RAX, value);
    let fits = e.new_label();
    e.branch(Some(Cond::AE), fits);
    put::ud2(e, TrapCode::STACK_OVERFLOW);
    e.bind(fits);
}

/// Lowers the stack pointer. With probes it goes a page at a time, and touches each once it is
/// there: memory below the stack pointer belongs to signal handlers, and may not be mapped yet.
fn allocate(e: &mut Emitter, mut bytes: u32) {
    if let Some(page) = e.settings().probe.filter(|&page| bytes >= page) {
        let (last, again) = (Gpr::R11, e.new_label());
        put::lea_i64(e, last, at(Gpr::RSP, -((bytes / page * page) as i32)));
        e.bind(again);
        put::isub_i64_rk(e, Gpr::RSP, Gpr::RSP, page as i32);
        put::store_i32_k(e, stack(0), 0);
        put::cmp_i64_rr(e, Gpr::RSP, last);
        e.branch(Some(Cond::NE), again);
        bytes %= page;
    }
    if bytes > 0 {
        put::isub_i64_rk(e, Gpr::RSP, Gpr::RSP, bytes as i32);
    }
}

/// Undoes the prologue, then lets `leave` go.
fn leaving(e: &mut Emitter, leave: impl FnOnce(&mut Emitter)) {
    let &Frame { size, popped, has_record, .. } = e.frame();
    if !has_record {
        return leave(e);
    }
    e.unwind(Unwind::Remember);
    for (register, offset) in saved_floats(e.frame()) {
        put::load_xmm(e, register, stack(offset));
        e.unwind(Unwind::Restored(dwarf_float(register)));
    }
    if size > 0 {
        put::iadd_i64_rk(e, Gpr::RSP, Gpr::RSP, size as i32);
    }
    for register in pushed(e.frame()).rev().chain([Gpr::RBP]) {
        put::pop(e, register);
        e.unwind(Unwind::Restored(dwarf(register)));
    }
    e.unwind(Unwind::FrameAddress(popped + WORD));
    leave(e);
    e.unwind(Unwind::Restore);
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
            return_address_on_top(e, 0);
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
    e.unwind(Unwind::Remember);
    e.unwind(Unwind::FrameAddress(incoming + popped));
    for (register, position) in [Gpr::RBP].into_iter().chain(pushed(e.frame())).zip(2..) {
        put::load_i64(e, register, stack(incoming - WORD * position));
        e.unwind(Unwind::Restored(dwarf(register)));
    }
    put::load_i64(e, return_address, stack(incoming - WORD));
    e.unwind(Unwind::Moved(DWARF.return_address, dwarf(return_address)));
    for offset in (0..bytes).step_by(WORD as usize).rev() {
        put::load_i64(e, word, stack(offset));
        put::store_i64_r(e, stack(destination + offset), word);
    }
    put::store_i64_r(e, stack(destination - WORD), return_address);
    put::lea_i64(e, Gpr::RSP, stack(destination - WORD));
    return_address_on_top(e, bytes);
    jump(e);
    e.unwind(Unwind::Restore);
}

pub fn undo_pop(e: &mut Emitter, bytes: u32) {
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
