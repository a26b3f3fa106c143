//! Entry, calls and returns.
//!
//! Each is an operator of the grammar, whose last instruction is then given the convention's fixed
//! registers. Stack arguments and extensions are ordinary trees.

use super::Then;
use super::item::Item;
use super::operators::Scalar;
use super::order::Placed;
use super::plant::Planter;
use crate::ErrorKind;
use crate::isa::{Convention, Isa, Location};
use crate::symbol::Symbol;
use bursar_runtime::{NodeId, Operator};
use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::entities::AnyEntity;
use cranelift_codegen::ir::{
    AbiParam, ArgumentExtension, ArgumentPurpose, Inst, InstructionData as Data, LibCall, Opcode,
    Signature, Value, types,
};
use regalloc2::{OperandKind, RegClass};

fn locate<I: Isa>(
    signature: &Signature,
    convention: &mut Convention,
    at: AnyEntity,
) -> Result<(), ErrorKind> {
    for AbiParam { value_type, purpose, .. } in signature.params.iter().chain(&signature.returns) {
        if Scalar::of(*value_type).is_none() {
            return Err(ErrorKind::unsupported(
                at,
                format!("a parameter or result of type `{value_type}`"),
            ));
        }
        if !matches!(purpose, ArgumentPurpose::Normal | ArgumentPurpose::VMContext) {
            return Err(ErrorKind::unsupported(at, format!("a `{purpose}` parameter")));
        }
    }
    convention.parameters.clear();
    convention.results.clear();
    convention.stack_bytes = 0;
    I::locate(signature, convention).map_err(|what| ErrorKind::unsupported(at, what))
}

impl<I: Isa> Planter<'_, I> {
    pub(super) fn entry(&mut self, entry: &Placed) -> Result<(), ErrorKind> {
        let (function, inst) = (self.function, entry.terminator);
        if function.stack_limit.is_some() {
            return Err(ErrorKind::unsupported(AnyEntity::StackLimit, "a stack limit"));
        }
        locate::<I>(&function.signature, &mut self.plan.own, AnyEntity::Function)?;
        self.code.scratch = self.plan.own.clobbers;
        let parameters = function.dfg.block_params(entry.block);
        for (position, &parameter) in parameters.iter().enumerate() {
            if let Location::Register(register) = self.plan.own.parameters[position]
                && self.values[parameter.index()].uses > 0
            {
                let leaf = self.new_value(parameter)?;
                self.plan.fixed.push((leaf, register, OperandKind::Def));
            }
        }
        let root = self.node(self.operators.entry, &[], 0);
        self.statement(
            inst,
            root,
            Then::Fix { operands: self.plan.fixed.len() as u16, clobbers: 0 },
        );
        for (position, &parameter) in parameters.iter().enumerate() {
            if let Location::Stack(offset) = self.plan.own.parameters[position]
                && self.values[parameter.index()].uses > 0
            {
                let ty = self.scalar(parameter)?;
                let load = self.node(self.operators.load_argument.at(ty), &[], offset.into());
                let leaf = self.define(inst, load, ty);
                self.bind(parameter, leaf);
            }
        }
        Ok(())
    }

    /// The tree of a value widened as its signature asks, if it does.
    #[inline]
    fn extended(
        &mut self,
        value: Value,
        parameter: &AbiParam,
    ) -> Result<Option<NodeId>, ErrorKind> {
        let opcode = match parameter.extension {
            ArgumentExtension::None => return Ok(None),
            ArgumentExtension::Uext => Opcode::Uextend,
            ArgumentExtension::Sext => Opcode::Sextend,
        };
        let ty = self.scalar(value)?;
        if ty == Scalar::I64 || ty.class() != RegClass::Int {
            return Ok(None);
        }
        let narrow = self.operand(self.function.dfg.resolve_aliases(value));
        Ok(Some(self.node(self.operators.known(opcode, Scalar::I64, ty), &[narrow], 0)))
    }

    #[inline]
    fn outgoing_leaf(
        &mut self,
        inst: Inst,
        value: Value,
        parameter: &AbiParam,
    ) -> Result<NodeId, ErrorKind> {
        match self.extended(value, parameter)? {
            Some(wide) => Ok(self.define(inst, wide, Scalar::I64)),
            None => self.leaf(inst, value),
        }
    }

    pub(super) fn leave(&mut self, inst: Inst, operator: Operator) -> Result<(), ErrorKind> {
        let (function, first) = (self.function, self.plan.fixed.len());
        for (position, &value) in function.dfg.inst_args(inst).iter().enumerate() {
            let leaf = self.outgoing_leaf(inst, value, &function.signature.returns[position])?;
            self.plan.fixed.push((leaf, self.plan.own.results[position], OperandKind::Use));
        }
        let root = self.node(operator, &[], 0);
        self.statement(
            inst,
            root,
            Then::Return { operands: (self.plan.fixed.len() - first) as u16 },
        );
        Ok(())
    }

    pub(super) fn call(&mut self, item: &Item) -> Result<(), ErrorKind> {
        let (dfg, inst) = (&self.function.dfg, item.inst);
        let (signature, root) = match dfg.insts[inst] {
            Data::Call { func_ref, .. } => {
                let callee = &dfg.ext_funcs[func_ref];
                if callee.patchable {
                    return Err(ErrorKind::unsupported(inst, "a patchable call"));
                }
                let operator = if callee.colocated {
                    self.operators.near_call
                } else {
                    self.operators.far_call
                };
                (callee.signature, self.node(operator, &[], Symbol::function(func_ref).value()))
            }
            Data::CallIndirect { opcode, sig_ref, .. } => (
                sig_ref,
                self.node(self.operators.untyped(opcode), &[self.operand(item.operands[0])], 0),
            ),
            _ => unreachable!("only calls become call items"),
        };
        self.invoke(inst, root, &dfg.signatures[signature], dfg.inst_variable_args(inst))
    }

    pub(super) fn libcall(&mut self, inst: Inst, libcall: LibCall) -> Result<(), ErrorKind> {
        let root = self.node(self.operators.far_call, &[], Symbol::libcall(libcall).value());
        let signature = libcall.signature(crate::isa::CallConv::SystemV, types::I64);
        self.invoke(inst, root, &signature, self.function.dfg.inst_args(inst))
    }

    fn invoke(
        &mut self,
        inst: Inst,
        root: NodeId,
        signature: &Signature,
        arguments: &[Value],
    ) -> Result<(), ErrorKind> {
        locate::<I>(signature, &mut self.plan.callee, inst.into())?;
        self.code.outgoing = self.code.outgoing.max(Some(self.plan.callee.stack_bytes));
        let first = self.plan.fixed.len();
        // Stores go first, so that constants for registers are not kept alive across them.
        for (position, &value) in arguments.iter().enumerate() {
            if let Location::Stack(offset) = self.plan.callee.parameters[position] {
                let (tree, ty) = match self.extended(value, &signature.params[position])? {
                    Some(wide) => (wide, Scalar::I64),
                    None => (
                        self.operand(self.function.dfg.resolve_aliases(value)),
                        self.scalar(value)?,
                    ),
                };
                let store = self.node(self.operators.store_argument.at(ty), &[tree], offset.into());
                self.statement(inst, store, Then::Nothing);
            }
        }
        for (position, &value) in arguments.iter().enumerate() {
            if let Location::Register(register) = self.plan.callee.parameters[position] {
                let leaf = self.outgoing_leaf(inst, value, &signature.params[position])?;
                self.plan.fixed.push((leaf, register, OperandKind::Use));
            }
        }
        let mut clobbers = self.plan.callee.clobbers;
        for (position, &result) in self.function.dfg.inst_results(inst).iter().enumerate() {
            if self.values[result.index()].uses > 0 {
                let (leaf, register) =
                    (self.new_value(result)?, self.plan.callee.results[position]);
                self.plan.fixed.push((leaf, register, OperandKind::Def));
                clobbers.remove(register);
            }
        }
        let (operands, clobbers) =
            ((self.plan.fixed.len() - first) as u16, self.code.intern(clobbers));
        self.statement(inst, root, Then::Fix { operands, clobbers });
        Ok(())
    }
}
