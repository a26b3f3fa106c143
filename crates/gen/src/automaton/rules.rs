//! The rules that an automaton is made from, under keys that no edit of other rules changes.
//!
//! Order breaks ties, but only between the rules of one group, or between the chain rules that
//! derive one nonterminal. So only those lists have an order, and an edit renumbers no others.

use crate::automaton::ids::{Id, RuleKey};
use crate::automaton::store::entry;
use crate::normalise::form::{BaseRule, ChainRule, Slots, Symbol};

/// `to <- node(slots)` or, for a chain rule, `to <- slots[0]`.
#[derive(Clone, Copy, Default)]
pub struct Rule {
    pub to: Symbol,
    pub slots: Slots,
    pub cost: u64,
}

impl From<&BaseRule<'_>> for Rule {
    fn from(&BaseRule { to, slots, cost, .. }: &BaseRule<'_>) -> Self {
        Self { to, slots, cost }
    }
}

/// The rules that apply to some terminals.
#[derive(Clone, Default, Eq)]
pub struct Members {
    /// Those of hidden symbols, rising, and then the others in the grammar's order.
    pub base: Vec<RuleKey>,
    /// The conditional chain rules, rising.
    pub chains: Vec<RuleKey>,
}

/// Most groups have no chain rules, and `==` would call `memcmp` to find that out.
impl PartialEq for Members {
    fn eq(&self, other: &Self) -> bool {
        self.base.iter().eq(&other.base) && self.chains.iter().eq(&other.chains)
    }
}

impl std::hash::Hash for Members {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (&self.base, &self.chains).hash(state);
    }
}

pub struct Rules {
    /// By key.
    all: Vec<Rule>,
    /// By the nonterminal that they convert from. Here `production` is a position in `chains_to`.
    pub chains_from: Vec<Vec<ChainRule>>,
    /// By the nonterminal that they derive, in the grammar's order.
    pub chains_to: Vec<Vec<RuleKey>>,
}

impl Rules {
    pub fn new(named: usize) -> Self {
        Self {
            all: Vec::new(),
            chains_from: vec![Vec::new(); named],
            chains_to: vec![Vec::new(); named],
        }
    }

    /// How many nonterminals the grammar names.
    pub fn named(&self) -> usize {
        self.chains_to.len()
    }

    #[inline]
    pub fn get(&self, key: RuleKey) -> &Rule {
        &self.all[key.index()]
    }

    /// The key must be one that no matrix has.
    pub fn set(&mut self, key: RuleKey, rule: Rule) {
        *entry(&mut self.all, key.index()) = rule;
    }

    /// Puts a chain rule at a position among those that derive its nonterminal.
    pub fn add_chain(&mut self, key: RuleKey, chain: ChainRule, position: usize) {
        let ChainRule { from, to, .. } = chain;
        self.set(key, Rule { to, slots: Slots::new([from]), cost: chain.cost });
        self.shift(to, position, 1);
        self.chains_to[to.index()].insert(position, key);
        self.chains_from[from.index()].push(ChainRule { production: position as u16, ..chain });
    }

    pub fn remove_chain(&mut self, key: RuleKey) {
        let Rule { to, slots, .. } = *self.get(key);
        let Some(position) = self.chains_to[to.index()].iter().position(|&one| one == key) else {
            return;
        };
        self.chains_from[slots[0].index()]
            .retain(|chain| (chain.to, chain.production.into()) != (to, position));
        self.chains_to[to.index()].remove(position);
        self.shift(to, position, -1);
    }

    /// Renumbers the chain rules that derive a nonterminal, from a position on.
    fn shift(&mut self, to: Symbol, position: usize, by: i16) {
        let later = self.chains_to[to.index()][position..].iter();
        let mut sources: Vec<_> = later.map(|&key| self.get(key).slots[0]).collect();
        sources.sort_unstable();
        sources.dedup();
        for source in sources {
            for chain in &mut self.chains_from[source.index()] {
                if chain.to == to && usize::from(chain.production) >= position {
                    chain.production = chain.production.wrapping_add_signed(by);
                }
            }
        }
    }

    /// Overwrites `members` with a group whose base rules come in the grammar's order.
    pub fn group(
        &self,
        base: impl Iterator<Item = RuleKey> + Clone,
        chains: impl Iterator<Item = RuleKey>,
        members: &mut Members,
    ) {
        members.base.clear();
        members.base.extend(base.clone().filter(|&key| self.is_hidden(key)));
        members.base.sort_unstable();
        members.base.extend(base.filter(|&key| !self.is_hidden(key)));
        members.chains.clear();
        members.chains.extend(chains);
        members.chains.sort_unstable();
    }

    #[inline]
    pub fn is_hidden(&self, key: RuleKey) -> bool {
        self.get(key).to.index() >= self.named()
    }
}
