//! The term that is being rewritten.
//!
//! Most of it is *frozen*: hash-consed, shared and never changed. The paths from the root to the
//! redexes are *open*: each such node has one owner and is changed in place. An operand is *live*
//! if it is not in normal form.
//!
//! A *chain* is a run of open nodes, of which all but the last are [`Status::Inner`] with one live
//! operand, the next node. Its top points to its bottom, and each of the others to its parent.
//!
//! Invariants: between steps every node's status is exact, and no open node is in normal form.
//! Each open node is in one chain, perhaps by itself. A redex is always by itself.

use crate::term::patterns::PatternId;
use crate::term::store::Store;
use crate::term::terms::{NodeId, Symbol};
use crate::top_down::adaptive::walk::Subject;
use rustc_hash::FxHashMap;
use std::ops::{Index, IndexMut, Range};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OpenId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    Frozen(NodeId),
    Open(OpenId),
}

/// What the rules make of a subterm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Normal,
    /// This is the first rule that matches at its root.
    Redex(PatternId),
    /// It has a redex below its root. Only a change near the root can make it one itself.
    Inner,
    /// Like `Inner`, but a repeated variable met two live subterms, which a change at any depth
    /// could make equal.
    Watching,
}

pub struct Open {
    symbol: Symbol,
    /// In the heap's `operands`.
    operands: Range<u32>,
    /// Likewise, from the first live operand to the last.
    pub live: Range<u32>,
    pub status: Status,
    /// The next node up its chain. Means nothing for the top.
    pub parent: OpenId,
    /// For the top of a chain, its last node. For any other, the node itself.
    pub bottom: OpenId,
}

#[derive(Default)]
pub struct Heap {
    pub store: Store,
    /// By frozen node.
    pub statuses: Vec<Status>,
    open: Vec<Open>,
    operands: Vec<Value>,
    /// By arity: open nodes to use again.
    free: FxHashMap<usize, Vec<OpenId>>,
    scratch: Vec<NodeId>,
    /// Work that the caller has yet to pay for.
    pub steps: usize,
}

impl Index<OpenId> for Heap {
    type Output = Open;

    fn index(&self, node: OpenId) -> &Open {
        &self.open[node.0 as usize]
    }
}

impl IndexMut<OpenId> for Heap {
    fn index_mut(&mut self, node: OpenId) -> &mut Open {
        &mut self.open[node.0 as usize]
    }
}

impl Subject for Heap {
    type Node = Value;

    #[inline]
    fn symbol(&self, value: Value) -> Symbol {
        match value {
            Value::Frozen(node) => self.store.graph.symbol(node),
            Value::Open(node) => self[node].symbol,
        }
    }

    #[inline]
    fn operand(&self, value: Value, operand: usize) -> Value {
        match value {
            Value::Frozen(node) => Value::Frozen(self.store.graph.operands(node)[operand]),
            Value::Open(node) => self.operands[self[node].operands.start as usize + operand],
        }
    }
}

impl Heap {
    pub fn bytes(&self) -> usize {
        self.store.bytes()
            + size_of_val(&self.statuses[..])
            + size_of_val(&self.open[..])
            + size_of_val(&self.operands[..])
    }

    pub fn status(&self, value: Value) -> Status {
        match value {
            Value::Frozen(node) => self.statuses[node.index()],
            Value::Open(node) => self[node].status,
        }
    }

    pub fn is_live(&self, value: Value) -> bool {
        self.status(value) != Status::Normal
    }

    pub fn operands(&self, value: Value) -> impl ExactSizeIterator<Item = Value> {
        let arity = match value {
            Value::Frozen(node) => self.store.graph.operands(node).len(),
            Value::Open(node) => self[node].operands.len(),
        };
        (0..arity).map(move |operand| self.operand(value, operand))
    }

    /// What stands in a slot of some node's `live`.
    pub fn slot(&self, slot: u32) -> Value {
        self.operands[slot as usize]
    }

    /// Replaces one of a node's live operands.
    pub fn set(&mut self, node: OpenId, slot: u32, value: Value) {
        self.operands[slot as usize] = value;
        self.trim_live(node);
    }

    fn trim_live(&mut self, node: OpenId) {
        let mut live = self[node].live.clone();
        while !live.is_empty() && !self.is_live(self.slot(live.start)) {
            live.start += 1;
        }
        while !live.is_empty() && !self.is_live(self.slot(live.end - 1)) {
            live.end -= 1;
        }
        self[node].live = live;
    }

    /// A chain of one node, which owns the operands. Its status is for the caller to set.
    pub fn make(&mut self, symbol: Symbol, operands: &[Value]) -> OpenId {
        self.steps += 12 + 2 * operands.len();
        let (node, start) = match self.free.get_mut(&operands.len()).and_then(Vec::pop) {
            Some(node) => (node, self[node].operands.start),
            None => (OpenId(self.open.len() as u32), self.operands.len() as u32),
        };
        let slots = start..start + operands.len() as u32;
        let (live, status) = (slots.clone(), Status::Inner);
        let open = Open { symbol, operands: slots, live, status, parent: node, bottom: node };
        if node.0 as usize == self.open.len() {
            self.open.push(open);
            self.operands.extend_from_slice(operands);
        } else {
            self[node] = open;
            self.operands[start as usize..][..operands.len()].copy_from_slice(operands);
        }
        self.trim_live(node);
        node
    }

    fn release(&mut self, node: OpenId) {
        self.free.entry(self[node].operands.len()).or_default().push(node);
    }

    /// Makes the root of a live value open, if it is not.
    pub fn thaw(&mut self, value: Value) -> OpenId {
        if let Value::Open(node) = value {
            return node;
        }
        let node = self.make(self.symbol(value), &Vec::from_iter(self.operands(value)));
        self[node].status = self.status(value);
        node
    }

    /// Freezes a node whose operands are all frozen.
    pub fn freeze_root(&mut self, node: OpenId) -> NodeId {
        let Open { symbol, ref operands, status, .. } = self.open[node.0 as usize];
        self.scratch.clear();
        for &operand in &self.operands[operands.start as usize..operands.end as usize] {
            let Value::Frozen(operand) = operand else { unreachable!("operands freeze first") };
            self.scratch.push(operand);
        }
        self.steps += 24 + 2 * self.scratch.len();
        let frozen = self.store.intern(symbol, &self.scratch);
        if frozen.index() == self.statuses.len() {
            self.statuses.push(status);
        }
        self.release(node);
        frozen
    }

    /// Freezes a whole value, so that it can be shared.
    pub fn freeze(&mut self, value: Value) -> NodeId {
        let mut node = match value {
            Value::Frozen(node) => return node,
            Value::Open(node) => node,
        };
        // The nodes above, each with the slot that waits for the one below it.
        let (mut above, mut slot) = (Vec::new(), self[node].live.start);
        loop {
            if slot < self[node].live.end {
                if let Value::Open(operand) = self.slot(slot) {
                    above.push((node, slot));
                    (node, slot) = (operand, self[operand].live.start);
                } else {
                    slot += 1;
                }
                continue;
            }
            let frozen = self.freeze_root(node);
            let Some(waiting) = above.pop() else { return frozen };
            (node, slot) = waiting;
            self.operands[slot as usize] = Value::Frozen(frozen);
        }
    }

    /// Drops the root of a value, and pushes its operands. The rest of its chain stays one.
    pub fn take_apart(&mut self, value: Value, stack: &mut Vec<Value>) {
        stack.extend(self.operands(value));
        let Value::Open(node) = value else { return };
        let Open { bottom, ref live, .. } = self[node];
        if bottom != node
            && let Value::Open(next) = self.slot(live.start)
        {
            self[next].bottom = bottom;
        }
        self.release(node);
    }

    /// Drops a whole value. `stack` is left as it was.
    pub fn discard(&mut self, value: Value, stack: &mut Vec<Value>) {
        let base = stack.len();
        stack.push(value);
        while stack.len() > base {
            if let Some(open @ Value::Open(_)) = stack.pop() {
                self.take_apart(open, stack);
            }
        }
    }

    /// Whether two values spell one term. Only open nodes are visited.
    pub fn are_equal(&self, one: Value, other: Value, steps: &mut usize) -> bool {
        let (mut next, mut pending) = (Some((one, other)), Vec::new());
        while let Some((one, other)) = next.take().or_else(|| pending.pop()) {
            if one == other {
                continue;
            }
            if matches!((one, other), (Value::Frozen(_), Value::Frozen(_)))
                || (self.symbol(one), self.status(one)) != (self.symbol(other), self.status(other))
            {
                return false;
            }
            *steps += 4 + 2 * self.operands(one).len();
            pending.extend(self.operands(one).zip(self.operands(other)));
        }
        true
    }
}
