//! What rewriting notes about a forest's nodes, which themselves never change.
//!
//! A replaced node *forwards* to its replacement. A node is *exposed* if some way down from the
//! root reaches it without passing a redex, and *open* if it is exposed and no redex itself. The
//! outermost redexes are the exposed nodes that are not open.
//!
//! Invariant: `uses` counts the operands of open nodes that lead to a node, and the root. So a round
//! costs what it changes, however deep the tree, and a shared node is rewritten once for all uses.

use crate::ids::{NodeId, Operator, Predicate};
use crate::label::forest::Forest;
use crate::label::trees::Trees;
use crate::tables::layout::Path;
use alloc::vec::Vec;
use core::cell::Cell;

const NONE: NodeId = NodeId(0);

#[derive(Clone, Debug, Default)]
pub struct Vertex {
    /// 0 if it has not been replaced.
    forward: Cell<u32>,
    /// For the leaf of a temporary, the tree that computes it; else 0.
    pub definition: u32,
    /// Its copy in the normal form, once that is made; else 0.
    pub finished: u32,
    /// Whether it or a node that it was built on has an effect, once that has been asked.
    effect: Option<bool>,
    pub is_open: bool,
    is_touched: bool,
    pub uses: u32,
    /// The first link of a list that has every open node with it as an operand; 0 ends a list.
    parents: u32,
    /// The last round in which it was found to be a redex, and that in which it was tried again.
    pub queued: u32,
    pub revisited: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Dag {
    /// By node; those past the end are as if new.
    pub vertices: Vec<Vertex>,
    touched: Vec<NodeId>,
    /// A parent and the next link, each counted from 1.
    links: Vec<(NodeId, u32)>,
    stack: Vec<NodeId>,
    /// The nodes before this one were in the forest when rewriting began.
    pub first_new: usize,
    /// How many of those have been looked at.
    pub originals: usize,
    /// Nodes and links visited.
    pub work: usize,
}

/// What has taken a node's place. Chains are shortened as they are followed.
#[inline]
fn resolve(vertices: &[Vertex], node: NodeId) -> NodeId {
    let next = |at: u32| vertices.get(at as usize).map(|v| &v.forward).filter(|to| to.get() != 0);
    let (mut end, mut at) = (node.0, node.0);
    while let Some(forward) = next(end) {
        end = forward.get();
    }
    while let Some(forward) = next(at) {
        at = forward.replace(end);
    }
    NodeId(end)
}

/// A forest, seen through the replacements made so far.
#[derive(Clone, Copy)]
pub struct Replaced<'a> {
    pub forest: &'a Forest<'a>,
    pub dag: &'a Dag,
}

impl Trees for Replaced<'_> {
    type Id = NodeId;

    #[inline(always)]
    fn meet(self, slots: [NodeId; 2], a: Path, b: Path) -> bool {
        self.below(slots, a) == self.below(slots, b)
    }

    fn slot(self, node: NodeId, slot: usize) -> NodeId {
        self.dag.resolve(self.forest.slot(node, slot))
    }

    fn constant(self, node: NodeId) -> i64 {
        self.forest.value(node)
    }

    fn operator(self, node: NodeId) -> Option<Operator> {
        Trees::operator(self.forest, node)
    }

    fn holds(self, node: NodeId, predicate: Predicate) -> bool {
        self.forest.holds(node, predicate)
    }
}

impl Dag {
    pub fn begin(&mut self, forest: &Forest<'_>) {
        (self.first_new, self.originals, self.work) = (forest.len(), 0, 0);
        self.links.clear();
    }

    pub fn resolve(&self, node: NodeId) -> NodeId {
        resolve(&self.vertices, node)
    }

    pub fn at(&mut self, node: NodeId) -> &mut Vertex {
        if node.index() >= self.vertices.len() {
            self.vertices.resize(node.index() + 1, Vertex::default());
        }
        let vertex = &mut self.vertices[node.index()];
        if !core::mem::replace(&mut vertex.is_touched, true) {
            self.touched.push(node);
            self.originals += usize::from(node.index() < self.first_new);
        }
        vertex
    }

    /// Whether a node is known to have no redex in it. No rule can use a node that may be one, or
    /// any node above that.
    pub fn is_normal(&self, forest: &Forest<'_>, node: NodeId) -> bool {
        node.index() < self.first_new && !forest.is_useless(node)
    }

    /// A node's operands as they were built; for a temporary, its tree.
    pub fn operands<'f>(
        &self,
        forest: &'f Forest<'_>,
        node: NodeId,
    ) -> impl Iterator<Item = NodeId> + use<'f> {
        let definition = self.vertices.get(node.index()).map(|vertex| NodeId(vertex.definition));
        let forest: &'f Forest<'f> = forest;
        forest.operands(node).chain(definition.filter(|&tree| tree != NONE))
    }

    /// Exposes a node's operands, and adds those that may hold a redex to `exposed`, the first last.
    pub fn open(&mut self, forest: &Forest<'_>, node: NodeId, exposed: &mut Vec<NodeId>) {
        self.at(node).is_open = true;
        let start = exposed.len();
        for operand in self.operands(forest, node) {
            let operand = self.resolve(operand);
            self.work += 1;
            if !self.is_normal(forest, operand) {
                self.at(operand).uses += 1;
                self.link(operand, node);
                exposed.push(operand);
            }
        }
        exposed[start..].reverse();
    }

    /// Undoes [`Dag::open`], also for all that only this node exposed.
    pub fn close(&mut self, forest: &Forest<'_>, node: NodeId) {
        self.stack.push(node);
        while let Some(node) = self.stack.pop() {
            if !core::mem::take(&mut self.at(node).is_open) {
                continue;
            }
            for operand in self.operands(forest, node) {
                let operand = self.resolve(operand);
                if !self.is_normal(forest, operand) {
                    let uses = &mut self.at(operand).uses;
                    *uses -= 1;
                    let is_hidden = *uses == 0;
                    self.stack.extend(is_hidden.then_some(operand));
                }
            }
        }
    }

    fn link(&mut self, node: NodeId, parent: NodeId) {
        let link = self.links.len() as u32 + 1;
        let next = core::mem::replace(&mut self.at(node).parents, link);
        self.links.push((parent, next));
    }

    /// Adds the open nodes that have this one as an operand to `found`.
    pub fn parents(&mut self, node: NodeId, found: &mut Vec<NodeId>) {
        let mut link = self.at(node).parents;
        while let Some(&(parent, next)) = self.links.get((link as usize).wrapping_sub(1)) {
            found.extend(self.vertices[parent.index()].is_open.then_some(parent));
            (link, self.work) = (next, self.work + 1);
        }
    }

    /// Puts one node in another's place, and adds the parents that this affects to `parents`.
    pub fn replace(&mut self, old: NodeId, new: NodeId, parents: &mut Vec<NodeId>) {
        let (new, start) = (self.resolve(new), parents.len());
        self.parents(old, parents);
        let vertex = self.at(old);
        vertex.forward.set(new.0);
        self.at(new).uses += core::mem::take(&mut vertex.uses);
        parents[start..].iter().for_each(|&parent| self.link(new, parent));
    }

    /// Whether a tree, as it was built, loads, stores or traps.
    pub fn has_effect(&mut self, forest: &Forest<'_>, root: NodeId) -> bool {
        let operators = &forest.tables().layout().rewrites.operators;
        self.stack.push(root);
        while let Some(&node) = self.stack.last() {
            let waiting = self.stack.len();
            if self.at(node).effect.is_none() {
                let mut effect = operators[Forest::operator(forest, node).index()].has_effect;
                for operand in self.operands(forest, node) {
                    match self.at(operand).effect {
                        Some(below) => effect |= below,
                        None => self.stack.push(operand),
                    }
                }
                self.at(node).effect = (self.stack.len() == waiting).then_some(effect);
            }
            if self.stack.len() == waiting {
                self.stack.pop();
            }
        }
        self.at(root).effect == Some(true)
    }

    /// Forgets what was noted, but for temporaries and where the nodes of the normal form went, so
    /// that a later tree can share them. Such a graph is good until [`Dag::clear`].
    pub fn keep_results(&mut self, forest: &Forest<'_>) {
        let result = |&node: &NodeId| {
            let end = self.resolve(node);
            let finished = self.vertices.get(end.index()).map_or(0, |vertex| vertex.finished);
            let result = if self.is_normal(forest, end) { end.0 } else { finished };
            if result == node.0 { 0 } else { result }
        };
        let results: Vec<u32> = self.touched.iter().map(result).collect();
        for (node, result) in self.touched.drain(..).zip(results) {
            let vertex = &mut self.vertices[node.index()];
            let (definition, effect) = (vertex.definition, vertex.effect);
            *vertex = Vertex { forward: result.into(), definition, effect, ..Vertex::default() };
        }
    }

    /// Forgets the last tree, in time proportional to what was noted about it.
    pub fn forget(&mut self) {
        for node in self.touched.drain(..) {
            self.vertices[node.index()] = Vertex::default();
        }
    }

    /// Forgets every tree.
    pub fn clear(&mut self) {
        self.touched.clear();
        self.vertices.clear();
    }
}
