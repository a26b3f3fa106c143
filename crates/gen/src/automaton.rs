//! Finds every state, by applying each group to every pair of projections until none is new.
//!
//! A state is a class and a row of choices. Two nodes have one class when all their projections
//! are equal, so costs that no parent can tell apart make no new state.
//!
//! The walk takes transitions and projections from a [`Memo`], and works out only those that it
//! lacks. Invariant: everything is numbered in the order in which the walk meets it, so the
//! automaton is the same whatever the memo held.

use crate::alphabet::{Alphabet, Group};
use crate::budget::{Budget, Exceeded};
use crate::classes::Classes;
use crate::memo::{Known, Memo, Numbering, Outcome, Seen, UNKNOWN};
use crate::normal::{BaseRule, NormalForm};
use crate::projection::{Costs, Distances, View};
use crate::transition::Stepper;
use bursar_runtime::layout::{NO_PRODUCTION, State};
use rustc_hash::FxHashSet;
use std::mem::take;

/// New outcomes wait to be classified until there are this many, or the round ends.
const BATCH: usize = 256;

pub struct Automaton {
    /// By group.
    pub matrices: Vec<Matrix>,
    /// By view, then by class: its projection.
    pub mu: Vec<Vec<u16>>,
    /// Rows of productions, by nonterminal.
    pub choices: Vec<u16>,
    pub states: usize,
}

pub struct Matrix {
    /// Each slot's view. View 0 sees nothing, and serves a missing slot.
    pub views: [usize; 2],
    /// How many projections each slot has.
    pub size: [usize; 2],
    /// By the two slots' projections, a row at a time.
    pub theta: Vec<State>,
}

/// A transition: its group, and the projection in each slot.
#[derive(Clone, Copy, Default)]
pub struct Origin {
    pub group: usize,
    pub at: [usize; 2],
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
    rules: Vec<&'a BaseRule<'a>>,
    chains: &'a [u16],
    known: Known,
    matrix: Matrix,
}

struct Walk<'a> {
    memo: &'a mut Memo,
    budget: &'a mut Budget,
    stepper: Stepper<'a>,
    classes: Classes,
    /// By the memo's outcomes, costs and rows: what this automaton calls them. One that waits in
    /// the batch has the default.
    state_of: Vec<Option<State>>,
    class_of: Vec<Option<u16>>,
    choice_of: Vec<Option<u16>>,
    /// What has been met and not yet classified.
    new_outcomes: Vec<u32>,
    new_costs: Vec<(u32, Origin)>,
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
    entry.or_insert_with(|| Seen {
        projections: Numbering::from_iter([Costs::new()]),
        mu: Vec::new(),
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
        let mut views = Numbering::from_iter([intern(memo, View::default())]);
        let mut distances = Distances::new(normal);
        let (mut earlier, are_stale) = (take(&mut memo.matrices), take(&mut memo.views_are_stale));
        let (mut groups, mut keys) = (Vec::new(), Vec::new());
        for Group { rules, chains } in &alphabet.groups {
            let rules: Vec<_> = rules.iter().map(|&rule| &normal.base[rule]).collect();
            let key = memo.key(&rules, chains);
            let known = match earlier.remove(&key) {
                Some(known) if !are_stale => known,
                known => {
                    let mut views = [0; 2];
                    let slots = rules.first().map_or(0, |rule| rule.slots.len());
                    for (slot, view) in views.iter_mut().enumerate().take(slots) {
                        *view = intern(memo, View::new(&rules, slot, &mut distances, budget)?);
                    }
                    let known = known.filter(|known| known.views == views);
                    known.unwrap_or(Known { views, cells: Vec::new() })
                }
            };
            let views = known.views.map(|view| views.insert_full(view).0);
            groups.push(Growing {
                rules,
                chains,
                known,
                matrix: Matrix { views, size: [0; 2], theta: Vec::new() },
            });
            keys.push(key);
        }

        let mut walk = Walk::new(normal, &views, memo, budget);
        if let Err(exceeded) = walk.close(&mut groups) {
            let views = groups.iter().map(|group| group.matrix.views).collect();
            let projections = walk.classes.met.iter().map(|met| {
                let all = &walk.memo.views[met.view].projections;
                met.projections.iter().map(|&(at, from)| (all[at as usize].clone(), from)).collect()
            });
            return Err(Unfinished { exceeded, views, projections: projections.collect() });
        }
        groups.iter_mut().for_each(|group| walk.fill(group));
        let Walk { classes, choices, states, class_of, choice_of, state_of, .. } = walk;
        memo.used = [
            memo.live_productions(),
            normal.base.iter().filter(|rule| rule.production == NO_PRODUCTION).count(),
            views.len(),
            class_of.iter().flatten().count(),
            choice_of.iter().flatten().count(),
            state_of.iter().flatten().count(),
        ];
        let (known, matrices): (Vec<_>, _) =
            groups.into_iter().map(|g| (g.known, g.matrix)).unzip();
        memo.matrices = keys.into_iter().zip(known).collect();
        Ok(Self { matrices, mu: classes.mu(memo), choices, states: states.len() })
    }
}

impl<'a> Walk<'a> {
    fn new(
        normal: &'a NormalForm<'a>,
        views: &Numbering<u32>,
        memo: &'a mut Memo,
        budget: &'a mut Budget,
    ) -> Self {
        memo.costs.insert(Costs::new());
        memo.rows.insert(vec![None; normal.named()]);
        memo.transitions = [0; 2];
        Self {
            stepper: Stepper::new(normal),
            classes: Classes::new(views.iter().map(|&view| view as usize), normal.symbols),
            state_of: vec![None; memo.outcomes.len()],
            class_of: vec![Some(0)],
            choice_of: vec![Some(0)],
            new_outcomes: Vec::new(),
            new_costs: vec![(0, Origin::default())],
            choices: vec![NO_PRODUCTION; normal.named()],
            named: normal.named(),
            states: FxHashSet::from_iter([State::default()]),
            memo,
            budget,
        }
    }

    fn close(&mut self, groups: &mut [Growing<'_>]) -> Result<(), Exceeded> {
        let mut growing = true;
        while take(&mut growing) {
            self.classify()?;
            self.budget.spend(groups.len())?;
            for (number, group) in groups.iter_mut().enumerate() {
                growing |= self.extend(number, group)?;
            }
        }
        Ok(())
    }

    /// Visits a matrix for the projections met so far, and says whether it grew.
    fn extend(&mut self, number: usize, group: &mut Growing<'_>) -> Result<bool, Exceeded> {
        let Growing { rules, chains, known, matrix: Matrix { views, size, .. } } = group;
        let [rows, columns] = views.map(|view| self.classes.met[view].projections.len());
        let [old_rows, old_columns] = std::mem::replace(size, [rows, columns]);
        for row in if columns == old_columns { old_rows } else { 0 }..rows {
            let left = self.classes.met[views[0]].projections[row].0;
            let cells = entry(&mut known.cells, left, Vec::new());
            let first = if row < old_rows { old_columns } else { 0 };
            self.budget.spend(1 + columns - first)?;
            for column in first..columns {
                let right = self.classes.met[views[1]].projections[column].0;
                let cell = entry(cells, right, UNKNOWN);
                if *cell == UNKNOWN {
                    *cell = self.work_out(rules, chains, known.views, [left, right])?;
                }
                if entry(&mut self.state_of, *cell, None).is_none() {
                    self.meet(*cell, Origin { group: number, at: [row, column] })?;
                }
            }
        }
        Ok([rows, columns] != [old_rows, old_columns])
    }

    #[inline(never)]
    fn work_out(
        &mut self,
        rules: &[&BaseRule<'_>],
        chains: &[u16],
        views: [u32; 2],
        at: [u32; 2],
    ) -> Result<u32, Exceeded> {
        let memo = &mut *self.memo;
        let operands =
            [0, 1].map(|slot| &memo.views[views[slot] as usize].projections[at[slot] as usize]);
        let (costs, choices) = self.stepper.step(rules, chains, operands, self.budget)?;
        let row = choices.iter().map(|&production| memo.identity(production)).collect();
        let ((costs, _), (row, is_new)) =
            (memo.costs.insert_full(costs), memo.rows.insert_full(row));
        self.budget.spend(if is_new { 2 * self.named } else { 0 })?;
        self.budget.check_states(self.states.len())?;
        memo.transitions[0] += 1;
        Ok(memo.outcomes.insert_full(Outcome { costs: costs as u32, row: row as u32 }).0 as u32)
    }

    /// Puts an outcome that the walk meets for the first time in the batch.
    #[inline(never)]
    fn meet(&mut self, outcome: u32, origin: Origin) -> Result<(), Exceeded> {
        let costs = self.memo.outcomes[outcome as usize].costs;
        self.state_of[outcome as usize] = Some(State::default());
        self.new_outcomes.push(outcome);
        if let unmet @ None = entry(&mut self.class_of, costs, None) {
            *unmet = Some(0);
            self.new_costs.push((costs, origin));
        }
        if self.new_outcomes.len() < BATCH { Ok(()) } else { self.classify() }
    }

    /// Gives the batch its states, which is where new projections come from.
    fn classify(&mut self) -> Result<(), Exceeded> {
        let classes = self.classes.classify(&self.new_costs, self.memo, self.budget)?;
        for ((costs, _), class) in self.new_costs.drain(..).zip(classes) {
            self.class_of[costs as usize] = Some(class);
        }
        for outcome in self.new_outcomes.drain(..) {
            let Outcome { costs, row } = self.memo.outcomes[outcome as usize];
            let choice = *entry(&mut self.choice_of, row, None).get_or_insert_with(|| {
                let identities = self.memo.rows[row as usize].iter();
                self.choices.extend(identities.map(|&identity| self.memo.production(identity)));
                (self.choices.len() / self.named - 1) as u16
            });
            let state = State { class: self.class_of[costs as usize].unwrap_or(0), choice };
            self.state_of[outcome as usize] = Some(state);
            self.states.insert(state);
            self.budget.check_states(self.states.len())?;
        }
        Ok(())
    }

    /// Writes a group's theta, once the walk has ended.
    fn fill(&mut self, Growing { known, matrix, .. }: &mut Growing<'_>) {
        let [rows, columns] = matrix.views.map(|view| &*self.classes.met[view].projections);
        matrix.theta.reserve_exact(rows.len() * columns.len());
        for cells in rows.iter().map(|&(left, _)| &*known.cells[left as usize]) {
            let outcomes = columns.iter().map(|&(right, _)| cells[right as usize] as usize);
            matrix.theta.extend(outcomes.map(|outcome| self.state_of[outcome].unwrap_or_default()));
        }
        self.memo.transitions[1] += matrix.theta.len();
    }
}
