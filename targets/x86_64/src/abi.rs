//! The calling conventions. Arguments under `system_v` follow the psABI; all else is as Cranelift
//! has it, so that its functions and ours can call one another.

use crate::generated::machine::Gpr;
use crate::operands::{Memory, at};
use bursar_backend::isa::{
    Abi, CallConv, MachineEnv, PReg, PRegSet, Pairs, RegClass, Settings, WideCas, trap_code,
};

pub const fn int(register: Gpr) -> PReg {
    PReg::new(register.0 as usize, RegClass::Int)
}

macro_rules! ints {
    ($($name:ident)*) => { [$(int(Gpr::$name)),*] };
}

const XMM: [PReg; 16] = {
    let (mut all, mut number) = ([PReg::invalid(); 16], 0);
    while number < 16 {
        all[number] = PReg::new(number, RegClass::Float);
        number += 1;
    }
    all
};

const fn floats(count: usize) -> &'static [PReg] {
    (&XMM as &[PReg]).split_at(count).0
}

const fn with(mut set: PRegSet, mut registers: &[PReg]) -> PRegSet {
    while let [first, rest @ ..] = registers {
        set.add(*first);
        registers = rest;
    }
    set
}

const SCRATCH: PRegSet = with(PRegSet::empty(), &ints![RAX RCX RDX RSI RDI R8 R9 R10 R11]);

static SYSTEM_V: Abi = Abi {
    arguments: [&ints![RDI RSI RDX RCX R8 R9], floats(8)],
    results: [&ints![RAX RDX], floats(2)],
    scratch: with(SCRATCH, &XMM),
    positional: false,
    shadow: 0,
    pairs: [Pairs::Together, Pairs::Split],
    copies_structs: true,
    float_count: Some(int(Gpr::RAX)),
    indirect_result: None,
    callee_pops: false,
};

static FAST: Abi = Abi { pairs: [Pairs::Split; 2], ..SYSTEM_V };

/// LLVM adds a third integer result, which Rust's own conventions use.
static LLVM_SYSTEM_V: Abi = Abi { results: [&ints![RAX RDX RCX], floats(2)], ..SYSTEM_V };
static LLVM_FAST: Abi = Abi { results: LLVM_SYSTEM_V.results, ..FAST };

static TAIL: Abi = Abi {
    results: [&ints![RAX RCX RDX RSI RDI R8 R9 R10], floats(8)],
    callee_pops: true,
    float_count: None,
    ..FAST
};

static FASTCALL: Abi = Abi {
    arguments: [&ints![RCX RDX R8 R9], floats(4)],
    results: [&ints![RAX RDX], floats(1)],
    scratch: with(with(PRegSet::empty(), &ints![RAX RCX RDX R8 R9 R10 R11]), floats(6)),
    positional: true,
    shadow: 32,
    float_count: None,
    ..FAST
};

#[inline]
pub fn convention(convention: CallConv, settings: &Settings) -> Option<&'static Abi> {
    match convention {
        CallConv::SystemV if settings.llvm_extensions => Some(&LLVM_SYSTEM_V),
        CallConv::Fast if settings.llvm_extensions => Some(&LLVM_FAST),
        CallConv::SystemV => Some(&SYSTEM_V),
        CallConv::Fast => Some(&FAST),
        CallConv::Tail => Some(&TAIL),
        CallConv::WindowsFastcall => Some(&FASTCALL),
        _ => None,
    }
}

pub const WIDE_CAS: WideCas = WideCas {
    arguments: ints![RSI RAX RDX RBX RCX],
    results: ints![RAX RDX],
    clobbers: PRegSet::empty(),
};

pub fn wide_cas_address(code: u8) -> Memory {
    Memory { trap: trap_code(code.into()), ..at(Gpr::RSI, 0) }
}

/// `rbp` is the frame pointer, even in a function without a frame.
pub fn registers() -> MachineEnv {
    let none = PRegSet::empty();
    let preserved = with(none, &ints![RBX R12 R13 R14 R15]);
    MachineEnv {
        preferred_regs_by_class: [SCRATCH, with(none, &XMM), none],
        non_preferred_regs_by_class: [preserved, none, none],
        scratch_by_class: [None; 3],
        fixed_stack_slots: Vec::new(),
    }
}
