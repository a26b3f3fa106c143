//! Lays functions out one after another and resolves what they refer to.
//!
//! The result runs at any page-aligned address, once its table of addresses is filled in.

use crate::elf::LinkError;
use bursar_backend::{CompiledFunction, function_name, symbol_name};
use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::ir::Function;
use std::collections::{HashMap, HashSet};

/// Each jumps to the address that follows it, which is also the symbol's GOT entry.
const X86_STUB: [u8; 8] = [0xff, 0x25, 2, 0, 0, 0, 0xcc, 0xcc];
const ARM_STUB: [u8; 8] = [0x50, 0, 0, 0x58, 0, 0x02, 0x1f, 0xd6];

/// A function and its code.
pub type Entry<'a> = (&'a Function, &'a CompiledFunction);

/// Where a symbol is.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Place {
    /// At this offset.
    Image(usize),
    /// In some library, by this name, or nowhere.
    Library(String),
}

#[derive(Default)]
pub struct Linked {
    pub bytes: Vec<u8>,
    /// The offset of each function.
    pub starts: Vec<usize>,
    /// Where to put the absolute address of what.
    pub addresses: Vec<(usize, Place)>,
    /// The functions that refer to each place.
    users: HashMap<Place, Vec<usize>>,
    /// Functions with a reference that only a system linker could resolve.
    unresolved: Vec<(usize, LinkError)>,
}

impl Linked {
    /// For each function, why it cannot be called, if it or any that it leads to has a reference that
    /// is unresolved or `undefined`.
    pub fn errors(&self, undefined: &[&str]) -> Vec<Option<LinkError>> {
        let users = |place| self.users.get(&place).into_iter().flatten().copied();
        let mut pending = self.unresolved.clone();
        let mut known = HashSet::new();
        for &name in undefined.iter().filter(|&name| known.insert(name)) {
            let error = LinkError::Undefined(name.to_owned());
            pending
                .extend(users(Place::Library(name.to_owned())).map(|user| (user, error.clone())));
        }
        let mut errors = vec![None; self.starts.len()];
        while let Some((function, error)) = pending.pop() {
            if errors[function].is_none() {
                let place = Place::Image(self.starts[function]);
                pending.extend(users(place).map(|user| (user, error.clone())));
                errors[function] = Some(error);
            }
        }
        errors
    }
}

/// A name that several functions have means, in each of them, itself; and elsewhere the last.
pub fn link(functions: &[Entry<'_>]) -> Linked {
    let (mut linked, mut offsets, mut stubs) = (Linked::default(), HashMap::new(), HashMap::new());
    let Linked { bytes, starts, addresses, users, unresolved } = &mut linked;
    for (function, compiled) in functions {
        bytes.resize(bytes.len().next_multiple_of(compiled.alignment() as usize), 0);
        offsets.insert(function_name(function), bytes.len());
        starts.push(bytes.len());
        bytes.extend(compiled.code());
    }
    bytes.resize(bytes.len().next_multiple_of(16), 0);

    for (number, ((function, compiled), &start)) in functions.iter().zip(&*starts).enumerate() {
        let own_name = function_name(function);
        for relocation in compiled.relocations() {
            let (name, at) =
                (symbol_name(function, &relocation.target), start + relocation.offset as usize);
            let offset = if name == own_name { Some(start) } else { offsets.get(&name).copied() };
            let place = offset.map_or_else(|| Place::Library(name.clone()), Place::Image);
            users.entry(place.clone()).or_default().push(number);
            if relocation.kind == Reloc::Abs8 {
                addresses.push((at, place));
                continue;
            }
            let mut stub = |code: [u8; 8]| {
                *stubs.entry(place.clone()).or_insert_with(|| {
                    bytes.extend(code.into_iter().chain([0; 8]));
                    addresses.push((bytes.len() - 8, place.clone()));
                    bytes.len() - 16
                })
            };
            let target = match (relocation.kind, offset) {
                (Reloc::X86GOTPCRel4, _) => stub(X86_STUB) + 8,
                (Reloc::Aarch64AdrGotPage21 | Reloc::Aarch64Ld64GotLo12Nc, _) => stub(ARM_STUB) + 8,
                (_, Some(offset)) => offset,
                (Reloc::X86CallPCRel4, None) => stub(X86_STUB),
                (Reloc::Arm64Call, None) => stub(ARM_STUB),
                (_, None) => {
                    unresolved.push((number, LinkError::Undefined(name)));
                    continue;
                }
            };
            let Some(field) = field(relocation.kind, target as i64 + relocation.addend, at as i64)
            else {
                unresolved
                    .push((number, LinkError::Output(format!("`{name}` needs a system linker"))));
                continue;
            };
            bytes[at..at + 4]
                .iter_mut()
                .zip(field.to_le_bytes())
                .for_each(|(byte, bits)| *byte |= bits);
        }
    }
    linked
}

/// The bits that a relocation adds to the four bytes at `at`.
fn field(kind: Reloc, target: i64, at: i64) -> Option<u32> {
    let pages = ((target >> 12) - (at >> 12)) as u32;
    Some(match kind {
        Reloc::X86PCRel4 | Reloc::X86CallPCRel4 | Reloc::X86GOTPCRel4 => (target - at) as u32,
        Reloc::Arm64Call if target.abs_diff(at) < 1 << 27 => {
            ((target - at) >> 2) as u32 & 0x3ff_ffff
        }
        Reloc::Aarch64AdrPrelPgHi21 | Reloc::Aarch64AdrGotPage21 => {
            (pages & 3) << 29 | (pages >> 2 & 0x7_ffff) << 5
        }
        Reloc::Aarch64AddAbsLo12Nc => (target as u32 & 0xfff) << 10,
        Reloc::Aarch64Ld64GotLo12Nc => (target as u32 & 0xfff) >> 3 << 10,
        _ => return None,
    })
}
