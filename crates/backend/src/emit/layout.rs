//! Chooses which blocks are written, and in what order, once the allocator has placed its moves.
//!
//! The order of selection stays wherever one block falls into the next. Every change takes a jump
//! out of the code or out of a loop:
//!
//! - a block that only jumps is left out, and branches go straight to its target;
//! - so is an edge's block that makes the same moves as another on the way to the same block;
//! - a loop that ends in a jump is turned, so that it ends in its test;
//! - a block that nothing falls into follows the first block that would jump to it.
//!
//! Any order is correct, since a block jumps to a successor that does not follow it.

use crate::code::{Code, Exit};
use regalloc2::{Block, Edit, Function as _, Output};
use std::ops::Range;

/// How many edges into one block are compared with the next, so that time stays linear.
const COMPARED: usize = 8;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Place {
    /// The block that a branch to this one goes to. If that is itself, it is written.
    landing: u32,
    /// Where its moves end among the allocator's.
    edits: u32,
    exit: Exit,
    /// The landings that it can fall into; a jump has one, and a table none.
    targets: [u32; 2],
    /// Its neighbours among the written blocks.
    previous: u32,
    next: u32,
    /// A list of the edges' blocks that lead here, and this block's link in such a list.
    first_edge: u32,
    next_edge: u32,
    turned: bool,
    ordered: bool,
}

#[derive(Default)]
pub struct Layout {
    /// The entry block is first.
    pub order: Vec<Block>,
    places: Vec<Place>,
    chain: Vec<u32>,
}

impl Layout {
    pub fn compute<I>(&mut self, code: &Code<I>, allocation: &Output) {
        self.survey(code, allocation);
        self.shorten_jumps();
        self.share_edges(code, allocation);
        self.link(code);
        self.turn_loops();
        self.follow_jumps();
    }

    /// The number of the block that a branch to this one goes to.
    #[inline]
    pub fn landing(&self, block: Block) -> u32 {
        self.at(self.places[block.index()].landing).landing
    }

    /// A block's part of the allocator's moves.
    #[inline]
    pub fn edits(&self, block: Block) -> Range<usize> {
        let start = block.index().checked_sub(1).map_or(0, |before| self.places[before].edits);
        start as usize..self.places[block.index()].edits as usize
    }

    #[inline]
    fn at(&self, block: u32) -> &Place {
        &self.places[block as usize]
    }

    #[inline]
    fn at_mut(&mut self, block: u32) -> &mut Place {
        &mut self.places[block as usize]
    }

    fn survey<I>(&mut self, code: &Code<I>, allocation: &Output) {
        let mut edits = 0;
        self.places.clear();
        self.places.extend((0..code.num_blocks()).map(Block::new).map(|block| {
            let (insts, later) = (code.block_insns(block), &allocation.edits[edits..]);
            let moves = later.iter().take_while(|(at, _)| at.inst() <= insts.last()).count();
            let exit = code.exit(insts.last());
            let only_jumps = insts.len() == 1 && moves == 0 && exit == Exit::Jump;
            edits += moves;
            Place {
                landing: if only_jumps { code.block_succs(block)[0] } else { block }.raw_u32(),
                edits: edits as u32,
                exit,
                targets: [NONE; 2],
                previous: NONE,
                next: NONE,
                first_edge: NONE,
                next_edge: NONE,
                turned: false,
                ordered: false,
            }
        }));
    }

    /// Follows each chain twice: once marking it, which finds a loop of jumps; once shortening it.
    fn shorten_jumps(&mut self) {
        for mut block in 0..self.places.len() as u32 {
            while self.at(block).landing != block {
                self.chain.push(block);
                block = std::mem::replace(&mut self.at_mut(block).landing, block);
            }
            while let Some(passed) = self.chain.pop() {
                self.at_mut(passed).landing = block;
            }
        }
    }

    /// Goes backwards, so that the block which stays is the one that may fall into the target.
    fn share_edges<I>(&mut self, code: &Code<I>, allocation: &Output) {
        for block in (1..code.num_blocks()).rev().map(Block::new) {
            let is_edge = code.block_insns(block).len() == 1
                && self.at(block.raw_u32()).exit == Exit::Jump
                && !self.edits(block).is_empty()
                && matches!(code.block_preds(block), [from] if code.block_succs(*from).len() > 1);
            if !is_edge {
                continue;
            }
            let moves = |block| {
                let edits = allocation.edits[self.edits(block)].iter();
                edits.map(|&(_, Edit::Move { from, to })| (from, to))
            };
            let target = self.landing(code.block_succs(block)[0]);
            let first = self.at(target).first_edge;
            let known = |edge| Some(edge).filter(|&edge| edge != NONE);
            let twin = std::iter::successors(known(first), |&edge| known(self.at(edge).next_edge))
                .take(COMPARED)
                .find(|&edge| moves(block).eq(moves(Block::new(edge as usize))));
            let block = block.raw_u32();
            match twin {
                Some(twin) if target != block + 1 => self.at_mut(block).landing = twin,
                _ => {
                    (self.at_mut(block).next_edge, self.at_mut(target).first_edge) = (first, block)
                }
            }
        }
    }

    fn link<I>(&mut self, code: &Code<I>) {
        let mut last = NONE;
        for block in 0..self.places.len() as u32 {
            if block != 0 && self.at(block).landing != block {
                continue;
            }
            self.at_mut(block).targets = match *code.block_succs(Block::new(block as usize)) {
                [only] => [self.landing(only), NONE],
                [yes, no] => [self.landing(yes), self.landing(no)],
                _ => [NONE; 2],
            };
            self.join(last, block);
            last = block;
        }
    }

    #[inline]
    fn join(&mut self, first: u32, second: u32) {
        if first != NONE {
            self.at_mut(first).next = second;
        }
        if second != NONE {
            self.at_mut(second).previous = first;
        }
    }

    fn move_after(&mut self, block: u32, anchor: u32) {
        self.join(self.at(block).previous, self.at(block).next);
        self.join(block, self.at(anchor).next);
        self.join(anchor, block);
    }

    /// A latch jumps back to its head. If the block before it can leave the loop, the latch goes
    /// before the head; or else, if the head can, that goes after the latch.
    fn turn_loops(&mut self) {
        for latch in (1..self.places.len() as u32).rev() {
            let Place { exit, targets: [head, _], previous, next: after, .. } = *self.at(latch);
            if exit != Exit::Jump || head >= latch || after == NONE {
                continue;
            }
            if self.at(head).turned || self.at(latch).turned || head == after {
                continue;
            }
            let leaves = |block| {
                let Place { targets, next, .. } = *self.at(block);
                targets == [next, after] || targets == [after, next]
            };
            if leaves(previous) {
                self.move_after(latch, self.at(head).previous);
            } else if leaves(head) {
                self.move_after(head, latch);
            } else {
                continue;
            }
            (self.at_mut(head).turned, self.at_mut(latch).turned) = (true, true);
        }
    }

    fn follow_jumps(&mut self) {
        self.order.clear();
        let mut start = 0;
        while start != NONE {
            let mut block = start;
            while block != NONE && !self.at(block).ordered {
                self.at_mut(block).ordered = true;
                self.order.push(Block::new(block as usize));
                let Place { targets, next, .. } = *self.at(block);
                // Of two, the earlier is the one that is not cold.
                block = match targets.contains(&next) && next != NONE {
                    true => next,
                    false => targets.into_iter().filter(|&t| self.is_free(t)).fold(NONE, u32::min),
                };
            }
            start = self.at(start).next;
        }
    }

    /// Whether a block can go anywhere without making another jump to it.
    fn is_free(&self, block: u32) -> bool {
        block != NONE
            && !self.at(block).ordered
            && !self.at(self.at(block).previous).targets.contains(&block)
    }
}
