//! What selection keeps while it goes through one function.

use super::operators::{Operators, Scalar, unsupported};
use crate::abi::{Abi, Convention};
use crate::code::{Code, Exit};
use crate::definitions::Definitions;
use crate::error::ErrorKind;
use crate::isa::Isa;
use crate::settings::Settings;
use bursar_runtime::graph::{self, Place, Register, Rules, Selection, Term};
use bursar_runtime::{Operator, SelectError};
use cranelift_codegen::ir::{Block, DataFlowGraph, Function, Opcode, Value};
use regalloc2::{Operand, VReg};

/// How many addresses with offsets are remembered.
pub const RECENT: usize = 16;

/// A base, an offset and a trap code.
pub type Access = (Term, i32, u8);

/// Memory that serves one function after another.
#[derive(Default)]
pub struct Scratch {
    /// What the call or return being selected wants in given registers.
    pub fixed: Vec<Operand>,
    /// The function's own convention, and that of the call being selected.
    pub own: Convention,
    pub callee: Convention,
    /// The register of each parameter of the function.
    pub parameters: Vec<VReg>,
    /// Whether to record where each tree's instructions start.
    pub locations: bool,
}

impl Scratch {
    pub fn new(settings: &Settings) -> Self {
        Self { locations: settings.locations, ..Self::default() }
    }
}

/// The client of the graph layer.
pub struct Lowering<'a, I: Isa> {
    pub function: &'a Function,
    pub operators: &'a Operators,
    pub definitions: &'a Definitions,
    pub scratch: &'a mut Scratch,
    pub code: &'a mut Code<I::Inst>,
    /// The block that is being selected, and how it ends.
    pub block: Option<(Block, Exit)>,
    /// The leaf of the return area's address, or of a returned struct's.
    pub result_address: Option<Term>,
    /// The convention of the latest simple call, and its effects.
    pub simple_effects: Option<(&'static Abi, [u32; 2])>,
    pub addresses: [Option<(Access, Term)>; RECENT],
    /// Why it refused an instruction.
    pub error: Option<ErrorKind>,
}

impl<'a, I: Isa> Lowering<'a, I> {
    pub fn new(
        function: &'a Function,
        operators: &'a Operators,
        definitions: &'a Definitions,
        scratch: &'a mut Scratch,
        code: &'a mut Code<I::Inst>,
    ) -> Self {
        code.clear();
        scratch.fixed.clear();
        let (block, result_address, simple_effects, error) = (None, None, None, None);
        let addresses = [None; RECENT];
        Self {
            function,
            operators,
            definitions,
            scratch,
            code,
            block,
            result_address,
            simple_effects,
            addresses,
            error,
        }
    }

    #[inline(always)]
    pub fn end_block(&mut self) {
        if let Some((_, exit)) = self.block {
            self.code.end_block(exit);
        }
    }
}

/// The client at one instruction, with the means to build and reduce trees there.
pub struct Builder<'b, 'a, 's, 't, I: Isa, R> {
    pub client: &'b mut Lowering<'a, I>,
    pub selection: &'b mut Selection<'s, 't, Lowering<'a, I>, R>,
}

/// The layer's error, or the back end's own.
pub enum Stop<E> {
    Layer(SelectError<Place, E>),
    Own(Box<ErrorKind>),
}

impl<E> From<SelectError<Place, E>> for Stop<E> {
    fn from(error: SelectError<Place, E>) -> Self {
        Self::Layer(error)
    }
}

impl<E> From<ErrorKind> for Stop<E> {
    #[cold]
    fn from(error: ErrorKind) -> Self {
        Self::Own(error.into())
    }
}

impl<'a, I: Isa, R: Rules<Lowering<'a, I>>> Builder<'_, 'a, '_, '_, I, R> {
    /// The layer's form of an error. The back end's own is kept in the client.
    #[cold]
    pub fn stop(self, stop: Stop<R::Error>) -> SelectError<Place, R::Error> {
        match stop {
            Stop::Layer(error) => error,
            Stop::Own(error) => self.selection.refuse(self.client.error.insert(*error)),
        }
    }

    /// Any node, out of line.
    #[inline(never)]
    pub fn node(&mut self, operator: Operator, constant: i64, operands: &[Term]) -> Term {
        self.selection.node(operator, constant, operands)
    }

    /// `base + offset`. Offsets become ordinary sums, so one set of rules sees all address
    /// arithmetic.
    pub fn offset(&mut self, base: Term, offset: i64) -> Term {
        if offset == 0 {
            return base;
        }
        let operators = self.client.operators;
        let offset = self.selection.node(operators.constant(Scalar::I64), offset, &[]);
        self.selection.node(operators.untyped(Opcode::Iadd), 0, &[base, offset])
    }

    #[inline(always)]
    pub fn scalar(&self, value: Value) -> Result<Scalar, Stop<R::Error>> {
        let dfg = &self.client.function.dfg;
        Scalar::of(dfg.value_type(value)).ok_or_else(|| unsupported(dfg, value).into())
    }

    /// What a value is as an operand.
    #[inline(always)]
    pub fn term(&self, value: Value) -> Term {
        self.selection.term(operand(&self.client.function.dfg, value))
    }

    /// A tree's register: a leaf's own, or one that is made for this use alone.
    #[inline(always)]
    pub fn register(&mut self, term: Term) -> Result<VReg, Stop<R::Error>> {
        Ok(virtual_register(self.selection.register(self.client, term)?))
    }

    #[inline(always)]
    pub fn perform(&mut self, term: Term) -> Result<(), Stop<R::Error>> {
        Ok(self.selection.perform(self.client, term)?)
    }
}

/// The layer's name for the value behind any alias.
#[inline(always)]
pub fn operand(dfg: &DataFlowGraph, value: Value) -> graph::Value {
    #[cold]
    fn resolve(dfg: &DataFlowGraph, value: Value) -> Value {
        dfg.resolve_aliases(value)
    }
    result(if dfg.value_is_alias(value) { resolve(dfg, value) } else { value })
}

/// The layer's name for a result or a parameter, which is never an alias.
#[inline(always)]
pub fn result(value: Value) -> graph::Value {
    graph::Value::new(value.as_u32())
}

#[inline(always)]
pub fn virtual_register(register: Register) -> VReg {
    VReg::from_bits(register.index() as u32)
}

#[inline(always)]
pub fn layer_register(register: VReg) -> Register {
    Register::new(register.bits() as u32)
}
