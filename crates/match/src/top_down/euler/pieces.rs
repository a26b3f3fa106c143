//! Where each of many strings occurs in a text: the slides' tables M1 to Mk, all from one pass.
//!
//! Aho and Corasick's automaton reads the text backwards, so a state spells the longest end of a
//! string that begins at the place reached. A string begins there just if its own state is an
//! ancestor of that one in the tree of failure links.
//!
//! Invariant: outside this module a state is its preorder number in that tree.

use crate::budget::{LOOKUP, Meter};
use crate::error::Error;
use crate::preorder::Preorder;
use crate::term::terms::Symbol;
use rustc_hash::FxHashMap;

#[derive(Clone, Debug)]
pub struct Occurrences {
    edges: FxHashMap<(u32, Symbol), u32>,
    failures: Vec<u32>,
    pub tree: Preorder,
}

impl Occurrences {
    /// The automaton, and each string's state.
    pub fn new(strings: &[&[Symbol]], meter: &mut Meter) -> Result<(Self, Vec<u32>), Error> {
        // By state: its depth, and the edge into it.
        let (mut edges, mut trie) = (FxHashMap::default(), vec![(0, 0, Symbol::WILDCARD)]);
        let mut ends = Vec::new();
        for string in strings {
            let known = trie.len();
            ends.push(string.iter().rev().zip(1..).fold(0, |state, (&symbol, depth)| {
                *edges.entry((state, symbol)).or_insert_with(|| {
                    trie.push((depth, state, symbol));
                    trie.len() as u32 - 1
                })
            }));
            meter.spend(LOOKUP * string.len())?;
            meter.hold(56 * (trie.len() - known))?;
        }
        let mut order: Vec<usize> = (1..trie.len()).collect();
        order.sort_by_key(|&state| trie[state].0);
        let (failures, tree) = (vec![0; trie.len()], Preorder::new(&[0], 0..0));
        let mut this = Self { edges, failures, tree };
        for &state in order.iter().filter(|&&state| trie[state].0 > 1) {
            let (_, before, symbol) = trie[state];
            this.failures[state] = this.next(this.failures[before as usize], symbol, meter)?;
        }
        this.tree = Preorder::new(&this.failures, order.into_iter());
        ends.iter_mut().for_each(|end| *end = this.tree.numbers[*end as usize]);
        Ok((this, ends))
    }

    fn next(&self, mut state: u32, symbol: Symbol, meter: &mut Meter) -> Result<u32, Error> {
        loop {
            meter.spend(LOOKUP / 4)?;
            match self.edges.get(&(state, symbol)) {
                Some(&next) => return Ok(next),
                None if state == 0 => return Ok(0),
                None => state = self.failures[state as usize],
            }
        }
    }

    /// Fills `states` with one for each place in the text, and one for its end.
    pub fn search(
        &self,
        text: impl DoubleEndedIterator<Item = Symbol>,
        states: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        let mut state = 0;
        states.clear();
        states.push(0);
        for symbol in text.rev() {
            state = self.next(state, symbol, meter)?;
            states.push(self.tree.numbers[state as usize]);
        }
        states.reverse();
        Ok(())
    }

    /// Whether a string begins at a place, given the states of both.
    pub fn begins(&self, string: u32, place: u32) -> bool {
        (string..self.tree.ends[string as usize]).contains(&place)
    }

    pub fn bytes(&self) -> usize {
        self.edges.len() * size_of::<((u32, Symbol), u32)>() + 4 * size_of_val(&self.failures[..])
    }
}
