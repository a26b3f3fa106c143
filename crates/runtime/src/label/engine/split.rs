//! Finds the productions that match at a node from cost-free tables, then adds up their costs.
//!
//! The tables are the decomposition in section 4 of Cai, Paige and Tarjan, *More Efficient
//! Bottom-Up Tree Pattern Matching*. They hold no cost, so they are finite for every grammar.
//!
//! Invariant: a node's label is its own position, and each array here has a row for every labelled
//! node. A cell outside the tables reads as the empty set, so loaded tables need no proof of range.

use super::costs::Closure;
use super::packed::PackedRules;
use crate::label::nodes::Nodes;
use crate::tables::engines::{Link, Matched, Parts, Rules};
use crate::tables::layout::{Layout, NO_PRODUCTION, PAIR, State};
use alloc::vec::Vec;

#[derive(Clone, Debug)]
pub struct Split<'t> {
    layout: &'t Layout,
    parts: &'t Parts,
    packed: PackedRules<'t>,
    closure: Closure,
    /// By node, then by lane.
    sets: Vec<u16>,
    /// By node, then by nonterminal.
    pub choices: Vec<u16>,
    /// In step with `choices`, and meaningful where there is one: the whole cover's cost.
    costs: Vec<u64>,
    /// By node: it derives nothing, and matches no subpattern or has such an operand.
    pub useless: Vec<bool>,
}

impl<'t> Split<'t> {
    pub fn new(layout: &'t Layout, rules: &'t Rules, parts: &'t Parts) -> Self {
        let (sets, choices, costs, useless) = Default::default();
        let packed = PackedRules::new(layout, rules);
        let closure = packed.closure();
        let mut split = Self { layout, parts, packed, closure, sets, choices, costs, useless };
        split.resize(1);
        split
    }

    fn resize(&mut self, nodes: usize) {
        let width = self.packed.rules.conversions.len();
        self.sets.resize(nodes * self.parts.lanes.len(), 0);
        self.choices.resize(nodes * width, NO_PRODUCTION);
        self.costs.resize(nodes * width, 0);
        self.useless.resize(nodes, true);
    }

    pub fn label(&mut self, nodes: &mut Nodes, first: usize) {
        self.resize(first);
        self.resize(nodes.len());
        let lanes = self.parts.lanes.len();
        for n in first..nodes.len() {
            let (terminal, slots) = nodes.get(n);
            let group = self.packed.rules.terminals[terminal as usize] as usize;
            self.find_match_set(n, group, slots);
            let derives = terminal != PAIR && self.add_costs(nodes, n, group);
            self.useless[n] = !derives
                && (self.sets[n * lanes..][..lanes].iter().all(|&set| set == 0)
                    || slots.iter().any(|&slot| slot != 0 && self.useless[slot as usize]));
            *nodes.state_mut(n) = State::numbered(n as u32);
        }
    }

    fn find_match_set(&mut self, n: usize, group: usize, slots: [u32; 2]) {
        let (parts, lanes) = (self.parts, self.parts.lanes.len());
        let Some(&[start, end]) = parts.groups.get(group..group + 2) else { return };
        let (earlier, own) = self.sets.split_at_mut(n * lanes);
        let cells = &*parts.cells;
        let cell = |at: u64| usize::try_from(at).ok().and_then(|at| cells.get(at).copied());
        let cell =
            |start: u32, offset: u64| u64::from(cell(u64::from(start) + offset).unwrap_or(0));
        let arity = usize::from(self.packed.rules.groups[group].slots);
        for block in &parts.blocks[start as usize..end as usize] {
            let mut offset = 0;
            for (slot, operand) in parts.slots[block.slots as usize..][..arity].iter().zip(slots) {
                let Some((first, others)) = slot.links.of(&parts.links).split_first() else {
                    continue;
                };
                let sets = &earlier[operand as usize * lanes..];
                let piece = |link: &Link| cell(link.mu, sets[link.lane as usize].into());
                let join = |united, link: &Link| {
                    cell(link.join, united * u64::from(link.width) + piece(link))
                };
                offset += u64::from(slot.stride) * others.iter().fold(piece(first), join);
            }
            let (mut set, lane) = (cell(block.theta, offset), &mut own[block.lane as usize]);
            if parts.linear {
                set = cell(block.join, u64::from(*lane) * u64::from(block.width) + set);
            }
            *lane = set as u16;
        }
    }

    /// Says whether any nonterminal derives the node.
    fn add_costs(&mut self, nodes: &Nodes, n: usize, group: usize) -> bool {
        let (parts, layout, width) = (self.parts, self.layout, self.packed.rules.conversions.len());
        for (&lane, &set) in parts.lanes.iter().zip(&self.sets[n * parts.lanes.len()..]) {
            let at = lane as usize + usize::from(set);
            let Some(&[start, end]) = parts.starts.get(at..at + 2) else { continue };
            for &Matched { to, production } in &parts.matched[start as usize..end as usize] {
                let entry = &layout.productions[usize::from(production)];
                let operands = layout.paid_leaves(entry).iter().try_fold(0u64, |sum, leaf| {
                    let at = nodes.follow(n as u32, leaf.path) as usize * width + leaf.goal.index();
                    (self.choices[at] != NO_PRODUCTION).then(|| sum.saturating_add(self.costs[at]))
                });
                if let Some(operands) = operands {
                    self.closure.record(self.packed.rule(to.0.into(), production), operands);
                }
            }
        }
        let mut derives = false;
        let chains_from = |from| self.packed.chains(&self.packed.rules.groups[group], from);
        self.closure.close(chains_from, |symbol, cost, production| {
            let at = n * width + symbol as usize;
            (self.choices[at], self.costs[at], derives) = (production, cost, true);
        });
        derives
    }
}
