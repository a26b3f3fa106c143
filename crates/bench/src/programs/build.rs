//! One program as two executables: bursar's and Cranelift's.
//!
//! Each side writes its own object, with the alignment that it gives functions by default. The C
//! compiler links both with the same other parts.

use crate::Result;
use crate::setup::{compiler, our_input, peer};
use bursar::{ObjectFile, Options};
use cranelift_codegen::ir::{ExternalName, Function};
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::{Context, FinalizedRelocTarget};
use cranelift_module::{FuncOrDataId, Linkage, Module, ModuleReloc, ModuleRelocTarget};
use cranelift_object::{ObjectBuilder, ObjectModule};
use std::path::Path;
use std::process::Command;

pub fn ours(functions: &[Function], options: &Options, isa: &OwnedTargetIsa) -> Result<Vec<u8>> {
    let mut compiler = compiler(options, functions)?;
    let mut object = ObjectFile::new(&compiler);
    for function in functions {
        let function = our_input(function, isa)?;
        object.define(&function, &compiler.compile(&function)?)?;
    }
    Ok(object.finish()?)
}

/// A module does not take `%name`, so it is given the bytes and the symbols that those stand for.
pub fn theirs(functions: &[Function], isa: &OwnedTargetIsa) -> Result<Vec<u8>> {
    let libcalls = cranelift_module::default_libcall_names();
    let mut module = ObjectModule::new(ObjectBuilder::new(isa.clone(), "program", libcalls)?);
    let mut ids = Vec::new();
    for function in functions {
        let name = symbol(&function.name.to_string())?.to_owned();
        ids.push(module.declare_function(&name, Linkage::Export, &function.signature)?);
    }
    for (function, id) in functions.iter().zip(ids) {
        let mut context = Context::for_function(function.clone());
        let buffer = &peer(&mut context, isa)?.buffer;
        let mut relocations = Vec::new();
        for relocation in buffer.relocs() {
            let name = match &relocation.target {
                FinalizedRelocTarget::Func(offset) => {
                    ModuleRelocTarget::FunctionOffset(id, *offset)
                }
                FinalizedRelocTarget::ExternalName(ExternalName::LibCall(libcall)) => {
                    ModuleRelocTarget::LibCall(*libcall)
                }
                FinalizedRelocTarget::ExternalName(name) => {
                    declared(&mut module, symbol(&name.display(None).to_string())?)?.into()
                }
            };
            let (offset, kind, addend) = (relocation.offset, relocation.kind, relocation.addend);
            relocations.push(ModuleReloc { offset, kind, name, addend });
        }
        module.define_function_bytes(id, buffer.alignment.into(), buffer.data(), &relocations)?;
    }
    Ok(module.finish().emit()?)
}

fn symbol(name: &str) -> Result<&str> {
    Ok(name.strip_prefix('%').ok_or_else(|| format!("`{name}` is not of the form `%name`"))?)
}

/// A linker does not mind whether an import is called data or a function.
fn declared(module: &mut ObjectModule, name: &str) -> Result<FuncOrDataId> {
    Ok(match module.get_name(name) {
        Some(id) => id,
        None => FuncOrDataId::Data(module.declare_data(name, Linkage::Import, true, false)?),
    })
}

pub fn link(object: &[u8], rest: &Path, executable: &Path) -> Result<()> {
    let path = executable.with_added_extension("o");
    std::fs::write(&path, object)?;
    super::succeed(Command::new("cc").args([&path, rest]).args(["-lm", "-o"]).arg(executable))?;
    Ok(())
}
