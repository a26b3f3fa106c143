//! One transition, on the rules in normal form and under the budget.

use crate::automaton::ids::RuleKey;
use crate::automaton::projection::Costs;
use crate::automaton::rules::{Members, Rules};
use crate::budget::{Budget, Exceeded};
use crate::normalise::form::{ChainRule, Symbol};
use bursar_runtime::costs::{Closure, Rule, cost_of, normalise};

/// The last transition that was worked out.
pub struct Transition {
    closure: Closure<Symbol>,
    /// How many the closure has room for.
    symbols: usize,
    /// Each symbol that was derived, with its cost and its rule's position.
    derived: Vec<(Symbol, u64, u16)>,
    pub costs: Costs,
    /// The best rule of each nonterminal that has one, in their order.
    pub row: Vec<RuleKey>,
}

impl Transition {
    pub fn new() -> Self {
        let (derived, costs, row) = Default::default();
        Self { closure: Closure::new(0), symbols: 0, derived, costs, row }
    }

    pub fn allow(&mut self, symbols: usize) {
        if symbols > self.symbols {
            self.symbols = symbols.max(2 * self.symbols);
            self.closure = Closure::new(self.symbols);
        }
    }

    pub fn work_out(
        &mut self,
        rules: &Rules,
        members: &Members,
        operands: [&[(Symbol, u64)]; 2],
        budget: &mut Budget,
    ) -> Result<(), Exceeded> {
        budget.spend(20 + 2 * members.base.len())?;
        // The closure breaks ties by number. The group's rules for nonterminals get the first
        // numbers, and each nonterminal's chain rules those after.
        let hidden = members.base.partition_point(|&key| rules.is_hidden(key));
        let own = &members.base[hidden..];
        for (at, &key) in members.base.iter().enumerate() {
            let rule = rules.get(key);
            let add = |sum: u64, (&slot, costs)| Some(sum.saturating_add(cost_of(costs, slot)?));
            if let Some(sum) = rule.slots.iter().zip(operands).try_fold(0, add) {
                let production = at.saturating_sub(hidden) as u16;
                self.closure.record(Rule { to: rule.to, production, cost: rule.cost }, sum);
            }
        }
        let chain_key = |to: Symbol, position: usize| rules.chains_to[to.index()][position];
        let mut exceeded = None;
        let chains_from = |from: Symbol| {
            let chains = rules.chains_from.get(from.index()).map_or(&[][..], Vec::as_slice);
            if exceeded.is_none() && !chains.is_empty() {
                exceeded = budget.spend(chains.len()).err();
            }
            // Past the budget no chain rule applies, so that the closure soon ends.
            let chains = if exceeded.is_none() { chains } else { &[] };
            let applies = |chain: &&ChainRule| {
                let key = || chain_key(chain.to, chain.production.into());
                chain.tests.is_empty() || members.chains.binary_search(&key()).is_ok()
            };
            chains.iter().filter(applies).map(|&ChainRule { to, production, cost, .. }| Rule {
                to,
                production: own.len() as u16 + production,
                cost,
            })
        };
        self.closure.close(chains_from, |symbol, cost, at| self.derived.push((symbol, cost, at)));
        self.derived.sort_unstable_by_key(|&(symbol, ..)| symbol);
        self.costs.clear();
        self.row.clear();
        for (symbol, cost, at) in self.derived.drain(..) {
            self.costs.push((symbol, cost));
            if symbol.index() < rules.named() {
                let chain = || chain_key(symbol, usize::from(at) - own.len());
                self.row.push(own.get(usize::from(at)).copied().unwrap_or_else(chain));
            }
        }
        normalise(&mut self.costs);
        exceeded.map_or(Ok(()), Err)
    }
}
