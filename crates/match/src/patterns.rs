//! Patterns as they were written: terms with wildcards.
//!
//! Invariant: no variable occurs twice in a pattern, so every variable is stored as a wildcard.

use crate::budget::LOOKUP;
use crate::read::{Mode, SyntaxErrors, read};
use crate::terms::{Alphabet, Node, NodeId, Terms};
use std::ops::Range;

/// A pattern. A matcher numbers its patterns from 0, in the order that it was given them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PatternId(pub(crate) u32);

impl PatternId {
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

/// One pattern of a [`Patterns`].
#[derive(Clone, Copy, Debug)]
pub struct Pattern<'a> {
    pub(crate) nodes: &'a [Node],
    line: usize,
}

impl Pattern<'_> {
    /// The line that it was read from, counting from 1.
    pub fn line(self) -> usize {
        self.line
    }
}

/// A list of patterns.
#[derive(Clone, Debug, Default)]
pub struct Patterns {
    terms: Terms,
    /// By node: its subtree's text.
    spans: Vec<Range<usize>>,
}

impl Patterns {
    /// Reads one pattern a line, such as `f(_,g(?x))`. `_` and `?x` match anything, and `#` starts
    /// a comment.
    ///
    /// # Errors
    /// On bad syntax or a variable that occurs twice in a pattern, or past 2,000,000 nodes or
    /// 1,000,000 symbols.
    pub fn parse(alphabet: &mut Alphabet, text: &str) -> Result<Self, SyntaxErrors> {
        read(alphabet, text, Mode::Patterns).map(|(terms, spans)| Self { terms, spans })
    }

    /// The patterns, in the order of their ids.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Pattern<'_>> {
        let trees = self.terms.trees();
        trees.map(|tree| Pattern { nodes: self.terms.subtree(tree.root), line: tree.line() })
    }

    /// The work of finding their distinct subpatterns, to be afforded before it is begun.
    pub(crate) fn forest_steps(&self) -> usize {
        8 * LOOKUP * self.terms.node_count()
    }

    /// The bytes of the text that spell one of these patterns' subpatterns.
    pub fn span(&self, place: Place) -> Range<usize> {
        self.spans[place.node.index()].clone()
    }
}
