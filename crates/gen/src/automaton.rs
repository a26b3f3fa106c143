//! Builds every state, by applying each group to every pair of projections until none is new.
//!
//! A state is a class and a row of choices. Two nodes have one class when all their projections
//! are equal, so costs that no parent can tell apart make no new state.
//!
//! Among covers of equal cost a symbol takes the one with the fewest chain rules at its root, and
//! then the earliest rule. Choices therefore never form a cycle, even through free chain rules.

use crate::alphabet::{Alphabet, Group};
use crate::budget::{Budget, Exceeded};
use crate::normal::{BaseRule, NormalForm, Symbol};
use crate::projection::{Costs, Distances, View, cost_of, normalise};
use bursar_runtime::layout::{NO_PRODUCTION, State};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

/// Numbers values in order of arrival, so no number depends on hashing.
type Numbering<T> = IndexSet<T, FxBuildHasher>;

pub struct Automaton {
    /// By group.
    pub matrices: Vec<Matrix>,
    /// By class: pairs of a view and its projection, rising, for each projection that is not empty.
    pub classes: Numbering<Vec<(u32, u32)>>,
    /// Rows of productions, by nonterminal.
    pub choices: Numbering<Vec<u16>>,
    pub states: usize,
}

pub struct Matrix {
    /// Each slot's view. View 0 sees nothing, and serves a missing slot.
    pub views: [usize; 2],
    /// By the two slots' projections.
    pub theta: Vec<Vec<State>>,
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

/// Cost, chain rules at the root, production: the least wins.
type Offer = (u64, u32, u16);

struct Builder<'a> {
    normal: &'a NormalForm,
    budget: &'a mut Budget,
    views: Numbering<View>,
    /// By view. Projection 0 is empty.
    projections: Vec<Numbering<Costs>>,
    /// In step with `projections`.
    origins: Vec<Vec<Origin>>,
    /// By symbol: the views that use it.
    viewers: Vec<Vec<u32>>,
    class_of: FxHashMap<Costs, u16>,
    classes: Numbering<Vec<(u32, u32)>>,
    choices: Numbering<Vec<u16>>,
    states: FxHashSet<State>,
    /// By symbol; empty between transitions.
    offers: Vec<Option<Offer>>,
    spread: Vec<Option<u64>>,
}

impl Automaton {
    pub fn build(
        normal: &NormalForm,
        alphabet: &Alphabet,
        budget: &mut Budget,
    ) -> Result<Self, Unfinished> {
        let rules_of = |group: &Group| group.rules.iter().map(|&rule| &normal.base[rule]).collect();
        let groups: Vec<Vec<&BaseRule>> = alphabet.groups.iter().map(rules_of).collect();
        let mut views = Numbering::from_iter([View::default()]);
        let mut distances = Distances::new(normal);
        let mut matrices = Vec::new();
        for rules in &groups {
            let mut matrix = Matrix { views: [0; 2], theta: Vec::new() };
            for slot in 0..rules.first().map_or(0, |rule| rule.slots.len()) {
                matrix.views[slot] =
                    views.insert_full(View::new(rules, slot, &mut distances, budget)?).0;
            }
            matrices.push(matrix);
        }

        let mut builder = Builder::new(normal, views, budget);
        if let Err(exceeded) = builder.close(&groups, alphabet, &mut matrices) {
            let views = matrices.iter().map(|matrix| matrix.views).collect();
            let by_view = builder.projections.into_iter().zip(builder.origins);
            let projections = by_view.map(|(all, origins)| all.into_iter().zip(origins).collect());
            return Err(Unfinished { exceeded, views, projections: projections.collect() });
        }
        let Builder { classes, choices, states, .. } = builder;
        Ok(Self { matrices, classes, choices, states: states.len() })
    }
}

impl<'a> Builder<'a> {
    fn new(normal: &'a NormalForm, views: Numbering<View>, budget: &'a mut Budget) -> Self {
        let mut viewers = vec![Vec::new(); normal.symbols];
        for (view, number) in views.iter().zip(0..) {
            view.symbols().for_each(|symbol| viewers[symbol.index()].push(number));
        }
        Self {
            normal,
            budget,
            projections: vec![Numbering::from_iter([Costs::new()]); views.len()],
            origins: vec![vec![Origin::default()]; views.len()],
            views,
            viewers,
            class_of: FxHashMap::default(),
            classes: Numbering::from_iter([Vec::new()]),
            choices: Numbering::from_iter([vec![NO_PRODUCTION; normal.named()]]),
            states: FxHashSet::from_iter([State::default()]),
            offers: vec![None; normal.symbols],
            spread: vec![None; normal.symbols],
        }
    }

    fn close(
        &mut self,
        groups: &[Vec<&BaseRule>],
        alphabet: &Alphabet,
        matrices: &mut [Matrix],
    ) -> Result<(), Exceeded> {
        let mut growing = true;
        while std::mem::take(&mut growing) {
            self.budget.spend(groups.len())?;
            for (group, matrix) in matrices.iter_mut().enumerate() {
                growing |=
                    self.extend(group, &groups[group], &alphabet.groups[group].chains, matrix)?;
            }
        }
        Ok(())
    }

    /// Fills in a matrix for the projections known so far, and says whether it grew.
    fn extend(
        &mut self,
        group: usize,
        rules: &[&BaseRule],
        chains: &[u16],
        matrix: &mut Matrix,
    ) -> Result<bool, Exceeded> {
        let [rows, columns] = matrix.views.map(|view| self.projections[view].len());
        if matrix.theta.len() == rows && matrix.theta[0].len() == columns {
            return Ok(false);
        }
        matrix.theta.resize(rows, Vec::new());
        for (row, states) in matrix.theta.iter_mut().enumerate() {
            for column in states.len()..columns {
                let origin = Origin { group, at: [row, column] };
                states.push(self.transition(rules, chains, matrix.views, origin)?);
            }
        }
        Ok(true)
    }

    fn transition(
        &mut self,
        rules: &[&BaseRule],
        chains: &[u16],
        views: [usize; 2],
        origin @ Origin { at, .. }: Origin,
    ) -> Result<State, Exceeded> {
        self.budget.spend(20 + 2 * rules.len() + self.normal.named())?;
        let mut reached = Vec::new();
        for rule in rules {
            let operands = rule.slots.iter().enumerate();
            let operands = operands
                .map(|(slot, &symbol)| cost_of(&self.projections[views[slot]][at[slot]], symbol));
            if let Some(operands) = operands.sum::<Option<u64>>() {
                self.offer(rule.to, (rule.cost + operands, 0, rule.production), &mut reached);
            }
        }
        // `reached` doubles as the work list: a symbol is on it again each time it improves.
        let mut next = 0;
        while let Some(&from) = reached.get(next) {
            next += 1;
            let (cost, depth, _) = self.offers[from.index()].unwrap_or_default();
            for chain in self.normal.chains.get(from.index()).into_iter().flatten() {
                self.budget.spend(1)?;
                if !chain.tests.is_empty() && chains.binary_search(&chain.production).is_err() {
                    continue;
                }
                self.offer(
                    chain.to,
                    (cost + chain.cost, depth + 1, chain.production),
                    &mut reached,
                );
            }
        }

        reached.sort_unstable();
        let mut choices = vec![NO_PRODUCTION; self.normal.named()];
        let mut costs = Costs::with_capacity(reached.len());
        for symbol in reached {
            if let Some((cost, _, production)) = self.offers[symbol.index()].take() {
                costs.push((symbol, cost));
                choices.get_mut(symbol.index()).into_iter().for_each(|choice| *choice = production);
            }
        }
        normalise(&mut costs);
        let state = State {
            class: self.class(costs, origin)?,
            choice: self.choices.insert_full(choices).0 as u16,
        };
        self.states.insert(state);
        self.budget.check_states(self.states.len())?;
        Ok(state)
    }

    fn offer(&mut self, to: Symbol, offer: Offer, reached: &mut Vec<Symbol>) {
        let best = &mut self.offers[to.index()];
        if best.is_none_or(|best| offer < best) {
            *best = Some(offer);
            reached.push(to);
        }
    }

    /// Projects new costs through every view, which is where new projections come from.
    fn class(&mut self, costs: Costs, origin: Origin) -> Result<u16, Exceeded> {
        if let Some(&class) = self.class_of.get(&costs) {
            return Ok(class);
        }
        let mut views = Vec::new();
        for &(symbol, cost) in &costs {
            self.spread[symbol.index()] = Some(cost);
            views.extend_from_slice(&self.viewers[symbol.index()]);
        }
        self.budget.spend(20 + 4 * costs.len() + views.len())?;
        views.sort_unstable();
        views.dedup();
        let mut class = Vec::with_capacity(views.len());
        let mut projection = Costs::new();
        for number in views {
            let (view, known) =
                (&self.views[number as usize], &mut self.projections[number as usize]);
            view.project(&self.spread, &mut projection);
            self.budget.spend(4 + view.work() + 2 * projection.len())?;
            let found = known.get_index_of(&projection);
            let found = found.unwrap_or_else(|| {
                self.origins[number as usize].push(origin);
                known.insert_full(projection.clone()).0
            });
            class.push((number, found as u32));
        }
        costs.iter().for_each(|&(symbol, _)| self.spread[symbol.index()] = None);
        let class = self.classes.insert_full(class).0 as u16;
        self.class_of.insert(costs, class);
        Ok(class)
    }
}
