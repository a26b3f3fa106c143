//! Terms whose operands are reached in one step, and their hash-consed form.
//!
//! Invariant: operands are numbered before their users. In a [`Store`] no two nodes spell the same
//! term, so terms are equal just when their numbers are.

use crate::term::terms::{Node, NodeId, Symbol, Terms};
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

#[derive(Clone, Debug, Default)]
pub struct Graph {
    /// By node: its symbol, and where its operands end.
    nodes: Vec<(Symbol, u32)>,
    operands: Vec<NodeId>,
}

impl Graph {
    /// The same nodes under the same numbers.
    pub fn of(terms: &Terms) -> Self {
        let (mut graph, mut stack) = (Self::default(), Vec::new());
        graph.nodes.reserve_exact(terms.node_count());
        for node in &terms.nodes {
            let base = stack.len() - node.arity as usize;
            let id = graph.push(node.symbol, &stack[base..]);
            stack.truncate(base);
            stack.push(id);
        }
        graph
    }

    fn push(&mut self, symbol: Symbol, operands: &[NodeId]) -> NodeId {
        self.operands.extend_from_slice(operands);
        self.nodes.push((symbol, self.operands.len() as u32));
        NodeId(self.nodes.len() as u32 - 1)
    }

    fn shape(&self, node: NodeId) -> (Symbol, &[NodeId]) {
        (self.symbol(node), self.operands(node))
    }

    fn hasher(&self) -> impl Fn(&NodeId) -> u64 {
        |&node| FxBuildHasher.hash_one(self.shape(node))
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub fn symbol(&self, node: NodeId) -> Symbol {
        self.nodes[node.index()].0
    }

    #[inline]
    pub fn operands(&self, node: NodeId) -> &[NodeId] {
        let start = node.index().checked_sub(1).map_or(0, |before| self.nodes[before].1);
        &self.operands[start as usize..self.nodes[node.index()].1 as usize]
    }
}

#[derive(Clone, Debug, Default)]
pub struct Store {
    pub graph: Graph,
    table: HashTable<NodeId>,
}

impl Store {
    /// The number of a term, which is the next number if the term is new.
    pub fn intern(&mut self, symbol: Symbol, operands: &[NodeId]) -> NodeId {
        if self.table.len() == self.table.capacity() {
            self.grow();
        }
        let Self { graph, table } = self;
        let is_it = |&node: &NodeId| graph.shape(node) == (symbol, operands);
        let entry = table.entry(FxBuildHasher.hash_one((symbol, operands)), is_it, graph.hasher());
        match entry {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(free) => *free.insert(graph.push(symbol, operands)).get(),
        }
    }

    /// Left to itself the table would read the nodes in the order of their hashes, and miss the
    /// cache for each.
    fn grow(&mut self) {
        let hash = self.graph.hasher();
        self.table = HashTable::with_capacity(28.max(2 * self.graph.len()));
        for node in (0..self.graph.len() as u32).map(NodeId) {
            self.table.insert_unique(hash(&node), node, &hash);
        }
    }

    /// Adds one tree, and gives the number of each of its nodes in turn.
    pub fn intern_tree(&mut self, tree: &[Node]) -> impl Iterator<Item = NodeId> {
        let mut stack = Vec::new();
        tree.iter().map(move |node| {
            let base = stack.len() - node.arity as usize;
            let id = self.intern(node.symbol, &stack[base..]);
            stack.truncate(base);
            stack.push(id);
            id
        })
    }

    pub fn bytes(&self) -> usize {
        let Graph { nodes, operands } = &self.graph;
        size_of_val(&nodes[..]) + size_of_val(&operands[..]) + self.table.allocation_size()
    }
}
