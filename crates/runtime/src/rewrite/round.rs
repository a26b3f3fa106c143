//! The rounds of one tree's rewriting. Each replaces all the outermost redexes at once.
//!
//! Invariant: a redex is matched and its replacement built before any node of that round is
//! replaced. Only a node within a pattern's depth above a change can become a redex by it.

use super::dag::{Dag, Replaced};
use super::record::{Record, RewriteError, Step, Temporary};
use crate::ids::{NodeId, Operator, Predicate};
use crate::label::forest::Forest;
use crate::label::redex::{Candidate, Site};
use crate::tables::layout::Test;
use crate::tables::rewrites::{Entry, Event, Made, Part, Rewrites, evaluate, is_within};
use alloc::collections::BTreeSet;
use alloc::{format, vec::Vec};
use core::fmt::Display;
use core::mem::take;

const STEPS_A_NODE: usize = 8;
/// The nodes that may be made or visited for each step that is allowed.
const WORK_A_STEP: usize = 16;
/// A message about a loop names no more rewrites than this.
const NAMED: usize = 10;

pub type Holds<'a> = dyn FnMut(&Forest<'_>, NodeId, Operator, i64, Predicate) -> Option<u32> + 'a;

/// Memory that is kept from one tree to the next.
#[derive(Clone, Debug, Default)]
pub struct Lists {
    exposed: Vec<NodeId>,
    /// The outermost redexes, each with the state that leads to its rewrite.
    redexes: Vec<(NodeId, u32)>,
    parents: Vec<NodeId>,
    /// By place.
    matched: Vec<(NodeId, i64)>,
    /// By part.
    built: Vec<NodeId>,
    operands: Vec<NodeId>,
    held: Vec<(Predicate, u32)>,
}

pub struct Rounds<'a, 't, 'h> {
    pub forest: &'a mut Forest<'t>,
    pub dag: &'a mut Dag,
    pub lists: &'a mut Lists,
    pub record: &'a mut Record,
    pub holds: &'a mut Holds<'h>,
    /// Work that is free, since it expands a node of the original tree, which happens only once.
    pub credit: usize,
}

fn site<'a>(forest: &'a Forest<'a>, dag: &'a Dag, node: NodeId) -> Site<Replaced<'a>> {
    Site::new(Replaced { forest, dag }, forest.features(), node)
}

fn answering(held: &[(Predicate, u32)]) -> impl Fn(Predicate) -> Option<u32> {
    |asked| held.iter().find(|&&(predicate, _)| predicate == asked).map(|&(_, cost)| cost)
}

impl<'t> Rounds<'_, 't, '_> {
    fn rewrites(&self) -> &'t Rewrites {
        &self.forest.tables().layout().rewrites
    }

    pub fn run(mut self, root: NodeId, max_steps: usize) -> Result<NodeId, RewriteError> {
        let root = self.dag.resolve(root);
        self.dag.at(root).uses = 1;
        self.lists.exposed.clear();
        self.lists.exposed.push(root);
        let mut round = 0;
        loop {
            round += 1;
            self.find_redexes(round);
            if self.lists.redexes.is_empty() {
                return Ok(self.finish(root));
            }
            let first = self.record.steps.len();
            for at in 0..self.lists.redexes.len() {
                let (from, state) = self.lists.redexes[at];
                let allowed = max_steps.saturating_add(STEPS_A_NODE * self.dag.originals);
                let work = (self.dag.work + self.record.origins.len()).saturating_sub(self.credit);
                if self.record.steps.len() >= allowed || work / WORK_A_STEP > allowed {
                    return Err(self.endless(from));
                }
                let (rewrite, to) = self.contract(from, state)?;
                self.record.steps.push(Step { round, rewrite, from, to });
            }
            self.replace(first, round);
        }
    }

    /// Opens what is exposed, down to the outermost redexes.
    fn find_redexes(&mut self, round: u32) {
        self.lists.redexes.clear();
        while let Some(node) = self.lists.exposed.pop() {
            let node = self.dag.resolve(node);
            let is_normal = self.dag.is_normal(self.forest, node);
            let vertex = self.dag.at(node);
            if is_normal || vertex.uses == 0 || vertex.is_open || vertex.queued == round {
                continue;
            }
            match self.applicable(node) {
                Some(state) => {
                    self.dag.at(node).queued = round;
                    self.lists.redexes.push((node, state));
                }
                None => self.dag.open(self.forest, node, &mut self.lists.exposed),
            }
        }
    }

    /// The state from which the automaton gives the first rewrite that applies at a node.
    fn applicable(&mut self, node: NodeId) -> Option<u32> {
        let operators = &self.forest.tables().layout().rewrites.operators;
        let mut state = operators[self.forest.operator(node).index()].start;
        loop {
            let from = state;
            let site = site(self.forest, self.dag, node);
            let (candidate, _) = site.next(self.rewrites(), &mut state)?;
            if self.bind(node, candidate) && self.keeps_effects(candidate) {
                return Some(from);
            }
        }
    }

    fn bind(&mut self, node: NodeId, Candidate { form, .. }: Candidate<'t>) -> bool {
        let site = site(self.forest, self.dag, node);
        let nodes = (0..form.paths.len()).map_while(|place| site.node(form, place as u16));
        self.lists.matched.clear();
        self.lists.matched.extend(nodes.map(|node| (node, self.forest.value(node))));
        self.lists.matched.len() == form.paths.len()
    }

    /// Whether the replacement loads, stores and traps just as the matched tree does.
    fn keeps_effects(&mut self, Candidate { entry, form, .. }: Candidate<'t>) -> bool {
        let Some(before) = &form.before else { return true };
        let mut counts = |event: &&Event| match **event {
            Event::Effect(_) => true,
            Event::Tree(place) => {
                self.dag.has_effect(self.forest, self.lists.matched[usize::from(place)].0)
            }
        };
        let (mut before, mut after) = (before.iter(), entry.after.iter());
        loop {
            match (before.find(&mut counts), after.find(&mut counts)) {
                (None, None) => return true,
                (one, other) if one != other => return false,
                _ => {}
            }
        }
    }

    /// Builds the replacement of a redex.
    fn contract(&mut self, node: NodeId, mut state: u32) -> Result<(u16, NodeId), RewriteError> {
        let site = site(self.forest, self.dag, node);
        let (candidate, fault) = site.next(self.rewrites(), &mut state).expect("it is a redex");
        let Candidate { rewrite, entry, .. } = candidate;
        if let Some(fault) = fault {
            return Err(self.error(node, entry, fault));
        }
        self.bind(node, candidate);
        if node.index() < self.dag.first_new {
            self.credit += WORK_A_STEP * entry.parts.len();
        }
        self.lists.built.clear();
        for part in &*entry.parts {
            let built = match *part {
                Part::Matched(place) => self.lists.matched[usize::from(place)].0,
                Part::Shared(part) => self.share(self.lists.built[usize::from(part)]),
                Part::Node(ref made) => self.make(node, entry, made)?,
            };
            self.lists.built.push(built);
        }
        Ok((rewrite, self.lists.built[entry.parts.len() - 1]))
    }

    fn make(&mut self, redex: NodeId, entry: &Entry, made: &Made) -> Result<NodeId, RewriteError> {
        let mut value = 0;
        if let Some(constant) = made.constant {
            let at = |place: u16| self.lists.matched[usize::from(place)].1;
            let exact = evaluate(&entry.expressions, constant, &at);
            let exact = exact.map_err(|fault| self.error(redex, entry, fault))?;
            let allowed =
                i64::try_from(exact).ok().filter(|&fits| is_within(&made.shape.allowed, fits));
            value = allowed.ok_or_else(|| {
                let name = self.forest.tables().operator_name(made.operator);
                self.error(redex, entry, format!("`{name}` cannot carry {exact} here"))
            })?;
        }
        let origin = self.origin(self.lists.matched[usize::from(made.origin)].0);
        let Lists { built, operands, held, .. } = &mut *self.lists;
        operands.clear();
        operands.extend(made.shape.operands.iter().map(|&part| built[usize::from(part)]));
        let layout = self.forest.tables().layout();
        held.clear();
        for test in layout.tests_of(&layout.operators[made.operator.index()]) {
            let &Test::Predicate(asked) = test else { continue };
            let is_stated = made.shape.predicates.contains(&asked);
            let asks = !is_stated || layout.on_demand.is_cost(asked);
            let answer =
                asks.then(|| (self.holds)(self.forest, origin, made.operator, value, asked));
            held.extend(answer.flatten().or(is_stated.then_some(0)).map(|cost| (asked, cost)));
        }
        let node = self.forest.push_with_costs(made.operator, operands, value, answering(held));
        Ok(self.added(node, origin))
    }

    /// A temporary for a tree, unless that is a leaf which can stand anywhere.
    fn share(&mut self, mut tree: NodeId) -> NodeId {
        let (tables, operator) = (self.forest.tables(), self.forest.operator(tree));
        let traits = tables.layout().rewrites.operators[operator.index()];
        let is_plain = tables.arity(operator) == 0 && !traits.has_effect;
        let Some(get) = traits.get.filter(|_| !is_plain) else { return tree };
        let (number, origin) = (self.record.numbered, self.origin(tree));
        self.record.numbered += 1;
        if let Some(set) = traits.set {
            let node = self.forest.push(set, &[tree], number, |_| false);
            tree = self.added(node, origin);
        }
        let leaf = self.forest.push(get, &[], number, |_| false);
        self.dag.at(leaf).definition = tree.0;
        self.added(leaf, origin)
    }

    fn origin(&self, node: NodeId) -> NodeId {
        self.record.origin(self.dag.first_new, node)
    }

    fn added(&mut self, node: NodeId, origin: NodeId) -> NodeId {
        self.record.origins.resize(node.index() + 1 - self.dag.first_new, origin);
        node
    }

    /// Makes the steps from `first` on, and closes the nodes above that they turn into redexes.
    fn replace(&mut self, first: usize, round: u32) {
        let (mut parents, mut exposed) =
            (take(&mut self.lists.parents), take(&mut self.lists.exposed));
        parents.clear();
        for step in &self.record.steps[first..] {
            self.dag.replace(step.from, step.to, &mut parents);
            exposed.push(step.to);
        }
        let mut level = 0..parents.len();
        for _ in 0..self.forest.tables().layout().rewrites.depth {
            for at in level.clone() {
                let node = parents[at];
                let vertex = self.dag.at(node);
                if !vertex.is_open || core::mem::replace(&mut vertex.revisited, round) == round {
                    continue;
                }
                self.dag.parents(node, &mut parents);
                if self.applicable(node).is_some() {
                    self.dag.close(self.forest, node);
                    exposed.push(node);
                }
            }
            level = level.end..parents.len();
        }
        exposed.reverse();
        (self.lists.parents, self.lists.exposed) = (parents, exposed);
    }

    /// Copies each node that is marked, or whose operands have been replaced, operands first.
    fn finish(mut self, root: NodeId) -> NodeId {
        let (mut pending, mut operands) =
            (take(&mut self.lists.exposed), take(&mut self.lists.operands));
        pending.push(self.dag.resolve(root));
        while let Some(&node) = pending.last() {
            let (waiting, mut is_changed) = (pending.len(), node.index() < self.dag.first_new);
            if self.finished(node).is_some() {
                pending.pop();
                continue;
            }
            operands.clear();
            for built in self.dag.operands(self.forest, node) {
                let operand = self.dag.resolve(built);
                let finished = self.finished(operand);
                is_changed |= finished != Some(built);
                operands.extend(finished);
                pending.extend(finished.is_none().then_some(operand));
            }
            if pending.len() > waiting {
                pending[waiting..].reverse();
                continue;
            }
            let mut copy = node;
            if self.dag.at(node).definition != 0 {
                self.record.temporaries.push(Temporary { leaf: node, tree: operands[0] });
            } else if is_changed {
                copy = self.copy(node, &operands);
            }
            self.dag.at(node).finished = copy.0;
        }
        (self.lists.exposed, self.lists.operands) = (pending, operands);
        self.finished(self.dag.resolve(root)).expect("the root was finished last")
    }

    fn finished(&self, node: NodeId) -> Option<NodeId> {
        if self.dag.is_normal(self.forest, node) {
            return Some(node);
        }
        Some(NodeId(self.dag.vertices.get(node.index())?.finished))
            .filter(|finished| finished.0 != 0)
    }

    fn copy(&mut self, node: NodeId, operands: &[NodeId]) -> NodeId {
        let held: Vec<_> = self.forest.answers(node).collect();
        let (operator, value) = (self.forest.operator(node), self.forest.value(node));
        let copy = self.forest.push_with_costs(operator, operands, value, answering(&held));
        self.added(copy, self.origin(node))
    }

    #[cold]
    fn error(&self, node: NodeId, entry: &Entry, problem: impl Display) -> RewriteError {
        let message = format!("{problem}, in the rewrite {}: {}", entry.source, entry.text);
        RewriteError { node: self.origin(node), message }
    }

    /// Blames the rewrites of the later half of the steps.
    #[cold]
    fn endless(&self, node: NodeId) -> RewriteError {
        let (steps, entries) =
            (&self.record.steps, &self.forest.tables().layout().rewrites.entries);
        let busy: BTreeSet<_> = steps[steps.len() / 2..].iter().map(|step| step.rewrite).collect();
        let mut message = format!(
            "rewriting has not ended after {} steps; these rewrites keep firing:",
            steps.len()
        );
        for entry in busy.iter().take(NAMED).map(|&rewrite| &entries[usize::from(rewrite)]) {
            message += &format!("\n  {}: {}", entry.source, entry.text);
        }
        if busy.len() > NAMED {
            message += &format!("\n  and {} more", busy.len() - NAMED);
        }
        RewriteError { node: self.origin(node), message }
    }
}
