//! Which chain rules stand above each production, for the engines whose states are not known ahead.
//!
//! A cheapest cover starts with some chain rules, and then a production with an operator. Those chain
//! rules are the cheapest way from that production's nonterminal to the goal, whatever else matches.
//! So they can be found ahead, for each *context*: a set of conditional chain rules that apply.
//!
//! A production in a context then makes a row of chosen rules, as a state does under `tables`.

use bursar_runtime::costs::{Closure, Rule};
use bursar_runtime::layout::{Layout, NO_PRODUCTION};
use bursar_runtime::method::Chain;
use indexmap::IndexSet;

/// The most rows, which a key holds in 16 bits.
const MOST_ROWS: usize = 1 << 16;

/// The last chain rule on the cheapest way to a goal, and what the whole way costs.
#[derive(Clone, Copy)]
pub struct Way {
    pub cost: u64,
    /// [`NO_PRODUCTION`] for the way from a nonterminal to itself.
    pub production: u16,
}

pub struct Chains<'a> {
    layout: &'a Layout,
    /// By group.
    pub contexts: Vec<u32>,
    /// By context, then by the nonterminal that they start from, then by goal. It is empty for a
    /// nonterminal that only chain rules derive.
    pub ways: Vec<Vec<Vec<Option<Way>>>>,
}

impl<'a> Chains<'a> {
    /// `None` if the states were built ahead, or the rows would have more than `most` entries.
    pub fn new(layout: &'a Layout, most: usize) -> Option<Self> {
        let (rules, width, mut distinct) =
            (layout.method.rules()?, layout.width(), IndexSet::new());
        let allowed = rules.groups.iter().map(|group| group.allowed.of(&rules.allowed));
        let contexts = allowed.map(|allowed| distinct.insert_full(allowed).0 as u32).collect();
        let rows = distinct.len() * layout.productions.len();
        if rows > MOST_ROWS || rows * width > most {
            return None;
        }
        let mut chains = Self { layout, contexts, ways: Vec::new() };
        let productions = 0..layout.productions.len() as u16;
        let starts: IndexSet<_> = productions.filter_map(|at| chains.start(at)).collect();
        let mut closure = Closure::<u32>::new(width);
        for allowed in distinct {
            let applies =
                |chain: &&Chain| !chain.conditional || allowed.contains(&chain.production);
            let chains_from = |from: u32| {
                let all = rules.conversions[from as usize].of(&rules.chains).iter();
                all.filter(applies).map(|&Chain { to, production, .. }| {
                    let cost = layout.productions[usize::from(production)].cost.into();
                    Rule { to: to.index() as u32, production, cost }
                })
            };
            let mut all = vec![Vec::new(); width];
            for &start in &starts {
                all[start] = vec![None; width];
                closure.record(Rule { to: start as u32, production: NO_PRODUCTION, cost: 0 }, 0);
                closure.close(chains_from, |goal, cost, production| {
                    all[start][goal as usize] = Some(Way { cost, production });
                });
            }
            chains.ways.push(all);
        }
        Some(chains)
    }

    /// What a production derives, unless it is a chain rule.
    fn start(&self, production: u16) -> Option<usize> {
        let rule = self.layout.productions[usize::from(production)].rule;
        let to = self.layout.rules[rule.index()].nonterminal;
        self.layout.chained(production).is_none().then_some(to.index())
    }

    /// There is a row for each context, and in that for each production.
    pub fn rows(&self) -> usize {
        self.ways.len() * self.layout.productions.len()
    }

    /// The production that a row has for a goal.
    pub fn choice(&self, row: usize, goal: usize) -> Option<u16> {
        let count = self.layout.productions.len();
        let (context, own) = (row / count, (row % count) as u16);
        let Way { production, .. } = self.ways[context][self.start(own)?][goal]?;
        Some(if production == NO_PRODUCTION { own } else { production })
    }

    /// The chain rules on a way, from the goal down.
    pub fn rules(&self, context: usize, start: usize, goal: usize) -> Vec<u16> {
        let last = |goal: usize| {
            Some(self.ways[context][start][goal]?.production).filter(|&at| at != NO_PRODUCTION)
        };
        std::iter::successors(last(goal), |&at| last(self.layout.chained(at)?)).collect()
    }
}
