//! Answers questions about labelled trees: which tiles cover one, and what became of any rule at
//! any node.
//!
//! It is public only for bursar's own crates. Every choice and cost is read from the tables, so it
//! is the selector's own, ties included. Nothing recurses on a tree's depth, and each cost is worked
//! out once.

mod attempt;

pub use attempt::{Mismatch, Reason, rank};

use crate::engine::{Engine, TableEngine};
use crate::path::operand_path;
use crate::selector::Selector;
use crate::terms::{TermId, Terms};
use bursar_grammar::model::{Id, Model, NonterminalId, RuleId};
use bursar_runtime::Features;
use bursar_runtime::layout::{Layout, Leaf, Path, Production, Run};
use rustc_hash::FxHashMap;
use std::cell::RefCell;

/// Trees and their labels.
pub struct Labels<'a> {
    /// The grammar.
    pub model: &'a Model,
    /// The trees.
    pub terms: &'a Terms,
    layout: &'a Layout,
    features: Features,
    engine: TableEngine<'a>,
    costs: RefCell<FxHashMap<(TermId, NonterminalId), u64>>,
}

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

/// How the walk of a cover comes to a node.
#[derive(Clone, Copy)]
enum Arrival<'a> {
    /// It is reduced to this, under that many tiles.
    Goal(NonterminalId, usize),
    /// It is at this path from the root of a tile.
    Inside(usize, &'a Production, Path),
    Repeat,
    Uncovered,
}

impl<'a> Labels<'a> {
    /// Labels every term, for a CPU with these features.
    pub fn new(selector: &'a Selector, terms: &'a Terms, features: Features) -> Self {
        let mut engine = TableEngine::new(selector.tables(), features);
        engine.label(terms);
        let (model, layout) = (selector.grammar().model(), selector.tables().layout());
        Self { model, terms, layout, features, engine, costs: RefCell::default() }
    }

    fn production(&self, term: TermId, goal: NonterminalId) -> Option<&'a Production> {
        Some(&self.layout.productions[usize::from(self.engine.production(term, goal)?)])
    }

    /// Its operands, and then the repeats of their names.
    fn leaves(&self, production: &Production) -> &'a [Leaf] {
        let len = production.leaves.len + u32::from(production.repeats);
        Run { len, ..production.leaves }.of(&self.layout.leaves)
    }

    /// The rule that starts the cheapest cover.
    pub fn rule(&self, term: TermId, goal: NonterminalId) -> Option<RuleId> {
        self.production(term, goal).map(|production| RuleId::at(production.rule.index()))
    }

    /// The cost of the cheapest cover.
    pub fn cost(&self, root: TermId, goal: NonterminalId) -> Option<u64> {
        let mut costs = self.costs.borrow_mut();
        if let Some(&known) = costs.get(&(root, goal)) {
            return Some(known);
        }
        let mut pending = vec![(root, goal)];
        while let Some(&(term, goal)) = pending.last() {
            let (production, waiting) = (self.production(term, goal)?, pending.len());
            let mut total = u64::from(production.cost);
            for leaf in self.leaves(production) {
                let below = (self.engine.follow(term, leaf.path), Id::at(leaf.goal.index()));
                match costs.get(&below) {
                    Some(&cost) => total = total.saturating_add(cost),
                    None => pending.push(below),
                }
            }
            if pending.len() == waiting {
                costs.insert((term, goal), total);
                pending.pop();
            }
        }
        costs.get(&(root, goal)).copied()
    }

    /// The cheapest cover, laid over its tree.
    pub fn tiling(&self, root: TermId, goal: NonterminalId) -> Tiling {
        let mut tiling = Tiling::default();
        let mut pending = vec![(root, None, Arrival::Goal(goal, 0))];
        while let Some((term, parent, mut arrival)) = pending.pop() {
            let node = tiling.nodes.len();
            // A chain rule's leaf is at its own root, so this follows chain rules too.
            loop {
                arrival = match arrival {
                    Arrival::Goal(goal, depth) => match self.production(term, goal) {
                        Some(production) => {
                            let rule = RuleId::at(production.rule.index());
                            tiling.tiles.push(Placed { node, rule, depth });
                            Arrival::Inside(tiling.tiles.len() - 1, production, Path::HERE)
                        }
                        None => Arrival::Uncovered,
                    },
                    Arrival::Inside(tile, production, path) => {
                        let leaves = self.leaves(production);
                        match leaves.iter().position(|leaf| leaf.path == path) {
                            Some(at) if at >= production.leaves.len as usize => Arrival::Repeat,
                            Some(at) => Arrival::Goal(
                                Id::at(leaves[at].goal.index()),
                                tiling.tiles[tile].depth + 1,
                            ),
                            None => break,
                        }
                    }
                    Arrival::Repeat | Arrival::Uncovered => break,
                };
            }
            let tile = if let Arrival::Inside(tile, ..) = arrival { Some(tile) } else { None };
            tiling.nodes.push(Node { term, parent, tile });
            let operands = self.terms.get(term).operands;
            for (position, &operand) in operands.iter().enumerate().rev() {
                let below = match arrival {
                    Arrival::Repeat => break,
                    Arrival::Inside(tile, production, path) => {
                        let path = operand_path(path, operands.len(), position);
                        Arrival::Inside(tile, production, path.expect("a pattern has paths"))
                    }
                    _ => Arrival::Uncovered,
                };
                pending.push((operand, Some(node), below));
            }
        }
        tiling
    }
}
