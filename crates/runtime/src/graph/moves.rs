//! Orders the copies of an edge.
//!
//! An edge gives all the parameters of its target their arguments at once. Done one after another,
//! `a = b; b = a` would lose `a`. So a register is written only when no copy still has to read it,
//! and a cycle is broken by saving one of its registers in a new one.

use super::ids::Register;
use crate::ids::Type;
use alloc::vec::Vec;

/// A copy from one register to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Move {
    /// The register that is written.
    pub to: Register,
    /// The register that is read.
    pub from: Register,
    /// The type of the value.
    pub ty: Type,
}

/// The memory that ordering needs.
#[derive(Debug, Default)]
pub struct Sequencer {
    /// In step with the copies: how many that are still to do read the register that it writes;
    /// `None` once it is done.
    readers: Vec<Option<u32>>,
    sequence: Vec<Move>,
}

impl Sequencer {
    /// Copies that, one after another, do what `parallel` do at once. No two of those write one
    /// register.
    pub fn order(
        &mut self,
        parallel: &mut Vec<Move>,
        mut new_register: impl FnMut(Type) -> Register,
    ) -> &[Move] {
        let Self { readers, sequence } = self;
        parallel.retain(|one| one.to != one.from);
        parallel.sort_unstable_by_key(|one| one.to);
        let writer = |register| parallel.binary_search_by_key(&register, |one| one.to).ok();
        readers.clear();
        readers.resize(parallel.len(), Some(0));
        for at in parallel.iter().filter_map(|one| writer(one.from)) {
            readers[at] = readers[at].map(|count| count + 1);
        }
        sequence.clear();
        for start in 0..parallel.len() {
            // Doing a copy may free the register that it read.
            let mut next = Some(start);
            while let Some(at) = next.filter(|&at| readers[at] == Some(0)) {
                sequence.push(parallel[at]);
                (readers[at], next) = (None, writer(parallel[at].from));
                next.inspect(|&at| readers[at] = readers[at].map(|count| count - 1));
            }
        }
        // Only cycles are left.
        for start in 0..parallel.len() {
            if readers[start].is_none() {
                continue;
            }
            let Move { to: first, ty, .. } = parallel[start];
            let saved = new_register(ty);
            sequence.push(Move { to: saved, from: first, ty });
            let mut next = Some(start);
            while let Some(at) = next {
                let one = parallel[at];
                sequence
                    .push(Move { from: if one.from == first { saved } else { one.from }, ..one });
                (readers[at], next) = (None, writer(one.from).filter(|&at| at != start));
            }
        }
        sequence
    }
}
