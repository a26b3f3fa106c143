//! Entry, calls and returns.
//!
//! Each is an operator of the grammar, whose last instruction is then given the convention's fixed
//! registers. What travels in memory, and extensions, are ordinary trees.

use super::item::{Held, Item, Shape, role};
use super::operators::Scalar;
use super::order::Placed;
use super::plant::Planter;
use crate::ErrorKind;
use crate::abi::{Abi, Convention, Location, Part};
use crate::code::{CallEffect, Exit, integer};
use crate::isa::{CallConv, Isa, StackLimit};
use crate::symbol::Symbol;
use bursar_runtime::{NodeId, Operator};
use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::entities::AnyEntity;
use cranelift_codegen::ir::{
    AbiParam, ArgumentExtension, ArgumentPurpose, GlobalValue, GlobalValueData, Inst,
    InstructionData as Data, LibCall, Opcode, Signature, Value, types,
};
use regalloc2::{Operand, RegClass};

/// A larger struct argument is copied by `memcpy`.
const INLINE_COPY: u32 = 128;

#[inline]
fn locate<I: Isa>(
    signature: &Signature,
    convention: &mut Convention,
    at: AnyEntity,
) -> Result<(), ErrorKind> {
    let abi = I::abi(signature.call_conv)
        .ok_or_else(|| format!("the `{}` calling convention", signature.call_conv));
    abi.and_then(|abi| convention.locate(signature, abi))
        .map_err(|what| ErrorKind::unsupported(at, what))
}

/// Until a function is narrowed, an `i128` is one value and two parts.
#[inline]
fn paired(values: &[Value], parts: &[Part], at: AnyEntity) -> Result<(), ErrorKind> {
    if values.len() == parts.len() {
        Ok(())
    } else {
        Err(ErrorKind::unsupported(at, "a whole `i128`"))
    }
}

impl<I: Isa> Planter<'_, I> {
    fn offset(&mut self, base: NodeId, offset: u32) -> NodeId {
        self.trees.offset(self.operators, base, offset.into())
    }

    /// An address among the incoming or the outgoing arguments.
    fn on_stack(&mut self, area: Operator, offset: u32) -> NodeId {
        let base = self.trees.leaf(area, 0);
        self.offset(base, offset)
    }

    fn load(&mut self, inst: Inst, value: Value, address: NodeId) -> Result<(), ErrorKind> {
        let ty = self.scalar(value)?;
        let load = self.trees.node(self.operators.known(Opcode::Load, ty, ty), &[address], 0);
        let register = self.define(inst, load, ty);
        self.bind(value, ty, register);
        Ok(())
    }

    fn store(&mut self, inst: Inst, (tree, ty): (NodeId, Scalar), address: NodeId) {
        let store =
            self.trees.node(self.operators.known(Opcode::Store, ty, ty), &[tree, address], 0);
        self.statement(inst, store);
    }

    /// Reduces a tree, and gives its last instruction the fixed operands and an effect.
    #[inline(always)]
    fn with_fixed(&mut self, inst: Inst, root: NodeId, effect: u32) {
        self.statement(inst, root);
        self.code.extend_last(self.plan.fixed.iter().copied(), effect);
        self.plan.fixed.clear();
    }

    #[inline(always)]
    fn resolve(&self, value: Value) -> Value {
        match self.values[value.index()].roles {
            role::ALIAS => self.function.dfg.resolve_aliases(value),
            _ => value,
        }
    }

    pub(super) fn entry(&mut self, entry: &Placed) -> Result<(), ErrorKind> {
        let function = self.function;
        let inst = function.layout.first_inst(entry.block).unwrap_or(entry.terminator);
        locate::<I>(&function.signature, &mut self.plan.own, AnyEntity::Function)?;
        let (parameters, own) = (function.dfg.block_params(entry.block), &self.plan.own);
        paired(parameters, &own.parameters, AnyEntity::Function)?;
        self.code.scratch = own.clobbers;
        self.code.popped = if own.callee_pops { own.stack_bytes } else { 0 };
        self.code.limit = function.stack_limit.map(|limit| self.stack_limit(limit)).transpose()?;

        self.plan.result_address = None;
        if let Some((register, _)) = self.plan.own.return_area {
            let address = self.code.new_register(RegClass::Int);
            self.plan.fixed.push(Operand::reg_fixed_def(address, register));
            self.plan.result_address = Some(self.trees.value(Scalar::I64, address));
        }
        for (position, &value) in parameters.iter().enumerate() {
            let Part { location, parameter } = self.plan.own.parameters[position];
            let is_returned = parameter.purpose == ArgumentPurpose::StructReturn;
            self.values[value.index()].roles |= if is_returned { role::PINNED } else { 0 };
            if let (Location::Register(register), true) =
                (location, self.values[value.index()].is_used())
            {
                let defined = self.new_value(value)?;
                self.plan.fixed.push(Operand::reg_fixed_def(defined, register));
            }
        }
        let root = self.trees.leaf(self.operators.entry, 0);
        self.with_fixed(inst, root, 0);

        for (position, &value) in parameters.iter().enumerate() {
            let Part { location, parameter } = self.plan.own.parameters[position];
            if let (Location::Stack(offset), true) =
                (location, self.values[value.index()].is_used())
            {
                let address = self.on_stack(self.operators.incoming, offset);
                match parameter.purpose {
                    ArgumentPurpose::StructArgument(_) => self.values[value.index()].node = address,
                    _ => self.load(inst, value, address)?,
                }
            }
            if parameter.purpose == ArgumentPurpose::StructReturn {
                self.plan.result_address = Some(self.operand(value));
            }
        }
        Ok(())
    }

    fn stack_limit(&self, mut limit: GlobalValue) -> Result<StackLimit, ErrorKind> {
        let (globals, mut loads) = (&self.function.global_values, Vec::new());
        // The verifier does not check that the limit is a global value of the function.
        while let Some(&GlobalValueData::Load { base, offset, global_type: types::I64, .. }) =
            globals.get(limit)
            && loads.len() < globals.len()
        {
            loads.push(offset.into());
            limit = base;
        }
        loads.reverse();
        let context = self
            .plan
            .own
            .parameters
            .iter()
            .find(|part| part.parameter.purpose == ArgumentPurpose::VMContext);
        match (globals.get(limit), context) {
            (Some(GlobalValueData::VMContext), Some(part)) => {
                Ok(StackLimit { start: part.location, loads })
            }
            _ => Err(ErrorKind::unsupported(
                limit,
                "a stack limit that is not `vmctx` or loads from it",
            )),
        }
    }

    /// The tree of a value as its signature wants it passed, and whether it had to be widened.
    #[inline]
    fn outgoing(
        &mut self,
        value: Value,
        parameter: AbiParam,
    ) -> Result<(NodeId, Scalar, bool), ErrorKind> {
        let (tree, ty) = (self.operand(self.resolve(value)), self.scalar(value)?);
        let opcode = match parameter.extension {
            ArgumentExtension::Uext => Opcode::Uextend,
            ArgumentExtension::Sext => Opcode::Sextend,
            ArgumentExtension::None => return Ok((tree, ty, false)),
        };
        if ty == Scalar::I64 || ty.class() != RegClass::Int {
            return Ok((tree, ty, false));
        }
        Ok((
            self.trees.node(self.operators.known(opcode, Scalar::I64, ty), &[tree], 0),
            Scalar::I64,
            true,
        ))
    }

    /// Makes the values that travel in registers fixed operands of the next tree that takes any.
    #[inline]
    fn pass_in_registers(
        &mut self,
        inst: Inst,
        values: &[Value],
        parts: &[Part],
    ) -> Result<(), ErrorKind> {
        for (&value, part) in values.iter().zip(parts) {
            let Location::Register(register) = part.location else { continue };
            let extends = part.parameter.extension != ArgumentExtension::None;
            let passed = match extends.then(|| self.outgoing(value, part.parameter)).transpose()? {
                Some((wide, ty, true)) => self.define(inst, wide, ty),
                _ => self.register(inst, self.resolve(value))?,
            };
            self.plan.fixed.push(Operand::reg_fixed_use(passed, register));
        }
        Ok(())
    }

    /// Stores the other values from `base` on. This goes first, so that constants for registers are
    /// not kept alive across it.
    fn pass_in_memory(
        &mut self,
        inst: Inst,
        values: &[Value],
        parts: &[Part],
        base: NodeId,
    ) -> Result<(), ErrorKind> {
        for (&value, part) in values.iter().zip(parts) {
            let Location::Stack(offset) = part.location else { continue };
            let (address, (tree, ty, _)) =
                (self.offset(base, offset), self.outgoing(value, part.parameter)?);
            match part.parameter.purpose {
                ArgumentPurpose::StructArgument(size) => self.copy(inst, address, tree, size),
                _ => self.store(inst, (tree, ty), address),
            }
        }
        Ok(())
    }

    fn copy(&mut self, inst: Inst, to: NodeId, from: NodeId, size: u32) {
        if let Some(abi) = I::abi(CallConv::SystemV).filter(|_| size > INLINE_COPY) {
            let size = self.trees.leaf(self.operators.untyped(Opcode::Iconst), size.into());
            for (tree, &register) in [to, from, size].into_iter().zip(abi.arguments[0]) {
                let passed = self.define(inst, tree, Scalar::I64);
                self.plan.fixed.push(Operand::reg_fixed_use(passed, register));
            }
            let root = self.direct(false, false, Symbol::libcall(LibCall::Memcpy));
            let effect =
                self.code.intern(CallEffect { clobbers: abi.scratch, ..CallEffect::default() });
            return self.with_fixed(inst, root, effect);
        }
        let words = (0..size / 8).map(|word| (8 * word, Scalar::I64));
        for (offset, ty) in words.chain((size / 8 * 8..size).map(|offset| (offset, Scalar::I8))) {
            let [to, from] = [to, from].map(|base| self.offset(base, offset));
            let load = self.trees.node(self.operators.known(Opcode::Load, ty, ty), &[from], 0);
            self.store(inst, (load, ty), to);
        }
    }

    pub(super) fn leave(&mut self, inst: Inst, operator: Operator) -> Result<(), ErrorKind> {
        let (values, own) = (self.function.dfg.inst_args(inst), std::mem::take(&mut self.plan.own));
        paired(values, &own.results, inst.into())?;
        if let Some(address) = self.plan.result_address {
            self.pass_in_memory(inst, values, &own.results, address)?;
        }
        self.pass_in_registers(inst, values, &own.results)?;
        if let Some((leaf, register)) = self.plan.result_address.zip(own.struct_return) {
            self.plan.fixed.push(Operand::reg_fixed_use(self.register_of(leaf), register));
        }
        self.plan.own = own;
        let root = self.trees.leaf(operator, 0);
        self.with_fixed(inst, root, 0);
        self.code.end_instructions(Exit::Leave);
        Ok(())
    }

    /// The tree that calls a symbol.
    #[inline(always)]
    fn direct(&mut self, near: bool, tail: bool, symbol: Symbol) -> NodeId {
        let operators = self.operators;
        match (near, tail, operators.far_call) {
            (true, false, _) => self.trees.leaf(operators.near_call, symbol.value()),
            (true, true, _) => self.trees.leaf(operators.near_tail_call, symbol.value()),
            (false, false, Some(far_call)) => self.trees.leaf(far_call, symbol.value()),
            (false, ..) => {
                let address = self.trees.leaf(operators.far_symbol, symbol.value());
                let opcode = if tail { Opcode::ReturnCallIndirect } else { Opcode::CallIndirect };
                self.trees.node(operators.untyped(opcode), &[address], 0)
            }
        }
    }

    /// Any instruction that the scan made a call, tail calls included.
    pub(super) fn call(&mut self, item: &Item) -> Result<(), ErrorKind> {
        let (dfg, inst) = (&self.function.dfg, item.inst);
        let tail = matches!(item.shape, Shape::OtherTerminator);
        let (signature, root, arguments) = match dfg.insts[inst] {
            Data::Call { func_ref, ref args, .. } => {
                let callee = &dfg.ext_funcs[func_ref];
                if callee.patchable {
                    return Err(ErrorKind::unsupported(inst, "a patchable call"));
                }
                (
                    callee.signature,
                    self.direct(callee.colocated, tail, Symbol::function(func_ref)),
                    args.as_slice(&dfg.value_lists),
                )
            }
            Data::CallIndirect { opcode, sig_ref, ref args } => {
                let root = self
                    .trees
                    .unary(self.operators.untyped(opcode), self.operand(item.operands[0]));
                (sig_ref, root, &args.as_slice(&dfg.value_lists)[1..])
            }
            Data::UnaryGlobalValue { global_value, .. } => {
                return self.thread_local(inst, global_value);
            }
            _ => {
                self.plan.callee.locate_wide_cas(&I::WIDE_CAS);
                let root = self.trees.leaf(self.operators.wide_cas, item.trap.into());
                return self.invoke(inst, root, &dfg.inst_args(inst)[1..], false);
            }
        };
        let signature = &dfg.signatures[signature];
        if let Some(abi) =
            I::abi(signature.call_conv).filter(|abi| !tail && abi.is_simple(signature))
        {
            return self.invoke_simply(inst, root, arguments, abi);
        }
        locate::<I>(signature, &mut self.plan.callee, inst.into())?;
        self.invoke(inst, root, arguments, tail)
    }

    /// [`Planter::invoke`] for a signature that [`Abi::is_simple`].
    #[inline(always)]
    fn invoke_simply(
        &mut self,
        inst: Inst,
        root: NodeId,
        arguments: &[Value],
        abi: &'static Abi,
    ) -> Result<(), ErrorKind> {
        for (&argument, &register) in arguments.iter().zip(abi.arguments[0]) {
            let passed = self.register(inst, self.resolve(argument))?;
            self.plan.fixed.push(Operand::reg_fixed_use(integer(passed), register));
        }
        let result = self.function.dfg.inst_results(inst).first();
        let result = result.filter(|result| self.values[result.index()].is_used());
        if let Some(&result) = result {
            let defined = self.new_value(result)?;
            self.plan.fixed.push(Operand::reg_fixed_def(integer(defined), abi.results[0][0]));
        }
        let effects = match self.plan.simple_effects {
            Some((known, effects)) if std::ptr::eq(known, abi) => effects,
            _ => self.simple_effects(abi),
        };
        self.with_fixed(inst, root, effects[usize::from(result.is_some())]);
        Ok(())
    }

    /// The effects of a simple call without a result, and with one.
    #[inline(never)]
    fn simple_effects(&mut self, abi: &'static Abi) -> [u32; 2] {
        let without = CallEffect { clobbers: abi.scratch, ..CallEffect::default() };
        let mut with = without;
        with.clobbers.remove(abi.results[0][0]);
        let effects = [without, with].map(|effect| self.code.intern(effect));
        self.code.outgoing = self.code.outgoing.max(Some(0));
        self.plan.simple_effects = Some((abi, effects));
        effects
    }

    fn thread_local(&mut self, inst: Inst, global: GlobalValue) -> Result<(), ErrorKind> {
        let GlobalValueData::Symbol { offset, tls: true, .. } = self.function.global_values[global]
        else {
            return Err(ErrorKind::unsupported(inst, "`tls_value` of what is not a `tls` symbol"));
        };
        let mut signature = Signature::new(CallConv::SystemV);
        signature.returns.push(AbiParam::new(types::I64));
        locate::<I>(&signature, &mut self.plan.callee, inst.into())?;
        let root = self.trees.node(
            self.operators.untyped(Opcode::TlsValue),
            &[],
            Symbol::global(global).value(),
        );
        self.invoke(inst, root, &[], false)?;
        let info = &mut self.values[self.function.dfg.first_result(inst).index()];
        info.node = self.trees.offset(self.operators, info.node, offset.bits());
        info.held = if offset.bits() == 0 { Held::Register } else { Held::Tree };
        Ok(())
    }

    pub(super) fn libcall(&mut self, inst: Inst, libcall: LibCall) -> Result<(), ErrorKind> {
        let root = self.direct(false, false, Symbol::libcall(libcall));
        locate::<I>(
            &libcall.signature(CallConv::SystemV, types::I64),
            &mut self.plan.callee,
            inst.into(),
        )?;
        self.invoke(inst, root, self.function.dfg.inst_args(inst), false)
    }

    /// Plants a call whose convention is in the plan.
    fn invoke(
        &mut self,
        inst: Inst,
        root: NodeId,
        arguments: &[Value],
        tail: bool,
    ) -> Result<(), ErrorKind> {
        let (callee, results) =
            (std::mem::take(&mut self.plan.callee), self.function.dfg.inst_results(inst));
        paired(arguments, &callee.parameters, inst.into())?;
        if tail && !(callee.callee_pops && self.plan.own.callee_pops) {
            return Err(ErrorKind::unsupported(inst, "a tail call outside the `tail` convention"));
        }
        // The return area lies above the arguments; a tail call hands on its caller's.
        let area = callee.return_area.filter(|_| !tail).map_or(0, |(_, bytes)| bytes);
        self.code.outgoing = self.code.outgoing.max(Some(callee.stack_bytes + area));
        if callee.stack_bytes > 0 {
            let base = self.on_stack(self.operators.outgoing, 0);
            self.pass_in_memory(inst, arguments, &callee.parameters, base)?;
        }
        self.pass_in_registers(inst, arguments, &callee.parameters)?;
        if let Some((register, _)) = callee.return_area {
            let own = self.plan.result_address.filter(|_| tail).map(|leaf| self.register_of(leaf));
            let address = own.unwrap_or_else(|| {
                let address = self.on_stack(self.operators.outgoing, callee.stack_bytes);
                self.define(inst, address, Scalar::I64)
            });
            self.plan.fixed.push(Operand::reg_fixed_use(address, register));
        }

        let mut effect = CallEffect { stack_bytes: callee.stack_bytes, ..CallEffect::default() };
        if !tail {
            paired(results, &callee.results, inst.into())?;
            (effect.clobbers, effect.pops) =
                (callee.clobbers, callee.callee_pops && callee.stack_bytes > 0);
        }
        for (&result, part) in results.iter().zip(&callee.results) {
            if let (Location::Register(register), true) =
                (part.location, self.values[result.index()].is_used())
            {
                let defined = self.new_value(result)?;
                self.plan.fixed.push(Operand::reg_fixed_def(defined, register));
                effect.clobbers.remove(register);
            }
        }
        let effect = self.code.intern(effect);
        self.with_fixed(inst, root, effect);
        if tail {
            self.code.end_instructions(Exit::Leave);
        }
        for (&result, part) in results.iter().zip(&callee.results) {
            if let (Location::Stack(offset), true) =
                (part.location, self.values[result.index()].is_used())
            {
                let address = self.on_stack(self.operators.outgoing, callee.stack_bytes + offset);
                self.load(inst, result, address)?;
            }
        }
        self.plan.callee = callee;
        Ok(())
    }
}
