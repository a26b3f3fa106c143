//! Sets of subpatterns for the batch constructions: how they are numbered, and how one operand's
//! projection narrows a symbol's subpatterns.
//!
//! Invariant: a set is an ascending list without the wildcard.

use crate::budget::{LOOKUP, Meter};
use crate::error::Error;
use crate::forest::{PatternForest, Subpattern};
use crate::numbering::Numbering;

pub type Set = Box<[Subpattern]>;

/// What a set costs in a numbering, beyond its members.
const SET_BYTES: usize = 72;

/// The number of a set, which is added if it is new.
pub fn number(
    sets: &mut Numbering<Set>,
    set: &[Subpattern],
    meter: &mut Meter,
) -> Result<u32, Error> {
    meter.spend(LOOKUP + set.len())?;
    if let Some(known) = sets.get_index_of(set) {
        return Ok(known as u32);
    }
    meter.hold(SET_BYTES + size_of_val(set))?;
    Ok(sets.insert_full(set.into()).0 as u32)
}

/// Replaces `both` by the intersection, and returns the steps taken.
pub fn intersect(a: &[Subpattern], b: &[Subpattern], both: &mut Vec<Subpattern>) -> usize {
    both.clear();
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    if short.len() * 8 < long.len() {
        both.extend(short.iter().filter(|member| long.binary_search(member).is_ok()));
        return 2 + short.len() * 2 * long.len().ilog2() as usize;
    }
    let (mut i, mut j) = (0, 0);
    while let (Some(x), Some(y)) = (a.get(i), b.get(j)) {
        if x == y {
            both.push(*x);
        }
        i += usize::from(x <= y);
        j += usize::from(y <= x);
    }
    2 + 2 * (i + j)
}

/// One operand position of some subpatterns that share a symbol.
pub struct OperandPosition {
    /// What stands there: the paper's Pi.
    pub wanted: Set,
    /// Each operand with its user, ascending, so the wildcard's users come first.
    users: Vec<(Subpattern, Subpattern)>,
}

impl OperandPosition {
    pub fn new(
        forest: &PatternForest,
        members: &[Subpattern],
        operand: usize,
        meter: &mut Meter,
    ) -> Result<Self, Error> {
        meter.spend(4 * LOOKUP + LOOKUP * members.len())?;
        let mut users: Vec<_> = members.iter().map(|&m| (forest.operands(m)[operand], m)).collect();
        users.sort_unstable();
        let operands = users.chunk_by(|a, b| a.0 == b.0).map(|run| run[0].0);
        Ok(Self { wanted: operands.filter(|&o| o != Subpattern::WILDCARD).collect(), users })
    }

    /// The subpatterns that an operand with this projection leaves possible.
    pub fn allowed(&self, projection: &[Subpattern], meter: &mut Meter) -> Result<Set, Error> {
        let mut allowed = Vec::new();
        for &operand in [Subpattern::WILDCARD].iter().chain(projection) {
            let run = &self.users[self.users.partition_point(|pair| pair.0 < operand)..];
            allowed.extend(run.iter().take_while(|pair| pair.0 == operand).map(|pair| pair.1));
        }
        meter.hold(SET_BYTES / 2 + size_of_val(&allowed[..]))?;
        meter.spend(LOOKUP + 8 * (projection.len() + allowed.len()))?;
        allowed.sort();
        Ok(allowed.into())
    }
}
