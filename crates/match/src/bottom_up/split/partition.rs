//! Cuts the pattern forest into parts.
//!
//! Invariant: there is at least one part, and each subpattern but the wildcard is in exactly one.

use crate::forest::{PatternForest, Subpattern};

/// How subpatterns are dealt into parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Partition {
    /// Parts of one size. A symbol's subpatterns stay together, so that a node consults few parts.
    Equal,
    /// A part for each distance from the outermost subpatterns. If there are more levels than
    /// parts, the last part takes the rest.
    ByLevel,
}

impl Partition {
    /// At most `parts` ascending lists.
    pub(super) fn cut(self, forest: &PatternForest, parts: usize) -> Vec<Vec<Subpattern>> {
        let mut parts = match self {
            Self::Equal => equal(forest, parts),
            Self::ByLevel => by_level(forest, parts),
        };
        parts.iter_mut().for_each(|part| part.sort_unstable());
        parts
    }
}

fn equal(forest: &PatternForest, parts: usize) -> Vec<Vec<Subpattern>> {
    let mut heights = vec![0; forest.len()];
    for member in forest.members() {
        let below = forest.operands(member).iter().map(|operand| heights[operand.index()]);
        heights[member.index()] = 1 + below.max().unwrap_or(0u32);
    }
    let mut order: Vec<_> = forest.members().collect();
    order.sort_by_cached_key(|&member| (forest.symbols(member)[0], heights[member.index()]));
    let parts = parts.min(order.len()).max(1);
    let bound = |part: usize| (part as u64 * order.len() as u64 / parts as u64) as usize;
    (0..parts).map(|part| order[bound(part)..bound(part + 1)].to_vec()).collect()
}

/// A level's operands lie no deeper than the next level. The paper's text has "previous" there.
fn by_level(forest: &PatternForest, most: usize) -> Vec<Vec<Subpattern>> {
    let mut levels: Vec<Option<usize>> = vec![None; forest.len()];
    let mut parts = vec![Vec::new()];
    for member in (1..forest.len() as u32).rev().map(Subpattern) {
        let level = levels[member.index()].unwrap_or(0);
        for operand in forest.operands(member) {
            let known = &mut levels[operand.index()];
            *known = Some(known.map_or(level + 1, |known| known.min(level + 1)));
        }
        let part = level.min(most.saturating_sub(1));
        parts.resize_with(parts.len().max(part + 1), Vec::new);
        parts[part].push(member);
    }
    parts
}
