//! Repeated variables. A matcher treats each occurrence as a wildcard, and then asks here whether
//! they all met the same subterm.
//!
//! Invariant: a term is hash-consed once, when a check first needs it, so a check takes time in
//! proportion to the pattern however large the subterms are.

use crate::budget::{LOOKUP, Meter};
use crate::error::Error;
use crate::term::patterns::{Pattern, PatternId, Patterns, Piece};
use crate::term::store::Store;
use crate::term::terms::{NodeId, Terms};
use rustc_hash::FxHashMap;

/// The patterns of a matcher that repeat a variable.
#[derive(Clone, Debug, Default)]
pub struct Repeats(pub FxHashMap<PatternId, Box<[Piece]>>);

impl Repeats {
    pub fn of(patterns: &Patterns) -> Self {
        let mut repeats = Self::default();
        patterns.iter().zip(0..).for_each(|(pattern, id)| repeats.add(PatternId(id), pattern));
        repeats
    }

    pub fn add(&mut self, id: PatternId, pattern: Pattern<'_>) {
        if !pattern.is_linear() {
            self.0.insert(id, pattern.pieces().into());
        }
    }

    /// For one scan, which should take the terms in order.
    pub fn checker<'a>(&'a self, terms: &'a Terms) -> Checker<'a> {
        Checker { repeats: self, terms, first: 0, classes: Vec::new(), bound: Vec::new() }
    }
}

pub struct Checker<'a> {
    repeats: &'a Repeats,
    terms: &'a Terms,
    /// The first node of the term that is hash-consed.
    first: usize,
    /// By node of that term: equal just where the subterms are.
    classes: Vec<NodeId>,
    /// By variable.
    bound: Vec<Option<NodeId>>,
}

impl Checker<'_> {
    fn classify(&mut self, node: NodeId, meter: &mut Meter) -> Result<(), Error> {
        let trees = &self.terms.trees;
        let root = trees[trees.partition_point(|tree| tree.root < node)].root;
        let (tree, mut store) = (self.terms.subtree(root), Store::default());
        meter.spend(LOOKUP * tree.len())?;
        self.first = root.index() + 1 - tree.len();
        self.classes.clear();
        self.classes.extend(store.intern_tree(tree));
        Ok(())
    }

    /// Whether a pattern whose symbols match at `node` matches there.
    pub fn holds(
        &mut self,
        pattern: PatternId,
        node: NodeId,
        meter: &mut Meter,
    ) -> Result<bool, Error> {
        let Some(pieces) = self.repeats.0.get(&pattern) else { return Ok(true) };
        if !(self.first..self.first + self.classes.len()).contains(&node.index()) {
            self.classify(node, meter)?;
        }
        meter.spend(4 + 2 * pieces.len())?;
        self.bound.clear();
        self.bound.resize(pieces.len(), None);
        Ok(self.terms.align(pieces, node).all(|(piece, met)| {
            let Piece::Variable(variable) = piece else { return true };
            let class = self.classes[met.index() - self.first];
            *self.bound[variable.index()].get_or_insert(class) == class
        }))
    }

    /// Drops from `matched` the patterns that do not hold.
    #[inline]
    pub fn sift(
        &mut self,
        matched: &mut Vec<PatternId>,
        node: NodeId,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        let mut outcome = Ok(());
        if !self.repeats.0.is_empty() {
            matched.retain(|&pattern| {
                let holds = self.holds(pattern, node, meter);
                holds.inspect_err(|&error| outcome = Err(error)) == Ok(true)
            });
        }
        outcome
    }
}
