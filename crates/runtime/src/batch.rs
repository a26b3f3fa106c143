//! Reads the covers of many trees at once, with no branch that depends on their shapes.
//!
//! Walking one tree waits for each production before it can look for the next, and mispredicts
//! how many operands there are. Here the tiles of many trees are found a level at a time, in one
//! queue, so that neighbours do not depend on each other. An entry stands for a pattern's tile
//! with those of the chain rules above it.
//!
//! Invariant: the entries form one list, in the order of the walk in [`reduce`](crate::reduce). An
//! entry's operands are put in right after it, the last first.

use crate::layout::{Layout, OWN, Production, State};
use crate::nodes::{Link, Nodes};
use crate::reduce::Tiles;
use crate::shortcuts::{Prefix, Shortcut, Step, TILES};
use crate::{NodeId, Nonterminal};
use core::hint::{black_box, select_unpredictable};
use core::ops::Range;

/// Few enough that the queue stays in the cache. Not a power of two, or the processor would take
/// a write to one array for a write to the same index of the next.
pub const ENTRIES: usize = 2400;

/// An entry at each index. The roots come first, from the last.
#[derive(Clone, Debug)]
pub struct Queue {
    nodes: [u32; ENTRIES],
    /// Once the list is unwound: where the entry's tiles start.
    goals: [u16; ENTRIES],
    /// The entry that follows in the list.
    next: [u16; ENTRIES],
    chosen: [Shortcut; ENTRIES],
}

impl Queue {
    pub fn new() -> Self {
        let (zeros, chosen) = ([0; ENTRIES], [Shortcut::default(); ENTRIES]);
        Self { nodes: [0; ENTRIES], goals: zeros, next: zeros, chosen }
    }

    /// Finds the tiles of some trees, and gives the number of entries. It gives up if they do not
    /// fit, or if a cover breaks off.
    pub fn search(
        &mut self,
        layout: &Layout,
        nodes: &Nodes,
        roots: &[(NodeId, Nonterminal)],
    ) -> Option<usize> {
        let ((links, states), mut level) = (nodes.labelled(), 0..roots.len());
        for (at, (root, goal)) in (0..ENTRIES).zip(roots.iter().rev()) {
            assert!(goal.index() < layout.width(), "the goal is not of this grammar");
            (self.nodes[at], self.goals[at], self.next[at]) = (root.0, goal.0, at as u16 + 1);
        }
        warm(links, roots);
        while !level.is_empty() {
            self.choose(layout, states, level.clone());
            let (mut head, mut tail) = (level.start, level.end);
            loop {
                (head, tail) =
                    self.take_steps(&layout.shortcuts.steps, links, head..level.end, tail);
                if head == level.end {
                    break;
                }
                match layout.productions.get(usize::from(self.chosen[head].production)) {
                    Some(production) => {
                        tail = self.expand(layout, nodes, production, head, tail)?
                    }
                    None if head < roots.len() => self.chosen[head].prefix = Prefix::NO_TILE,
                    None => return None,
                }
                head += 1;
            }
            level = level.end..tail;
        }
        Some(level.end)
    }

    /// Finds the prefix and the production of some entries.
    #[inline(never)]
    fn choose(&mut self, layout: &Layout, states: &[State], entries: Range<usize>) {
        let (rows, shortcuts, width) = (&*layout.rows, &*layout.shortcuts.choices, layout.width());
        for at in entries.start..entries.end.min(ENTRIES) {
            let row = rows[usize::from(states[self.nodes[at] as usize].choice)];
            let shared = shortcuts[usize::from(row.template) * width + usize::from(self.goals[at])];
            let production =
                select_unpredictable(shared.production == OWN, row.own, shared.production);
            self.chosen[at] = Shortcut { production, ..shared };
        }
    }

    /// Appends entries' operands for as long as they have a short [`Step`] and there is room. It
    /// gives the first entry that is left, and the new tail.
    #[inline(never)]
    fn take_steps(
        &mut self,
        steps: &[Step],
        links: &[Link],
        entries: Range<usize>,
        mut tail: usize,
    ) -> (usize, usize) {
        let (mut head, end) = (entries.start, entries.end.min(ENTRIES));
        while head < end
            && tail < ENTRIES - 1
            && let Some(step @ Step { count: ..=2, .. }) =
                steps.get(usize::from(self.chosen[head].production))
        {
            // Two operands are written, and then counted or not.
            let ([left, right], next) = (links[self.nodes[head] as usize].slots, self.next[head]);
            let both = (u64::from(left) | u64::from(right) << 32).rotate_left(step.first.into());
            self.nodes[tail..tail + 2].copy_from_slice(&[both as u32, (both >> 32) as u32]);
            self.goals[tail..tail + 2].copy_from_slice(&step.goals);
            self.next[tail..tail + 2].copy_from_slice(&[next, tail as u16]);
            tail += usize::from(step.count);
            self.next[head] = select_unpredictable(step.count == 0, next, tail as u16 - 1);
            head += 1;
        }
        (head, tail)
    }

    /// Appends the operands of any entry, and gives the new tail if they fit.
    fn expand(
        &mut self,
        layout: &Layout,
        nodes: &Nodes,
        production: &Production,
        head: usize,
        mut tail: usize,
    ) -> Option<usize> {
        for leaf in production.leaves.of(&layout.leaves) {
            *self.nodes.get_mut(tail)? = nodes.follow(self.nodes[head], leaf.path);
            (self.goals[tail], self.next[tail]) = (leaf.goal.0, self.next[head]);
            self.next[head] = tail as u16;
            tail += 1;
        }
        Some(tail)
    }

    /// Appends the tiles of the list, which has this many entries.
    #[inline(never)]
    pub fn unwind(&mut self, prefixes: &[Prefix], entries: usize, tiles: &mut Tiles) {
        const MOST: usize = (ENTRIES * TILES).next_power_of_two();
        let (nodes, productions) = tiles.spare(MOST + TILES);
        let (mut at, mut place) = (0, 0);
        for _ in 0..entries {
            let (Shortcut { production, prefix }, next) = (self.chosen[at], self.next[at].into());
            let Prefix(chains @ [.., count]) = &prefixes[usize::from(prefix)];
            // The most tiles are written, and then counted or not.
            let (start, count) = (place % MOST, usize::from(*count));
            nodes[start..][..TILES].fill(NodeId(self.nodes[at]));
            productions[start..][..TILES].copy_from_slice(chains);
            productions[start + count.wrapping_sub(1) % TILES] = production;
            self.goals[at] = start as u16;
            at = next;
            place += count;
        }
        tiles.len += place;
    }

    /// Where the tiles of each of the first trees start, once they are written.
    pub fn starts(&self, trees: usize) -> &[u16] {
        &self.goals[..trees]
    }
}

/// Reads the nodes between the first root and the last in order, which the cache is good at, before
/// the search reads them in no order. Where they are many, most are of other trees.
fn warm(links: &[Link], roots: &[(NodeId, Nonterminal)]) {
    const LINE: usize = 64 / size_of::<Link>();
    let [first, last] =
        [roots.first(), roots.last()].map(|root| root.map_or(0, |root| root.0.index()));
    if let Some(between) = links.get(first..last).filter(|all| all.len() <= 2 * ENTRIES) {
        black_box(between.as_chunks::<LINE>().0.iter().fold(0, |all, line| all | line[0].slots[0]));
    }
}
