//! From a CLIF function to instructions over virtual registers.
//!
//! [`order`] lays the blocks out. [`cut`] goes backwards and decides where the SSA graph is cut
//! into trees. [`plant`] goes forwards and builds them, labelling each node as it is made and
//! reducing each tree as soon as it has its root.

mod calls;
mod conditions;
mod cut;
mod edges;
mod item;
mod operators;
mod order;
mod plant;
mod rewrite;
mod trees;

use crate::ErrorKind;
use crate::code::Code;
use crate::isa::{Isa, Settings};
use crate::legalise::{self, Origins};
use bursar_runtime::{Forest, NodeId, Nonterminal};
use cranelift_codegen::ir::{Function, Inst, Value};
use cut::Cuts;
use operators::Operators;
use order::Order;
use plant::{Plan, Planter};
pub use rewrite::Rewriting;
use trees::Trees;

pub struct Selector<I: Isa> {
    operators: Operators,
    order: Order,
    cuts: Cuts,
    plan: Plan,
    trees: Trees<I>,
}

impl<I: Isa> Selector<I> {
    pub fn new(settings: &Settings) -> Self {
        let operators = Operators::new::<I>(settings);
        Self {
            trees: Trees::new(&operators, settings.features),
            operators,
            order: Order::default(),
            cuts: Cuts::default(),
            plan: Plan::new(settings),
        }
    }

    /// Gives back the memory that grows with a function.
    pub fn release(&mut self, settings: &Settings) {
        (self.order, self.cuts, self.plan) =
            (Order::default(), Cuts::default(), Plan::new(settings));
        self.trees.forest = Forest::new(I::tables(), settings.features);
    }

    /// Sets whether [`Self::roots`] and [`Self::rewrites`] are kept.
    pub fn explain(&mut self, on: bool) {
        self.plan.explains = on;
    }

    pub fn forest(&self) -> &Forest<'static> {
        &self.trees.forest
    }

    pub fn roots(&self) -> Vec<(NodeId, Nonterminal, Inst)> {
        self.plan.roots.clone()
    }

    pub fn rewrites(&self) -> &[Rewriting] {
        &self.plan.rewrites.steps
    }

    pub fn values(&self) -> Vec<(Value, NodeId)> {
        let used = self.cuts.values.iter().zip(0..).filter(|(info, _)| info.node.index() != 0);
        used.map(|(info, at)| (Value::from_u32(at), info.node)).collect()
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
                self.plan.roots.iter_mut().for_each(|(.., inst)| *inst = origins.of(*inst));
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
        let Self { operators, order, cuts, plan, trees } = self;
        code.clear();
        trees.forest.clear();
        cuts.compute(function, order, operators, trees)?;
        let Cuts { items, values, arguments, .. } = cuts;
        Planter { function, operators, order, values, arguments, plan, trees, code }
            .plant(items)?;
        if let Some(error) = &plan.rewrites.error {
            return Err(ErrorKind::Internal(error.to_string()));
        }
        if let Some((root, inst)) = plan.uncovered {
            return Err(uncovered(function, &trees.forest, root, inst));
        }
        code.finish();
        Ok(())
    }
}

/// Blames the lowest operator under a root whose tree does not reach its own goal.
#[cold]
fn uncovered(function: &Function, forest: &Forest<'_>, root: NodeId, inst: Inst) -> ErrorKind {
    let tables = forest.tables();
    let fails =
        |&node: &NodeId| forest.production(node, tables.goal(forest.operator(node))).is_none();
    let mut node = root;
    while let Some(operand) = forest.operands(node).find(fails) {
        node = operand;
    }
    ErrorKind::no_rule(function, inst, tables.operator_name(forest.operator(node)).to_owned())
}
