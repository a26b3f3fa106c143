//! Trees in flat arrays, with their labels.
//!
//! Invariant: a node's operands come before it.

use super::answers::{Answers, Held};
use super::classify::Classifier;
use super::engine::{Labeller, lazy::Lazy};
use super::lanes::label;
use super::nodes::{Content, Link, Nodes};
use super::trees::Trees;
use crate::ids::{Features, NodeId, Nonterminal, Operator, Predicate, Rule};
use crate::tables::Tables;
use crate::tables::layout::{NO_PRODUCTION, PAIR, Path, State, Test, Transition};
use crate::tables::on_demand::Asking;
use alloc::vec::Vec;

/// Any number of trees, built operands first.
///
/// A node may be an operand of several others. It is then labelled once, and reduced once for each
/// use, as if it had been copied.
///
/// The cache of the `lazy` engine is in the forest, so keep one and [clear](Forest::clear) it.
#[derive(Clone, Debug)]
pub struct Forest<'t> {
    tables: &'t Tables,
    features: Features,
    nodes: Nodes,
    /// What [`Forest::origin`] gives for the nodes that are added from now on.
    pub(crate) origin: u32,
    /// What labelling has found out about the tables.
    in_range: Option<bool>,
    /// `None` if the states were built ahead.
    labeller: Option<Labeller<'t>>,
    answers: Answers,
    /// Room for those of one node.
    asked: Vec<Held>,
    /// Whether the `lazy` engine stands in for the tables' own, since some node has no terminal.
    is_on_demand: bool,
    /// Whichever of those two is not labelling.
    spare: Option<Labeller<'t>>,
    marks_redexes: bool,
}

impl<'t> Forest<'t> {
    /// An empty forest, for a CPU with these features.
    pub fn new(tables: &'t Tables, features: Features) -> Self {
        let labeller = Labeller::new(tables.layout(), &tables.layout().method);
        Self {
            tables,
            features,
            nodes: Nodes::new(),
            origin: 0,
            in_range: None,
            labeller,
            answers: Answers::default(),
            asked: Vec::new(),
            is_on_demand: false,
            spare: None,
            marks_redexes: true,
        }
    }

    /// The tables that this forest is labelled with.
    #[inline]
    pub fn tables(&self) -> &'t Tables {
        self.tables
    }

    /// Removes every node and keeps the memory.
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.answers.clear();
        if core::mem::take(&mut self.is_on_demand) {
            core::mem::swap(&mut self.labeller, &mut self.spare);
        }
    }

    /// Adds a node. `value` is its constant, or anything else that actions should get back;
    /// `holds` is asked about the predicates that some rule puts on this operator. A computed cost
    /// is 0 where it holds.
    ///
    /// # Panics
    /// If the number of operands is not the operator's arity, or one is not in this forest.
    #[inline(always)]
    pub fn push(
        &mut self,
        operator: Operator,
        operands: &[NodeId],
        value: i64,
        mut holds: impl FnMut(Predicate) -> bool,
    ) -> NodeId {
        self.push_with_costs(operator, operands, value, |asked| holds(asked).then_some(0))
    }

    /// Adds a node as [`Forest::push`] does. `answer` gives each computed cost, or `None` if the
    /// rules with that cost do not match. For any other predicate it gives `Some` if that holds.
    #[inline(always)]
    pub fn push_with_costs(
        &mut self,
        operator: Operator,
        operands: &[NodeId],
        value: i64,
        mut answer: impl FnMut(Predicate) -> Option<u32>,
    ) -> NodeId {
        let entry = &self.tables.layout().operators[operator.index()];
        assert!(operands.len() == entry.arity.into(), "wrong number of operands");
        let known = |id: &NodeId| id.index() < self.nodes.len();
        assert!(operands.iter().all(known), "an operand is not in this forest");
        let slots = match *operands {
            [] => [0, 0],
            [a] => [a.0, 0],
            [a, b] => [a.0, b.0],
            _ => self.halves(operands),
        };
        let terminal = match entry.conditions {
            0 => entry.first,
            _ => match self.tables.layout().on_demand.asking(operator) {
                Some(asking) => self.ask((operator, asking), (slots.map(NodeId), value), answer),
                None => {
                    let holds = |asked| answer(asked).is_some();
                    self.classifier().terminal(&*self, entry, slots.map(NodeId), value, holds)
                }
            },
        };
        NodeId(self.append(terminal, slots, value))
    }

    /// The terminal of the next node. What that does not tell of the answers is kept.
    #[inline(never)]
    fn ask(
        &mut self,
        (operator, asking): (Operator, &Asking),
        node: ([NodeId; 2], i64),
        answer: impl FnMut(Predicate) -> Option<u32>,
    ) -> u32 {
        let mut held = core::mem::take(&mut self.asked);
        held.clear();
        let keep = |test, cost| held.push((test, cost));
        let classified = self.classifier().ask(&*self, (operator, asking), node, answer, keep);
        if asking.lists.is_some() || held.iter().any(|&(_, cost)| cost != 0) {
            self.answers.push(self.nodes.len() as u32, classified, &held);
        }
        self.asked = held;
        classified.terminal
    }

    /// Adds a node as [`Forest::push`] does, and labels it at once. Its operands must have their
    /// labels. The tree at this node can then be reduced, with no call of [`Forest::label`].
    pub fn add(
        &mut self,
        operator: Operator,
        operands: &[NodeId],
        value: i64,
        mut holds: impl FnMut(Predicate) -> bool,
    ) -> NodeId {
        self.add_with_costs(operator, operands, value, |asked| holds(asked).then_some(0))
    }

    /// [`Forest::add`], with the answers of [`Forest::push_with_costs`].
    pub fn add_with_costs(
        &mut self,
        operator: Operator,
        operands: &[NodeId],
        value: i64,
        answer: impl FnMut(Predicate) -> Option<u32>,
    ) -> NodeId {
        let first = self.nodes.len();
        let node = self.push_with_costs(operator, operands, value, answer);
        self.label_from(first);
        node
    }

    /// Adds a node that its caller has classified and labelled.
    #[inline(always)]
    pub(crate) fn add_labelled(
        &mut self,
        (terminal, transition): (u32, Transition),
        slots: [NodeId; 2],
        value: i64,
        state: State,
    ) -> NodeId {
        let link = Link { slots: [slots[0].0, slots[1].0], transition };
        NodeId(self.nodes.push_labelled(
            link,
            Content { terminal, origin: self.origin, value },
            state,
        ))
    }

    /// Makes room for this many nodes in all.
    pub(crate) fn reserve(&mut self, nodes: usize) {
        self.nodes.reserve(nodes);
    }

    #[inline(always)]
    pub(crate) fn classifier(&self) -> Classifier<'t> {
        let Self { tables, features, marks_redexes, .. } = *self;
        Classifier { layout: tables.layout(), features, marks_redexes }
    }

    /// A number that says where a node came from.
    #[inline(always)]
    pub(crate) fn origin(&self, node: NodeId) -> u32 {
        self.nodes.content(node.index()).origin
    }

    pub(crate) fn set_origin(&mut self, node: NodeId, origin: u32) {
        self.nodes.content_mut(node.index()).origin = origin;
    }

    #[inline(always)]
    fn append(&mut self, terminal: u32, slots: [u32; 2], value: i64) -> u32 {
        let transition = self.transition(terminal);
        self.nodes
            .push(Link { slots, transition }, Content { terminal, origin: self.origin, value })
    }

    /// The default under the engines that have none.
    #[inline(always)]
    fn transition(&self, terminal: u32) -> Transition {
        self.tables.layout().transitions.get(terminal as usize).copied().unwrap_or_default()
    }

    /// Recurses on the logarithm of the arity.
    fn halves(&mut self, operands: &[NodeId]) -> [u32; 2] {
        let (left, right) = operands.split_at(operands.len() / 2);
        [left, right].map(|half| match half {
            [one] => one.0,
            _ => {
                let slots = self.halves(half);
                self.append(PAIR, slots, 0)
            }
        })
    }

    /// Labels every node, so that a [`Reducer`](crate::Reducer) can cover any of them.
    pub fn label(&mut self) {
        self.label_from(1);
    }

    /// Labels the nodes from `first` on; those before it have their labels.
    #[inline]
    pub(crate) fn label_from(&mut self, first: usize) {
        if self.answers.any_on_demand() {
            return self.label_on_demand(first);
        }
        match &mut self.labeller {
            Some(labeller) => labeller.label(&mut self.nodes, first),
            None => label(self.tables.layout(), &mut self.nodes, first, &mut self.in_range),
        }
    }

    /// Only the `lazy` engine has the costs of its states, so it labels the whole forest from here
    /// to the next [`Forest::clear`].
    #[inline(never)]
    fn label_on_demand(&mut self, mut first: usize) {
        let layout = self.tables.layout();
        if let Some(lazy) = layout.on_demand.lazy.as_ref().filter(|_| !self.is_on_demand) {
            let lazy = self.spare.take().or_else(|| Labeller::new(layout, lazy));
            self.spare = core::mem::replace(&mut self.labeller, lazy);
            (self.is_on_demand, first) = (true, 1);
        }
        if let Some(Labeller::Lazy(lazy)) = &mut self.labeller {
            lazy.label_answered(&mut self.nodes, first, &self.answers);
        }
    }

    /// Whether states name the tables' rows of choices.
    #[inline(always)]
    pub(crate) fn has_rows(&self) -> bool {
        self.labeller.is_none()
    }

    /// The `value` that a node was pushed with.
    #[inline]
    pub fn value(&self, node: NodeId) -> i64 {
        self.nodes.content(node.index()).value
    }

    /// Changes what [`Forest::value`] returns. Rules go on matching by the value that was pushed.
    #[doc(hidden)]
    #[inline]
    pub fn set_value(&mut self, node: NodeId, value: i64) {
        self.nodes.content_mut(node.index()).value = value;
    }

    /// A node's operator.
    #[inline]
    pub fn operator(&self, node: NodeId) -> Operator {
        let terminal = self.nodes.content(node.index()).terminal;
        if let Some(&operator) = self.tables.layout().rewrites.owners.get(terminal as usize) {
            return operator;
        }
        let operators = &self.tables.layout().operators;
        Operator((operators.partition_point(|entry| entry.first <= terminal) - 1) as u16)
    }

    /// A node's operands, from the left.
    pub fn operands(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let arity = self.tables.arity(self.operator(node));
        (0..arity).map(move |mut position| {
            let (mut node, mut width) = (node, arity);
            loop {
                let left = (width / 2).max(1);
                let slot = usize::from(position >= left);
                node = self.slot(node, slot);
                position -= slot * left;
                width = [left, width - left][slot];
                if width == 1 {
                    return node;
                }
            }
        })
    }

    /// The predicates that were asked about a node, and held. A computed cost holds if it has a value.
    pub fn predicates(&self, node: NodeId) -> impl Iterator<Item = Predicate> {
        self.answers(node).map(|(predicate, _)| predicate)
    }

    /// The answer that a node gave to a computed cost; `None` also if that was not asked.
    pub fn computed_cost(&self, node: NodeId, cost: Predicate) -> Option<u32> {
        self.answers(node).find(|&(held, _)| held == cost).map(|(_, cost)| cost)
    }

    /// What a rule's computed cost adds at a node where the rule matches.
    #[inline]
    pub(crate) fn added_cost(&self, node: NodeId, rule: Rule) -> u32 {
        let computed = self.tables.layout().on_demand.cost_of(rule);
        computed.and_then(|cost| self.computed_cost(node, cost)).unwrap_or(0)
    }

    /// [`Forest::predicates`], each with its cost, or 0 if it is none.
    #[doc(hidden)]
    pub fn answers(&self, node: NodeId) -> impl Iterator<Item = (Predicate, u32)> {
        let layout = self.tables.layout();
        let entry = &layout.operators[self.operator(node).index()];
        let (tests, kept) = (layout.tests_of(entry), self.answers.of(node.0));
        let bits = self.nodes.content(node.index()).terminal - entry.first;
        let told = if kept.is_some() { &[] } else { tests };
        let told = told.iter().rev().enumerate().filter(move |(bit, _)| bits >> bit & 1 != 0);
        let kept = kept.into_iter().flatten().rev().map(|&(at, cost)| (&tests[at as usize], cost));
        told.map(|(_, test)| (test, 0)).chain(kept).filter_map(|(test, cost)| match test {
            Test::Predicate(predicate) => Some((*predicate, cost)),
            _ => None,
        })
    }

    /// Every node that was pushed, in order.
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> {
        (0..self.nodes.len() as u32).map(NodeId).filter(|&node| self.has_operator(node))
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn slot(&self, node: NodeId, slot: usize) -> NodeId {
        NodeId(self.nodes.slots(node.index())[slot])
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn follow(&self, node: NodeId, path: Path) -> NodeId {
        NodeId(self.nodes.follow(node.0, path))
    }

    /// The production that starts the cheapest cover of a labelled node, under any engine.
    #[doc(hidden)]
    #[inline]
    pub fn production(&self, node: NodeId, goal: Nonterminal) -> Option<u16> {
        let (layout, state) = (self.tables.layout(), self.state(node));
        assert!(goal.index() < layout.width(), "the goal is not of this grammar");
        let production = match self.own_choices() {
            None => layout.choice(state.choice.into(), goal.index()),
            Some(choices) => choices[state.number() as usize * layout.width() + goal.index()],
        };
        (production != NO_PRODUCTION).then_some(production)
    }

    /// The rows that labels number, if they are not the tables'.
    #[inline(always)]
    fn own_choices(&self) -> Option<&[u16]> {
        self.labeller.as_ref().map(Labeller::choices)
    }

    /// Whether no rule can use a labelled node.
    pub(crate) fn is_useless(&self, node: NodeId) -> bool {
        let state = self.state(node);
        match &self.labeller {
            None => state == State::default(),
            Some(labeller) => labeller.is_useless(state.number()),
        }
    }

    /// A lowest node that no rule can use, if there is one under `root`. No pattern has a
    /// wildcard, so every node above such a node is useless too.
    pub(crate) fn culprit(&self, mut root: NodeId) -> NodeId {
        while let Some(operand) = self.operands(root).find(|&node| self.is_useless(node)) {
            root = operand;
        }
        root
    }

    /// Sets whether a node at which a rewrite may apply is pushed as one with no cover, and gives
    /// the earlier setting. Without that, trees are covered as they stand.
    #[doc(hidden)]
    pub fn mark_redexes(&mut self, on: bool) -> bool {
        core::mem::replace(&mut self.marks_redexes, on)
    }

    pub(crate) fn features(&self) -> Features {
        self.features
    }

    /// The id that the next node gets.
    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Whether a node is neither a pair nor a missing operand.
    #[inline]
    pub(crate) fn has_operator(&self, node: NodeId) -> bool {
        self.nodes.content(node.index()).terminal != PAIR
    }

    pub(crate) fn lazy_mut(&mut self) -> Option<&mut Lazy<'t>> {
        if let Some(Labeller::Lazy(lazy)) = &mut self.labeller { Some(lazy) } else { None }
    }

    /// What the cache of the `lazy` engine holds now.
    #[doc(hidden)]
    pub fn cache_bytes(&self) -> usize {
        self.labeller.iter().chain(&self.spare).map(Labeller::cache_bytes).sum()
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn state(&self, node: NodeId) -> State {
        self.nodes.state(node.index())
    }
}

impl Trees for &Forest<'_> {
    type Id = NodeId;

    #[inline(always)]
    fn meet(self, slots: [NodeId; 2], a: Path, b: Path) -> bool {
        self.below(slots, a) == self.below(slots, b)
    }

    #[inline(always)]
    fn slot(self, node: NodeId, slot: usize) -> NodeId {
        Forest::slot(self, node, slot)
    }

    #[inline(always)]
    fn constant(self, node: NodeId) -> i64 {
        self.value(node)
    }

    #[inline]
    fn operator(self, node: NodeId) -> Option<Operator> {
        self.has_operator(node).then(|| Forest::operator(self, node))
    }

    fn holds(self, node: NodeId, predicate: Predicate) -> bool {
        self.predicates(node).any(|held| held == predicate)
    }
}
