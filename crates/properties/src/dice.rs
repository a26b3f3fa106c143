//! Choices read from a case's bytes.
//!
//! No choice fails. Once the bytes run out every number is 0 and every chance is missed, so callers
//! make that the simplest option.

use arbitrary::Unstructured;

pub struct Dice<'u, 'data>(pub &'u mut Unstructured<'data>);

impl Dice<'_, '_> {
    /// A number below `bound`, which is not 0.
    pub fn below(&mut self, bound: usize) -> usize {
        self.0.int_in_range(0..=bound - 1).unwrap_or(0)
    }

    /// True once in `odds` times; `odds` is at least 2.
    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 1
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> Option<T> {
        (!options.is_empty()).then(|| options[self.below(options.len())])
    }

    pub fn among<T: Copy, const N: usize>(&mut self, options: [T; N]) -> T {
        options[self.below(N)]
    }
}
