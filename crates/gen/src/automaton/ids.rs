//! The numbers of an automaton's parts. Each stays the same for as long as its part is there.

pub use bursar_grammar::model::Id;

bursar_grammar::ids! {
    u32;
    RuleKey: "a rule in normal form, wherever it stands among the others",
    GuardId: "a condition on constants",
    MatrixId: "a group of rules, and its matrix of theta",
    ViewId: "a view; view 0 sees nothing, and serves a missing slot",
    CostsId: "a node's costs; costs 0 are empty",
    RowId: "a row of chosen rules; row 0 is empty",
    StateId: "a pair of costs and a row; state 0 has no cover",
}

impl StateId {
    /// In a cell that has not been worked out. It is past every state.
    pub const UNKNOWN: Self = Self(u32::MAX);
}
