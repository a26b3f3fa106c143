//! Dense ids for what a grammar declares. Each is the position of its declaration, after includes
//! and templates are expanded.

/// Attributes before the representation go on the constructor.
macro_rules! id {
    ($(#[$doc:meta])* $name:ident($(#[$new:meta])* $repr:ty)) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[repr(transparent)]
        pub struct $name(pub(crate) $repr);

        impl $name {
            /// The id at this position.
            $(#[$new])*
            #[inline]
            pub const fn new(index: $repr) -> Self {
                Self(index)
            }

            /// This id's position, for use as an array index.
            #[inline]
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

pub(crate) use id;

id! {
    /// An operator of the IR, such as `iadd.i32`.
    Operator(u16)
}
id! {
    /// A way of holding a tree's value, such as "in a register".
    Nonterminal(u16)
}
id! {
    /// A type of the IR, such as `i32`.
    Type(u16)
}
id! {
    /// A rule of the grammar.
    Rule(#[doc(hidden)] u16)
}
id! {
    /// A named condition on one node, which the client decides. A computed cost is one too, whose
    /// answer is a number.
    Predicate(u16)
}
id! {
    /// A node of a [`Forest`](crate::Forest). Ids rise as nodes are pushed, and may skip numbers.
    NodeId(#[doc(hidden)] u32)
}

/// A set of the grammar's CPU features.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Features(u64);

impl Features {
    /// No feature: only the rules that need none apply.
    pub const NONE: Self = Self(0);
    /// Every feature.
    pub const ALL: Self = Self(u64::MAX);

    /// The set in which bit `i` stands for the grammar's `i`th feature.
    pub const fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    /// The inverse of [`Features::from_bits`].
    pub const fn bits(self) -> u64 {
        self.0
    }

    /// The features of either set.
    #[must_use]
    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether every feature of `other` is in this set.
    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}
