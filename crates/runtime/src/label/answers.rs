//! What a forest's nodes answered, where their terminals do not tell.

use super::classify::Classified;
use alloc::vec::Vec;
use core::ops::Range;

/// A test that holds: its position among its operator's, and its cost, or 0 if it is none.
pub type Held = (u32, u32);

/// A node, and its tests that hold.
pub type Answered<'a> = (&'a Classified, &'a [Held]);

#[derive(Clone, Debug, Default)]
pub struct Answers {
    /// By rising number, each with its part of `held`.
    nodes: Vec<(u32, Classified, Range<usize>)>,
    held: Vec<Held>,
    any_on_demand: bool,
}

impl Answers {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.held.clear();
        self.any_on_demand = false;
    }

    pub fn push(&mut self, node: u32, classified: Classified, held: &[Held]) {
        self.any_on_demand |= classified.is_on_demand;
        self.nodes.push((node, classified, self.held.len()..self.held.len() + held.len()));
        self.held.extend_from_slice(held);
    }

    #[inline(always)]
    pub fn any_on_demand(&self) -> bool {
        self.any_on_demand
    }

    /// The nodes from this one on, each after its number.
    pub fn from(&self, first: u32) -> impl Iterator<Item = (u32, Answered<'_>)> {
        let later = &self.nodes[self.nodes.partition_point(|&(node, ..)| node < first)..];
        later.iter().map(|(node, classified, held)| (*node, (classified, &self.held[held.clone()])))
    }

    pub fn of(&self, node: u32) -> Option<&[Held]> {
        self.from(node).next().filter(|&(found, _)| found == node).map(|(_, (_, held))| held)
    }
}
