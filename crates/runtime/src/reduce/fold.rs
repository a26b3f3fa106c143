//! Runs a closure on each tile of a cover, and hands its value on to the tile above.
//!
//! The whole cover is planned before any action runs, so a tree that is refused has had no effect.
//! Invariant: each step of the plan leaves one more value on the stack than its operands took.

use super::generated::Failure;
use super::matched::Matched;
use super::walk::{Visit, Visitor, Walk, Wanted};
use crate::ids::{NodeId, Nonterminal, Operator, Rule};
use crate::label::forest::Forest;
use crate::tables::layout::Path;
use alloc::collections::BTreeMap;
use alloc::vec::{Drain, Vec};
use core::fmt;

/// One tile of a cover, as an action sees it.
#[derive(Clone, Copy)]
pub struct Match<'a, N> {
    forest: &'a Forest<'a>,
    id: NodeId,
    production: usize,
    node: N,
}

impl<N: Copy> Match<'_, N> {
    /// The node at the root of the pattern or, if a rewrite made that, the node that it stands for.
    pub fn node(&self) -> N {
        self.node
    }

    /// The operator at the root of the pattern, whether or not a rewrite made it.
    pub fn operator(&self) -> Operator {
        self.forest.operator(self.id)
    }

    /// The rule; [`Tables::rule`](crate::Tables::rule) says more about it.
    pub fn rule(&self) -> Rule {
        self.forest.tables().layout().productions[self.production].rule
    }

    /// The constants that the pattern names, in the order written.
    pub fn constants(&self) -> impl ExactSizeIterator<Item = i64> {
        let layout = self.forest.tables().layout();
        let paths = layout.bindings[self.production].constants.of(&layout.constants);
        paths.iter().map(|&path| self.forest.value(self.forest.follow(self.id, path)))
    }

    /// The node at a path from the root of the pattern. `origins` go by node of the forest; a tile
    /// that held them would be `Send` only where `N` is `Sync`.
    #[doc(hidden)]
    pub fn matched(&self, path: u32, origins: &[Option<N>]) -> Matched<N> {
        let id = self.forest.follow(self.id, Path(path));
        let node = origins.get(id.index()).copied().flatten().unwrap_or(self.node);
        let (operator, constant) = (self.forest.operator(id), self.forest.value(id));
        Matched { node, operator, constant, rule: self.rule() }
    }

    /// The rule, with the order in which its commutative operands matched.
    #[doc(hidden)]
    pub fn production(&self) -> usize {
        self.production
    }
}

impl<N: Copy> fmt::Debug for Match<'_, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Match").field("rule", &self.rule()).finish_non_exhaustive()
    }
}

/// The values of a tile's operands, in the order in which its pattern is written.
#[derive(Debug)]
pub struct Operands<'a, V>(Drain<'a, V>);

impl<V> Iterator for Operands<'_, V> {
    type Item = V;

    #[inline]
    fn next(&mut self) -> Option<V> {
        self.0.next()
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<V> ExactSizeIterator for Operands<'_, V> {}

#[derive(Clone, Copy)]
enum Step {
    Apply {
        node: NodeId,
        production: u16,
        keep: bool,
    },
    Reuse(usize),
    /// Drops the value of a temporary's tree, whose action has stored what it computed.
    Discard,
}

/// Why there is no plan.
pub enum Unplanned {
    NoCover,
    Limit,
}

/// What a plan depends on, beside the labels.
pub struct Sharing<'a> {
    /// The most tiles.
    pub limit: usize,
    /// By leaf: the tree of each temporary that has not been computed yet.
    pub temporaries: &'a mut BTreeMap<NodeId, NodeId>,
    /// By node: whether several covers may reach it. Those past the end are not shared.
    pub shared: &'a [bool],
}

/// The memory of a fold over values `V`.
pub struct Fold<V> {
    /// How to copy a value, if the values of shared nodes are reused.
    pub copy: Option<fn(&V) -> V>,
    /// Where in `kept` a node's value is, or will be once the plan has run.
    places: BTreeMap<Wanted, usize>,
    kept: Vec<V>,
    walk: Walk,
    plan: Vec<Step>,
    values: Vec<V>,
    positions: Vec<u16>,
}

struct Planner<'a> {
    forest: &'a Forest<'a>,
    sharing: Sharing<'a>,
    keeps: bool,
    places: &'a mut BTreeMap<Wanted, usize>,
    plan: &'a mut Vec<Step>,
    tiles: usize,
}

impl Visitor for Planner<'_> {
    fn enter(&mut self, wanted: Wanted) -> Visit {
        if let Some(tree) = self.sharing.temporaries.remove(&wanted.0) {
            return Visit::After((tree, self.forest.tables().goal(self.forest.operator(tree))));
        }
        if let Some(&place) = self.places.get(&wanted) {
            self.plan.push(Step::Reuse(place));
            return Visit::Skip;
        }
        self.tiles += usize::from(self.forest.production(wanted.0, wanted.1).is_some());
        if self.tiles > self.sharing.limit { Visit::Stop } else { Visit::Descend }
    }

    fn leave(&mut self, wanted @ (node, goal): Wanted, production: u16) {
        let keep = self.keeps
            && !self.forest.tables().layout().flags[goal.index()]
            && self.sharing.shared.get(node.index()) == Some(&true);
        if keep {
            self.places.insert(wanted, self.places.len());
        }
        self.plan.push(Step::Apply { node, production, keep });
    }

    fn discard(&mut self) {
        self.plan.push(Step::Discard);
    }
}

impl<V> Fold<V> {
    pub fn new() -> Self {
        let (places, kept, walk, plan, values, positions) = Default::default();
        Self { copy: None, places, kept, walk, plan, values, positions }
    }

    /// Forgets the values that were kept.
    pub fn clear(&mut self) {
        self.places.clear();
        self.kept.clear();
        self.values.clear();
    }

    pub fn plan(
        &mut self,
        forest: &Forest<'_>,
        (root, goal): (NodeId, Nonterminal),
        Sharing { limit, temporaries, shared }: Sharing<'_>,
    ) -> Result<(), Unplanned> {
        let Self { copy, places, walk, plan, .. } = self;
        plan.clear();
        let sharing = Sharing { limit, temporaries, shared };
        let mut planner =
            Planner { forest, sharing, keeps: copy.is_some(), places, plan, tiles: 0 };
        match walk.run(forest, (root, goal), &mut planner) {
            true => Ok(()),
            false if planner.tiles > limit => Err(Unplanned::Limit),
            false => Err(Unplanned::NoCover),
        }
    }

    /// Runs the plan. `origin` gives the client's node for the root of a tile.
    pub fn run<N: Copy, E>(
        &mut self,
        forest: &Forest<'_>,
        origin: impl Fn(NodeId) -> N,
        mut action: impl FnMut(Match<'_, N>, Operands<'_, V>) -> Result<V, E>,
    ) -> Result<V, Failure<E>> {
        let layout = forest.tables().layout();
        for &step in &self.plan {
            match step {
                Step::Reuse(place) => {
                    self.values.extend(self.copy.map(|copy| copy(&self.kept[place])));
                }
                Step::Discard => drop(self.values.pop()),
                Step::Apply { node: id, production, keep } => {
                    let production = production.into();
                    let tile = Match { forest, id, production, node: origin(id) };
                    let positions = layout.bindings[production].positions.of(&layout.positions);
                    let first = self.values.len() - positions.len();
                    self.positions.clear();
                    self.positions.extend_from_slice(positions);
                    permute(&mut self.values[first..], &mut self.positions);
                    let value = action(tile, Operands(self.values.drain(first..)))
                        .map_err(|error| Failure { node: id, rule: tile.rule(), error })?;
                    self.kept.extend(self.copy.filter(|_| keep).map(|copy| copy(&value)));
                    self.values.push(value);
                }
            }
        }
        Ok(self.values.pop().expect("a plan leaves one value"))
    }
}

/// Moves each value to its position. Every swap settles one, since `positions` is a permutation.
fn permute<V>(values: &mut [V], positions: &mut [u16]) {
    for here in 0..values.len() {
        while usize::from(positions[here]) != here {
            let there = positions[here].into();
            values.swap(here, there);
            positions.swap(here, there);
        }
    }
}

/// This compiles only while a tile is `Send` wherever its node is.
const _: () = {
    const fn is_send<T: Send>() {}
    is_send::<Match<'_, core::marker::PhantomData<core::cell::Cell<()>>>>();
};
