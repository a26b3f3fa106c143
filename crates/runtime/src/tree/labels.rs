//! Labels a client's tree in one walk over its own nodes.
//!
//! Those nodes have no room for a state, so each gets a *label* in an array: its state, its handle
//! and where its operands' labels are. Operators, constants and predicates stay in the client's IR.
//!
//! The walk recurses and treats a shared node as a copy. It gives up on a tree that is too deep, too
//! large or malformed, and reports nothing: the slower way then finds what is wrong.

use crate::error::SelectError;
use crate::ids::{Features, NodeId, Nonterminal, Operator, Predicate};
use crate::label::classify::Classifier;
use crate::label::trees::Trees;
use crate::node::Node;
use crate::reduce::generated::{Failure, Labelled, Static};
use crate::tables::Tables;
use crate::tables::layout::{OperatorEntry, PAIR, Path, State};
use alloc::vec::Vec;

#[derive(Clone, Copy)]
struct Label<N> {
    /// For node 0 and for a pair, any node.
    node: N,
    slots: [NodeId; 2],
    row: u16,
    has_operator: bool,
}

/// The labels of one tree.
#[derive(Clone, Copy)]
pub struct Labels<'a, N>(&'a [Label<N>]);

/// An operand, as its user's transition reads it.
#[derive(Clone, Copy)]
struct Operand {
    node: NodeId,
    state: State,
}

const MISSING: Operand = Operand { node: NodeId(0), state: State { class: 0, choice: 0 } };

pub struct Walk<N> {
    labels: Vec<Label<N>>,
    pub features: Features,
    /// The most nodes of a tree.
    pub limit: usize,
    /// That limit, or 0 once the walk has given up.
    room: usize,
}

impl<N: Node> Walk<N> {
    pub fn new() -> Self {
        Self { labels: Vec::new(), features: Features::NONE, limit: 0, room: 0 }
    }

    #[inline(always)]
    pub fn label<S: Static>(&mut self, root: N, depth: u32) -> Option<(Labels<'_, N>, NodeId)> {
        self.room = self.limit.min(u32::MAX as usize / 2);
        self.labels.clear();
        self.labels.push(Label { node: root, slots: [NodeId(0); 2], row: 0, has_operator: false });
        let root = self.operand::<S>(root, depth).node;
        (self.labels.len() <= self.room).then_some((Labels(&self.labels), root))
    }

    #[cold]
    fn give_up(&mut self) -> Operand {
        self.room = 0;
        MISSING
    }

    /// Half of all nodes are leaves, which take no call.
    #[inline(always)]
    fn operand<S: Static>(&mut self, node: N, depth: u32) -> Operand {
        match node.operand(0) {
            None => self.finish::<S>(node, 0, [MISSING; 2]),
            Some(first) => self.inner::<S>(node, first, depth),
        }
    }

    fn inner<S: Static>(&mut self, node: N, first: N, depth: u32) -> Operand {
        if depth == 0 || self.labels.len() > self.room {
            return self.give_up();
        }
        let Some(second) = node.operand(1) else {
            let only = self.operand::<S>(first, depth - 1);
            return self.finish::<S>(node, 1, [only, MISSING]);
        };
        if node.operand(2).is_some() {
            return self.wide::<S>(node, depth);
        }
        let left = self.operand::<S>(first, depth - 1);
        let right = self.operand::<S>(second, depth - 1);
        self.finish::<S>(node, 2, [left, right])
    }

    #[inline(never)]
    fn wide<S: Static>(&mut self, node: N, depth: u32) -> Operand {
        let entry = S::tables().layout().operators.get(node.operator().index());
        let arity = entry.map_or(0, |entry| entry.arity);
        if arity < 3 || node.operand(arity.into()).is_some() {
            return self.give_up();
        }
        let halves = self.halves::<S>(node, 0, arity.into(), depth);
        self.finish::<S>(node, arity, halves)
    }

    /// The two halves of some operands. Each that has several hangs from a pair.
    fn halves<S: Static>(&mut self, node: N, first: usize, len: usize, depth: u32) -> [Operand; 2] {
        let half = |(first, len)| match (len, node.operand(first), depth.checked_sub(1)) {
            (1, Some(operand), Some(depth)) => self.operand::<S>(operand, depth),
            (_, Some(_), Some(depth)) => {
                let halves = self.halves::<S>(node, first, len, depth);
                self.push::<S>(node, PAIR, halves)
            }
            _ => self.give_up(),
        };
        [(first, len / 2), (first + len / 2, len - len / 2)].map(half)
    }

    #[inline(always)]
    fn finish<S: Static>(&mut self, node: N, arity: u16, operands: [Operand; 2]) -> Operand {
        match S::tables().layout().operators.get(node.operator().index()) {
            Some(entry) if entry.arity == arity => {
                let terminal = match entry.conditions {
                    0 => entry.first,
                    _ => self.classify::<S>(node, entry, operands[0].node, operands[1].node),
                };
                self.push::<S>(node, terminal, operands)
            }
            _ => self.give_up(),
        }
    }

    #[inline(never)]
    fn classify<S: Static>(&self, node: N, entry: &OperatorEntry, a: NodeId, b: NodeId) -> u32 {
        let (layout, features) = (S::tables().layout(), self.features);
        let (classifier, labels) =
            (Classifier { layout, features, marks_redexes: true }, Labels(&self.labels));
        classifier.terminal(labels, entry, [a, b], node.constant(), |asked| node.holds(asked))
    }

    #[inline(always)]
    fn push<S: Static>(&mut self, node: N, terminal: u32, [a, b]: [Operand; 2]) -> Operand {
        let layout = S::tables().layout();
        let transition = layout.transitions[terminal as usize];
        let state = layout.next(transition, [a.state.class, b.state.class]);
        let (id, slots) = (NodeId(self.labels.len() as u32), [a.node, b.node]);
        self.labels.push(Label { node, slots, row: state.choice, has_operator: terminal != PAIR });
        Operand { node: id, state }
    }
}

impl<N: Node> Labels<'_, N> {
    fn client(self, node: NodeId) -> Option<N> {
        let label = &self.0[node.index()];
        label.has_operator.then_some(label.node)
    }

    /// The error of an action that failed.
    #[cold]
    pub fn error<E>(self, tables: &Tables, failure: Failure<E>) -> SelectError<N, E> {
        SelectError::action(tables, self.node(failure.node), failure)
    }
}

impl<N: Node> Trees for Labels<'_, N> {
    #[inline(always)]
    fn slot(self, node: NodeId, slot: usize) -> NodeId {
        self.0[node.index()].slots[slot]
    }

    #[inline(always)]
    fn constant(self, node: NodeId) -> i64 {
        self.node(node).constant()
    }

    #[inline(always)]
    fn operator(self, node: NodeId) -> Option<Operator> {
        self.client(node).map(N::operator)
    }

    fn holds(self, node: NodeId, predicate: Predicate) -> bool {
        self.node(node).holds(predicate)
    }

    /// Two labels are of one node if they have one identity, or hang alike from one node.
    fn meet(self, slots: [NodeId; 2], mut a: Path, mut b: Path) -> bool {
        let identity = |path| self.client(self.below(slots, path)).and_then(N::identity);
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

impl<N: Node> Labelled for Labels<'_, N> {
    type Node = N;

    #[inline(always)]
    fn node(self, node: NodeId) -> N {
        self.0[node.index()].node
    }

    #[inline(always)]
    fn row(self, node: NodeId) -> usize {
        self.0[node.index()].row.into()
    }

    /// Only states that were built ahead are ever here, and those are read by row.
    fn production(self, _: NodeId, _: Nonterminal) -> Option<u16> {
        None
    }
}
