//! Counts what the backtracking allocator will store about liveness, without storing it.
//!
//! It keeps a set of live registers for each block, and a live range for each run of consecutive
//! blocks in which a register is live. Either can grow as registers times blocks. Here liveness is
//! found for one word of 64 registers at a time, so memory is linear and the caller can stop early.

use super::{arguments, operands};
use regalloc2::{Block, Function, OperandKind, VReg};
use std::collections::BinaryHeap;

/// The registers in a word of a live set.
const WORD: usize = u64::BITS as usize;

/// The liveness of one word of registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    /// The blocks at whose start any of them is live.
    pub blocks: u64,
    /// How often one is live at a block's start, and neither live nor defined in the block before.
    pub ranges: u64,
}

/// The size of each word that is live at the start of any block. `code` must be in SSA form.
pub fn sizes(code: &impl Function) -> impl Iterator<Item = Size> {
    let homes = homes(code);
    let mut uses = uses_elsewhere(code, &homes);
    // By block, for the word at hand.
    let (mut live, mut defined) = (vec![0u64; code.num_blocks()], vec![0u64; code.num_blocks()]);
    let (mut reached, mut waiting) = (Vec::new(), BinaryHeap::new());
    std::iter::from_fn(move || {
        let word = uses.last()?.0.vreg() / WORD;
        let homes = homes[WORD * word..].iter().take(WORD).enumerate();
        let homes = homes.filter(|(_, home)| home.is_valid());
        homes.clone().for_each(|(bit, home)| defined[home.index()] |= 1 << bit);
        while let Some((register, block)) = uses.pop_if(|last| last.0.vreg() / WORD == word) {
            waiting.push((block.index(), 1 << (register.vreg() % WORD)));
        }
        // Later blocks come first, so that a block outside a loop passes on all its bits at once.
        while let Some((block, mut bits)) = waiting.pop() {
            while waiting.peek().is_some_and(|next| next.0 == block) {
                bits |= waiting.pop().map_or(0u64, |next| next.1);
            }
            bits &= !(live[block] | defined[block]);
            if bits == 0 {
                continue;
            }
            if live[block] == 0 {
                reached.push(block);
            }
            live[block] |= bits;
            waiting.extend(code.block_preds(Block::new(block)).iter().map(|p| (p.index(), bits)));
        }

        let before = |block: usize| block.checked_sub(1).map_or(0, |at| live[at] | defined[at]);
        let ranges = reached.iter().map(|&at| u64::from((live[at] & !before(at)).count_ones()));
        let size = Size { blocks: reached.len() as u64, ranges: ranges.sum() };
        reached.drain(..).for_each(|block| live[block] = 0);
        homes.for_each(|(_, home)| defined[home.index()] = 0);
        Some(size)
    })
}

/// By block: how many of the registers that it defines are used in another.
pub fn leaving(code: &impl Function) -> Vec<u64> {
    let (homes, mut counts) = (homes(code), vec![0; code.num_blocks()]);
    for uses in uses_elsewhere(code, &homes).chunk_by(|a, b| a.0 == b.0) {
        counts[homes[uses[0].0.vreg()].index()] += 1;
    }
    counts
}

/// By register: the block that defines it.
fn homes(code: &impl Function) -> Vec<Block> {
    let mut homes = vec![Block::invalid(); code.num_vregs()];
    for block in (0..code.num_blocks()).map(Block::new) {
        let parameters = code.block_params(block).iter().copied();
        for register in parameters.chain(operands(code, block, OperandKind::Def)) {
            homes[register.vreg()] = block;
        }
    }
    homes
}

/// Each use of a register outside the block that defines it, in the order of the registers.
fn uses_elsewhere(code: &impl Function, homes: &[Block]) -> Vec<(VReg, Block)> {
    let mut uses = Vec::new();
    for block in (0..code.num_blocks()).map(Block::new) {
        let passed = arguments(code, block).iter().copied();
        let all = passed.chain(operands(code, block, OperandKind::Use));
        uses.extend(all.filter(|used| homes[used.vreg()] != block).map(|used| (used, block)));
    }
    uses.sort_unstable_by_key(|(register, _)| register.vreg());
    uses
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::{Code, Exit};
    use regalloc2::{Operand, RegClass};

    /// The oracle searches forwards, from each block and for each register, for a way to a use.
    #[test]
    fn sizes_are_those_of_the_definition() {
        for seed in 0..60 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (blocks, mut code) = (random.usize(1..12), Code::<()>::default());
            let registers = Vec::from_iter((0..150).map(|_| {
                let users = Vec::from_iter((0..random.usize(..3)).map(|_| random.usize(..blocks)));
                (code.new_register(RegClass::Int), random.usize(..blocks), users)
            }));
            for block in 0..blocks {
                for (register, home, users) in &registers {
                    match (*home == block, users.contains(&block), random.bool()) {
                        (true, _, true) => code.parameters.push(*register),
                        (true, _, false) => code.operands([Operand::reg_def(*register)]),
                        (false, true, true) => code.arguments.push(*register),
                        (false, true, false) => code.use_integer(*register),
                        (false, false, _) => {}
                    }
                }
                code.push(());
                (0..random.usize(1..3))
                    .for_each(|_| code.lead_to(Block::new(random.usize(..blocks))));
                code.end_block(Exit::Jump);
            }
            code.finish();

            let is_live = |(_, home, users): &(VReg, usize, Vec<usize>), block: usize| {
                let (mut seen, mut next) = (vec![*home], vec![block]);
                while let Some(at) = next.pop() {
                    if !seen.contains(&at) {
                        seen.push(at);
                        next.extend(code.block_succs(Block::new(at)).iter().map(|to| to.index()));
                    }
                }
                seen[1..].iter().any(|at| users.contains(at))
            };
            let expected = registers.chunks(WORD).rev().map(|word| {
                let mut size = Size { blocks: 0, ranges: 0 };
                for at in 0..blocks {
                    let live = word.iter().filter(|one| is_live(one, at));
                    size.blocks += u64::from(live.clone().count() > 0);
                    let starts =
                        live.filter(|one| at == 0 || !(is_live(one, at - 1) || one.1 == at - 1));
                    size.ranges += starts.count() as u64;
                }
                size
            });
            let expected = Vec::from_iter(expected.filter(|size| size.blocks > 0));
            assert_eq!(Vec::from_iter(sizes(&code)), expected, "seed {seed}");

            let leaves =
                registers.iter().filter(|(_, home, users)| users.iter().any(|at| at != home));
            let expected =
                (0..blocks).map(|at| leaves.clone().filter(|one| one.1 == at).count() as u64);
            assert_eq!(leaving(&code), Vec::from_iter(expected), "seed {seed}");
        }
    }
}
