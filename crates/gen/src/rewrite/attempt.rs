//! One pattern of the rewrites' automaton.

/// A rewrite in one of its forms.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Attempt {
    pub rewrite: u16,
    pub form: u16,
    /// Whether it can fail once its operators have matched.
    pub is_guarded: bool,
}
