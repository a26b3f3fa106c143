//! The numbers of an automaton's parts. Each stays the same for as long as its part is there.

pub trait Id: Copy {
    fn at(index: usize) -> Self;
    fn index(self) -> usize;
}

macro_rules! ids {
    ($($name:ident: $what:literal,)*) => {$(
        #[doc = concat!("Names ", $what, ".")]
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl Id for $name {
            #[inline]
            fn at(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline]
            fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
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
