//! The pattern forest: every distinct subpattern, stored once.
//!
//! Invariant: the wildcard is subpattern 0, and operands are numbered before their users.

use crate::budget::LOOKUP;
use crate::numbering::Numbering;
use crate::term::patterns::{PatternId, Patterns, Place};
use crate::term::terms::{NodeId, Symbol};
use rustc_hash::FxHashMap;

/// A member of a pattern forest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Subpattern(pub(crate) u32);

impl Subpattern {
    /// Matches anything. It is in every match set, so no stored set lists it.
    pub const WILDCARD: Self = Self(0);

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// Patterns made in code, whose nodes may each accept several symbols.
#[derive(Clone, Debug)]
pub struct PatternForest {
    symbol_sets: Numbering<Box<[Symbol]>>,
    /// By subpattern: its entry in `symbol_sets`, and its operands.
    nodes: Numbering<(u32, Box<[Subpattern]>)>,
    arities: FxHashMap<Symbol, usize>,
    /// By pattern.
    roots: Vec<Subpattern>,
    /// Ascending.
    guarded: Vec<PatternId>,
}

impl Default for PatternForest {
    fn default() -> Self {
        let (symbol_sets, nodes, arities, roots, guarded) = Default::default();
        let mut forest = Self { symbol_sets, nodes, arities, roots, guarded };
        forest.node(&[], &[]);
        forest
    }
}

impl PatternForest {
    /// A forest with no patterns.
    pub fn new() -> Self {
        Self::default()
    }

    /// The subpattern that matches a node with one of `symbols`, if its operands match these.
    ///
    /// # Panics
    /// If `symbols` is empty, or one of them was given another number of operands before.
    pub fn subpattern(&mut self, symbols: &[Symbol], operands: &[Subpattern]) -> Subpattern {
        assert!(!symbols.is_empty(), "a subpattern accepts some symbol");
        let mut symbols = symbols.to_vec();
        symbols.sort_unstable();
        symbols.dedup();
        for &symbol in &symbols {
            let arity = *self.arities.entry(symbol).or_insert(operands.len());
            assert_eq!(arity, operands.len(), "a symbol has one arity");
        }
        self.node(&symbols, operands)
    }

    /// Makes a subpattern the next pattern, so that its matches are reported.
    pub fn pattern(&mut self, root: Subpattern) -> PatternId {
        self.roots.push(root);
        PatternId(self.roots.len() as u32 - 1)
    }

    /// Like [`pattern`](Self::pattern), for one that also has a condition to test once its symbols
    /// have matched. In an adaptive automaton it shadows no other.
    pub fn guarded_pattern(&mut self, root: Subpattern) -> PatternId {
        let pattern = self.pattern(root);
        self.guarded.push(pattern);
        pattern
    }

    pub(crate) fn is_guarded(&self, pattern: PatternId) -> bool {
        self.guarded.binary_search(&pattern).is_ok()
    }

    pub(crate) fn patterns(&self) -> impl ExactSizeIterator<Item = (PatternId, Subpattern)> {
        self.roots.iter().enumerate().map(|(id, &root)| (PatternId(id as u32), root))
    }

    fn node(&mut self, symbols: &[Symbol], operands: &[Subpattern]) -> Subpattern {
        let known = self.symbol_sets.get_index_of(symbols);
        let set = known.unwrap_or_else(|| self.symbol_sets.insert_full(symbols.into()).0);
        Subpattern(self.nodes.insert_full((set as u32, operands.into())).0 as u32)
    }

    /// The forest, and where each subpattern after the wildcard is first written.
    pub(crate) fn with_places(patterns: &Patterns) -> (Self, Vec<Place>) {
        let (mut forest, mut places, mut stack, mut at) = (Self::new(), Vec::new(), Vec::new(), 0);
        for (pattern, id) in patterns.iter().zip(0..) {
            for node in pattern.nodes {
                let base = stack.len() - node.arity as usize;
                let subpattern = match node.symbol {
                    Symbol::WILDCARD => Subpattern::WILDCARD,
                    symbol => forest.node(&[symbol], &stack[base..]),
                };
                if subpattern.index() > places.len() {
                    places.push(Place { pattern: PatternId(id), node: NodeId(at) });
                }
                stack.truncate(base);
                stack.push(subpattern);
                at += 1;
            }
            forest.roots.append(&mut stack);
            forest.guarded.extend((!pattern.is_linear()).then_some(PatternId(id)));
        }
        (forest, places)
    }

    pub(crate) fn of(patterns: &Patterns) -> Self {
        Self::with_places(patterns).0
    }

    /// With the wildcard.
    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// All but the wildcard, ascending.
    pub(crate) fn members(&self) -> impl Iterator<Item = Subpattern> + use<> {
        (1..self.len() as u32).map(Subpattern)
    }

    pub(crate) fn symbols(&self, subpattern: Subpattern) -> &[Symbol] {
        &self.symbol_sets[self.nodes[subpattern.index()].0 as usize]
    }

    pub(crate) fn operands(&self, subpattern: Subpattern) -> &[Subpattern] {
        &self.nodes[subpattern.index()].1
    }

    /// One past the greatest symbol.
    pub(crate) fn symbol_count(&self) -> usize {
        self.symbol_sets.iter().flatten().max().map_or(0, |last| last.index() + 1)
    }

    /// By subpattern: the patterns that it is the whole of.
    pub(crate) fn patterns_by_root(&self) -> Vec<Vec<PatternId>> {
        let mut patterns = vec![Vec::new(); self.len()];
        for (root, id) in self.roots.iter().zip(0..) {
            patterns[root.index()].push(PatternId(id));
        }
        patterns
    }

    /// For each symbol that one of `members` accepts, ascending: those that accept it.
    pub(crate) fn by_symbol(&self, members: &[Subpattern]) -> Vec<(Symbol, Vec<Subpattern>)> {
        let pairs = members.iter().flat_map(|&m| self.symbols(m).iter().map(move |&s| (s, m)));
        let mut pairs: Vec<_> = pairs.collect();
        pairs.sort_unstable();
        let runs = pairs.chunk_by(|a, b| a.0 == b.0);
        runs.map(|run| (run[0].0, run.iter().map(|pair| pair.1).collect())).collect()
    }
}

impl Patterns {
    /// The work of finding their distinct subpatterns, to be afforded before it is begun.
    pub(crate) fn forest_steps(&self) -> usize {
        8 * LOOKUP * self.terms.node_count()
    }
}
