//! The choice between a rule's two costs.
//!
//! It is made once, on the grammar, so that every engine and analysis sees the same `Rule::cost`.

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
