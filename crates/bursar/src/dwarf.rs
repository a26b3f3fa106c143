//! An object's `.eh_frame`, and its DWARF line numbers.

use crate::{LinkError, Unwind};
use bursar_backend::isa::Dwarf;
use gimli::write::{
    Address, AttributeValue, CallFrameInstruction as Cfi, CommonInformationEntry, DwarfUnit,
    EhFrame, EndianVec, FrameDescriptionEntry, FrameTable, LineProgram, LineString, RelocateWriter,
    Relocation, RelocationTarget, Sections,
};
use gimli::{Encoding, Format, LittleEndian, Register};
use object::write::{Object, SectionId};
use object::{RelocationEncoding, RelocationFlags, RelocationKind, SectionKind};
use std::collections::HashMap;
use std::path::Path;

/// What is kept of a function for this.
#[derive(Debug)]
pub struct Described {
    pub name: String,
    /// In the text section.
    pub start: u64,
    pub size: u32,
    pub unwind: Vec<(u32, Unwind)>,
    /// Offsets and lines.
    pub lines: Vec<(u32, u32)>,
}

#[derive(Clone)]
pub struct Section {
    pub bytes: EndianVec<LittleEndian>,
    pub relocations: Vec<Relocation>,
}

impl Section {
    fn new() -> Self {
        Self { bytes: EndianVec::new(LittleEndian), relocations: Vec::new() }
    }
}

impl RelocateWriter for Section {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: Relocation) {
        self.relocations.push(relocation);
    }
}

/// An address in the first section of code.
fn in_text(offset: u64) -> Address {
    Address::Symbol { symbol: 0, addend: offset as i64 }
}

fn failed(error: impl std::fmt::Display) -> LinkError {
    LinkError::Output(format!("cannot write DWARF: {error}"))
}

/// A relocation's symbol is an index of `code`, and stands for the start of that section.
fn add(
    object: &mut Object<'_>,
    code: &[SectionId],
    kind: SectionKind,
    sections: &[(gimli::SectionId, &Section)],
) -> Result<(), LinkError> {
    let mut ids = HashMap::new();
    for &(name, section) in sections {
        let id = object.add_section(Vec::new(), name.name().into(), kind);
        object.set_section_data(
            id,
            section.bytes.slice().to_vec(),
            if kind == SectionKind::Debug { 1 } else { 8 },
        );
        ids.insert(name, id);
    }
    for &(name, section) in sections {
        for relocation in &section.relocations {
            let symbol = object.section_symbol(match relocation.target {
                RelocationTarget::Symbol(index) => code[index],
                RelocationTarget::Section(other) => ids[&other],
            });
            let kind = if relocation.eh_pe.is_some() {
                RelocationKind::Relative
            } else {
                RelocationKind::Absolute
            };
            let flags = RelocationFlags::Generic {
                kind,
                encoding: RelocationEncoding::Generic,
                size: 8 * relocation.size,
            };
            let entry = object::write::Relocation {
                offset: relocation.offset as u64,
                symbol,
                addend: relocation.addend,
                flags,
            };
            object.add_relocation(ids[&name], entry).map_err(failed)?;
        }
    }
    Ok(())
}

/// An `.eh_frame` for functions with these addresses, sizes and steps.
pub fn frames<'a>(
    registers: Dwarf,
    pointers: gimli::DwEhPe,
    functions: impl Iterator<Item = (Address, u32, &'a [(u32, Unwind)])>,
) -> Result<Section, LinkError> {
    let [stack, frame, link] =
        [registers.stack_pointer, registers.frame_pointer, registers.return_address].map(Register);
    let encoding = Encoding { format: Format::Dwarf32, version: 1, address_size: 8 };
    let mut common = CommonInformationEntry::new(encoding, 1, -8, link);
    common.fde_address_encoding = pointers;
    common.add_instruction(Cfi::Cfa(stack, registers.pushed.into()));
    if registers.pushed > 0 {
        common.add_instruction(Cfi::Offset(link, -i32::from(registers.pushed)));
    }
    let mut table = FrameTable::default();
    let common = table.add_cie(common);
    for (address, size, steps) in functions {
        let mut entry = FrameDescriptionEntry::new(address, size);
        for &(offset, step) in steps.iter().filter(|(offset, _)| *offset < size) {
            let instruction = match step {
                Unwind::FrameAddress(above) => Cfi::Cfa(stack, above as i32),
                Unwind::FramePointer(above) => Cfi::Cfa(frame, above as i32),
                Unwind::Saved(register, below) => Cfi::Offset(Register(register), -(below as i32)),
                Unwind::Moved(register, to) => Cfi::Register(Register(register), Register(to)),
                Unwind::Restored(register) => Cfi::Restore(Register(register)),
                Unwind::Remember => Cfi::RememberState,
                Unwind::Restore => Cfi::RestoreState,
                Unwind::ToggleSigned => Cfi::NegateRaState,
                other => return Err(failed(format!("no instruction for {other:?}"))),
            };
            entry.add_instruction(offset, instruction);
        }
        table.add_fde(common, entry);
    }
    let mut section = EhFrame(Section::new());
    table.write_eh_frame(&mut section).map_err(failed)?;
    Ok(section.0)
}

/// Adds an `.eh_frame` for functions with these sections, starts, sizes and steps. Its addresses are
/// relative, since lld makes the section read-only.
pub fn write_frames<'a>(
    object: &mut Object<'_>,
    registers: Dwarf,
    functions: impl Iterator<Item = (SectionId, u64, u32, &'a [(u32, Unwind)])>,
) -> Result<(), LinkError> {
    let mut code = Vec::new();
    let functions = functions.map(|(section, start, size, steps)| {
        code.push(section);
        (Address::Symbol { symbol: code.len() - 1, addend: start as i64 }, size, steps)
    });
    let section = frames(registers, gimli::DW_EH_PE_pcrel | gimli::DW_EH_PE_sdata4, functions)?;
    if code.is_empty() {
        return Ok(());
    }
    add(object, &code, SectionKind::ReadOnlyData, &[(gimli::SectionId::EhFrame, &section)])
}

pub fn write_lines(
    object: &mut Object<'_>,
    text: SectionId,
    source: &Path,
    functions: &[Described],
) -> Result<(), LinkError> {
    let bytes = |path: Option<&std::ffi::OsStr>| {
        path.filter(|path| !path.is_empty())
            .map_or(".".into(), |path| path.to_string_lossy().replace('\0', "?"))
            .into_bytes()
    };
    let (directory, name) =
        (bytes(source.parent().map(Path::as_os_str)), bytes(source.file_name()));
    let encoding = Encoding { format: Format::Dwarf32, version: 4, address_size: 8 };
    let string = |bytes: &Vec<u8>| LineString::String(bytes.clone());
    let mut program = LineProgram::new(
        encoding,
        Default::default(),
        string(&directory),
        None,
        string(&name),
        None,
    );
    let file = program.add_file(string(&name), program.default_directory(), None);

    let mut dwarf = DwarfUnit::new(encoding);
    let root = dwarf.unit.root();
    let describe = |dwarf: &mut DwarfUnit, id, name: Vec<u8>, start, size| {
        let entry = dwarf.unit.get_mut(id);
        entry.set(gimli::DW_AT_name, AttributeValue::String(name));
        entry.set(gimli::DW_AT_low_pc, AttributeValue::Address(in_text(start)));
        entry.set(gimli::DW_AT_high_pc, AttributeValue::Udata(size));
    };
    describe(&mut dwarf, root, name, 0, object.section(text).data().len() as u64);
    dwarf.unit.get_mut(root).set(gimli::DW_AT_comp_dir, AttributeValue::String(directory));
    dwarf.unit.get_mut(root).set(gimli::DW_AT_producer, AttributeValue::String(b"bursar".to_vec()));
    for function in functions.iter().filter(|function| !function.lines.is_empty()) {
        let id = dwarf.unit.add(root, gimli::DW_TAG_subprogram);
        describe(
            &mut dwarf,
            id,
            function.name.clone().into_bytes(),
            function.start,
            function.size.into(),
        );
        program.begin_sequence(Some(in_text(function.start)));
        for &(offset, line) in &function.lines {
            let row = program.row();
            (row.file, row.address_offset, row.line) = (file, offset.into(), line.into());
            program.generate_row();
        }
        program.end_sequence(function.size.into());
    }
    dwarf.unit.line_program = program;

    let mut sections = Sections::new(Section::new());
    dwarf.write(&mut sections).map_err(failed)?;
    let written =
        [gimli::SectionId::DebugAbbrev, gimli::SectionId::DebugInfo, gimli::SectionId::DebugLine];
    let written: Vec<_> =
        written.into_iter().filter_map(|id| Some((id, sections.get(id)?))).collect();
    add(object, &[text], SectionKind::Debug, &written)
}
