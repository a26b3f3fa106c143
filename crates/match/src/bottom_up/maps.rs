//! Chase's two maps, as the batch and the incremental construction both present them.
//!
//! Invariant: state 0 and each projection 0 are the set that holds only the wildcard, and numbers
//! are dense. Two constructions from the same patterns differ only in how they number the rest.

use crate::term::patterns::PatternId;
use crate::term::terms::Symbol;

/// An automaton in Chase's form, open to inspection.
pub trait Maps {
    /// The number of match sets.
    fn states(&self) -> usize;

    /// By state: its projection onto an operand. `None` if no pattern has the symbol.
    fn mu(&self, symbol: Symbol, operand: usize) -> Option<&[u32]>;

    /// The state of a node whose operands have these projections.
    fn theta(&self, symbol: Symbol, projections: &[u32]) -> u32;

    /// Appends the patterns that match in a state.
    fn matched(&self, state: u32, matched: &mut Vec<PatternId>);
}

/// Hoffmann and O'Donnell's tables, which have a cell for each symbol and tuple of states.
pub fn uncompressed_bytes(states: usize, arities: impl Iterator<Item = usize>) -> f64 {
    let mut arities: Vec<_> = arities.collect();
    arities.sort_unstable();
    arities.iter().fold(0.0, |sum, &arity| sum + 4.0 * (states as f64).powi(arity as i32))
}

/// Calls `visit` on each tuple whose entry i is below `bounds[i]`, the last entry running fastest.
pub fn for_each_tuple<E>(
    bounds: &[usize],
    mut visit: impl FnMut(&[usize]) -> Result<(), E>,
) -> Result<(), E> {
    let mut tuple = vec![0; bounds.len()];
    while !bounds.contains(&0) {
        visit(&tuple)?;
        let Some(at) = (0..bounds.len()).rfind(|&i| tuple[i] + 1 < bounds[i]) else { break };
        tuple[at] += 1;
        tuple[at + 1..].fill(0);
    }
    Ok(())
}

/// The number of tuples below some bounds, or `usize::MAX`.
pub fn product(bounds: impl IntoIterator<Item = usize>) -> usize {
    bounds.into_iter().fold(1, usize::saturating_mul)
}
