//! Mu and theta as SE-maps, kept exact while the forest gains or loses one outermost subpattern.
//!
//! No other subpattern has that one as an operand, so no projection holds it. A match set that
//! gains or loses it therefore keeps its projections, and the change stops there: this is why there
//! is no fixed point to look for.
//!
//! Invariant: each change checks the budget before it writes, so a refusal leaves exact tables.

use super::store::trim;
use super::theta::Theta;
use super::tree::{Element, Growth, SeTree};
use crate::bottom_up::maps::product;
use crate::budget::{LOOKUP, Meter};
use crate::error::Error;
use crate::term::terms::Symbol;
use rustc_hash::FxHashMap;

/// A tree node with its share of the hash table and of the lists that name it.
const NODE_BYTES: usize = 160;
const OPERAND_BYTES: usize = 640;

/// A subpattern's operands. `None` is the wildcard.
pub type Operands = [Option<Element>];

#[derive(Clone, Debug)]
pub struct Operand {
    /// The paper's Pi, with how many subpatterns have each member here.
    wanted: FxHashMap<Element, usize>,
    projections: SeTree,
    /// By state.
    pub mu: Vec<u32>,
}

#[derive(Clone, Debug)]
pub struct Table {
    subpatterns: usize,
    pub operands: Vec<Operand>,
    pub theta: Theta,
}

/// Totals over the tables.
#[derive(Clone, Copy, Debug, Default)]
struct Size {
    operands: usize,
    theta_cells: usize,
    projection_nodes: usize,
}

#[derive(Clone, Debug)]
pub struct Automaton {
    /// The paper's Gamma.
    pub states: SeTree,
    pub tables: FxHashMap<Symbol, Table>,
    size: Size,
}

fn table(tables: &mut FxHashMap<Symbol, Table>, symbol: Symbol) -> &mut Table {
    tables.get_mut(&symbol).expect("a symbol in use has a table")
}

impl Automaton {
    pub fn new() -> Self {
        Self { states: SeTree::new(), tables: FxHashMap::default(), size: Size::default() }
    }

    fn bytes(size: Size, states: usize) -> usize {
        let cells = size.theta_cells.saturating_add((size.operands + 1).saturating_mul(states));
        cells.saturating_mul(size_of::<u32>())
    }

    pub fn table_bytes(&self) -> usize {
        Self::bytes(self.size, self.states.len())
    }

    /// About the work of removing one of a symbol's subpatterns.
    pub fn removal_steps(&self, symbol: Symbol) -> usize {
        let steps =
            |table: &Table| table.theta.cells.len() + table.operands.len() * self.states.len();
        self.states.len() + self.size.operands + self.tables.get(&symbol).map_or(0, steps)
    }

    fn afford(&self, size: Size, growth: Option<&Growth>, meter: &mut Meter) -> Result<(), Error> {
        let (sets, nodes) = growth.map_or((0, 0), |growth| (growth.new_sets, growth.new_nodes()));
        meter.budget.check_tables(Self::bytes(size, self.states.len() + sets))?;
        let all_nodes = self.states.node_count() + nodes + size.projection_nodes;
        let fixed = (size.operands + self.tables.len()).saturating_mul(OPERAND_BYTES);
        meter.budget.check_memory(all_nodes.saturating_mul(NODE_BYTES).saturating_add(fixed))?;
        meter.spend(LOOKUP * (48 + 16 * nodes) + 4 * sets * (size.operands + self.tables.len()))
    }

    pub fn add(
        &mut self,
        element: Element,
        symbol: Symbol,
        operands: &Operands,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        self.open(symbol, operands.len(), meter)?;
        let mut wanted = 0;
        let mut outcome = operands.iter().try_for_each(|operand| {
            operand.map_or(Ok(()), |operand| self.want(symbol, wanted, operand, meter))?;
            wanted += 1;
            Ok(())
        });
        outcome = outcome.and_then(|()| self.extend_states(element, symbol, operands, meter));
        if outcome.is_err() {
            self.close(symbol, &operands[..wanted]);
        }
        outcome
    }

    fn open(&mut self, symbol: Symbol, arity: usize, meter: &mut Meter) -> Result<(), Error> {
        if !self.tables.contains_key(&symbol) {
            let mut size = self.size;
            size.operands += arity;
            size.theta_cells += 1;
            self.afford(size, None, meter)?;
            meter.spend(arity * self.states.len())?;
            let operand = |_| Operand {
                wanted: FxHashMap::default(),
                projections: SeTree::new(),
                mu: vec![0; self.states.len()],
            };
            let operands = (0..arity).map(operand).collect();
            self.tables
                .insert(symbol, Table { subpatterns: 0, operands, theta: Theta::new(arity) });
            self.size = size;
        }
        table(&mut self.tables, symbol).subpatterns += 1;
        Ok(())
    }

    /// The paper's steps 1 to 3: Pi gains an element, mu's range is modified, and so theta's domain.
    fn want(
        &mut self,
        symbol: Symbol,
        axis: usize,
        element: Element,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        let Table { operands, theta, .. } = table(&mut self.tables, symbol);
        let operand = &mut operands[axis];
        if let Some(users) = operand.wanted.get_mut(&element) {
            *users += 1;
            return Ok(());
        }
        let mut visits = 0;
        let holders = self.states.holding(element, &mut visits);
        let growth = operand.projections.plan(holders.iter().map(|&s| operand.mu[s as usize]));
        let needed = operand.projections.len() + growth.new_sets;
        let (before, after) = (theta.cells.len(), theta.size_for(axis, needed));
        let mut size = self.size;
        size.theta_cells = (size.theta_cells - before).saturating_add(after);
        size.projection_nodes += growth.new_nodes();
        let arity = operands.len();
        self.afford(size, None, meter)?;
        meter.spend(LOOKUP * (4 * visits + 16 * growth.new_nodes()))?;
        meter.spend(growth.new_sets * (arity + 4 * after / needed))?;
        meter.spend(if after == before { 0 } else { after })?;
        self.size = size;

        let Table { operands, theta, .. } = table(&mut self.tables, symbol);
        let operand = &mut operands[axis];
        operand.wanted.insert(element, 1);
        let added = operand.projections.grow(growth, element);
        theta.resize(axis, needed);
        for &pair in &added {
            theta.pair(axis, pair, |state, copy| {
                *copy = state;
                self.states.count(state, 1);
            });
        }
        redirect(&mut operand.mu, &holders, &added);
        Ok(())
    }

    /// The paper's steps 4 to 6: theta's range is modified, Gamma grows, and so mu's domain.
    fn extend_states(
        &mut self,
        element: Element,
        symbol: Symbol,
        operands: &Operands,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        let (found, mut visits) = (&self.tables[&symbol], 0);
        let list = |(operand, wanted): (&Operand, &Option<Element>)| match wanted {
            Some(wanted) => operand.projections.holding(*wanted, &mut visits),
            None => (0..operand.projections.len() as u32).collect(),
        };
        let lists: Vec<_> = found.operands.iter().zip(operands).map(list).collect();
        let count = product(lists.iter().map(Vec::len));
        meter.spend(count.saturating_mul(LOOKUP + lists.len()).saturating_add(LOOKUP * visits))?;
        let positions = found.theta.positions(&lists);
        let growth = self.states.plan(positions.iter().map(|&at| found.theta.cells[at as usize]));
        self.afford(self.size, Some(&growth), meter)?;

        let added = self.states.grow(growth, element);
        if !added.is_empty() {
            redirect(&mut table(&mut self.tables, symbol).theta.cells, &positions, &added);
            for operand in self.tables.values_mut().flat_map(|table| &mut table.operands) {
                for &(old, _) in &added {
                    let projection = operand.mu[old as usize];
                    operand.mu.push(projection);
                    operand.projections.count(projection, 1);
                }
            }
        }
        Ok(())
    }

    /// Undoes `add`. `symbol_of` gives the symbol of any subpattern that stays.
    pub fn remove(
        &mut self,
        element: Element,
        symbol: Symbol,
        operands: &Operands,
        symbol_of: impl Fn(Element) -> Symbol,
    ) {
        if let Some(change) = self.states.remove(element) {
            for operand in self.tables.values_mut().flat_map(|table| &mut table.operands) {
                for &gone in &change.merged {
                    operand.projections.count(operand.mu[gone as usize], -1);
                }
                change.apply(&mut operand.mu);
            }
            // A state's members share a symbol, and only that symbol's theta can hold it.
            let moved = change.moved.iter().map(|&(_, to)| symbol_of(self.states.newest(to)));
            let mut symbols: Vec<_> = moved.chain([symbol]).collect();
            symbols.sort_unstable();
            symbols.dedup();
            for symbol in symbols {
                for state in &mut table(&mut self.tables, symbol).theta.cells {
                    *state = change.numbers[*state as usize];
                }
            }
        }
        self.close(symbol, operands);
    }

    /// Undoes `open`, and `want` for these operands.
    fn close(&mut self, symbol: Symbol, operands: &Operands) {
        for (axis, operand) in operands.iter().enumerate() {
            if let Some(operand) = operand {
                self.unwant(symbol, axis, *operand);
            }
        }
        let found = table(&mut self.tables, symbol);
        found.subpatterns -= 1;
        if found.subpatterns == 0 {
            self.size.operands -= found.operands.len();
            self.size.theta_cells -= found.theta.cells.len();
            self.tables.remove(&symbol);
            trim(&mut self.tables);
        }
    }

    fn unwant(&mut self, symbol: Symbol, axis: usize, element: Element) {
        let Table { operands, theta, .. } = table(&mut self.tables, symbol);
        let Operand { wanted, projections, mu } = &mut operands[axis];
        if *wanted.entry(element).and_modify(|users| *users -= 1).or_default() > 0 {
            return;
        }
        wanted.remove(&element);
        trim(wanted);
        let nodes = projections.node_count();
        let change = projections.remove(element);
        self.size.projection_nodes -= nodes - projections.node_count();
        let Some(change) = change else { return };
        mu.iter_mut().for_each(|projection| *projection = change.numbers[*projection as usize]);
        for &gone in &change.merged {
            theta.pair(axis, (gone, gone), |_, state| self.states.count(std::mem::take(state), -1));
        }
        for &(from, to) in &change.moved {
            theta.pair(axis, (from, to), |state, gap| *gap = state);
            theta.pair(axis, (from, from), |_, spare| *spare = 0);
        }
        self.size.theta_cells -= theta.cells.len();
        theta.resize(axis, projections.len());
        self.size.theta_cells += theta.cells.len();
    }
}

/// Points the cells at these positions to their sets' extensions, where those have new numbers.
fn redirect(cells: &mut [u32], positions: &[u32], added: &[(u32, u32)]) {
    let added: FxHashMap<_, _> = added.iter().copied().collect();
    for &at in positions {
        let cell = &mut cells[at as usize];
        *cell = added.get(cell).copied().unwrap_or(*cell);
    }
}
