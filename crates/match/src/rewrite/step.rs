//! One parallel-outermost step, in time that does not depend on the depth of the redexes.
//!
//! The way down jumps along chains, and so stops only at redexes and where their paths part. The
//! way up looks again only at the nodes from which a left side reaches a change.
//!
//! Invariant: a step never enters what it has made, so all its redexes were there when it began.

use super::heap::{Heap, OpenId, Status, Value};
use super::index::RuleIndex;
use super::judge::Judge;
use crate::budget::{Budget, Meter, check};
use crate::error::{Error, Limit};
use crate::term::patterns::{PatternId, Piece};
use crate::term::terms::{Node, NodeId};
use rustc_hash::FxHashMap;

/// How far below a node the nearest change is, if it is out of every rule's reach.
const FAR: u32 = u32::MAX;

/// A chain whose bottom's live operands are being rewritten.
struct Frame {
    top: OpenId,
    bottom: OpenId,
    slot: u32,
    /// From the bottom to the nearest change so far.
    distance: u32,
}

/// The derivation of one term.
pub struct Derivation<'a> {
    index: &'a RuleIndex<'a>,
    judge: Judge<'a>,
    meter: Meter,
    pub heap: Heap,
    /// The steps that were finished.
    pub steps: usize,
    /// For each rule that was used: how many steps came before its latest use.
    pub latest: FxHashMap<PatternId, usize>,
    frames: Vec<Frame>,
    stack: Vec<Value>,
    bound: Vec<Option<Value>>,
}

impl<'a> Derivation<'a> {
    pub fn new(index: &'a RuleIndex<'a>, budget: &Budget) -> Self {
        let (heap, latest, frames, stack, bound) = Default::default();
        let (judge, meter) = (Judge::new(index), Meter::new(budget));
        Self { index, judge, meter, heap, steps: 0, latest, frames, stack, bound }
    }

    /// Forgets the last term.
    pub fn reset(&mut self) {
        (self.heap, self.latest, self.steps) = Default::default();
        self.meter.steps = 0;
        self.frames.clear();
        self.stack.clear();
    }

    fn pay(&mut self) -> Result<(), Error> {
        // The heap's numbers have 32 bits, and each stands for at least four bytes.
        let most = self.meter.budget.memory_bytes.min((u32::MAX as usize).saturating_mul(2));
        check(self.heap.bytes() + size_of_val(&self.frames[..]), most, Limit::MemoryBytes)?;
        self.meter.spend(std::mem::take(&mut self.heap.steps))
    }

    /// Judges each distinct subterm of a tree once.
    pub fn load(&mut self, tree: &[Node]) -> Result<Value, Error> {
        let root = self.heap.store.intern_tree(tree).last().expect("a tree has a root");
        for node in (0..self.heap.store.graph.len() as u32).map(|n| Value::Frozen(NodeId(n))) {
            let has_live_operand = self.heap.operands(node).any(|value| self.heap.is_live(value));
            let status = self.judge.status(&mut self.heap, node, has_live_operand);
            self.heap.statuses.push(status);
            self.pay()?;
        }
        Ok(Value::Frozen(root))
    }

    /// Judges a node that is new or has changed below, and freezes it if it is in normal form.
    fn settle(&mut self, node: OpenId) -> Result<Value, Error> {
        let has_live_operand = !self.heap[node].live.is_empty();
        let status = self.judge.status(&mut self.heap, Value::Open(node), has_live_operand);
        self.heap[node].status = status;
        self.heap[node].bottom = node;
        self.pay()?;
        Ok(match status {
            Status::Normal => Value::Frozen(self.heap.freeze_root(node)),
            _ => Value::Open(node),
        })
    }

    /// Replaces a redex. A subterm that is used once moves as it is, with its chain.
    fn contract(&mut self, rule: PatternId, redex: Value) -> Result<Value, Error> {
        let (rules, uses) = (self.index.rules, &self.index.uses[rule.index()]);
        let (left, right) = (rules.patterns().get(rule).pieces(), rules.replacement(rule));
        let Self { heap, stack, bound, .. } = self;
        heap.steps += 24 + 6 * (left.len() + right.len());
        self.latest.insert(rule, self.steps);
        bound.clear();
        bound.resize(uses.len(), None);
        stack.push(redex);
        for &piece in left.iter().rev() {
            let value = stack.pop().expect("the left side matches");
            match piece {
                Piece::Symbol(..) => heap.take_apart(value, stack),
                Piece::Variable(x) if uses[x.index()] > 0 && bound[x.index()].is_none() => {
                    let is_copied = uses[x.index()] > 1;
                    let kept = if is_copied { Value::Frozen(heap.freeze(value)) } else { value };
                    bound[x.index()] = Some(kept);
                }
                _ => heap.discard(value, stack),
            }
        }
        for &piece in right {
            match piece {
                Piece::Symbol(symbol, arity) => {
                    let base = self.stack.len() - arity as usize;
                    let node = self.heap.make(symbol, &self.stack[base..]);
                    self.stack.truncate(base);
                    let value = self.settle(node)?;
                    self.stack.push(value);
                }
                Piece::Variable(variable) => self.stack.extend(self.bound[variable.index()]),
                Piece::Wildcard => unreachable!("a right side has no wildcard"),
            }
        }
        self.pay()?;
        Ok(self.stack.pop().expect("a right side is one term"))
    }

    /// Joins to a chain those below it, as far as there is one way down, and gives its bottom.
    fn extend(&mut self, top: OpenId) -> OpenId {
        let heap = &mut self.heap;
        let mut bottom = heap[top].bottom;
        while heap[bottom].status == Status::Inner && heap[bottom].live.len() == 1 {
            let slot = heap[bottom].live.start;
            if let Status::Redex(_) = heap.status(heap.slot(slot)) {
                break;
            }
            let next = heap.thaw(heap.slot(slot));
            heap.set(bottom, slot, Value::Open(next));
            heap.steps += 8;
            heap[next].parent = bottom;
            bottom = std::mem::replace(&mut heap[next].bottom, next);
        }
        heap[top].bottom = bottom;
        bottom
    }

    /// Cuts from a chain the nodes that can see a change, and judges each again. Gives the top,
    /// and how far below it the nearest change is. Reaching normal form counts as one.
    fn climb(&mut self, frame: Frame) -> Result<(Value, u32), Error> {
        let Frame { top, bottom: mut node, mut distance, .. } = frame;
        while distance <= self.index.reach || self.heap[node].status == Status::Watching {
            let parent = self.heap[node].parent;
            let value = self.settle(node)?;
            if let Value::Frozen(_) = value {
                distance = 0;
            }
            if node == top {
                return Ok((value, distance));
            }
            self.heap.set(parent, self.heap[parent].live.start, value);
            (node, distance) = (parent, distance.saturating_add(1));
        }
        self.heap[top].bottom = node;
        Ok((Value::Open(top), FAR))
    }

    /// Contracts every outermost redex of a live term.
    pub fn step(&mut self, root: Value) -> Result<Value, Error> {
        let mut entered = root;
        loop {
            let Status::Redex(rule) = self.heap.status(entered) else {
                let top = self.heap.thaw(entered);
                let bottom = self.extend(top);
                let slot = self.heap[bottom].live.start;
                self.frames.push(Frame { top, bottom, slot, distance: FAR });
                self.heap.steps += 12 + self.heap[bottom].live.len();
                self.pay()?;
                entered = self.heap.slot(slot);
                continue;
            };
            let (mut value, mut distance) = (self.contract(rule, entered)?, 0u32);
            entered = loop {
                let Some(mut frame) = self.frames.pop() else {
                    self.steps += 1;
                    return Ok(value);
                };
                self.heap.set(frame.bottom, frame.slot, value);
                frame.distance = frame.distance.min(distance.saturating_add(1));
                let mut later = frame.slot + 1..self.heap[frame.bottom].live.end;
                if let Some(slot) = later.find(|&slot| self.heap.is_live(self.heap.slot(slot))) {
                    self.frames.push(Frame { slot, ..frame });
                    break self.heap.slot(slot);
                }
                (value, distance) = self.climb(frame)?;
            };
        }
    }
}
