//! Finds every state, by applying each group to every pair of projections until none is new.
//!
//! A state is a class and a row of choices. Two nodes have one class when all their projections
//! are equal, so costs that no parent can tell apart make no new state.
//!
//! The walk takes transitions and projections from a [`Memo`], and works out only those that it
//! lacks. Invariant: everything is numbered in the order in which the walk meets it, so the
//! automaton is the same whatever the memo held.

pub mod classes;
mod ids;
pub mod memo;
mod mu;
pub mod projection;
mod transition;

use crate::automaton::classes::{Classes, Origin};
use crate::automaton::ids::{CostsId, OutcomeId, RowId};
use crate::automaton::memo::{Earlier, Key, MatrixMemo, Memo, Numbering, Outcome, ViewMemo};
use crate::automaton::projection::{Costs, Distances, View};
use crate::automaton::transition::transition;
use crate::budget::{Budget, Exceeded};
use crate::normalise::alphabet::{Alphabet, Group};
use crate::normalise::form::{BaseRule, NormalForm, Symbol};
use bursar_runtime::costs::Closure;
use bursar_runtime::layout::{NO_PRODUCTION, State};
use rustc_hash::{FxBuildHasher, FxHashSet};
use std::mem::take;
use std::ops::Range;

/// New outcomes wait to be classified until there are this many, or the round ends.
const BATCH: usize = 256;
/// A matrix gets room and budget for about this many cells at a time, as a build may end in it.
const BLOCK: usize = 4096;

pub struct Automaton {
    /// By group.
    pub matrices: Vec<Matrix>,
    /// The matrices' states in turn, each by the two slots' projections, a row at a time.
    pub theta: Vec<State>,
    /// By view: its position in the memo, which has its row of mu.
    views: Numbering<u32>,
    /// Rows of productions, by nonterminal.
    pub choices: Vec<u16>,
    pub states: usize,
}

pub struct Matrix {
    /// Each slot's view. View 0 sees nothing, and serves a missing slot.
    pub views: [usize; 2],
    /// How many projections each slot has.
    pub size: [usize; 2],
}

/// What was built when the budget ran out.
pub struct Unfinished {
    pub exceeded: Exceeded,
    /// By group: each slot's view.
    pub views: Vec<[usize; 2]>,
    /// By view: each projection, and the transition that first gave it.
    pub projections: Vec<Vec<(Costs, Origin)>>,
}

impl From<Exceeded> for Unfinished {
    fn from(exceeded: Exceeded) -> Self {
        Self { exceeded, views: Vec::new(), projections: Vec::new() }
    }
}

/// A group, while its matrix grows.
struct Growing<'a> {
    group: &'a Group,
    /// The group's rules; empty until a transition needs them.
    rules: Vec<&'a BaseRule<'a>>,
    known: MatrixMemo,
    matrix: Matrix,
}

struct Walk<'a, 'm> {
    normal: &'a NormalForm<'a>,
    memo: &'m mut Memo,
    budget: &'m mut Budget,
    closure: Closure<Symbol>,
    classes: Classes,
    /// By the memo's outcomes, costs and rows: what this automaton calls them. One that waits in
    /// the batch has the default.
    state_of: Vec<Option<State>>,
    class_of: Vec<Option<u16>>,
    choice_of: Vec<Option<u16>>,
    /// What has been met and not yet classified.
    new_outcomes: Vec<OutcomeId>,
    new_costs: Vec<(CostsId, Origin)>,
    choices: Vec<u16>,
    named: usize,
    states: FxHashSet<State>,
}

/// An entry of a table that grows on demand.
#[inline]
fn entry<T: Clone>(table: &mut Vec<T>, at: u32, unknown: T) -> &mut T {
    if table.len() <= at as usize {
        table.resize(at as usize + 1, unknown);
    }
    &mut table[at as usize]
}

fn intern(memo: &mut Memo, view: View) -> u32 {
    let entry = memo.views.entry(view);
    let number = entry.index() as u32;
    entry.or_insert_with(|| ViewMemo {
        projections: Numbering::from_iter([Costs::new()]),
        mu: Vec::new(),
        mu_row: None,
    });
    number
}

impl Automaton {
    pub fn build(
        normal: &NormalForm,
        alphabet: &Alphabet,
        memo: &mut Memo,
        budget: &mut Budget,
    ) -> Result<Self, Unfinished> {
        // Each rule of each group will be tried, and is listed again before that.
        budget.foresee(alphabet.groups.iter().map(|group| 2 * group.members().len()).sum())?;
        let mut views = Numbering::with_capacity_and_hasher(memo.views.len(), FxBuildHasher);
        views.insert(intern(memo, View::default()));
        let mut distances = Distances::new(normal);
        let (mut earlier, are_stale) =
            (Earlier::new(take(&mut memo.matrices)), take(&mut memo.views_are_stale));
        let (mut groups, mut sought) = (Vec::with_capacity(alphabet.groups.len()), Key::default());
        for group in &alphabet.groups {
            memo.key(normal, group, &mut sought);
            let mut rules = Vec::new();
            let known = match earlier.take(&sought) {
                Some(known) if !are_stale => known,
                known => {
                    rules.extend(group.rules(normal));
                    let mut views = [0; 2];
                    let slots = rules.first().map_or(0, |rule| rule.slots.len());
                    for (slot, view) in views.iter_mut().enumerate().take(slots) {
                        *view = intern(memo, View::new(&rules, slot, &mut distances, budget)?);
                    }
                    let known = known.filter(|known| known.views == views);
                    known.unwrap_or_else(|| MatrixMemo {
                        key: sought.clone(),
                        views,
                        ..MatrixMemo::default()
                    })
                }
            };
            let views = known.views.map(|view| views.insert_full(view).0);
            groups.push(Growing { group, rules, known, matrix: Matrix { views, size: [0; 2] } });
        }

        let mut walk = Walk::new(normal, &views, memo, budget);
        if let Err(exceeded) = walk.close(&mut groups) {
            let views = groups.iter().map(|group| group.matrix.views).collect();
            let projections =
                walk.classes.views.iter().map(|builder| walk.classes.witnesses(builder, walk.memo));
            return Err(Unfinished { exceeded, views, projections: projections.collect() });
        }
        let theta = walk.theta(&groups);
        let Walk { classes, choices, states, class_of, choice_of, state_of, .. } = walk;
        memo.used = [
            memo.live_productions(),
            normal.base.iter().filter(|rule| rule.production == NO_PRODUCTION).count(),
            views.len(),
            class_of.iter().flatten().count(),
            choice_of.iter().flatten().count(),
            state_of.iter().flatten().count(),
        ];
        memo.transitions[1] = theta.len();
        memo.classes = class_of;
        let matrices;
        (memo.matrices, matrices) = groups.into_iter().map(|g| (g.known, g.matrix)).unzip();
        classes
            .views
            .into_iter()
            .for_each(|builder| memo.views[builder.view].mu_row = Some(builder.mu_row));
        Ok(Self { matrices, theta, views, choices, states: states.len() })
    }

    /// By view, then by class: its projection. The memo is the one that it was just built from.
    pub fn mu<'m>(&self, memo: &'m Memo) -> Vec<&'m [u16]> {
        let rows = self.views.iter().flat_map(|&view| &memo.views[view as usize].mu_row);
        rows.map(|row| &*row.mu).collect()
    }
}

impl<'a, 'm> Walk<'a, 'm> {
    fn new(
        normal: &'a NormalForm<'a>,
        views: &Numbering<u32>,
        memo: &'m mut Memo,
        budget: &'m mut Budget,
    ) -> Self {
        memo.costs.insert(Costs::new());
        memo.rows.insert(vec![None; normal.named()]);
        memo.transitions = [0; 2];
        let mut states = FxHashSet::with_capacity_and_hasher(memo.outcomes.len(), FxBuildHasher);
        states.insert(State::default());
        Self {
            closure: Closure::new(normal.symbols),
            classes: Classes::new(views, normal.symbols, memo),
            state_of: vec![None; memo.outcomes.len()],
            class_of: vec![Some(0)],
            choice_of: vec![Some(0)],
            new_outcomes: Vec::new(),
            new_costs: vec![(CostsId(0), Origin::default())],
            choices: vec![NO_PRODUCTION; normal.named()],
            named: normal.named(),
            states,
            normal,
            memo,
            budget,
        }
    }

    fn close(&mut self, groups: &mut [Growing<'a>]) -> Result<(), Exceeded> {
        let mut growing = true;
        while take(&mut growing) {
            self.classify()?;
            self.budget.spend(groups.len())?;
            for (number, group) in groups.iter_mut().enumerate() {
                let size = group
                    .matrix
                    .views
                    .map(|view| self.classes.views[view].mu_row.projections.len());
                if size != group.matrix.size {
                    growing = true;
                    self.extend(number, group, size)?;
                }
            }
        }
        Ok(())
    }

    /// Visits the cells that a matrix gains by growing to this size.
    fn extend(
        &mut self,
        number: usize,
        growing: &mut Growing<'a>,
        size: [usize; 2],
    ) -> Result<(), Exceeded> {
        let ([rows, columns], old) = (size, std::mem::replace(&mut growing.matrix.size, size));
        let mut start = if columns == old[1] { old[0] } else { 0 };
        while start < rows {
            let block = start..rows.min(start + 1 + BLOCK / columns);
            let visited = block.end.min(old[0]).saturating_sub(start) * old[1];
            self.budget.spend(block.len() * (1 + columns) - visited)?;
            let lefts = &self.classes.views[growing.matrix.views[0]].mu_row.projections;
            let height = lefts[block.clone()].iter().max().map_or(0, |&last| last as usize + 1);
            let width = self.memo.views[growing.known.views[1] as usize].projections.len();
            growing.known.grow([height, width], self.budget)?;
            start = block.end;
            self.visit(number, growing, block, old)?;
        }
        Ok(())
    }

    /// Visits some rows of a matrix, but for the cells that it had at its old size.
    fn visit(
        &mut self,
        number: usize,
        growing: &mut Growing<'a>,
        block: Range<usize>,
        [old_rows, old_columns]: [usize; 2],
    ) -> Result<(), Exceeded> {
        let Growing { group, rules, known, matrix } = growing;
        let (rows, columns, views) = (block.end, matrix.size[1], matrix.views);
        let first_column = |row| if row < old_rows { old_columns } else { 0 };
        let mut from = [block.start, first_column(block.start)];
        loop {
            let [lefts, rights] = views.map(|view| &*self.classes.views[view].mu_row.projections);
            let (lefts, rights) = (&lefts[..rows], &rights[..columns]);
            let state_of = &*self.state_of;
            let is_met = |cell: OutcomeId| matches!(state_of.get(cell.index()), Some(Some(_)));
            let unmet = (from[0]..rows).find_map(|row| {
                let cells = &known.cells[lefts[row] as usize * known.width..];
                let first = if row == from[0] { from[1] } else { first_column(row) };
                let at =
                    rights[first..].iter().position(|&right| !is_met(cells[right as usize]))?;
                Some([row, first + at])
            });
            let Some([row, column]) = unmet else { return Ok(()) };
            let at = [lefts[row], rights[column]];
            let cell = &mut known.cells[at[0] as usize * known.width + at[1] as usize];
            if *cell == OutcomeId::UNKNOWN {
                if rules.is_empty() {
                    rules.extend(group.rules(self.normal));
                }
                *cell = self.work_out(rules, &group.chains, known.views, at)?;
            }
            if entry(&mut self.state_of, cell.0, None).is_none() {
                self.meet(*cell, Origin { group: number, at: [row, column] })?;
            }
            from = [row, column + 1];
        }
    }

    #[inline(never)]
    fn work_out(
        &mut self,
        rules: &[&BaseRule<'_>],
        chains: &[u16],
        views: [u32; 2],
        at: [u32; 2],
    ) -> Result<OutcomeId, Exceeded> {
        let memo = &mut *self.memo;
        let operands =
            [0, 1].map(|slot| &*memo.views[views[slot] as usize].projections[at[slot] as usize]);
        let (costs, choices) =
            transition(self.normal, &mut self.closure, (rules, chains), operands, self.budget)?;
        let row = choices.iter().map(|&production| memo.identity(production)).collect();
        let ((costs, _), (row, is_new)) =
            (memo.costs.insert_full(costs), memo.rows.insert_full(row));
        self.budget.spend(if is_new { 2 * self.named } else { 0 })?;
        self.budget.check_states(self.states.len())?;
        memo.transitions[0] += 1;
        let outcome = Outcome { costs: CostsId(costs as u32), row: RowId(row as u32) };
        Ok(OutcomeId(memo.outcomes.insert_full(outcome).0 as u32))
    }

    /// Puts an outcome that the walk meets for the first time in the batch.
    #[inline(never)]
    fn meet(&mut self, outcome: OutcomeId, origin: Origin) -> Result<(), Exceeded> {
        let costs = self.memo.outcomes[outcome.index()].costs;
        self.state_of[outcome.index()] = Some(State::default());
        self.new_outcomes.push(outcome);
        if let unmet @ None = entry(&mut self.class_of, costs.0, None) {
            *unmet = Some(0);
            self.new_costs.push((costs, origin));
        }
        if self.new_outcomes.len() < BATCH { Ok(()) } else { self.classify() }
    }

    /// Gives the batch its states, which is where new projections come from.
    fn classify(&mut self) -> Result<(), Exceeded> {
        let classes = self.classes.classify(&self.new_costs, self.memo, self.budget)?;
        for ((costs, _), class) in self.new_costs.drain(..).zip(classes) {
            self.class_of[costs.index()] = Some(class);
        }
        for outcome in self.new_outcomes.drain(..) {
            let Outcome { costs, row } = self.memo.outcomes[outcome.index()];
            let choice = *entry(&mut self.choice_of, row.0, None).get_or_insert_with(|| {
                let identities = self.memo.rows[row.index()].iter();
                self.choices.extend(identities.map(|&identity| self.memo.production(identity)));
                (self.choices.len() / self.named - 1) as u16
            });
            let state = State { class: self.class_of[costs.index()].unwrap_or(0), choice };
            self.state_of[outcome.index()] = Some(state);
            self.states.insert(state);
            self.budget.check_states(self.states.len())?;
        }
        Ok(())
    }

    /// Every group's states, once the walk has ended.
    fn theta(&self, groups: &[Growing<'_>]) -> Vec<State> {
        let states: Vec<_> = self.state_of.iter().map(|state| state.unwrap_or_default()).collect();
        let cells = groups.iter().map(|group| group.matrix.size[0] * group.matrix.size[1]);
        let mut theta = Vec::with_capacity(cells.sum());
        for Growing { known, matrix, .. } in groups {
            let [rows, columns] =
                matrix.views.map(|view| &*self.classes.views[view].mu_row.projections);
            for cells in rows.iter().map(|&left| &known.cells[left as usize * known.width..]) {
                theta.extend(columns.iter().map(|&right| states[cells[right as usize].index()]));
            }
        }
        theta
    }
}
