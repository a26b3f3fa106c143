//! What the tables remember of each rule's declaration.

use crate::ids::Nonterminal;
use crate::tables::layout::{Layout, RuleEntry};
use core::fmt;

/// A rule as its grammar declares it. It displays as `toy.ron:12: reg <- add(reg, reg)`.
#[derive(Clone, Copy)]
pub struct RuleInfo<'t>(pub(crate) &'t RuleEntry, pub(crate) &'t Layout);

impl<'t> RuleInfo<'t> {
    /// The nonterminal that it derives.
    pub fn nonterminal(self) -> Nonterminal {
        self.0.nonterminal
    }

    /// Its own cost, for speed or for size as the tables were built.
    pub fn cost(self) -> u32 {
        self.0.cost
    }

    /// Its `number`, such as a burg grammar gives every rule.
    pub fn number(self) -> Option<u32> {
        self.0.number
    }

    /// Its `template`, such as an lburg grammar's assembly text.
    pub fn template(self) -> Option<&'t str> {
        self.0.template.map(|run| self.1.text(run))
    }

    /// The name of its `action`.
    pub fn action(self) -> Option<&'t str> {
        self.0.action.map(|run| self.1.text(run))
    }

    /// Where it is written: `toy.ron:12`.
    pub fn source(self) -> &'t str {
        self.1.text(self.0.source)
    }

    /// Its nonterminal and pattern: `reg <- add(reg, reg)`.
    pub fn text(self) -> &'t str {
        self.1.text(self.0.text)
    }
}

impl fmt::Display for RuleInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.source(), self.text())
    }
}

impl fmt::Debug for RuleInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RuleInfo({self})")
    }
}
