//! A checked rewrite.
//!
//! Invariant: its replacement has the type of its pattern and, with the pattern's operands as
//! written and no effect in any variable, the same effects in the same order.

use super::ids::EffectId;
use super::pattern::Head;
use crate::source::Span;
use bursar_runtime::rewrites::{Entry, Event};

/// One instance of a rewrite.
#[derive(Clone, Debug)]
pub struct Rewrite {
    /// Where its pattern is written.
    pub span: Span,
    /// By place: the nodes and variables of its pattern, each before its operands.
    pub sites: Vec<Site>,
    /// What the runtime reads, but for the forms and the source.
    pub entry: Entry,
    /// Whether its condition is false whatever the constants.
    pub is_refuted: bool,
}

/// A node or a variable of a rewrite's pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Site {
    /// What the node must be. A plain variable has none.
    pub head: Option<Head>,
    /// Places.
    pub operands: Vec<u16>,
    /// For a variable, with or without a head: the first place with its name.
    pub variable: Option<u16>,
    /// The node's own effect, unless the pattern shows it to be harmless.
    pub effect: Option<EffectId>,
}

impl Rewrite {
    /// The operands of a place in the order in which a tree has them, if these places swap.
    pub fn operands(&self, place: u16, swapped: &[u16]) -> Vec<u16> {
        let mut operands = self.sites[usize::from(place)].operands.clone();
        if swapped.contains(&place) {
            operands.swap(0, 1);
        }
        operands
    }

    /// What a matched tree does, in order.
    pub fn events(&self, swapped: &[u16]) -> Vec<Event> {
        let (mut pending, mut events) = (vec![0], Vec::new());
        while let Some(place) = pending.pop() {
            let site = &self.sites[usize::from(place)];
            if let Some(first) = site.variable {
                events.push(Event::Tree(first));
            } else {
                events.extend(site.effect.map(|_| Event::Effect(place)));
                pending.extend(self.operands(place, swapped));
            }
        }
        events.reverse();
        events
    }
}
