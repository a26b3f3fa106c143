//! What the cut asks of an operator for every instruction, gathered from the tables.

use crate::tables::graphs::{Effect, ROLES};
use crate::tables::layout::Layout;
use alloc::vec::Vec;

/// A set of the grammar's roles, with a further bit that every use has.
pub type Roles = u16;

/// The role of any use.
pub const ANY: Roles = 1 << ROLES;

#[derive(Clone, Copy, Debug)]
pub struct Facts {
    pub effect: Effect,
    pub arity: u8,
    /// By operand: its roles.
    pub roles: [u8; 3],
    /// By operand: its further roles, where every use of the operator's value has the role `within`.
    pub inner: [u8; 3],
    pub within: u8,
    /// The roles for which it may be cheap: at any distance, and nearby.
    pub cheap: [Roles; 2],
    /// Whether it is a leaf that is cheap wherever it is used, whatever its constant.
    pub is_constant: bool,
    /// Whether no register can hold its value, so that it must be copied if it does not fold.
    pub is_fleeting: bool,
    pub may_fuse: bool,
}

pub fn gather(layout: &Layout) -> Vec<Facts> {
    let graphs = &layout.graphs;
    let facts = graphs.operators.iter().zip(&*layout.operators).map(|(signature, entry)| {
        let is_fleeting = signature.effect == Effect::Pure
            && signature.result.is_some_and(|ty| graphs.types[ty.index()].leaves.is_empty());
        Facts {
            effect: signature.effect,
            arity: entry.arity as u8,
            roles: [0; 3],
            inner: [0; 3],
            within: 0,
            cheap: [if is_fleeting { ANY } else { 0 }; 2],
            is_constant: false,
            is_fleeting,
            may_fuse: false,
        }
    });
    let mut facts: Vec<Facts> = facts.collect();
    for one in &*graphs.uses {
        let facts = &mut facts[one.operator.index()];
        facts.within |= one.within.map_or(0, |role| 1 << role);
        let roles = if one.within.is_some() { &mut facts.inner } else { &mut facts.roles };
        roles[usize::from(one.position)] |= 1 << one.role;
    }
    for one in &*graphs.cheap {
        let (facts, roles) = (&mut facts[one.operator.index()], one.role.map_or(ANY, |r| 1 << r));
        facts.cheap[0] |= if one.nearby { 0 } else { roles };
        facts.cheap[1] |= roles;
        let is_any = matches!(*one.values, [all] if (all.0, all.1) == (i64::MIN, i64::MAX));
        facts.is_constant |= facts.arity == 0 && roles == ANY && !one.nearby && is_any;
    }
    for part in graphs.fusions.iter().flat_map(|fusion| fusion.parts) {
        facts[part.index()].may_fuse = true;
    }
    facts
}
