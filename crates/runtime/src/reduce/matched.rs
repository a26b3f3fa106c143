//! A node as an action sees it.

use crate::ids::{Operator, Rule};

/// A node that a rule's pattern names, as `m` does in `add(a: reg, m = load(p: addr))`.
#[derive(Clone, Copy, Debug)]
pub struct Matched<N> {
    pub(crate) node: N,
    pub(crate) operator: Operator,
    pub(crate) constant: i64,
    pub(crate) rule: Rule,
}

impl<N: Copy> Matched<N> {
    /// The client's node or, if a rewrite made this one, the node that it stands for.
    #[inline]
    pub fn node(&self) -> N {
        self.node
    }

    /// Its operator, whether or not a rewrite made it.
    #[inline]
    pub fn operator(&self) -> Operator {
        self.operator
    }

    /// Its constant, whether or not a rewrite made it.
    #[inline]
    pub fn constant(&self) -> i64 {
        self.constant
    }

    /// The rule whose pattern names it.
    #[inline]
    pub fn rule(&self) -> Rule {
        self.rule
    }
}
