//! Compiles Cranelift IR to machine code, choosing instructions by the cheapest tiling.
//!
//! ```
//! use bursar::{Compiler, ObjectFile, Options};
//!
//! let text = "function %twice(i32) -> i32 system_v {
//!     block0(v0: i32):
//!         v1 = iadd v0, v0
//!         return v1
//! }";
//! let function = &cranelift_reader::parse_functions(text)?[0];
//!
//! let options = Options::new("x86_64-unknown-linux-gnu".parse().unwrap()).cpu("x86-64-v3");
//! let mut compiler = Compiler::new(&options)?;
//! let compiled = compiler.compile(function)?;
//! assert_eq!(compiled.code(), [0x8d, 0x04, 0x3f, 0xc3]); // lea (%rdi,%rdi), %eax; ret
//!
//! let mut object = ObjectFile::new(&compiler);
//! object.define(function, &compiled)?;
//! assert!(object.finish()?.starts_with(b"\x7fELF"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assembly;
mod compiler;
mod dwarf;
mod elf;
#[cfg(unix)]
#[doc(hidden)]
pub mod image;
mod module;
mod options;
mod settings;
mod target;

pub use assembly::AssemblyFile;
pub use bursar_backend::{CompiledFunction, Error, ErrorKind, Relocation, Trap, Unwind};
pub use compiler::Compiler;
pub use cranelift_module::Linkage;
pub use elf::{LinkError, ObjectFile};
pub use module::BursarModule;
pub use options::{Allocator, Options, OptionsError};
pub use target_lexicon::Triple;
