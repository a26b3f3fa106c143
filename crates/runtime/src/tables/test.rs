//! The questions that split an operator into terminals.

use super::parts::Path;
use crate::ids::Predicate;

/// A question about a node, answered as it is pushed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Test {
    /// Is the feature with this bit on?
    Feature(u8),
    /// Does the client say that this holds?
    Predicate(Predicate),
    /// Do both paths lead to one node?
    Same(Path, Path),
    /// Does the condition with this number in [`Layout::guards`](super::layout::Layout::guards) hold?
    When(u32),
    /// May a rewrite apply, as their automaton finds from this state? No rule covers such a node.
    Redex(u32),
}
