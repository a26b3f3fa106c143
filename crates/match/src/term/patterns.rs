//! Patterns as they were written: terms with wildcards.
//!
//! Invariant: a pattern is kept in two forms, node for node. Its nodes, from which tables are
//! built, have a wildcard for every variable. Its pieces say which variable.

use crate::term::terms::{Node, NodeId, Symbol, Terms};
use std::ops::Range;

/// A pattern. A matcher numbers its patterns from 0, in the order that it was given them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PatternId(pub(crate) u32);

impl PatternId {
    /// The pattern with this number.
    #[doc(hidden)]
    pub fn at(index: usize) -> Self {
        Self(index as u32)
    }

    /// Its number.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where a subpattern is written in a [`Patterns`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub(crate) pattern: PatternId,
    pub(crate) node: NodeId,
}

impl Place {
    /// The pattern that holds it.
    pub fn pattern(self) -> PatternId {
        self.pattern
    }
}

/// A variable of one pattern. They are numbered from 0 as they first occur.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(pub(crate) u32);

impl Variable {
    /// Its number.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A node of a pattern, or of a rule's right side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Piece {
    /// A symbol, and how many operands it has.
    Symbol(Symbol, u32),
    /// `_`
    Wildcard,
    /// `?x`
    Variable(Variable),
}

/// One pattern of a [`Patterns`].
#[derive(Clone, Copy, Debug)]
pub struct Pattern<'a> {
    pub(crate) nodes: &'a [Node],
    pieces: &'a [Piece],
    variables: &'a [Box<str>],
    line: usize,
}

impl<'a> Pattern<'a> {
    /// The line that it was read from, counting from 1.
    pub fn line(self) -> usize {
        self.line
    }

    /// Its variables, each with its `?`, in the order in which they first occur.
    pub fn variables(self) -> impl ExactSizeIterator<Item = &'a str> {
        self.variables.iter().map(|name| &**name)
    }

    /// Whether no variable occurs twice.
    pub fn is_linear(self) -> bool {
        let occurrences = self.pieces.iter().filter(|piece| matches!(piece, Piece::Variable(_)));
        occurrences.count() == self.variables.len()
    }

    /// Its nodes in post-order.
    #[doc(hidden)]
    pub fn pieces(self) -> &'a [Piece] {
        self.pieces
    }

    /// Syntactic matching: what each of the [`variables`](Self::variables) must stand for to make
    /// this pattern the subterm at `node`, or `None` if nothing does. It takes linear time.
    ///
    /// ```
    /// use bursar_match::{Alphabet, Patterns, Terms};
    ///
    /// let mut alphabet = Alphabet::new();
    /// let patterns = Patterns::parse(&mut alphabet, "f(?x,?y)")?;
    /// let terms = Terms::parse(&mut alphabet, "f(g(?z),?x)")?;
    /// let (pattern, tree) = patterns.iter().zip(terms.trees()).next().unwrap();
    ///
    /// let bound = pattern.bindings(&terms, tree.root()).unwrap();
    /// assert_eq!(terms.display(bound[0], &alphabet).to_string(), "g(?z)");
    /// assert_eq!(terms.display(bound[1], &alphabet).to_string(), "?x");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn bindings(self, terms: &Terms, node: NodeId) -> Option<Vec<NodeId>> {
        let mut bound = vec![None; self.variables.len()];
        let agrees = |(piece, met)| match piece {
            Piece::Symbol(symbol, arity) => {
                let found = terms.nodes[NodeId::index(met)];
                (found.symbol, found.arity) == (symbol, arity)
            }
            Piece::Wildcard => true,
            Piece::Variable(variable) => {
                let later = bound[variable.index()].replace(met);
                later.is_none_or(|later| terms.subtree(later) == terms.subtree(met))
            }
        };
        terms.align(self.pieces, node).all(agrees).then_some(())?;
        bound.into_iter().collect()
    }
}

/// A list of patterns.
#[derive(Clone, Debug, Default)]
pub struct Patterns {
    pub(crate) terms: Terms,
    /// By node.
    pub(crate) pieces: Vec<Piece>,
    /// By node: its subtree's text.
    pub(crate) spans: Vec<Range<usize>>,
    /// By pattern: the names of its variables.
    pub(crate) variables: Vec<Box<[Box<str>]>>,
}

impl Patterns {
    /// The patterns, in the order of their ids.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Pattern<'_>> {
        (0..self.variables.len()).map(|id| self.get(PatternId::at(id)))
    }

    /// One of these patterns.
    pub fn get(&self, id: PatternId) -> Pattern<'_> {
        let tree = self.terms.trees[id.index()];
        let (nodes, end) = (self.terms.subtree(tree.root), tree.root.index() + 1);
        let pieces = &self.pieces[end - nodes.len()..end];
        Pattern { nodes, pieces, variables: &self.variables[id.index()], line: tree.line() }
    }

    /// Where the whole of one of these patterns is written.
    pub fn place(&self, pattern: PatternId) -> Place {
        Place { pattern, node: self.terms.trees[pattern.index()].root }
    }

    /// The bytes of the text that spell one of these patterns' subpatterns.
    pub fn span(&self, place: Place) -> Range<usize> {
        self.spans[place.node.index()].clone()
    }
}

impl Terms {
    /// Each piece from the last to the first, with the node that it meets if the pattern is laid
    /// on `root`. Only good until a symbol differs.
    pub(crate) fn align(
        &self,
        pieces: &[Piece],
        root: NodeId,
    ) -> impl Iterator<Item = (Piece, NodeId)> {
        let mut end = root.0 + 1;
        pieces.iter().rev().map(move |&piece| {
            let met = NodeId(end - 1);
            let is_symbol = matches!(piece, Piece::Symbol(..));
            end -= if is_symbol { 1 } else { self.nodes[met.index()].size };
            (piece, met)
        })
    }
}
