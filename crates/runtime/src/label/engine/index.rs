//! Finds a value's number from its hash, for values that are stored elsewhere.
//!
//! Invariant: the table is empty or a power of two long, and at most half full.

use alloc::{vec, vec::Vec};

const VACANT: u32 = u32::MAX;
/// 2^64 over the golden ratio. The high bits of a product with it make a good hash.
pub const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

#[derive(Clone, Debug, Default)]
pub struct Index {
    /// A hash and a number.
    slots: Vec<(u32, u32)>,
    len: usize,
}

pub fn hash(words: impl Iterator<Item = u64>) -> u32 {
    let mix = |sum: u64, word: u64| (sum.rotate_left(26) ^ word).wrapping_mul(GOLDEN);
    (words.fold(1, mix) >> 32) as u32
}

impl Index {
    pub fn find(&self, hash: u32, is_equal: impl Fn(u32) -> bool) -> Option<u32> {
        let mask = self.slots.len().checked_sub(1)?;
        let probes = (0..=mask).map(|step| self.slots[(hash as usize).wrapping_add(step) & mask]);
        let mut taken = probes.take_while(|&(_, number)| number != VACANT);
        taken.find(|&(other, number)| other == hash && is_equal(number)).map(|(_, number)| number)
    }

    pub fn insert(&mut self, hash: u32, number: u32) {
        self.len += 1;
        if 2 * self.len > self.slots.len() {
            let larger = vec![(0, VACANT); (2 * self.slots.len()).max(8)];
            for (hash, number) in core::mem::replace(&mut self.slots, larger) {
                if number != VACANT {
                    self.place(hash, number);
                }
            }
        }
        self.place(hash, number);
    }

    fn place(&mut self, hash: u32, number: u32) {
        let mask = self.slots.len() - 1;
        let mut at = hash as usize & mask;
        while self.slots[at].1 != VACANT {
            at = (at + 1) & mask;
        }
        self.slots[at] = (hash, number);
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.slots)
    }
}
