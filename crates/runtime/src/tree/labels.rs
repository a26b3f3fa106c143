//! Labels a client's tree in one walk over its own nodes.
//!
//! Those nodes have no room for a state, so each gets a *label* in an array: its state, its handle
//! and where its operands' labels are. Operators, constants and predicates stay in the client's IR.
//!
//! The walk recurses and treats a shared node as a copy. It gives up on a tree that is too deep, too
//! large or malformed, and reports nothing: the slower way then finds what is wrong.

use crate::error::SelectError;
use crate::ids::{Features, Nonterminal, Operator, Predicate};
use crate::label::classify::Classifier;
use crate::label::trees::Trees;
use crate::node::Node;
use crate::reduce::generated::{Failure, Labelled, Static};
use crate::tables::Tables;
use crate::tables::engines::Method;
use crate::tables::layout::{PAIR, Path, State, Test, Transition};
use alloc::vec::Vec;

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

/// The class in the label of a pair or of a missing operand. No state has it.
const NO_OPERATOR: u16 = u16::MAX;

#[derive(Clone, Copy)]
pub struct Label<N> {
    /// For a pair or a missing operand, any node.
    node: N,
    found: Found,
}

impl<N: Copy> Label<N> {
    fn without_operator(node: N, operands: u32) -> Self {
        Self { node, found: Found::new(State { class: NO_OPERATOR, choice: 0 }, operands) }
    }

    #[inline(always)]
    fn client(&self) -> Option<N> {
        (self.found.state().class != NO_OPERATOR).then_some(self.node)
    }
}

/// The transition of an operator whose nodes all have one terminal on this CPU.
#[derive(Clone, Copy)]
#[repr(align(16))]
struct Uniform {
    transition: Transition,
    /// For a leaf.
    state: State,
    /// `u32::MAX` if the operator is not such a one.
    arity: u32,
}

/// The labels of one tree.
pub struct Walk<N> {
    /// By operator.
    uniform: Vec<Uniform>,
    features: Features,
    /// The labels of each node's two slots, and then spare entries. The first two are missing.
    labels: Vec<[Label<N>; 2]>,
    len: usize,
    root: Option<Label<N>>,
    /// The most entries of `labels`.
    limit: usize,
    /// 0, or more than any depth once the walk has given up.
    floor: u32,
}

impl<N: Node> Walk<N> {
    pub fn new(tables: &Tables, features: Features) -> Self {
        let (layout, labels) = (tables.layout(), Vec::new());
        let ahead = layout.operators.iter().filter(|_| matches!(layout.method, Method::Tables));
        let uniform = ahead.map(|entry| {
            let answer = |answers: u32, test: &Test| match *test {
                Test::Feature(bit) => Some(answers << 1 | (features.bits() >> bit) as u32 & 1),
                _ => None,
            };
            let answers = layout.tests_of(entry).iter().try_fold(0, answer);
            let answers = answers.filter(|_| layout.bounds_of(entry).is_empty());
            let transition = layout.transitions[(entry.first + answers.unwrap_or(0)) as usize];
            let arity = answers.map_or(u32::MAX, |_| entry.arity.into());
            Uniform { transition, state: layout.next(transition, [0; 2]), arity }
        });
        Self {
            uniform: uniform.collect(),
            features,
            labels,
            len: 0,
            root: None,
            limit: 0,
            floor: 0,
        }
    }

    /// A tree with no more nodes than this may be labelled.
    pub fn set_limit(&mut self, nodes: usize) {
        self.limit = nodes.div_ceil(2).min(u32::MAX as usize);
        self.labels.truncate(self.limit);
    }

    /// Gives the root's label.
    #[inline(always)]
    pub fn label<S: Static>(&mut self, root: N, depth: u32) -> Option<(&Self, &Label<N>)> {
        (self.len, self.floor) = (1, 0);
        if self.labels.is_empty() {
            let missing = Label::without_operator(root, 0);
            self.grow(missing, missing);
        }
        let found = self.operand::<S>(root, depth);
        self.root = Some(Label { node: root, found });
        Some(&*self).zip(self.root.as_ref()).filter(|_| self.floor == 0)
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
    fn operand<S: Static>(&mut self, node: N, depth: u32) -> Found {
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
    fn unary<S: Static>(&mut self, node: N, only: Label<N>) -> Found {
        let labels = [only, Label::without_operator(only.node, 0)];
        self.finish::<S>(node, 1, labels, [only.found.state().class, 0])
    }

    #[inline(always)]
    fn leaf<S: Static>(&mut self, node: N) -> Found {
        match self.uniform.get(node.operator().index()) {
            Some(&Uniform { state, arity: 0, .. }) => Found::new(state, 0),
            _ => self.classify::<S>(node, 0, 0, [0; 2]),
        }
    }

    fn inner<S: Static>(&mut self, node: N, first: N, depth: u32) -> Found {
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
        self.finish::<S>(
            node,
            2,
            [left, right],
            [left.found.state().class, right.found.state().class],
        )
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
    fn finish<S: Static>(
        &mut self,
        node: N,
        arity: u16,
        all: [Label<N>; 2],
        classes: [u16; 2],
    ) -> Found {
        let (operands, layout) = (self.keep(all), S::tables().layout());
        match self.uniform.get(node.operator().index()) {
            Some(uniform) if uniform.arity == arity.into() => {
                let Transition { theta, mu } = uniform.transition;
                let right = if arity == 1 { 0 } else { layout.project(mu[1], classes[1]) };
                let at = theta + layout.project(mu[0], classes[0]) + right;
                Found::new(layout.theta[at as usize], operands)
            }
            _ => self.classify::<S>(node, arity, operands, classes),
        }
    }

    /// Labels any node whose operands have their labels.
    #[inline(never)]
    fn classify<S: Static>(
        &mut self,
        node: N,
        arity: u16,
        operands: u32,
        classes: [u16; 2],
    ) -> Found {
        let (layout, features) = (S::tables().layout(), self.features);
        let entry = layout.operators.get(node.operator().index());
        let Some(entry) = entry.filter(|entry| entry.arity == arity && self.floor == 0) else {
            return self.give_up();
        };
        let slots = self.labels[operands as usize].each_ref();
        let terminal = Classifier { layout, features, marks_redexes: true }.terminal(
            &*self,
            entry,
            slots,
            node.constant(),
            |asked| node.holds(asked),
        );
        Found::new(layout.next(layout.transitions[terminal as usize], classes), operands)
    }

    #[inline(never)]
    fn wide<S: Static>(&mut self, node: N, depth: u32) -> Found {
        let entry = S::tables().layout().operators.get(node.operator().index());
        let arity = entry.map_or(0, |entry| entry.arity);
        if arity < 3 || node.operand(arity.into()).is_some() {
            return self.give_up();
        }
        let (operands, classes) = self.halves::<S>(node, 0, arity.into(), depth);
        self.classify::<S>(node, arity, operands, classes)
    }

    /// Labels the two halves of some operands. Each that has several hangs from a pair.
    fn halves<S: Static>(
        &mut self,
        node: N,
        first: usize,
        len: usize,
        depth: u32,
    ) -> (u32, [u16; 2]) {
        let layout = S::tables().layout();
        let half = |(first, len)| match node.operand(first).filter(|_| depth > self.floor) {
            Some(node) if len == 1 => {
                let found = self.operand::<S>(node, depth - 1);
                (Label { node, found }, found.state().class)
            }
            Some(_) => {
                let (operands, classes) = self.halves::<S>(node, first, len, depth - 1);
                let state = layout.next(layout.transitions[PAIR as usize], classes);
                (Label::without_operator(node, operands), state.class)
            }
            None => (Label { node, found: self.give_up() }, 0),
        };
        let [left, right] = [(first, len / 2), (first + len / 2, len - len / 2)].map(half);
        (self.keep([left.0, right.0]), [left.1, right.1])
    }

    /// The error of an action that failed.
    #[cold]
    pub fn error<E>(&self, tables: &Tables, failure: Failure<E, &Label<N>>) -> SelectError<N, E> {
        SelectError::action(tables, failure.node.node, failure)
    }
}

impl<'a, N: Node> Trees for &'a Walk<N> {
    type Id = &'a Label<N>;

    #[inline(always)]
    fn slot(self, node: Self::Id, slot: usize) -> Self::Id {
        &self.labels[node.found.operands()][slot]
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
        node.node.holds(predicate)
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

impl<N: Node> Labelled for &Walk<N> {
    type Node = N;

    #[inline(always)]
    fn node(self, node: Self::Id) -> N {
        node.node
    }

    #[inline(always)]
    fn row(self, node: Self::Id) -> usize {
        node.found.state().choice.into()
    }

    /// Only states that were built ahead are ever here, and those are read by row.
    fn production(self, _: Self::Id, _: Nonterminal) -> Option<u16> {
        None
    }
}
