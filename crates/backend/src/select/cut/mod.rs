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
//! - a tree has a greatest depth;
//! - a value with no use and no effect is dropped, and does not count as using its operands.

mod control;
mod effects;

use super::conditions::{atomic_operation, float_condition, int_condition};
use super::item::{Held, Item, Shape, Site, ValueInfo, role};
use super::operators::{Operators, Scalar, Translation};
use super::order::{Order, Placed};
use super::trees::{Form, Trees};
use crate::ErrorKind;
use crate::isa::Isa;
use crate::symbol::Symbol;
use bursar_runtime::Operator;
use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::entities::AnyEntity;
use cranelift_codegen::ir::{
    DataFlowGraph, Function, GlobalValueData, Inst, InstructionData as Data, Opcode, Value,
    ValueDef,
};
use std::hint::select_unpredictable;

#[derive(Default)]
pub struct Cuts {
    /// In reverse order.
    pub items: Vec<Item>,
    /// By value, and one more that stands for a missing operand.
    pub values: Vec<ValueInfo>,
    /// What the edges pass, without aliases.
    pub arguments: Arguments,
    /// Of each block, after one that is fetched and never scanned.
    terminators: Vec<Inst>,
}

/// The arguments of each edge of the [`Order`].
#[derive(Default)]
pub struct Arguments {
    values: Vec<Value>,
    ranges: Vec<(u32, u32)>,
}

impl Arguments {
    #[inline(always)]
    pub fn has_any(&self, edge: usize) -> bool {
        let (start, end) = self.ranges[edge];
        start != end
    }

    #[inline(always)]
    pub fn of(&self, edge: usize) -> &[Value] {
        let (start, end) = self.ranges[edge];
        &self.values[start as usize..end as usize]
    }
}

impl Cuts {
    /// Constants and the like have no operands to wait for, so they are planted here.
    pub fn compute<I: Isa>(
        &mut self,
        function: &Function,
        order: &Order,
        operators: &Operators,
        trees: &mut Trees<I>,
    ) -> Result<(), ErrorKind> {
        let (dfg, Self { items, values, arguments, terminators }) = (&function.dfg, self);
        if dfg.num_insts() > Site::ROOTS {
            let what = format!("a function of more than {} instructions", Site::ROOTS);
            return Err(ErrorKind::unsupported(AnyEntity::Function, what));
        }
        values.clear();
        values.extend((0..dfg.num_values()).map(Value::new).map(|value| ValueInfo {
            roles: if dfg.value_is_alias(value) { role::ALIAS } else { 0 },
            ty: Scalar::of(dfg.value_type(value)),
            ..ValueInfo::UNUSED
        }));
        values.push(ValueInfo::UNUSED);
        items.clear();
        arguments.values.clear();
        arguments.ranges.resize(order.edges.len(), (0, 0));
        terminators.clear();
        terminators.push(order.blocks[0].terminator);
        terminators.extend(order.blocks.iter().map(|placed| placed.terminator));
        let mut scan = Scan {
            function,
            dfg,
            operators,
            order,
            unscanned: &order.blocks,
            trees,
            items,
            arguments,
            missing: Value::new(dfg.num_values()),
            values,
            clock: Site::END,
            last_effect: Site::END,
            last_barrier: Site::END,
        };
        // Each instruction is fetched a turn ahead, so that a mispredicted one does not hold up
        // the next. For the same reason the end of a block is no branch.
        let mut left = order.blocks.len();
        let mut next = scan.fetch(terminators[left]);
        while left > 0 {
            let current = next;
            let earlier = function.layout.prev_inst(current.inst);
            left -= usize::from(earlier.is_none());
            next = scan.fetch(earlier.unwrap_or(terminators[left]));
            scan.clock = scan.clock.earlier();
            scan.instruction(current)?;
        }
        Ok(())
    }
}

/// An instruction with its result, if it has exactly one.
#[derive(Clone, Copy)]
struct Fetched<'a> {
    inst: Inst,
    data: &'a Data,
    result: Value,
}

struct Scan<'a, I> {
    function: &'a Function,
    dfg: &'a DataFlowGraph,
    operators: &'a Operators,
    order: &'a Order,
    /// The blocks whose terminators are still to come.
    unscanned: &'a [Placed],
    arguments: &'a mut Arguments,
    trees: &'a mut Trees<I>,
    items: &'a mut Vec<Item>,
    values: &'a mut [ValueInfo],
    missing: Value,
    /// The site of the instruction being scanned, as a root.
    clock: Site,
    /// That of the nearest later store, call, possible trap or end of block.
    last_effect: Site,
    /// That of the nearest later call or end of block.
    last_barrier: Site,
}

impl<'a, I: Isa> Scan<'a, I> {
    #[inline(always)]
    fn fetch(&self, inst: Inst) -> Fetched<'a> {
        let results = self.dfg.inst_results(inst);
        let one =
            select_unpredictable(results.len() == 1, results, std::slice::from_ref(&self.missing));
        Fetched { inst, data: &self.dfg.insts[inst], result: one[0] }
    }

    /// Counts a use, and gives the value behind any alias.
    #[inline(always)]
    fn note(&mut self, mut value: Value, role: u8, at: Site) -> Value {
        let mut info = &mut self.values[value.index()];
        if info.roles == role::ALIAS {
            value = self.dfg.resolve_aliases(value);
            info = &mut self.values[value.index()];
        }
        info.used_at = info.used_at.min(at);
        info.roles |= role | if info.is_used() { role::SHARED } else { 0 };
        value
    }

    #[inline(always)]
    fn item(&self, inst: Inst, shape: Shape, form: impl Into<Form>) -> Item {
        Item {
            shape,
            root: true,
            ty: Scalar::I64,
            form: form.into(),
            trap: 0,
            constant: 0,
            inst,
            operands: [self.missing; 3],
            result: self.missing,
        }
    }

    fn pin(&mut self, values: &[Value]) {
        for &value in values {
            self.note(value, role::PINNED, self.clock);
        }
    }

    #[inline(always)]
    fn instruction(
        &mut self,
        Fetched { inst, data, result }: Fetched<'_>,
    ) -> Result<(), ErrorKind> {
        let dfg = self.dfg;
        match *data {
            Data::Jump { .. } => self.jump(inst),
            Data::Brif { arg, .. } => self.branch(inst, arg),
            Data::UnaryImm { imm, .. } => self.constant(inst, result, imm.bits()),
            Data::UnaryIeee32 { imm, .. } => self.constant(inst, result, imm.bits().into()),
            Data::UnaryIeee64 { imm, .. } => self.constant(inst, result, imm.bits() as i64),
            Data::StackAddr { .. }
            | Data::FuncAddr { .. }
            | Data::UnaryGlobalValue { opcode: Opcode::SymbolValue, .. } => {
                self.address_constant(inst, result)
            }
            Data::Unary { opcode, arg }
            | Data::LoadNoOffset { opcode: opcode @ Opcode::Bitcast, arg, .. } => {
                self.operation(inst, result, opcode, Shape::Plain, [arg], 0)
            }
            Data::Binary { opcode, args } => {
                self.operation(inst, result, opcode, Shape::Plain, args, 0)
            }
            Data::Ternary { opcode, args } => {
                let selects = matches!(opcode, Opcode::Select | Opcode::SelectSpectreGuard);
                let shape = if selects { Shape::Select } else { Shape::General(3) };
                self.operation(inst, result, opcode, shape, args, 0)
            }
            Data::IntAddTrap { opcode, args, code } => self.operation(
                inst,
                result,
                opcode,
                Shape::General(2),
                args,
                code.as_raw().get().into(),
            ),
            Data::IntCompare { args, cond, .. } => {
                self.compare(inst, result, args, Condition::Int(cond))
            }
            Data::FloatCompare { args, cond, .. } => {
                self.compare(inst, result, args, Condition::Float(cond))
            }
            Data::Load { opcode, arg, flags, offset } => {
                self.load(inst, result, opcode, arg, flags, offset.into())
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
            Data::Call { opcode: Opcode::Call, .. }
            | Data::CallIndirect { opcode: Opcode::CallIndirect, .. }
            | Data::MultiAry { opcode: Opcode::AtomicCas, .. } => self.call(inst, Shape::Call),
            Data::UnaryGlobalValue { .. } if !self.values[result.index()].is_used() => Ok(()),
            Data::UnaryGlobalValue { .. } => {
                self.check_address(inst, result)?;
                self.call(inst, Shape::Call)
            }
            Data::NullAry { opcode: Opcode::Nop | Opcode::SequencePoint } => Ok(()),
            Data::NullAry { .. } if dfg.has_results(inst) => self.address_constant(inst, result),
            Data::NullAry { .. } => self.statement(inst, None, 0),
            Data::CondTrap { arg, code, .. } => {
                self.statement(inst, Some(arg), code.as_raw().get().into())
            }
            _ if data.opcode().is_terminator() => self.other_terminator(inst),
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

    /// The operator for an opcode with at most one type.
    #[inline(always)]
    fn operator(&self, inst: Inst, opcode: Opcode, ty: Scalar) -> Result<Operator, ErrorKind> {
        match self.operators.translate(opcode, ty, ty) {
            Translation::Operator(operator) | Translation::Trapping(operator) => Ok(operator),
            _ => Err(self.no_rule(inst)),
        }
    }

    #[inline(always)]
    fn scalar(&self, inst: Inst, value: Value) -> Result<Scalar, ErrorKind> {
        self.values[value.index()].ty.ok_or_else(|| self.no_rule(inst))
    }

    #[inline(always)]
    fn constant(&mut self, inst: Inst, result: Value, bits: i64) -> Result<(), ErrorKind> {
        if self.values[result.index()].is_used() {
            let ty = self.scalar(inst, result)?;
            // Only an integer is sign-extended.
            let spare = (const { &[56u8, 48, 32, 0, 0, 0] })[ty.index()];
            self.values[result.index()].node =
                self.trees.constant(self.operators.constant.at(ty), bits << spare >> spare);
        }
        Ok(())
    }

    fn address_constant(&mut self, inst: Inst, result: Value) -> Result<(), ErrorKind> {
        let operators = self.operators;
        if !self.values[result.index()].is_used() {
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
            Data::NullAry { opcode } => (self.operator(inst, opcode, Scalar::I64)?, 0, 0),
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
        let mut base = self.trees.leaf(operator, value);
        if let Data::StackAddr { stack_slot, .. } = self.dfg.insts[inst]
            && let alignment = 1 << self.function.sized_stack_slots[stack_slot].align_shift.min(32)
            && alignment > i64::from(I::STACK_ALIGNMENT)
        {
            // The frame leaves room to round such a slot's address up.
            let raised = self.trees.offset(operators, base, alignment - 1);
            base = self.trees.with_constant(operators, Opcode::Band, raised, -alignment);
        }
        self.values[result.index()].node = self.trees.offset(operators, base, offset);
        Ok(())
    }

    #[inline(always)]
    fn folds(&self, info: ValueInfo, past: Site) -> bool {
        let is_single = info.roles & (role::PINNED | role::SHARED) == 0;
        // A dead value's site has no room.
        is_single & (info.used_at >= past) & info.used_at.has_room()
    }

    #[inline(always)]
    fn operation<const N: usize>(
        &mut self,
        inst: Inst,
        result: Value,
        opcode: Opcode,
        shape: Shape,
        operands: [Value; N],
        constant: i32,
    ) -> Result<(), ErrorKind> {
        let info = self.values[result.index()];
        let types = info.ty.zip(self.values[operands[N - 1].index()].ty);
        let translation = types.map(|(ty, last)| (self.operators.translate(opcode, ty, last), ty));
        let (operator, ty, traps) = match translation {
            Some((Translation::Operator(operator), ty)) if info.is_used() => (operator, ty, false),
            Some((Translation::Trapping(operator), ty)) => (operator, ty, true),
            _ if !info.is_used() && !opcode.can_trap() && result != self.missing => return Ok(()),
            Some((Translation::Libcall(libcall), _)) => return self.libcall(inst, libcall),
            _ => return Err(self.no_rule(inst)),
        };
        let mut item = Item { ty, constant, result, ..self.item(inst, shape, operator) };
        let is_sum = (opcode == Opcode::Iadd) & info.is_only(role::ADDRESS);
        let (mut role, mut at) = (if is_sum { role::TERM } else { role::OPERAND }, self.clock);
        if traps {
            self.last_effect = self.clock;
        } else if self.folds(info, self.last_barrier) {
            (item.root, at) = (false, info.used_at.below());
        } else if self.is_absorbed(opcode, info, &operands) {
            // Nothing folds into a copy.
            (item.root, at, role) = (false, info.used_at, role | role::SHARED);
        } else {
            role = role::OPERAND;
        }
        for (position, &operand) in operands.iter().enumerate() {
            let is_condition = position == 0 && matches!(shape, Shape::Select);
            item.operands[position] =
                self.note(operand, if is_condition { role::CONDITION } else { role }, at);
        }
        self.items.push(item);
        Ok(())
    }

    /// Whether each use of a value can do its work inside an addressing mode. A sum of two
    /// registers is copied only nearby, since a copy keeps both alive.
    #[inline(always)]
    fn is_absorbed(&self, opcode: Opcode, info: ValueInfo, operands: &[Value]) -> bool {
        match (opcode, info.roles & !role::SHARED, operands) {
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

    #[inline(never)]
    fn constant_of(&self, value: Value) -> Option<i64> {
        let ValueDef::Result(inst, _) = self.dfg.value_def(value) else { return None };
        let Data::UnaryImm { imm, .. } = self.dfg.insts[inst] else { return None };
        Some(imm.bits())
    }

    #[inline(always)]
    fn compare(
        &mut self,
        inst: Inst,
        result: Value,
        [a, b]: [Value; 2],
        condition: Condition,
    ) -> Result<(), ErrorKind> {
        let info = self.values[result.index()];
        if !info.is_used() {
            return Ok(());
        }
        let (ty, bare) = (self.scalar(inst, a)?, info.is_only(role::CONDITION));
        let (form, shape, constant) = match condition {
            Condition::Int(code) => {
                let code = int_condition(code);
                (self.trees.comparison(ty, code), Shape::Plain, code.into())
            }
            Condition::Float(code) => {
                let operator = self.operator(inst, Opcode::Fcmp, ty)?;
                (operator.into(), Shape::General(2), float_condition(code))
            }
        };
        let (root, at) = match (self.folds(info, self.last_barrier), bare) {
            (true, _) => (false, info.used_at.below()),
            // Nothing folds into the copies.
            (false, true) => (false, Site::END),
            (false, false) => (true, self.clock),
        };
        self.values[result.index()].held = if bare { Held::Condition } else { Held::Tree };
        let operands = [self.note(a, role::OPERAND, at), self.note(b, role::OPERAND, at), a];
        let item = self.item(inst, if bare { shape } else { Shape::Boolean }, form);
        self.items.push(Item { root, ty: Scalar::I8, constant, operands, result, ..item });
        Ok(())
    }
}

#[derive(Clone, Copy)]
enum Condition {
    Int(IntCC),
    Float(FloatCC),
}
