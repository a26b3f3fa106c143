//! What compiling a function gives.

use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::ir::ExternalName;

/// The machine code of one function. It is position-independent.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CompiledFunction {
    pub(crate) code: Vec<u8>,
    pub(crate) alignment: u32,
    pub(crate) relocations: Vec<Relocation>,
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
