//! Reads an automaton into plain arrays, by a walk from the leaves that only looks cells up.
//!
//! A state here is a class and a row of choices, and dead states are left out.
//!
//! Invariant: everything is numbered in the order in which the walk meets it, so the arrays do not
//! depend on the edits that led to the automaton.

use crate::automaton::classes::Classes;
use crate::automaton::ids::{Id, MatrixId, RuleKey, StateId, ViewId};
use crate::automaton::mutable::Automaton;
use crate::automaton::projection::Costs;
use crate::automaton::rules::Members;
use crate::automaton::store::{Numbering, entry};
use crate::budget::{Budget, Exceeded};
use crate::normalise::alphabet::Alphabet;
use crate::normalise::form::NormalForm;
use bursar_runtime::layout::{NO_PRODUCTION, State};
use rustc_hash::FxHashSet;
use std::mem::take;

/// New states wait to be classified until there are this many, or the round ends.
const BATCH: usize = 256;

pub struct Numbered {
    /// By group.
    pub matrices: Vec<Matrix>,
    /// The matrices' states in turn, each by the two slots' projections, a row at a time.
    pub theta: Vec<State>,
    /// By view, then by class: its projection.
    pub mu: Vec<Vec<u16>>,
    /// Rows of productions, by nonterminal.
    pub choices: Vec<u16>,
    pub states: usize,
    /// The cells that the automaton lacked.
    pub built: usize,
}

pub struct Matrix {
    /// Each slot's view. View 0 sees nothing, and serves a missing slot.
    pub views: [usize; 2],
    /// How many projections each slot has.
    pub size: [usize; 2],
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

/// What an automaton calls the rules of a normal form.
pub struct Keys {
    /// By position in [`NormalForm::base`].
    pub base: Vec<RuleKey>,
    /// By production.
    pub productions: Vec<RuleKey>,
}

impl Automaton {
    /// One that has these rules, and no groups yet.
    pub fn with_rules(normal: &NormalForm) -> (Self, Keys) {
        let (mut automaton, mut productions) = (Self::new(normal.named()), Vec::new());
        automaton.allow(normal.symbols);
        let base: Vec<_> = (0..normal.base.len()).map(RuleKey::at).collect();
        for (rule, &key) in normal.base.iter().zip(&base) {
            automaton.rules.set(key, rule.into());
            if rule.production != NO_PRODUCTION {
                *entry(&mut productions, rule.production.into()) = key;
            }
        }
        for (chain, key) in normal.chains_in_order().zip((base.len()..).map(RuleKey::at)) {
            let last = automaton.rules.chains_to[chain.to.index()].len();
            automaton.rules.add_chain(key, chain.clone(), last);
            *entry(&mut productions, chain.production.into()) = key;
        }
        (automaton, Keys { base, productions })
    }

    /// The arrays for an alphabet. Any of its groups that the automaton lacks is there meanwhile.
    pub fn number(
        &mut self,
        alphabet: &Alphabet,
        keys: &Keys,
        budget: &mut Budget,
    ) -> Result<Numbered, Unfinished> {
        // Each rule of each group will be tried, and is listed again before that.
        budget.foresee(alphabet.groups.iter().map(|group| 2 * group.members().len()).sum())?;
        let (mut ids, mut members) = (Vec::new(), Members::default());
        for group in &alphabet.groups {
            let base = group.members().iter().map(|&rule| keys.base[rule as usize]);
            let chains = group.chains.iter().map(|&chain| keys.productions[usize::from(chain)]);
            self.rules.group(base, chains, &mut members);
            ids.push(self.acquire(&members, None, budget)?);
        }
        let closed = self.close(false, budget);
        let mut walk = Walk::new(self, &ids, keys);
        // The walk keeps less than closing did, so each has the whole budget.
        let budget = &mut Budget::new(budget.states());
        let walked = walk.run(budget);
        let numbered =
            closed.and_then(|work| walked.and_then(|()| walk.finish(work.built, budget)));
        let numbered = numbered.map_err(|exceeded| walk.unfinished(exceeded))?;
        ids.into_iter().for_each(|id| self.release(id));
        Ok(numbered)
    }
}

/// A view's projections, as far as the walk has met them.
struct Range {
    /// By number: the automaton's, and the transition that first gave it.
    projections: Vec<(usize, Origin)>,
    /// By the automaton's: its number, or 0 if it has not been met.
    numbers: Vec<u16>,
}

struct Walk<'a> {
    automaton: &'a Automaton,
    ids: &'a [MatrixId],
    matrices: Vec<Matrix>,
    views: Numbering<ViewId>,
    /// By the automaton's view, for those that are used.
    ranges: Vec<Range>,
    classes: Classes<'a>,
    /// By key.
    productions: Vec<u16>,
    /// By the automaton's states and rows. A state that waits in the batch has the default.
    state_of: Vec<Option<State>>,
    choice_of: Vec<Option<u16>>,
    batch: Vec<(StateId, Origin)>,
    choices: Vec<u16>,
    states: FxHashSet<State>,
}

impl<'a> Walk<'a> {
    fn new(automaton: &'a Automaton, ids: &'a [MatrixId], keys: &Keys) -> Self {
        let (mu, states) = (&automaton.mu, &automaton.states);
        let mut views = Numbering::from_iter([ViewId(0)]);
        let matrices = ids.iter().map(|&id| Matrix {
            views: automaton.matrix(id).views.map(|view| views.insert_full(view).0),
            size: [0; 2],
        });
        let matrices = matrices.collect();
        let ranges = (0..mu.views()).map(|view| Range {
            projections: vec![(0, Origin::default())],
            numbers: vec![0; mu.range(ViewId::at(view)).projections.len()],
        });
        let mut productions = Vec::new();
        for (key, production) in keys.productions.iter().zip(0..) {
            *entry(&mut productions, key.index()) = production;
        }
        let mut classes = Classes::new(mu, views.iter().copied(), states.costs.end());
        classes.of(Default::default());
        let mut choice_of = vec![None; states.rows.end()];
        choice_of[0] = Some(0);
        Self {
            automaton,
            ids,
            matrices,
            views,
            ranges: ranges.collect(),
            classes,
            productions,
            state_of: vec![None; states.all.end()],
            choice_of,
            batch: Vec::new(),
            choices: vec![NO_PRODUCTION; automaton.rules.named()],
            states: FxHashSet::from_iter([State::default()]),
        }
    }

    fn run(&mut self, budget: &mut Budget) -> Result<(), Exceeded> {
        let mut growing = true;
        while take(&mut growing) {
            self.classify(budget)?;
            budget.spend(self.ids.len())?;
            for group in 0..self.ids.len() {
                let views = self.automaton.matrix(self.ids[group]).views;
                let size = views.map(|view| self.ranges[view.index()].projections.len());
                if size != self.matrices[group].size {
                    growing = true;
                    self.visit(group, size, budget)?;
                }
            }
        }
        Ok(())
    }

    /// Visits the cells that a matrix gains by growing to this size.
    fn visit(
        &mut self,
        group: usize,
        size: [usize; 2],
        budget: &mut Budget,
    ) -> Result<(), Exceeded> {
        let old = std::mem::replace(&mut self.matrices[group].size, size);
        let matrix = self.automaton.matrix(self.ids[group]);
        let [left, right] = matrix.views.map(ViewId::index);
        for row in if size[1] == old[1] { old[0] } else { 0 }..size[0] {
            let first = if row < old[0] { old[1] } else { 0 };
            budget.spend(1 + size[1] - first)?;
            let its_row = self.ranges[left].projections[row].0;
            for column in first..size[1] {
                // Only an automaton that passed its budget lacks a cell.
                if let Some(state) = matrix.get([its_row, self.ranges[right].projections[column].0])
                    && let unmet @ None = &mut self.state_of[state.index()]
                {
                    *unmet = Some(State::default());
                    self.batch.push((state, Origin { group, at: [row, column] }));
                    if self.batch.len() == BATCH {
                        self.classify(budget)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Numbers the states of the batch, which is where new projections come from.
    fn classify(&mut self, budget: &mut Budget) -> Result<(), Exceeded> {
        let Automaton { states, rules, .. } = self.automaton;
        for (id, origin) in self.batch.drain(..) {
            let state = states.all[id];
            let (class, is_new) = self.classes.of(state.costs);
            for &(view, projection) in if is_new { &self.classes.projections[..] } else { &[] } {
                let Range { projections, numbers } = &mut self.ranges[view.index()];
                if let number @ 0 = &mut numbers[projection as usize] {
                    *number = projections.len() as u16;
                    projections.push((projection as usize, origin));
                }
            }
            let start = self.choices.len();
            let choice = *self.choice_of[state.row.index()].get_or_insert_with(|| {
                self.choices.resize(start + rules.named(), NO_PRODUCTION);
                for &key in &states.rows[state.row] {
                    self.choices[start + rules.get(key).to.index()] = self.productions[key.index()];
                }
                (start / rules.named()) as u16
            });
            budget.spend(2 * (self.choices.len() - start))?;
            // Past the last class the number is wrong, but the state budget is passed too.
            let state = State { class: class as u16, choice };
            self.state_of[id.index()] = Some(state);
            self.states.insert(state);
            budget.check_states(self.states.len().max(self.classes.len()))?;
        }
        Ok(())
    }

    fn finish(&mut self, built: usize, budget: &mut Budget) -> Result<Numbered, Exceeded> {
        budget.spend(self.views.len() * self.classes.len())?;
        let mut mu = vec![Vec::new(); self.ranges.len()];
        self.views.iter().for_each(|view| mu[view.index()] = vec![0; self.classes.len()]);
        for (class, &costs) in self.classes.firsts.iter().enumerate() {
            for (view, projection) in self.automaton.mu.of(costs) {
                if let Some(entry) = mu[view.index()].get_mut(class) {
                    *entry = self.ranges[view.index()].numbers[projection as usize];
                }
            }
        }
        let cells = self.matrices.iter().map(|matrix| matrix.size[0] * matrix.size[1]);
        let mut theta = Vec::with_capacity(cells.sum());
        for matrix in self.ids.iter().map(|&id| self.automaton.matrix(id)) {
            let [rows, columns] = matrix.views.map(|view| &self.ranges[view.index()].projections);
            for &(row, _) in rows {
                let state = |column| self.state_of[matrix.get([row, column])?.index()];
                theta.extend(columns.iter().map(|&(column, _)| state(column).unwrap_or_default()));
            }
        }
        Ok(Numbered {
            matrices: take(&mut self.matrices),
            theta,
            mu: self.views.iter().map(|view| take(&mut mu[view.index()])).collect(),
            choices: take(&mut self.choices),
            states: self.states.len(),
            built,
        })
    }

    fn unfinished(&self, exceeded: Exceeded) -> Unfinished {
        let projections = self.views.iter().map(|&view| {
            let all = &self.automaton.mu.range(view).projections;
            let met = self.ranges[view.index()].projections.iter();
            met.map(|&(projection, origin)| (all[projection].clone(), origin)).collect()
        });
        let views = self.matrices.iter().map(|matrix| matrix.views).collect();
        Unfinished { exceeded, views, projections: projections.collect() }
    }
}
