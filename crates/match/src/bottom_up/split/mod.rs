//! The paper's section 4: trades time a node for table size by cutting the subpatterns into parts.
//!
//! Each part has its own theta, which sees only the operands that the part's subpatterns ask about,
//! so its size is exponential in a part and not in the whole forest. A node's match set is the
//! disjoint union of the parts' results.

pub mod form;
mod layout;
pub mod partition;
mod ranges;
pub mod tables;

use crate::bottom_up::automaton::{BottomUp, impl_matcher};
use crate::budget::{Budget, Meter};
use crate::consistency::Repeats;
use crate::error::{Error, Limit};
use crate::forest::PatternForest;
use crate::matcher::Stats;
use crate::term::patterns::{PatternId, Patterns};
use crate::term::terms::Symbol;
use form::{Form, Step};
use layout::Layout;
use partition::Partition;
use tables::SplitTables;

/// The form of a [`Split`].
///
/// With no number of parts, forms are searched for the one that fits the budget and reads the
/// fewest cells in a step; a step or partition that is set narrows the search. With a number of
/// parts, the defaults are [`Step::Quadratic`] and [`Partition::Equal`].
#[derive(Clone, Copy, Debug, Default)]
pub struct SplitOptions {
    parts: Option<usize>,
    step: Option<Step>,
    partition: Option<Partition>,
}

impl SplitOptions {
    /// Leaves everything to the search.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets p. There is always one part, and never more than there are subpatterns or levels.
    #[must_use]
    pub fn parts(self, parts: usize) -> Self {
        Self { parts: Some(parts), ..self }
    }

    /// Sets the step.
    #[must_use]
    pub fn step(self, step: Step) -> Self {
        Self { step: Some(step), ..self }
    }

    /// Sets the partition.
    #[must_use]
    pub fn partition(self, partition: Partition) -> Self {
        Self { partition: Some(partition), ..self }
    }

    fn lay_out(&self, forest: &PatternForest, budget: &Budget) -> Result<Layout, Error> {
        let Some(parts) = self.parts else { return self.search(forest, budget) };
        let step = self.step.unwrap_or(Step::Quadratic);
        let form = Form { parts, step, partition: self.partition.unwrap_or(Partition::Equal) };
        Layout::new(forest, form, &mut Meter::new(budget))
    }

    /// For each step and partition, raises p until the tables fit. A form may use a third of the
    /// steps that are left, so that one that explodes leaves some for the rest.
    fn search(&self, forest: &PatternForest, budget: &Budget) -> Result<Layout, Error> {
        let (mut best, mut steps) = (None::<Layout>, budget.steps);
        let mut refusal = Error::Exceeded { limit: Limit::Steps, most: budget.steps };
        let families = [Partition::Equal, Partition::ByLevel]
            .into_iter()
            .filter(|&partition| self.partition.is_none_or(|wanted| wanted == partition))
            .flat_map(|partition| [Step::Quadratic, Step::Linear].map(|step| (partition, step)))
            .filter(|&(_, step)| self.step.is_none_or(|wanted| wanted == step));
        for (partition, step) in families {
            let mut parts = if partition == Partition::Equal { 1 } else { forest.len() };
            // One part is Chase's construction, which no other form outruns.
            while best.as_ref().is_none_or(|best| best.form.parts > 1) {
                let mut meter = Meter::new(&budget.max_work(steps / 3));
                let outcome = Layout::new(forest, Form { parts, step, partition }, &mut meter);
                steps -= meter.steps.min(steps / 3);
                let limit = match outcome {
                    Ok(layout) => {
                        best = best.into_iter().chain([layout]).min_by_key(|layout| layout.reads);
                        break;
                    }
                    Err(error) => {
                        refusal = if error.limit() == Some(Limit::Steps) { refusal } else { error };
                        error.limit()
                    }
                };
                // More parts do not make the linear step's match sets fewer.
                let is_hopeless = step == Step::Linear && limit != Some(Limit::TableBytes);
                if is_hopeless || parts >= forest.len() {
                    break;
                }
                // Only a form that was too large, and not too hard, has a near neighbour that fits.
                parts += if limit == Some(Limit::TableBytes) { parts.div_ceil(3) } else { parts };
            }
        }
        best.ok_or(refusal)
    }
}

/// Chase's tables in several parts: smaller, and slower by a factor that the caller chooses.
#[derive(Clone, Debug)]
pub struct Split {
    form: Form,
    tables: SplitTables,
    repeats: Repeats,
    subpatterns: usize,
}

impl Split {
    /// Builds the tables.
    ///
    /// # Errors
    /// If no form that the options allow fits the budget.
    pub fn new(
        patterns: &Patterns,
        options: &SplitOptions,
        budget: &Budget,
    ) -> Result<Self, Error> {
        Meter::new(budget).spend(patterns.forest_steps())?;
        let split = Self::from_forest(&PatternForest::of(patterns), options, budget)?;
        Ok(Self { repeats: Repeats::of(patterns), ..split })
    }

    /// Builds the tables for patterns made in code.
    #[doc(hidden)]
    pub fn from_forest(
        forest: &PatternForest,
        options: &SplitOptions,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let layout = options.lay_out(forest, budget)?;
        let (form, repeats) = (layout.form, Repeats::default());
        Ok(Self { form, tables: layout.fill(), repeats, subpatterns: forest.len() })
    }

    /// The exact bytes of the tables that `from_forest` would build, without filling them.
    #[doc(hidden)]
    pub fn measure(
        forest: &PatternForest,
        options: &SplitOptions,
        budget: &Budget,
    ) -> Result<usize, Error> {
        options.lay_out(forest, budget).map(|layout| layout.bytes())
    }

    /// The tables as plain arrays.
    #[doc(hidden)]
    pub fn tables(&self) -> &SplitTables {
        &self.tables
    }

    /// The number of parts that it has.
    pub fn parts(&self) -> usize {
        self.form.parts
    }

    /// The step that it takes.
    pub fn step(&self) -> Step {
        self.form.step
    }

    /// How its parts were cut.
    pub fn partition(&self) -> Partition {
        self.form.partition
    }
}

impl_matcher!(Split);

impl BottomUp for Split {
    type Cell = u16;

    fn width(&self) -> usize {
        self.tables.lanes.len()
    }

    #[inline]
    fn step(&self, symbol: Symbol, operands: &[u16], state: &mut [u16]) -> usize {
        self.tables.next_state(symbol, operands, state) + 2 * state.len()
    }

    #[inline]
    fn accept(&self, state: &[u16], matched: &mut Vec<PatternId>) {
        for list in self.tables.matched(state).filter(|list| !list.is_empty()) {
            matched.extend_from_slice(list);
        }
    }

    fn repeats(&self) -> &Repeats {
        &self.repeats
    }

    fn size(&self) -> Stats {
        Stats {
            table_bytes: self.tables.bytes(),
            subpatterns: self.subpatterns,
            states: self.tables.accept_starts.len() - 1,
            uncompressed_bytes: None,
        }
    }
}
