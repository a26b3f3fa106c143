//! The choice between a rule's two costs.
//!
//! It is made once, on the grammar, so that every engine and analysis sees the same `Rule::cost`.

use crate::Grammar;
use crate::model::Rule;
use std::sync::Arc;

/// What the cheapest cover has least of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objective {
    /// The sum of its rules' `cost`.
    #[default]
    Speed,
    /// The sum of its rules' `size`.
    Size,
}

impl Grammar {
    /// The same grammar with the costs for an objective. One that was just read has those for speed.
    #[doc(hidden)]
    #[must_use]
    pub fn optimize_for(mut self, objective: Objective) -> Self {
        let chosen = |rule: &Rule| match objective {
            Objective::Speed => rule.speed,
            Objective::Size => rule.size,
        };
        if self.0.rules.iter().any(|rule| rule.cost != chosen(rule)) {
            Arc::make_mut(&mut self.0).rules.iter_mut().for_each(|rule| rule.cost = chosen(rule));
        }
        self
    }
}
