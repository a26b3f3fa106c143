//! What an edit reports.

/// How much of the automaton an edit had to visit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Reach {
    /// The operators in the rule's pattern, and any that its new costs lead to.
    Pattern,
    /// It is a chain rule: every operator whose rules can derive or use what it converts. In most
    /// grammars that is nearly all.
    Chain,
    /// Every operator. A chain rule with a condition splits them all, and an engine without states
    /// is built again.
    Everything,
}

/// What an edit did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Applied {
    /// How much it had to visit.
    pub reach: Reach,
    /// Transitions that were worked out. Only [`Engine::Tables`](crate::Engine::Tables) has any.
    pub built_transitions: usize,
    /// Whether the dead states of this and earlier edits were collected, which visits every
    /// transition.
    pub collected: bool,
}
