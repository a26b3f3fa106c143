//! Takes a function's blocks and edges from the graph layer, in the form that regalloc2 reads.

use super::state::{Builder, Lowering, layer_register, virtual_register};
use crate::code::{Code, Exit};
use crate::isa::Isa;
use bursar_runtime::graph::{
    BlockStart, Client, Custom, Label, Move, Place, Refusal, Register, Rules, Selection, Term, Tree,
};
use bursar_runtime::{SelectError, Tables, Type};
use cranelift_codegen::ir::{Block, Inst};

impl<I: Isa> Client for Lowering<'_, I> {
    const PARALLEL_COPIES: bool = true;

    #[inline(always)]
    fn new_register(&mut self, ty: Type) -> Register {
        layer_register(self.code.new_register(self.operators.class(ty)))
    }

    #[inline(always)]
    fn start_block(&mut self, start: BlockStart<'_>) {
        let parameters = start.parameters.iter().map(|&(register, _)| virtual_register(register));
        self.end_block();
        if self.block.is_some() {
            parameters.for_each(|parameter| self.code.parameters.push(parameter));
        } else {
            self.scratch.parameters.clear();
            self.scratch.parameters.extend(parameters);
        }
        start
            .successors
            .iter()
            .for_each(|label| self.code.lead_to(regalloc2::Block::new(label.index())));
        let exit = if start.successors.is_empty() { Exit::Leave } else { Exit::Branch };
        self.block = Some((Block::from_u32(start.block.index() as u32), exit));
    }

    #[inline(always)]
    fn jump(&mut self, copies: &[Move], _: Label) {
        copies.iter().for_each(|copy| self.code.arguments.push(virtual_register(copy.from)));
        if let Some((block, exit)) = &mut self.block {
            *exit = Exit::Jump;
            if self.scratch.locations {
                self.function.layout.last_inst(*block).inspect(|&inst| self.code.locate(inst));
            }
        }
        I::jump(self.code);
    }

    fn enter<R: Rules<Self>>(
        &mut self,
        selection: &mut Selection<'_, '_, Self, R>,
    ) -> Result<(), SelectError<Place, R::Error>> {
        let mut builder = Builder { client: self, selection };
        builder.entry().map_err(|stop| builder.stop(stop))
    }

    #[inline(always)]
    fn lower<R: Rules<Self>>(
        &mut self,
        selection: &mut Selection<'_, '_, Self, R>,
        custom: Custom<'_>,
    ) -> Result<Option<Term>, SelectError<Place, R::Error>> {
        let mut builder = Builder { client: self, selection };
        builder.custom(custom).map_err(|stop| builder.stop(stop))
    }
}

/// A target's rules, which also note where the instructions of each tree start.
pub struct Located<R>(pub R);

impl<I: Isa> Lowering<'_, I> {
    #[inline(always)]
    fn code_for(&mut self, tree: Tree<'_>) -> &mut Code<I::Inst> {
        if self.scratch.locations {
            self.code.locate(Inst::from_u32(tree.inst().index() as u32));
        }
        self.code
    }
}

impl<'a, I: Isa, R: Rules<Code<I::Inst>>> Rules<Lowering<'a, I>> for Located<R> {
    type Error = R::Error;

    #[inline(always)]
    fn tables(&self) -> &Tables {
        self.0.tables()
    }

    #[inline(always)]
    fn define(
        &mut self,
        tree: Tree<'_>,
        to: &mut Lowering<'a, I>,
    ) -> Result<Register, Refusal<R::Error>> {
        self.0.define(tree, to.code_for(tree))
    }

    #[inline(always)]
    fn perform(
        &mut self,
        tree: Tree<'_>,
        to: &mut Lowering<'a, I>,
    ) -> Result<(), Refusal<R::Error>> {
        self.0.perform(tree, to.code_for(tree))
    }
}
