//! What is left of a pattern once a prefix of the term has been read.
//!
//! Invariant: a residual's demands are at positions on the fringe of that prefix, ascending, and
//! none is the wildcard. With no demands left, the pattern matches.

use super::automaton::{Position, PositionId};
use crate::budget::{LOOKUP, Meter};
use crate::error::Error;
use crate::forest::{PatternForest, Subpattern};
use crate::numbering::Numbering;
use crate::term::patterns::PatternId;
use rustc_hash::FxHashMap;

/// Above this many patterns, a state does not compare them in pairs. That can cost states and
/// reads, but never changes what is announced.
pub const MOST_COMPARED: usize = 512;

pub type Demand = (PositionId, Subpattern);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Residual(u32);

/// How one subpattern can stand to another.
#[derive(Clone, Copy, PartialEq)]
pub enum Relation {
    /// It matches all that the other does.
    Covers,
    /// Some term matches both.
    Unifies,
}

impl Relation {
    pub fn holds(
        self,
        forest: &PatternForest,
        one: Subpattern,
        other: Subpattern,
        meter: &mut Meter,
    ) -> Result<bool, Error> {
        let (mut next, mut pending) = (Some((one, other)), Vec::new());
        while let Some((one, other)) = next.take().or_else(|| pending.pop()) {
            meter.spend(2)?;
            let is_open = other == Subpattern::WILDCARD && self == Self::Unifies;
            if one == other || one == Subpattern::WILDCARD || is_open {
                continue;
            }
            let (ours, theirs) = (forest.symbols(one), forest.symbols(other));
            meter.spend(4 + theirs.len())?;
            let mut shared = theirs.iter().map(|symbol| ours.binary_search(symbol).is_ok());
            let agree = match self {
                Self::Covers => !theirs.is_empty() && shared.all(|is_shared| is_shared),
                Self::Unifies => shared.any(|is_shared| is_shared),
            };
            if !agree {
                return Ok(false);
            }
            let operands = forest.operands(one).iter().zip(forest.operands(other));
            meter.spend(operands.len())?;
            pending.extend(operands.map(|(&one, &other)| (one, other)));
        }
        Ok(true)
    }
}

/// Numbers the residuals of one forest's patterns.
pub struct Residuals<'a> {
    pub forest: &'a PatternForest,
    pub positions: Numbering<Position>,
    known: Numbering<(PatternId, Box<[Demand]>)>,
}

/// Stands for the root in the table of positions. No operand has its number.
const ROOT: Position = Position { parent: PositionId::ROOT, operand: u32::MAX };

/// The operands that are not wildcards, with their numbers.
fn demanded(
    forest: &PatternForest,
    subpattern: Subpattern,
) -> impl Iterator<Item = (u32, Subpattern)> {
    let operands = (0..).zip(forest.operands(subpattern).iter().copied());
    operands.filter(|&(_, operand)| operand != Subpattern::WILDCARD)
}

/// Lays the patterns over one another, and numbers the positions that they fill in preorder.
fn positions(forest: &PatternForest, meter: &mut Meter) -> Result<Numbering<Position>, Error> {
    let mut positions = Numbering::default();
    let mut pending = vec![(ROOT, Vec::from_iter(forest.patterns().map(|(_, root)| root)))];
    while let Some((position, mut here)) = pending.pop() {
        meter.hold(4 * size_of::<Position>())?;
        let parent = PositionId(positions.insert_full(position).0 as u32);
        here.sort_unstable();
        here.dedup();
        let mut below: FxHashMap<u32, Vec<Subpattern>> = FxHashMap::default();
        for subpattern in here {
            meter.spend(LOOKUP * (1 + forest.operands(subpattern).len()))?;
            for (operand, wanted) in demanded(forest, subpattern) {
                below.entry(operand).or_default().push(wanted);
            }
        }
        let first = pending.len();
        pending.extend(below.into_iter().map(|(operand, all)| (Position { parent, operand }, all)));
        pending[first..].sort_unstable_by_key(|(position, _)| std::cmp::Reverse(position.operand));
    }
    Ok(positions)
}

impl<'a> Residuals<'a> {
    pub fn new(forest: &'a PatternForest, meter: &mut Meter) -> Result<Self, Error> {
        Ok(Self { forest, positions: positions(forest, meter)?, known: Numbering::default() })
    }

    fn number(
        &mut self,
        pattern: PatternId,
        demands: Box<[Demand]>,
        meter: &mut Meter,
    ) -> Result<Residual, Error> {
        let bytes = size_of_val(&*demands);
        meter.spend(2 * LOOKUP + bytes)?;
        let (index, is_new) = self.known.insert_full((pattern, demands));
        if is_new {
            meter.hold(64 + bytes)?;
        }
        Ok(Residual(index as u32))
    }

    /// Each whole pattern, in order.
    pub fn unread(&mut self, meter: &mut Meter) -> Result<Vec<Residual>, Error> {
        let forest = self.forest;
        let whole = |(pattern, root)| {
            let demand = (root != Subpattern::WILDCARD).then_some((PositionId::ROOT, root));
            self.number(pattern, demand.into_iter().collect(), meter)
        };
        forest.patterns().map(whole).collect()
    }

    pub fn pattern(&self, residual: Residual) -> PatternId {
        self.known[residual.0 as usize].0
    }

    pub fn demands(&self, residual: Residual) -> &[Demand] {
        &self.known[residual.0 as usize].1
    }

    pub fn demand(&self, residual: Residual, position: PositionId) -> Option<Subpattern> {
        let demands = self.demands(residual);
        demands.binary_search_by_key(&position, |demand| demand.0).ok().map(|at| demands[at].1)
    }

    /// What is left once `position` has shown one of the symbols that are demanded there.
    pub fn after(
        &mut self,
        residual: Residual,
        position: PositionId,
        meter: &mut Meter,
    ) -> Result<Residual, Error> {
        let mut left = Vec::new();
        for &(parent, wanted) in self.demands(residual) {
            if parent != position {
                left.push((parent, wanted));
                continue;
            }
            meter.spend(LOOKUP * self.forest.operands(wanted).len())?;
            left.extend(demanded(self.forest, wanted).map(|(operand, wanted)| {
                let at = self.positions.get_index_of(&Position { parent, operand });
                (PositionId(at.expect("every demand has a position") as u32), wanted)
            }));
        }
        self.number(self.pattern(residual), left.into(), meter)
    }

    /// Whether `one` matches whenever `other` does, its demand at `except` aside.
    pub fn covers(
        &self,
        one: Residual,
        other: Residual,
        except: Option<PositionId>,
        meter: &mut Meter,
    ) -> Result<bool, Error> {
        for &(position, wanted) in self.demands(one) {
            meter.spend(4)?;
            let given = self.demand(other, position).unwrap_or(Subpattern::WILDCARD);
            if Some(position) != except
                && !Relation::Covers.holds(self.forest, wanted, given, meter)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Cuts a match set down to its representative set: a pattern goes if an earlier one without
    /// a guard matches all that it still could.
    pub fn keep_representatives(
        &self,
        live: &mut Vec<Residual>,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        let shadows = |residual| !self.forest.is_guarded(self.pattern(residual));
        if let Some(last) = live.iter().position(|&r| self.demands(r).is_empty() && shadows(r)) {
            live.truncate(last + 1);
        }
        if live.len() > MOST_COMPARED {
            return Ok(());
        }
        let mut takers = Vec::new();
        'live: for residual in std::mem::take(live) {
            for &taker in &takers {
                if self.covers(taker, residual, None, meter)? {
                    continue 'live;
                }
            }
            live.push(residual);
            takers.extend(shadows(residual).then_some(residual));
        }
        Ok(())
    }
}
