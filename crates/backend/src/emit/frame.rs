//! The stack frame.
//!
//! From the stack pointer up it holds outgoing arguments, spill slots, then the function's own
//! slots from the smallest, so that the busiest offsets are the shortest. The target puts saved
//! registers above those, and at the top the *frame record*: the caller's frame pointer and the
//! return address. The frame pointer holds the record's address, so the records form a chain that a
//! profiler can walk. The stack pointer does not move in the body.

use crate::code::Code;
use crate::code::StackLimit;
use crate::error::ErrorKind;
use crate::isa::{Isa, Settings};
use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::entities::AnyEntity;
use cranelift_codegen::ir::{Function, StackSlot};
use regalloc2::{Edit, Output, PRegSet, SpillSlot};

/// With displacements of `clif.ron`'s range `near` added, offsets still fit in 32 signed bits.
const LIMIT: u64 = 1 << 29;
const SPILL_BYTES: u64 = 8;

/// The layout of the current function's frame.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// The registers that the function writes and must preserve.
    pub saved: PRegSet,
    /// Whether the stack pointer must be aligned: there is a call, or a slot that needs it.
    pub aligned: bool,
    /// The bytes of its own arguments that the function pops as it returns.
    pub popped: u32,
    /// Whether there is a frame at all. Without one, the function leaves the frame pointer alone.
    pub has_record: bool,
    /// Whether the function calls another.
    pub calls: bool,
    /// What the stack pointer must not go below.
    pub limit: Option<StackLimit>,
    /// The bytes below the saved registers. The target rounds it up.
    pub size: u32,
    /// Where incoming stack arguments start. The target sets it.
    pub incoming: u32,
    spills: u32,
    /// The offset of each of the function's stack slots.
    pub(super) slots: Vec<u32>,
    by_size: Vec<StackSlot>,
}

impl Frame {
    pub(super) fn lay_out<I: Isa>(
        &mut self,
        function: &Function,
        code: &Code<I::Inst>,
        allocation: &Output,
        settings: &Settings,
    ) -> Result<(), ErrorKind> {
        let moved = allocation.edits.iter().map(|(_, Edit::Move { to, .. })| to);
        let written: PRegSet =
            allocation.allocs.iter().chain(moved).filter_map(|place| place.as_reg()).collect();
        let clobbered = code.effects.iter().fold(written, |all, call| all | call.clobbers);
        self.saved = clobbered & code.scratch.invert();
        self.popped = if code.pops { code.incoming } else { 0 };
        self.limit.clone_from(&code.limit);
        self.calls = code.outgoing.is_some();
        self.aligned = self.calls;
        self.spills = code.outgoing.unwrap_or(0);

        let slots = &function.sized_stack_slots;
        self.by_size.clear();
        self.by_size.extend(slots.keys());
        self.by_size.sort_unstable_by_key(|&slot| (slots[slot].size, slot));
        self.slots.resize(slots.len(), 0);
        let mut end = u64::from(self.spills) + SPILL_BYTES * allocation.num_spillslots as u64;
        for &slot in &self.by_size {
            // A slot that needs more than the stack has gets room to be rounded up in.
            let wanted = 1u64 << slots[slot].align_shift.min(32);
            let alignment = wanted.min(I::STACK_ALIGNMENT.into());
            self.aligned |= alignment > SPILL_BYTES;
            // Front ends count on a slot being aligned for the widest scalar that fits in it.
            let natural = u64::from(slots[slot].size).next_power_of_two().min(SPILL_BYTES);
            end = end.next_multiple_of(alignment.max(natural));
            self.slots[slot.index()] = end as u32;
            end += u64::from(slots[slot].size) + wanted - alignment;
        }
        if end > LIMIT {
            return Err(ErrorKind::unsupported(
                AnyEntity::Function,
                format!("a frame of {end} bytes, past the limit of {LIMIT},"),
            ));
        }
        self.size = end as u32;
        let uses_stack = self.aligned || end > 0 || self.saved.len() > 0 || code.incoming > 0;
        self.has_record = settings.frame_pointers || uses_stack;
        I::size_frame(self);
        Ok(())
    }

    /// The offset of a spill slot.
    #[inline]
    pub fn spill(&self, slot: SpillSlot) -> i32 {
        (self.spills as usize + slot.index() * SPILL_BYTES as usize) as i32
    }
}
