//! A tree that has been built, in one word.

use crate::ids::{NodeId, Type};
use core::fmt;

const TYPE: u32 = 32;
const WEIGHT: u32 = 48;
const DEPTH: u32 = 56;

/// A tree that has been built, and not yet reduced. Two are equal if they are one node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Term(u64);

impl Term {
    pub(super) const MISSING: Self = Self(0);
    /// That of a value before its definition. Every tree above it is too deep to reduce.
    pub(super) const UNDEFINED: Self = Self::new(NodeId(0), Type(0), 0, u8::MAX);

    #[inline(always)]
    pub(super) const fn new(node: NodeId, ty: Type, weight: u8, depth: u8) -> Self {
        let size = (weight as u64) << WEIGHT | (depth as u64) << DEPTH;
        Self(node.0 as u64 | (ty.0 as u64) << TYPE | size)
    }

    /// Whether [`Term::above`] can take these: their weights and depths are below 128.
    #[inline(always)]
    pub(super) fn are_small([a, b]: [Self; 2]) -> bool {
        (a.0 | b.0) >> WEIGHT & 0x8080 == 0
    }

    /// The term of a node with these operands.
    #[inline(always)]
    pub(super) fn above(node: NodeId, ty: Type, [a, b]: [Self; 2]) -> Self {
        let weight = u64::from(a.weight()).max(1) + u64::from(b.weight());
        let depth = (a.0.max(b.0) >> DEPTH) + 1;
        Self(Self::new(node, ty, 0, 0).0 | (depth << 8 | weight) << WEIGHT)
    }

    /// Whether its value has this type.
    #[inline(always)]
    pub fn has_type(self, ty: Type) -> bool {
        self.ty() == ty
    }

    /// Its root. It stays the same node for as long as the function is being selected.
    #[inline(always)]
    pub fn node(self) -> NodeId {
        NodeId(self.0 as u32)
    }

    /// One past the grammar's last type for a statement.
    #[inline(always)]
    pub(super) fn ty(self) -> Type {
        Type((self.0 >> TYPE) as u16)
    }

    /// How many registers it keeps alive or needs, at most. A constant needs none yet.
    #[inline(always)]
    pub(super) fn weight(self) -> u8 {
        (self.0 >> WEIGHT) as u8
    }

    #[inline(always)]
    pub(super) fn depth(self) -> u8 {
        (self.0 >> DEPTH) as u8
    }

    /// Whether it is a `values` leaf: one register, and no level below it.
    #[inline(always)]
    pub(super) fn is_register(self) -> bool {
        self.0 >> WEIGHT == 1
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Term").field("node", &self.node()).finish_non_exhaustive()
    }
}
