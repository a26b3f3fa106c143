//! Chase's batch construction: the reference for the incremental one.
//!
//! It runs to a fixed point in rounds. A round projects the new match sets through mu, and
//! evaluates theta on the tuples that hold a new projection, which may give more match sets.
//!
//! Invariant: between rounds, theta is complete over the projections found so far, and no tuple
//! is evaluated twice.

use crate::bottom_up::automaton::{BottomUp, impl_matcher};
use crate::bottom_up::maps::{Maps, for_each_tuple, product, uncompressed_bytes};
use crate::bottom_up::sets::{OperandPosition, Set, intersect, number};
use crate::budget::{Budget, Meter};
use crate::consistency::Repeats;
use crate::error::Error;
use crate::forest::{PatternForest, Subpattern};
use crate::matcher::Stats;
use crate::numbering::Numbering;
use crate::term::patterns::{PatternId, Patterns};
use crate::term::terms::Symbol;

#[derive(Clone, Debug, Default)]
struct Table {
    /// By operand and state.
    mu: Vec<Vec<u32>>,
    /// By operand: how many projections theta covers.
    bounds: Vec<usize>,
    /// Row-major.
    theta: Vec<u32>,
}

/// Every match set built ahead: the fastest matcher, where its tables fit.
#[derive(Clone, Debug)]
pub struct Chase {
    /// By symbol.
    tables: Vec<Option<Table>>,
    /// By state.
    accepted: Vec<Box<[PatternId]>>,
    repeats: Repeats,
    subpatterns: usize,
    bytes: usize,
}

struct Operand {
    position: OperandPosition,
    projections: Numbering<Set>,
    /// By projection: the subpatterns that it leaves possible.
    allowed: Vec<Set>,
}

/// One symbol's table while it grows.
struct Growing {
    members: Vec<Subpattern>,
    operands: Vec<Operand>,
    table: Table,
}

struct Builder {
    states: Numbering<Set>,
    meter: Meter,
    bytes: usize,
}

impl Builder {
    fn add_cells(&mut self, cells: usize) -> Result<(), Error> {
        self.bytes = self.bytes.saturating_add(cells.saturating_mul(size_of::<u32>()));
        self.meter.budget.check_tables(self.bytes)
    }

    fn project(&mut self, symbol: &mut Growing) -> Result<(), Error> {
        let mut both = Vec::new();
        self.meter.spend(8 + 4 * symbol.operands.len())?;
        for (operand, mu) in symbol.operands.iter_mut().zip(&mut symbol.table.mu) {
            self.add_cells(self.states.len() - mu.len())?;
            for state in &self.states[mu.len()..] {
                self.meter.spend(intersect(state, &operand.position.wanted, &mut both))?;
                mu.push(number(&mut operand.projections, &both, &mut self.meter)?);
                if operand.allowed.len() < operand.projections.len() {
                    operand.allowed.push(operand.position.allowed(&both, &mut self.meter)?);
                }
            }
        }
        Ok(())
    }

    fn evaluate(&mut self, symbol: &mut Growing) -> Result<(), Error> {
        let Growing { members, operands, table } = symbol;
        let bounds = operands.iter().map(|operand| operand.allowed.len());
        if !table.theta.is_empty() && bounds.clone().eq(table.bounds.iter().copied()) {
            return Ok(());
        }
        let cells = product(bounds.clone());
        self.add_cells(cells - table.theta.len())?;
        let bounds: Vec<_> = bounds.collect();
        let mut known = std::mem::replace(&mut table.theta, Vec::with_capacity(cells)).into_iter();
        let (mut set, mut both) = (Vec::new(), Vec::new());
        for_each_tuple(&bounds, |tuple| {
            self.meter.spend(2 + tuple.len())?;
            let is_known = tuple.iter().zip(&table.bounds).all(|(at, bound)| at < bound);
            if let Some(state) = is_known.then(|| known.next()).flatten() {
                table.theta.push(state);
                return Ok(());
            }
            let mut lists = operands.iter().zip(tuple).map(|(operand, &at)| &*operand.allowed[at]);
            let first = lists.next().unwrap_or(members);
            self.meter.spend(intersect(first, lists.next().unwrap_or(first), &mut set))?;
            for list in lists {
                self.meter.spend(intersect(&set, list, &mut both))?;
                std::mem::swap(&mut set, &mut both);
            }
            table.theta.push(number(&mut self.states, &set, &mut self.meter)?);
            Ok(())
        })?;
        table.bounds = bounds;
        Ok(())
    }

    fn start(
        &mut self,
        forest: &PatternForest,
        members: Vec<Subpattern>,
    ) -> Result<Growing, Error> {
        let arity = forest.operands(members[0]).len();
        self.meter.hold(2 * size_of::<Growing>() + arity * 6 * size_of::<Operand>())?;
        let operand = |position| {
            let position = OperandPosition::new(forest, &members, position, &mut self.meter)?;
            Ok(Operand { position, projections: Numbering::default(), allowed: Vec::new() })
        };
        let operands = (0..arity).map(operand).collect::<Result<_, Error>>()?;
        Ok(Growing {
            members,
            operands,
            table: Table { mu: vec![vec![]; arity], ..Table::default() },
        })
    }
}

impl Chase {
    /// Builds the tables.
    ///
    /// # Errors
    /// If they pass the budget.
    pub fn new(patterns: &Patterns, budget: &Budget) -> Result<Self, Error> {
        let mut meter = Meter::new(budget);
        meter.spend(patterns.forest_steps())?;
        let forest = PatternForest::of(patterns);
        let states = Numbering::from_iter([Set::default()]);
        let mut builder = Builder { states, meter, bytes: 0 };
        let mut symbols = Vec::new();
        for (symbol, members) in forest.by_symbol(&Vec::from_iter(forest.members())) {
            symbols.push((symbol, builder.start(&forest, members)?));
        }
        let mut settled = 0;
        while settled < builder.states.len() {
            settled = builder.states.len();
            symbols.iter_mut().try_for_each(|(_, symbol)| builder.project(symbol))?;
            symbols.iter_mut().try_for_each(|(_, symbol)| builder.evaluate(symbol))?;
        }
        let mut tables = vec![None; forest.symbol_count()];
        for (symbol, growing) in symbols {
            tables[symbol.index()] = Some(growing.table);
        }
        let (by_root, mut accepted) = (forest.patterns_by_root(), Vec::new());
        for state in std::mem::take(&mut builder.states) {
            let lists = state.iter().chain([&Subpattern::WILDCARD]).map(|m| &by_root[m.index()]);
            let mut list: Box<[_]> = lists.flatten().copied().collect();
            builder.add_cells(1 + list.len())?;
            builder.meter.spend(8 * list.len())?;
            list.sort_unstable();
            accepted.push(list);
        }
        let repeats = Repeats::of(patterns);
        Ok(Self { tables, accepted, repeats, subpatterns: forest.len(), bytes: builder.bytes })
    }

    fn table(&self, symbol: Symbol) -> Option<&Table> {
        self.tables.get(symbol.index())?.as_ref()
    }
}

impl Table {
    fn at(&self, projections: impl Iterator<Item = u32>) -> u32 {
        self.theta[projections.zip(&self.bounds).fold(0, |at, (p, bound)| at * bound + p as usize)]
    }
}

impl Maps for Chase {
    fn states(&self) -> usize {
        self.accepted.len()
    }

    fn mu(&self, symbol: Symbol, operand: usize) -> Option<&[u32]> {
        Some(self.table(symbol)?.mu.get(operand)?)
    }

    fn theta(&self, symbol: Symbol, projections: &[u32]) -> u32 {
        self.table(symbol).map_or(0, |table| table.at(projections.iter().copied()))
    }

    fn matched(&self, state: u32, matched: &mut Vec<PatternId>) {
        matched.extend_from_slice(&self.accepted[state as usize]);
    }
}

impl_matcher!(Chase);

impl BottomUp for Chase {
    type Cell = u32;

    fn step(&self, symbol: Symbol, operands: &[u32], state: &mut [u32]) -> usize {
        state[0] = self.table(symbol).map_or(0, |table| {
            table.at(table.mu.iter().zip(operands).map(|(mu, &operand)| mu[operand as usize]))
        });
        2 + operands.len()
    }

    fn accept(&self, state: &[u32], matched: &mut Vec<PatternId>) {
        self.matched(state[0], matched);
    }

    fn repeats(&self) -> &Repeats {
        &self.repeats
    }

    fn size(&self) -> Stats {
        let arities = self.tables.iter().flatten().map(|table| table.mu.len());
        Stats {
            table_bytes: self.bytes,
            subpatterns: self.subpatterns,
            states: self.states(),
            uncompressed_bytes: Some(uncompressed_bytes(self.states(), arities)),
        }
    }
}
