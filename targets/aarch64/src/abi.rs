//! The calling conventions. Arguments under `system_v` follow AAPCS64; all else is as Cranelift has
//! it, so that its functions and ours can call one another.

use crate::generated::machine::Gpr;
use bursar_backend::isa::{Abi, CallConv, MachineEnv, PReg, PRegSet, Pairs, RegClass};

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

static AAPCS64: Abi = Abi {
    arguments: PASSING,
    results: PASSING,
    scratch: with_scratch_floats(gprs(0, 16)),
    positional: false,
    shadow: 0,
    pairs: [Pairs::EvenAndInOrder, Pairs::Even],
    // AAPCS64 passes a struct of floats in float registers, and CLIF gives only a struct's size.
    copies_structs: false,
    float_count: None,
    indirect_result: Some(int(Gpr::X8)),
    callee_pops: false,
};

static FAST: Abi = Abi { pairs: [Pairs::Even; 2], ..AAPCS64 };

const FROM_X2: [&[PReg]; 2] = [PASSING[0].split_at(2).1, PASSING[1]];

static TAIL: Abi =
    Abi { arguments: FROM_X2, results: FROM_X2, copies_structs: true, callee_pops: true, ..FAST };

#[inline]
pub fn convention(convention: CallConv) -> Option<&'static Abi> {
    match convention {
        CallConv::SystemV => Some(&AAPCS64),
        CallConv::Fast | CallConv::WindowsFastcall => Some(&FAST),
        CallConv::Tail => Some(&TAIL),
        _ => None,
    }
}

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
