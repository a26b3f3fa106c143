//! bursar behind Cranelift's `Module` trait.

use crate::compiler::Compiler;
use crate::dwarf;
use crate::options::{Options, OptionsError};
use bursar_backend::{CompiledFunction, Unwind};
use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{ExternalName, Function, Signature, UserFuncName};
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::settings::OptLevel;
use cranelift_module::{
    DataDescription, DataId, FuncId, FuncOrDataId, Linkage, Module, ModuleDeclarations,
    ModuleError, ModuleReloc, ModuleRelocTarget, ModuleResult,
};
use cranelift_object::{ObjectModule, ObjectProduct};
use gimli::write::Address;
use std::ops::{Deref, DerefMut};

/// A `JITModule`, an `ObjectModule` or any other module whose functions bursar compiles.
///
/// It takes its target and settings from the module, and runs Cranelift's optimiser if they ask for
/// that. The module's own methods are reached through `Deref`, or [`BursarModule::into_inner`] for
/// those that consume it. `Context::compiled_code` stays empty: see
/// [`BursarModule::compiled_function`].
#[derive(Debug)]
pub struct BursarModule<M> {
    inner: M,
    compiler: Compiler,
    latest: Option<CompiledFunction>,
    /// The functions whose unwind data the module does not have yet.
    frames: Vec<Frame>,
}

#[derive(Debug)]
struct Frame {
    function: FuncId,
    size: u32,
    steps: Box<[(u32, Unwind)]>,
}

impl<M: Module> BursarModule<M> {
    /// Wraps a module.
    pub fn new(inner: M) -> Result<Self, OptionsError> {
        let compiler = Compiler::new(&Options::from_isa(inner.isa())?)?;
        Ok(Self { inner, compiler, latest: None, frames: Vec::new() })
    }

    /// The function that was defined last, with its traps and unwind steps. There is none after a
    /// definition has failed.
    pub fn compiled_function(&self) -> Option<&CompiledFunction> {
        self.latest.as_ref()
    }

    /// For a JIT, defines a data object with the unwind data of the functions defined since the
    /// last call. Once it is finalised, pass its address to `__register_frame`. There is none if
    /// there are no such functions, or if the setting `unwind_info` is off.
    #[expect(clippy::result_large_err, reason = "the error is Cranelift's")]
    pub fn define_unwind_data(&mut self) -> ModuleResult<Option<DataId>> {
        if self.frames.is_empty() {
            return Ok(None);
        }
        // A module's data can hold only absolute addresses.
        let functions = self.frames.iter().enumerate().map(|(symbol, frame)| {
            (Address::Symbol { symbol, addend: 0 }, frame.size, &*frame.steps)
        });
        let section = dwarf::frames(self.compiler.target.dwarf, gimli::DW_EH_PE_absptr, functions)
            .map_err(failed)?;
        let mut data = DataDescription::new();
        // A record of no length ends the list.
        data.define([section.bytes.slice(), &[0; 4]].concat().into());
        data.set_align(8);
        for (relocation, frame) in section.relocations.iter().zip(&self.frames) {
            // Unlike the function's own symbol, this cannot be preempted.
            let start = data.import_function(ModuleRelocTarget::FunctionOffset(frame.function, 0));
            data.write_function_addr(relocation.offset as u32, start);
        }
        let id = self.inner.declare_anonymous_data(false, false)?;
        self.inner.define_data(id, &data)?;
        self.frames.clear();
        Ok(Some(id))
    }

    /// The module that was wrapped. It has only bytes and relocations: for an object file with
    /// unwind data, call [`BursarModule::finish`] instead.
    pub fn into_inner(self) -> M {
        self.inner
    }

    /// Tells the compiler of a symbol's linkage, which the module has merged from all its
    /// declarations.
    fn note(&mut self, symbol: FuncOrDataId) {
        let declarations = self.inner.declarations();
        let linkage = match symbol {
            FuncOrDataId::Func(id) => declarations.get_function_decl(id).linkage,
            FuncOrDataId::Data(id) => declarations.get_data_decl(id).linkage,
        };
        if let ModuleRelocTarget::User { namespace, index } = symbol.into() {
            self.compiler.declare(&UserFuncName::user(namespace, index), linkage);
        }
    }
}

impl BursarModule<ObjectModule> {
    /// [`ObjectModule::finish`], which also adds the functions' unwind data, and the note that tells
    /// a linker of `use_bti` and `sign_return_address`.
    pub fn finish(self) -> ObjectProduct {
        let mut product = self.inner.finish();
        let functions = self.frames.iter().filter_map(|frame| {
            let symbol = product.object.symbol(product.function_symbol(frame.function));
            Some((symbol.section.id()?, symbol.value, frame.size, &*frame.steps))
        });
        let functions: Vec<_> = functions.collect();
        dwarf::write_frames(&mut product.object, self.compiler.target.dwarf, functions.into_iter())
            .expect("DWARF has every step, and ELF every relocation");
        if let Some((kind, value)) = self.compiler.property() {
            product.object.add_elf_gnu_property_u32(kind, value);
        }
        product
    }
}

impl<M> Deref for BursarModule<M> {
    type Target = M;

    fn deref(&self) -> &M {
        &self.inner
    }
}

impl<M> DerefMut for BursarModule<M> {
    fn deref_mut(&mut self) -> &mut M {
        &mut self.inner
    }
}

fn failed(error: impl std::error::Error + Send + Sync + 'static) -> ModuleError {
    ModuleError::Backend(error.into())
}

/// What a module calls a symbol. It has no word for a test case's name.
fn target<'a>(
    function: &Function,
    name: &'a ExternalName,
) -> Result<ModuleRelocTarget, impl ToString + use<'a>> {
    match name {
        ExternalName::User(name) => {
            let name = &function.params.user_named_funcs()[*name];
            Ok(ModuleRelocTarget::user(name.namespace, name.index))
        }
        ExternalName::LibCall(libcall) => Ok(ModuleRelocTarget::LibCall(*libcall)),
        ExternalName::KnownSymbol(symbol) => Ok(ModuleRelocTarget::KnownSymbol(*symbol)),
        ExternalName::TestCase(name) => Err(name),
    }
}

impl<M: Module> Module for BursarModule<M> {
    fn define_function_with_control_plane(
        &mut self,
        id: FuncId,
        context: &mut Context,
        plane: &mut ControlPlane,
    ) -> ModuleResult<()> {
        self.latest = None;
        context.verify_if(self.inner.isa())?;
        if self.inner.isa().flags().opt_level() != OptLevel::None {
            self.compiler.optimize(context, plane)?;
        }
        let function = &context.func;
        let compiled = self.compiler.compile_verified(function).map_err(failed)?;
        let mut relocations = Vec::new();
        for relocation in compiled.relocations() {
            relocations.push(ModuleReloc {
                offset: relocation.offset,
                kind: relocation.kind,
                name: target(function, &relocation.target)
                    .map_err(|name| ModuleError::Undeclared(name.to_string()))?,
                addend: relocation.addend,
            });
        }
        let (alignment, code) = (compiled.alignment().into(), compiled.code());
        self.inner.define_function_bytes(id, alignment, code, &relocations)?;
        if self.compiler.unwinds {
            let (size, steps) = (code.len() as u32, compiled.unwind().into());
            self.frames.push(Frame { function: id, size, steps });
        }
        self.latest = Some(compiled);
        Ok(())
    }

    fn isa(&self) -> &dyn TargetIsa {
        self.inner.isa()
    }

    fn declarations(&self) -> &ModuleDeclarations {
        self.inner.declarations()
    }

    fn declare_function(
        &mut self,
        name: &str,
        linkage: Linkage,
        signature: &Signature,
    ) -> ModuleResult<FuncId> {
        self.inner
            .declare_function(name, linkage, signature)
            .inspect(|&id| self.note(FuncOrDataId::Func(id)))
    }

    fn declare_anonymous_function(&mut self, signature: &Signature) -> ModuleResult<FuncId> {
        self.inner
            .declare_anonymous_function(signature)
            .inspect(|&id| self.note(FuncOrDataId::Func(id)))
    }

    fn declare_data(
        &mut self,
        name: &str,
        linkage: Linkage,
        writable: bool,
        tls: bool,
    ) -> ModuleResult<DataId> {
        self.inner
            .declare_data(name, linkage, writable, tls)
            .inspect(|&id| self.note(FuncOrDataId::Data(id)))
    }

    fn declare_anonymous_data(&mut self, writable: bool, tls: bool) -> ModuleResult<DataId> {
        self.inner
            .declare_anonymous_data(writable, tls)
            .inspect(|&id| self.note(FuncOrDataId::Data(id)))
    }

    fn define_function_bytes(
        &mut self,
        id: FuncId,
        alignment: u64,
        bytes: &[u8],
        relocations: &[ModuleReloc],
    ) -> ModuleResult<()> {
        self.inner.define_function_bytes(id, alignment, bytes, relocations)
    }

    fn define_data(&mut self, id: DataId, data: &DataDescription) -> ModuleResult<()> {
        self.inner.define_data(id, data)
    }
}
