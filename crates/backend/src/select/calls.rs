//! Entry, calls and returns.
//!
//! Each is an operator of the grammar, whose last instruction is then given the convention's fixed
//! registers. What travels in memory, and extensions, are ordinary trees.

use super::operators::{Scalar, libcall};
use super::state::{Builder, Lowering, Stop, layer_register, result};
use crate::abi::{Abi, Convention, Location, Part};
use crate::code::{CallEffect, StackLimit, integer};
use crate::error::ErrorKind;
use crate::isa::Isa;
use crate::settings::Settings;
use crate::symbol::Symbol;
use bursar_runtime::Operator;
use bursar_runtime::graph::{self, Rules, Term};
use cranelift_codegen::ir::entities::AnyEntity;
use cranelift_codegen::ir::{
    AbiParam, ArgumentExtension, ArgumentPurpose, GlobalValue, GlobalValueData, Inst,
    InstructionData as Data, LibCall, Opcode, Signature, Value, types,
};
use cranelift_codegen::isa::CallConv;
use regalloc2::{Operand, PReg, RegClass, VReg};

/// A larger struct argument is copied by `memcpy`.
const INLINE_COPY: u32 = 128;

#[inline]
pub fn locate<I: Isa>(
    signature: &Signature,
    settings: &Settings,
    convention: &mut Convention,
    at: AnyEntity,
) -> Result<(), ErrorKind> {
    let abi = I::abi(signature.call_conv, settings)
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

impl<'a, I: Isa, R: Rules<Lowering<'a, I>>> Builder<'_, 'a, '_, '_, I, R> {
    /// An address among the incoming or the outgoing arguments.
    fn on_stack(&mut self, area: Operator, offset: u32) -> Term {
        let base = self.node(area, 0, &[]);
        self.offset(base, offset.into())
    }

    #[inline(always)]
    fn is_used(&self, value: Value) -> bool {
        self.selection.is_used(result(value))
    }

    #[inline(always)]
    fn bind(&mut self, value: Value, ty: Scalar, register: VReg) {
        let leaf = self.selection.leaf(self.client.operators.ty(ty), layer_register(register));
        self.selection.bind(result(value), leaf);
    }

    /// A new register for a value that no tree computes.
    #[inline(always)]
    fn new_value(&mut self, value: Value) -> Result<VReg, Stop<R::Error>> {
        let ty = self.scalar(value)?;
        let register = self.client.code.new_register(ty.class());
        self.bind(value, ty, register);
        Ok(register)
    }

    fn load(&mut self, value: Value, address: Term) -> Result<(), Stop<R::Error>> {
        let ty = self.scalar(value)?;
        let load = self.node(self.client.operators.known(Opcode::Load, ty, ty), 0, &[address]);
        self.register(load).map(|register| self.bind(value, ty, register))
    }

    fn store(&mut self, (tree, ty): (Term, Scalar), address: Term) -> Result<(), Stop<R::Error>> {
        let store =
            self.node(self.client.operators.known(Opcode::Store, ty, ty), 0, &[tree, address]);
        self.perform(store)
    }

    /// Reduces a tree, and gives its last instruction the fixed operands and an effect.
    #[inline(always)]
    fn with_fixed(&mut self, root: Term, effect: u32) -> Result<(), Stop<R::Error>> {
        self.perform(root)?;
        self.client.code.extend_last(self.client.scratch.fixed.iter().copied(), effect);
        self.client.scratch.fixed.clear();
        Ok(())
    }

    /// Makes a tree's value a fixed operand of the next tree that takes any.
    fn pass(&mut self, term: Term, register: PReg) -> Result<(), Stop<R::Error>> {
        let passed = self.register(term)?;
        self.client.scratch.fixed.push(Operand::reg_fixed_use(passed, register));
        Ok(())
    }

    #[inline(never)]
    fn pass_count(&mut self, register: PReg, count: usize) -> Result<(), Stop<R::Error>> {
        let count = self.node(self.client.operators.constant(Scalar::I32), count as i64, &[]);
        self.pass(count, register)
    }

    pub fn entry(&mut self) -> Result<(), Stop<R::Error>> {
        let (function, operators) = (self.client.function, self.client.operators);
        locate::<I>(
            &function.signature,
            &operators.settings,
            &mut self.client.scratch.own,
            AnyEntity::Function,
        )?;
        let parameters =
            function.layout.entry_block().map_or(&[][..], |b| function.dfg.block_params(b));
        let limit = function.stack_limit.map(|limit| self.stack_limit(limit)).transpose()?;
        let Lowering { code, scratch, result_address, .. } = &mut *self.client;
        paired(parameters, &scratch.own.parameters, AnyEntity::Function)?;
        (code.scratch, code.limit) = (scratch.own.clobbers, limit);
        (code.incoming, code.pops) = (scratch.own.stack_bytes, scratch.own.callee_pops);

        if let Some((register, _)) = scratch.own.return_area {
            let address = code.new_register(RegClass::Int);
            scratch.fixed.push(Operand::reg_fixed_def(address, register));
            *result_address =
                Some(self.selection.leaf(operators.ty(Scalar::I64), layer_register(address)));
        }
        let is_returned = |part: &Part| part.parameter.purpose == ArgumentPurpose::StructReturn;
        for ((&value, part), &defined) in
            parameters.iter().zip(&scratch.own.parameters).zip(&scratch.parameters)
        {
            if let Location::Register(register) = part.location
                && (self.selection.is_used(result(value)) || is_returned(part))
            {
                scratch.fixed.push(Operand::reg_fixed_def(defined, register));
            }
        }
        let root = self.selection.node(operators.entry, 0, &[]);
        self.with_fixed(root, 0)?;

        for (position, &value) in parameters.iter().enumerate() {
            let part = self.client.scratch.own.parameters[position];
            if let Location::Stack(offset) = part.location
                && (self.is_used(value) || is_returned(&part))
            {
                let address = self.on_stack(operators.incoming, offset);
                match part.parameter.purpose {
                    ArgumentPurpose::StructArgument(_) => {
                        self.selection.bind(result(value), address)
                    }
                    _ => self.load(value, address)?,
                }
            }
            if is_returned(&part) {
                self.client.result_address = Some(self.term(value));
            }
        }
        Ok(())
    }

    fn stack_limit(&self, mut limit: GlobalValue) -> Result<StackLimit, ErrorKind> {
        let (globals, mut loads) = (&self.client.function.global_values, Vec::new());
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
            .client
            .scratch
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

    /// The tree of a value as its signature wants it passed.
    #[inline]
    fn outgoing(
        &mut self,
        value: Value,
        parameter: AbiParam,
    ) -> Result<(Term, Scalar), Stop<R::Error>> {
        let (tree, ty) = (self.term(value), self.scalar(value)?);
        let opcode = match parameter.extension {
            _ if ty == Scalar::I64 || ty.class() != RegClass::Int => return Ok((tree, ty)),
            ArgumentExtension::None => return Ok((tree, ty)),
            ArgumentExtension::Uext => Opcode::Uextend,
            ArgumentExtension::Sext => Opcode::Sextend,
        };
        let extension = self.client.operators.known(opcode, Scalar::I64, ty);
        Ok((self.node(extension, 0, &[tree]), Scalar::I64))
    }

    /// Makes the values that travel in registers fixed operands of the next tree that takes any.
    #[inline]
    fn pass_in_registers(
        &mut self,
        values: &[Value],
        parts: &[Part],
    ) -> Result<(), Stop<R::Error>> {
        for (&value, part) in values.iter().zip(parts) {
            if let Location::Register(register) = part.location {
                let (tree, _) = self.outgoing(value, part.parameter)?;
                self.pass(tree, register)?;
            }
        }
        Ok(())
    }

    /// Stores the other values from `base` on. This goes first, so that constants for registers are
    /// not kept alive across it.
    fn pass_in_memory(
        &mut self,
        values: &[Value],
        parts: &[Part],
        base: Term,
    ) -> Result<(), Stop<R::Error>> {
        for (&value, part) in values.iter().zip(parts) {
            let Location::Stack(offset) = part.location else { continue };
            let (address, (tree, ty)) =
                (self.offset(base, offset.into()), self.outgoing(value, part.parameter)?);
            match part.parameter.purpose {
                ArgumentPurpose::StructArgument(size) => self.copy(address, tree, size)?,
                _ => self.store((tree, ty), address)?,
            }
        }
        Ok(())
    }

    fn copy(&mut self, to: Term, from: Term, size: u32) -> Result<(), Stop<R::Error>> {
        let operators = self.client.operators;
        if let Some(abi) =
            I::abi(CallConv::SystemV, &operators.settings).filter(|_| size > INLINE_COPY)
        {
            let size = self.node(operators.constant(Scalar::I64), size.into(), &[]);
            for (tree, &register) in [to, from, size].into_iter().zip(abi.arguments[0]) {
                self.pass(tree, register)?;
            }
            let root = self.library(LibCall::Memcpy);
            let effect = CallEffect { clobbers: abi.scratch, ..CallEffect::default() };
            let effect = self.client.code.intern(effect);
            return self.with_fixed(root, effect);
        }
        let words = (0..size / 8).map(|word| (8 * word, Scalar::I64));
        for (offset, ty) in words.chain((size / 8 * 8..size).map(|offset| (offset, Scalar::I8))) {
            let [to, from] = [to, from].map(|base| self.offset(base, offset.into()));
            let load = self.node(operators.known(Opcode::Load, ty, ty), 0, &[from]);
            self.store((load, ty), to)?;
        }
        Ok(())
    }

    pub fn leave(&mut self, inst: Inst, operator: Operator) -> Result<(), Stop<R::Error>> {
        let values = self.client.function.dfg.inst_args(inst);
        let own = std::mem::take(&mut self.client.scratch.own);
        paired(values, &own.results, inst.into())?;
        if let Some(address) = self.client.result_address {
            self.pass_in_memory(values, &own.results, address)?;
        }
        self.pass_in_registers(values, &own.results)?;
        if let Some((leaf, register)) = self.client.result_address.zip(own.struct_return) {
            self.pass(leaf, register)?;
        }
        self.client.scratch.own = own;
        let root = self.selection.node(operator, 0, &[]);
        self.with_fixed(root, 0)
    }

    /// The tree that calls a symbol.
    #[inline(always)]
    fn direct(&mut self, near: bool, tail: bool, symbol: Symbol) -> Term {
        let operators = self.client.operators;
        let operator = match (near, tail, operators.far_call) {
            (true, false, _) => operators.near_call,
            (true, true, _) => operators.near_tail_call,
            (false, false, Some(far_call)) => far_call,
            (false, ..) => {
                let address = self.node(operators.far_symbol, symbol.value(), &[]);
                let opcode = if tail { Opcode::ReturnCallIndirect } else { Opcode::CallIndirect };
                return self.node(operators.untyped(opcode), 0, &[address]);
            }
        };
        self.selection.node(operator, symbol.value(), &[])
    }

    /// The tree that calls a function of the C library.
    fn library(&mut self, libcall: LibCall) -> Term {
        let is_near = self.client.operators.settings.colocated_libcalls;
        self.direct(is_near, false, Symbol::libcall(libcall))
    }

    /// Any instruction that was described as a call, tail calls included. `operands` has the target
    /// of an indirect one, and `trap` is the code of a compare-and-swap.
    #[inline(never)]
    pub fn call(
        &mut self,
        inst: Inst,
        operands: &[graph::Value],
        trap: i64,
    ) -> Result<(), Stop<R::Error>> {
        let (dfg, operators) = (&self.client.function.dfg, self.client.operators);
        let (signature, root, arguments, tail, name) = match dfg.insts[inst] {
            Data::Call { opcode, func_ref, ref args } => {
                let (callee, tail) = (&dfg.ext_funcs[func_ref], opcode == Opcode::ReturnCall);
                if callee.patchable {
                    return Err(ErrorKind::unsupported(inst, "a patchable call").into());
                }
                let root = self.direct(callee.colocated, tail, Symbol::function(func_ref));
                (callee.signature, root, args.as_slice(&dfg.value_lists), tail, Some(&callee.name))
            }
            Data::CallIndirect { opcode, sig_ref, ref args } => {
                let root =
                    self.node(operators.untyped(opcode), 0, &[self.selection.term(operands[0])]);
                let tail = opcode == Opcode::ReturnCallIndirect;
                (sig_ref, root, &args.as_slice(&dfg.value_lists)[1..], tail, None)
            }
            Data::UnaryGlobalValue { global_value, .. } => {
                return self.thread_local(inst, global_value);
            }
            _ => {
                self.client.scratch.callee.locate_wide_cas(&I::WIDE_CAS);
                let root = self.node(operators.wide_cas, trap, &[]);
                return self.invoke(inst, root, &dfg.inst_args(inst)[1..], false);
            }
        };
        let signature = &dfg.signatures[signature];
        let abi = I::abi(signature.call_conv, &operators.settings);
        // A signature does not say whether its callee is variadic, so any may be that is not ours.
        let Lowering { definitions, function, .. } = *self.client;
        let is_ours = || name.is_some_and(|name| definitions.get(function, name).is_some());
        if let Some(abi) = abi.filter(|abi| !tail && abi.is_simple(signature)) {
            let float_count = abi.float_count.filter(|_| !is_ours());
            return self.invoke_simply(inst, root, arguments, abi, float_count);
        }
        let callee = &mut self.client.scratch.callee;
        locate::<I>(signature, &operators.settings, callee, inst.into())?;
        callee.float_count.take_if(|_| is_ours());
        self.invoke(inst, root, arguments, tail)
    }

    /// [`Builder::invoke`] for a signature that [`Abi::is_simple`].
    #[inline(always)]
    fn invoke_simply(
        &mut self,
        inst: Inst,
        root: Term,
        arguments: &[Value],
        abi: &'static Abi,
        float_count: Option<PReg>,
    ) -> Result<(), Stop<R::Error>> {
        for (&argument, &register) in arguments.iter().zip(abi.arguments[0]) {
            let passed = self.register(self.term(argument))?;
            self.client.scratch.fixed.push(Operand::reg_fixed_use(integer(passed), register));
        }
        if let Some(register) = float_count {
            self.pass_count(register, 0)?;
        }
        let result = self.client.function.dfg.inst_results(inst).first();
        let result = result.filter(|&&result| self.is_used(result));
        if let Some(&result) = result {
            let defined = self.new_value(result)?;
            self.client
                .scratch
                .fixed
                .push(Operand::reg_fixed_def(integer(defined), abi.results[0][0]));
        }
        let effects = match self.client.simple_effects {
            Some((known, effects)) if std::ptr::eq(known, abi) => effects,
            _ => self.simple_effects(abi),
        };
        self.with_fixed(root, effects[usize::from(result.is_some())])
    }

    /// The effects of a simple call without a result, and with one.
    #[inline(never)]
    fn simple_effects(&mut self, abi: &'static Abi) -> [u32; 2] {
        let without = CallEffect { clobbers: abi.scratch, ..CallEffect::default() };
        let (mut with, code) = (without, &mut *self.client.code);
        with.clobbers.remove(abi.results[0][0]);
        let effects = [without, with].map(|effect| code.intern(effect));
        code.outgoing = code.outgoing.max(Some(0));
        self.client.simple_effects = Some((abi, effects));
        effects
    }

    /// Locates a callee that is known not to be variadic.
    fn locate_fixed(&mut self, signature: &Signature, inst: Inst) -> Result<(), ErrorKind> {
        let callee = &mut self.client.scratch.callee;
        locate::<I>(signature, &self.client.operators.settings, callee, inst.into())?;
        callee.float_count = None;
        Ok(())
    }

    fn thread_local(&mut self, inst: Inst, global: GlobalValue) -> Result<(), Stop<R::Error>> {
        let function = self.client.function;
        let GlobalValueData::Symbol { offset, tls: true, .. } = function.global_values[global]
        else {
            let what = "`tls_value` of what is not a `tls` symbol";
            return Err(ErrorKind::unsupported(inst, what).into());
        };
        let mut signature = Signature::new(CallConv::SystemV);
        signature.returns.push(AbiParam::new(types::I64));
        self.locate_fixed(&signature, inst)?;
        let operator = self.client.operators.untyped(Opcode::TlsValue);
        let root = self.node(operator, Symbol::global(global).value(), &[]);
        self.invoke(inst, root, &[], false)?;
        let value = function.dfg.first_result(inst);
        let address = self.offset(self.term(value), offset.bits());
        self.selection.bind(result(value), address);
        Ok(())
    }

    pub fn libcall(&mut self, inst: Inst) -> Result<(), Stop<R::Error>> {
        let dfg = &self.client.function.dfg;
        let libcall = libcall(dfg.insts[inst].opcode(), dfg.value_type(dfg.first_result(inst)));
        let libcall = libcall.expect("the opcode was translated to one");
        let root = self.library(libcall);
        let signature = libcall.signature(CallConv::SystemV, types::I64);
        self.locate_fixed(&signature, inst)?;
        self.invoke(inst, root, dfg.inst_args(inst), false)
    }

    /// Makes a call whose convention has been located.
    fn invoke(
        &mut self,
        inst: Inst,
        root: Term,
        arguments: &[Value],
        tail: bool,
    ) -> Result<(), Stop<R::Error>> {
        let (callee, outgoing) =
            (std::mem::take(&mut self.client.scratch.callee), self.client.operators.outgoing);
        let results = self.client.function.dfg.inst_results(inst);
        paired(arguments, &callee.parameters, inst.into())?;
        if tail && !(callee.callee_pops && self.client.scratch.own.callee_pops) {
            let what = "a tail call outside the `tail` convention";
            return Err(ErrorKind::unsupported(inst, what).into());
        }
        // The return area lies above the arguments; a tail call hands on its caller's.
        let area = callee.return_area.filter(|_| !tail).map_or(0, |(_, bytes)| bytes);
        self.client.code.outgoing = self.client.code.outgoing.max(Some(callee.stack_bytes + area));
        if callee.stack_bytes > 0 {
            let base = self.on_stack(outgoing, 0);
            self.pass_in_memory(arguments, &callee.parameters, base)?;
        }
        self.pass_in_registers(arguments, &callee.parameters)?;
        if let Some((register, _)) = callee.return_area {
            let own = self.client.result_address.filter(|_| tail);
            let address = own.unwrap_or_else(|| self.on_stack(outgoing, callee.stack_bytes));
            self.pass(address, register)?;
        }
        if let Some((register, count)) = callee.float_count {
            self.pass_count(register, count)?;
        }

        let mut effect = CallEffect { stack_bytes: callee.stack_bytes, ..CallEffect::default() };
        if !tail {
            paired(results, &callee.results, inst.into())?;
            (effect.clobbers, effect.pops) =
                (callee.clobbers, callee.callee_pops && callee.stack_bytes > 0);
        }
        for (&result, part) in results.iter().zip(&callee.results) {
            if let (Location::Register(register), true) = (part.location, self.is_used(result)) {
                let defined = self.new_value(result)?;
                self.client.scratch.fixed.push(Operand::reg_fixed_def(defined, register));
                effect.clobbers.remove(register);
            }
        }
        let effect = self.client.code.intern(effect);
        self.with_fixed(root, effect)?;
        for (&result, part) in results.iter().zip(&callee.results) {
            if let (Location::Stack(offset), true) = (part.location, self.is_used(result)) {
                let address = self.on_stack(outgoing, callee.stack_bytes + offset);
                self.load(result, address)?;
            }
        }
        self.client.scratch.callee = callee;
        Ok(())
    }
}
