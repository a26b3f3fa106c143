//! The two computations on costs that every engine makes: a [transition](Closure::transition) and a
//! [projection](project). The generator makes them ahead, and the other engines as they label.
//!
//! It is public only for the generator. Both sides run this code, so they choose the same covers.

use crate::tables::layout::NO_PRODUCTION;
use alloc::collections::BinaryHeap;
use alloc::{vec, vec::Vec};
use core::cmp::Reverse;

/// A plain work list is fastest for the few chain rules of a real grammar, but can visit each symbol
/// once for every other. After this many visits, the rest go cheapest first.
const PLAIN_VISITS: usize = 256;

/// A nonterminal of the grammar or, after those, a hidden one that stands for a nested pattern.
pub trait Symbol: Copy + Ord {
    /// Its number.
    fn index(self) -> usize;
}

impl Symbol for u32 {
    fn index(self) -> usize {
        self as usize
    }
}

/// A symbol that derives a tree, and its cost above the cheapest. A list rises by symbol.
pub type Cost<S = u32> = (S, u64);

/// A symbol's cost in a list.
#[inline]
pub fn cost_of<S: Symbol>(costs: &[Cost<S>], symbol: S) -> Option<u64> {
    costs.binary_search_by_key(&symbol, |&(other, _)| other).ok().map(|at| costs[at].1)
}

/// Counts costs from the cheapest, so that trees which differ by a constant have one state.
pub fn normalise<S>(costs: &mut [Cost<S>]) {
    let least = costs.iter().map(|&(_, cost)| cost).min().unwrap_or(0);
    costs.iter_mut().for_each(|(_, cost)| *cost -= least);
}

/// What one operand slot can see of a node's costs: Chase's mu, with trimming.
///
/// `uses` has the symbol that each rule wants in the slot, rising, with its rivals. A rival beats a
/// use if its own symbol's cost, plus its margin, is less. A symbol stays if some use is unbeaten.
#[inline]
pub fn project<S: Symbol, R: Iterator<Item = (S, i64)>>(
    uses: impl Iterator<Item = (S, R)>,
    cost_of: impl Fn(S) -> Option<u64>,
    projection: &mut Vec<Cost<S>>,
) {
    projection.clear();
    for (symbol, mut rivals) in uses {
        let Some(own) = cost_of(symbol) else { continue };
        let beats = |(rival, margin): (S, i64)| {
            cost_of(rival).is_some_and(|cost| i128::from(cost) + i128::from(margin) < own.into())
        };
        if projection.last().is_none_or(|&(last, _)| last < symbol) && !rivals.any(beats) {
            projection.push((symbol, own));
        }
    }
    normalise(projection);
}

/// A rule in normal form, without what it wants of its operands.
#[derive(Clone, Copy, Debug)]
pub struct Rule<S> {
    /// What it derives.
    pub to: S,
    /// Its number.
    pub production: u16,
    /// Its own cost.
    pub cost: u64,
}

/// The best way so far to derive a symbol. The least wins, so a tie goes to the fewest chain rules
/// and then to the earliest rule. A chain rule's derivation is thus greater than the one that it
/// extends, even if it is free or costs saturate, and choices never form a cycle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Derivation {
    cost: u64,
    chain_rules: u32,
    production: u16,
}

/// The cheapest derivation of each symbol at one node, closed under chain rules.
#[derive(Clone, Debug)]
pub struct Closure<S = u32> {
    /// By symbol; empty between nodes.
    best: Vec<Option<Derivation>>,
    /// The work list: a symbol is here again each time it improves.
    reached: Vec<S>,
}

impl<S: Symbol> Closure<S> {
    /// For a grammar with this many symbols.
    pub fn new(symbols: usize) -> Self {
        Self { best: vec![None; symbols], reached: Vec::new() }
    }

    /// Records a rule that matches the node, and whose operands cost this much.
    #[inline]
    pub fn record(&mut self, rule: Rule<S>, operands: u64) {
        self.relax(rule, operands, 0);
    }

    #[inline]
    fn relax(&mut self, Rule { to, production, cost }: Rule<S>, below: u64, chain_rules: u32) {
        let new = Derivation { cost: below.saturating_add(cost), chain_rules, production };
        let best = &mut self.best[to.index()];
        if best.is_none_or(|best| new < best) {
            *best = Some(new);
            self.reached.push(to);
        }
    }

    /// Applies the chain rules that convert from each symbol. Then gives `take` each symbol's cost
    /// and production, and forgets them.
    #[inline]
    pub fn close<C: Iterator<Item = Rule<S>>>(
        &mut self,
        mut chains_from: impl FnMut(S) -> C,
        mut take: impl FnMut(S, u64, u16),
    ) {
        let mut next = 0;
        while let Some(&from) = self.reached.get(next) {
            if next == PLAIN_VISITS {
                self.close_cheapest_first(&mut chains_from);
                break;
            }
            next += 1;
            self.convert(from, chains_from(from));
        }
        for symbol in self.reached.drain(..) {
            if let Some(Derivation { cost, production, .. }) = self.best[symbol.index()].take() {
                take(symbol, cost, production);
            }
        }
    }

    #[inline]
    fn convert(&mut self, from: S, chains: impl Iterator<Item = Rule<S>>) {
        let Derivation { cost, chain_rules, .. } = self.best[from.index()].unwrap_or_default();
        chains.for_each(|chain| self.relax(chain, cost, chain_rules + 1));
    }

    /// Dijkstra's algorithm, from the symbols of the work list that have not been visited.
    #[cold]
    fn close_cheapest_first<C: Iterator<Item = Rule<S>>>(
        &mut self,
        chains_from: &mut impl FnMut(S) -> C,
    ) {
        let (mut heap, mut queued) = (BinaryHeap::new(), PLAIN_VISITS);
        loop {
            let improved = self.reached[queued..].iter();
            heap.extend(improved.map(|&symbol| Reverse((self.best[symbol.index()], symbol))));
            queued = self.reached.len();
            let Some(Reverse((derivation, from))) = heap.pop() else { return };
            let is_repeated = heap.peek() == Some(&Reverse((derivation, from)));
            if derivation == self.best[from.index()] && !is_repeated {
                self.convert(from, chains_from(from));
            }
        }
    }

    /// Theta: overwrites `costs` and `choices`, which is by nonterminal, with the state of a node
    /// whose operands have these costs. Each rule comes with the symbols that it wants of them.
    #[inline]
    pub fn transition<W: Iterator<Item = S>, C: Iterator<Item = Rule<S>>>(
        &mut self,
        rules: impl Iterator<Item = (Rule<S>, W)>,
        chains_from: impl FnMut(S) -> C,
        operands: [&[Cost<S>]; 2],
        costs: &mut Vec<Cost<S>>,
        choices: &mut [u16],
    ) {
        for (rule, wanted) in rules {
            let add = |sum: u64, (symbol, costs)| Some(sum.saturating_add(cost_of(costs, symbol)?));
            if let Some(sum) = wanted.zip(operands).try_fold(0, add) {
                self.record(rule, sum);
            }
        }
        costs.clear();
        choices.fill(NO_PRODUCTION);
        self.close(chains_from, |symbol, cost, production| {
            costs.push((symbol, cost));
            if let Some(choice) = choices.get_mut(symbol.index()) {
                *choice = production;
            }
        });
        costs.sort_unstable_by_key(|&(symbol, _)| symbol);
        normalise(costs);
    }
}
