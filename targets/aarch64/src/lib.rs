//! The AArch64 target: AAPCS64, the encoding formats, and sequences that the grammar cannot list.
//! Everything else is generated from `aarch64.ron`.
//!
//! x16 and x17 are never allocated. They hold nothing from one selected instruction to the next, so
//! any encoder or sequence may use them.
//!
//! This crate serves `bursar` and changes between versions.

mod abi;
mod address;
mod atomics;
mod condition;
mod encode;
mod frame;
mod immediates;
mod operands;
mod print;
mod sequences;
#[cfg(test)]
mod tests;

mod generated {
    use crate::condition::{Cond::*, *};
    use crate::frame::{frame_pointer, leave, return_address, tail_call, tail_call_indirect};
    use crate::operands::{Modifier::*, Size::*, *};
    #[cfg(test)]
    use crate::tests::Sampler;
    use crate::{Emitter, operands::Size as Style};
    use crate::{address::*, atomics::*, encode::*, immediates::*, sequences::*};
    use bursar_backend::isa::{JumpTable, Reloc::*, Symbol, TrapCode, register};
    #[cfg(test)]
    use bursar_backend::sampling::Flags;

    include!(concat!(env!("OUT_DIR"), "/aarch64.rs"));
}

use bursar_backend::isa::{
    Abi, Allocation, CallConv, Dwarf, Frame, Isa, MachineEnv, TrapCode, WideCas,
};
use bursar_backend::{Backend, Pipeline, Settings};
use bursar_runtime::Predicate;
use condition::Condition;
use generated::{machine, predicate};
use immediates::{Bitmask, Imm12, ShortFloat};
use operands::Size;

pub use frame::DWARF;
pub use generated::TABLES;

type Emitter = bursar_backend::isa::Emitter<AArch64>;

/// A back end for AArch64.
pub fn backend(settings: Settings) -> Box<dyn Backend> {
    Box::new(Pipeline::<AArch64>::new(settings))
}

struct AArch64;

impl Isa for AArch64 {
    bursar_backend::generated_items!(generated);

    type Condition = Condition;
    type Style = Size;

    const ALIGNMENT: u32 = 4;
    const STACK_ALIGNMENT: u32 = frame::STACK_ALIGNMENT;
    const SCRATCH_REGISTERS: usize = 16;
    const WIDE_CAS: WideCas = atomics::WIDE_CAS;
    const DWARF: Dwarf = DWARF;

    #[inline]
    fn holds(asked: Predicate, value: i64) -> bool {
        match asked {
            predicate::ARITHMETIC => Imm12::new(value.unsigned_abs()).is_some(),
            predicate::LOGICAL32 => Bitmask(value).fits(Size::I32),
            predicate::LOGICAL64 => Bitmask(value).fits(Size::I64),
            predicate::SHORT_F32 => ShortFloat::new(Size::F32, value).is_some(),
            predicate::SHORT_F64 => ShortFloat::new(Size::F64, value).is_some(),
            _ => false,
        }
    }

    fn registers(_: &Settings) -> MachineEnv {
        abi::registers()
    }

    #[inline]
    fn abi(convention: CallConv, _: &Settings) -> Option<&'static Abi> {
        abi::convention(convention)
    }

    fn size_frame(frame: &mut Frame) {
        frame::size(frame);
    }

    fn prologue(e: &mut Emitter) {
        frame::prologue(e);
    }

    fn copy(from: Allocation, to: Allocation, e: &mut Emitter) {
        frame::copy(e, from, to);
    }

    fn undo_pop(bytes: u32, e: &mut Emitter) {
        frame::move_stack(e, -i64::from(bytes));
    }

    fn trap(code: TrapCode, e: &mut Emitter) {
        machine::put::udf(e, code);
    }

    #[inline]
    fn branch_size(condition: Option<Condition>, distance: i64) -> u8 {
        encode::branch_size(condition, distance)
    }

    #[inline]
    fn write_branch(condition: Option<Condition>, size: u8, distance: i64, code: &mut Vec<u8>) {
        encode::write_branch(condition, size, distance, code);
    }

    fn print_branch(condition: Option<Condition>, size: u8, label: &str) -> String {
        print::branch(condition, size, label)
    }
}
