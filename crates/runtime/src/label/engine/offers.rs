//! One node's step of dynamic programming: the best rule for each symbol, closed under chain rules.
//!
//! Ties break as in the tables, so every engine here chooses the tables' cover. Invariant: a chain
//! rule's offer is greater than that of the symbol which it converts, even where costs saturate,
//! so choices never form a cycle.

use super::states::{Cost, Draft, cost_of, normalise};
use crate::tables::engines::{Group, NO_SYMBOL, Rules};
use crate::tables::layout::{Layout, NO_PRODUCTION, Production};
use alloc::{vec, vec::Vec};

/// Cost, chain rules at the root, production: the least wins.
type Offer = (u64, u32, u16);

#[derive(Clone, Debug)]
pub struct Offers<'t> {
    rules: &'t Rules,
    productions: &'t [Production],
    /// By symbol; empty between nodes.
    best: Vec<Option<Offer>>,
    /// A symbol is here again each time it improves.
    reached: Vec<u32>,
}

impl<'t> Offers<'t> {
    pub fn new(layout: &'t Layout, rules: &'t Rules) -> Self {
        let best = vec![None; rules.symbols as usize];
        Self { rules, productions: &layout.productions, best, reached: Vec::new() }
    }

    /// Offers a production whose operands cost this much.
    #[inline]
    pub fn offer(&mut self, to: u32, production: u16, operands: u64, depth: u32) {
        let own = self.productions.get(usize::from(production)).map_or(0, |entry| entry.cost);
        let offer = (operands.saturating_add(own.into()), depth, production);
        let best = &mut self.best[to as usize];
        if best.is_none_or(|best| offer < best) {
            *best = Some(offer);
            self.reached.push(to);
        }
    }

    /// Applies the chain rules, gives `take` each symbol's cost and production, and forgets them.
    #[inline]
    pub fn settle(&mut self, group: &Group, mut take: impl FnMut(u32, u64, u16)) {
        let (rules, mut next) = (self.rules, 0);
        while let Some(&from) = self.reached.get(next) {
            next += 1;
            let Some(run) = rules.conversions.get(from as usize) else { continue };
            let (cost, depth, _) = self.best[from as usize].unwrap_or_default();
            for chain in run.of(&rules.chains) {
                let allowed = || group.allowed.of(&rules.allowed).binary_search(&chain.production);
                if !chain.conditional || allowed().is_ok() {
                    self.offer(chain.to.0.into(), chain.production, cost, depth + 1);
                }
            }
        }
        for symbol in self.reached.drain(..) {
            if let Some((cost, _, production)) = self.best[symbol as usize].take() {
                take(symbol, cost, production);
            }
        }
    }

    /// The state of a node of this group whose operands have these costs.
    pub fn step(&mut self, group: usize, operands: [&[Cost]; 2], state: &mut Draft) {
        let rules = self.rules;
        let group = &rules.groups[group];
        for &member in group.members.of(&rules.members) {
            let rule = &rules.base[member as usize];
            let cost = |slot: usize| match rule.slots[slot] {
                NO_SYMBOL => Some(0),
                symbol => cost_of(operands[slot], symbol),
            };
            if let Some(sum) = cost(0).and_then(|left| Some(left.saturating_add(cost(1)?))) {
                self.offer(rule.to, rule.production, sum, 0);
            }
        }
        state.costs.clear();
        state.choices.clear();
        state.choices.resize(rules.conversions.len(), NO_PRODUCTION);
        self.settle(group, |symbol, cost, production| {
            state.costs.push((symbol, cost));
            if let Some(choice) = state.choices.get_mut(symbol as usize) {
                *choice = production;
            }
        });
        state.costs.sort_unstable();
        normalise(&mut state.costs);
    }
}
