//! The scan of what touches memory, traps or calls. Nothing may move past these freely.

use super::Scan;
use crate::ErrorKind;
use crate::isa::Isa;
use crate::select::item::{Item, Shape, role};
use crate::select::operators::Scalar;
use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::{
    Endianness, Inst, InstructionData as Data, LibCall, MemFlags, Opcode, Value,
};

impl<I: Isa> Scan<'_, I> {
    #[inline(always)]
    pub(super) fn check_address(&self, inst: Inst, address: Value) -> Result<(), ErrorKind> {
        if self.values[address.index()].ty == Some(Scalar::I64) {
            return Ok(());
        }
        let ty = self.dfg.value_type(address);
        Err(ErrorKind::unsupported(inst, format!("an address of type `{ty}`")))
    }

    /// Checks an access of `value`, and gives its type and its trap code, or 0.
    #[inline(always)]
    fn access(
        &self,
        inst: Inst,
        value: Value,
        address: Value,
        flags: MemFlags,
    ) -> Result<(Scalar, u8), ErrorKind> {
        let flags = self.dfg.mem_flags[flags];
        if flags.explicit_endianness() == Some(Endianness::Big) {
            return Err(ErrorKind::unsupported(inst, "a big-endian access"));
        }
        self.check_address(inst, address)?;
        let ty = self.scalar(inst, value)?;
        Ok((ty, flags.trap_code().map_or(0, |code| code.as_raw().get())))
    }

    #[inline(always)]
    pub(super) fn load(
        &mut self,
        inst: Inst,
        result: Value,
        opcode: Opcode,
        address: Value,
        flags: MemFlags,
        offset: i32,
    ) -> Result<(), ErrorKind> {
        let (ty, trap) = self.access(inst, result, address, flags)?;
        let (info, traps) = (self.values[result.index()], trap != 0);
        if !info.is_used() && !traps {
            return Ok(());
        }
        let (outer, width) = match opcode {
            Opcode::Uload8 => (Opcode::Uextend, Scalar::I8),
            Opcode::Sload8 => (Opcode::Sextend, Scalar::I8),
            Opcode::Uload16 => (Opcode::Uextend, Scalar::I16),
            Opcode::Sload16 => (Opcode::Sextend, Scalar::I16),
            Opcode::Uload32 => (Opcode::Uextend, Scalar::I32),
            Opcode::Sload32 => (Opcode::Sextend, Scalar::I32),
            _ => (Opcode::Load, ty),
        };
        let shape = match outer {
            Opcode::Load if offset == 0 && !traps => Shape::Plain,
            Opcode::Load => Shape::Load,
            _ => Shape::ExtendingLoad(width),
        };
        let root = !self.folds(info, self.last_effect);
        let mut item = Item {
            root,
            ty,
            trap,
            constant: offset,
            result,
            ..self.item(inst, shape, self.operators.known(outer, ty, width))
        };
        item.operands[0] =
            self.note(address, role::ADDRESS, if root { self.clock } else { info.used_at.below() });
        if traps {
            self.last_effect = self.clock;
        }
        self.items.push(item);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn store(
        &mut self,
        inst: Inst,
        opcode: Opcode,
        [value, address]: [Value; 2],
        flags: MemFlags,
        offset: i32,
    ) -> Result<(), ErrorKind> {
        let (wide, trap) = self.access(inst, value, address, flags)?;
        let ty = match opcode {
            Opcode::Istore8 => Scalar::I8,
            Opcode::Istore16 => Scalar::I16,
            Opcode::Istore32 => Scalar::I32,
            _ => wide,
        };
        let shape = if ty == wide { Shape::Store } else { Shape::NarrowingStore(wide) };
        self.last_effect = self.clock;
        let operands = [
            self.note(value, role::OPERAND, self.clock),
            self.note(address, role::ADDRESS, self.clock),
            value,
        ];
        let item = self.item(inst, shape, self.operators.known(Opcode::Store, ty, ty));
        self.items.push(Item { ty, trap, constant: offset, operands, ..item });
        Ok(())
    }

    pub(super) fn statement(
        &mut self,
        inst: Inst,
        condition: Option<Value>,
        constant: i32,
    ) -> Result<(), ErrorKind> {
        let operator = self.operator(inst, self.dfg.insts[inst].opcode(), Scalar::I64)?;
        let mut item = Item { constant, ..self.item(inst, Shape::Statement, operator) };
        if let Some(condition) = condition {
            item.shape = Shape::ConditionalStatement;
            item.operands[0] = self.note(condition, role::CONDITION, self.clock);
        }
        self.last_effect = self.clock;
        self.items.push(item);
        Ok(())
    }

    pub(super) fn atomic(
        &mut self,
        inst: Inst,
        operands: &[Value],
        flags: MemFlags,
        constant: i32,
    ) -> Result<(), ErrorKind> {
        let (shape, value, address) = match *self.dfg.inst_results(inst) {
            [result] => (Shape::Atomic(operands.len() as u8), result, 0),
            _ => (Shape::AtomicStore, operands[0], 1),
        };
        let (ty, trap) = self.access(inst, value, operands[address], flags)?;
        let operator = self.operator(inst, self.dfg.insts[inst].opcode(), ty)?;
        let mut item =
            Item { ty, trap, constant, result: value, ..self.item(inst, shape, operator) };
        for (slot, &operand) in item.operands.iter_mut().zip(operands) {
            *slot = self.note(operand, role::OPERAND, self.clock);
        }
        self.last_effect = self.clock;
        self.items.push(item);
        Ok(())
    }

    pub(super) fn call(&mut self, inst: Inst, shape: Shape) -> Result<(), ErrorKind> {
        if self.dfg.user_stack_map_entries(inst).is_some() {
            return Err(ErrorKind::unsupported(inst, "a stack map"));
        }
        (self.last_effect, self.last_barrier) = (self.clock, self.clock);
        let mut item = self.item(inst, shape, self.operators.near_call);
        let mut arguments = self.dfg.inst_args(inst);
        if let (Data::CallIndirect { .. }, [callee, rest @ ..]) = (&self.dfg.insts[inst], arguments)
        {
            self.check_address(inst, *callee)?;
            item.operands[0] = self.note(*callee, role::OPERAND, self.clock);
            arguments = rest;
        }
        if let (Data::MultiAry { .. }, [code, rest @ ..]) = (&self.dfg.insts[inst], arguments) {
            item.trap = self.constant_of(*code).unwrap_or(0) as u8;
            arguments = rest;
        }
        self.pin(arguments);
        self.items.push(item);
        Ok(())
    }

    pub(super) fn libcall(&mut self, inst: Inst, libcall: LibCall) -> Result<(), ErrorKind> {
        (self.last_effect, self.last_barrier) = (self.clock, self.clock);
        self.pin(self.dfg.inst_args(inst));
        self.items.push(self.item(inst, Shape::Libcall(libcall), self.operators.near_call));
        Ok(())
    }
}
