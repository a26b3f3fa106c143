//! Decides where the SSA graph is cut into trees.
//!
//! The scan goes backwards, so all uses of a value are known when its instruction is reached. A
//! tree runs where its root stands, which moves everything folded into it down to there. So:
//!
//! - a value with one use folds into it, if no call or block boundary lies before that root;
//! - a load also needs no store and nothing that can trap before that root, and is never copied;
//! - constants, symbols and stack addresses are copied to each use;
//! - so is a comparison that is only ever a condition, and arithmetic that only ever forms
//!   addresses, since each use absorbs them for nothing;
//! - a value with no use and no effect is dropped, and does not count as using its operands.

mod effects;

use super::conditions::{atomic_operation, float_condition, int_condition};
use super::item::{Item, Shape, ValueInfo, role};
use super::operators::{Operators, Scalar, Translation};
use super::order::Order;
use crate::ErrorKind;
use crate::isa::Isa;
use crate::symbol::Symbol;
use bursar_runtime::{Forest, NodeId, Operator};
use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::{
    DataFlowGraph, Function, GlobalValueData, Inst, InstructionData as Data, Opcode, Type, Value,
    ValueDef, types,
};

#[derive(Default)]
pub struct Cuts {
    /// In reverse order.
    pub items: Vec<Item>,
    /// By value; aliases are resolved first.
    pub values: Vec<ValueInfo>,
}

impl Cuts {
    /// Constants and the like have no operands to wait for, so they are planted here.
    pub fn compute<I: Isa>(
        &mut self,
        function: &Function,
        order: &Order,
        operators: &Operators,
        forest: &mut Forest<'static>,
    ) -> Result<(), ErrorKind> {
        let dfg = &function.dfg;
        let unused = ValueInfo {
            node: NodeId::new(0),
            used_at: 0,
            uses: 0,
            roles: 0,
            in_register: false,
            is_condition: false,
        };
        self.items.clear();
        self.values.clear();
        self.values.resize(dfg.num_values(), unused);
        let Self { items, values } = self;
        let mut scan = Scan {
            function,
            dfg,
            operators,
            forest,
            items,
            values,
            clock: 0,
            last_effect: 0,
            last_barrier: 0,
        };
        for placed in order.blocks.iter().rev() {
            for edge in &order.edges[placed.edges.clone()] {
                for value in
                    edge.call.args(&dfg.value_lists).filter_map(|argument| argument.as_value())
                {
                    scan.note(value, role::PINNED, 0);
                }
            }
            scan.terminator(placed.terminator)?;
            let mut inst = placed.terminator;
            while let Some(earlier) = function.layout.prev_inst(inst) {
                inst = earlier;
                scan.clock += 1;
                scan.instruction::<I>(inst)?;
            }
        }
        Ok(())
    }
}

struct Scan<'a> {
    function: &'a Function,
    dfg: &'a DataFlowGraph,
    operators: &'a Operators,
    forest: &'a mut Forest<'static>,
    items: &'a mut Vec<Item>,
    values: &'a mut [ValueInfo],
    /// Counts instructions as they are scanned, so it is higher for earlier ones.
    clock: u32,
    /// The clock of the nearest later store, call, possible trap or end of block.
    last_effect: u32,
    /// The clock of the nearest later call or end of block.
    last_barrier: u32,
}

impl Scan<'_> {
    /// Counts a use by the root whose clock is `at`, and gives the value behind any alias.
    #[inline(always)]
    fn note(&mut self, value: Value, role: u8, at: u32) -> Value {
        let value = self.dfg.resolve_aliases(value);
        let info = &mut self.values[value.index()];
        info.used_at = if info.uses == 0 { at } else { info.used_at };
        info.uses = info.uses.saturating_add(1);
        info.roles |= role;
        value
    }

    #[inline(always)]
    fn item(&self, inst: Inst, shape: Shape, operator: Operator) -> Item {
        let none = Value::from_u32(0);
        Item {
            shape,
            root: true,
            ty: Scalar::I64,
            operator,
            trap: 0,
            constant: 0,
            inst,
            operands: [none; 3],
            result: none,
        }
    }

    fn terminator(&mut self, inst: Inst) -> Result<(), ErrorKind> {
        self.clock += 1;
        (self.last_effect, self.last_barrier) = (self.clock, self.clock);
        let data = &self.dfg.insts[inst];
        if let Data::Call { .. } | Data::CallIndirect { .. } = data {
            return self.call(inst, Shape::Terminator);
        }
        let mut item =
            self.item(inst, Shape::Terminator, self.operator(inst, types::I64, types::I64)?.0);
        match *data {
            Data::Brif { arg, .. } => {
                item.operands[0] = self.note(arg, role::CONDITION, self.clock)
            }
            Data::BranchTable { arg, .. } => {
                item.operands[0] = self.note(arg, role::OPERAND, self.clock)
            }
            Data::Trap { code, .. } => item.constant = code.as_raw().get().into(),
            Data::Jump { .. } => {}
            _ => self.pin(self.dfg.inst_args(inst)),
        }
        self.items.push(item);
        Ok(())
    }

    fn pin(&mut self, values: &[Value]) {
        for &value in values {
            self.note(value, role::PINNED, self.clock);
        }
    }

    #[inline(always)]
    fn instruction<I: Isa>(&mut self, inst: Inst) -> Result<(), ErrorKind> {
        let dfg = self.dfg;
        match dfg.insts[inst] {
            Data::UnaryImm { imm, .. } => {
                let unused = 64 - dfg.value_type(dfg.first_result(inst)).bits().min(64);
                self.constant::<I>(inst, imm.bits() << unused >> unused)
            }
            Data::UnaryIeee32 { imm, .. } => self.constant::<I>(inst, imm.bits().into()),
            Data::UnaryIeee64 { imm, .. } => self.constant::<I>(inst, imm.bits() as i64),
            Data::StackAddr { .. }
            | Data::FuncAddr { .. }
            | Data::UnaryGlobalValue { opcode: Opcode::SymbolValue, .. } => {
                self.address_constant::<I>(inst)
            }
            Data::Unary { opcode, arg } => self.operation(inst, opcode, Shape::Unary, [arg], 0),
            Data::Binary { opcode, args } => self.operation(inst, opcode, Shape::Binary, args, 0),
            Data::Ternary {
                opcode: opcode @ (Opcode::Select | Opcode::SelectSpectreGuard),
                args,
            } => self.operation(inst, opcode, Shape::Select, args, 0),
            Data::Ternary { opcode, args } => self.operation(inst, opcode, Shape::Ternary, args, 0),
            Data::IntAddTrap { opcode, args, code } => {
                self.operation(inst, opcode, Shape::Binary, args, code.as_raw().get().into())
            }
            Data::LoadNoOffset { opcode: opcode @ Opcode::Bitcast, arg, .. } => {
                self.operation(inst, opcode, Shape::Unary, [arg], 0)
            }
            Data::IntCompare { args, cond, .. } => self.compare(inst, args, int_condition(cond)),
            Data::FloatCompare { args, cond, .. } => {
                self.compare(inst, args, float_condition(cond))
            }
            Data::Load { opcode, arg, flags, offset } => {
                self.load(inst, opcode, arg, flags, offset.into())
            }
            Data::Store { opcode, args, flags, offset } => {
                self.store(inst, opcode, args, flags, offset.into())
            }
            Data::LoadNoOffset { arg, flags, .. } => self.atomic(inst, &[arg], flags, 0),
            Data::StoreNoOffset { args, flags, .. } => self.atomic(inst, &args, flags, 0),
            Data::AtomicRmw { args, flags, op, .. } => {
                self.atomic(inst, &args, flags, atomic_operation(op))
            }
            Data::AtomicCas { args, flags, .. } => self.atomic(inst, &args, flags, 0),
            Data::Call { .. }
            | Data::CallIndirect { .. }
            | Data::MultiAry { opcode: Opcode::AtomicCas, .. } => self.call(inst, Shape::Call),
            Data::UnaryGlobalValue { .. }
                if self.values[dfg.first_result(inst).index()].uses == 0 =>
            {
                Ok(())
            }
            Data::UnaryGlobalValue { .. } => {
                self.check_address(inst, dfg.first_result(inst))?;
                self.call(inst, Shape::Call)
            }
            Data::NullAry { opcode: Opcode::Nop | Opcode::SequencePoint } => Ok(()),
            Data::NullAry { .. } if dfg.has_results(inst) => self.address_constant::<I>(inst),
            Data::NullAry { .. } => self.statement(inst, None, 0),
            Data::CondTrap { arg, code, .. } => {
                self.statement(inst, Some(arg), code.as_raw().get().into())
            }
            _ => Err(self.no_rule(inst)),
        }
    }

    #[cold]
    fn no_rule(&self, inst: Inst) -> ErrorKind {
        let values = self.dfg.inst_results(inst).iter().chain(self.dfg.inst_args(inst));
        let mut types = values.map(|&value| self.dfg.value_type(value));
        let ty = types.clone().find(|&ty| Scalar::of(ty).is_none()).or_else(|| types.next());
        let opcode = self.dfg.insts[inst].opcode();
        ErrorKind::no_rule(
            self.function,
            inst,
            ty.map_or(opcode.to_string(), |ty| format!("{opcode}.{ty}")),
        )
    }

    #[inline(always)]
    fn translate(
        &self,
        opcode: Opcode,
        first: Type,
        second: Type,
    ) -> Option<(Translation, Scalar)> {
        let first = Scalar::of(first)?;
        Some((self.operators.translate(opcode, first, Scalar::of(second)?), first))
    }

    /// The operator for an instruction's own opcode, and the first of its types.
    #[inline(always)]
    fn operator(
        &self,
        inst: Inst,
        first: Type,
        second: Type,
    ) -> Result<(Operator, Scalar), ErrorKind> {
        match self.translate(self.dfg.insts[inst].opcode(), first, second) {
            Some((Translation::Operator(operator), ty)) => Ok((operator, ty)),
            _ => Err(self.no_rule(inst)),
        }
    }

    #[inline(always)]
    fn constant<I: Isa>(&mut self, inst: Inst, value: i64) -> Result<(), ErrorKind> {
        let result = self.dfg.first_result(inst);
        if self.values[result.index()].uses > 0 {
            let ty = self.dfg.value_type(result);
            let (operator, _) = self.operator(inst, ty, ty)?;
            self.values[result.index()].node =
                self.forest.push(operator, &[], value, |p| I::holds(p, value));
        }
        Ok(())
    }

    fn address_constant<I: Isa>(&mut self, inst: Inst) -> Result<(), ErrorKind> {
        let (operators, result) = (self.operators, self.dfg.first_result(inst));
        if self.values[result.index()].uses == 0 {
            return Ok(());
        }
        self.check_address(inst, result)?;
        let symbol = |near| if near { operators.near_symbol } else { operators.far_symbol };
        let (operator, value, offset) = match self.dfg.insts[inst] {
            Data::StackAddr { opcode, stack_slot, offset } => {
                (operators.untyped(opcode), stack_slot.as_u32().into(), offset.into())
            }
            Data::NullAry {
                opcode: opcode @ (Opcode::GetFramePointer | Opcode::GetReturnAddress),
            } if !operators.has_frame_pointer => {
                return Err(ErrorKind::unsupported(
                    inst,
                    format!("`{opcode}` without frame pointers"),
                ));
            }
            Data::NullAry { .. } => (self.operator(inst, types::I64, types::I64)?.0, 0, 0),
            Data::FuncAddr { func_ref, .. } => (
                symbol(self.dfg.ext_funcs[func_ref].colocated),
                Symbol::function(func_ref).value(),
                0,
            ),
            Data::UnaryGlobalValue { global_value, .. } => {
                match self.function.global_values[global_value] {
                    GlobalValueData::Symbol { offset, colocated, tls: false, .. } => {
                        (symbol(colocated), Symbol::global(global_value).value(), offset.bits())
                    }
                    ref other => {
                        return Err(ErrorKind::unsupported(
                            inst,
                            format!("`symbol_value` of `{other}`"),
                        ));
                    }
                }
            }
            _ => return Err(self.no_rule(inst)),
        };
        let mut base = self.forest.push(operator, &[], value, |p| I::holds(p, value));
        if let Data::StackAddr { stack_slot, .. } = self.dfg.insts[inst]
            && let alignment = 1 << self.function.sized_stack_slots[stack_slot].align_shift.min(32)
            && alignment > i64::from(I::STACK_ALIGNMENT)
        {
            // The frame leaves room to round such a slot's address up.
            let raised = add_offset::<I>(self.forest, operators, base, alignment - 1);
            base = with_constant::<I>(self.forest, operators, Opcode::Band, raised, -alignment);
        }
        self.values[result.index()].node = add_offset::<I>(self.forest, operators, base, offset);
        Ok(())
    }

    #[inline(always)]
    fn folds(&self, info: ValueInfo, past: u32) -> bool {
        info.uses == 1 && info.roles & role::PINNED == 0 && info.used_at >= past
    }

    #[inline(always)]
    fn operation<const N: usize>(
        &mut self,
        inst: Inst,
        opcode: Opcode,
        shape: Shape,
        operands: [Value; N],
        constant: i32,
    ) -> Result<(), ErrorKind> {
        let &[result] = self.dfg.inst_results(inst) else { return Err(self.no_rule(inst)) };
        let (info, traps) = (self.values[result.index()], opcode.can_trap());
        if info.uses == 0 && !traps {
            return Ok(());
        }
        let (operator, ty) = match self.translate(
            opcode,
            self.dfg.value_type(result),
            self.dfg.value_type(operands[N - 1]),
        ) {
            Some((Translation::Operator(operator), ty)) => (operator, ty),
            Some((Translation::Libcall(libcall), _)) => return self.libcall(inst, libcall),
            _ => return Err(self.no_rule(inst)),
        };
        let mut item = Item { ty, constant, result, ..self.item(inst, shape, operator) };
        let mut copied = false;
        let is_sum = opcode == Opcode::Iadd && info.roles == role::ADDRESS;
        let (mut role, mut at) = (if is_sum { role::TERM } else { role::OPERAND }, self.clock);
        if traps {
            self.last_effect = self.clock;
        } else if self.folds(info, self.last_barrier) {
            (item.root, at) = (false, info.used_at);
        } else if self.is_absorbed(opcode, info, &operands) {
            (item.root, at, copied) = (false, info.used_at, true);
        } else {
            role = role::OPERAND;
        }
        for (position, &operand) in operands.iter().enumerate() {
            let is_condition = position == 0 && matches!(shape, Shape::Select);
            item.operands[position] =
                self.note(operand, if is_condition { role::CONDITION } else { role }, at);
            if copied {
                // A second use, so that nothing folds into a copy.
                self.note(operand, role, at);
            }
        }
        self.items.push(item);
        Ok(())
    }

    /// Whether each use of a value can do its work inside an addressing mode. A sum of two
    /// registers is copied only nearby, since a copy keeps both alive.
    #[inline(always)]
    fn is_absorbed(&self, opcode: Opcode, info: ValueInfo, operands: &[Value]) -> bool {
        match (opcode, info.roles, operands) {
            (Opcode::Iadd, role::ADDRESS, &[_, offset]) => {
                info.used_at >= self.last_barrier
                    || self.constant_of(offset).is_some_and(|c| i32::try_from(c).is_ok())
            }
            (Opcode::Ishl, role::TERM, &[_, amount]) => {
                info.used_at >= self.last_barrier
                    && self.constant_of(amount).is_some_and(|c| (0..=3).contains(&c))
            }
            _ => false,
        }
    }

    fn constant_of(&self, value: Value) -> Option<i64> {
        let ValueDef::Result(inst, _) = self.dfg.value_def(value) else { return None };
        let Data::UnaryImm { imm, .. } = self.dfg.insts[inst] else { return None };
        Some(imm.bits())
    }

    #[inline(always)]
    fn compare(&mut self, inst: Inst, [a, b]: [Value; 2], constant: i32) -> Result<(), ErrorKind> {
        let result = self.dfg.first_result(inst);
        let info = self.values[result.index()];
        if info.uses == 0 {
            return Ok(());
        }
        let (operator, _) = self.operator(inst, self.dfg.value_type(a), types::I8)?;
        let bare = info.roles == role::CONDITION;
        let (root, at) = match (self.folds(info, self.last_barrier), bare) {
            (true, _) => (false, info.used_at),
            // No root has clock 0, so nothing folds into the copies.
            (false, true) => (false, 0),
            (false, false) => (true, self.clock),
        };
        let operands = [self.note(a, role::OPERAND, at), self.note(b, role::OPERAND, at), a];
        let item = self.item(inst, Shape::Compare { bare }, operator);
        self.items.push(Item { root, ty: Scalar::I8, constant, operands, result, ..item });
        Ok(())
    }
}

/// `base + offset`. Offsets become ordinary sums, so one set of rules sees all address arithmetic.
#[inline(always)]
pub fn add_offset<I: Isa>(
    forest: &mut Forest<'_>,
    operators: &Operators,
    base: NodeId,
    offset: i64,
) -> NodeId {
    if offset == 0 {
        return base;
    }
    with_constant::<I>(forest, operators, Opcode::Iadd, base, offset)
}

/// An operation on an `i64` and a constant.
#[inline(always)]
fn with_constant<I: Isa>(
    forest: &mut Forest<'_>,
    operators: &Operators,
    opcode: Opcode,
    left: NodeId,
    right: i64,
) -> NodeId {
    let constant =
        forest.push(operators.untyped(Opcode::Iconst), &[], right, |p| I::holds(p, right));
    forest.push(operators.untyped(opcode), &[left, constant], 0, |p| I::holds(p, 0))
}
