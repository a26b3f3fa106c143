//! The machine descriptions of bursar's targets. They are a crate so that a target's build script
//! can find them wherever Cargo has put the sources.

/// The path of the x86-64 grammar.
pub const X86_64: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/x86_64.ron");
