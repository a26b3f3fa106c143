//! Describes a CLIF function to the graph layer.
//!
//! Most instructions are one operator of `clif.ron`. The others get a [`Tag`], and are built later.

use super::operators::{Operators, Scalar, Translation};
use super::state::{operand, result};
use crate::definitions::{Definitions, Visibility};
use crate::error::ErrorKind;
use crate::isa::Isa;
use crate::symbol::Symbol;
use bursar_runtime::graph::{self, Edges, Effect, Operation, Reader};
use bursar_runtime::{Operator, Type};
use cranelift_codegen::ir::{
    self, Block, BlockCall, DataFlowGraph, Endianness, Function, GlobalValueData, Inst,
    InstructionData as Data, MemFlags, Opcode, StackSlot, Value, ValueDef, types,
};
use std::cell::OnceCell;
use std::iter::successors;
use std::marker::PhantomData;

macro_rules! tags {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// How an instruction is built, if it is not one node.
        #[derive(Clone, Copy, Debug)]
        pub enum Tag { $($(#[$doc])* $name,)* }

        impl Tag {
            /// By number.
            pub const ALL: &[Self] = &[$(Self::$name),*];
        }
    };
}

tags! {
    /// The only operand is a condition.
    Conditional,
    /// The first of three is.
    Select,
    /// A comparison whose result is a number. The constant is [packed](pack): the condition, and the
    /// operator of the comparison.
    Boolean,
    /// The constant is packed: the offset and the trap code.
    Load,
    Store,
    /// The constant is packed: the operator's own, and the trap code. The address comes first.
    Atomic,
    /// A symbol or a stack slot, with an offset or an alignment.
    Address,
    Table,
    Call,
    Libcall,
    Return,
}

/// Two numbers as one constant.
#[inline(always)]
fn pack(low: i32, high: usize) -> i64 {
    (high as i64) << 32 | i64::from(low as u32)
}

#[inline(always)]
pub fn unpack(constant: i64) -> (i32, u16) {
    (constant as i32, (constant >> 32) as u16)
}

#[inline(always)]
fn custom(operator: Operator, tag: Tag) -> Operation {
    Operation::new(operator).custom(tag as u8)
}

/// The alignment of a slot, if the frame does not give it.
#[inline]
pub fn extra_alignment<I: Isa>(function: &Function, slot: StackSlot) -> Option<i64> {
    let alignment = 1 << function.sized_stack_slots[slot].align_shift.min(32);
    (alignment > i64::from(I::STACK_ALIGNMENT)).then_some(alignment)
}

type Outcome<T = ()> = Result<T, Box<ErrorKind>>;

pub struct Adaptor<'a, I> {
    function: &'a Function,
    dfg: &'a DataFlowGraph,
    operators: &'a Operators,
    definitions: &'a Definitions,
    /// The first thing that was refused.
    error: OnceCell<ErrorKind>,
    target: PhantomData<I>,
}

impl<I: Isa> graph::Function for Adaptor<'_, I> {
    fn value_count(&self) -> usize {
        self.dfg.num_values()
    }

    fn block_count(&self) -> usize {
        self.dfg.num_blocks()
    }

    #[inline(always)]
    fn blocks(&self) -> impl Iterator<Item = graph::Block> {
        self.function.layout.blocks().map(|block| graph::Block::new(block.as_u32()))
    }

    #[inline(always)]
    fn is_cold(&self, block: graph::Block) -> bool {
        self.function.layout.is_cold(own_block(block))
    }

    #[inline(always)]
    fn parameters(&self, block: graph::Block) -> impl Iterator<Item = graph::Value> {
        self.dfg.block_params(own_block(block)).iter().map(|&value| result(value))
    }

    #[inline(always)]
    fn instructions_backwards(&self, block: graph::Block) -> impl Iterator<Item = graph::Inst> {
        let layout = &self.function.layout;
        let insts = successors(layout.last_inst(own_block(block)), |&inst| layout.prev_inst(inst));
        insts.map(|inst| graph::Inst::new(inst.as_u32()))
    }

    #[inline(always)]
    fn edges(&self, block: graph::Block, edges: &mut Edges) {
        let (dfg, block) = (self.dfg, own_block(block));
        let target = |call: BlockCall| graph::Block::new(call.block(&dfg.value_lists).as_u32());
        let arguments = |call: BlockCall| {
            let values = call.args(&dfg.value_lists).filter_map(|argument| argument.as_value());
            values.map(|value| operand(dfg, value))
        };
        match self.function.layout.last_inst(block).map(|last| &dfg.insts[last]) {
            Some(&Data::Jump { destination, .. }) => {
                edges.jump(target(destination), arguments(destination));
            }
            Some(&Data::Brif { blocks: [taken, other], .. }) => {
                edges.branch(target(taken), arguments(taken));
                edges.branch(target(other), arguments(other));
            }
            Some(data) if data.opcode().is_terminator() => {
                for &call in data.branch_destination(&dfg.jump_tables, &dfg.exception_tables) {
                    edges.case(target(call), arguments(call));
                }
            }
            _ => {
                drop(self.error.set(ErrorKind::unsupported(block, "a block without a terminator")))
            }
        }
    }

    #[inline(always)]
    fn describe(&self, inst: graph::Inst, reader: &mut Reader<'_>) {
        if let Err(error) = self.instruction(Inst::from_u32(inst.index() as u32), reader) {
            reader.refuse(self.error.get_or_init(|| *error));
        }
    }

    #[inline(always)]
    fn value_type(&self, value: graph::Value) -> Type {
        let scalar = Scalar::of(self.dfg.value_type(Value::from_u32(value.index() as u32)));
        scalar.map_or(self.operators.condition, |scalar| self.operators.ty(scalar))
    }
}

#[inline(always)]
fn own_block(block: graph::Block) -> Block {
    Block::from_u32(block.index() as u32)
}

#[cold]
fn unsupported(inst: Inst, what: impl Into<String>) -> Box<ErrorKind> {
    ErrorKind::unsupported(inst, what).into()
}

impl<'a, I: Isa> Adaptor<'a, I> {
    pub fn new(
        function: &'a Function,
        operators: &'a Operators,
        definitions: &'a Definitions,
    ) -> Self {
        Self {
            function,
            dfg: &function.dfg,
            operators,
            definitions,
            error: OnceCell::new(),
            target: PhantomData,
        }
    }

    pub fn into_error(self) -> Option<ErrorKind> {
        self.error.into_inner()
    }

    #[inline(always)]
    fn instruction(&self, inst: Inst, reader: &mut Reader<'_>) -> Outcome {
        match self.dfg.insts[inst] {
            Data::Jump { .. } => self.check_last(inst),
            Data::Brif { arg, .. } => {
                reader.statement(custom(self.operators.branch, Tag::Conditional), self.all([arg]));
                self.check_last(inst)
            }
            Data::UnaryImm { imm, .. } => self.constant(inst, imm.bits(), reader),
            Data::Unary { opcode, arg } => {
                self.operation(inst, opcode, [arg], reader, |plain| plain)
            }
            Data::Binary { opcode, args } => {
                self.operation(inst, opcode, args, reader, |plain| plain)
            }
            Data::IntCompare { args, cond, .. } => {
                self.compare(inst, (Opcode::Icmp, cond as i32), args, reader)
            }
            Data::Load { opcode, arg, flags, offset } => {
                let loaded = self.dfg.first_result(inst);
                let (operator, trap) = self.access(inst, opcode, [loaded, arg], flags)?;
                let mut operation = Operation::new(operator).effect(Effect::Read);
                if (i32::from(offset), trap) != (0, 0) {
                    let effect = if trap == 0 { Effect::Read } else { Effect::Trap };
                    operation = custom(operator, Tag::Load)
                        .effect(effect)
                        .constant(pack(offset.into(), trap));
                }
                reader.value(result(loaded), operation, self.all([arg]));
                Ok(())
            }
            Data::Store { opcode, args, flags, offset } => {
                let (operator, trap) = self.access(inst, opcode, args, flags)?;
                let operation = match pack(offset.into(), trap) {
                    0 => Operation::new(operator),
                    constant => custom(operator, Tag::Store).constant(constant),
                };
                reader.statement(operation, self.all(args));
                Ok(())
            }
            Data::Call { opcode: Opcode::Call, ref args, .. } => {
                self.check_stack_map(inst)?;
                let arguments = self.arguments(args.as_slice(&self.dfg.value_lists));
                reader.call(custom(self.operators.near_call, Tag::Call), [], arguments, []);
                Ok(())
            }
            Data::Call { .. } | Data::CallIndirect { .. } => self.call(inst, reader),
            Data::StackAddr { .. }
            | Data::FuncAddr { .. }
            | Data::UnaryGlobalValue { opcode: Opcode::SymbolValue, .. } => {
                self.address(inst, reader)
            }
            _ => self.rare_instruction(inst, reader),
        }
    }

    #[inline(never)]
    fn rare_instruction(&self, inst: Inst, reader: &mut Reader<'_>) -> Outcome {
        let (dfg, data) = (self.dfg, self.dfg.insts[inst]);
        let untyped = || self.operator(inst, data.opcode(), types::I64);
        let trap_code = data.trap_code().map_or(0, |code| code.as_raw().get().into());
        if data.opcode().is_terminator() {
            self.check_last(inst)?;
        }
        match data {
            Data::UnaryIeee32 { imm, .. } => self.constant(inst, imm.bits().into(), reader)?,
            Data::UnaryIeee64 { imm, .. } => self.constant(inst, imm.bits() as i64, reader)?,
            Data::LoadNoOffset { opcode: opcode @ Opcode::Bitcast, arg, .. } => {
                self.operation(inst, opcode, [arg], reader, |plain| plain)?;
            }
            Data::Ternary { opcode, args } => {
                let selects = matches!(opcode, Opcode::Select | Opcode::SelectSpectreGuard);
                let tag = |plain: Operation| {
                    if selects { plain.custom(Tag::Select as u8) } else { plain }
                };
                self.operation(inst, opcode, args, reader, tag)?;
            }
            Data::IntAddTrap { opcode, args, .. } => {
                self.operation(inst, opcode, args, reader, |plain| plain.constant(trap_code))?;
            }
            Data::FloatCompare { args, cond, .. } => {
                self.compare(inst, (Opcode::Fcmp, cond as i32), args, reader)?;
            }
            Data::StoreNoOffset { opcode, args, flags } => {
                let (operator, trap) = self.access(inst, opcode, args, flags)?;
                reader.statement(
                    custom(operator, Tag::Store).constant(pack(0, trap)),
                    self.all(args),
                );
            }
            Data::LoadNoOffset { flags, .. } | Data::AtomicCas { flags, .. } => {
                self.atomic(inst, flags, 0, reader)?;
            }
            Data::AtomicRmw { flags, op, .. } => self.atomic(inst, flags, op as i32, reader)?,
            Data::MultiAry { opcode: Opcode::AtomicCas, .. } => self.call(inst, reader)?,
            Data::UnaryGlobalValue { .. } if !reader.is_used(result(dfg.first_result(inst))) => {}
            Data::UnaryGlobalValue { .. } => {
                self.check_address(inst, dfg.first_result(inst))?;
                self.call(inst, reader)?;
            }
            Data::NullAry { opcode: Opcode::Nop | Opcode::SequencePoint } => {}
            Data::NullAry { .. } if dfg.has_results(inst) => self.address(inst, reader)?,
            Data::NullAry { .. } | Data::Trap { .. } => {
                reader.statement(Operation::new(untyped()?).constant(trap_code), []);
            }
            Data::CondTrap { arg, .. } => {
                let operation = custom(untyped()?, Tag::Conditional).constant(trap_code);
                reader.statement(operation, self.all([arg]));
            }
            Data::BranchTable { arg, .. } => {
                reader.statement(custom(untyped()?, Tag::Table), self.all([arg]));
            }
            Data::MultiAry { opcode: Opcode::Return, .. } => {
                reader.call(
                    custom(untyped()?, Tag::Return),
                    [],
                    self.arguments(dfg.inst_args(inst)),
                    [],
                );
            }
            _ => return Err(self.no_rule(inst)),
        }
        Ok(())
    }

    #[inline(always)]
    fn all<const N: usize>(&self, values: [Value; N]) -> [graph::Value; N] {
        // `map` is not inlined.
        let mut all = [graph::Value::new(0); N];
        for (one, value) in all.iter_mut().zip(values) {
            *one = operand(self.dfg, value);
        }
        all
    }

    #[inline(always)]
    fn arguments(&self, values: &'a [Value]) -> impl Iterator<Item = graph::Value> {
        values.iter().map(|&value| operand(self.dfg, value))
    }

    #[inline(always)]
    fn check_last(&self, inst: Inst) -> Outcome {
        match self.function.layout.next_inst(inst) {
            Some(_) => Err(unsupported(inst, "a terminator inside a block")),
            None => Ok(()),
        }
    }

    #[inline(always)]
    fn check_stack_map(&self, inst: Inst) -> Outcome {
        match self.dfg.user_stack_map_entries(inst) {
            Some(_) => Err(unsupported(inst, "a stack map")),
            None => Ok(()),
        }
    }

    #[cold]
    fn no_rule(&self, inst: Inst) -> Box<ErrorKind> {
        let values = self.dfg.inst_results(inst).iter().chain(self.dfg.inst_args(inst));
        let mut types = values.map(|&value| self.dfg.value_type(value));
        let ty = types.clone().find(|&ty| Scalar::of(ty).is_none()).or_else(|| types.next());
        let opcode = self.dfg.insts[inst].opcode();
        let operation = ty.map_or(opcode.to_string(), |ty| format!("{opcode}.{ty}"));
        ErrorKind::no_rule(self.function, inst, operation).into()
    }

    /// An instruction that has no operator is an error, unless it is dead.
    #[cold]
    fn unknown(&self, inst: Inst, reader: &Reader<'_>) -> Outcome {
        let is_pure = !self.dfg.insts[inst].opcode().can_trap();
        match *self.dfg.inst_results(inst) {
            [only] if is_pure && !reader.is_used(result(only)) => Ok(()),
            _ => Err(self.no_rule(inst)),
        }
    }

    /// The operator for an opcode with at most one type.
    #[inline(always)]
    fn operator(&self, inst: Inst, opcode: Opcode, ty: ir::Type) -> Outcome<Operator> {
        match self.operators.translate(opcode, ty, ty) {
            Translation::Operator(operator) => Ok(operator),
            _ => Err(self.no_rule(inst)),
        }
    }

    #[inline(always)]
    fn constant(&self, inst: Inst, bits: i64, reader: &mut Reader<'_>) -> Outcome {
        let value = self.dfg.first_result(inst);
        let Some((operator, spare)) = self.operators.constant_of(self.dfg.value_type(value)) else {
            return self.unknown(inst, reader);
        };
        let operation = Operation::new(operator).effect(Effect::Pure);
        reader.value(result(value), operation.constant(bits << spare >> spare), []);
        Ok(())
    }

    /// An instruction whose operator its opcode and types name.
    #[inline(always)]
    fn operation<const N: usize>(
        &self,
        inst: Inst,
        opcode: Opcode,
        operands: [Value; N],
        reader: &mut Reader<'_>,
        adjust: impl FnOnce(Operation) -> Operation,
    ) -> Outcome {
        let Some(&value) = self.dfg.inst_results(inst).first() else {
            return Err(self.no_rule(inst));
        };
        let (ty, last) = (self.dfg.value_type(value), self.dfg.value_type(operands[N - 1]));
        match self.operators.translate(opcode, ty, last) {
            Translation::Operator(operator) => {
                reader.value(result(value), adjust(operator.into()), self.all(operands));
            }
            Translation::Libcall => self.libcall(inst, reader),
            _ => return self.unknown(inst, reader),
        }
        Ok(())
    }

    #[inline(never)]
    fn libcall(&self, inst: Inst, reader: &mut Reader<'_>) {
        if reader.is_used(result(self.dfg.first_result(inst))) {
            let arguments = self.arguments(self.dfg.inst_args(inst));
            reader.call(custom(self.operators.near_call, Tag::Libcall), [], arguments, []);
        }
    }

    /// A comparison that is only ever a condition needs no `boolean` above it.
    #[inline(always)]
    fn compare(
        &self,
        inst: Inst,
        (opcode, condition): (Opcode, i32),
        operands: [Value; 2],
        reader: &mut Reader<'_>,
    ) -> Outcome {
        let (value, ty) = (result(self.dfg.first_result(inst)), self.dfg.value_type(operands[0]));
        let Translation::Operator(operator) = self.operators.translate(opcode, ty, ty) else {
            return self.unknown(inst, reader);
        };
        let operation = match reader.is_only(value, self.operators.as_condition) {
            true => Operation::new(operator).constant(condition.into()),
            false => custom(self.operators.boolean, Tag::Boolean)
                .constant(pack(condition, operator.index())),
        };
        reader.value(value, operation, self.all(operands));
        Ok(())
    }

    #[inline(always)]
    fn check_address(&self, inst: Inst, address: Value) -> Outcome {
        match self.dfg.value_type(address) {
            types::I64 => Ok(()),
            ty => Err(unsupported(inst, format!("an address of type `{ty}`"))),
        }
    }

    /// Checks an access of a value, and gives its operator and its trap code, or 0.
    #[inline(always)]
    fn access(
        &self,
        inst: Inst,
        opcode: Opcode,
        [value, address]: [Value; 2],
        flags: MemFlags,
    ) -> Outcome<(Operator, usize)> {
        let flags = self.dfg.mem_flags[flags];
        if flags.explicit_endianness() == Some(Endianness::Big) {
            return Err(unsupported(inst, "a big-endian access"));
        }
        self.check_address(inst, address)?;
        let trap = flags.trap_code().map_or(0, |code| code.as_raw().get().into());
        Ok((self.operator(inst, opcode, self.dfg.value_type(value))?, trap))
    }

    fn atomic(&self, inst: Inst, flags: MemFlags, own: i32, reader: &mut Reader<'_>) -> Outcome {
        let (value, operands) = (self.dfg.first_result(inst), self.dfg.inst_args(inst));
        let opcode = self.dfg.insts[inst].opcode();
        let (operator, trap) = self.access(inst, opcode, [value, operands[0]], flags)?;
        let operation = custom(operator, Tag::Atomic).constant(pack(own, trap));
        reader.value(result(value), operation, self.arguments(operands));
        Ok(())
    }

    /// The address of a symbol, of a stack slot or of part of the frame.
    #[inline(never)]
    fn address(&self, inst: Inst, reader: &mut Reader<'_>) -> Outcome {
        let (operators, value) = (self.operators, self.dfg.first_result(inst));
        if !reader.is_used(result(value)) {
            return Ok(());
        }
        self.check_address(inst, value)?;
        // In a shared library, another file's symbol can take the place of even a colocated one.
        let is_private =
            |name| self.definitions.get(self.function, name) == Some(Visibility::Private);
        let symbol = |name, colocated| match colocated
            && (operators.settings.absolute || is_private(name))
        {
            true => operators.near_symbol,
            false => operators.far_symbol,
        };
        let (operator, constant, is_plain) = match self.dfg.insts[inst] {
            Data::StackAddr { opcode, stack_slot, offset } => {
                let is_aligned = extra_alignment::<I>(self.function, stack_slot).is_none();
                (
                    operators.untyped(opcode),
                    stack_slot.as_u32().into(),
                    is_aligned && offset == 0.into(),
                )
            }
            Data::NullAry {
                opcode: opcode @ (Opcode::GetFramePointer | Opcode::GetReturnAddress),
            } if !operators.settings.frame_pointers => {
                return Err(unsupported(inst, format!("`{opcode}` without frame pointers")));
            }
            Data::NullAry { opcode } => (self.operator(inst, opcode, types::I64)?, 0, true),
            Data::FuncAddr { func_ref, .. } => {
                let callee = &self.dfg.ext_funcs[func_ref];
                (symbol(&callee.name, callee.colocated), Symbol::function(func_ref).value(), true)
            }
            Data::UnaryGlobalValue { global_value, .. } => {
                match self.function.global_values[global_value] {
                    GlobalValueData::Symbol { ref name, offset, colocated, tls: false } => (
                        symbol(name, colocated),
                        Symbol::global(global_value).value(),
                        offset.bits() == 0,
                    ),
                    ref other => {
                        return Err(unsupported(inst, format!("`symbol_value` of `{other}`")));
                    }
                }
            }
            _ => return Err(self.no_rule(inst)),
        };
        let operation = if is_plain { operator.into() } else { custom(operator, Tag::Address) };
        reader.value(result(value), operation.constant(constant), []);
        Ok(())
    }

    /// A call, or anything else that has the registers of one.
    #[inline(never)]
    fn call(&self, inst: Inst, reader: &mut Reader<'_>) -> Outcome {
        let (dfg, data) = (self.dfg, &self.dfg.insts[inst]);
        self.check_stack_map(inst)?;
        if data.opcode().is_return() {
            self.check_last(inst)?;
        }
        let mut operation = custom(self.operators.near_call, Tag::Call);
        let (mut callee, mut arguments) = (None, dfg.inst_args(inst));
        match (data, arguments) {
            (Data::CallIndirect { .. }, [first, rest @ ..]) => {
                self.check_address(inst, *first)?;
                (callee, arguments) = (Some(operand(dfg, *first)), rest);
            }
            // Narrowing's compare-and-swap, whose first operand is its trap code.
            (Data::MultiAry { .. }, [code, rest @ ..]) => {
                if let ValueDef::Result(definition, _) = dfg.value_def(*code)
                    && let Data::UnaryImm { imm, .. } = dfg.insts[definition]
                {
                    operation = operation.constant(imm.bits());
                }
                arguments = rest;
            }
            _ => {}
        }
        reader.call(operation, callee, self.arguments(arguments), []);
        Ok(())
    }
}
