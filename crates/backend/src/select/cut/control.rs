//! The scan of a block's last instruction, with what its edges pass.

use super::Scan;
use crate::ErrorKind;
use crate::isa::Isa;
use crate::select::item::{Item, Shape, Site, role};
use crate::select::operators::Scalar;
use crate::select::order::Placed;
use cranelift_codegen::ir::{Inst, InstructionData as Data, Opcode, Value};

impl<'a, I: Isa> Scan<'a, I> {
    /// Goes on to the block that this instruction ends.
    #[inline(always)]
    fn enter(&mut self, inst: Inst) -> Result<&'a Placed, ErrorKind> {
        let next = self.unscanned.split_last().filter(|(placed, _)| placed.terminator == inst);
        let (placed, earlier) =
            next.ok_or_else(|| ErrorKind::unsupported(inst, "a terminator inside a block"))?;
        self.unscanned = earlier;
        (self.last_effect, self.last_barrier) = (self.clock, self.clock);
        Ok(placed)
    }

    #[inline(always)]
    fn edge(&mut self, edge: usize) {
        let start = self.arguments.values.len() as u32;
        let passed = self.order.edges[edge].call.args(&self.dfg.value_lists);
        for value in passed.filter_map(|argument| argument.as_value()) {
            let value = self.note(value, role::PINNED, Site::END);
            self.arguments.values.push(value);
        }
        self.arguments.ranges[edge] = (start, self.arguments.values.len() as u32);
    }

    #[inline(always)]
    pub(super) fn jump(&mut self, inst: Inst) -> Result<(), ErrorKind> {
        let edge = self.enter(inst)?.edges().start;
        self.edge(edge);
        self.items.push(self.item(inst, Shape::Jump, self.operators.jump));
        Ok(())
    }

    #[inline(always)]
    pub(super) fn branch(&mut self, inst: Inst, condition: Value) -> Result<(), ErrorKind> {
        let first = self.enter(inst)?.edges().start;
        self.edge(first);
        self.edge(first + 1);
        let operands = [self.note(condition, role::CONDITION, self.clock); 3];
        self.items.push(Item { operands, ..self.item(inst, Shape::Branch, self.operators.branch) });
        Ok(())
    }

    #[inline(never)]
    pub(super) fn other_terminator(&mut self, inst: Inst) -> Result<(), ErrorKind> {
        self.enter(inst)?.edges().for_each(|edge| self.edge(edge));
        let (data, shape) = (self.dfg.insts[inst], Shape::OtherTerminator);
        if let Opcode::ReturnCall | Opcode::ReturnCallIndirect = data.opcode() {
            return self.call(inst, shape);
        }
        let mut item = self.item(inst, shape, self.operator(inst, data.opcode(), Scalar::I64)?);
        match data {
            Data::BranchTable { arg, .. } => {
                item.operands[0] = self.note(arg, role::OPERAND, self.clock)
            }
            Data::Trap { code, .. } => item.constant = code.as_raw().get().into(),
            _ => self.pin(self.dfg.inst_args(inst)),
        }
        self.items.push(item);
        Ok(())
    }
}
