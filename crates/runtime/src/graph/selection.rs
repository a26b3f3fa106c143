//! Builds trees and reduces them, for the forward pass and for a client's custom instructions.

use super::builder::{Builder, Holds};
use super::ids::{Inst, Label, Place, Register, Value};
use super::item::ValueInfo;
use super::record::{Log, RecordedTree};
use super::rules::{Context, Nodes, Refusal, Rules, Tree};
use super::term::Term;
use crate::error::{Cause, SelectError};
use crate::ids::{NodeId, Nonterminal, Operator, Type};
use crate::label::forest::Forest;
use crate::rewrite::{Rewriter, Temporary};
use alloc::collections::BTreeMap;
use alloc::{format, string::String, string::ToString, vec, vec::Vec};
use core::fmt;
use core::marker::PhantomData;

/// No deeper tree is reduced, since the generated reducer recurses. The cut stays far below this.
const DEEPEST: usize = 250;

type Outcome<T, R, A> = Result<T, SelectError<Place, <R as Rules<A>>::Error>>;

/// A function that is being selected with rules `R` for actions `A`, at one of its instructions.
///
/// Nodes and trees that are made here run at that instruction's place, in the order in which they
/// are reduced.
pub struct Selection<'a, 't, A: ?Sized, R> {
    pub(super) builder: &'a mut Builder<'t>,
    pub(super) values: &'a mut [ValueInfo],
    pub(super) context: &'a mut Context,
    pub(super) rewriter: &'a mut Rewriter,
    pub(super) log: Option<&'a mut Log>,
    pub(super) holds: Holds<'a>,
    pub(super) rules: R,
    pub(super) actions: PhantomData<fn(&mut A)>,
}

impl<A: ?Sized, R: Rules<A>> Selection<'_, '_, A, R> {
    /// What an operand of the instruction is: its own tree if it folds, and else a leaf.
    #[inline(always)]
    pub fn term(&self, value: Value) -> Term {
        self.values[value.index()].term
    }

    /// Whether any instruction or edge uses a value.
    #[inline(always)]
    pub fn is_used(&self, value: Value) -> bool {
        self.values[value.index()].is_used()
    }

    /// Where each branch or case of this block goes.
    #[inline]
    pub fn targets(&self) -> &[Label] {
        let Context { order, position, .. } = &*self.context;
        order.targets(&order.blocks[*position])
    }

    /// A new node. A term that does more than compute a value must be used exactly once.
    ///
    /// # Panics
    /// If the number of operands is not the operator's arity.
    #[inline(always)]
    pub fn node(&mut self, operator: Operator, constant: i64, operands: &[Term]) -> Term {
        let layout = self.rules.tables().layout();
        let arity = layout.operators[operator.index()].arity;
        assert!(operands.len() == arity.into(), "wrong number of operands");
        match *operands {
            [] => self.builder.leaf(self.holds, operator, constant),
            [a] => self.narrow(operator, constant, [a, Term::MISSING]),
            [a, b] => self.narrow(operator, constant, [a, b]),
            _ => self.builder.general(self.holds, operator, constant, operands),
        }
    }

    #[inline(always)]
    pub(super) fn narrow(&mut self, operator: Operator, constant: i64, all: [Term; 2]) -> Term {
        self.builder.narrow(self.rules.tables().layout(), self.holds, (operator, constant), all)
    }

    /// The `values` leaf for what is in a register.
    ///
    /// # Panics
    /// If the type has no such leaf.
    #[inline(always)]
    pub fn leaf(&mut self, ty: Type, register: Register) -> Term {
        let leaves = self.builder.types[ty.index()].leaves.expect("the type has a `values` leaf");
        self.builder.register(self.holds, leaves as usize, register)
    }

    /// Says what the users of a result of this instruction take as their operand. Each use runs the
    /// term again, so it is a [leaf](Self::leaf) or something as cheap.
    #[inline(always)]
    pub fn bind(&mut self, value: Value, term: Term) {
        self.values[value.index()].term = term;
        if let Some(log) = &mut self.log {
            log.bind(value, term);
        }
    }

    /// The register of a term: a leaf's own, or a new one that its actions compute it in.
    #[inline(always)]
    pub fn register(&mut self, actions: &mut A, term: Term) -> Outcome<Register, R, A> {
        match self.held(term) {
            Some(register) => Ok(register),
            None => self.define_apart(actions, term),
        }
    }

    /// The register of a `values` leaf.
    #[inline(always)]
    pub(super) fn held(&self, term: Term) -> Option<Register> {
        term.is_register().then(|| Register(self.builder.forest.value(term.node()) as u32))
    }

    #[inline(never)]
    fn define_apart(&mut self, actions: &mut A, term: Term) -> Outcome<Register, R, A> {
        Ok(self.define(actions, term)?.0)
    }

    /// Reduces a tree to a register. It also gives the root that was covered.
    #[inline(always)]
    pub(super) fn define(
        &mut self,
        actions: &mut A,
        term: Term,
    ) -> Outcome<(Register, NodeId), R, A> {
        let info = self.builder.types[term.ty().index()];
        if info.leaves.is_none() || usize::from(term.depth()) > DEEPEST {
            return Err(self.unfit(term));
        }
        self.reduce(actions, term, info.goal, R::define)
    }

    /// Runs the actions of a statement.
    #[inline(always)]
    pub fn perform(&mut self, actions: &mut A, term: Term) -> Outcome<(), R, A> {
        let types = &self.builder.types;
        if term.ty().index() + 1 != types.len() || usize::from(term.depth()) > DEEPEST {
            return self.define_apart(actions, term).map(drop);
        }
        let goal = types[term.ty().index()].goal;
        self.reduce(actions, term, goal, R::perform).map(drop)
    }

    /// An error with the cause [`Malformed`](Cause::Malformed), at this instruction.
    #[cold]
    pub fn refuse(&self, why: impl fmt::Display) -> SelectError<Place, R::Error> {
        SelectError::new(self.place(), Cause::Malformed, why.to_string())
    }

    fn place(&self) -> Place {
        Place::Inst(Inst(self.builder.forest.origin))
    }

    /// It gives the root that was covered too.
    #[inline(always)]
    fn reduce<T>(
        &mut self,
        actions: &mut A,
        term: Term,
        goal: Nonterminal,
        run: impl Fn(&mut R, Tree<'_>, &mut A) -> Result<T, Refusal<R::Error>>,
    ) -> Outcome<(T, NodeId), R, A> {
        self.builder.pressure -= i32::from(term.weight().saturating_sub(1));
        if self.log.is_some() {
            self.record(term.node(), goal);
        }
        let nodes = Nodes { forest: &self.builder.forest, context: self.context };
        match run(&mut self.rules, Tree { nodes, root: term.node(), goal }, actions) {
            Ok(value) => Ok((value, term.node())),
            Err(refusal) => self.retry(actions, (term.node(), goal), refusal, &run),
        }
    }

    /// No tree with a redex in it has a cover, so only those that were refused are rewritten.
    #[cold]
    #[expect(clippy::type_complexity, reason = "it is the type of two methods of `Rules`")]
    fn retry<T>(
        &mut self,
        actions: &mut A,
        (tree, goal): (NodeId, Nonterminal),
        refusal: Refusal<R::Error>,
        run: &dyn Fn(&mut R, Tree<'_>, &mut A) -> Result<T, Refusal<R::Error>>,
    ) -> Outcome<(T, NodeId), R, A> {
        if refusal.0.is_some() {
            return Err(self.blame(tree, goal, refusal));
        }
        let root = self.rewrite(actions, tree)?;
        let nodes = Nodes { forest: &self.builder.forest, context: self.context };
        let value = run(&mut self.rules, Tree { nodes, root, goal }, actions);
        Ok((value.map_err(|refusal| self.blame(root, goal, refusal))?, root))
    }

    /// Gives a tree's normal form, after reducing its temporaries. To run those first moves no
    /// effect that could be seen, since a tree has either reads or one trap below its root.
    fn rewrite(&mut self, actions: &mut A, tree: NodeId) -> Outcome<NodeId, R, A> {
        let (inst, holds, of_constants) = (self.place(), self.holds, self.builder.predicates());
        let (first, forest) = (self.builder.forest.len(), &mut self.builder.forest);
        let done =
            self.rewriter.rewrite_asking(forest, tree, &mut |forest, at, operator, k, asked| {
                let ask = || holds(Inst(forest.origin(at)), operator, k, asked);
                let of_constants =
                    of_constants.filter(|_| !forest.tables().is_computed_cost(asked));
                of_constants.map_or_else(ask, |holds| holds(asked, k).then_some(0))
            });
        let done = done.map_err(|error| {
            let place = Place::Inst(Inst(forest.origin(error.node())));
            SelectError::new(place, Cause::Rewrite, error.to_string())
        })?;
        for new in (first as u32..forest.len() as u32).map(NodeId) {
            forest.set_origin(new, forest.origin(done.origin(new)));
        }
        let (tables, root) = (forest.tables(), done.root());
        let roots = || done.temporaries().iter().map(|one| one.tree).chain([root]);
        if forest.len() - first > DEEPEST / 2 && roots().any(|root| depth(forest, root) > DEEPEST) {
            let message = format!("rewriting makes a tree more than {DEEPEST} levels deep");
            return Err(SelectError::new(inst, Cause::Limit, message));
        }
        if let Some(log) = &mut self.log {
            log.rewrite(forest, root, done.temporaries(), done.steps());
        }
        for at in 0..done.temporaries().len() {
            let Temporary { leaf, tree, .. } = self.rewriter.temporaries()[at];
            let forest = &self.builder.forest;
            let (nodes, operator) =
                (Nodes { forest, context: self.context }, forest.operator(tree));
            let (goal, rules) = (tables.goal(operator), &mut self.rules);
            // With `set`, its action keeps the value under the number that the leaf has.
            let outcome = match tables.layout().graphs.operators[operator.index()].result {
                None => rules.perform(Tree { nodes, root: tree, goal }, actions).map(|()| None),
                Some(_) => rules.define(Tree { nodes, root: tree, goal }, actions).map(Some),
            };
            if let Some(register) = outcome.map_err(|refusal| self.blame(tree, goal, refusal))? {
                self.builder.forest.set_value(leaf, register.0.into());
            }
        }
        Ok(root)
    }

    #[cold]
    fn blame(
        &self,
        root: NodeId,
        goal: Nonterminal,
        Refusal(failure): Refusal<R::Error>,
    ) -> SelectError<Place, R::Error> {
        let forest = &self.builder.forest;
        let place = |node| Place::Inst(Inst(forest.origin(node)));
        if let Some(failure) = failure {
            return SelectError::action(forest.tables(), place(failure.node), failure);
        }
        // Every value may be cut, so each node must reach the goal of its own type.
        let fails = |&node: &NodeId| {
            forest.production(node, forest.tables().goal(forest.operator(node))).is_none()
        };
        let mut culprit = root;
        while let Some(operand) = forest.operands(culprit).find(fails) {
            culprit = operand;
        }
        SelectError::no_cover(forest, (root, goal), culprit, place(culprit))
    }

    /// Why a term cannot be reduced to a register.
    #[cold]
    fn unfit(&self, term: Term) -> SelectError<Place, R::Error> {
        let (forest, types) = (&self.builder.forest, &self.rules.tables().layout().graphs.types);
        if term.depth() == u8::MAX {
            return self.refuse("a value is used before its definition");
        }
        let name = forest.tables().operator_name(forest.operator(term.node()));
        self.refuse(match types.get(term.ty().index()) {
            _ if usize::from(term.depth()) > DEEPEST => format!("the tree at `{name}` is too deep"),
            None => format!("`{name}` gives no value"),
            Some(ty) => no_leaf(&ty.name),
        })
    }

    #[cold]
    fn record(&mut self, root: NodeId, goal: Nonterminal) {
        let inst = Inst(self.builder.forest.origin);
        let steps = self.builder.steps.as_mut().map_or(Vec::new(), core::mem::take);
        let tree =
            RecordedTree { inst, root, goal, cut: None, is_temporary: false, steps, written: root };
        self.log.iter_mut().for_each(|log| log.trees.push(tree.clone()));
    }
}

pub fn no_leaf(ty: &str) -> String {
    format!("a value of type `{ty}` must be in a register, but `values` has no leaf for it")
}

/// How many levels a tree has below its root.
fn depth(forest: &Forest<'_>, root: NodeId) -> usize {
    let (mut depths, mut pending) = (BTreeMap::new(), vec![root]);
    while let Some(&node) = pending.last() {
        let waiting = pending.len();
        pending.extend(forest.operands(node).filter(|operand| !depths.contains_key(operand)));
        if pending.len() == waiting {
            let below = forest.operands(node).map(|operand| depths[&operand] + 1).max();
            depths.insert(node, below.unwrap_or(0));
            pending.pop();
        }
    }
    depths[&root]
}

impl<A: ?Sized, R> fmt::Debug for Selection<'_, '_, A, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Selection").finish_non_exhaustive()
    }
}
