//! What the caller chooses about compiling.

use bursar_runtime::Features;
use regalloc2::Algorithm;

/// How to compile.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// The CPU features that rules may use.
    pub features: Features,
    /// The register allocator.
    pub algorithm: Algorithm,
    /// Whether to check each allocation with regalloc2's checker.
    pub check_allocation: bool,
    /// Whether to print assembly text beside the bytes.
    pub assembly: bool,
    /// Whether the code is for a fixed address, so that no symbol needs a GOT entry.
    pub absolute: bool,
    /// Whether the C library's functions are near enough to be called directly.
    pub colocated_libcalls: bool,
    /// Whether conventions are as LLVM extends them.
    pub llvm_extensions: bool,
    /// Whether even a function that needs no frame has one, and so sets the frame pointer.
    pub frame_pointers: bool,
    /// Whether a barrier follows each guard against speculation, where the target has one.
    pub speculation_barriers: bool,
    /// The least alignment of a function, as a power of two.
    pub alignment_log2: u8,
    /// The size of a guard page, if a larger frame must touch each page in turn.
    pub probe: Option<u32>,
    /// Whether to record unwind steps.
    pub unwind: bool,
    /// Whether to record where each CLIF instruction's code starts.
    pub locations: bool,
    /// Whether to record the blocks of the machine code, and the edges between them.
    pub blocks: bool,
}
