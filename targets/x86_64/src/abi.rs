//! The System V calling convention and frame. Cranelift's `fast` convention is the same.
//!
//! There is no frame pointer: `rbp` is one more register that a function saves if it writes it.

use crate::Emitter;
use crate::generated::machine::{Gpr, Xmm, put};
use crate::operands::{Address, Base, at, displaced};
use bursar_backend::isa::{
    Allocation, CallConv, Convention, Frame, Location, MachineEnv, PReg, PRegSet, RegClass,
    Signature,
};

pub const STACK_ALIGNMENT: u32 = 16;
const WORD: u32 = 8;

const ARGUMENTS: [Gpr; 6] = [Gpr::RDI, Gpr::RSI, Gpr::RDX, Gpr::RCX, Gpr::R8, Gpr::R9];
const RESULTS: [Gpr; 2] = [Gpr::RAX, Gpr::RDX];
const FLOAT_ARGUMENTS: usize = 8;
const FLOAT_RESULTS: usize = 2;

const SCRATCH: PRegSet =
    gprs(&[Gpr::RAX, Gpr::RCX, Gpr::RDX, Gpr::RSI, Gpr::RDI, Gpr::R8, Gpr::R9, Gpr::R10, Gpr::R11]);
const PRESERVED: PRegSet = gprs(&[Gpr::RBX, Gpr::RBP, Gpr::R12, Gpr::R13, Gpr::R14, Gpr::R15]);
const FLOATS: PRegSet = {
    let (mut set, mut number) = (PRegSet::empty(), 0);
    while number < 16 {
        set.add(PReg::new(number, RegClass::Float));
        number += 1;
    }
    set
};

const fn int(register: Gpr) -> PReg {
    PReg::new(register.0 as usize, RegClass::Int)
}

const fn gprs(mut registers: &[Gpr]) -> PRegSet {
    let mut set = PRegSet::empty();
    while let [first, rest @ ..] = registers {
        set.add(int(*first));
        registers = rest;
    }
    set
}

pub fn registers() -> MachineEnv {
    let none = PRegSet::empty();
    MachineEnv {
        preferred_regs_by_class: [SCRATCH, FLOATS, none],
        non_preferred_regs_by_class: [PRESERVED, none, none],
        scratch_by_class: [None; 3],
        fixed_stack_slots: Vec::new(),
    }
}

#[inline]
pub fn locate(signature: &Signature, convention: &mut Convention) -> Result<(), String> {
    if !matches!(signature.call_conv, CallConv::SystemV | CallConv::Fast) {
        return Err(format!("the `{}` calling convention", signature.call_conv));
    }
    convention.clobbers = SCRATCH | FLOATS;
    let float = |number| PReg::new(number, RegClass::Float);

    let (mut ints, mut floats) = (ARGUMENTS.into_iter().map(int), (0..FLOAT_ARGUMENTS).map(float));
    for parameter in &signature.params {
        let register = if parameter.value_type.is_float() { floats.next() } else { ints.next() };
        convention
            .parameters
            .push(register.map_or(Location::Stack(convention.stack_bytes), Location::Register));
        convention.stack_bytes += if register.is_none() { WORD } else { 0 };
    }

    let (mut ints, mut floats) = (RESULTS.into_iter().map(int), (0..FLOAT_RESULTS).map(float));
    for result in &signature.returns {
        let register = if result.value_type.is_float() { floats.next() } else { ints.next() };
        convention.results.push(register.ok_or("returning more than two integers or two floats")?);
    }
    Ok(())
}

#[inline]
pub fn incoming(offset: i64) -> Address {
    displaced(Address::new(Base::Incoming), offset)
}

#[inline]
pub fn outgoing(offset: i64) -> Address {
    displaced(Address::new(Base::Outgoing), offset)
}

pub fn size_frame(frame: &mut Frame) {
    let pushed = WORD * (1 + frame.saved.len());
    frame.incoming =
        (pushed + frame.size).next_multiple_of(if frame.aligned { STACK_ALIGNMENT } else { WORD });
    frame.size = frame.incoming - pushed;
}

/// In the order in which they are pushed.
fn saved(frame: &Frame) -> impl DoubleEndedIterator<Item = Gpr> + use<> {
    let saved = frame.saved;
    (0..16).map(Gpr).filter(move |&register| saved.contains(int(register)))
}

pub fn prologue(e: &mut Emitter) {
    saved(e.frame()).for_each(|register| put::push(e, register));
    if let size @ 1.. = e.frame().size {
        put::isub_i64_rk(e, Gpr::RSP, Gpr::RSP, size as i32);
    }
}

pub fn epilogue(e: &mut Emitter) {
    if let size @ 1.. = e.frame().size {
        put::iadd_i64_rk(e, Gpr::RSP, Gpr::RSP, size as i32);
    }
    saved(e.frame()).rev().for_each(|register| put::pop(e, register));
    put::ret(e);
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
