//! Relocatable ELF objects.

use crate::{CompiledFunction, Compiler};
use bursar_backend::{function_name, symbol_name};
use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::ir::Function;
use object::write::{
    Object, Relocation, SectionId, StandardSection, Symbol, SymbolId, SymbolSection,
};
use object::{
    BinaryFormat, Endianness, RelocationFlags, SectionKind, SymbolFlags, SymbolKind, SymbolScope,
    elf,
};

/// Why functions could not be put together.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LinkError {
    /// Two functions have this name.
    #[error("`{0}` is defined twice")]
    Duplicate(String),
    /// Nothing defines this symbol.
    #[error("`{0}` is not defined")]
    Undefined(String),
    /// A function has no text, because [`Options::assembly`](crate::Options::assembly) was off.
    #[error("`{0}` was compiled without assembly text")]
    NoAssembly(String),
    /// The output cannot hold what it was given.
    #[error("{0}")]
    Output(String),
}

/// An ELF object in the making. Every function is exported.
#[derive(Debug)]
pub struct ObjectFile {
    object: Object<'static>,
    text: SectionId,
    padding: u8,
}

impl ObjectFile {
    /// An empty object for a compiler's target.
    pub fn new(compiler: &Compiler) -> Self {
        let mut object = Object::new(BinaryFormat::Elf, compiler.target.object, Endianness::Little);
        let text = object.section_id(StandardSection::Text);
        // Without this section a linker makes the stack executable.
        object.add_section(Vec::new(), b".note.GNU-stack".to_vec(), SectionKind::Other);
        Self { object, text, padding: compiler.target.padding }
    }

    /// Adds a function under its own name: `%name` gives `name`, and `u0:1` stays as it is.
    pub fn define(
        &mut self,
        function: &Function,
        compiled: &CompiledFunction,
    ) -> Result<(), LinkError> {
        let name = function_name(function);
        let id = self.symbol(&name)?;
        if !self.object.symbol(id).is_undefined() {
            return Err(LinkError::Duplicate(name));
        }
        let end = self.object.section(self.text).data().len();
        let gap = end.next_multiple_of(compiled.alignment() as usize) - end;
        self.object.append_section_data(self.text, &vec![self.padding; gap], 1);
        let start = self.object.add_symbol_data(
            id,
            self.text,
            compiled.code(),
            compiled.alignment().into(),
        );
        self.object.symbol_mut(id).kind = SymbolKind::Text;

        for relocation in compiled.relocations() {
            let r_type = match relocation.kind {
                Reloc::X86PCRel4 => elf::R_X86_64_PC32,
                Reloc::X86CallPCRel4 => elf::R_X86_64_PLT32,
                Reloc::X86GOTPCRel4 => elf::R_X86_64_GOTPCREL,
                other => return Err(LinkError::Output(format!("no ELF relocation for {other}"))),
            };
            let entry = Relocation {
                offset: start + u64::from(relocation.offset),
                symbol: self.symbol(&symbol_name(function, &relocation.target))?,
                addend: relocation.addend,
                flags: RelocationFlags::Elf { r_type },
            };
            self.object
                .add_relocation(self.text, entry)
                .map_err(|error| LinkError::Output(error.to_string()))?;
        }
        Ok(())
    }

    fn symbol(&mut self, name: &str) -> Result<SymbolId, LinkError> {
        if name.is_empty() || name.contains('\0') {
            return Err(LinkError::Output(format!("{name:?} cannot name a symbol")));
        }
        Ok(self.object.symbol_id(name.as_bytes()).unwrap_or_else(|| {
            // The writer finds a symbol by name only if it was added with a kind.
            let id = self.object.add_symbol(Symbol {
                name: name.into(),
                value: 0,
                size: 0,
                kind: SymbolKind::Text,
                scope: SymbolScope::Dynamic,
                weak: false,
                section: SymbolSection::Undefined,
                flags: SymbolFlags::None,
            });
            self.object.symbol_mut(id).kind = SymbolKind::Unknown;
            id
        }))
    }

    /// The file's bytes.
    pub fn finish(self) -> Result<Vec<u8>, LinkError> {
        self.object.write().map_err(|error| LinkError::Output(error.to_string()))
    }
}
