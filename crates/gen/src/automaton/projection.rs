//! What one operand slot of a group can see of a node's costs: Chase's mu, with trimming.
//!
//! A projection keeps the symbols that the group's rules use in that slot, less those that cannot
//! be part of a cheapest cover whatever the other slot holds, with costs counted from the cheapest
//! left.
//!
//! Trimming drops a symbol only when every rule that uses it is strictly beaten for that rule's own
//! nonterminal. So no least cost and no choice changes, for any nonterminal. Trimming the states
//! themselves, as burg does, would keep only the start symbol's cost exact.

use crate::automaton::rules::Rule;
use crate::budget::{Budget, Exceeded};
use crate::normalise::form::{ChainRule, Symbol};
use bursar_runtime::costs;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;

/// Finding rivals takes the square of a group's rules, so larger groups are not trimmed.
const TRIMMED_RULES: usize = 500;

/// The cost of each symbol that derives a tree, above the cheapest, in rising order of symbol.
pub type Costs = Vec<(Symbol, u64)>;

impl costs::Symbol for Symbol {
    fn index(self) -> usize {
        self.index()
    }
}

/// Another rule beats this one if its operand's cost, plus the margin, is below this one's.
type Rival = (Symbol, i64);

/// Everything that decides a slot's projections. Slots with equal views share them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct View {
    /// The symbol that each rule uses, rising, with that rule's rivals.
    uses: Vec<(Symbol, Vec<Rival>)>,
}

impl View {
    pub fn new(
        rules: &[Rule],
        slot: usize,
        chains: &Chains,
        distances: &mut Distances,
        budget: &mut Budget,
    ) -> Result<Self, Exceeded> {
        let candidates = if rules.len() <= TRIMMED_RULES { rules } else { &[] };
        let mut uses = Vec::new();
        for rule in rules {
            budget.spend(1 + 4 * candidates.len())?;
            let mut rivals = Vec::new();
            for other in candidates.iter().filter(|other| other.slots[slot] != rule.slots[slot]) {
                let margin = distances.margin(chains, rule, other, 1 - slot, budget)?;
                rivals.extend(margin.map(|margin| (other.slots[slot], margin)));
            }
            rivals.sort_unstable();
            rivals.dedup_by_key(|&mut (symbol, _)| symbol);
            uses.push((rule.slots[slot], rivals));
        }
        uses.sort_unstable();
        // One use without rivals keeps the symbol; such a use sorts first.
        uses.dedup_by(|later, kept| later == kept || (later.0 == kept.0 && kept.1.is_empty()));
        Ok(Self { uses })
    }

    /// The view that keeps every symbol in use.
    pub fn untrimmed(rules: &[Rule], slot: usize) -> Self {
        let mut uses: Vec<_> = rules.iter().map(|rule| (rule.slots[slot], Vec::new())).collect();
        uses.sort_unstable();
        uses.dedup();
        Self { uses }
    }

    /// Each use of a symbol, with its rivals.
    pub fn uses(&self) -> impl Iterator<Item = (Symbol, &[Rival])> {
        self.uses.iter().map(|(symbol, rivals)| (*symbol, &rivals[..]))
    }

    pub fn symbols(&self) -> impl Iterator<Item = Symbol> {
        self.uses.chunk_by(|a, b| a.0 == b.0).map(|same| same[0].0)
    }

    /// An upper bound on the steps that [`View::project`] takes.
    pub fn work(&self) -> usize {
        self.uses().map(|(_, rivals)| 1 + rivals.len()).sum()
    }

    /// `by_symbol` has a node's costs.
    pub fn project(&self, by_symbol: &[Option<u64>], projection: &mut Costs) {
        let uses = self.uses().map(|(symbol, rivals)| (symbol, rivals.iter().copied()));
        costs::project(uses, |symbol| by_symbol[symbol.index()], projection);
    }
}

/// By the nonterminal that they convert from.
type Chains = [Vec<ChainRule>];

/// The least cost of turning one symbol into another by unconditional chain rules, found on demand.
/// It must always be given the same chain rules.
#[derive(Default)]
pub struct Distances {
    from: FxHashMap<Symbol, FxHashMap<Symbol, u64>>,
}

impl Distances {
    /// At most how much dearer it is to do `rule`'s job with `other`, apart from the operand being
    /// projected: its result is converted, and so is the operand in the `opposite` slot.
    fn margin(
        &mut self,
        chains: &Chains,
        rule: &Rule,
        other: &Rule,
        opposite: usize,
        budget: &mut Budget,
    ) -> Result<Option<i64>, Exceeded> {
        let result = self.between(chains, other.to, rule.to, budget)?;
        let operand = match rule.slots.get(opposite) {
            Some(&have) => self.between(chains, have, other.slots[opposite], budget)?,
            None => Some(0),
        };
        Ok(result.zip(operand).map(|(a, b)| (other.cost + a + b) as i64 - rule.cost as i64))
    }

    fn between(
        &mut self,
        chains: &Chains,
        from: Symbol,
        to: Symbol,
        budget: &mut Budget,
    ) -> Result<Option<u64>, Exceeded> {
        if from == to || from.index() >= chains.len() {
            return Ok((from == to).then_some(0));
        }
        if let Entry::Vacant(unknown) = self.from.entry(from) {
            let mut settled = FxHashMap::default();
            let mut frontier = BinaryHeap::from([Reverse((0, from))]);
            while let Some(Reverse((distance, symbol))) = frontier.pop() {
                budget.spend(10)?;
                if let Entry::Vacant(entry) = settled.entry(symbol) {
                    entry.insert(distance);
                    let chains = chains[symbol.index()].iter().filter(|c| c.tests.is_empty());
                    frontier.extend(chains.map(|chain| Reverse((distance + chain.cost, chain.to))));
                }
            }
            unknown.insert(settled);
        }
        Ok(self.from[&from].get(&to).copied())
    }
}
