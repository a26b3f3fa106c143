//! The same target and settings for both back ends, and their input.
//!
//! Both make position-independent code for one CPU, with no verifier and no unwind data.

use crate::Result;
use bursar::{Compiler, Linkage, Options, Triple};
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable, OptLevel, RegallocAlgorithm};
use cranelift_codegen::{CompiledCode, Context};
use std::fmt::Display;
use std::path::Path;
use target_lexicon::Architecture;

pub struct Setup<'a> {
    target: &'a Triple,
    cpu: Option<&'a str>,
}

impl<'a> Setup<'a> {
    /// Only x86-64 has levels; other targets get no optional features.
    pub fn new(target: &'a Triple, cpu: &'a str) -> Self {
        Self { target, cpu: (target.architecture == Architecture::X86_64).then_some(cpu) }
    }

    pub fn ours(&self) -> Result<Options> {
        let isa = self.theirs(OptLevel::None, RegallocAlgorithm::Backtracking)?;
        Ok(self.cpu.into_iter().fold(Options::from_isa(&*isa)?, Options::cpu))
    }

    pub fn theirs(&self, level: OptLevel, allocator: RegallocAlgorithm) -> Result<OwnedTargetIsa> {
        let mut flags = settings::builder();
        flags.set("opt_level", &level.to_string())?;
        flags.set("enable_verifier", "false")?;
        flags.set("unwind_info", "false")?;
        flags.set("is_pic", "true")?;
        flags.set("regalloc_algorithm", &allocator.to_string())?;
        let mut builder = isa::lookup(self.target.clone())?;
        self.cpu.map_or(Ok(()), |cpu| builder.enable(cpu))?;
        Ok(builder.finish(settings::Flags::new(flags))?)
    }

    /// The functions of a file, which are valid and which bursar can select for.
    pub fn read(&self, path: &Path) -> Result<Vec<Function>> {
        let text = bursar_grammar::source::decode(std::fs::read(path).map_err(|e| at(path, e))?);
        let functions = cranelift_reader::parse_functions(&text).map_err(|e| at(path, e))?;
        let mut checked = Compiler::new(&self.ours()?.verify(true))?;
        for function in &functions {
            checked.select(function).map_err(|error| at(path, error))?;
        }
        if functions.is_empty() {
            return Err(at(path, "there is no function in it").into());
        }
        Ok(functions)
    }
}

/// A compiler that knows these functions to be defined, as `bursar compile` knows those of its file.
pub fn compiler<'f>(
    options: &Options,
    functions: impl IntoIterator<Item = &'f Function>,
) -> Result<Compiler> {
    let mut compiler = Compiler::new(options)?;
    functions.into_iter().for_each(|function| compiler.declare(&function.name, Linkage::Export));
    Ok(compiler)
}

/// A message about a file.
pub fn at(path: &Path, error: impl Display) -> String {
    format!("{}: {error}", path.display())
}

/// Compiles the context's function with Cranelift, which optimises it if the settings say so.
pub fn peer<'c>(context: &'c mut Context, isa: &OwnedTargetIsa) -> Result<&'c CompiledCode> {
    let compiled = context.compile(&**isa, &mut Default::default());
    Ok(compiled.map_err(|error| format!("Cranelift: {}", error.inner))?)
}

/// What bursar is given for a function: itself or, if Cranelift's settings ask for its optimiser,
/// what that makes of it.
pub fn our_input(function: &Function, isa: &OwnedTargetIsa) -> Result<Function> {
    let mut context = Context::for_function(function.clone());
    if isa.flags().opt_level() != OptLevel::None {
        context.optimize(&**isa, &mut Default::default())?;
    }
    Ok(context.func)
}
