//! The machine descriptions of bursar's targets. They are a crate so that a target's build script
//! can find them wherever Cargo has put the sources.

/// The path of the x86-64 grammar.
pub const X86_64: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/x86_64.ron");

/// The path of the AArch64 grammar.
pub const AARCH64: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/aarch64.ron");

/// The path of the grammar that spells out operations on `i128`, and those that tell of overflow.
pub const WIDE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/wide.ron");

#[cfg(feature = "embedded")]
macro_rules! embed {
    ($($path:literal),* $(,)?) => {
        &[$(($path, include_str!(concat!("../", $path)))),*]
    };
}

/// The path and the text of each file of the x86-64 grammar, the outermost first, for programs
/// that run where the sources are not.
#[cfg(feature = "embedded")]
pub const X86_64_FILES: &[(&str, &str)] = embed![
    "x86_64.ron",
    "clif.ron",
    "rewrites.ron",
    "x86_64/instructions.ron",
    "x86_64/memory.ron",
    "x86_64/integer.ron",
    "x86_64/bits.ron",
    "x86_64/float.ron",
    "x86_64/control.ron",
];

/// The same for the AArch64 grammar.
#[cfg(feature = "embedded")]
pub const AARCH64_FILES: &[(&str, &str)] = embed![
    "aarch64.ron",
    "clif.ron",
    "rewrites.ron",
    "aarch64/instructions.ron",
    "aarch64/operands.ron",
    "aarch64/memory.ron",
    "aarch64/integer.ron",
    "aarch64/bits.ron",
    "aarch64/float.ron",
    "aarch64/control.ron",
];
