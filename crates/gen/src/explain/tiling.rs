//! Lays the reducer's cover over its tree, to show which tile each node is in.

use super::labels::Labels;
use crate::path::operand_path;
use crate::terms::TermId;
use bursar_grammar::model::{Id, NonterminalId, RuleId};
use bursar_runtime::layout::{Path, Production};
use bursar_runtime::{Nonterminal, Reducer};

/// A tile, in a list that has each before those of its operands.
#[derive(Clone, Copy, Debug)]
pub struct Placed {
    /// The node at its root, by position in [`Tiling::nodes`].
    pub node: usize,
    /// Its rule.
    pub rule: RuleId,
    /// How many tiles are above it.
    pub depth: usize,
}

/// One use of a term: a shared term has a node for each.
#[derive(Clone, Copy, Debug)]
pub struct Node {
    /// The term.
    pub term: TermId,
    /// Its parent, by position in [`Tiling::nodes`].
    pub parent: Option<usize>,
    /// The tile that matches its operator, by position in [`Tiling::tiles`]. None at a repeated
    /// name, whose subtree is left out, and in a tree with no cover.
    pub tile: Option<usize>,
}

/// A tree and its cheapest cover.
#[derive(Clone, Debug, Default)]
pub struct Tiling {
    /// Each before its operands, which go from the left.
    pub nodes: Vec<Node>,
    /// In the order of their nodes; empty if there is no cover.
    pub tiles: Vec<Placed>,
}

/// A tile of the reducer's cover, with the tile at each of its leaves.
struct Reduced<'a> {
    production: &'a Production,
    below: Vec<usize>,
}

/// Where a node is in a cover.
#[derive(Clone, Copy)]
enum Place {
    /// At the root of this tile of the cover, under that many others.
    Root {
        reduced: usize,
        depth: usize,
    },
    /// At a path from the root of a tile that has been placed.
    Inside {
        reduced: usize,
        placed: usize,
        path: Path,
    },
    Repeat,
    Uncovered,
}

impl<'a> Labels<'a> {
    /// Each tile after those of its operands; none if there is no cover.
    fn reduce(&self, root: TermId, goal: NonterminalId) -> Vec<Reduced<'a>> {
        let (mut reducer, root) = (Reducer::new(), self.engine.nodes[root.index()]);
        let Ok(cover) = reducer.reduce(self.engine.forest(), root, Nonterminal::new(goal.0)) else {
            return Vec::new();
        };
        let mut unused = Vec::new();
        let tiles = cover.tiles().enumerate().map(|(number, tile)| {
            let production = &self.layout.productions[usize::from(tile.production())];
            let below = unused.split_off(unused.len() - production.leaves.len as usize);
            unused.push(number);
            Reduced { production, below }
        });
        tiles.collect()
    }

    /// The cheapest cover, laid over its tree.
    pub fn tiling(&self, root: TermId, goal: NonterminalId) -> Tiling {
        let (cover, mut tiling) = (self.reduce(root, goal), Tiling::default());
        let top = cover.len().checked_sub(1).map(|reduced| Place::Root { reduced, depth: 0 });
        let mut pending = vec![(root, None, top.unwrap_or(Place::Uncovered))];
        while let Some((term, parent, place)) = pending.pop() {
            let (node, place) = (tiling.nodes.len(), self.settle(&cover, place, &mut tiling));
            let tile = if let Place::Inside { placed, .. } = place { Some(placed) } else { None };
            tiling.nodes.push(Node { term, parent, tile });
            let operands = self.terms.get(term).operands;
            for (position, &operand) in operands.iter().enumerate().rev() {
                let below = match place {
                    Place::Repeat => break,
                    Place::Inside { reduced, placed, path } => {
                        let path = operand_path(path, operands.len(), position);
                        Place::Inside { reduced, placed, path: path.expect("a pattern has paths") }
                    }
                    _ => Place::Uncovered,
                };
                pending.push((operand, Some(node), below));
            }
        }
        tiling
    }

    /// Places the tiles whose root is the next node, down to the one that matches its operator. A
    /// chain rule's leaf is at its own root.
    fn settle(&self, cover: &[Reduced<'_>], mut place: Place, tiling: &mut Tiling) -> Place {
        loop {
            place = match place {
                Place::Root { reduced, depth } => {
                    let rule = RuleId::at(cover[reduced].production.rule.index());
                    tiling.tiles.push(Placed { node: tiling.nodes.len(), rule, depth });
                    Place::Inside { reduced, placed: tiling.tiles.len() - 1, path: Path::HERE }
                }
                Place::Inside { reduced, placed, path } => {
                    let Reduced { production, below } = &cover[reduced];
                    let leaf = self.leaves(production).iter().position(|leaf| leaf.path == path);
                    let (Some(leaf), depth) = (leaf, tiling.tiles[placed].depth + 1) else {
                        return place;
                    };
                    below.get(leaf).map_or(Place::Repeat, |&reduced| Place::Root { reduced, depth })
                }
                Place::Repeat | Place::Uncovered => return place,
            };
        }
    }
}
