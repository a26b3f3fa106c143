//! Builds the trees that the cut chose and reduces them.
//!
//! A root's users see only a `value` leaf, which names the register that its tree was reduced to.

use super::conditions::int_condition;
use super::cut::Arguments;
use super::item::{Held, Item, Shape, ValueInfo};
use super::operators::{Operators, Scalar};
use super::order::Order;
use super::rewrite::Rewrites;
use super::trees::Trees;
use crate::ErrorKind;
use crate::abi::{Abi, Convention};
use crate::code::Code;
use crate::isa::{self, Isa, Settings};
use bursar_runtime::{NodeId, Nonterminal};
use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Function, Inst, Opcode, Value};
use regalloc2::{Operand, VReg};

/// How many addresses with offsets are remembered.
const RECENT: usize = 16;

/// A base, an offset and a trap code.
type Access = (NodeId, i32, u8);

/// What planting keeps beside the forest and the code.
#[derive(Default)]
pub struct Plan {
    /// Whether to keep `roots` and the steps of rewriting.
    pub explains: bool,
    /// Each tree's root, goal and instruction.
    pub roots: Vec<(NodeId, Nonterminal, Inst)>,
    /// The first tree that has no cover. Planting goes on, but its code is then of no use.
    pub uncovered: Option<(NodeId, Inst)>,
    pub rewrites: Rewrites,
    /// What the call or return being planted wants in given registers.
    pub fixed: Vec<Operand>,
    /// The function's own convention, and that of the call being planted.
    pub own: Convention,
    pub callee: Convention,
    /// The leaf of the return area's address, or of a returned struct's.
    pub result_address: Option<NodeId>,
    /// The convention of the latest simple call, and its effects.
    pub simple_effects: Option<(&'static Abi, [u32; 2])>,
    addresses: [Option<(Access, NodeId)>; RECENT],
    locations: bool,
    /// Whether a tree leaves a root or a location.
    records: bool,
}

impl Plan {
    pub fn new(settings: &Settings) -> Self {
        Self { locations: settings.locations, ..Self::default() }
    }
}

pub struct Planter<'a, I: Isa> {
    pub function: &'a Function,
    pub operators: &'a Operators,
    pub order: &'a Order,
    pub values: &'a mut [ValueInfo],
    pub arguments: &'a Arguments,
    pub plan: &'a mut Plan,
    pub trees: &'a mut Trees<I>,
    pub code: &'a mut Code<I::Inst>,
}

impl<I: Isa> Planter<'_, I> {
    pub fn plant(mut self, items: &[Item]) -> Result<(), ErrorKind> {
        self.plan.roots.clear();
        self.plan.uncovered = None;
        self.plan.rewrites.steps.clear();
        self.plan.rewrites.error = None;
        self.plan.fixed.clear();
        self.plan.simple_effects = None;
        self.plan.records = self.plan.explains | self.plan.locations;
        self.plan.addresses.fill(None);
        let jump = self.trees.leaf(self.operators.jump, 0);
        let mut blocks = self.order.blocks.iter();
        let mut placed = blocks.next().expect("a function has an entry block");
        self.entry(placed)?;
        for item in items.iter().rev() {
            match item.shape {
                Shape::Plain => {
                    let [a, b, _] = item.operands;
                    let node = self.trees.plain(item.form, [self.operand(a), self.operand(b)]);
                    self.result(item, node);
                    continue;
                }
                Shape::Jump => self.jump(item.inst, placed, jump)?,
                Shape::Branch => self.branch(item, placed, jump)?,
                Shape::OtherTerminator => self.other_terminator(item, placed, jump)?,
                Shape::Store => {
                    self.store_item(item, self.operand(item.operands[0]));
                    continue;
                }
                Shape::Call => {
                    self.call(item)?;
                    continue;
                }
                _ => {
                    if let Some(node) = self.item(item)? {
                        self.result(item, node);
                    }
                    continue;
                }
            }
            let Some(next) = blocks.next() else { break };
            placed = next;
            if self.order.is_merge(placed.block) {
                for &parameter in self.function.dfg.block_params(placed.block) {
                    let register = self.new_value(parameter)?;
                    self.code.parameters.push(register);
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn result(&mut self, item: &Item, node: NodeId) {
        if item.root {
            self.compute(item, node);
        } else {
            self.values[item.result.index()].node = node;
        }
    }

    #[inline(always)]
    fn store_item(&mut self, item: &Item, value: NodeId) {
        let address = self.address(item.operands[1], item.constant, item.trap);
        let store = self.trees.plain(item.form, [value, address]);
        self.statement(item.inst, store);
    }

    #[inline(always)]
    pub(super) fn operand(&self, value: Value) -> NodeId {
        self.values[value.index()].node
    }

    #[inline(always)]
    pub(super) fn scalar(&self, value: Value) -> Result<Scalar, ErrorKind> {
        self.values[value.index()].ty.ok_or_else(|| {
            let ty = self.function.dfg.value_type(value);
            ErrorKind::unsupported(value, format!("a value of type `{ty}`"))
        })
    }

    /// Records a tree that is about to be reduced.
    #[inline(never)]
    fn record(&mut self, inst: Inst, root: NodeId, goal: Nonterminal) {
        if self.plan.explains {
            self.plan.roots.push((root, goal, inst));
        }
        if self.plan.locations {
            self.code.locations.push((self.code.insts.len(), inst));
        }
    }

    /// Reduces a tree that has no result.
    #[inline(always)]
    pub(super) fn statement(&mut self, inst: Inst, root: NodeId) {
        let goal = self.operators.statement;
        if self.plan.records {
            self.record(inst, root, goal);
        }
        if I::perform(&self.trees.forest, self.code, root, goal).is_none() {
            self.perform_rewritten(inst, root);
        }
    }

    /// Reduces a tree to a register.
    #[inline(always)]
    pub(super) fn define(&mut self, inst: Inst, root: NodeId, ty: Scalar) -> VReg {
        let goal = self.operators.register(ty);
        if self.plan.records {
            self.record(inst, root, goal);
        }
        I::define(&self.trees.forest, self.code, root, goal)
            .unwrap_or_else(|| self.define_rewritten(inst, root, ty))
    }

    /// Reduces an item's tree, and leaves its users the register.
    #[inline(always)]
    fn compute(&mut self, item: &Item, root: NodeId) {
        let register = self.define(item.inst, root, item.ty);
        let leaf = self.trees.result(root, item.ty, register);
        let info = &mut self.values[item.result.index()];
        (info.node, info.held) = (leaf, Held::Register);
    }

    #[inline(always)]
    pub(super) fn bind(&mut self, value: Value, ty: Scalar, register: VReg) {
        let info = &mut self.values[value.index()];
        (info.node, info.held) = (self.trees.value(ty, register), Held::Register);
    }

    /// A new register for a value that no tree computes.
    #[inline(always)]
    pub(super) fn new_value(&mut self, value: Value) -> Result<VReg, ErrorKind> {
        let ty = self.scalar(value)?;
        let register = self.code.new_register(ty.class());
        self.bind(value, ty, register);
        Ok(register)
    }

    #[inline(always)]
    pub(super) fn register_of(&self, leaf: NodeId) -> VReg {
        isa::register(self.trees.forest.value(leaf))
    }

    /// The register of a pinned value that is no alias. A constant gets one for this use alone.
    #[inline(always)]
    pub(super) fn register(&mut self, inst: Inst, value: Value) -> Result<VReg, ErrorKind> {
        let info = self.values[value.index()];
        Ok(match info.held {
            Held::Register => self.register_of(info.node),
            _ => self.define(inst, info.node, self.scalar(value)?),
        })
    }

    /// A value as a condition: a comparison itself, anything else compared with zero.
    #[inline(always)]
    pub(super) fn condition(&mut self, value: Value) -> Result<NodeId, ErrorKind> {
        let info = self.values[value.index()];
        if info.held == Held::Condition {
            return Ok(info.node);
        }
        let ty = self.scalar(value)?;
        let zero = self.trees.constant(self.operators.constant.at(ty), 0);
        let form = self.trees.comparison(ty, int_condition(IntCC::NotEqual));
        Ok(self.trees.binary(form, info.node, zero))
    }

    /// The address of an access. A recent equal one is the same node, so that a rule can see a
    /// store to what was loaded.
    #[inline(always)]
    fn address(&mut self, base: Value, offset: i32, trap: u8) -> NodeId {
        let base = self.operand(base);
        if (offset, trap) == (0, 0) { base } else { self.shared_address((base, offset, trap)) }
    }

    fn shared_address(&mut self, key @ (base, offset, trap): Access) -> NodeId {
        let slot = (base.index() ^ (offset as usize >> 2)) % RECENT;
        if let Some((_, node)) = self.plan.addresses[slot].filter(|&(known, _)| known == key) {
            return node;
        }
        let mut node = self.trees.offset(self.operators, base, offset.into());
        if trap != 0 {
            node = self.trees.node(self.operators.trapping, &[node], trap.into());
        }
        self.plan.addresses[slot] = Some((key, node));
        node
    }

    /// Plants an item that is not plain, and gives its tree if it has a result that is left to do.
    #[inline(never)]
    fn item(&mut self, item: &Item) -> Result<Option<NodeId>, ErrorKind> {
        let &Item { inst, ty, operands: [a, b, c], .. } = item;
        let (operator, constant) = (self.trees.operator(item.form), item.constant.into());
        let statement = match item.shape {
            Shape::General(arity) => {
                let operands = [a, b, c].map(|value| self.operand(value));
                return Ok(Some(self.trees.node(operator, &operands[..arity.into()], constant)));
            }
            Shape::Select => {
                let operands = [self.condition(a)?, self.operand(b), self.operand(c)];
                return Ok(Some(self.trees.node(operator, &operands, constant)));
            }
            Shape::Boolean => {
                let operands = [self.operand(a), self.operand(b)];
                let compare = self.trees.node(operator, &operands, constant);
                return Ok(Some(self.trees.unary(self.operators.boolean, compare)));
            }
            Shape::Load | Shape::ExtendingLoad(_) => {
                let mut operand = self.address(a, item.constant, item.trap);
                if let Shape::ExtendingLoad(width) = item.shape {
                    let load = self.operators.known(Opcode::Load, width, width);
                    operand = self.trees.unary(load, operand);
                }
                return Ok(Some(self.trees.unary(operator, operand)));
            }
            Shape::Atomic(arity) => {
                let operands = [self.address(a, 0, item.trap), self.operand(b), self.operand(c)];
                return Ok(Some(self.trees.node(operator, &operands[..arity.into()], constant)));
            }
            Shape::NarrowingStore(wide) => {
                let narrow = self.operators.known(Opcode::Ireduce, ty, wide);
                let value = self.trees.unary(narrow, self.operand(a));
                self.store_item(item, value);
                return Ok(None);
            }
            Shape::AtomicStore => {
                let address = self.address(b, 0, item.trap);
                self.trees.binary(operator, self.operand(a), address)
            }
            Shape::Statement | Shape::ConditionalStatement => {
                let conditional = matches!(item.shape, Shape::ConditionalStatement);
                let condition = conditional.then(|| self.condition(a)).transpose()?;
                self.trees.node(operator, condition.as_slice(), constant)
            }
            Shape::Libcall(libcall) => return self.libcall(inst, libcall).map(|()| None),
            Shape::Plain
            | Shape::Call
            | Shape::Store
            | Shape::Jump
            | Shape::Branch
            | Shape::OtherTerminator => {
                unreachable!("`plant` takes these itself")
            }
        };
        self.statement(inst, statement);
        Ok(None)
    }
}
