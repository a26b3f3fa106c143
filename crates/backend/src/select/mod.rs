//! From a CLIF function to instructions over virtual registers.
//!
//! [`order`] lays the blocks out. [`cut`] goes backwards and decides where the SSA graph is cut
//! into trees. [`plant`] goes forwards and builds them, with a list of steps. The forest is then
//! labelled in one pass, and each step reduces one tree.

mod calls;
mod conditions;
mod cut;
mod item;
mod operators;
mod order;
mod plant;

use crate::ErrorKind;
use crate::code::{Code, Exit};
use crate::isa::{self, Isa, Settings};
use crate::legalise::{self, Origins};
use bursar_runtime::{Forest, NodeId, Nonterminal, Reducer};
use cranelift_codegen::ir::{Function, Inst, Value};
use cut::Cuts;
use operators::Operators;
use order::Order;
use plant::{Plan, Planter};
use regalloc2::{Operand, OperandConstraint, OperandPos};

/// One tree to reduce, and what to do with it.
#[derive(Clone, Copy, Debug)]
struct Step {
    root: NodeId,
    goal: Nonterminal,
    then: Then,
    /// To blame if there is no cover.
    inst: Inst,
}

#[derive(Clone, Copy, Debug)]
enum Then {
    Nothing,
    /// Its register becomes the constant of this `value` leaf.
    Define(NodeId),
    /// Its last instruction takes the next few of the plan's fixed operands, and an effect.
    Fix {
        operands: u16,
        effect: u32,
    },
    End(Exit),
    /// Both of the above, for a return or a tail call.
    Leave {
        operands: u16,
        effect: u32,
    },
}

pub struct Selector<I: Isa> {
    locations: bool,
    operators: Operators,
    order: Order,
    cuts: Cuts,
    plan: Plan,
    forest: Forest<'static>,
    reducer: Reducer,
    stacks: I::Stacks,
}

impl<I: Isa> Selector<I> {
    pub fn new(settings: &Settings) -> Self {
        Self {
            locations: settings.locations,
            operators: Operators::new::<I>(settings),
            order: Order::default(),
            cuts: Cuts::default(),
            plan: Plan::default(),
            forest: Forest::new(I::tables(), settings.features),
            reducer: Reducer::new(),
            stacks: I::Stacks::default(),
        }
    }

    pub fn forest(&self) -> &Forest<'static> {
        &self.forest
    }

    pub fn roots(&self) -> Vec<(NodeId, Nonterminal, Inst)> {
        self.plan.steps.iter().map(|step| (step.root, step.goal, step.inst)).collect()
    }

    pub fn values(&self) -> Vec<(Value, NodeId)> {
        self.cuts
            .values
            .iter()
            .zip(0..)
            .map(|(info, at)| (Value::from_u32(at), info.node))
            .collect()
    }

    /// Most functions need no narrowing, so that is tried only once selection has failed. If it was
    /// done, the result says where the instructions in the code's locations came from.
    pub fn select(
        &mut self,
        function: &Function,
        code: &mut Code<I::Inst>,
    ) -> Result<Option<Origins>, ErrorKind> {
        self.order.compute(function)?;
        match self.select_ordered(function, code) {
            Err(_) if legalise::is_needed(function) => {
                let blocks: Vec<_> = self.order.blocks.iter().map(|placed| placed.block).collect();
                let (narrowed, origins) = legalise::narrow(function, &blocks)?;
                self.order.compute(&narrowed)?;
                let outcome = self.select_ordered(&narrowed, code);
                self.plan.steps.iter_mut().for_each(|step| step.inst = origins.of(step.inst));
                outcome.map_err(|error| error.moved(function, |inst| origins.of(inst)))?;
                Ok(Some(origins))
            }
            outcome => outcome.map(|()| None),
        }
    }

    fn select_ordered(
        &mut self,
        function: &Function,
        code: &mut Code<I::Inst>,
    ) -> Result<(), ErrorKind> {
        let Self { operators, order, cuts, plan, forest, .. } = self;
        code.clear();
        forest.clear();
        cuts.compute::<I>(function, order, operators, forest)?;
        Planter::<I> { function, operators, order, values: &mut cuts.values, plan, forest, code }
            .plant(&cuts.items)?;
        forest.label();
        self.reduce(function, code)?;
        code.finish();
        Ok(())
    }

    fn reduce(&mut self, function: &Function, code: &mut Code<I::Inst>) -> Result<(), ErrorKind> {
        let Self { plan, forest, reducer, stacks, .. } = self;
        let mut fixed = plan.fixed.iter();
        let mut fix = |operands: u16, effect, forest: &Forest<'_>, code: &mut Code<_>| {
            for &(leaf, register, kind) in fixed.by_ref().take(operands.into()) {
                let position = if kind == isa::OperandKind::Use {
                    OperandPos::Early
                } else {
                    OperandPos::Late
                };
                let constraint = OperandConstraint::FixedReg(register);
                code.operand(Operand::new(
                    isa::register(forest.value(leaf)),
                    constraint,
                    kind,
                    position,
                ));
            }
            code.extend_last(effect);
        };
        for step in &plan.steps {
            let Ok(cover) = reducer.reduce(forest, step.root, step.goal) else {
                return Err(uncovered(function, forest, step));
            };
            if self.locations {
                code.locations.push((code.insts.len(), step.inst));
            }
            I::apply(cover, forest, stacks, code);
            match step.then {
                Then::Nothing => {}
                Then::Define(leaf) => forest.set_value(leaf, I::result(stacks).bits() as i64),
                Then::Fix { operands, effect } => fix(operands, effect, forest, code),
                Then::End(exit) => code.end_instructions(exit),
                Then::Leave { operands, effect } => {
                    fix(operands, effect, forest, code);
                    code.end_instructions(Exit::Leave);
                }
            }
        }
        code.arguments.extend(plan.arguments.iter().map(|&leaf| isa::register(forest.value(leaf))));
        Ok(())
    }
}

/// Blames the lowest operator under a step's root whose tree does not reach its own goal.
#[cold]
fn uncovered(function: &Function, forest: &Forest<'_>, step: &Step) -> ErrorKind {
    let tables = forest.tables();
    let fails =
        |&node: &NodeId| forest.production(node, tables.goal(forest.operator(node))).is_none();
    let mut node = step.root;
    while let Some(operand) = forest.operands(node).find(fails) {
        node = operand;
    }
    ErrorKind::no_rule(function, step.inst, tables.operator_name(forest.operator(node)).to_owned())
}
