//! Positions in the arrays of a memo.

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub struct $name(pub u32);

        impl $name {
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

id! {
    /// A position among the memo's costs.
    CostsId
}
id! {
    /// A position among the memo's rows.
    RowId
}
id! {
    /// A position among the memo's outcomes.
    OutcomeId
}

impl OutcomeId {
    /// A transition that has not been worked out. It is past every outcome.
    pub const UNKNOWN: Self = Self(u32::MAX);
}
