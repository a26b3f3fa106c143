//! Selection over a client's SSA functions: the phases in turn, and the memory that they keep.

use super::client::{BlockStart, Client};
use super::cut::Reader;
use super::emit::{Buffers, Emitter};
use super::function::Function;
use super::ids::{Label, Place, Register};
use super::item::Time;
use super::moves::Move;
use super::record::{Log, Record};
use super::rules::{Context, Refusal, Rules, Tree};
use super::selection::Selection;
use crate::error::{Cause, SelectError};
use crate::ids::{Features, Predicate, Type};
use crate::label::forest::Forest;
use crate::rewrite::Rewriter;
use crate::tables::Tables;
use alloc::{string::String, string::ToString, vec::Vec};
use core::convert::Infallible;
use core::fmt;
use core::marker::PhantomData;

const DEFAULT_REGISTERS: usize = 12;

/// Selects SSA functions. Keep one for many functions: its arrays then grow only once, and it
/// remembers how constants were classified.
pub struct GraphTiler<'t> {
    reader: Reader<'t>,
    context: Context,
    buffers: Buffers,
    rewriter: Rewriter,
    log: Log,
    registers: usize,
    splits_all: bool,
}

impl<'t> GraphTiler<'t> {
    /// A tiler for a CPU with no features.
    pub fn new(tables: &'t Tables) -> Self {
        Self::with_features(tables, Features::NONE)
    }

    /// A tiler for a CPU with these features.
    pub fn with_features(tables: &'t Tables, features: Features) -> Self {
        let (context, buffers, rewriter, log) = Default::default();
        let (reader, registers) = (Reader::new(tables, features), DEFAULT_REGISTERS);
        Self { reader, context, buffers, rewriter, log, registers, splits_all: false }
    }

    /// About how many registers there are to allocate: 12 by default. Trees that wait for their
    /// roots may keep a third of them alive.
    #[must_use]
    pub fn registers(self, registers: usize) -> Self {
        Self { registers, ..self }
    }

    /// Splits every edge whose source has other edges and whose target has too, as most register
    /// allocators need. By default such an edge is split only if it has arguments.
    #[must_use]
    pub fn split_critical_edges(self) -> Self {
        Self { splits_all: true, ..self }
    }

    /// Answers every predicate from a node's constant alone, in place of [`Function::holds`]. That is
    /// faster, since the answers can be remembered. Computed costs are still asked of the function.
    #[must_use]
    pub fn predicates(mut self, holds: fn(Predicate, i64) -> bool) -> Self {
        self.reader.builder.set_predicates(Some(holds));
        self
    }

    /// The steps that rewriting one tree may take: see [`Rewriter::max_steps`].
    #[must_use]
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { rewriter: self.rewriter.max_steps(max_steps), ..self }
    }

    /// The tables that it selects with.
    pub fn tables(&self) -> &'t Tables {
        self.reader.builder.forest.tables()
    }

    /// Cuts a function into trees, and runs the actions of each tree's cheapest cover.
    ///
    /// Each tree is reduced as soon as it is built, so after an error `client` has part of the code.
    ///
    /// # Panics
    /// If `rules` are for other tables.
    pub fn select<C: Client, R: Rules<C>>(
        &mut self,
        function: &impl Function,
        rules: R,
        client: &mut C,
    ) -> Result<(), SelectError<Place, R::Error>> {
        assert!(core::ptr::eq(self.tables(), rules.tables()), "the tiler has other tables");
        self.log.trees.clear();
        self.log.leaves.clear();
        self.order(function)?;
        self.cut(function)?;
        let Reader { builder, facts, values, items, lists, records, .. } = &mut self.reader;
        builder.steps = records.then(Vec::new);
        self.context.arguments.clear();
        self.context.results.clear();
        let tables = builder.forest.tables();
        let selection = Selection {
            builder,
            values,
            context: &mut self.context,
            rewriter: &mut self.rewriter,
            log: records.then_some(&mut self.log),
            holds: &|inst, operator, constant, asked| match tables.is_computed_cost(asked) {
                true => function.computed_cost(inst, operator, constant, asked),
                false => function.holds(inst, operator, constant, asked).then_some(0),
            },
            rules,
            actions: PhantomData,
        };
        let (buffers, pressure) = (&mut self.buffers, (self.registers / 3).min(100) as i32);
        Emitter { function, client, selection, facts, lists, buffers, pressure }.run(items)
    }

    fn order<E>(&mut self, function: &impl Function) -> Result<(), SelectError<Place, E>> {
        let malformed = |place, why: &str| SelectError::new(place, Cause::Malformed, why.into());
        if self.tables().layout().graphs.operators.is_empty() {
            return Err(malformed(Place::Function, "the grammar declares no `values`"));
        }
        let (order, blocks) =
            (&mut self.context.order, (function.block_count(), function.blocks()));
        let placed =
            order.place_all(blocks, |b| function.is_cold(b), |b, edges| function.edges(b, edges));
        placed.map_err(|(block, why)| malformed(Place::Block(block), why))?;
        if order.blocks.is_empty() {
            return Err(malformed(Place::Function, "the function has no block"));
        }
        order.number(self.splits_all);
        Ok(())
    }

    #[inline(never)]
    fn cut<E>(&mut self, function: &impl Function) -> Result<(), SelectError<Place, E>> {
        let (reader, order) = (&mut self.reader, &self.context.order);
        reader.start_function(function.value_count());
        for &argument in &order.arguments {
            reader.pass(argument, Time::END);
        }
        let starts = &mut self.buffers.item_starts;
        starts.resize(order.blocks.len(), 0);
        for (placed, start) in order.blocks.iter().zip(starts).rev() {
            *start = reader.items.len() as u32;
            reader.start_block();
            for inst in function.instructions_backwards(placed.block) {
                reader.start_instruction(inst);
                function.describe(inst, reader);
            }
            if placed.passes {
                reader.mark_branch(*start as usize);
            }
        }
        match reader.refused.take() {
            Some((inst, why)) => Err(SelectError::new(Place::Inst(inst), Cause::Malformed, why)),
            None => Ok(()),
        }
    }

    /// Sets whether [`GraphTiler::select`] keeps a [`Record`]. That takes time.
    pub fn set_recording(&mut self, on: bool) {
        self.reader.records = on;
    }

    /// The record of the last function. It has no trees unless recording was on.
    pub fn record(&self) -> Record<'_, 't> {
        Record { forest: &self.reader.builder.forest, log: &self.log }
    }

    /// A function's trees as text that `bursar select`, `explain` and `suggest` read, with the
    /// reason for each cut. It runs no action and needs no cover.
    ///
    /// [Custom](super::Operation::custom) instructions need their client: for those, record a
    /// selection and display the [`Record`].
    pub fn dump(
        &mut self,
        function: &impl Function,
    ) -> Result<String, SelectError<Place, Infallible>> {
        let recorded = core::mem::replace(&mut self.reader.records, true);
        let outcome = self.select(function, Nothing(self.tables()), &mut Nothing(self.tables()));
        self.reader.records = recorded;
        outcome.map(|()| self.record().to_string())
    }

    /// Gives back the memory that grows with a function.
    pub fn shrink(&mut self) {
        let Reader { builder, values, items, lists, .. } = &mut self.reader;
        builder.forest = Forest::new(builder.forest.tables(), builder.forest.features());
        (*values, *items, *lists, self.context, self.buffers, self.log) = Default::default();
        self.rewriter.shrink();
    }
}

impl fmt::Debug for GraphTiler<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GraphTiler").field("registers", &self.registers).finish_non_exhaustive()
    }
}

/// The rules and the client of a dump, which makes no code.
struct Nothing<'t>(&'t Tables);

impl<A> Rules<A> for Nothing<'_> {
    type Error = Infallible;

    fn tables(&self) -> &Tables {
        self.0
    }

    fn define(&mut self, _: Tree<'_>, _: &mut A) -> Result<Register, Refusal<Infallible>> {
        Ok(Register(0))
    }

    fn perform(&mut self, _: Tree<'_>, _: &mut A) -> Result<(), Refusal<Infallible>> {
        Ok(())
    }
}

impl Client for Nothing<'_> {
    const PARALLEL_COPIES: bool = true;

    fn new_register(&mut self, _: Type) -> Register {
        Register(0)
    }

    fn start_block(&mut self, _: BlockStart<'_>) {}

    fn jump(&mut self, _: &[Move], _: Label) {}
}
