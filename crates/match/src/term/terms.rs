//! Trees of any depth, as one flat array.
//!
//! Invariant: nodes are in post-order, so a subtree is a run of nodes that ends in its root, and a
//! bottom-up matcher finds a node's operands on top of a stack.

use indexmap::{Equivalent, IndexSet};
use std::fmt;

/// A name with a number of operands. The `f` of `f(a)` and that of `f(a,b)` are two symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(u32);

impl Symbol {
    /// Stands for `_` in a pattern. It is in no alphabet.
    pub(crate) const WILDCARD: Self = Self(u32::MAX);

    /// A symbol of the caller's own numbering, which should be dense.
    #[doc(hidden)]
    pub fn at(index: usize) -> Self {
        Self(index as u32)
    }

    /// Its position in its alphabet.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Numbers the symbols. Patterns and the terms that they are matched with must share one.
#[derive(Clone, Debug, Default)]
pub struct Alphabet(IndexSet<(Box<str>, u32)>);

#[derive(Hash)]
struct Spelling<'a>(&'a str, u32);

impl Equivalent<(Box<str>, u32)> for Spelling<'_> {
    fn equivalent(&self, (name, arity): &(Box<str>, u32)) -> bool {
        self.0 == &**name && self.1 == *arity
    }
}

impl Alphabet {
    pub(crate) const MOST: usize = 1_000_000;

    /// An alphabet with no symbols.
    pub fn new() -> Self {
        Self::default()
    }

    /// Every symbol read so far.
    pub fn symbols(&self) -> impl ExactSizeIterator<Item = Symbol> + use<> {
        (0..self.0.len()).map(Symbol::at)
    }

    /// The name of one of this alphabet's symbols.
    pub fn name(&self, symbol: Symbol) -> &str {
        &self.0[symbol.index()].0
    }

    /// The number of operands of one of this alphabet's symbols.
    pub fn arity(&self, symbol: Symbol) -> usize {
        self.0[symbol.index()].1 as usize
    }

    /// Writes a term. `open` gives a node's symbol, and its operands from the last to the first.
    pub(crate) fn spell<I: Iterator<Item = NodeId>>(
        &self,
        f: &mut fmt::Formatter<'_>,
        root: NodeId,
        open: impl Fn(NodeId) -> (Symbol, I),
    ) -> fmt::Result {
        // `None` closes a parenthesis.
        let (mut pending, mut is_first) = (vec![Some(root)], true);
        while let Some(next) = pending.pop() {
            let Some(node) = next else {
                f.write_str(")")?;
                continue;
            };
            if !is_first {
                f.write_str(",")?;
            }
            let (symbol, operands) = open(node);
            f.write_str(self.name(symbol))?;
            is_first = self.arity(symbol) > 0;
            if is_first {
                f.write_str("(")?;
                pending.push(None);
                pending.extend(operands.map(Some));
            }
        }
        Ok(())
    }

    /// `None` if the symbol is new and the alphabet is full.
    #[doc(hidden)]
    pub fn intern(&mut self, name: &str, arity: u32) -> Option<Symbol> {
        let known = self.0.get_index_of(&Spelling(name, arity));
        let room = self.0.len() < Self::MOST;
        known.or_else(|| room.then(|| self.0.insert_full((name.into(), arity)).0)).map(Symbol::at)
    }
}

/// A node of a [`Terms`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub(crate) u32);

impl NodeId {
    /// Its position in post-order, below [`Terms::node_count`].
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Node {
    pub symbol: Symbol,
    pub arity: u32,
    /// Nodes in its subtree, itself included.
    pub size: u32,
}

/// One whole term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tree {
    pub(crate) root: NodeId,
    pub(crate) line: u32,
}

impl Tree {
    /// Its outermost node.
    pub fn root(self) -> NodeId {
        self.root
    }

    /// The line that it was read from, counting from 1.
    pub fn line(self) -> usize {
        self.line as usize
    }
}

/// The trees to search.
#[derive(Clone, Debug, Default)]
pub struct Terms {
    pub(crate) nodes: Vec<Node>,
    pub(crate) trees: Vec<Tree>,
}

impl Terms {
    /// The terms, in the order of their lines.
    pub fn trees(&self) -> impl ExactSizeIterator<Item = Tree> {
        self.trees.iter().copied()
    }

    /// The number of nodes in all the terms.
    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// A node's symbol.
    pub fn symbol(&self, node: NodeId) -> Symbol {
        self.nodes[node.index()].symbol
    }

    /// A node's operands, from the left.
    ///
    /// ```
    /// use bursar_match::{Alphabet, Terms};
    ///
    /// let mut alphabet = Alphabet::new();
    /// let terms = Terms::parse(&mut alphabet, "f(g(a),b)")?;
    /// let root = terms.trees().next().unwrap().root();
    /// let names = terms.operands(root).map(|node| alphabet.name(terms.symbol(node)));
    /// assert!(names.eq(["g", "b"]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn operands(
        &self,
        node: NodeId,
    ) -> impl DoubleEndedIterator<Item = NodeId> + ExactSizeIterator {
        Vec::from_iter(self.operands_reversed(node)).into_iter().rev()
    }

    /// A node's operands from the last to the first: pushed on a stack, they come off in order.
    #[doc(hidden)]
    pub fn operands_reversed(&self, node: NodeId) -> impl ExactSizeIterator<Item = NodeId> {
        let mut end = node.0;
        (0..self.nodes[node.index()].arity).map(move |_| {
            let operand = NodeId(end - 1);
            end -= self.nodes[operand.index()].size;
            operand
        })
    }

    /// A subterm as text with no spaces, such as `f(a,g(b))`.
    pub fn display<'a>(&'a self, node: NodeId, alphabet: &'a Alphabet) -> impl fmt::Display {
        fmt::from_fn(move |f| {
            alphabet.spell(f, node, |node| (self.symbol(node), self.operands_reversed(node)))
        })
    }

    pub(crate) fn subtree(&self, root: NodeId) -> &[Node] {
        let end = root.index() + 1;
        &self.nodes[end - self.nodes[root.index()].size as usize..end]
    }
}
