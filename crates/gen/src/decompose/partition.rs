//! A division of the numbers below some bound into blocks.

use rustc_hash::FxHashMap;
use std::hash::Hash;

/// Blocks are numbered in the order of their first members.
#[derive(Clone)]
pub struct Partition {
    /// By member.
    pub blocks: Vec<u16>,
    /// By block: its first member.
    pub firsts: Vec<usize>,
}

impl Partition {
    /// Those of `len` members, at most 2^16, that have equal keys go together.
    pub fn by<K: Hash + Eq>(len: usize, key: impl Fn(usize) -> K) -> Self {
        let (mut known, mut firsts) = (FxHashMap::default(), Vec::new());
        let block = |member| {
            *known.entry(key(member)).or_insert_with(|| {
                firsts.push(member);
                (firsts.len() - 1) as u16
            })
        };
        Self { blocks: (0..len).map(block).collect(), firsts }
    }

    /// Splits each block by a key.
    pub fn refined<K: Hash + Eq>(&self, key: impl Fn(usize) -> K) -> Self {
        Self::by(self.blocks.len(), |member| (self.blocks[member], key(member)))
    }

    /// How many blocks there are.
    pub fn len(&self) -> usize {
        self.firsts.len()
    }
}
