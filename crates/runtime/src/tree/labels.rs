//! Labels a client's tree in one walk over its own nodes.
//!
//! Those nodes have no room for a state, so each gets a *label* in an array: its state, its handle
//! and where its operands' labels are. Operators, constants and predicates stay in the client's IR.
//!
//! The walk recurses and treats a shared node as a copy. It gives up on a tree that is too deep, too
//! large or malformed, and reports nothing: the slower way then finds what is wrong.

use super::step::{Step, Store, Terminal};
use crate::error::SelectError;
use crate::ids::{Features, Nonterminal, Operator, Predicate};
use crate::label::answers::Held;
use crate::label::classify::Classifier;
use crate::label::forest::Forest;
use crate::label::trees::Trees;
use crate::node::{Node, answer};
use crate::reduce::generated::{Failure, Labelled, Static};
use crate::tables::Tables;
use crate::tables::layout::{PAIR, Path, State, Test};
use crate::tables::on_demand::Asking;
use alloc::vec::Vec;
use core::marker::PhantomData;

/// What labelling a node gives, in one register: its state, and where the labels of its slots are.
#[derive(Clone, Copy)]
struct Found(u64);

impl Found {
    #[inline(always)]
    fn new(state: State, operands: u32) -> Self {
        Self(u64::from(operands) << 32 | u64::from(state.number()))
    }

    #[inline(always)]
    fn state(self) -> State {
        State::numbered(self.0 as u32)
    }

    /// In [`Walk::labels`].
    #[inline(always)]
    fn operands(self) -> usize {
        (self.0 >> 32) as usize
    }
}

/// In the label of a pair or of a missing operand. No state has this class, or a number this high.
const NO_OPERATOR: State = State { class: u16::MAX, choice: u16::MAX / 2 };
/// The most entries of [`Walk::labels`], which keeps the numbers of a tree's states below that.
const MOST_LABELS: usize = 1 << 26;
/// The state of a missing operand.
const MISSING: State = State { class: 0, choice: 0 };

#[derive(Clone, Copy)]
pub struct Label<N> {
    /// For a pair or a missing operand, any node.
    node: N,
    found: Found,
}

impl<N: Copy> Label<N> {
    fn without_operator(node: N, operands: u32) -> Self {
        Self { node, found: Found::new(NO_OPERATOR, operands) }
    }

    #[inline(always)]
    fn client(&self) -> Option<N> {
        (self.found.state() != NO_OPERATOR).then_some(self.node)
    }
}

/// An operator whose nodes all have one terminal on this CPU.
#[derive(Clone, Copy)]
#[repr(align(16))]
struct Uniform {
    terminal: Terminal,
    /// For a leaf.
    state: State,
    /// [`VARIED`] if the operator is not such a one, and [`UNSEEN`] for a leaf with no state yet.
    arity: u32,
}

const VARIED: u32 = u32::MAX;
const UNSEEN: u32 = u32::MAX - 1;

/// The labels of one tree.
pub struct Walk<'t, N> {
    pub(super) store: Store<'t>,
    /// By operator.
    uniform: Vec<Uniform>,
    features: Features,
    /// Room for the answers of one node.
    held: Vec<Held>,
    /// The labels of each node's two slots, and then spare entries. The first two are missing.
    labels: Vec<[Label<N>; 2]>,
    len: usize,
    root: Option<Label<N>>,
    /// The most entries of `labels`.
    limit: usize,
    /// 0, or more than any depth once the walk has given up.
    floor: u32,
}

impl<'t, N: Node> Walk<'t, N> {
    pub fn new(tables: &'t Tables, features: Features) -> Self {
        let (layout, labels) = (tables.layout(), Vec::new());
        let uniform = layout.operators.iter().zip(0..).map(|(entry, number)| {
            let answer = |answers: u32, test: &Test| match *test {
                Test::Feature(bit) => Some(answers << 1 | (features.bits() >> bit) as u32 & 1),
                _ => None,
            };
            let answers = layout.tests_of(entry).iter().try_fold(0, answer);
            let answers = answers.filter(|_| {
                layout.bounds_of(entry).is_empty()
                    && layout.on_demand.asking(Operator(number)).is_none()
            });
            let terminal = Terminal::new(layout, entry.first + answers.unwrap_or(0));
            let arity = if entry.arity == 0 { UNSEEN } else { entry.arity.into() };
            Uniform { terminal, state: MISSING, arity: answers.map_or(VARIED, |_| arity) }
        });
        Self {
            store: Store::new(layout),
            uniform: uniform.collect(),
            features,
            held: Vec::new(),
            labels,
            len: 0,
            root: None,
            limit: 0,
            floor: 0,
        }
    }

    /// A tree with no more nodes than this may be labelled.
    pub fn set_limit(&mut self, nodes: usize) {
        self.limit = nodes.div_ceil(2).min(MOST_LABELS);
        self.labels.truncate(self.limit);
    }

    /// Gives the root's label.
    #[inline(always)]
    pub fn label<S: Step>(
        &mut self,
        root: N,
        depth: u32,
        forest: &mut Forest<'t>,
    ) -> Option<(Labels<'_, 't, N, S>, &Label<N>)> {
        (self.len, self.floor) = (1, 0);
        if !S::start(&mut self.store, forest) {
            self.forget_leaves();
        }
        if self.labels.is_empty() {
            let missing = Label::without_operator(root, 0);
            self.grow(missing, missing);
        }
        let found = self.operand::<S>(root, depth);
        self.root = Some(Label { node: root, found });
        Some(Labels(self, PhantomData)).zip(self.root.as_ref()).filter(|_| self.floor == 0)
    }

    #[cold]
    fn forget_leaves(&mut self) {
        self.uniform.iter_mut().filter(|one| one.arity == 0).for_each(|one| one.arity = UNSEEN);
    }

    #[cold]
    fn give_up(&mut self) -> Found {
        self.floor = u32::MAX;
        Found(0)
    }

    /// Makes room, unless that passes the limit, and keeps some labels.
    #[cold]
    fn grow(&mut self, left: Label<N>, right: Label<N>) -> u32 {
        let len = (2 * self.labels.len()).max(16).min(self.limit);
        self.labels.resize(len, [Label::without_operator(left.node, 0); 2]);
        if self.len < len {
            return self.keep([left, right]);
        }
        self.give_up();
        0
    }

    /// Most nodes are leaves or stand right above one, and those take no call.
    #[inline(always)]
    fn operand<S: Step>(&mut self, node: N, depth: u32) -> Found {
        match node.operand(0) {
            None => self.leaf::<S>(node),
            Some(only) if node.operand(1).is_none() && only.operand(0).is_none() => {
                let found = self.leaf::<S>(only);
                self.unary::<S>(node, Label { node: only, found })
            }
            Some(first) => self.inner::<S>(node, first, depth),
        }
    }

    #[inline(always)]
    fn unary<S: Step>(&mut self, node: N, only: Label<N>) -> Found {
        let labels = [only, Label::without_operator(only.node, 0)];
        self.finish::<S>(node, 1, labels, [only.found.state(), MISSING])
    }

    #[inline(always)]
    fn leaf<S: Step>(&mut self, node: N) -> Found {
        match self.uniform.get(node.operator().index()) {
            Some(&Uniform { state, arity: 0, .. }) => Found::new(state, 0),
            _ => self.classify::<S>(node, 0, 0, [MISSING; 2]),
        }
    }

    fn inner<S: Step>(&mut self, node: N, first: N, depth: u32) -> Found {
        if depth <= self.floor {
            return self.give_up();
        }
        let Some(second) = node.operand(1) else {
            let found = self.operand::<S>(first, depth - 1);
            return self.unary::<S>(node, Label { node: first, found });
        };
        if node.operand(2).is_some() {
            return self.wide::<S>(node, depth);
        }
        let left = Label { node: first, found: self.operand::<S>(first, depth - 1) };
        let right = Label { node: second, found: self.operand::<S>(second, depth - 1) };
        self.finish::<S>(node, 2, [left, right], [left.found.state(), right.found.state()])
    }

    /// Keeps the labels of a node's slots, and gives where they are.
    #[inline(always)]
    fn keep(&mut self, labels: [Label<N>; 2]) -> u32 {
        let at = self.len;
        let Some(entry) = self.labels.get_mut(at) else { return self.grow(labels[0], labels[1]) };
        (*entry, self.len) = (labels, at + 1);
        at as u32
    }

    #[inline(always)]
    fn finish<S: Step>(
        &mut self,
        node: N,
        arity: u16,
        all: [Label<N>; 2],
        states: [State; 2],
    ) -> Found {
        let operands = self.keep(all);
        match self.uniform.get(node.operator().index()) {
            Some(uniform) if uniform.arity == arity.into() => {
                let state = S::next(&mut self.store, node, uniform.terminal, arity.into(), states);
                Found::new(state, operands)
            }
            _ => self.classify::<S>(node, arity, operands, states),
        }
    }

    /// Labels any node whose operands have their labels.
    #[inline(never)]
    fn classify<S: Step>(
        &mut self,
        node: N,
        arity: u16,
        operands: u32,
        states: [State; 2],
    ) -> Found {
        let (layout, features) = (S::Tables::tables().layout(), self.features);
        let entry = layout.operators.get(node.operator().index());
        let Some(entry) = entry.filter(|entry| entry.arity == arity && self.floor == 0) else {
            return self.give_up();
        };
        if let Some(asking) = layout.on_demand.asking(node.operator()) {
            return self.ask::<S>(node, asking, operands, states);
        }
        let slots = self.labels[operands as usize].each_ref();
        let terminal = Classifier { layout, features, marks_redexes: true }.terminal(
            Labels::<N, S>(self, PhantomData),
            entry,
            slots,
            node.constant(),
            |asked| node.holds(asked),
        );
        let state = S::next(&mut self.store, node, Terminal::new(layout, terminal), 2, states);
        let uniform = &mut self.uniform[node.operator().index()];
        if uniform.arity == UNSEEN {
            (uniform.state, uniform.arity) = (S::keep(&mut self.store, state), 0);
        }
        Found::new(state, operands)
    }

    /// Labels a node that may have no terminal.
    #[inline(never)]
    fn ask<S: Step>(
        &mut self,
        node: N,
        asking: &Asking,
        operands: u32,
        states: [State; 2],
    ) -> Found {
        let (layout, features) = (S::Tables::tables().layout(), self.features);
        let mut held = core::mem::take(&mut self.held);
        held.clear();
        let found = Classifier { layout, features, marks_redexes: true }.ask(
            Labels::<N, S>(self, PhantomData),
            (node.operator(), asking),
            (self.labels[operands as usize].each_ref(), node.constant()),
            |asked| answer(layout, node, asked),
            |test, cost| held.push((test, cost)),
        );
        let (store, terminal) = (&mut self.store, Terminal::new(layout, found.terminal));
        let state = match found.is_on_demand {
            true => S::on_demand(store, (&found, &held), states),
            false => Some(S::next(store, node, terminal, 2, states)),
        };
        self.held = held;
        state.map_or_else(|| self.give_up(), |state| Found::new(state, operands))
    }

    #[inline(never)]
    fn wide<S: Step>(&mut self, node: N, depth: u32) -> Found {
        let entry = S::Tables::tables().layout().operators.get(node.operator().index());
        let arity = entry.map_or(0, |entry| entry.arity);
        if arity < 3 || node.operand(arity.into()).is_some() {
            return self.give_up();
        }
        let (operands, states) = self.halves::<S>(node, 0, arity.into(), depth);
        self.classify::<S>(node, arity, operands, states)
    }

    /// Labels the two halves of some operands. Each that has several hangs from a pair.
    fn halves<S: Step>(
        &mut self,
        node: N,
        first: usize,
        len: usize,
        depth: u32,
    ) -> (u32, [State; 2]) {
        let layout = S::Tables::tables().layout();
        let half = |(first, len)| match node.operand(first).filter(|_| depth > self.floor) {
            Some(node) if len == 1 => {
                let found = self.operand::<S>(node, depth - 1);
                (Label { node, found }, found.state())
            }
            Some(_) => {
                let (operands, states) = self.halves::<S>(node, first, len, depth - 1);
                let state = S::next(&mut self.store, node, Terminal::new(layout, PAIR), 2, states);
                (Label::without_operator(node, operands), state)
            }
            None => (Label { node, found: self.give_up() }, MISSING),
        };
        let [left, right] = [(first, len / 2), (first + len / 2, len - len / 2)].map(half);
        (self.keep([left.0, right.0]), [left.1, right.1])
    }
}

/// The labels that a walk with this step has given.
pub struct Labels<'a, 't, N, S>(&'a Walk<'t, N>, PhantomData<S>);

impl<N, S> Clone for Labels<'_, '_, N, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<N, S> Copy for Labels<'_, '_, N, S> {}

impl<N: Node, S: Step> Labels<'_, '_, N, S> {
    /// The error of an action that failed.
    #[cold]
    pub fn error<E>(self, failure: Failure<E, &Label<N>>) -> SelectError<N, E> {
        SelectError::action(S::Tables::tables(), failure.node.node, failure)
    }
}

impl<'a, N: Node, S: Step> Trees for Labels<'a, '_, N, S> {
    type Id = &'a Label<N>;

    #[inline(always)]
    fn slot(self, node: Self::Id, slot: usize) -> Self::Id {
        &self.0.labels[node.found.operands()][slot]
    }

    #[inline(always)]
    fn constant(self, node: Self::Id) -> i64 {
        node.node.constant()
    }

    #[inline(always)]
    fn operator(self, node: Self::Id) -> Option<Operator> {
        node.client().map(N::operator)
    }

    fn holds(self, node: Self::Id, predicate: Predicate) -> bool {
        answer(S::Tables::tables().layout(), node.node, predicate).is_some()
    }

    /// Two labels are of one node if they have one identity, or hang alike from one node.
    fn meet(self, slots: [Self::Id; 2], mut a: Path, mut b: Path) -> bool {
        let identity = |path| self.below(slots, path).client().and_then(N::identity);
        while a > Path::HERE && b > Path::HERE {
            if a == b || identity(a).is_some_and(|own| identity(b) == Some(own)) {
                return true;
            }
            let [(above_a, slot_a), (above_b, slot_b)] = [a, b].map(Path::split_last);
            if slot_a != slot_b {
                break;
            }
            (a, b) = (above_a, above_b);
        }
        false
    }
}

impl<N: Node, S: Step> Labelled for Labels<'_, '_, N, S> {
    type Node = N;

    #[inline(always)]
    fn node(self, node: Self::Id) -> N {
        node.node
    }

    #[inline(always)]
    fn row(self, node: Self::Id) -> usize {
        node.found.state().choice.into()
    }

    #[inline(always)]
    fn entry(self, node: Self::Id, goal: usize) -> Option<usize> {
        S::entry(&self.0.store, node.found.state(), goal)
    }

    /// A label here has a row or an entry, so this is never asked.
    fn production(self, _: Self::Id, _: Nonterminal) -> Option<u16> {
        None
    }
}
