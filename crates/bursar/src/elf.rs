//! Relocatable ELF objects.

use crate::dwarf::{self, Described};
use crate::{CompiledFunction, Compiler};
use bursar_backend::isa::Dwarf;
use bursar_backend::{function_name, symbol_name};
use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::ir::{Function, Inst};
use object::write::{
    Object, Relocation, SectionId, StandardSection, Symbol, SymbolId, SymbolSection,
};
use object::{
    BinaryFormat, Endianness, RelocationFlags, SectionKind, SymbolFlags, SymbolKind, SymbolScope,
    elf,
};

use std::path::PathBuf;

/// Why functions could not be put together.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LinkError {
    /// Two functions have this name.
    #[error("`{0}` is defined twice")]
    Duplicate(String),
    /// Nothing defines this symbol.
    #[error("`{0}` is not defined")]
    #[doc(hidden)]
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
    /// The target's registers, if there is unwind data.
    unwinds: Option<Dwarf>,
    source: Option<PathBuf>,
    functions: Vec<Described>,
}

impl ObjectFile {
    /// An empty object for a compiler's target.
    pub fn new(compiler: &Compiler) -> Self {
        let mut object = Object::new(BinaryFormat::Elf, compiler.target.object, Endianness::Little);
        let text = object.section_id(StandardSection::Text);
        // Without this section a linker makes the stack executable.
        object.add_section(Vec::new(), b".note.GNU-stack".to_vec(), SectionKind::Other);
        if let Some((kind, value)) = compiler.property() {
            object.add_elf_gnu_property_u32(kind, value);
        }
        let target = compiler.target;
        let (padding, unwinds) = (target.padding, compiler.unwinds.then_some(target.dwarf));
        Self { object, text, padding, unwinds, source: None, functions: Vec::new() }
    }

    /// Gives the object DWARF line numbers, which are those of this file.
    #[must_use]
    pub fn with_source(mut self, path: impl Into<PathBuf>) -> Self {
        self.source = Some(path.into());
        self
    }

    /// Adds a function under its own name: `%name` gives `name`, and `u0:1` stays as it is.
    pub fn define(
        &mut self,
        function: &Function,
        compiled: &CompiledFunction,
    ) -> Result<(), LinkError> {
        self.define_with_lines(function, compiled, |_| None)
    }

    /// [`ObjectFile::define`] for a function that was compiled with
    /// [`Options::locations`](crate::Options::locations). `line` gives the source line of an
    /// instruction, or for `None` that of the function itself.
    pub fn define_with_lines(
        &mut self,
        function: &Function,
        compiled: &CompiledFunction,
        line: impl Fn(Option<Inst>) -> Option<u32>,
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
                Reloc::X86CallPCRel4 | Reloc::X86CallPLTRel4 => elf::R_X86_64_PLT32,
                Reloc::ElfX86_64TlsGd => elf::R_X86_64_TLSGD,
                Reloc::Abs8 if self.object.architecture() == object::Architecture::X86_64 => {
                    elf::R_X86_64_64
                }
                Reloc::Abs8 => elf::R_AARCH64_ABS64,
                Reloc::Arm64Call => {
                    // The top bit tells `bl` from `b`.
                    let links = compiled.code()[relocation.offset as usize + 3] & 0x80 != 0;
                    if links { elf::R_AARCH64_CALL26 } else { elf::R_AARCH64_JUMP26 }
                }
                Reloc::Aarch64AdrPrelPgHi21 => elf::R_AARCH64_ADR_PREL_PG_HI21,
                Reloc::Aarch64AddAbsLo12Nc => elf::R_AARCH64_ADD_ABS_LO12_NC,
                Reloc::Aarch64AdrGotPage21 => elf::R_AARCH64_ADR_GOT_PAGE,
                Reloc::Aarch64Ld64GotLo12Nc => elf::R_AARCH64_LD64_GOT_LO12_NC,
                Reloc::Aarch64TlsDescAdrPage21 => elf::R_AARCH64_TLSDESC_ADR_PAGE21,
                Reloc::Aarch64TlsDescLd64Lo12 => elf::R_AARCH64_TLSDESC_LD64_LO12,
                Reloc::Aarch64TlsDescAddLo12 => elf::R_AARCH64_TLSDESC_ADD_LO12,
                Reloc::Aarch64TlsDescCall => elf::R_AARCH64_TLSDESC_CALL,
                // These let a linker put the address itself in a `mov`, which has a REX prefix, or
                // in a `call`, which has none.
                Reloc::X86GOTPCRel4 => match compiled.code()[relocation.offset as usize - 2] {
                    0x8b => elf::R_X86_64_REX_GOTPCRELX,
                    _ => elf::R_X86_64_GOTPCRELX,
                },
                other => return Err(LinkError::Output(format!("no ELF relocation for {other}"))),
            };
            let symbol = self.symbol(&symbol_name(function, &relocation.target))?;
            if matches!(r_type, elf::R_X86_64_TLSGD | elf::R_AARCH64_TLSDESC_CALL) {
                self.object.symbol_mut(symbol).kind = SymbolKind::Tls;
            }
            let entry = Relocation {
                offset: start + u64::from(relocation.offset),
                symbol,
                addend: relocation.addend,
                flags: RelocationFlags::Elf { r_type },
            };
            self.object
                .add_relocation(self.text, entry)
                .map_err(|error| LinkError::Output(error.to_string()))?;
        }

        let places = [(0, None)]
            .into_iter()
            .chain(compiled.locations().iter().map(|&(at, inst)| (at, Some(inst))));
        let mut lines: Vec<_> = places.filter_map(|(at, inst)| Some((at, line(inst)?))).collect();
        lines.dedup_by_key(|&mut (_, line)| line);
        let (size, unwind) = (compiled.code().len() as u32, compiled.unwind().to_vec());
        self.functions.push(Described { name, start, size, unwind, lines });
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
    pub fn finish(mut self) -> Result<Vec<u8>, LinkError> {
        if let Some(registers) = self.unwinds {
            let functions =
                self.functions.iter().map(|one| (self.text, one.start, one.size, &*one.unwind));
            dwarf::write_frames(&mut self.object, registers, functions)?;
        }
        if let Some(source) =
            self.source.filter(|_| self.functions.iter().any(|function| !function.lines.is_empty()))
        {
            dwarf::write_lines(&mut self.object, self.text, &source, &self.functions)?;
        }
        self.object.write().map_err(|error| LinkError::Output(error.to_string()))
    }
}
