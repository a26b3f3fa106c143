//! States and projections in flat arrays, numbered in order of arrival.
//!
//! Invariant: a list of costs is in rising order of symbol, and state 0 derives nothing.

use super::costs::Cost;
use crate::tables::layout::NO_PRODUCTION;
use alloc::{vec, vec::Vec};

#[derive(Clone, Debug)]
pub struct Lists {
    /// By list, and one more.
    starts: Vec<usize>,
    costs: Vec<Cost>,
}

impl Lists {
    pub fn new() -> Self {
        Self { starts: vec![0], costs: Vec::new() }
    }

    pub fn len(&self) -> u32 {
        u32::try_from(self.starts.len()).expect("a forest has under 2^32 states") - 1
    }

    pub fn get(&self, list: u32) -> &[Cost] {
        &self.costs[self.starts[list as usize]..self.starts[list as usize + 1]]
    }

    pub fn push(&mut self, costs: &[Cost]) -> u32 {
        self.costs.extend_from_slice(costs);
        self.starts.push(self.costs.len());
        self.len() - 1
    }

    pub fn truncate(&mut self, len: u32) {
        self.starts.truncate(len as usize + 1);
        self.costs.truncate(self.starts[self.starts.len() - 1]);
    }

    /// Of the lists from `first` on.
    pub fn bytes(&self, first: u32) -> usize {
        let starts = &self.starts[first as usize..];
        size_of_val(starts) + size_of_val(&self.costs[starts[0]..])
    }
}

/// One state, while it is being made.
#[derive(Clone, Debug, Default)]
pub struct Draft {
    pub costs: Vec<Cost>,
    /// By nonterminal.
    pub choices: Vec<u16>,
}

#[derive(Clone, Debug)]
pub struct States {
    width: usize,
    costs: Lists,
    choices: Vec<u16>,
}

impl States {
    pub fn new(width: usize) -> Self {
        let mut costs = Lists::new();
        costs.push(&[]);
        Self { width, costs, choices: vec![NO_PRODUCTION; width] }
    }

    pub fn len(&self) -> u32 {
        self.costs.len()
    }

    pub fn costs(&self, state: u32) -> &[Cost] {
        self.costs.get(state)
    }

    pub fn choices(&self) -> &[u16] {
        &self.choices
    }

    pub fn row(&self, state: u32) -> &[u16] {
        &self.choices[state as usize * self.width..][..self.width]
    }

    pub fn push(&mut self, draft: &Draft) -> u32 {
        self.choices.extend_from_slice(&draft.choices);
        self.costs.push(&draft.costs)
    }

    /// Keeps only state 0.
    pub fn clear(&mut self) {
        self.costs.truncate(1);
        self.choices.truncate(self.width);
    }

    /// Of the states from `first` on.
    pub fn bytes(&self, first: u32) -> usize {
        self.costs.bytes(first) + size_of_val(&self.choices[first as usize * self.width..])
    }
}
