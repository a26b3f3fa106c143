//! Sorts the costs that a walk meets into classes, and numbers each view's projections.
//!
//! Two costs have one class when all their projections are equal. Costs are taken in batches and a
//! view at a time, so that a view whose projections the memo has is one pass over an array.
//!
//! Invariant: classes and projections are numbered in the order of the costs that first have them,
//! and the empty costs come first.

use crate::automaton::Origin;
use crate::budget::{Budget, Exceeded};
use crate::memo::{Memo, UNKNOWN};
use crate::projection::Costs;
use rustc_hash::FxHashMap;

const MIX: u64 = 0x9e37_79b9_7f4a_7c15;

/// The projections of a view that the walk has met.
pub struct Met {
    /// The view, in the memo.
    pub view: usize,
    /// By number: the projection in the memo, and the transition that first gave it.
    pub projections: Vec<(u32, Origin)>,
    /// The inverse, or `UNKNOWN`.
    numbers: Vec<u32>,
}

pub struct Classes {
    /// By view.
    pub met: Vec<Met>,
    /// By class: the first costs that have it, in the memo.
    first: Vec<u32>,
    /// By the hash of its projections. A class whose hash is taken has the next that is free.
    by_hash: FxHashMap<u64, u16>,
    /// By symbol; empty between projections.
    spread: Vec<Option<u64>>,
    /// By symbol: views in the memo that use it; empty between batches.
    viewers: Vec<Vec<usize>>,
}

impl Classes {
    pub fn new(views: impl Iterator<Item = usize>, symbols: usize) -> Self {
        let met = |view| Met { view, projections: Vec::new(), numbers: Vec::new() };
        Self {
            met: views.map(met).collect(),
            first: Vec::new(),
            by_hash: FxHashMap::default(),
            spread: vec![None; symbols],
            viewers: vec![Vec::new(); symbols],
        }
    }

    /// The class of each of some costs that are new to the walk.
    pub fn classify(
        &mut self,
        batch: &[(u32, Origin)],
        memo: &mut Memo,
        budget: &mut Budget,
    ) -> Result<Vec<u16>, Exceeded> {
        self.project(memo, budget)?;
        budget.spend(self.met.len() + 20 * batch.len())?;
        let mut hashes = vec![0u64; batch.len()];
        for met in &mut self.met {
            let seen = &memo.views[met.view];
            met.numbers.resize(seen.projections.len(), UNKNOWN);
            for (&(costs, origin), hash) in batch.iter().zip(&mut hashes) {
                let projection = seen.mu[costs as usize];
                *hash = (hash.rotate_left(26) ^ u64::from(projection)).wrapping_mul(MIX);
                if met.numbers[projection as usize] == UNKNOWN {
                    met.numbers[projection as usize] = met.projections.len() as u32;
                    met.projections.push((projection, origin));
                }
            }
        }
        let columns: Vec<_> = self.met.iter().map(|met| &*memo.views[met.view].mu).collect();
        let classes = batch.iter().zip(hashes).map(|(&(costs, _), mut hash)| {
            loop {
                let class = *self.by_hash.entry(hash).or_insert_with(|| {
                    self.first.push(costs);
                    (self.first.len() - 1) as u16
                });
                let other = self.first[usize::from(class)];
                // Past the last class the number is wrong, but the state budget is passed too.
                let is_new = self.first.last() == Some(&costs);
                if is_new || columns.iter().all(|mu| mu[costs as usize] == mu[other as usize]) {
                    return class;
                }
                hash = hash.wrapping_add(1);
            }
        });
        Ok(classes.collect())
    }

    /// Projects the memo's costs through each view that has not seen them.
    fn project(&mut self, memo: &mut Memo, budget: &mut Budget) -> Result<(), Exceeded> {
        let all = memo.costs.len();
        let behind = self.met.iter().map(|met| (memo.views[met.view].mu.len(), met.view));
        let mut behind: Vec<_> = behind.filter(|&(seen, _)| seen < all).collect();
        behind.sort_unstable();
        let (mut symbols, mut projection) = (Vec::new(), Costs::new());
        let mut waiting = behind.iter().peekable();
        for number in behind.first().map_or(all, |&(seen, _)| seen)..all {
            while let Some(&(_, view)) = waiting.next_if(|&&(seen, _)| seen == number) {
                let Some((uses, seen)) = memo.views.get_index_mut(view) else { continue };
                budget.spend(all - number + uses.symbols().count())?;
                // A view that uses none of the symbols has the empty projection.
                seen.mu.resize(all, 0);
                uses.symbols().for_each(|symbol| self.viewers[symbol.index()].push(view));
                symbols.extend(uses.symbols());
            }
            let costs = &memo.costs[number];
            costs.iter().for_each(|&(symbol, cost)| self.spread[symbol.index()] = Some(cost));
            for (symbol, _) in costs {
                budget.spend(4 + self.viewers[symbol.index()].len())?;
                for &view in &self.viewers[symbol.index()] {
                    let Some((view, seen)) = memo.views.get_index_mut(view) else { continue };
                    if seen.mu[number] == 0 {
                        view.project(&self.spread, &mut projection);
                        budget.spend(4 + view.work() + 2 * projection.len())?;
                        let known = &mut seen.projections;
                        let found = known.get_index_of(&projection);
                        seen.mu[number] =
                            found.unwrap_or_else(|| known.insert_full(projection.clone()).0) as u32;
                    }
                }
            }
            costs.iter().for_each(|&(symbol, _)| self.spread[symbol.index()] = None);
        }
        symbols.into_iter().for_each(|symbol| self.viewers[symbol.index()].clear());
        Ok(())
    }

    /// By view, then by class: its projection.
    pub fn mu(&self, memo: &Memo) -> Vec<Vec<u16>> {
        let column = |met: &Met| {
            let mu = &*memo.views[met.view].mu;
            self.first
                .iter()
                .map(|&costs| met.numbers[mu[costs as usize] as usize] as u16)
                .collect()
        };
        self.met.iter().map(column).collect()
    }
}
