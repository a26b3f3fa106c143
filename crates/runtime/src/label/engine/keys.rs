//! `split` with its costs added by generated code. It is public only for the generator and its output.
//!
//! That code compares two ways to derive a nonterminal as two integers, their *keys*:
//!
//! | bits | hold |
//! | --- | --- |
//! | 32 and up | the cost |
//! | 16 to 31 | the place of its chain rules among all that lead to the nonterminal, in the order that breaks ties |
//! | 0 to 15 | the production below those chain rules, as the number of a row of the reducer's entries |
//!
//! A cost of 2^31 or more counts as no derivation. Costs only grow towards the root, so no cheaper
//! cover is lost, and a tree whose cheapest is that dear goes to the interpreted engine.

use crate::node::Node;
use crate::reduce::generated::Static;
use crate::tables::engines::{Method, Parts};
use alloc::vec::Vec;

/// This key and all above it stand for no derivation. A lower one can be added to it.
pub const NONE: u64 = 1 << 63;

/// The key with these parts.
#[inline(always)]
pub fn key(cost: u32, place: u16, row: u16) -> u64 {
    u64::from(cost) << 32 | u64::from(place) << 16 | u64::from(row)
}

/// The key of a production with this cost, whose operands have these keys.
#[inline]
pub fn sum<const LEAVES: usize>(production: u16, cost: u32, leaves: [u64; LEAVES]) -> u64 {
    let costs = leaves.iter().fold(u64::from(cost), |sum, leaf| sum + (leaf >> 32));
    costs.min(NONE >> 32) << 32 | u64::from(production)
}

/// An entry of [`Parts::cells`].
#[inline(always)]
pub fn cell<S: Static>(at: u64) -> u64 {
    parts::<S>().cells[at as usize].into()
}

/// The row of the operand in a slot. A node's *row* has its key for each nonterminal, its match set
/// in each lane, and last a word with the numbers of its operands' rows.
#[inline(always)]
pub fn operand<'r, const LEN: usize>(
    earlier: &'r [[u64; LEN]],
    row: &[u64; LEN],
    slot: usize,
) -> &'r [u64; LEN] {
    &earlier[(row[LEN - 1] >> (32 * slot)) as u32 as usize]
}

/// The generated code.
pub trait CostCode: Static {
    /// Writes the match sets in a node's row, which are 0 until then.
    fn find_sets(group: usize, earlier: &[u64], row: &mut [u64]);

    /// Lowers the keys in a node's row to what the productions of a match set give, with their chain
    /// rules. The set is a position in [`Parts::starts`].
    fn add_costs<N: Node>(node: N, group: usize, set: usize, earlier: &[u64], row: &mut [u64]);

    /// The reducer's entry for a goal, given the low bits of its key.
    fn entry(goal: usize, row: usize) -> usize;
}

/// The rows of one tree's nodes. Row 0 is that of a missing operand. Next is a place
/// for each operator without operands, for a row that serves every tree.
#[derive(Default)]
pub struct Rows {
    words: Vec<u64>,
    /// How many of those places are taken.
    kept: usize,
    /// The first row after them; 0 before the first tree.
    first: usize,
    len: usize,
}

#[inline(always)]
fn parts<S: Static>() -> &'static Parts {
    let Method::Split(_, parts) = &S::tables().layout().method else {
        unreachable!("it has cost code")
    };
    parts
}

#[inline(always)]
fn row_len<S: Static>() -> usize {
    S::tables().layout().width() + parts::<S>().lanes.len() + 1
}

impl Rows {
    #[inline(always)]
    pub(crate) fn start<S: Static>(&mut self) {
        if self.first == 0 {
            let operators = S::tables().layout().operators.iter();
            self.first = 1 + operators.filter(|entry| entry.arity == 0).count();
        }
        self.len = self.first;
    }

    #[cold]
    fn grow<S: Static>(&mut self) {
        self.words.resize((self.len + 16) * row_len::<S>(), 0);
    }

    /// Labels a node whose operands have these rows, and gives its own.
    #[inline(never)]
    pub(crate) fn push<S: CostCode, N: Node>(
        &mut self,
        node: N,
        group: usize,
        left: u32,
        right: u32,
    ) -> u32 {
        let (len, at) = (row_len::<S>(), self.len);
        while self.words.len() < (at + 1) * len {
            self.grow::<S>();
        }
        self.len = at + 1;
        let (earlier, row) = self.words.split_at_mut(at * len);
        let (row, width) = (&mut row[..len], S::tables().layout().width());
        row[..width].fill(NONE);
        row[width..len - 1].fill(0);
        row[len - 1] = u64::from(right) << 32 | u64::from(left);
        S::find_sets(group, earlier, row);
        for (lane, &first) in parts::<S>().lanes.iter().enumerate() {
            let set = row[width + lane] as usize;
            if set != 0 {
                S::add_costs(node, group, first as usize + set, earlier, row);
            }
        }
        at as u32
    }

    /// Copies the row of a leaf to a place of its own.
    pub(crate) fn keep<S: Static>(&mut self, row: u32) -> u32 {
        let (len, row) = (row_len::<S>(), row as usize);
        self.kept += 1;
        self.words.copy_within(row * len..(row + 1) * len, self.kept * len);
        self.kept as u32
    }

    #[inline(always)]
    pub(crate) fn entry<S: CostCode>(&self, row: u32, goal: usize) -> usize {
        let key = self.words[row as usize * row_len::<S>() + goal];
        if key < NONE { S::entry(goal, usize::from(key as u16)) } else { 0 }
    }
}
