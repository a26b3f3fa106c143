//! The subsumption tree, in which a subpattern's parent is the least one more general than it.
//!
//! Invariant: an ancestor is always more general. The converse holds if the patterns are Simple,
//! and otherwise still holds below the lowest overlap, which is enough to find that overlap.

use crate::budget::{LOOKUP, Meter};
use crate::error::Error;
use crate::forest::{PatternForest, Subpattern};
use crate::preorder::Preorder;
use crate::term::terms::Symbol;
use rustc_hash::FxHashMap;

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
