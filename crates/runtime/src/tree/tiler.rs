//! Selection over a client's own IR: covers a tree, and folds its tiles into a value.
//!
//! The whole cover is planned before any action runs, so a tree that is refused has had no effect.
//! Invariant: each step of the plan leaves one more value on the stack than its operands took.

use crate::error::{Cause, SelectError};
use crate::ids::{Features, NodeId, Nonterminal, Operator, Rule};
use crate::label::forest::Forest;
use crate::node::Node;
use crate::tables::Tables;
use crate::tree::copy::Planter;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::vec::{Drain, Vec};
use core::fmt;

const DEFAULT_LIMIT: usize = 10_000_000;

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

    /// The rule; [`Tables::rule`] says more about it.
    pub fn rule(&self) -> Rule {
        self.forest.tables().layout().productions[self.production].rule
    }

    /// The constants that the pattern names, in the order written.
    pub fn constants(&self) -> impl ExactSizeIterator<Item = i64> {
        let layout = self.forest.tables().layout();
        let paths = layout.bindings[self.production].constants.of(&layout.constants);
        paths.iter().map(|&path| self.forest.value(self.forest.follow(self.id, path)))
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
enum Task {
    Enter(NodeId, Nonterminal),
    Leave(NodeId, Nonterminal, u16),
    Discard,
}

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

/// Selects trees of nodes `N`, whose actions give values `V`. Keep one, and it reuses its memory.
///
/// No step recurses. A shared node is reduced again at each use, unless [`Tiler::reduce_once`].
pub struct Tiler<'t, N, V> {
    planter: Planter<'t, N>,
    limit: usize,
    /// How to copy a value, if values are reused.
    copy: Option<fn(&V) -> V>,
    /// Whether the last selection ran to its end, so that `places` and `kept` agree.
    finished: bool,
    /// Where in `kept` a node's value is, or will be once the plan has run.
    places: BTreeMap<(NodeId, Nonterminal), usize>,
    kept: Vec<V>,
    tasks: Vec<Task>,
    plan: Vec<Step>,
    values: Vec<V>,
    positions: Vec<u16>,
}

impl<'t, N: Node, V> Tiler<'t, N, V> {
    /// A tiler for a CPU with no features.
    pub fn new(tables: &'t Tables) -> Self {
        Self {
            planter: Planter::new(tables, Features::NONE),
            limit: DEFAULT_LIMIT,
            copy: None,
            finished: false,
            places: BTreeMap::new(),
            kept: Vec::new(),
            tasks: Vec::new(),
            plan: Vec::new(),
            values: Vec::new(),
            positions: Vec::new(),
        }
    }

    /// Turns these CPU features on, and the others off.
    #[must_use]
    pub fn features(self, features: Features) -> Self {
        let mut planter = Planter::new(self.tables(), features);
        planter.rewriter = self.planter.rewriter;
        Self { planter, finished: false, ..self }
    }

    /// The steps that rewriting one tree may take: see [`Rewriter::max_steps`](crate::Rewriter::max_steps).
    #[must_use]
    pub fn max_steps(mut self, max_steps: usize) -> Self {
        self.planter.rewriter = self.planter.rewriter.max_steps(max_steps);
        self
    }

    /// The most nodes, and the most tiles, of one selection: 10,000,000 by default.
    /// It stops a cycle without identities, and a DAG that is too large to recompute.
    #[must_use]
    pub fn limit(self, limit: usize) -> Self {
        Self { limit, ..self }
    }

    /// Reduces a node with an [identity](Node::identity) once for each nonterminal that it is
    /// wanted as, and gives later uses a clone of the value. Condition flags are still set again
    /// for each use.
    ///
    /// Values are remembered from one tree to the next, until [`Tiler::clear`] or an error.
    #[must_use]
    pub fn reduce_once(self) -> Self
    where
        V: Clone,
    {
        Self { copy: Some(V::clone), finished: false, ..self }
    }

    /// The tables that it selects with.
    pub fn tables(&self) -> &'t Tables {
        self.planter.forest.tables()
    }

    /// Forgets every node and value.
    pub fn clear(&mut self) {
        self.planter.clear();
        self.places.clear();
        self.kept.clear();
        self.tasks.clear();
        self.values.clear();
    }

    /// Rewrites `root`, finds its cheapest cover as `goal`, and runs `action` on each tile after those of
    /// its operands. The action gets the operands' values in the order in which its pattern is
    /// written, a repeated name only once. The result is the last tile's value.
    ///
    /// # Panics
    /// If `goal` is not a nonterminal of these tables.
    pub fn select<E>(
        &mut self,
        root: N,
        goal: Nonterminal,
        action: impl FnMut(Match<'_, N>, Operands<'_, V>) -> Result<V, E>,
    ) -> Result<V, SelectError<N, E>> {
        let width = self.tables().layout().nonterminal_names.len();
        assert!(goal.index() < width, "the goal is not of this grammar");
        if !core::mem::take(&mut self.finished) || self.copy.is_none() {
            self.clear();
        }
        let root = self.planter.plant(root, self.limit)?;
        let root = self.planter.rewrite(root)?;
        self.make_plan(root, goal)?;
        let value = self.run(action)?;
        self.finished = true;
        Ok(value)
    }

    fn make_plan<E>(&mut self, root: NodeId, goal: Nonterminal) -> Result<(), SelectError<N, E>> {
        let mut temporaries = core::mem::take(&mut self.planter.temporaries);
        let (planter, layout) = (&self.planter, self.tables().layout());
        let keeps = |node, wanted: Nonterminal| {
            self.copy.is_some() && !layout.flags[wanted.index()] && planter.origin(node).shared
        };
        for &tree in temporaries.values() {
            let goal = self.tables().goal(planter.forest.operator(tree));
            planter.forest.production(tree, goal).ok_or_else(|| self.no_cover(tree, goal))?;
        }
        let mut tiles = 0;
        self.plan.clear();
        self.tasks.push(Task::Enter(root, goal));
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Enter(node, wanted) => {
                    if let Some(tree) = temporaries.remove(&node) {
                        let goal = self.tables().goal(planter.forest.operator(tree));
                        self.tasks.extend([task, Task::Discard, Task::Enter(tree, goal)]);
                        continue;
                    }
                    if let Some(&place) = self.places.get(&(node, wanted)) {
                        self.plan.push(Step::Reuse(place));
                        continue;
                    }
                    let Some(production) = planter.forest.production(node, wanted) else {
                        return Err(self.no_cover(root, goal));
                    };
                    tiles += 1;
                    if tiles > self.limit {
                        let message = format!("the cover passes the limit of {} tiles", self.limit);
                        let node = planter.origin(root).node;
                        return Err(SelectError { node, cause: Cause::Limit, message });
                    }
                    self.tasks.push(Task::Leave(node, wanted, production));
                    let leaves = layout.productions[usize::from(production)].leaves;
                    for leaf in leaves.of(&layout.leaves).iter().rev() {
                        let operand = planter.forest.follow(node, leaf.path);
                        self.tasks.push(Task::Enter(operand, leaf.goal));
                    }
                }
                Task::Discard => self.plan.push(Step::Discard),
                Task::Leave(node, wanted, production) => {
                    let keep = keeps(node, wanted);
                    if keep {
                        self.places.insert((node, wanted), self.places.len());
                    }
                    self.plan.push(Step::Apply { node, production, keep });
                }
            }
        }
        Ok(())
    }

    fn no_cover<E>(&self, root: NodeId, goal: Nonterminal) -> SelectError<N, E> {
        let (tables, culprit) = (self.tables(), self.planter.culprit(root));
        let name = |node| tables.operator_name(self.planter.forest.operator(node));
        let goal = tables.nonterminal_name(goal);
        let mut message = format!("no rule covers this `{}`", name(culprit));
        if culprit != root {
            message += &format!(", so the `{}` above it has no cover", name(root));
        }
        message += &format!(" as `{goal}`");
        SelectError { node: self.planter.origin(culprit).node, cause: Cause::NoCover, message }
    }

    fn run<E>(
        &mut self,
        mut action: impl FnMut(Match<'_, N>, Operands<'_, V>) -> Result<V, E>,
    ) -> Result<V, SelectError<N, E>> {
        let (tables, forest) = (self.tables(), &self.planter.forest);
        let layout = tables.layout();
        for &step in &self.plan {
            match step {
                Step::Reuse(place) => {
                    self.values.extend(self.copy.map(|copy| copy(&self.kept[place])));
                }
                Step::Discard => drop(self.values.pop()),
                Step::Apply { node: id, production, keep } => {
                    let (production, node) = (production.into(), self.planter.origin(id).node);
                    let tile = Match { forest, id, production, node };
                    let positions = layout.bindings[production].positions.of(&layout.positions);
                    let first = self.values.len() - positions.len();
                    self.positions.clear();
                    self.positions.extend_from_slice(positions);
                    permute(&mut self.values[first..], &mut self.positions);
                    let operands = Operands(self.values.drain(first..));
                    let value = action(tile, operands).map_err(|error| {
                        let message = format!("{}", tables.rule(tile.rule()));
                        SelectError { node, cause: Cause::Action(error), message }
                    })?;
                    self.kept.extend(self.copy.filter(|_| keep).map(|copy| copy(&value)));
                    self.values.push(value);
                }
            }
        }
        Ok(self.values.pop().expect("a plan leaves one value"))
    }
}

impl<N, V> fmt::Debug for Tiler<'_, N, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Tiler");
        fields.field("limit", &self.limit).field("reduce_once", &self.copy.is_some());
        fields.finish_non_exhaustive()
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
