//! The oracle: tries each pattern at each node, straight from the definition.
//!
//! It shares no matching code with the others. Read backwards, a post-order array gives each node
//! before its operands, so a pattern and a term are compared by stepping back through both.

use crate::budget::{Budget, Meter};
use crate::error::Error;
use crate::matcher::{Matcher, Stats};
use crate::patterns::{PatternId, Patterns};
use crate::terms::{Node, NodeId, Symbol, Terms};

/// Needs no tables, and takes time in proportion to the patterns at every node.
#[derive(Clone, Debug)]
pub struct Naive {
    patterns: Vec<Box<[Node]>>,
}

impl Naive {
    /// Copies the patterns.
    pub fn new(patterns: &Patterns) -> Self {
        Self { patterns: patterns.iter().map(|pattern| pattern.nodes.into()).collect() }
    }
}

fn matches(pattern: &[Node], term: &[Node], steps: &mut usize) -> bool {
    let mut end = term.len();
    pattern.len() <= term.len()
        && pattern.iter().rev().all(|wanted| {
            *steps += 1;
            let found = term[end - 1];
            let is_wildcard = wanted.symbol == Symbol::WILDCARD;
            end -= if is_wildcard { found.size as usize } else { 1 };
            is_wildcard || (wanted.symbol, wanted.arity) == (found.symbol, found.arity)
        })
}

impl Matcher for Naive {
    fn scan(
        &self,
        terms: &Terms,
        budget: &Budget,
        report: &mut dyn FnMut(NodeId, &[PatternId]),
    ) -> Result<(), Error> {
        let (mut meter, mut matched) = (Meter::new(budget), Vec::new());
        for node in (0..terms.node_count() as u32).map(NodeId) {
            let (term, mut steps) = (terms.subtree(node), self.patterns.len());
            matched.clear();
            for (pattern, id) in self.patterns.iter().zip(0..) {
                if matches(pattern, term, &mut steps) {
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
