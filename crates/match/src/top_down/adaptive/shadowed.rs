//! Finds the patterns that can never be announced, since earlier ones take all their terms.

use super::automaton::{Automaton, State};
use super::residual::Relation;
use crate::budget::{Budget, Meter};
use crate::error::Error;
use crate::forest::PatternForest;
use crate::term::patterns::PatternId;

impl Automaton {
    /// The patterns that no state announces, each with the earlier ones that take its terms: one
    /// that takes them all, or else each that takes some.
    ///
    /// # Errors
    /// Past the budget.
    pub fn shadowed(
        &self,
        forest: &PatternForest,
        budget: &Budget,
    ) -> Result<Vec<(PatternId, Vec<PatternId>)>, Error> {
        let mut is_announced = vec![false; forest.patterns().len()];
        for state in &self.states {
            if let State::Accept { pattern, .. } = state {
                is_announced[pattern.index()] = true;
            }
        }
        let (mut meter, mut takers, mut shadowed) = (Meter::new(budget), Vec::new(), Vec::new());
        for (pattern, root) in forest.patterns() {
            if is_announced[pattern.index()] {
                takers.extend((!forest.is_guarded(pattern)).then_some((pattern, root)));
                continue;
            }
            let mut by = Vec::new();
            for &(taker, other) in &takers {
                if Relation::Covers.holds(forest, other, root, &mut meter)? {
                    by = vec![taker];
                    break;
                }
                if Relation::Unifies.holds(forest, other, root, &mut meter)? {
                    by.push(taker);
                }
            }
            shadowed.push((pattern, by));
        }
        Ok(shadowed)
    }
}
