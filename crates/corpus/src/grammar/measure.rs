//! How large a nonterminal is, and how often it is used.
//!
//! A grammar of n rules can need n numbers of n bits each. So large sizes are computed only on
//! demand, and a count of uses is dropped as soon as it has been passed on.

use crate::budget::{arithmetic, digits};
use crate::error::Error;
use crate::grammar::id::Id;
use crate::grammar::stg::{Extent, Form, Stg};
use dashu_int::UBig;
use std::mem::take;

impl Stg {
    /// The nonterminals that some roots are made of, parts first, without the hole.
    pub(crate) fn live(&mut self, roots: impl IntoIterator<Item = Id>) -> Vec<Id> {
        let mut is_live = vec![false; self.len()];
        roots.into_iter().for_each(|root| is_live[root.index()] = true);
        let mut live = Vec::new();
        for id in self.ids().rev().filter(|&id| id != Id::HOLE) {
            if is_live[id.index()] {
                self.parts(id).iter().for_each(|part| is_live[part.index()] = true);
                live.push(id);
            }
        }
        self.meter.steps += self.len() as u64 + 8 * live.len() as u64;
        live.reverse();
        live
    }

    fn known_extent(&self, id: Id) -> Option<Extent> {
        match self.node(id) {
            node if node.size == u64::MAX => self.extents.get(&id).cloned(),
            node => Some(Extent { size: node.size.into(), depth: node.depth.into() }),
        }
    }

    pub(crate) fn extent(&mut self, id: Id) -> Result<Extent, Error> {
        if let Some(extent) = self.known_extent(id) {
            return Ok(extent);
        }
        let is_missing =
            |stg: &Self, id| stg.node(id).size == u64::MAX && !stg.extents.contains_key(&id);
        for next in self.below(id, is_missing) {
            let is_apply = matches!(self.form(next), Form::Apply(..));
            let mut extent = Extent { size: is_apply.into(), depth: is_apply.into() };
            for part in self.parts(next).iter().filter_map(|&part| self.known_extent(part)) {
                extent.size += part.size;
                extent.depth += part.depth;
            }
            if !self.is_context(next) {
                extent.depth = UBig::ZERO;
            }
            self.meter.hold(64 + digits(&extent.size) + digits(&extent.depth));
            self.extents.insert(next, extent);
            self.spend(0)?;
        }
        Ok(self.extents[&id].clone())
    }

    pub(crate) fn depth_of(&mut self, id: Id) -> Result<UBig, Error> {
        match self.node(id).depth {
            u64::MAX => Ok(self.extent(id)?.depth),
            depth => Ok(depth.into()),
        }
    }

    /// What a root reaches through wanted nonterminals alone, parts first. Unlike [`Stg::live`], it
    /// takes no time for the rest of the grammar.
    pub(crate) fn below(&mut self, root: Id, is_wanted: impl Fn(&Self, Id) -> bool) -> Vec<Id> {
        let (mut seen, mut pending) = (rustc_hash::FxHashSet::default(), vec![root]);
        while let Some(id) = pending.pop() {
            self.meter.steps += 20;
            if id != Id::HOLE && is_wanted(self, id) && seen.insert(id) {
                pending.extend_from_slice(self.parts(id));
            }
        }
        let mut found = Vec::from_iter(seen);
        found.sort_unstable();
        found
    }

    /// Gives each live nonterminal, wholes first, with the number of its copies in the roots.
    pub(crate) fn weigh(
        &mut self,
        roots: &[Id],
        mut visit: impl FnMut(&Self, Id, &UBig),
    ) -> Result<(), Error> {
        let live = self.live(roots.iter().copied());
        let mut copies = vec![UBig::ZERO; self.len()];
        roots.iter().for_each(|root| copies[root.index()] += 1u8);
        let mut held = 0;
        for &id in live.iter().rev() {
            let own = take(&mut copies[id.index()]);
            visit(self, id, &own);
            for part in self.parts(id) {
                let count = &mut copies[part.index()];
                let before = digits(count);
                *count += &own;
                held += digits(count) - before;
            }
            held = held.saturating_sub(digits(&own));
            self.meter.steps += arithmetic(&own) / 2 * self.parts(id).len() as u64;
            self.check_with(held)?;
        }
        Ok(())
    }
}
