//! One transition: the best rule for each symbol at a node, closed under chain rules.
//!
//! Among covers of equal cost a symbol takes the one with the fewest chain rules at its root, and
//! then the earliest rule. Choices therefore never form a cycle, even through free chain rules.

use crate::automaton::projection::{Costs, cost_of, normalise};
use crate::budget::{Budget, Exceeded};
use crate::normalise::form::{BaseRule, NormalForm, Symbol};
use bursar_runtime::layout::NO_PRODUCTION;

/// Cost, chain rules at the root, production: the least wins.
type Offer = (u64, u32, u16);

pub struct Stepper<'n> {
    normal: &'n NormalForm<'n>,
    /// By symbol; empty between transitions.
    offers: Vec<Option<Offer>>,
    /// It doubles as the work list: a symbol is on it again each time it improves.
    reached: Vec<Symbol>,
}

impl<'n> Stepper<'n> {
    pub fn new(normal: &'n NormalForm<'n>) -> Self {
        Self { normal, offers: vec![None; normal.symbols], reached: Vec::new() }
    }

    /// The node's costs, and its production for each nonterminal. `chains` are the conditional
    /// chain rules that apply.
    pub fn step(
        &mut self,
        rules: &[&BaseRule],
        chains: &[u16],
        operands: [&Costs; 2],
        budget: &mut Budget,
    ) -> Result<(Costs, Vec<u16>), Exceeded> {
        let normal = self.normal;
        budget.spend(20 + 2 * rules.len() + normal.named())?;
        for rule in rules {
            let costs = rule.slots.iter().zip(operands).map(|(&slot, costs)| cost_of(costs, slot));
            if let Some(operands) = costs.sum::<Option<u64>>() {
                self.offer(rule.to, (rule.cost + operands, 0, rule.production));
            }
        }
        let mut next = 0;
        while let Some(&from) = self.reached.get(next) {
            next += 1;
            let (cost, depth, _) = self.offers[from.index()].unwrap_or_default();
            for chain in normal.chains.get(from.index()).into_iter().flatten() {
                budget.spend(1)?;
                if chain.tests.is_empty() || chains.binary_search(&chain.production).is_ok() {
                    self.offer(chain.to, (cost + chain.cost, depth + 1, chain.production));
                }
            }
        }

        self.reached.sort_unstable();
        let mut choices = vec![NO_PRODUCTION; normal.named()];
        let mut costs = Costs::with_capacity(self.reached.len());
        for symbol in self.reached.drain(..) {
            if let Some((cost, _, production)) = self.offers[symbol.index()].take() {
                costs.push((symbol, cost));
                choices.get_mut(symbol.index()).into_iter().for_each(|choice| *choice = production);
            }
        }
        normalise(&mut costs);
        Ok((costs, choices))
    }

    fn offer(&mut self, to: Symbol, offer: Offer) {
        let best = &mut self.offers[to.index()];
        if best.is_none_or(|best| offer < best) {
            *best = Some(offer);
            self.reached.push(to);
        }
    }
}
