//! Lays functions out one after another and resolves what they refer to.
//!
//! The result runs at any page-aligned address, once its table of addresses is filled in.

use super::Entry;
use crate::LinkError;
use bursar_backend::{function_name, symbol_name};
use cranelift_codegen::binemit::Reloc;
use std::collections::HashMap;

/// Each jumps to the address that follows it, which is also the symbol's GOT entry.
const X86_STUB: [u8; 8] = [0xff, 0x25, 2, 0, 0, 0, 0xcc, 0xcc];
const ARM_STUB: [u8; 8] = [0x50, 0, 0, 0x58, 0, 0x02, 0x1f, 0xd6];

pub struct Linked {
    pub bytes: Vec<u8>,
    /// Of each function.
    pub offsets: HashMap<String, usize>,
    /// The places for the absolute addresses of symbols: of these functions, or else of libraries.
    pub addresses: Vec<(usize, String)>,
}

/// A root hides a function of the library that has its name.
fn reachable<'a>(roots: &[Entry<'a>], library: &[Entry<'a>]) -> Vec<Entry<'a>> {
    let mut unused: HashMap<_, _> =
        library.iter().map(|&entry| (function_name(entry.0), entry)).collect();
    for (function, _) in roots {
        unused.remove(&function_name(function));
    }
    let (mut needed, mut next) = (roots.to_vec(), 0);
    while let Some(&(function, compiled)) = needed.get(next) {
        let names = compiled
            .relocations()
            .iter()
            .map(|relocation| symbol_name(function, &relocation.target));
        needed.extend(names.filter_map(|name| unused.remove(&name)));
        next += 1;
    }
    needed
}

pub fn link(roots: &[Entry<'_>], library: &[Entry<'_>]) -> Result<Linked, LinkError> {
    let functions = reachable(roots, library);
    let (mut bytes, mut offsets, mut starts) = (Vec::new(), HashMap::new(), Vec::new());
    for (function, compiled) in &functions {
        bytes.resize(bytes.len().next_multiple_of(compiled.alignment() as usize), 0);
        offsets.insert(function_name(function), bytes.len());
        starts.push(bytes.len());
        bytes.extend(compiled.code());
    }
    bytes.resize(bytes.len().next_multiple_of(16), 0);

    let (mut stubs, mut addresses) = (HashMap::new(), Vec::new());
    for ((function, compiled), start) in functions.iter().zip(starts) {
        for relocation in compiled.relocations() {
            let (name, at) =
                (symbol_name(function, &relocation.target), start + relocation.offset as usize);
            if relocation.kind == Reloc::Abs8 {
                addresses.push((at, name));
                continue;
            }
            let mut stub = |code: [u8; 8]| {
                *stubs.entry(name.clone()).or_insert_with(|| {
                    bytes.extend(code.into_iter().chain([0; 8]));
                    addresses.push((bytes.len() - 8, name.clone()));
                    bytes.len() - 16
                })
            };
            let target = match (relocation.kind, offsets.get(&name)) {
                (Reloc::X86GOTPCRel4, _) => stub(X86_STUB) + 8,
                (Reloc::Aarch64AdrGotPage21 | Reloc::Aarch64Ld64GotLo12Nc, _) => stub(ARM_STUB) + 8,
                (_, Some(&offset)) => offset,
                (Reloc::X86CallPCRel4, None) => stub(X86_STUB),
                (Reloc::Arm64Call, None) => stub(ARM_STUB),
                (_, None) => return Err(LinkError::Undefined(name)),
            };
            let field = field(relocation.kind, target as i64 + relocation.addend, at as i64);
            let field = field
                .ok_or_else(|| LinkError::Output(format!("`{name}` needs a system linker")))?;
            bytes[at..at + 4]
                .iter_mut()
                .zip(field.to_le_bytes())
                .for_each(|(byte, bits)| *byte |= bits);
        }
    }
    Ok(Linked { bytes, offsets, addresses })
}

/// The bits that a relocation adds to the four bytes at `at`.
fn field(kind: Reloc, target: i64, at: i64) -> Option<u32> {
    let pages = ((target >> 12) - (at >> 12)) as u32;
    Some(match kind {
        Reloc::X86PCRel4 | Reloc::X86CallPCRel4 | Reloc::X86GOTPCRel4 => (target - at) as u32,
        Reloc::Arm64Call => ((target - at) >> 2) as u32 & 0x3ff_ffff,
        Reloc::Aarch64AdrPrelPgHi21 | Reloc::Aarch64AdrGotPage21 => {
            (pages & 3) << 29 | (pages >> 2 & 0x7_ffff) << 5
        }
        Reloc::Aarch64AddAbsLo12Nc => (target as u32 & 0xfff) << 10,
        Reloc::Aarch64Ld64GotLo12Nc => (target as u32 & 0xfff) >> 3 << 10,
        _ => return None,
    })
}
