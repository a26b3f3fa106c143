//! Which subsets of some subpatterns can match together, found without listing whole match sets.
//!
//! Call those subsets the *range* of the subpatterns. A node's operands are independent, so the
//! range of one symbol's subpatterns follows from the ranges of their operand positions. A position
//! is no larger than its users and is less tall, so this descent ends, needs no fixed point, and
//! meets no range of more than 2^n sets if it starts from n subpatterns.
//!
//! Invariant: a range is exact, and its set 0 is the empty one, which an unknown symbol gives.

use crate::bottom_up::sets::{OperandPosition, Set, intersect, number};
use crate::budget::{LOOKUP, Meter, check};
use crate::error::{Error, Limit};
use crate::forest::{PatternForest, Subpattern};
use crate::numbering::Numbering;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Cells are 16 bits wide.
const MOST_SETS: usize = 1 << 16;

pub type Range = Rc<Numbering<Set>>;

/// What theta does with one more operand.
pub struct Stage {
    pub wanted: Set,
    pub projections: usize,
    /// By what the earlier operands left possible, then by projection: what is left now.
    pub next: Vec<u16>,
}

/// Theta for some subpatterns that share a symbol, an operand at a time.
pub struct Theta {
    pub stages: Vec<Stage>,
    /// What the last stage's numbers stand for.
    pub results: Numbering<Set>,
}

pub struct Ranges<'a> {
    forest: &'a PatternForest,
    ranges: FxHashMap<Set, Range>,
    thetas: FxHashMap<Set, Rc<Theta>>,
}

fn cell(sets: &mut Numbering<Set>, set: &[Subpattern], meter: &mut Meter) -> Result<u16, Error> {
    let number = number(sets, set, meter)?;
    check(sets.len(), MOST_SETS, Limit::MatchSets).map(|()| number as u16)
}

impl<'a> Ranges<'a> {
    pub fn new(forest: &'a PatternForest) -> Self {
        Self { forest, ranges: FxHashMap::default(), thetas: FxHashMap::default() }
    }

    pub fn range(&mut self, members: &[Subpattern], meter: &mut Meter) -> Result<Range, Error> {
        // A set is visited twice: to ask for its positions' ranges, and to combine them.
        let mut pending = vec![(Set::from(members), false)];
        while let Some((set, is_ready)) = pending.pop() {
            meter.spend(LOOKUP + set.len())?;
            if self.ranges.contains_key(&set) {
                continue;
            }
            let uses: usize = set.iter().map(|&member| self.forest.symbols(member).len()).sum();
            meter.spend(2 * LOOKUP * uses)?;
            let groups = self.forest.by_symbol(&set);
            if is_ready {
                let mut range = Numbering::default();
                cell(&mut range, &[], meter)?;
                for (_, group) in groups {
                    for result in &self.theta(&group, meter)?.results {
                        cell(&mut range, result, meter)?;
                    }
                }
                self.ranges.insert(set, Rc::new(range));
                continue;
            }
            meter.hold(256 + size_of_val(&*set))?;
            pending.push((set, true));
            for (_, group) in groups.iter().filter(|g| !self.thetas.contains_key(&g.1[..])) {
                for position in self.positions(group, meter)? {
                    meter.hold(64 + size_of_val(&*position.wanted))?;
                    pending.push((position.wanted, false));
                }
            }
        }
        Ok(self.ranges[members].clone())
    }

    fn positions(
        &self,
        group: &[Subpattern],
        meter: &mut Meter,
    ) -> Result<Vec<OperandPosition>, Error> {
        let arity = self.forest.operands(group[0]).len();
        (0..arity).map(|operand| OperandPosition::new(self.forest, group, operand, meter)).collect()
    }

    pub fn theta(&mut self, group: &[Subpattern], meter: &mut Meter) -> Result<Rc<Theta>, Error> {
        meter.spend(LOOKUP + group.len())?;
        if let Some(known) = self.thetas.get(group) {
            return Ok(known.clone());
        }
        meter.hold(256 + size_of_val(group))?;
        let (mut stages, mut both) = (Vec::new(), Vec::new());
        let mut results = Numbering::from_iter([Set::from(group)]);
        for position in self.positions(group, meter)? {
            let range = self.range(&position.wanted, meter)?;
            meter.hold(results.len().saturating_mul(2 * range.len()))?;
            let allowed = range.iter().map(|projection| position.allowed(projection, meter));
            let allowed = allowed.collect::<Result<Vec<_>, _>>()?;
            let mut next = Vec::with_capacity(results.len() * range.len());
            for before in std::mem::take(&mut results) {
                for allowed in &allowed {
                    meter.spend(intersect(&before, allowed, &mut both))?;
                    next.push(cell(&mut results, &both, meter)?);
                }
            }
            stages.push(Stage { wanted: position.wanted, projections: range.len(), next });
        }
        let theta = Rc::new(Theta { stages, results });
        self.thetas.insert(group.into(), theta.clone());
        Ok(theta)
    }
}
