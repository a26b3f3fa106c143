//! Ends each block, and builds the machine's control-flow graph.
//!
//! The arguments of split edges are made ready before the branch. The allocator can then often give
//! them their parameters' registers, and the edge's block stays empty.

use super::item::Item;
use super::order::Placed;
use super::plant::Planter;
use crate::ErrorKind;
use crate::code::{Exit, JumpTable};
use crate::isa::Isa;
use bursar_runtime::NodeId;
use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::{Inst, InstructionData as Data};

impl<I: Isa> Planter<'_, I> {
    #[inline(always)]
    pub(super) fn jump(
        &mut self,
        inst: Inst,
        placed: &Placed,
        jump: NodeId,
    ) -> Result<(), ErrorKind> {
        let edge = placed.edges().start;
        self.pass(inst, edge)?;
        self.code.lead_to([self.order.edges[edge].first]);
        self.code.end_edges();
        self.statement(inst, jump);
        self.code.end_instructions(Exit::Jump);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn branch(
        &mut self,
        item: &Item,
        placed: &Placed,
        jump: NodeId,
    ) -> Result<(), ErrorKind> {
        let first = placed.edges().start;
        self.code.lead_to([first, first + 1].map(|edge| self.order.edges[edge].first));
        self.code.end_edges();
        let reversed = usize::from(placed.reversed);
        let edge_blocks =
            self.fork(item.inst, first + reversed)? + self.fork(item.inst, first + 1 - reversed)?;
        let condition = self.condition(item.operands[0])?;
        let root = self.trees.unary(self.operators.branch, condition);
        self.end_fork(item.inst, root, edge_blocks, jump);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn other_terminator(
        &mut self,
        item: &Item,
        placed: &Placed,
        jump: NodeId,
    ) -> Result<(), ErrorKind> {
        let (inst, order, operator) = (item.inst, self.order, self.trees.operator(item.form));
        order.edges[placed.edges()].iter().for_each(|edge| self.code.lead_to([edge.first]));
        self.code.end_edges();
        match self.function.dfg.insts[inst] {
            Data::BranchTable { .. } => {
                let (mut edges, mut edge_blocks) = (placed.edges(), 0);
                while let Some(edge) =
                    if placed.reversed { edges.next_back() } else { edges.next() }
                {
                    edge_blocks += self.fork(inst, edge)?;
                }
                let entries = &order.entries[placed.entries()];
                let start = self.code.jump_tables.len() as u32;
                let table = JumpTable { start, len: entries.len() as u32 };
                self.code.jump_tables.extend(entries.iter().map(|&edge| order.edges[edge].first));
                let root =
                    self.trees.node(operator, &[self.operand(item.operands[0])], table.value());
                self.end_fork(inst, root, edge_blocks, jump);
                Ok(())
            }
            Data::Trap { .. } => {
                let root = self.trees.leaf(operator, item.constant.into());
                self.statement(inst, root);
                self.code.end_instructions(Exit::Leave);
                Ok(())
            }
            Data::Call { .. } | Data::CallIndirect { .. } => self.call(item),
            _ => self.leave(inst, operator),
        }
    }

    /// Takes one of a branch's edges, and gives the number of blocks that it has to itself.
    #[inline(always)]
    fn fork(&mut self, inst: Inst, number: usize) -> Result<usize, ErrorKind> {
        let edge = &self.order.edges[number];
        self.pass(inst, number)?;
        if edge.split {
            self.code.lead_to([self.order.machine_block(edge.target)]);
            self.code.end_edges();
        }
        Ok(edge.split.into())
    }

    #[inline(always)]
    fn end_fork(&mut self, inst: Inst, root: NodeId, edge_blocks: usize, jump: NodeId) {
        self.statement(inst, root);
        self.code.end_instructions(Exit::Branch);
        for _ in 0..edge_blocks {
            self.statement(inst, jump);
            self.code.end_instructions(Exit::Jump);
        }
    }

    /// Hands an edge's arguments to its target.
    #[inline(always)]
    fn pass(&mut self, inst: Inst, edge: usize) -> Result<(), ErrorKind> {
        if self.arguments.has_any(edge) { self.pass_some(inst, edge) } else { Ok(()) }
    }

    #[inline(never)]
    fn pass_some(&mut self, inst: Inst, edge: usize) -> Result<(), ErrorKind> {
        let (arguments, target) = (self.arguments.of(edge), self.order.edges[edge].target);
        if self.order.is_merge(target) {
            for &argument in arguments {
                let register = self.register(inst, argument)?;
                self.code.arguments.push(register);
            }
        } else {
            for (parameter, argument) in
                self.function.dfg.block_params(target).iter().zip(arguments)
            {
                self.values[parameter.index()] = self.values[argument.index()];
            }
        }
        Ok(())
    }
}
