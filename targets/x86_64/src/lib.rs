//! The x86-64 target: calling conventions and frames, the encoding formats, and sequences with branches in them.
//! Everything else is generated from `x86_64.ron`.
//!
//! This crate serves `bursar` and changes between versions.

mod abi;
mod comparison;
mod encode;
mod frame;
mod operands;
mod print;
mod sequences;
#[cfg(test)]
mod tests;

mod generated {
    use crate::abi::wide_cas_address;
    use crate::comparison::*;
    use crate::encode::*;
    use crate::frame::{leave, tail_call, tail_call_indirect};
    use crate::operands::{Cond::*, Size::*, *};
    use crate::sequences::{Extreme::*, OutOfRange::*, Outcome::*, Signedness::*, Update::*, *};
    #[cfg(test)]
    use crate::tests::Sampler;
    use crate::{Emitter, operands::Size as Style};
    use bursar_backend::isa::{JumpTable, Symbol, TrapCode, register};
    #[cfg(test)]
    use bursar_backend::sampling::Flags;

    include!(concat!(env!("OUT_DIR"), "/x86_64.rs"));
}

use bursar_backend::isa::{
    Abi, Allocation, CallConv, Dwarf, Frame, Isa, MachineEnv, TrapCode, WideCas,
};
use bursar_backend::{Backend, Pipeline, Settings};
use bursar_runtime::Predicate;
use generated::machine;
use operands::{Cond, Size};

pub use frame::DWARF;
pub use generated::TABLES;

type Emitter = bursar_backend::isa::Emitter<X86_64>;

/// A back end for x86-64.
pub fn backend(settings: Settings) -> Box<dyn Backend> {
    Box::new(Pipeline::<X86_64>::new(settings))
}

struct X86_64;

impl Isa for X86_64 {
    bursar_backend::generated_items!(generated);

    type Condition = Cond;
    type Style = Size;

    const ALIGNMENT: u32 = 16;
    const STACK_ALIGNMENT: u32 = frame::STACK_ALIGNMENT;
    const SCRATCH_REGISTERS: usize = 9;
    const WIDE_CAS: WideCas = abi::WIDE_CAS;
    const DWARF: Dwarf = DWARF;

    #[inline]
    fn holds(_: Predicate, _: i64) -> bool {
        false
    }

    fn registers(_: &Settings) -> MachineEnv {
        abi::registers()
    }

    #[inline]
    fn abi(convention: CallConv, settings: &Settings) -> Option<&'static Abi> {
        abi::convention(convention, settings)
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
        frame::undo_pop(e, bytes);
    }

    fn trap(code: TrapCode, e: &mut Emitter) {
        machine::put::ud2(e, code);
    }

    #[inline]
    fn branch_size(condition: Option<Cond>, distance: i64) -> u8 {
        encode::branch_size(condition, distance)
    }

    #[inline]
    fn write_branch(condition: Option<Cond>, size: u8, distance: i64, code: &mut Vec<u8>) {
        encode::write_branch(condition, size, distance, code);
    }

    fn print_branch(condition: Option<Cond>, _: u8, label: &str) -> String {
        format!("j{} {label}", condition.map_or("mp", Cond::suffix))
    }
}
