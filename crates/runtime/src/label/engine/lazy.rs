//! Builds the entries of mu and theta when a node first needs them, in a cache of bounded size.
//!
//! A full cache is emptied, which takes no time for each node. The labelled nodes still name the
//! states that were in it, so those are *retired*: they keep their numbers, costs and choices, but
//! have no row of mu, and no new node gets one. An operand with a retired state is given a copy in
//! the cache. Retired states go when labelling next [starts](Lazy::start).
//!
//! Invariant: the states from `first` on are distinct, and each has a row of mu.

use super::costs::{Closure, Cost, cost_of, project};
use super::index::{Index, hash};
use super::on_demand::{self, Transitions};
use super::packed::PackedRules;
use super::states::{Draft, Lists, States};
use crate::label::answers::{Answered, Answers};
use crate::label::nodes::Nodes;
use crate::tables::engines::{Rules, Views};
use crate::tables::layout::{Layout, State};
use alloc::{borrow::ToOwned, vec, vec::Vec};

/// In mu: not built yet. No matrix is this large, so one test finds either kind of miss.
const NO_PROJECTION: u16 = u16::MAX;
/// In theta: not built yet.
const NO_STATE: u32 = u32::MAX;
/// The projections of one view, and so the side of a matrix.
const PROJECTIONS: usize = 1 << 15;

/// A group's part of theta. It moves to the end of theta when it grows.
#[derive(Clone, Copy, Debug)]
struct Matrix {
    start: u32,
    /// Rows and columns.
    size: [u32; 2],
    views: [u32; 2],
}

impl Matrix {
    #[inline(always)]
    fn cell(&self, [row, column]: [u32; 2]) -> Option<usize> {
        let inside = row < self.size[0] && column < self.size[1];
        inside.then(|| (self.start + row * self.size[1] + column) as usize)
    }
}

#[derive(Clone, Debug)]
pub struct Lazy<'t> {
    layout: &'t Layout,
    views: &'t Views,
    pub states: States,
    /// The first state that is not retired.
    first: u32,
    /// How often states have been numbered anew.
    pub restarts: u64,
    /// What its user holds for each state, which counts as part of the cache.
    extra_bytes: usize,
    state_index: Index,
    /// By state from `first`, then by view: the number of its projection in that view.
    mu: Vec<u16>,
    /// By group.
    matrices: Vec<Matrix>,
    theta: Vec<u32>,
    projections: Lists,
    /// In step with `projections`: its view, and its number there.
    places: Vec<(u32, u16)>,
    projection_index: Index,
    /// By view, then by number: the position in `projections`.
    by_view: Vec<Vec<u32>>,
    on_demand: Transitions,
    packed: PackedRules<'t>,
    closure: Closure,
    draft: Draft,
}

fn words(costs: &[Cost]) -> impl Iterator<Item = u64> {
    costs.iter().map(|&(symbol, cost)| u64::from(symbol) << 32 ^ cost)
}

impl<'t> Lazy<'t> {
    pub fn new(layout: &'t Layout, rules: &'t Rules, views: &'t Views) -> Self {
        let empty = |&views| Matrix { start: 0, size: [0; 2], views };
        let packed = PackedRules::new(layout, rules);
        let mut lazy = Self {
            layout,
            on_demand: Transitions::new(),
            views,
            states: States::new(rules.conversions.len()),
            first: 0,
            restarts: 0,
            extra_bytes: 0,
            state_index: Index::default(),
            mu: Vec::new(),
            matrices: views.slots.iter().map(empty).collect(),
            theta: Vec::new(),
            projections: Lists::new(),
            places: Vec::new(),
            projection_index: Index::default(),
            by_view: vec![Vec::new(); views.views.len()],
            packed,
            closure: packed.closure(),
            draft: Draft::default(),
        };
        lazy.restart();
        lazy
    }

    /// Drops the retired states. No earlier label may be used after this.
    pub fn start(&mut self) {
        if self.has_retired() {
            self.restart();
        }
    }

    pub fn has_retired(&self) -> bool {
        self.first != 0
    }

    pub fn set_extra_bytes(&mut self, bytes_a_state: usize) {
        self.extra_bytes = bytes_a_state;
    }

    pub fn label(&mut self, nodes: &mut Nodes, first: usize) {
        self.label_until(nodes, first, nodes.len());
    }

    /// As [`Lazy::label`], where some nodes have no terminal of their own.
    pub fn label_answered(&mut self, nodes: &mut Nodes, mut next: usize, answers: &Answers) {
        for (n, node) in answers.from(next as u32).filter(|(_, (node, _))| node.is_on_demand) {
            let n = n as usize;
            self.label_until(nodes, next, n);
            let state = self.build_on_demand(node, self.read(nodes, n).1);
            *nodes.state_mut(n) = State::numbered(state);
            next = n + 1;
        }
        self.label(nodes, next);
    }

    /// The state of a node that has no terminal of its own.
    pub fn build_on_demand(&mut self, node: Answered<'_>, operands: [u32; 2]) -> u32 {
        if let Some(state) = self.on_demand.find(node.0.terminal, operands, node.1) {
            return state;
        }
        if self.bytes() > self.views.cache_bytes as usize {
            self.empty();
        }
        let (rules, costs) = ((self.layout, self.packed), operands.map(|of| self.states.costs(of)));
        on_demand::transition(rules, &mut self.closure, node, costs, &mut self.draft);
        let state = self.intern();
        self.on_demand.insert(state);
        state
    }

    fn label_until(&mut self, nodes: &mut Nodes, mut next: usize, end: usize) {
        if next == 1 {
            self.start();
            *nodes.state_mut(0) = State::default();
        }
        while let Some(missed) = self.label_from_cache(nodes, next, end) {
            let (group, mut operands) = self.read(nodes, missed);
            let state = self.build(group, &mut operands);
            for (slot, revived) in nodes.slots(missed).into_iter().zip(operands) {
                *nodes.state_mut(slot as usize) = State::numbered(revived);
            }
            *nodes.state_mut(missed) = State::numbered(state);
            next = missed + 1;
        }
    }

    /// A node's group, and its operands' states.
    #[inline(always)]
    fn read(&self, nodes: &Nodes, n: usize) -> (usize, [u32; 2]) {
        let (terminal, slots) = nodes.get(n);
        let group = self.packed.rules.terminals[terminal as usize] as usize;
        (group, slots.map(|slot| nodes.state(slot as usize).number()))
    }

    /// Stops at the first node whose transition is not in the cache.
    #[inline(never)]
    fn label_from_cache(&self, nodes: &mut Nodes, next: usize, end: usize) -> Option<usize> {
        for n in next..end {
            let (group, operands) = self.read(nodes, n);
            let Some(state) = self.find(group, operands) else { return Some(n) };
            *nodes.state_mut(n) = State::numbered(state);
        }
        None
    }

    /// The state of a node, if its transition is in the cache.
    #[inline(always)]
    pub fn find(&self, group: usize, operands: [u32; 2]) -> Option<u32> {
        let matrix = self.matrices.get(group)?;
        let project = |slot: usize| {
            // A retired state wraps around to past the end of mu.
            let row = operands[slot].wrapping_sub(self.first);
            let at = u64::from(row) * self.by_view.len() as u64 + u64::from(matrix.views[slot]);
            self.mu.get(usize::try_from(at).ok()?).map(|&number| u32::from(number))
        };
        let state = *self.theta.get(matrix.cell([project(0)?, project(1)?])?)?;
        (state != NO_STATE).then_some(state)
    }

    /// The state of any node. An operand's state that was retired is replaced by its copy.
    pub fn build(&mut self, group: usize, operands: &mut [u32; 2]) -> u32 {
        loop {
            match self.try_build(group, operands) {
                Some(state) => return state,
                None => self.empty(),
            }
        }
    }

    /// Builds what a transition lacks; `None` if the cache is full. An empty cache always takes one
    /// transition.
    fn try_build(&mut self, group: usize, operands: &mut [u32; 2]) -> Option<u32> {
        let views = self.matrices[group].views;
        let at = [0, 1].map(|slot| {
            operands[slot] = self.revive(operands[slot]);
            self.project(operands[slot], views[slot])
        });
        let cell = self.make_room(group, at)?;
        if self.theta[cell] == NO_STATE {
            let list = |slot: usize| self.by_view[views[slot] as usize][at[slot] as usize];
            let operands = [0, 1].map(|slot| self.projections.get(list(slot)));
            self.packed.transition(&mut self.closure, group, operands, &mut self.draft);
            self.theta[cell] = self.intern();
        }
        Some(self.theta[cell])
    }

    /// The state in the cache that equals this one.
    fn revive(&mut self, state: u32) -> u32 {
        if state >= self.first {
            return state;
        }
        self.draft_from(state);
        self.intern()
    }

    fn draft_from(&mut self, state: u32) {
        self.states.costs(state).clone_into(&mut self.draft.costs);
        self.states.row(state).clone_into(&mut self.draft.choices);
    }

    fn draft_hash(&self) -> u32 {
        hash(words(&self.draft.costs).chain(self.draft.choices.iter().map(|&choice| choice.into())))
    }

    fn intern(&mut self) -> u32 {
        let (hash, Draft { costs, choices }) = (self.draft_hash(), &self.draft);
        let same = |state| self.states.costs(state) == costs && self.states.row(state) == choices;
        self.state_index.find(hash, same).unwrap_or_else(|| {
            let state = self.states.push(&self.draft);
            self.admit(hash, state);
            state
        })
    }

    fn admit(&mut self, hash: u32, state: u32) {
        self.state_index.insert(hash, state);
        self.mu.resize(self.mu.len() + self.by_view.len(), NO_PROJECTION);
    }

    fn project(&mut self, state: u32, view: u32) -> u32 {
        let entry = (state - self.first) as usize * self.by_view.len() + view as usize;
        if self.mu[entry] != NO_PROJECTION {
            return self.mu[entry].into();
        }
        let (costs, projection) = (self.states.costs(state), &mut self.draft.costs);
        let Views { views, uses, rivals, .. } = self.views;
        let uses = views[view as usize].of(uses).iter().map(|used| {
            (used.symbol, used.rivals.of(rivals).iter().map(|rival| (rival.symbol, rival.margin)))
        });
        project(uses, |symbol| cost_of(costs, symbol), projection);

        let hash = hash(words(projection).chain([view.into()]));
        let same =
            |list| self.places[list as usize].0 == view && self.projections.get(list) == projection;
        let list = self.projection_index.find(hash, same).unwrap_or_else(|| {
            let (list, known) =
                (self.projections.push(projection), &mut self.by_view[view as usize]);
            self.places.push((view, known.len() as u16));
            known.push(list);
            self.projection_index.insert(hash, list);
            list
        });
        self.mu[entry] = self.places[list as usize].1;
        self.mu[entry].into()
    }

    /// Where a transition goes in theta, once its matrix is large enough.
    fn make_room(&mut self, group: usize, at: [u32; 2]) -> Option<usize> {
        let old = self.matrices[group];
        let size = [0, 1].map(|slot| old.size[slot].max((at[slot] + 1).next_power_of_two()));
        let added = if size == old.size { 0 } else { u64::from(size[0]) * u64::from(size[1]) };
        let bytes = self.bytes() as u64 + added * size_of::<u32>() as u64;
        let is_full =
            bytes > self.views.cache_bytes.into() || size.iter().any(|&n| n as usize > PROJECTIONS);
        if is_full && !(self.theta.is_empty() && self.on_demand.is_empty()) {
            return None;
        }
        if added != 0 {
            let (start, [rows, columns]) = (self.theta.len(), old.size.map(|n| n as usize));
            self.theta.resize(start + added as usize, NO_STATE);
            for row in 0..rows {
                let from = old.start as usize + row * columns;
                self.theta.copy_within(from..from + columns, start + row * size[1] as usize);
            }
            self.matrices[group] = Matrix { start: start as u32, size, ..old };
        }
        self.matrices[group].cell(at)
    }

    /// Retires every state, and forgets all else.
    fn empty(&mut self) {
        self.first = self.states.len();
        (self.state_index, self.projection_index) = Default::default();
        self.on_demand.clear();
        self.mu.clear();
        self.theta.clear();
        self.matrices.iter_mut().for_each(|matrix| matrix.size = [0; 2]);
        self.projections.truncate(0);
        self.places.drain(..).for_each(|(view, _)| self.by_view[view as usize] = Vec::new());
    }

    /// Leaves only state 0, in the cache.
    fn restart(&mut self) {
        self.empty();
        self.states.clear();
        self.first = 0;
        self.restarts += 1;
        self.draft_from(0);
        self.admit(self.draft_hash(), 0);
    }

    /// What the cache holds; retired states are not in it.
    pub fn bytes(&self) -> usize {
        self.states.bytes(self.first)
            + (self.states.len() - self.first) as usize * self.extra_bytes
            + self.state_index.bytes()
            + self.on_demand.bytes()
            + size_of_val(&*self.mu)
            + size_of_val(&*self.theta)
            + self.projections.bytes(0)
            + self.places.len() * (size_of::<(u32, u16)>() + size_of::<u32>())
            + self.projection_index.bytes()
    }
}
