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

mod effects;

use super::conditions::{atomic_operation, float_condition, int_condition};
use super::item::{Held, Item, Shape, Site, ValueInfo, role};
use super::operators::{Operators, Scalar, Translation};
use super::order::Order;
use super::trees::{Form, Trees};
use crate::ErrorKind;
use crate::isa::Isa;
use crate::symbol::Symbol;
use bursar_runtime::{NodeId, Operator};
use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::entities::AnyEntity;
use cranelift_codegen::ir::{
    DataFlowGraph, Function, GlobalValueData, Inst, InstructionData as Data, Opcode, Value,
    ValueDef,
};

#[derive(Default)]
pub struct Cuts {
    /// In reverse order.
    pub items: Vec<Item>,
    /// By value, and one more that stands for a missing operand.
    pub values: Vec<ValueInfo>,
    /// What the edges pass, without aliases.
    pub arguments: Arguments,
}

/// The arguments of each edge of the [`Order`].
#[derive(Default)]
pub struct Arguments {
    values: Vec<Value>,
    ranges: Vec<(u32, u32)>,
}

impl Arguments {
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
        let (dfg, Self { items, values, arguments }) = (&function.dfg, self);
        if dfg.num_insts() > Site::ROOTS {
            let what = format!("a function of more than {} instructions", Site::ROOTS);
            return Err(ErrorKind::unsupported(AnyEntity::Function, what));
        }
        let (node, used_at) = (NodeId::new(0), Site::UNUSED);
        let unused = ValueInfo { node, used_at, roles: 0, ty: None, held: Held::Tree };
        values.clear();
        values.extend((0..dfg.num_values()).map(Value::new).map(|value| ValueInfo {
            roles: if dfg.value_is_alias(value) { role::ALIAS } else { 0 },
            ty: Scalar::of(dfg.value_type(value)),
            ..unused
        }));
        values.push(unused);
        items.clear();
        arguments.values.clear();
        arguments.ranges.resize(order.edges.len(), (0, 0));
        let mut scan = Scan {
            function,
            dfg,
            operators,
            trees,
            items,
            missing: Value::new(dfg.num_values()),
            values,
            clock: Site::END,
            last_effect: Site::END,
            last_barrier: Site::END,
        };
        for placed in order.blocks.iter().rev() {
            for edge in placed.edges.clone() {
                let start = arguments.values.len() as u32;
                let passed = order.edges[edge].call.args(&dfg.value_lists);
                for value in passed.filter_map(|argument| argument.as_value()) {
                    arguments.values.push(scan.note(value, role::PINNED, Site::END));
                }
                arguments.ranges[edge] = (start, arguments.values.len() as u32);
            }
            scan.terminator(placed.terminator)?;
            let mut inst = placed.terminator;
            while let Some(earlier) = function.layout.prev_inst(inst) {
                inst = earlier;
                scan.clock = scan.clock.earlier();
                scan.instruction(inst)?;
            }
        }
        Ok(())
    }
}

struct Scan<'a, I> {
    function: &'a Function,
    dfg: &'a DataFlowGraph,
    operators: &'a Operators,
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

impl<I: Isa> Scan<'_, I> {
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

    #[inline(always)]
    fn terminator(&mut self, inst: Inst) -> Result<(), ErrorKind> {
        self.clock = self.clock.earlier();
        (self.last_effect, self.last_barrier) = (self.clock, self.clock);
        let (mut operand, mut constant) = (self.missing, 0);
        let opcode = match self.dfg.insts[inst] {
            Data::Brif { opcode, arg, .. } => {
                operand = self.note(arg, role::CONDITION, self.clock);
                opcode
            }
            Data::Jump { opcode, .. } => opcode,
            Data::BranchTable { opcode, arg, .. } => {
                operand = self.note(arg, role::OPERAND, self.clock);
                opcode
            }
            Data::Trap { opcode, code } => {
                constant = code.as_raw().get().into();
                opcode
            }
            Data::Call { .. } | Data::CallIndirect { .. } => {
                return self.call(inst, Shape::Terminator);
            }
            data => {
                self.pin(self.dfg.inst_args(inst));
                data.opcode()
            }
        };
        let item = self.item(inst, Shape::Terminator, self.operator(inst, opcode, Scalar::I64)?);
        self.items.push(Item { constant, operands: [operand; 3], ..item });
        Ok(())
    }

    fn pin(&mut self, values: &[Value]) {
        for &value in values {
            self.note(value, role::PINNED, self.clock);
        }
    }

    #[inline(always)]
    fn instruction(&mut self, inst: Inst) -> Result<(), ErrorKind> {
        let dfg = self.dfg;
        match dfg.insts[inst] {
            Data::UnaryImm { imm, .. } => self.constant(inst, imm.bits()),
            Data::UnaryIeee32 { imm, .. } => self.constant(inst, imm.bits().into()),
            Data::UnaryIeee64 { imm, .. } => self.constant(inst, imm.bits() as i64),
            Data::StackAddr { .. }
            | Data::FuncAddr { .. }
            | Data::UnaryGlobalValue { opcode: Opcode::SymbolValue, .. } => {
                self.address_constant(inst)
            }
            Data::Unary { opcode, arg }
            | Data::LoadNoOffset { opcode: opcode @ Opcode::Bitcast, arg, .. } => {
                self.operation(inst, opcode, Shape::Plain, [arg], 0)
            }
            Data::Binary { opcode, args } => self.operation(inst, opcode, Shape::Plain, args, 0),
            Data::Ternary { opcode, args } => {
                let selects = matches!(opcode, Opcode::Select | Opcode::SelectSpectreGuard);
                let shape = if selects { Shape::Select } else { Shape::General(3) };
                self.operation(inst, opcode, shape, args, 0)
            }
            Data::IntAddTrap { opcode, args, code } => {
                self.operation(inst, opcode, Shape::General(2), args, code.as_raw().get().into())
            }
            Data::IntCompare { args, cond, .. } => self.compare(inst, args, Condition::Int(cond)),
            Data::FloatCompare { args, cond, .. } => {
                self.compare(inst, args, Condition::Float(cond))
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
                if !self.values[dfg.first_result(inst).index()].is_used() =>
            {
                Ok(())
            }
            Data::UnaryGlobalValue { .. } => {
                self.check_address(inst, dfg.first_result(inst))?;
                self.call(inst, Shape::Call)
            }
            Data::NullAry { opcode: Opcode::Nop | Opcode::SequencePoint } => Ok(()),
            Data::NullAry { .. } if dfg.has_results(inst) => self.address_constant(inst),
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
    fn constant(&mut self, inst: Inst, bits: i64) -> Result<(), ErrorKind> {
        let result = self.dfg.first_result(inst);
        if self.values[result.index()].is_used() {
            let ty = self.scalar(inst, result)?;
            // Only an integer is sign-extended.
            let spare = [56, 48, 32, 0, 0, 0][ty.index()];
            self.values[result.index()].node =
                self.trees.leaf(self.operators.constant.at(ty), bits << spare >> spare);
        }
        Ok(())
    }

    fn address_constant(&mut self, inst: Inst) -> Result<(), ErrorKind> {
        let (operators, result) = (self.operators, self.dfg.first_result(inst));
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
        opcode: Opcode,
        shape: Shape,
        operands: [Value; N],
        constant: i32,
    ) -> Result<(), ErrorKind> {
        let &[result] = self.dfg.inst_results(inst) else { return Err(self.no_rule(inst)) };
        let info = self.values[result.index()];
        let types = info.ty.zip(self.values[operands[N - 1].index()].ty);
        let translation = types.map(|(ty, last)| (self.operators.translate(opcode, ty, last), ty));
        let (operator, ty, traps) = match translation {
            Some((Translation::Operator(operator), ty)) if info.is_used() => (operator, ty, false),
            Some((Translation::Trapping(operator), ty)) => (operator, ty, true),
            _ if !info.is_used() && !opcode.can_trap() => return Ok(()),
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

    fn constant_of(&self, value: Value) -> Option<i64> {
        let ValueDef::Result(inst, _) = self.dfg.value_def(value) else { return None };
        let Data::UnaryImm { imm, .. } = self.dfg.insts[inst] else { return None };
        Some(imm.bits())
    }

    #[inline(always)]
    fn compare(
        &mut self,
        inst: Inst,
        [a, b]: [Value; 2],
        condition: Condition,
    ) -> Result<(), ErrorKind> {
        let result = self.dfg.first_result(inst);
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
