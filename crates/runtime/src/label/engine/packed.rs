//! Runs a [`Closure`] on the rules as the tables keep them.

use super::costs::{Closure, Cost, Rule};
use super::states::Draft;
use crate::tables::engines::{Chain, Group, NO_SYMBOL, Rules};
use crate::tables::layout::{Layout, NO_PRODUCTION, Production};

#[derive(Clone, Copy, Debug)]
pub struct PackedRules<'t> {
    pub rules: &'t Rules,
    productions: &'t [Production],
}

impl<'t> PackedRules<'t> {
    pub fn new(layout: &'t Layout, rules: &'t Rules) -> Self {
        Self { rules, productions: &layout.productions }
    }

    pub fn closure(self) -> Closure {
        Closure::new(self.rules.symbols as usize)
    }

    /// A hidden symbol's rule has no production, and is free.
    #[inline]
    pub fn rule(self, to: u32, production: u16) -> Rule<u32> {
        let cost = self.productions.get(usize::from(production)).map_or(0, |entry| entry.cost);
        Rule { to, production, cost: cost.into() }
    }

    /// The chain rules that convert from a symbol at a node of this group.
    #[inline]
    pub fn chains(self, group: &'t Group, from: u32) -> impl Iterator<Item = Rule<u32>> {
        let Rules { conversions, chains, allowed, .. } = self.rules;
        let applies = |chain: &&Chain| {
            !chain.conditional || group.allowed.of(allowed).binary_search(&chain.production).is_ok()
        };
        let all = conversions.get(from as usize).map_or(&[][..], |run| run.of(chains));
        all.iter().filter(applies).map(move |chain| self.rule(chain.to.0.into(), chain.production))
    }

    /// The state of a node of this group whose operands have these costs.
    pub fn transition(
        self,
        closure: &mut Closure,
        group: usize,
        operands: [&[Cost]; 2],
        Draft { costs, choices }: &mut Draft,
    ) {
        let (rules, group) = (self.rules, &self.rules.groups[group]);
        let members = group.members.of(&rules.members).iter().map(|&member| {
            let base = &rules.base[member as usize];
            let wanted = base.slots.into_iter().take_while(|&symbol| symbol != NO_SYMBOL);
            (self.rule(base.to, base.production), wanted)
        });
        choices.resize(rules.conversions.len(), NO_PRODUCTION);
        closure.transition(members, |from| self.chains(group, from), operands, costs, choices);
    }
}
