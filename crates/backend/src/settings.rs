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
    /// Whether symbols that are not colocated have absolute addresses, and no GOT entry.
    pub absolute: bool,
    /// Whether every function keeps a frame pointer.
    pub frame_pointers: bool,
    /// The size of a guard page, if a larger frame must touch each page in turn.
    pub probe: Option<u32>,
    /// Whether to record unwind steps.
    pub unwind: bool,
    /// Whether to record where each CLIF instruction's code starts.
    pub locations: bool,
}
