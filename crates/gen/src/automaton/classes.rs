//! Sorts the costs that a walk meets into classes, and numbers each view's projections.
//!
//! Two costs have one class when all their projections are equal. A signature, which the memo keeps
//! from one build to the next, proposes the class, and comparing the projections confirms it. Costs
//! that shared a class in the last build are compared only in the views that it lacked.
//!
//! Invariant: classes and projections are numbered in the order of the costs that first have them,
//! and the empty costs come first.

use crate::automaton::ids::CostsId;
use crate::automaton::memo::{Memo, Numbering};
use crate::automaton::mu::{self, MuBuilder};
use crate::automaton::projection::Costs;
use crate::budget::{Budget, Exceeded};
use rustc_hash::{FxBuildHasher, FxHashMap};

const MIX: u64 = 0x9e37_79b9_7f4a_7c15;

/// What a projection adds to a signature; nothing, if it is empty.
fn term(view: usize, projection: u32) -> u64 {
    let mixed = (view as u64 + 1).wrapping_mul(MIX);
    let mixed = ((mixed ^ (mixed >> 29)) | 1).wrapping_mul(projection.into());
    (mixed ^ (mixed >> 32)).wrapping_mul(MIX)
}

/// A transition: its group, and the projection in each slot.
#[derive(Clone, Copy, Default)]
pub struct Origin {
    pub group: usize,
    pub at: [usize; 2],
}

pub struct Classes {
    /// By view.
    pub views: Vec<MuBuilder>,
    /// By class: the first costs that have it, in the memo.
    first: Vec<CostsId>,
    /// By class: the transition that first gave it.
    origins: Vec<Origin>,
    /// The views, in the memo, that the last build did not use.
    added: Vec<usize>,
    /// By signature. A class whose signature is taken has the next that is free.
    by_hash: FxHashMap<u64, u16>,
    /// By symbol; empty between projections.
    spread: Vec<Option<u64>>,
    /// By symbol: views in the memo that use it; empty between batches.
    viewers: Vec<Vec<usize>>,
}

impl Classes {
    pub fn new(views: &Numbering<u32>, symbols: usize, memo: &mut Memo) -> Self {
        let mut added = Vec::new();
        for (view, seen) in memo.views.values_mut().enumerate() {
            let is_used = views.contains(&(view as u32));
            if seen.mu_row.is_some() == is_used {
                continue;
            }
            seen.mu_row = None;
            added.extend(is_used.then_some(view));
            for (signature, &projection) in memo.signatures.iter_mut().zip(&seen.mu) {
                let term = term(view, projection);
                *signature =
                    signature.wrapping_add(if is_used { term } else { term.wrapping_neg() });
            }
        }
        let classes = memo.classes.iter().flatten().max().map_or(0, |&last| usize::from(last) + 32);
        let builders = views
            .iter()
            .map(|&view| view as usize)
            .map(|view| MuBuilder::new(view, memo.views[view].mu_row.take()));
        Self {
            views: builders.collect(),
            first: Vec::with_capacity(classes),
            origins: Vec::with_capacity(classes),
            added,
            by_hash: FxHashMap::with_capacity_and_hasher(classes, FxBuildHasher),
            spread: vec![None; symbols],
            viewers: vec![Vec::new(); symbols],
        }
    }

    /// The class of each of some costs that are new to the walk.
    pub fn classify(
        &mut self,
        batch: &[(CostsId, Origin)],
        memo: &mut Memo,
        budget: &mut Budget,
    ) -> Result<Vec<u16>, Exceeded> {
        self.project(memo, budget)?;
        budget.spend(self.views.len() + 20 * batch.len())?;
        let old = self.first.len();
        let classes =
            batch.iter().map(|&(costs, origin)| self.class(costs, origin, memo)).collect();
        if self.first.len() == old {
            return Ok(classes);
        }
        let earlier = |class: usize| Some((*memo.classes.get(self.first[class].index())?)?.into());
        let stretches = mu::stretches(old..self.first.len(), earlier);
        for builder in &mut self.views {
            let seen = &memo.views[builder.view];
            builder.extend(&stretches, &self.first, &seen.mu, seen.projections.len());
        }
        Ok(classes)
    }

    fn class(&mut self, costs: CostsId, origin: Origin, memo: &Memo) -> u16 {
        let earlier = |costs: CostsId| memo.classes.get(costs.index()).copied().flatten();
        let mut hash = memo.signatures[costs.index()];
        loop {
            let class = *self.by_hash.entry(hash).or_insert_with(|| {
                self.first.push(costs);
                self.origins.push(origin);
                (self.first.len() - 1) as u16
            });
            // Past the last class the number is wrong, but the state budget is passed too.
            if self.first.last() == Some(&costs) {
                return class;
            }
            let other = self.first[usize::from(class)];
            let agrees = |view: usize| {
                let mu = &memo.views[view].mu;
                mu[costs.index()] == mu[other.index()]
            };
            let is_same = if earlier(costs).is_some() && earlier(costs) == earlier(other) {
                self.added.iter().all(|&view| agrees(view))
            } else {
                self.views.iter().all(|builder| agrees(builder.view))
            };
            if is_same {
                return class;
            }
            hash = hash.wrapping_add(1);
        }
    }

    /// Projects the memo's costs through each view that has not seen them.
    fn project(&mut self, memo: &mut Memo, budget: &mut Budget) -> Result<(), Exceeded> {
        let all = memo.costs.len();
        memo.signatures.resize(all, 0);
        let behind =
            self.views.iter().map(|builder| (memo.views[builder.view].mu.len(), builder.view));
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
                    let Some((uses, seen)) = memo.views.get_index_mut(view) else { continue };
                    if seen.mu[number] == 0 {
                        uses.project(&self.spread, &mut projection);
                        budget.spend(4 + uses.work() + 2 * projection.len())?;
                        let known = &mut seen.projections;
                        let found = known.get_index_of(&projection);
                        seen.mu[number] =
                            found.unwrap_or_else(|| known.insert_full(projection.clone()).0) as u32;
                        let signature = &mut memo.signatures[number];
                        *signature = signature.wrapping_add(term(view, seen.mu[number]));
                    }
                }
            }
            costs.iter().for_each(|&(symbol, _)| self.spread[symbol.index()] = None);
        }
        symbols.into_iter().for_each(|symbol| self.viewers[symbol.index()].clear());
        Ok(())
    }

    /// Each of a view's projections, with the transition that first gave it.
    pub fn witnesses(&self, builder: &MuBuilder, memo: &Memo) -> Vec<(Costs, Origin)> {
        let all = &memo.views[builder.view].projections;
        let firsts = builder.mu_row.projections.iter().zip(&builder.mu_row.firsts);
        firsts
            .map(|(&at, &class)| (all[at as usize].clone(), self.origins[class as usize]))
            .collect()
    }
}
