//! The subsumption tree, in which a subpattern's parent is the least one more general than it.
//!
//! Invariant: an ancestor is always more general. The converse holds if the patterns are Simple,
//! and otherwise still holds below the lowest overlap, which is enough to find that overlap.

use crate::budget::{LOOKUP, Meter};
use crate::error::Error;
use crate::forest::{PatternForest, Subpattern};
use crate::terms::Symbol;
use rustc_hash::FxHashMap;

/// A tree numbered in preorder, so that the descendants of n run from n to just before `ends[n]`.
pub struct Preorder {
    /// By the number that a node was given with.
    pub numbers: Vec<u32>,
    /// By preorder number, as is `ends`. The root, 0, is its own parent.
    pub parents: Vec<u32>,
    pub ends: Vec<u32>,
}

impl Preorder {
    /// Node 0 is the root, and `order` has the others, each after its parent.
    pub fn new(parents: &[u32], order: impl DoubleEndedIterator<Item = usize> + Clone) -> Self {
        let count = parents.len();
        let mut sizes = vec![1; count];
        order.clone().rev().for_each(|node| sizes[parents[node] as usize] += sizes[node]);
        let mut tree =
            Self { numbers: vec![0; count], parents: vec![0; count], ends: vec![sizes[0]; count] };
        let mut free = vec![1; count];
        for node in order {
            let parent = parents[node] as usize;
            let number = free[parent];
            free[parent] += sizes[node];
            free[node] = number + 1;
            tree.numbers[node] = number;
            tree.parents[number as usize] = tree.numbers[parent];
            tree.ends[number as usize] = number + sizes[node];
        }
        tree
    }

    /// From the parent up to the root.
    pub fn ancestors(&self, node: u32) -> impl Iterator<Item = u32> {
        let up = |&node: &u32| (node != 0).then(|| self.parents[node as usize]);
        std::iter::successors(up(&node), up)
    }
}

/// The subpatterns placed so far, as a trie over a symbol and then its operands.
#[derive(Default)]
struct Placed {
    starts: FxHashMap<Symbol, u32>,
    /// The last operand's edge leads to the subpattern itself.
    edges: FxHashMap<(u32, u32), u32>,
    nodes: u32,
}

impl Placed {
    fn insert(&mut self, symbol: Symbol, operands: &[Subpattern], member: Subpattern) {
        let Some((last, earlier)) = operands.split_last() else { return };
        let mut fresh = || {
            self.nodes += 1;
            self.nodes
        };
        let mut at = *self.starts.entry(symbol).or_insert_with(&mut fresh);
        for operand in earlier {
            at = *self.edges.entry((at, operand.0)).or_insert_with(&mut fresh);
        }
        self.edges.insert((at, last.0), member.0);
    }

    /// Tries each operand's ancestors, nearest first, so the first subpattern found is the least.
    fn least_above(
        &self,
        symbol: Symbol,
        operands: &[Subpattern],
        parents: &[u32],
        meter: &mut Meter,
    ) -> Result<u32, Error> {
        let start = self.starts.get(&symbol);
        let mut pending = Vec::from_iter(start.map(|&start| (start, 0, operands[0].0)));
        while let Some((at, position, candidate)) = pending.pop() {
            meter.spend(LOOKUP)?;
            if candidate != 0 {
                pending.push((at, position, parents[candidate as usize]));
            }
            match (self.edges.get(&(at, candidate)), operands.get(position + 1)) {
                (Some(&next), Some(operand)) => pending.push((next, position + 1, operand.0)),
                (Some(&found), None) => return Ok(found),
                (None, _) => {}
            }
        }
        Ok(0)
    }
}

/// A more general subpattern has fewer symbols, so placing them by that count puts parents first.
pub fn tree(forest: &PatternForest, meter: &mut Meter) -> Result<Preorder, Error> {
    meter.hold(64 * forest.len())?;
    let mut weights = vec![0; forest.len()];
    for member in forest.members() {
        let below = forest.operands(member).iter().map(|operand| weights[operand.index()]);
        weights[member.index()] = 1 + below.sum::<usize>();
    }
    let mut order: Vec<_> = forest.members().collect();
    order.sort_by_key(|member| weights[member.index()]);
    let (mut placed, mut parents) = (Placed::default(), vec![0; forest.len()]);
    for &member in &order {
        let (symbol, operands) = (forest.symbols(member)[0], forest.operands(member));
        parents[member.index()] = placed.least_above(symbol, operands, &parents, meter)?;
        placed.insert(symbol, operands, member);
    }
    Ok(Preorder::new(&parents, order.iter().map(|member| member.index())))
}
