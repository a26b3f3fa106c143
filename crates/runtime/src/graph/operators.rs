//! What the cut asks of an operator for every instruction, gathered from the tables.

use crate::ids::{Features, Operator};
use crate::tables::Tables;
use crate::tables::graphs::{Effect, ROLES};
use crate::tables::rewrites::{Entry, FAIL, Part, Traits};
use alloc::vec::Vec;

/// A set of the grammar's roles, with the further bits [`ANY`] and [`OPERAND`].
pub type Roles = u16;

/// The role of any use.
pub const ANY: Roles = 1 << ROLES;
/// The role of a use by a node, and not by a call's arguments or by an edge.
pub const OPERAND: Roles = ANY << 1;

#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub struct Facts {
    pub effect: Effect,
    pub arity: u8,
    /// By operand: its roles. The second row holds where every use of the operator's value has the
    /// role `within`.
    pub roles: [[Roles; 3]; 2],
    pub within: Roles,
    /// The roles for which it may be cheap: at any distance, and nearby.
    pub cheap: [Roles; 2],
    /// Likewise, as bits: the operands that must be pure leaves for it to be cheap.
    pub leaves: [u8; 2],
    /// No earlier entry of the grammar's `cheap` is for it.
    pub first_cheap: u16,
    /// Whether no register can hold its value, so that it must be copied if it does not fold.
    pub is_fleeting: bool,
    pub may_fuse: bool,
    /// Whether rewrites take it to have no effect, and so may drop or repeat it.
    pub is_pure_to_rewrites: bool,
    /// Whether no other effect may fold into it: see [`spreads_effects`].
    pub is_sealed: bool,
}

pub fn gather(tables: &Tables, features: Features) -> Vec<Facts> {
    let layout = tables.layout();
    let (graphs, rewrites) = (&layout.graphs, &layout.rewrites);
    let facts = graphs.operators.iter().zip(&*layout.operators).map(|(signature, entry)| {
        let is_fleeting = signature.effect == Effect::Pure
            && signature.result.is_some_and(|ty| graphs.types[ty.index()].leaves.is_empty());
        Facts {
            effect: signature.effect,
            arity: entry.arity as u8,
            roles: [[ANY | OPERAND; 3]; 2],
            within: 0,
            cheap: [if is_fleeting { ANY } else { 0 }; 2],
            leaves: [if is_fleeting { 0 } else { u8::MAX }; 2],
            first_cheap: u16::try_from(graphs.cheap.len()).unwrap_or(u16::MAX),
            is_fleeting,
            may_fuse: false,
            is_pure_to_rewrites: false,
            is_sealed: false,
        }
    });
    let mut facts: Vec<Facts> = facts.collect();
    for one in &*graphs.uses {
        let facts = &mut facts[one.operator.index()];
        facts.within |= one.within.map_or(0, |role| 1 << role);
        for row in &mut facts.roles[usize::from(one.within.is_some())..] {
            row[usize::from(one.position)] |= 1 << one.role;
        }
    }
    for (at, one) in graphs.cheap.iter().enumerate() {
        let (facts, roles) = (&mut facts[one.operator.index()], one.role.map_or(ANY, |r| 1 << r));
        facts.cheap[0] |= if one.nearby { 0 } else { roles };
        facts.cheap[1] |= roles;
        let is_pure = |leaf: &Operator| graphs.operators[leaf.index()].effect == Effect::Pure;
        let leaves =
            one.operands.iter().filter(|it| it.position < 3 && it.operators.iter().all(is_pure));
        let leaves = leaves.fold(0, |all, leaf| all | 1 << leaf.position);
        facts.leaves[usize::from(one.nearby)..].iter_mut().for_each(|all| *all &= leaves);
        facts.first_cheap = facts.first_cheap.min(u16::try_from(at).unwrap_or(u16::MAX));
    }
    let fusions = graphs.fusions.iter().filter(|fusion| tables.allows(fusion.whole, features));
    for part in fusions.flat_map(|fusion| fusion.parts) {
        facts[part.index()].may_fuse = true;
    }
    let spreads = rewrites.entries.iter().any(|entry| spreads_effects(entry, &rewrites.operators));
    for (facts, traits) in facts.iter_mut().zip(&*rewrites.operators) {
        facts.is_pure_to_rewrites = !traits.has_effect;
        facts.is_sealed = spreads && traits.has_effect && traits.start != FAIL;
    }
    facts
}

/// Whether a replacement may have an effect beside an earlier one, and not above it, as that of
/// `f(?a, ?b)` in `add(?a, check(?b))` has. The later one could then become a temporary, and those
/// run first.
fn spreads_effects(entry: &Entry, operators: &[Traits]) -> bool {
    // By part: whether it has a new node with an effect, and whether any effect may run in its place.
    let mut parts = Vec::<(bool, bool)>::new();
    entry.parts.iter().any(|part| {
        let (mut has_new, mut has_any, mut spreads) = (false, false, false);
        match part {
            Part::Matched(_) => has_any = true,
            Part::Shared(part) => has_new = parts[usize::from(*part)].0,
            Part::Node(made) => {
                for (new, any) in made.shape.operands.iter().map(|&part| parts[usize::from(part)]) {
                    spreads |= new && has_any;
                    (has_new, has_any) = (has_new | new, has_any | any);
                }
                let own = operators[made.operator.index()].has_effect;
                (has_new, has_any) = (has_new | own, has_any | own);
            }
        }
        parts.push((has_new, has_any));
        spreads
    })
}
