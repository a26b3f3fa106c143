//! Compiles a Cranelift IR function with the tables of any target.
//!
//! This crate serves bursar's own targets and changes between versions. Programs use `bursar`.
//!
//! [`Backend::compile`] is the pipeline: select, allocate registers, emit.

mod abi;
mod code;
mod emit;
mod error;
pub mod isa;
mod legalise;
mod output;
pub mod sampling;
mod select;
mod symbol;

pub use error::{Error, ErrorKind};
pub use output::{CompiledFunction, Relocation, Trap, Unwind};
pub use select::Rewriting;
pub use symbol::{function_name, quoted, symbol_name};

use bursar_runtime::{Features, Forest, NodeId, Nonterminal};
use code::Code;
use cranelift_codegen::ir::{Function, Inst, Value};
use emit::Emitter;
use isa::Isa;
use regalloc2::checker::Checker;
use regalloc2::{Algorithm, MachineEnv, RegallocOptions};
use select::Selector;

/// Past this many values, selection and the allocator each give their memory back before the other
/// runs.
const LARGE: usize = 2048;

/// How to compile.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// The CPU features that rules may use.
    pub features: Features,
    /// The register allocator.
    pub algorithm: Algorithm,
    /// Whether to check each allocation with regalloc2's checker.
    pub check_allocation: bool,
    /// Whether to print assembly text beside the bytes.
    pub assembly: bool,
    /// Whether symbols that are not colocated have absolute addresses, and no GOT entry.
    pub absolute: bool,
    /// Whether every function keeps a frame pointer.
    pub frame_pointers: bool,
    /// The size of a guard page, if a larger frame must touch each page in turn.
    pub probe: Option<u32>,
    /// Whether to record unwind steps.
    pub unwind: bool,
    /// Whether to record where each CLIF instruction's code starts.
    pub locations: bool,
}

/// A back end for some target. It keeps its memory from one function to the next.
pub trait Backend {
    /// Compiles a function that Cranelift's verifier accepts.
    fn compile(&mut self, function: &Function) -> Result<CompiledFunction, Error>;

    /// Runs only the first step, which ends with code ready for the register allocator.
    fn lower(&mut self, function: &Function) -> Result<(), Error>;

    /// The same, but keeps an account of the trees, and gives the forest that was covered.
    fn select(&mut self, function: &Function) -> Result<&Forest<'static>, Error>;

    /// After [`Backend::select`], the function's trees in order: each one's root, goal and CLIF instruction.
    fn roots(&self) -> Vec<(NodeId, Nonterminal, Inst)>;

    /// The steps by which those trees were rewritten.
    fn rewrites(&self) -> &[Rewriting];

    /// After [`Backend::select`], the node that stands for each value that is used.
    fn values(&self) -> Vec<(Value, NodeId)>;
}

/// The back end for the target `I`.
pub struct Pipeline<I: Isa> {
    settings: Settings,
    selector: Selector<I>,
    code: Code<I::Inst>,
    registers: MachineEnv,
    allocator: regalloc2::Ctx,
    emitter: Emitter<I>,
}

impl<I: Isa> Pipeline<I> {
    /// A back end with these settings.
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            selector: Selector::new(&settings),
            code: Code::default(),
            registers: I::registers(&settings),
            allocator: regalloc2::Ctx::default(),
            emitter: Emitter::new(settings),
        }
    }

    fn run(&mut self, function: &Function) -> Result<CompiledFunction, ErrorKind> {
        let is_large = function.dfg.num_values() > LARGE;
        if is_large {
            self.allocator = regalloc2::Ctx::default();
        }
        let narrowed = self.selector.select(function, &mut self.code)?;
        if is_large {
            self.selector.release(&self.settings);
        }

        let Settings { algorithm, check_allocation, .. } = self.settings;
        let options =
            RegallocOptions { algorithm, validate_ssa: check_allocation, verbose_log: false };
        let allocation =
            regalloc2::run_with_ctx(&self.code, &self.registers, &options, &mut self.allocator)
                .map_err(|error| {
                    ErrorKind::Internal(format!("register allocation failed: {error}"))
                })?;
        if check_allocation {
            let mut checker = Checker::new(&self.code, &self.registers);
            checker.prepare(allocation);
            checker
                .run()
                .map_err(|e| ErrorKind::Internal(format!("the allocation is wrong: {e:?}")))?;
        }

        let mut compiled = self.emitter.emit(function, &self.code, allocation)?;
        if let Some(origins) = narrowed {
            compiled.locations.iter_mut().for_each(|(_, inst)| *inst = origins.of(*inst));
        }
        Ok(compiled)
    }
}

impl<I: Isa> Backend for Pipeline<I> {
    fn compile(&mut self, function: &Function) -> Result<CompiledFunction, Error> {
        self.run(function).map_err(|kind| Error::new(function, kind))
    }

    fn lower(&mut self, function: &Function) -> Result<(), Error> {
        let outcome = self.selector.select(function, &mut self.code);
        outcome.map(drop).map_err(|kind| Error::new(function, kind))
    }

    fn select(&mut self, function: &Function) -> Result<&Forest<'static>, Error> {
        self.selector.explain(true);
        let outcome = self.lower(function);
        self.selector.explain(false);
        outcome.map(|()| self.selector.forest())
    }

    fn roots(&self) -> Vec<(NodeId, Nonterminal, Inst)> {
        self.selector.roots()
    }

    fn rewrites(&self) -> &[Rewriting] {
        self.selector.rewrites()
    }

    fn values(&self) -> Vec<(Value, NodeId)> {
        self.selector.values()
    }
}
