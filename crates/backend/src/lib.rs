//! Compiles a Cranelift IR function with the tables of any target.
//!
//! This crate serves bursar's own targets and changes between versions. Programs use `bursar`.
//!
//! [`Backend::compile`] is the pipeline: select, allocate registers, emit.

mod abi;
mod allocate;
mod code;
mod definitions;
mod emit;
mod error;
pub mod isa;
mod legalise;
mod output;
pub mod sampling;
mod select;
mod settings;
mod symbol;

pub use definitions::{Definitions, Visibility};
pub use error::{Error, ErrorKind};
pub use output::{CompiledFunction, Relocation, Trap, Unwind};
pub use settings::Settings;
pub use symbol::{function_name, quoted, symbol_name};

use allocate::Allocator;
use bursar_runtime::graph::{self, Record};
use code::Code;
use cranelift_codegen::ir::{Function, Inst};
use emit::Emitter;
use isa::Isa;
use legalise::Origins;
use select::Selector;

/// Past this many values, selection and the allocator each give their memory back before the other
/// runs.
const LARGE: usize = 2048;

/// The trees of a function.
pub struct Trees<'a> {
    /// What the graph layer recorded.
    pub record: Record<'a, 'static>,
    origins: &'a Option<Origins>,
}

impl Trees<'_> {
    /// The function's instruction for one of the record's, which narrowing may have made.
    pub fn inst(&self, inst: graph::Inst) -> Inst {
        let inst = Inst::from_u32(inst.index() as u32);
        self.origins.as_ref().map_or(inst, |origins| origins.of(inst))
    }
}

/// A back end for some target. It keeps its memory from one function to the next.
pub trait Backend {
    /// Compiles a function that Cranelift's verifier accepts.
    fn compile(&mut self, function: &Function) -> Result<CompiledFunction, Error>;

    /// What it has been told of symbols.
    fn definitions(&mut self) -> &mut Definitions;

    /// Runs only the first step, which ends with code ready for the register allocator.
    fn lower(&mut self, function: &Function) -> Result<(), Error>;

    /// The same, and gives an account of the trees.
    fn select(&mut self, function: &Function) -> Result<Trees<'_>, Error>;
}

/// The back end for the target `I`.
pub struct Pipeline<I: Isa> {
    selector: Selector<I>,
    code: Code<I::Inst>,
    allocator: Allocator,
    emitter: Emitter<I>,
}

impl<I: Isa> Pipeline<I> {
    /// A back end with these settings.
    pub fn new(settings: Settings) -> Self {
        Self {
            selector: Selector::new(&settings),
            code: Code::default(),
            allocator: Allocator::new(I::registers(&settings), &settings),
            emitter: Emitter::new(settings),
        }
    }

    fn run(&mut self, function: &Function) -> Result<CompiledFunction, ErrorKind> {
        let is_large = function.dfg.num_values() > LARGE;
        if is_large {
            self.allocator.release();
        }
        self.selector.select(function, &mut self.code)?;
        if is_large {
            self.selector.release();
        }

        let allocation = self.allocator.run(&self.code)?;
        let mut compiled = self.emitter.emit(function, &self.code, allocation)?;
        if let Some(origins) = &self.selector.origins {
            compiled.locations.iter_mut().for_each(|(_, inst)| *inst = origins.of(*inst));
        }
        Ok(compiled)
    }
}

impl<I: Isa> Backend for Pipeline<I> {
    fn compile(&mut self, function: &Function) -> Result<CompiledFunction, Error> {
        self.run(function).map_err(|kind| Error::new(function, kind))
    }

    fn definitions(&mut self) -> &mut Definitions {
        &mut self.selector.definitions
    }

    fn lower(&mut self, function: &Function) -> Result<(), Error> {
        let outcome = self.selector.select(function, &mut self.code);
        outcome.map_err(|kind| Error::new(function, kind))
    }

    fn select(&mut self, function: &Function) -> Result<Trees<'_>, Error> {
        self.selector.set_recording(true);
        let outcome = self.lower(function);
        self.selector.set_recording(false);
        outcome.map(|()| Trees { record: self.selector.record(), origins: &self.selector.origins })
    }
}
