//! What compiling a function gives.

use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::ir::{ExternalName, Inst, TrapCode};

/// The machine code of one function.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CompiledFunction {
    pub(crate) code: Vec<u8>,
    pub(crate) alignment: u32,
    pub(crate) relocations: Vec<Relocation>,
    pub(crate) traps: Vec<Trap>,
    pub(crate) unwind: Vec<(u32, Unwind)>,
    pub(crate) locations: Vec<(u32, Inst)>,
    pub(crate) blocks: Vec<u32>,
    pub(crate) edges: Vec<(u32, u32)>,
    pub(crate) assembly: Option<String>,
}

impl CompiledFunction {
    /// The bytes, jump tables included.
    pub fn code(&self) -> &[u8] {
        &self.code
    }

    /// The alignment that the bytes should be given.
    pub fn alignment(&self) -> u32 {
        self.alignment
    }

    /// The places that refer to symbols, in rising order.
    pub fn relocations(&self) -> &[Relocation] {
        &self.relocations
    }

    /// The instructions that can trap, in rising order.
    pub fn traps(&self) -> &[Trap] {
        &self.traps
    }

    /// How to unwind the frame: each step holds from its offset on. The offsets rise.
    pub fn unwind(&self) -> &[(u32, Unwind)] {
        &self.unwind
    }

    /// Where the code of each tree starts, with the instruction at its root, if that was asked for.
    /// The offsets rise.
    pub fn locations(&self) -> &[(u32, Inst)] {
        &self.locations
    }

    /// Where each basic block starts, in rising order, if Cranelift's setting
    /// `machine_code_cfg_info` asked for that. The first holds the prologue.
    pub fn blocks(&self) -> &[u32] {
        &self.blocks
    }

    /// The edges between those blocks: the start of a block, and that of a successor.
    pub fn edges(&self) -> &[(u32, u32)] {
        &self.edges
    }

    /// The body as GNU assembler text, if that was asked for.
    pub fn assembly(&self) -> Option<&str> {
        self.assembly.as_deref()
    }
}

/// A place in the code that the linker fills in.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Relocation {
    /// From the start of the function.
    pub offset: u32,
    /// What to write there.
    pub kind: Reloc,
    /// The symbol. A user name is an index into the function's own list of them.
    pub target: ExternalName,
    /// Added to the symbol's address.
    pub addend: i64,
}

/// An instruction that can trap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trap {
    /// Of its first byte, from the start of the function.
    pub offset: u32,
    /// What the trap means.
    pub code: TrapCode,
}

/// A change in how to unwind, in DWARF's terms. At entry the rules are those of the target's C ABI.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unwind {
    /// The canonical frame address is this far above the stack pointer. Where a function pops its
    /// own arguments, that address is above them.
    FrameAddress(u32),
    /// The register with a DWARF number is saved this far below the frame address.
    Saved(u16, u32),
    /// An epilogue starts: the rules are kept for the code after it.
    Remember,
    /// The kept rules hold again.
    Restore,
    /// The return address becomes signed, or stops being so.
    ToggleSigned,
    /// The frame address is this far above the frame pointer, until the next
    /// [`Unwind::FrameAddress`].
    FramePointer(u32),
    /// The rule for the register with a DWARF number is again what it was at entry.
    Restored(u16),
    /// The first register with a DWARF number is saved in the second.
    Moved(u16, u16),
}
