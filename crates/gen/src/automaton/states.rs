//! The states of an automaton, under numbers that they keep until they are collected.

use crate::automaton::ids::{CostsId, Id, RowId, RuleKey, StateId};
use crate::automaton::projection::Costs;
use crate::automaton::store::{Store, entry};

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct State {
    pub costs: CostsId,
    pub row: RowId,
}

#[derive(Default)]
pub struct States {
    pub costs: Store<CostsId, Costs>,
    /// The best rule of each nonterminal that has one.
    pub rows: Store<RowId, Vec<RuleKey>>,
    pub all: Store<StateId, State>,
    /// By state: whether a cell has led to it since the last collection began.
    is_marked: Vec<bool>,
    /// How many are.
    pub marked: usize,
}

impl States {
    /// It has state 0.
    pub fn new() -> Self {
        let mut states = Self::default();
        states.intern(&Costs::new(), &[]);
        states.unmark();
        states
    }

    pub fn intern(&mut self, costs: &Costs, row: &[RuleKey]) -> StateId {
        let state = State { costs: self.costs.intern(costs).0, row: self.rows.intern(row).0 };
        self.all.intern(&state).0
    }

    /// Whether it was not marked before.
    #[inline]
    pub fn mark(&mut self, state: StateId) -> bool {
        let is_new = !std::mem::replace(entry(&mut self.is_marked, state.index()), true);
        self.marked += usize::from(is_new);
        is_new
    }

    /// State 0 stays marked.
    pub fn unmark(&mut self) {
        self.is_marked.clear();
        self.marked = 0;
        self.mark(StateId(0));
    }

    pub fn each_marked(&self) -> impl Iterator<Item = State> {
        let marked = self.is_marked.iter().enumerate().filter(|(_, is_marked)| **is_marked);
        marked.map(|(state, _)| self.all[StateId::at(state)])
    }

    /// Frees the states that are not marked, and the costs and rows that only they have.
    pub fn sweep(&mut self) {
        let (mut costs, mut rows) = (vec![false; self.costs.end()], vec![false; self.rows.end()]);
        for state in self.each_marked() {
            (costs[state.costs.index()], rows[state.row.index()]) = (true, true);
        }
        self.all.retain(|state| self.is_marked.get(state.index()) == Some(&true));
        self.costs.retain(|id| costs[id.index()]);
        self.rows.retain(|id| rows[id.index()]);
    }
}
