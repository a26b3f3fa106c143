//! One symbol's theta as a dense array whose every axis can grow and shrink.
//!
//! Invariant: an axis has at most twice the room that it needs, and spare cells hold state 0, so
//! a pass over the whole array may treat them as any other.

use crate::bottom_up::maps::{for_each_tuple, product};
use std::convert::Infallible;

#[derive(Clone, Debug)]
pub struct Theta {
    /// By operand: how many projections there is room for.
    room: Vec<usize>,
    /// Row-major.
    pub cells: Vec<u32>,
}

impl Theta {
    pub fn new(arity: usize) -> Self {
        Self { room: vec![1; arity], cells: vec![0] }
    }

    #[inline]
    pub fn position(&self, projections: impl Iterator<Item = u32>) -> usize {
        projections.zip(&self.room).fold(0, |at, (next, room)| at * room + next as usize)
    }

    /// The positions of the product of one list of projections for each operand.
    pub fn positions(&self, lists: &[Vec<u32>]) -> Vec<u32> {
        let bounds: Vec<_> = lists.iter().map(Vec::len).collect();
        let mut positions = Vec::with_capacity(product(bounds.iter().copied()));
        let Ok(()) = for_each_tuple::<Infallible>(&bounds, |tuple| {
            positions.push(self.position(tuple.iter().zip(lists).map(|(&i, l)| l[i])) as u32);
            Ok(())
        });
        positions
    }

    /// Growth by a quarter, not by doubling, because the waste is raised to the arity.
    fn room_for(&self, axis: usize, needed: usize) -> usize {
        let room = self.room[axis];
        if needed <= room && room < 2 * needed {
            room
        } else {
            needed.max(room + room / 4).min(needed + needed / 4)
        }
    }

    /// The number of cells after `resize`.
    pub fn size_for(&self, axis: usize, needed: usize) -> usize {
        (self.cells.len() / self.room[axis]).saturating_mul(self.room_for(axis, needed))
    }

    /// The cells that one step along an axis skips.
    fn stride(&self, axis: usize) -> usize {
        product(self.room[axis + 1..].iter().copied())
    }

    pub fn resize(&mut self, axis: usize, needed: usize) {
        let (old, new) = (self.room[axis], self.room_for(axis, needed));
        if old != new {
            let stride = self.stride(axis);
            let mut cells = vec![0; self.size_for(axis, needed)];
            let kept = old.min(new) * stride;
            for (to, from) in cells.chunks_mut(new * stride).zip(self.cells.chunks(old * stride)) {
                to[..kept].copy_from_slice(&from[..kept]);
            }
            (self.room[axis], self.cells) = (new, cells);
        }
    }

    /// Calls `visit` with each cell that has `source` on an axis, and its fellow that has `target`.
    pub fn pair(
        &mut self,
        axis: usize,
        (source, target): (u32, u32),
        mut visit: impl FnMut(u32, &mut u32),
    ) {
        let stride = self.stride(axis);
        for slab in self.cells.chunks_mut(self.room[axis] * stride) {
            for at in 0..stride {
                visit(
                    slab[source as usize * stride + at],
                    &mut slab[target as usize * stride + at],
                );
            }
        }
    }
}
