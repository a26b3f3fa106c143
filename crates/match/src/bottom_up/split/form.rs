//! The choices that decide the size and the speed of split tables.

use super::partition::Partition;

/// What a node's state is, and so how the time of a step grows with the number of parts, p.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// O(p). A state names a whole match set, so mu has a column for each of those.
    Linear,
    /// O(p^2). A state names each part's share, mu is split too, and match sets are never listed.
    Quadratic,
}

#[derive(Clone, Copy, Debug)]
pub struct Form {
    pub parts: usize,
    pub step: Step,
    pub partition: Partition,
}
