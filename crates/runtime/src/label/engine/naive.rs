//! Labels with no automaton: each node tries its terminal's rules, and has a state of its own.

use super::offers::Offers;
use super::states::{Draft, States};
use crate::label::nodes::Nodes;
use crate::tables::engines::Rules;
use crate::tables::layout::{Layout, State};

#[derive(Clone, Debug)]
pub struct Naive<'t> {
    rules: &'t Rules,
    offers: Offers<'t>,
    draft: Draft,
    pub states: States,
}

impl<'t> Naive<'t> {
    pub fn new(layout: &'t Layout, rules: &'t Rules) -> Self {
        let states = States::new(rules.conversions.len());
        Self { rules, offers: Offers::new(layout, rules), draft: Draft::default(), states }
    }

    pub fn label(&mut self, nodes: &mut Nodes, first: usize) {
        if first == 1 {
            self.states.clear();
        }
        for n in first..nodes.len() {
            let (terminal, slots) = nodes.get(n);
            let group = self.rules.terminals[terminal as usize] as usize;
            let operands = slots.map(|slot| self.states.costs(nodes.state(slot as usize).number()));
            self.offers.step(group, operands, &mut self.draft);
            *nodes.state_mut(n) = State::numbered(self.states.push(&self.draft));
        }
    }
}
