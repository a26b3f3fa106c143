//! Theta: for each group, a matrix of states by the projections in its two slots.
//!
//! An edit gives a group a new matrix, whose cells mostly equal the old one's. A cell is copied, as
//! in the paper's step 3, unless a changed rule applies there, as in its step 4.

use crate::automaton::ids::{StateId, ViewId};
use crate::automaton::mu::Mu;
use crate::automaton::projection::Costs;
use crate::budget::{Budget, Exceeded};
use crate::normalise::form::Slots;
use bursar_runtime::costs::cost_of;

#[derive(Clone, Default)]
pub struct Matrix {
    pub views: [ViewId; 2],
    /// How many projections of each slot have all their cells.
    pub size: [usize; 2],
    /// A row at a time.
    cells: Vec<StateId>,
    /// The length of a row.
    width: usize,
}

impl Matrix {
    pub fn new(views: [ViewId; 2]) -> Self {
        Self { views, ..Self::default() }
    }

    #[inline]
    pub fn get(&self, [row, column]: [usize; 2]) -> Option<StateId> {
        let cell = self.cells.get(row * self.width + column).filter(|_| column < self.width);
        cell.copied().filter(|&state| state != StateId::UNKNOWN)
    }

    #[inline]
    pub fn set(&mut self, [row, column]: [usize; 2], state: StateId) {
        self.cells[row * self.width + column] = state;
    }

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
            let mut wider = vec![StateId::UNKNOWN; cells];
            for (new, old) in wider.chunks_mut(width).zip(self.cells.chunks(self.width)) {
                new[..old.len()].copy_from_slice(old);
            }
            self.cells = wider;
        }
        self.cells.resize(cells, StateId::UNKNOWN);
        self.width = width;
        Ok(())
    }
}

/// A matrix that a new one copies from.
pub struct Earlier {
    matrix: Matrix,
    /// What the rules that only one of the two has want of their operands.
    changed: Vec<Slots>,
    /// By slot, then by the new matrix's projection: its number in the earlier one.
    numbers: [Vec<Option<usize>>; 2],
}

impl Earlier {
    pub fn new(matrix: Matrix, changed: Vec<Slots>) -> Self {
        Self { matrix, changed, numbers: Default::default() }
    }

    /// Looks up the new matrix's projections. Each matrix comes with the mu that has its views.
    pub fn follow(&mut self, old: &Mu, new: &Mu, views: [ViewId; 2]) {
        for (slot, numbers) in self.numbers.iter_mut().enumerate() {
            let known = &old.range(self.matrix.views[slot]).projections;
            let gained = &new.range(views[slot]).projections[numbers.len()..];
            numbers.extend(gained.iter().map(|projection| known.get_index_of(projection)));
        }
    }

    /// The state for a cell of the new matrix, unless a changed base rule could alter it.
    #[inline]
    pub fn get(&self, [row, column]: [usize; 2], operands: [&Costs; 2]) -> Option<StateId> {
        let state = self.matrix.get([self.numbers[0][row]?, self.numbers[1][column]?])?;
        let applies = |slots: &Slots| {
            slots.iter().zip(operands).all(|(&symbol, costs)| cost_of(costs, symbol).is_some())
        };
        (!self.changed.iter().any(applies)).then_some(state)
    }
}
