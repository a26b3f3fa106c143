//! Decides whether a symbol's subpatterns are Simple, and Very Simple.
//!
//! Two of them *cross* on some operands if those are comparable in the subsumption tree, one is
//! strictly more general in the first subpattern, and another in the second. Patterns are Simple
//! if no two cross on all their operands. They are Very Simple if the operands have an order in
//! which none cross on any prefix. (As printed, the paper's definition also forbids equal prefixes,
//! which would leave out binary Simple patterns; the strict reading is the one its method needs.)

use crate::budget::{LOOKUP, Meter};
use crate::error::Error;
use crate::forest::{PatternForest, Subpattern};
use crate::preorder::Preorder;
use rustc_hash::FxHashSet;

pub type Pair = [Subpattern; 2];

/// The subpatterns of one symbol.
pub struct Group<'a> {
    pub forest: &'a PatternForest,
    pub tree: &'a Preorder,
    pub members: &'a [Subpattern],
}

impl Group<'_> {
    pub fn arity(&self) -> usize {
        self.forest.operands(self.members[0]).len()
    }

    /// An operand's preorder number.
    pub fn operand(&self, member: Subpattern, position: usize) -> u32 {
        self.tree.numbers[self.forest.operands(member)[position].index()]
    }

    /// Two that cross on these operands.
    pub fn crossing(&self, positions: &[usize], meter: &mut Meter) -> Result<Option<Pair>, Error> {
        if positions.len() < 2 || self.members.len() < 2 {
            return Ok(None);
        }
        meter.spend(self.members.len() * LOOKUP * (4 + positions.len()))?;
        let row =
            |&member| (positions.iter().map(|&at| self.operand(member, at)).collect(), member);
        let mut rows: Vec<(Vec<u32>, Subpattern)> = self.members.iter().map(row).collect();
        rows.sort_unstable();
        rows.dedup_by(|a, b| a.0 == b.0);
        let column = |at: usize| {
            let mut column: Vec<_> = rows.iter().map(|row| row.0[at]).collect();
            column.sort_unstable();
            column
        };
        let columns: Vec<_> = (0..positions.len()).map(column).collect();
        let has_descendant = |(&node, column): (&u32, &Vec<u32>)| {
            let next = column.get(column.partition_point(|&other| other <= node));
            next.is_some_and(|&next| next < self.tree.ends[node as usize])
        };
        for (row, member) in &rows {
            if row.iter().zip(&columns).skip(1).any(has_descendant)
                && let Some(other) = self.crossing_with(row, &rows, meter)?
            {
                return Ok(Some([other.min(*member), other.max(*member)]));
            }
        }
        Ok(None)
    }

    /// One of the sorted rows that is above `row` where they first differ, and below it later.
    fn crossing_with(
        &self,
        row: &[u32],
        rows: &[(Vec<u32>, Subpattern)],
        meter: &mut Meter,
    ) -> Result<Option<Subpattern>, Error> {
        // Rows that agree before `at`, and whether they have been above `row`, and below it.
        let mut pending = vec![(rows, 0, false, false)];
        while let Some((rows, at, above, below)) = pending.pop() {
            let Some(&node) = row.get(at) else {
                if below {
                    return Ok(Some(rows[0].1));
                }
                continue;
            };
            let within = |from: u32, to: u32| {
                let rest = &rows[rows.partition_point(|other| other.0[at] < from)..];
                &rest[..rest.partition_point(|other| other.0[at] < to)]
            };
            for other in [node].into_iter().chain(self.tree.ancestors(node)) {
                meter.spend(4 + 6 * rows.len().ilog2() as usize)?;
                let run = within(other, other + 1);
                if !run.is_empty() {
                    pending.push((run, at + 1, above || other != node, below));
                }
            }
            if above {
                let lower = within(node + 1, self.tree.ends[node as usize]);
                meter.spend(4 * lower.len())?;
                let runs = lower.chunk_by(|a, b| a.0[at] == b.0[at]);
                pending.extend(runs.map(|run| (run, at + 1, true, true)));
            }
        }
        Ok(None)
    }

    /// An order of the operands that makes this Simple group Very Simple, or else two that cross on
    /// a prefix. Whether a prefix is good depends only on its set, so no set is tried twice.
    pub fn order(&self, meter: &mut Meter) -> Result<Result<Vec<usize>, Pair>, Error> {
        let arity = self.arity();
        if arity <= 2 || self.members.len() == 1 {
            return Ok(Ok((0..arity).collect()));
        }
        let (mut order, mut used, mut next) = (Vec::new(), vec![false; arity], 0);
        let (mut failed, mut witness) = (FxHashSet::default(), None);
        while order.len() < arity {
            meter.spend(LOOKUP + arity)?;
            if let Some(position) = (next..arity).find(|&position| !used[position]) {
                used[position] = true;
                order.push(position);
                if !failed.contains(&used) {
                    let Some(pair) = self.crossing(&order, meter)? else {
                        next = 0;
                        continue;
                    };
                    witness.get_or_insert(pair);
                }
            }
            let Some(last) = order.pop() else {
                return Ok(Err(witness.expect("only a crossing ends a search")));
            };
            if failed.insert(used.clone()) {
                meter.hold(64 + arity)?;
            }
            (used[last], next) = (false, last + 1);
        }
        Ok(Ok(order))
    }
}
