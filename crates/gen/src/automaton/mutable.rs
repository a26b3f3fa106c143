//! An automaton that groups of rules enter and leave, and the worklist that closes it.
//!
//! A matrix is on the worklist while it lacks cells. A new cell may lead to a new state, that to a
//! new projection, and that puts the view's matrices on the list. Without costs the paper needs no
//! such loop, since a new pattern changes no other's matches; here it can change any cost above it.
//!
//! An edit can leave states that no tree reaches. Such *dead* states form cycles, so counts would
//! not find them. They stay, and take part like the others, until the automaton has grown by half.
//! Then it is *collected*: the same worklist runs from the leaves, copying cells, and the states
//! that it does not meet are freed.
//!
//! Invariant: after [`Automaton::close`], each matrix has a cell for each pair of projections of its
//! views, and that is what its rules give. After an error it serves only to explain the error.

use crate::automaton::classes::Classes;
use crate::automaton::ids::{Id, MatrixId, RuleKey, StateId, ViewId};
use crate::automaton::mu::Mu;
use crate::automaton::projection::{Distances, View};
use crate::automaton::rules::{Members, Rule, Rules};
use crate::automaton::states::States;
use crate::automaton::store::{Store, entry};
use crate::automaton::theta::{Earlier, Matrix};
use crate::automaton::transition::Transition;
use crate::budget::{Budget, Exceeded};
use crate::normalise::form::Symbol;
use rustc_hash::FxHashSet;
use std::collections::VecDeque;
use std::mem::{replace, take};

/// A small automaton may gain this many parts more before it is collected.
const SLACK: usize = 64;
/// A matrix gets room and budget for about this many cells at a time, as a build may end in it.
const BLOCK: usize = 4096;

#[derive(Default)]
struct Group {
    matrix: Matrix,
    /// How often it was acquired and not released.
    owners: usize,
    /// It lasts until the automaton is closed.
    earlier: Option<Box<Earlier>>,
    is_queued: bool,
}

/// What closing an automaton took.
#[derive(Clone, Copy, Default)]
pub struct Work {
    /// Cells that were worked out, and not copied.
    pub built: usize,
    pub is_collected: bool,
}

pub struct Automaton {
    /// Those of a group must not change while it is there. After a change of chain rules, call
    /// [`Automaton::chains_changed`].
    pub rules: Rules,
    pub(super) states: States,
    pub(super) mu: Mu,
    members: Store<MatrixId, Members>,
    groups: Vec<Group>,
    worklist: VecDeque<MatrixId>,
    transition: Transition,
    distances: Distances,
    /// The groups that have an `earlier`.
    copying: Vec<MatrixId>,
    /// What the chain rules convert from that have changed since it was last closed.
    sources: Vec<Symbol>,
    /// During a collection: the mu from before it, which has the views of each `earlier`.
    old_mu: Option<Mu>,
    may_have_dead: bool,
    /// How many matrices were made since the last collection.
    matrices_made: usize,
    /// Its size and its states when it last had no dead ones.
    live_size: usize,
    live_states: usize,
    /// The marked states at which those of the tables are next counted.
    next_count: usize,
    built: usize,
}

impl Automaton {
    /// With no rules, for this many nonterminals.
    pub fn new(named: usize) -> Self {
        let mut automaton = Self {
            rules: Rules::new(named),
            states: States::new(),
            mu: Mu::new(named, named),
            members: Store::default(),
            groups: Vec::new(),
            worklist: VecDeque::new(),
            transition: Transition::new(),
            distances: Distances::default(),
            copying: Vec::new(),
            sources: Vec::new(),
            old_mu: None,
            may_have_dead: false,
            matrices_made: 0,
            live_size: 0,
            live_states: 0,
            next_count: 0,
            built: 0,
        };
        automaton.allow(named);
        automaton
    }

    /// Makes room for this many symbols, with the hidden ones.
    pub fn allow(&mut self, symbols: usize) {
        self.mu.allow(symbols);
        self.transition.allow(symbols);
    }

    pub(super) fn matrix(&self, id: MatrixId) -> &Matrix {
        &self.groups[id.index()].matrix
    }

    /// What grows with dead states.
    pub fn size(&self) -> usize {
        self.states.marked + self.mu.views() + self.matrices_made
    }

    /// The matrix of a group. If it is new, it copies what it can from one that is `like` it.
    pub fn acquire(
        &mut self,
        members: &Members,
        like: Option<MatrixId>,
        budget: &mut Budget,
    ) -> Result<MatrixId, Exceeded> {
        let (id, is_new) = self.members.intern(members);
        entry(&mut self.groups, id.index()).owners += 1;
        if is_new {
            let like = like.filter(|&like| self.members[like].chains.iter().eq(&members.chains));
            let earlier = like.and_then(|like| self.earlier(like, members));
            self.start(id, earlier, budget)?;
        }
        Ok(id)
    }

    fn earlier(&self, like: MatrixId, members: &Members) -> Option<Earlier> {
        let mut keys: Vec<RuleKey> = [&members.base[..], &self.members[like].base].concat();
        let all = keys.len();
        keys.sort_unstable();
        let changed = keys.chunk_by(|a, b| a == b).filter(|same| same.len() == 1);
        let changed: Vec<_> = changed.map(|one| self.rules.get(one[0]).slots).collect();
        // With many changes, to look for them at each cell would take as long as to work it out.
        (2 * changed.len() < all).then(|| Earlier::new(self.matrix(like).clone(), changed))
    }

    /// Gives a group its views and an empty matrix.
    fn start(
        &mut self,
        id: MatrixId,
        earlier: Option<Earlier>,
        budget: &mut Budget,
    ) -> Result<(), Exceeded> {
        let rules: Vec<Rule> =
            self.members[id].base.iter().map(|&key| *self.rules.get(key)).collect();
        let mut views = [ViewId(0); 2];
        let slots = rules.first().map_or(0, |rule| rule.slots.len());
        for (slot, number) in views.iter_mut().enumerate().take(slots) {
            let chains = &self.rules.chains_from;
            let view = View::new(&rules, slot, chains, &mut self.distances, budget)?;
            *number = self.mu.add_view(view, id, &self.states.costs, budget)?;
        }
        self.restart(id, views, earlier);
        Ok(())
    }

    fn restart(&mut self, id: MatrixId, views: [ViewId; 2], earlier: Option<Earlier>) {
        self.copying.extend(earlier.is_some().then_some(id));
        let group = &mut self.groups[id.index()];
        (group.matrix, group.earlier) = (Matrix::new(views), earlier.map(Box::new));
        self.matrices_made += 1;
        if !replace(&mut group.is_queued, true) {
            self.worklist.push_back(id);
        }
    }

    pub fn release(&mut self, id: MatrixId) {
        let group = &mut self.groups[id.index()];
        group.owners -= 1;
        if group.owners == 0 {
            *group = Group { is_queued: group.is_queued, ..Group::default() };
            self.members.remove(id);
            self.may_have_dead = true;
        }
    }

    /// Notes that chain rules from these nonterminals, which rise, came or went. Each group whose rules mention
    /// one, or one that converts to it, must then be [renewed](Automaton::renew).
    pub fn chains_changed(&mut self, sources: &[Symbol]) {
        if !sources.is_empty() {
            self.distances = Distances::default();
            self.sources.extend(sources);
        }
    }

    /// Finds a group's views again, and those of its cells that a changed chain rule could alter.
    pub fn renew(&mut self, id: MatrixId, budget: &mut Budget) -> Result<(), Exceeded> {
        if self.groups[id.index()].is_queued {
            return Ok(());
        }
        self.may_have_dead = true;
        let earlier = Earlier::new(take(&mut self.groups[id.index()].matrix), Vec::new());
        self.start(id, Some(earlier), budget)
    }

    /// Works out every missing cell. It also collects, if `collects` or if that is due.
    pub fn close(&mut self, mut collects: bool, budget: &mut Budget) -> Result<Work, Exceeded> {
        self.next_count = 0;
        loop {
            // Dead states must not count against the budget, and their costs might diverge. An
            // automaton that is near the budget has some room past it, or each edit would collect.
            let is_due = self.size() > self.live_size * 3 / 2 + SLACK
                || self.states.marked > budget.states().max(self.live_states * 3 / 2);
            if take(&mut collects) || self.may_have_dead && is_due {
                self.start_collection(budget)?;
            }
            while let Some(view) = self.mu.next_grown() {
                for &id in &self.mu.range(view).matrices {
                    if !replace(&mut self.groups[id.index()].is_queued, true) {
                        self.worklist.push_back(id);
                    }
                }
            }
            let Some(id) = self.worklist.pop_front() else { break };
            let mut group = take(&mut self.groups[id.index()]);
            // Its views count while it is out.
            self.groups[id.index()].matrix.views = group.matrix.views;
            let extended =
                if group.owners > 0 { self.extend(id, &mut group, budget) } else { Ok(()) };
            self.groups[id.index()] = Group { is_queued: false, ..group };
            extended?;
        }
        self.copying.drain(..).for_each(|id| self.groups[id.index()].earlier = None);
        self.sources.clear();
        let is_collected = self.old_mu.take().is_some();
        if is_collected {
            self.states.sweep();
        }
        if !self.may_have_dead {
            (self.live_size, self.live_states) = (self.size(), self.states.marked);
            self.next_count = 0;
            self.check_states(budget)?;
        }
        Ok(Work { built: take(&mut self.built), is_collected })
    }

    /// Starts again from the leaves, with each matrix to copy from.
    fn start_collection(&mut self, budget: &mut Budget) -> Result<(), Exceeded> {
        let empty = Mu::new(self.rules.named(), self.mu.symbols());
        let old = replace(&mut self.mu, empty);
        self.states.unmark();
        (self.may_have_dead, self.matrices_made) = (false, 0);
        for id in self.members.ids().collect::<Vec<_>>() {
            let group = &mut self.groups[id.index()];
            let (matrix, mut views) = (take(&mut group.matrix), [ViewId(0); 2]);
            for (new, &view) in views.iter_mut().zip(&matrix.views) {
                let view = old.view(view).cloned().unwrap_or_default();
                *new = self.mu.add_view(view, id, &self.states.costs, budget)?;
            }
            // One that an edit has not reached yet still has its best source.
            let earlier = group.earlier.take().filter(|_| matrix.size == [0; 2]);
            let earlier = earlier.map_or_else(|| Earlier::new(matrix, Vec::new()), |kept| *kept);
            self.restart(id, views, Some(earlier));
        }
        self.old_mu = Some(old);
        Ok(())
    }

    /// Gives a matrix the cells that it lacks for the projections that there are now.
    fn extend(
        &mut self,
        id: MatrixId,
        Group { matrix, earlier, .. }: &mut Group,
        budget: &mut Budget,
    ) -> Result<(), Exceeded> {
        let (views, old) = (matrix.views, matrix.size);
        let [rows, columns] = views.map(|view| self.mu.range(view).projections.len());
        if let Some(earlier) = earlier {
            earlier.follow(self.old_mu.as_ref().unwrap_or(&self.mu), &self.mu, views);
        }
        budget.spend(4)?;
        for row in if columns == old[1] { old[0] } else { 0 }..rows {
            let first = if row < old[0] { old[1] } else { 0 };
            budget.spend(1 + columns - first)?;
            matrix.grow(
                [rows.min((row + 1).next_multiple_of(1 + BLOCK / columns)), columns],
                budget,
            )?;
            for at in (first..columns).map(|column| [row, column]) {
                let state = self.cell(id, views, at, earlier.as_deref(), budget)?;
                matrix.set(at, state);
                if self.states.mark(state) {
                    self.meet(state, budget)?;
                }
            }
        }
        matrix.size = [rows, columns];
        Ok(())
    }

    fn cell(
        &mut self,
        id: MatrixId,
        views: [ViewId; 2],
        at: [usize; 2],
        earlier: Option<&Earlier>,
        budget: &mut Budget,
    ) -> Result<StateId, Exceeded> {
        let operands = [0, 1].map(|slot| &self.mu.range(views[slot]).projections[at[slot]]);
        let is_unconverted = |&state: &StateId| {
            let costs = || &self.states.costs[self.states.all[state].costs];
            let is_source =
                |(symbol, _): &(Symbol, u64)| self.sources.binary_search(symbol).is_ok();
            self.sources.is_empty() || !costs().iter().any(is_source)
        };
        if let Some(state) = earlier.and_then(|old| old.get(at, operands)).filter(is_unconverted) {
            return Ok(state);
        }
        let operands = operands.map(Vec::as_slice);
        self.transition.work_out(&self.rules, &self.members[id], operands, budget)?;
        self.built += 1;
        Ok(self.states.intern(&self.transition.costs, &self.transition.row))
    }

    /// Follows up the first cell that leads to a state.
    #[inline(never)]
    fn meet(&mut self, state: StateId, budget: &mut Budget) -> Result<(), Exceeded> {
        let id = self.states.all[state].costs;
        let costs = &self.states.costs[id];
        budget.spend(4 * costs.len())?;
        if !self.mu.has(id) {
            self.mu.add_costs(id, costs, budget)?;
        }
        if self.may_have_dead { Ok(()) } else { self.check_states(budget) }
    }

    /// The budget is on the states of the tables, which may be fewer than those here. They are
    /// counted only when those here are too many, and then at growing intervals.
    fn check_states(&mut self, budget: &mut Budget) -> Result<(), Exceeded> {
        let marked = self.states.marked;
        if marked <= budget.states().max(self.next_count) {
            return budget.check_states(marked.min(budget.states()));
        }
        let views = self.groups.iter().flat_map(|group| group.matrix.views);
        let mut classes = Classes::new(&self.mu, views, self.states.costs.end());
        let states = self.states.each_marked().map(|state| (classes.of(state.costs).0, state.row));
        let count = states.collect::<FxHashSet<_>>().len();
        self.next_count = marked + marked / 4;
        budget.check_states(count)
    }
}
