//! Labels with no automaton: each node tries its terminal's rules, and has a state of its own.

use super::costs::Closure;
use super::packed::PackedRules;
use super::states::{Draft, States};
use crate::label::nodes::Nodes;
use crate::tables::engines::Rules;
use crate::tables::layout::{Layout, State};

#[derive(Clone, Debug)]
pub struct Naive<'t> {
    packed: PackedRules<'t>,
    closure: Closure,
    draft: Draft,
    pub states: States,
}

impl<'t> Naive<'t> {
    pub fn new(layout: &'t Layout, rules: &'t Rules) -> Self {
        let states = States::new(rules.conversions.len());
        let packed = PackedRules::new(layout, rules);
        Self { packed, closure: packed.closure(), draft: Draft::default(), states }
    }

    pub fn label(&mut self, nodes: &mut Nodes, first: usize) {
        if first == 1 {
            self.states.clear();
        }
        for n in first..nodes.len() {
            let (terminal, slots) = nodes.get(n);
            let group = self.packed.rules.terminals[terminal as usize] as usize;
            let operands = slots.map(|slot| self.states.costs(nodes.state(slot as usize).number()));
            self.packed.transition(&mut self.closure, group, operands, &mut self.draft);
            *nodes.state_mut(n) = State::numbered(self.states.push(&self.draft));
        }
    }
}
