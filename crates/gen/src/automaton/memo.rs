//! What building an automaton has worked out, in a form that stays true when the rules are edited.
//!
//! Nothing here depends on how productions, groups or states are numbered in the tables. A
//! production goes by an *identity*, which it keeps while its pattern, its cost and its order among
//! the others stay the same. A matrix is found by the identities of its group's rules, so an edit
//! misses exactly the matrices of the operators that it names. A chain rule can act anywhere: its
//! edit erases the transitions that reach the nonterminal which it converts.
//!
//! Invariant: an entry is either unknown or what a build from nothing would compute.

use crate::automaton::ids::{CostsId, OutcomeId, RowId};
use crate::automaton::mu::MuRow;
use crate::automaton::projection::{Costs, View};
use crate::budget::{Budget, Exceeded};
use crate::normalise::alphabet::Group;
use crate::normalise::form::{Hidden, NormalForm, Symbol};
use bursar_runtime::costs::cost_of;
use bursar_runtime::layout::NO_PRODUCTION;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;

/// Numbers values in order of arrival, so no number depends on hashing.
pub type Numbering<T> = IndexSet<T, FxBuildHasher>;

/// The memo is dropped once one of its arrays is this many times what the last build used of it,
/// and `SLACK` more.
const GROWTH: usize = 3;
const SLACK: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Identity(u32);

/// In a group's key, this bit tells a hidden symbol from a production's identity.
const HIDDEN: u32 = 1 << 31;

/// The projections that have been worked out for one view.
pub struct ViewMemo {
    /// Projection 0 is empty.
    pub projections: Numbering<Costs>,
    /// By position in [`Memo::costs`], as far as it has been worked out: the projection.
    pub mu: Vec<u32>,
    /// Its row of mu, if the last build used it.
    pub mu_row: Option<MuRow>,
}

/// What a group's matrix is found by: its rules, as identities and hidden symbols.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Key {
    hash: u64,
    members: Vec<u32>,
}

/// The matrices of the last build, for the next to take from.
pub struct Earlier {
    matrices: Vec<MatrixMemo>,
    /// Of two keys with one hash, one is lost, and its matrix is worked out again.
    by_hash: FxHashMap<u64, usize>,
}

impl Earlier {
    pub fn new(matrices: Vec<MatrixMemo>) -> Self {
        let by_hash = matrices.iter().map(|known| known.key.hash).zip(0..).collect();
        Self { matrices, by_hash }
    }

    pub fn take(&mut self, key: &Key) -> Option<MatrixMemo> {
        let known = &mut self.matrices[self.by_hash.remove(&key.hash)?];
        (known.key == *key).then(|| std::mem::take(known))
    }
}

/// The transitions that have been worked out for one group.
#[derive(Default)]
pub struct MatrixMemo {
    pub key: Key,
    /// In [`Memo::views`].
    pub views: [u32; 2],
    /// By the two slots' projections, a row at a time.
    pub cells: Vec<OutcomeId>,
    /// The length of a row.
    pub width: usize,
}

impl MatrixMemo {
    /// Makes room for this many projections in each slot.
    pub fn grow(&mut self, [rows, columns]: [usize; 2], budget: &Budget) -> Result<(), Exceeded> {
        if columns <= self.width && rows * self.width <= self.cells.len() {
            return Ok(());
        }
        let rows = rows.max(self.cells.len() / self.width.max(1));
        budget.foresee((rows * columns).saturating_sub(self.cells.len()))?;
        // Rows widen by half at least, so that copying them takes linear time in all.
        let width = if columns > self.width { columns.max(self.width * 3 / 2) } else { self.width };
        let cells = rows * width;
        if width > self.width && !self.cells.is_empty() {
            let mut wider = vec![OutcomeId::UNKNOWN; cells];
            for (new, old) in wider.chunks_mut(width).zip(self.cells.chunks(self.width)) {
                new[..old.len()].copy_from_slice(old);
            }
            self.cells = wider;
        }
        self.cells.resize(cells, OutcomeId::UNKNOWN);
        self.width = width;
        Ok(())
    }
}

/// Where a transition leads.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Outcome {
    pub costs: CostsId,
    pub row: RowId,
}

/// How many entries of each array of a memo there are, or are in use.
pub type Sizes = [usize; 6];

#[derive(Default)]
pub struct Memo {
    pub hidden: Hidden,
    /// By production.
    identities: Vec<Identity>,
    /// By identity: its production, if it still has one.
    productions: Vec<u16>,
    pub views: IndexMap<View, ViewMemo, FxBuildHasher>,
    /// Whether a chain rule has changed since the matrices' views were found.
    pub views_are_stale: bool,
    pub costs: Numbering<Costs>,
    /// By costs: the sum of a hash of each known projection, over the views in use.
    pub signatures: Vec<u64>,
    /// By costs: their class in the last build, if it met them.
    pub classes: Vec<Option<u16>>,
    /// Choices by nonterminal.
    pub rows: Numbering<Vec<Option<Identity>>>,
    pub outcomes: Numbering<Outcome>,
    /// Only those of the last build.
    pub matrices: Vec<MatrixMemo>,
    /// What the last build used.
    pub used: Sizes,
    /// The transitions that the last build worked out, and all that it needed.
    pub transitions: [usize; 2],
}

impl Memo {
    /// A memo that knows nothing, for this many productions.
    pub fn new(productions: usize) -> Self {
        let mut memo = Self::default();
        memo.renumber(&vec![None; productions]);
        memo
    }

    /// Follows an edit. Each new production comes with its old number, if it is unchanged; those
    /// numbers rise.
    pub fn renumber(&mut self, old: &[Option<usize>]) {
        self.hidden.renumber(old);
        let before = std::mem::take(&mut self.identities);
        self.productions.fill(NO_PRODUCTION);
        for (old, production) in old.iter().zip(0..) {
            let identity = old.and_then(|old| before.get(old).copied()).unwrap_or_else(|| {
                self.productions.push(NO_PRODUCTION);
                Identity(self.productions.len() as u32 - 1)
            });
            self.productions[identity.0 as usize] = production;
            self.identities.push(identity);
        }
    }

    /// Follows an edit of chain rules that convert from these nonterminals.
    pub fn forget_chains(&mut self, sources: &[Symbol]) {
        self.views_are_stale = true;
        let reaches =
            |costs: &Costs| sources.iter().any(|&source| cost_of(costs, source).is_some());
        let stale: Vec<_> = self.costs.iter().map(reaches).collect();
        for cell in self.matrices.iter_mut().flat_map(|known| &mut known.cells) {
            if self.outcomes.get_index(cell.index()).is_some_and(|to| stale[to.costs.index()]) {
                *cell = OutcomeId::UNKNOWN;
            }
        }
    }

    pub fn identity(&self, production: u16) -> Option<Identity> {
        self.identities.get(usize::from(production)).copied()
    }

    pub fn production(&self, identity: Option<Identity>) -> u16 {
        identity.map_or(NO_PRODUCTION, |identity| self.productions[identity.0 as usize])
    }

    /// Overwrites a key with a group's.
    pub fn key(&self, normal: &NormalForm, group: &Group, key: &mut Key) {
        let Key { hash, members } = key;
        let member = |production| self.identity(production).map(|identity| identity.0);
        let rules = group.rules(normal);
        members.clear();
        members.extend(rules.map(|rule| member(rule.production).unwrap_or(HIDDEN | rule.to.0)));
        members.extend(group.chains.iter().filter_map(|&chain| member(chain)));
        *hash = FxBuildHasher.hash_one(members);
    }

    /// Projections are no more than costs, and a matrix's sides no longer, so these bound it all.
    pub fn sizes(&self) -> Sizes {
        let Self { productions, hidden, views, costs, rows, outcomes, .. } = self;
        [productions.len(), hidden.len(), views.len(), costs.len(), rows.len(), outcomes.len()]
    }

    pub fn live_productions(&self) -> usize {
        self.identities.len()
    }

    /// Whether most of it belongs to rules that are gone.
    pub fn is_mostly_stale(&self) -> bool {
        self.sizes().iter().zip(self.used).any(|(&held, used)| held > GROWTH * used + SLACK)
    }
}
