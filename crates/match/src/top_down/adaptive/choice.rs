//! Which position a state reads.
//!
//! An *index* is a position that must be read before any pattern can be announced, so reading it
//! first never makes the tree automaton larger or slower. Without one, the choice is greedy.
//!
//! Invariant: some pattern of the state demands a symbol at the chosen position.

use super::automaton::PositionId;
use super::residual::{Demand, MOST_COMPARED, Residual, Residuals};
use crate::budget::Meter;
use crate::error::Error;
use crate::term::terms::Symbol;

/// The order in which positions are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// An index where there is one, and else the greedy choice.
    Adaptive(Greedy),
    /// Preorder, skipping what no pattern of the state looks at: the baseline.
    LeftToRight,
}

impl Default for Order {
    fn default() -> Self {
        Self::Adaptive(Greedy::MostPatterns)
    }
}

/// The paper's five greedy choices. Ties go to the most patterns, then to the fewest symbols, then
/// to the leftmost position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Greedy {
    /// The fewest edges.
    FewestSymbols,
    /// The most edges.
    MostSymbols,
    /// The most patterns that have a symbol there.
    MostPatterns,
    /// The fewest patterns in the largest of the next states.
    SmallestChild,
    /// The fewest patterns in all the next states together.
    SmallestChildren,
}

impl Greedy {
    /// Less is better. `symbols` are those of the `demanding` patterns, of `live` in all.
    fn score(self, symbols: &mut [Symbol], demanding: usize, live: usize) -> [usize; 3] {
        symbols.sort_unstable();
        let children = || symbols.chunk_by(|a, b| a == b).map(<[_]>::len);
        let (edges, waiting) = (children().count(), live - demanding);
        let first = match self {
            Self::FewestSymbols => edges,
            Self::MostSymbols => usize::MAX - edges,
            Self::MostPatterns => waiting,
            Self::SmallestChild => waiting + children().max().unwrap_or(0),
            Self::SmallestChildren => symbols.len() + waiting * (edges + 1),
        };
        [first, waiting, edges]
    }
}

/// The paper's test for untyped terms. A pattern needs a position if it has a symbol there, or if
/// that position alone decides whether an earlier pattern matches as well.
fn is_index(
    residuals: &Residuals<'_>,
    live: &[Residual],
    position: PositionId,
    has_priorities: bool,
    meter: &mut Meter,
) -> Result<bool, Error> {
    let mut earlier = Vec::new();
    'live: for &residual in live {
        meter.spend(4)?;
        if residuals.demand(residual, position).is_some() {
            earlier.push(residual);
            continue;
        }
        if has_priorities && live.len() <= MOST_COMPARED {
            for &other in &earlier {
                if residuals.covers(other, residual, Some(position), meter)? {
                    continue 'live;
                }
            }
        }
        return Ok(false);
    }
    Ok(true)
}

impl Order {
    /// The first of `live` must have a demand.
    pub(super) fn choose(
        self,
        residuals: &Residuals<'_>,
        live: &[Residual],
        has_priorities: bool,
        meter: &mut Meter,
    ) -> Result<PositionId, Error> {
        let demands = live.iter().flat_map(|&residual| residuals.demands(residual));
        let mut demands: Vec<Demand> = demands.copied().collect();
        meter.spend(12 * demands.len())?;
        demands.sort_by_key(|demand| demand.0);
        let Self::Adaptive(greedy) = self else { return Ok(demands[0].0) };
        let (mut best, mut symbols) = ((true, [usize::MAX; 3], demands[0].0), Vec::new());
        for column in demands.chunk_by(|a, b| a.0 == b.0) {
            symbols.clear();
            symbols.extend(column.iter().flat_map(|demand| residuals.forest.symbols(demand.1)));
            meter.spend(8 * symbols.len())?;
            let position = column[0].0;
            let is_guess = !is_index(residuals, live, position, has_priorities, meter)?;
            let score = greedy.score(&mut symbols, column.len(), live.len());
            best = best.min((is_guess, score, position));
        }
        Ok(best.2)
    }
}
