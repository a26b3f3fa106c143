//! Builds the trees that the cut chose, and the machine's control-flow graph.
//!
//! A root's users see only a `value` leaf. That leaf gets its register when the root is reduced,
//! which is before any of them.

use super::conditions::int_condition;
use super::cut::add_offset;
use super::item::{Item, Shape, ValueInfo};
use super::operators::{Operators, Scalar};
use super::order::{Edge, Order, Placed};
use super::{Step, Then};
use crate::ErrorKind;
use crate::abi::Convention;
use crate::code::{Code, Exit, JumpTable};
use crate::isa::Isa;
use bursar_runtime::{Forest, NodeId, Operator};
use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Function, Inst, InstructionData as Data, Opcode, Value};
use regalloc2::{OperandKind, PReg};

/// How many addresses with offsets are remembered.
const RECENT: usize = 16;

/// A base, an offset and a trap code.
type Access = (NodeId, i32, u8);

/// What is left to do once the forest is labelled.
#[derive(Default)]
pub struct Plan {
    pub(super) steps: Vec<Step>,
    /// The `value` leaves that calls and returns want in given registers.
    pub fixed: Vec<(NodeId, PReg, OperandKind)>,
    /// The `value` leaves that jumps pass.
    pub arguments: Vec<NodeId>,
    /// The function's own convention, and that of the call being planted.
    pub own: Convention,
    pub callee: Convention,
    /// The leaf of the return area's address, or of a returned struct's.
    pub result_address: Option<NodeId>,
    addresses: [Option<(Access, NodeId)>; RECENT],
}

pub struct Planter<'a, I: Isa> {
    pub function: &'a Function,
    pub operators: &'a Operators,
    pub order: &'a Order,
    pub values: &'a mut [ValueInfo],
    pub plan: &'a mut Plan,
    pub forest: &'a mut Forest<'static>,
    pub code: &'a mut Code<I::Inst>,
}

impl<I: Isa> Planter<'_, I> {
    pub fn plant(mut self, items: &[Item]) -> Result<(), ErrorKind> {
        self.plan.steps.clear();
        self.plan.fixed.clear();
        self.plan.arguments.clear();
        self.plan.addresses.fill(None);
        let jump = self.node(self.operators.untyped(Opcode::Jump), &[], 0);
        let mut items = items.iter().rev();
        self.entry(&self.order.blocks[0])?;
        for placed in &self.order.blocks {
            if self.order.is_merge(placed.block) {
                for &parameter in self.function.dfg.block_params(placed.block) {
                    let leaf = self.new_value(parameter)?;
                    self.code.parameters.push(crate::isa::register(self.forest.value(leaf)));
                }
            }
            for item in items.by_ref() {
                if let Shape::Terminator = item.shape {
                    self.terminator(item, placed, jump)?;
                    break;
                }
                self.item(item)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn node(&mut self, operator: Operator, operands: &[NodeId], value: i64) -> NodeId {
        self.forest.push(operator, operands, value, |predicate| I::holds(predicate, value))
    }

    #[inline(always)]
    pub(super) fn operand(&self, value: Value) -> NodeId {
        self.values[value.index()].node
    }

    #[inline]
    pub(super) fn scalar(&self, value: Value) -> Result<Scalar, ErrorKind> {
        let ty = self.function.dfg.value_type(value);
        Scalar::of(ty)
            .ok_or_else(|| ErrorKind::unsupported(value, format!("a value of type `{ty}`")))
    }

    #[inline(always)]
    pub(super) fn statement(&mut self, inst: Inst, root: NodeId, then: Then) {
        self.plan.steps.push(Step { root, goal: self.operators.statement, then, inst });
    }

    /// Reduces a tree to a register here, and gives the leaf that stands for it.
    #[inline(always)]
    pub(super) fn define(&mut self, inst: Inst, root: NodeId, ty: Scalar) -> NodeId {
        let leaf = self.node(self.operators.value.at(ty), &[], 0);
        self.plan.steps.push(Step {
            root,
            goal: self.operators.register(ty),
            then: Then::Define(leaf),
            inst,
        });
        leaf
    }

    #[inline(always)]
    pub(super) fn bind(&mut self, value: Value, leaf: NodeId) {
        let info = &mut self.values[value.index()];
        (info.node, info.in_register) = (leaf, true);
    }

    /// A leaf with a new register, for a value that no tree computes.
    #[inline]
    pub(super) fn new_value(&mut self, value: Value) -> Result<NodeId, ErrorKind> {
        let leaf = self.new_leaf(self.scalar(value)?);
        self.bind(value, leaf);
        Ok(leaf)
    }

    #[inline]
    pub(super) fn new_leaf(&mut self, ty: Scalar) -> NodeId {
        let register = self.code.new_register(ty.class());
        self.node(self.operators.value.at(ty), &[], register.bits() as i64)
    }

    /// The leaf of a pinned value. A constant is put in a register for this use alone.
    #[inline]
    pub(super) fn leaf(&mut self, inst: Inst, value: Value) -> Result<NodeId, ErrorKind> {
        let info = self.values[self.function.dfg.resolve_aliases(value).index()];
        Ok(if info.in_register {
            info.node
        } else {
            self.define(inst, info.node, self.scalar(value)?)
        })
    }

    /// A value as a condition: a comparison itself, anything else compared with zero.
    #[inline(always)]
    fn condition(&mut self, value: Value) -> Result<NodeId, ErrorKind> {
        let info = self.values[value.index()];
        if info.is_condition {
            return Ok(info.node);
        }
        let ty = self.scalar(value)?;
        let zero = self.node(self.operators.known(Opcode::Iconst, ty, ty), &[], 0);
        let compare = self.operators.known(Opcode::Icmp, ty, ty);
        Ok(self.node(compare, &[info.node, zero], int_condition(IntCC::NotEqual).into()))
    }

    /// The address of an access. A recent equal one is the same node, so that a rule can see a
    /// store to what was loaded.
    #[inline(always)]
    fn address(&mut self, base: Value, offset: i32, trap: u8) -> NodeId {
        let key = (self.operand(base), offset, trap);
        if (offset, trap) == (0, 0) {
            return key.0;
        }
        let slot = (key.0.index() ^ (offset as usize >> 2)) % RECENT;
        if let Some((_, node)) = self.plan.addresses[slot].filter(|&(known, _)| known == key) {
            return node;
        }
        let mut node = add_offset::<I>(self.forest, self.operators, key.0, offset.into());
        if trap != 0 {
            node = self.node(self.operators.trapping, &[node], trap.into());
        }
        self.plan.addresses[slot] = Some((key, node));
        node
    }

    #[inline(always)]
    fn item(&mut self, item: &Item) -> Result<(), ErrorKind> {
        let &Item { operator, inst, ty, operands: [a, b, c], .. } = item;
        let constant = item.constant.into();
        let node = match item.shape {
            Shape::Unary => self.node(operator, &[self.operand(a)], constant),
            Shape::Binary => self.node(operator, &[self.operand(a), self.operand(b)], constant),
            Shape::Ternary => {
                self.node(operator, &[a, b, c].map(|value| self.operand(value)), constant)
            }
            Shape::Select => {
                let condition = self.condition(a)?;
                self.node(operator, &[condition, self.operand(b), self.operand(c)], constant)
            }
            Shape::Compare { bare } => {
                let compare = self.node(operator, &[self.operand(a), self.operand(b)], constant);
                self.values[item.result.index()].is_condition = bare;
                if bare { compare } else { self.node(self.operators.boolean, &[compare], 0) }
            }
            Shape::Load => {
                let address = self.address(a, item.constant, item.trap);
                self.node(operator, &[address], 0)
            }
            Shape::ExtendingLoad(width) => {
                let address = self.address(a, item.constant, item.trap);
                let load =
                    self.node(self.operators.known(Opcode::Load, width, width), &[address], 0);
                self.node(operator, &[load], 0)
            }
            Shape::Store | Shape::NarrowingStore(_) => {
                let mut value = self.operand(a);
                if let Shape::NarrowingStore(wide) = item.shape {
                    value = self.node(self.operators.known(Opcode::Ireduce, ty, wide), &[value], 0);
                }
                let address = self.address(b, item.constant, item.trap);
                let store = self.node(operator, &[value, address], 0);
                self.statement(inst, store, Then::Nothing);
                return Ok(());
            }
            Shape::Atomic(arity) => {
                let operands = [self.address(a, 0, item.trap), self.operand(b), self.operand(c)];
                self.node(operator, &operands[..arity.into()], constant)
            }
            Shape::AtomicStore => {
                let operands = [self.operand(a), self.address(b, 0, item.trap)];
                let store = self.node(operator, &operands, 0);
                self.statement(inst, store, Then::Nothing);
                return Ok(());
            }
            Shape::Statement | Shape::ConditionalStatement => {
                let conditional = matches!(item.shape, Shape::ConditionalStatement);
                let condition = conditional.then(|| self.condition(a)).transpose()?;
                let root = self.node(operator, condition.as_slice(), constant);
                self.statement(inst, root, Then::Nothing);
                return Ok(());
            }
            Shape::Call => return self.call(item),
            Shape::Libcall(libcall) => return self.libcall(inst, libcall),
            Shape::Terminator => unreachable!("a terminator ends the items of its block"),
        };
        if item.root {
            let leaf = self.define(inst, node, ty);
            self.bind(item.result, leaf);
        } else {
            self.values[item.result.index()].node = node;
        }
        Ok(())
    }

    fn terminator(&mut self, item: &Item, placed: &Placed, jump: NodeId) -> Result<(), ErrorKind> {
        let &Item { operator, inst, operands: [operand, ..], .. } = item;
        let edges = &self.order.edges[placed.edges.clone()];
        for edge in edges.iter().filter(|edge| !edge.split) {
            self.pass(inst, edge)?;
        }
        self.code.successors.extend(edges.iter().map(|edge| edge.first));
        self.code.end_edges(self.plan.arguments.len());

        // The arguments of split edges are made ready before the branch. The allocator can then
        // often give them their parameters' registers, and the edge's block stays empty.
        let split =
            |position| &edges[if placed.reversed { edges.len() - 1 - position } else { position }];
        let mut edge_blocks = 0;
        for edge in (0..edges.len()).map(split).filter(|edge| edge.split) {
            self.pass(inst, edge)?;
            self.code.successors.push(self.order.machine_block(edge.target));
            self.code.end_edges(self.plan.arguments.len());
            edge_blocks += 1;
        }

        let (root, exit) = match self.function.dfg.insts[inst] {
            Data::Jump { .. } => (jump, Exit::Jump),
            Data::Brif { .. } => {
                let condition = self.condition(operand)?;
                (self.node(operator, &[condition], 0), Exit::Branch)
            }
            Data::BranchTable { .. } => {
                let entries = &self.order.entries[placed.entries.clone()];
                let table = JumpTable {
                    start: self.code.jump_tables.len() as u32,
                    len: entries.len() as u32,
                };
                self.code
                    .jump_tables
                    .extend(entries.iter().map(|&edge| self.order.edges[edge].first));
                (self.node(operator, &[self.operand(operand)], table.value()), Exit::Branch)
            }
            Data::Trap { .. } => (self.node(operator, &[], item.constant.into()), Exit::Leave),
            Data::Call { .. } | Data::CallIndirect { .. } => return self.call(item),
            _ => return self.leave(inst, operator),
        };
        self.statement(inst, root, Then::End(exit));
        for _ in 0..edge_blocks {
            self.statement(inst, jump, Then::End(Exit::Jump));
        }
        Ok(())
    }

    /// Hands an edge's arguments to its target.
    #[inline]
    fn pass(&mut self, inst: Inst, edge: &Edge) -> Result<(), ErrorKind> {
        let dfg = &self.function.dfg;
        let arguments = edge.call.args(&dfg.value_lists).filter_map(|argument| argument.as_value());
        for (position, argument) in arguments.enumerate() {
            if self.order.is_merge(edge.target) {
                let leaf = self.leaf(inst, argument)?;
                self.plan.arguments.push(leaf);
            } else {
                let parameter = dfg.block_params(edge.target)[position];
                self.values[parameter.index()] = self.values[dfg.resolve_aliases(argument).index()];
            }
        }
        Ok(())
    }
}
