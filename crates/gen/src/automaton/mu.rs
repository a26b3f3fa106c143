//! Mu: the projection of every state's costs through every view, as both come to be.
//!
//! Projecting each pair would take most of a build. But many costs differ only in their hidden
//! symbols, and a view uses few of those. So costs are a *core*, which is their part for the
//! grammar's nonterminals, and the rest. A view that uses none of the rest sees the core, which is
//! projected once. The paper's SE-tree shares a match set's projections with its parent likewise.
//!
//! Two reverse indexes lead from a symbol to the views that use it and to the costs that have it.
//!
//! Invariant: every projection but the empty one is that of some costs that were added.

use crate::automaton::ids::{CostsId, Id, MatrixId, ViewId};
use crate::automaton::projection::{Costs, View};
use crate::automaton::store::{Numbering, Store, entry};
use crate::budget::{Budget, Exceeded};
use crate::normalise::form::Symbol;
use bursar_runtime::costs::normalise;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use std::mem::take;

/// Views, rising, each with the number of a projection.
type Projected = Vec<(ViewId, u32)>;

/// What has been seen through a view.
pub struct Range {
    /// Projection 0 is empty.
    pub projections: Numbering<Costs>,
    /// The matrices that have the view in a slot, and some that had it.
    pub matrices: Vec<MatrixId>,
    /// An upper bound on the steps of projecting.
    work: usize,
    is_grown: bool,
}

#[derive(Default)]
struct Core {
    projected: Projected,
    /// Views that use one of its symbols, but see a hidden symbol in each of its costs.
    unseen_by: Vec<ViewId>,
    /// How many costs have it.
    members: usize,
}

struct Member {
    core: usize,
    /// For the views that use one of its hidden symbols.
    projected: Projected,
}

#[derive(Default)]
pub struct Mu {
    named: usize,
    views: IndexMap<View, Range, FxBuildHasher>,
    cores: IndexMap<Costs, Core, FxBuildHasher>,
    /// By costs, for those that were added.
    members: Vec<Option<Member>>,
    /// By symbol: the views that use it.
    viewers: Vec<Vec<ViewId>>,
    /// By symbol: the cores that have it or, if it is hidden, the costs.
    holders: Vec<Vec<u32>>,
    /// The views that have gained projections.
    grown: Vec<ViewId>,
    /// By symbol; empty between projections.
    spread: Vec<Option<u64>>,
    scratch: Costs,
}

/// What an index lists for any of some symbols, rising.
fn union<T: Copy + Ord>(index: &[Vec<T>], symbols: impl Iterator<Item = Symbol>) -> Vec<T> {
    let mut all = Vec::new();
    symbols.for_each(|symbol| all.extend_from_slice(&index[symbol.index()]));
    all.sort();
    all.dedup();
    all
}

fn symbols(costs: &[(Symbol, u64)]) -> impl Iterator<Item = Symbol> {
    costs.iter().map(|&(symbol, _)| symbol)
}

impl Mu {
    /// It has view 0 and costs 0.
    pub fn new(named: usize, symbols: usize) -> Self {
        let mut mu = Self { named, ..Self::default() };
        mu.allow(symbols);
        mu.views.insert(View::default(), Range::new(0));
        mu.cores.insert(Costs::new(), Core { members: 1, ..Core::default() });
        mu.members.push(Some(Member { core: 0, projected: Vec::new() }));
        mu
    }

    pub fn allow(&mut self, symbols: usize) {
        if symbols > self.spread.len() {
            self.spread.resize(symbols, None);
            self.viewers.resize(symbols, Vec::new());
            self.holders.resize(symbols, Vec::new());
        }
    }

    pub fn symbols(&self) -> usize {
        self.spread.len()
    }

    /// How many views there are.
    pub fn views(&self) -> usize {
        self.views.len()
    }

    pub fn view(&self, view: ViewId) -> Option<&View> {
        self.views.get_index(view.index()).map(|(view, _)| view)
    }

    #[inline]
    pub fn range(&self, view: ViewId) -> &Range {
        &self.views[view.index()]
    }

    pub fn has(&self, costs: CostsId) -> bool {
        matches!(self.members.get(costs.index()), Some(Some(_)))
    }

    /// A view that has gained projections since it was last given.
    pub fn next_grown(&mut self) -> Option<ViewId> {
        self.grown.pop().inspect(|view| self.views[view.index()].is_grown = false)
    }

    /// The views through which some costs are not empty, rising, with their projections.
    pub fn of(&self, costs: CostsId) -> impl Iterator<Item = (ViewId, u32)> {
        let (mut shared, mut own) = match self.members.get(costs.index()).and_then(Option::as_ref) {
            Some(member) => (&self.cores[member.core].projected[..], &member.projected[..]),
            None => Default::default(),
        };
        let merged = std::iter::from_fn(move || match (shared.first(), own.first()) {
            (Some(a), Some(b)) if a.0 >= b.0 => {
                shared = &shared[usize::from(a.0 == b.0)..];
                own.split_off_first().copied()
            }
            (Some(_), _) => shared.split_off_first().copied(),
            (None, _) => own.split_off_first().copied(),
        });
        merged.filter(|&(_, projection)| projection != 0)
    }

    /// Gives a matrix a view. A new one is shown only the costs that have one of its symbols, as in
    /// the paper's step 2.
    pub fn add_view(
        &mut self,
        view: View,
        matrix: MatrixId,
        all: &Store<CostsId, Costs>,
        budget: &mut Budget,
    ) -> Result<ViewId, Exceeded> {
        if let Some((known, _, range)) = self.views.get_full_mut(&view) {
            range.matrices.extend((known != 0).then_some(matrix));
            return Ok(ViewId::at(known));
        }
        let (id, named) = (ViewId::at(self.views.len()), self.named);
        view.symbols().for_each(|symbol| self.viewers[symbol.index()].push(id));
        budget.spend(view.symbols().map(|symbol| 1 + self.holders[symbol.index()].len()).sum())?;
        let [cores, members] = [true, false].map(|is_named| {
            union(&self.holders, view.symbols().filter(|one| (one.index() < named) == is_named))
        });
        let range = Range { matrices: vec![matrix], ..Range::new(view.work()) };
        self.views.insert(view, range);
        // The core of each of the costs in which it sees a hidden symbol.
        let mut hidden = Vec::with_capacity(members.len());
        for costs in members.into_iter().map(CostsId) {
            let projection = self.with(&all[costs], |mu| mu.project(id, budget))?;
            if let Some(member) = &mut self.members[costs.index()] {
                member.projected.push((id, projection));
                hidden.push(member.core);
            }
        }
        hidden.sort_unstable();
        let mut costs = Costs::new();
        for number in cores.into_iter().map(|core| core as usize) {
            let Some((its, core)) = self.cores.get_index_mut(number) else { continue };
            let before = |end| hidden.partition_point(|&other| other < end);
            if before(number + 1) - before(number) == core.members {
                core.unseen_by.push(id);
            } else {
                costs.clone_from(its);
                let projection = self.with(&costs, |mu| mu.project(id, budget))?;
                self.cores[number].projected.push((id, projection));
            }
        }
        Ok(id)
    }

    /// Shows new costs to the views that use one of their symbols.
    pub fn add_costs(
        &mut self,
        id: CostsId,
        costs: &Costs,
        budget: &mut Budget,
    ) -> Result<(), Exceeded> {
        let (named, hidden) = costs.split_at(costs.partition_point(|c| c.0.index() < self.named));
        let core = self.core(named, budget)?;
        symbols(hidden).for_each(|symbol| self.holders[symbol.index()].push(id.0));
        budget.spend(symbols(hidden).map(|symbol| 4 + self.viewers[symbol.index()].len()).sum())?;
        let viewers = union(&self.viewers, symbols(hidden));
        let mut projected = Vec::with_capacity(viewers.len());
        self.with(costs, |mu| {
            for &view in &viewers {
                projected.push((view, mu.project(view, budget)?));
            }
            let mut unseen_by = take(&mut mu.cores[core].unseen_by);
            budget.spend(20 + unseen_by.len())?;
            for view in unseen_by.extract_if(.., |view| viewers.binary_search(view).is_err()) {
                let projection = mu.project(view, budget)?;
                let shared = &mut mu.cores[core].projected;
                shared.insert(shared.partition_point(|other| other.0 < view), (view, projection));
            }
            mu.cores[core].unseen_by = unseen_by;
            Ok(())
        })?;
        self.cores[core].members += 1;
        *entry(&mut self.members, id.index()) = Some(Member { core, projected });
        Ok(())
    }

    fn core(&mut self, named: &[(Symbol, u64)], budget: &mut Budget) -> Result<usize, Exceeded> {
        self.scratch.clear();
        self.scratch.extend_from_slice(named);
        normalise(&mut self.scratch);
        if let Some(known) = self.cores.get_index_of(&self.scratch) {
            return Ok(known);
        }
        budget.spend(symbols(named).map(|symbol| 4 + self.viewers[symbol.index()].len()).sum())?;
        let (number, unseen_by) = (self.cores.len(), union(&self.viewers, symbols(named)));
        symbols(named).for_each(|symbol| self.holders[symbol.index()].push(number as u32));
        let projected = Vec::with_capacity(unseen_by.len());
        self.cores.insert(self.scratch.clone(), Core { projected, unseen_by, members: 0 });
        Ok(number)
    }

    /// Runs `work` with some costs spread out for [`Mu::project`].
    fn with<T>(&mut self, costs: &Costs, work: impl FnOnce(&mut Self) -> T) -> T {
        costs.iter().for_each(|&(symbol, cost)| self.spread[symbol.index()] = Some(cost));
        let result = work(self);
        symbols(costs).for_each(|symbol| self.spread[symbol.index()] = None);
        result
    }

    fn project(&mut self, id: ViewId, budget: &mut Budget) -> Result<u32, Exceeded> {
        let Some((view, range)) = self.views.get_index_mut(id.index()) else { return Ok(0) };
        view.project(&self.spread, &mut self.scratch);
        budget.spend(4 + range.work + 2 * self.scratch.len())?;
        if let Some(known) = range.projections.get_index_of(&self.scratch) {
            return Ok(known as u32);
        }
        self.grown.extend((!std::mem::replace(&mut range.is_grown, true)).then_some(id));
        Ok(range.projections.insert_full(self.scratch.clone()).0 as u32)
    }
}

impl Range {
    fn new(work: usize) -> Self {
        let projections = Numbering::from_iter([Costs::new()]);
        Self { projections, matrices: Vec::new(), work, is_grown: false }
    }
}
