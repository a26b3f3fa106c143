//! Sorts costs into classes. Two have one class when all their projections are equal, so costs that
//! no parent can tell apart make no new state in the tables.
//!
//! Invariant: classes are numbered in order of arrival.

use crate::automaton::ids::{CostsId, Id, ViewId};
use crate::automaton::mu::Mu;
use hashbrown::HashTable;
use rustc_hash::FxHasher;
use std::hash::Hasher;

pub struct Classes<'a> {
    mu: &'a Mu,
    /// By view: whether it counts.
    is_used: Vec<bool>,
    /// By class: the first costs that have it.
    pub firsts: Vec<CostsId>,
    /// Each class, with the hash of its projections.
    by_hash: HashTable<(usize, u64)>,
    /// By costs.
    known: Vec<Option<u32>>,
    /// Those of the last costs that were new.
    pub projections: Vec<(ViewId, u32)>,
}

impl<'a> Classes<'a> {
    pub fn new(mu: &'a Mu, views: impl Iterator<Item = ViewId>, costs: usize) -> Self {
        let mut is_used = vec![false; mu.views()];
        views.for_each(|view| is_used[view.index()] = true);
        let (firsts, by_hash, projections) = Default::default();
        Self { mu, is_used, firsts, by_hash, known: vec![None; costs], projections }
    }

    pub fn len(&self) -> usize {
        self.firsts.len()
    }

    /// The class of some costs, and whether it is new.
    pub fn of(&mut self, costs: CostsId) -> (usize, bool) {
        if let Some(class) = self.known[costs.index()] {
            return (class as usize, false);
        }
        let used = |costs| self.mu.of(costs).filter(|(view, _)| self.is_used[view.index()]);
        let mut hasher = FxHasher::default();
        self.projections.clear();
        for (view, projection) in used(costs) {
            hasher.write_u64(u64::from(view.0) << 32 | u64::from(projection));
            self.projections.push((view, projection));
        }
        let (hash, next) = (hasher.finish(), self.firsts.len());
        let is_same = |&(class, its): &(usize, u64)| {
            its == hash && used(self.firsts[class]).eq(self.projections.iter().copied())
        };
        let class = self.by_hash.entry(hash, is_same, |entry| entry.1).or_insert((next, hash));
        let class = class.get().0;
        self.firsts.extend((class == next).then_some(costs));
        self.known[costs.index()] = Some(class as u32);
        (class, class == next)
    }
}
