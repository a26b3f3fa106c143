//! For each context, the matches that have begun on its spine and are undecided at its hole.
//!
//! A fill inherits those of its second part unchanged, so the lists share their tails.

use crate::grammar::id::Id;
use rustc_hash::FxHashMap;

/// A list, by the number of its first cell.
pub type List = Option<u32>;

pub struct Lists<T> {
    cells: Vec<(T, List)>,
    /// For the contexts whose list is not empty.
    starts: FxHashMap<Id, u32>,
}

impl<T> Lists<T> {
    pub fn new() -> Self {
        Self { cells: Vec::new(), starts: FxHashMap::default() }
    }

    pub fn of(&self, context: Id) -> List {
        self.starts.get(&context).copied()
    }

    pub fn set(&mut self, context: Id, list: List) {
        self.starts.extend(list.map(|start| (context, start)));
    }

    pub fn push(&mut self, first: T, rest: List) -> List {
        self.cells.push((first, rest));
        Some(self.cells.len() as u32 - 1)
    }

    pub fn split_first(&self, list: List) -> Option<&(T, List)> {
        list.map(|cell| &self.cells[cell as usize])
    }
}
