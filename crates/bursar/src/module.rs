//! bursar behind Cranelift's `Module` trait.

use crate::{Compiler, Options, OptionsError};
use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{ExternalName, Signature};
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::settings::OptLevel;
use cranelift_module::{
    DataDescription, DataId, FuncId, Linkage, Module, ModuleDeclarations, ModuleError, ModuleReloc,
    ModuleRelocTarget, ModuleResult,
};
use std::ops::{Deref, DerefMut};

/// A `JITModule`, an `ObjectModule` or any other module whose functions bursar compiles.
///
/// It takes its target and settings from the module, and runs Cranelift's optimiser if they ask for
/// that. The module's own methods are reached through `Deref`, or [`BursarModule::into_inner`] for
/// those that consume it. A module is given only bytes and relocations, so it has no unwind data or
/// trap records for these functions, and `Context::compiled_code` stays empty.
#[derive(Debug)]
pub struct BursarModule<M> {
    inner: M,
    compiler: Compiler,
}

impl<M: Module> BursarModule<M> {
    /// Wraps a module.
    pub fn new(inner: M) -> Result<Self, OptionsError> {
        let compiler = Compiler::new(&Options::from_isa(inner.isa())?.unwind(false))?;
        Ok(Self { inner, compiler })
    }

    /// The module that was wrapped.
    pub fn into_inner(self) -> M {
        self.inner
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

impl<M: Module> Module for BursarModule<M> {
    fn define_function_with_control_plane(
        &mut self,
        id: FuncId,
        context: &mut Context,
        plane: &mut ControlPlane,
    ) -> ModuleResult<()> {
        if self.inner.isa().flags().opt_level() != OptLevel::None {
            self.compiler.verify(&context.func).map_err(failed)?;
            context.optimize(self.inner.isa(), plane)?;
        }
        let compiled = self.compiler.compile(&context.func).map_err(failed)?;
        let mut relocations = Vec::new();
        for relocation in compiled.relocations() {
            let name = match &relocation.target {
                ExternalName::User(name) => {
                    let name = &context.func.params.user_named_funcs()[*name];
                    ModuleRelocTarget::user(name.namespace, name.index)
                }
                ExternalName::LibCall(libcall) => ModuleRelocTarget::LibCall(*libcall),
                ExternalName::KnownSymbol(symbol) => ModuleRelocTarget::KnownSymbol(*symbol),
                ExternalName::TestCase(name) => {
                    return Err(ModuleError::Undeclared(name.to_string()));
                }
            };
            relocations.push(ModuleReloc {
                offset: relocation.offset,
                kind: relocation.kind,
                name,
                addend: relocation.addend,
            });
        }
        self.inner.define_function_bytes(
            id,
            compiled.alignment().into(),
            compiled.code(),
            &relocations,
        )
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
        self.inner.declare_function(name, linkage, signature)
    }

    fn declare_anonymous_function(&mut self, signature: &Signature) -> ModuleResult<FuncId> {
        self.inner.declare_anonymous_function(signature)
    }

    fn declare_data(
        &mut self,
        name: &str,
        linkage: Linkage,
        writable: bool,
        tls: bool,
    ) -> ModuleResult<DataId> {
        self.inner.declare_data(name, linkage, writable, tls)
    }

    fn declare_anonymous_data(&mut self, writable: bool, tls: bool) -> ModuleResult<DataId> {
        self.inner.declare_anonymous_data(writable, tls)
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
