//! The number of a nonterminal.

/// A nonterminal of either kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(pub(super) u32);

impl Id {
    pub const HOLE: Self = Self(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}
