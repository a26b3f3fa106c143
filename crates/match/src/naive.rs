//! The oracle: tries each pattern at each node, straight from the definition.
//!
//! It shares no matching code with the others. Read backwards, a post-order array gives each node
//! before its operands, so a pattern and a term are compared by stepping back through both.

use crate::budget::{Budget, Meter};
use crate::error::Error;
use crate::matcher::{Matcher, Sealed, Stats};
use crate::term::patterns::{PatternId, Patterns, Piece};
use crate::term::terms::{Node, NodeId, Terms};

/// Needs no tables, and takes time in proportion to the patterns at every node.
#[derive(Clone, Debug)]
pub struct Naive {
    patterns: Vec<Box<[Piece]>>,
}

impl Naive {
    /// Copies the patterns.
    pub fn new(patterns: &Patterns) -> Self {
        Self { patterns: patterns.iter().map(|pattern| pattern.pieces().into()).collect() }
    }
}

/// `bound` is scratch space: by variable, the subterm that it met.
fn matches<'a>(
    pattern: &[Piece],
    mut term: &'a [Node],
    bound: &mut Vec<&'a [Node]>,
    steps: &mut usize,
) -> bool {
    bound.clear();
    pattern.len() <= term.len()
        && pattern.iter().rev().all(|&wanted| {
            *steps += 1;
            let found = term[term.len() - 1];
            let taken = if let Piece::Symbol(..) = wanted { 1 } else { found.size as usize };
            let met;
            (term, met) = term.split_at(term.len() - taken);
            match wanted {
                Piece::Symbol(symbol, arity) => (symbol, arity) == (found.symbol, found.arity),
                Piece::Wildcard => true,
                Piece::Variable(variable) => {
                    let missing = (variable.index() + 1).saturating_sub(bound.len());
                    bound.resize(bound.len() + missing, &[]);
                    let other = std::mem::replace(&mut bound[variable.index()], met);
                    *steps += missing + if other.len() == met.len() { met.len() } else { 0 };
                    other.is_empty() || other == met
                }
            }
        })
}

impl Sealed for Naive {}

impl Matcher for Naive {
    fn scan(
        &self,
        terms: &Terms,
        budget: &Budget,
        report: &mut dyn FnMut(NodeId, &[PatternId]),
    ) -> Result<(), Error> {
        let (mut meter, mut matched, mut bound) = (Meter::new(budget), Vec::new(), Vec::new());
        for node in (0..terms.node_count() as u32).map(NodeId) {
            let (term, mut steps) = (terms.subtree(node), self.patterns.len());
            matched.clear();
            for (pattern, id) in self.patterns.iter().zip(0..) {
                if matches(pattern, term, &mut bound, &mut steps) {
                    matched.push(PatternId(id));
                }
            }
            meter.spend(steps)?;
            if !matched.is_empty() {
                report(node, &matched);
            }
        }
        Ok(())
    }

    fn stats(&self) -> Stats {
        Stats::default()
    }
}
