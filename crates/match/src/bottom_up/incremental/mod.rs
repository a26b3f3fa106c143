//! The paper's section 3: Chase's tables, kept up to date as patterns come and go.
//!
//! This file keeps the pattern forest. Subpatterns enter it from the innermost out and leave from
//! the outermost in, so the one that changes is never an operand of another.
//!
//! Invariant: a subpattern's count is the number of patterns and operands that it is.

mod automaton;
mod store;
mod theta;
mod tree;

use crate::bottom_up::automaton::{BottomUp, impl_matcher};
use crate::bottom_up::maps::{Maps, uncompressed_bytes};
use crate::budget::{Budget, LOOKUP, Meter, check};
use crate::consistency::Repeats;
use crate::error::{Error, Limit};
use crate::matcher::Stats;
use crate::term::patterns::{Pattern, PatternId, Patterns};
use crate::term::terms::Symbol;
use automaton::{Automaton, Operands};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use store::{Store, trim};
use tree::Element;

type Shape = (Symbol, Box<Operands>);

/// What running out of budget does to the matcher. Undoing is work too, and is paid for ahead.
#[derive(Clone, Copy, PartialEq)]
enum Refusal {
    Discards,
    Undoes,
}

#[derive(Clone, Debug)]
struct Subpattern {
    shape: Shape,
    count: usize,
}

/// A matcher whose patterns can be added and removed without building it again.
///
/// ```
/// use bursar_match::{Alphabet, Budget, Incremental, Matcher, Patterns};
///
/// let patterns = Patterns::parse(&mut Alphabet::new(), "f(a,_)\nf(_,b)")?;
/// let mut matcher = Incremental::default();
/// let ids = patterns.iter().map(|pattern| matcher.add(pattern, &Budget::new()));
/// let ids = ids.collect::<Result<Vec<_>, _>>()?;
/// assert_eq!(matcher.stats().states, 6);
/// matcher.remove(ids[0]);
/// assert_eq!(matcher.stats().states, 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Incremental {
    automaton: Automaton,
    subpatterns: Store<Subpattern>,
    shapes: FxHashMap<Shape, Element>,
    /// `None` is the wildcard, here and in `patterns`.
    roots: FxHashMap<PatternId, Option<Element>>,
    patterns: FxHashMap<Option<Element>, BTreeSet<PatternId>>,
    repeats: Repeats,
    added: usize,
}

impl Default for Incremental {
    /// A matcher with no patterns.
    fn default() -> Self {
        let (subpatterns, shapes, roots, patterns, repeats) = Default::default();
        Self {
            automaton: Automaton::new(),
            subpatterns,
            shapes,
            roots,
            patterns,
            repeats,
            added: 0,
        }
    }
}

impl Incremental {
    /// Adds the patterns one at a time, under one budget.
    ///
    /// # Errors
    /// If the tables pass the budget.
    pub fn new(patterns: &Patterns, budget: &Budget) -> Result<Self, Error> {
        let (mut matcher, mut meter) = (Self::default(), Meter::new(budget));
        for pattern in patterns.iter() {
            let root = matcher.intern(pattern, &mut Vec::new(), Refusal::Discards, &mut meter)?;
            matcher.accept_root(pattern, root, &mut meter);
        }
        Ok(matcher)
    }

    /// Adds a pattern under the next id; ids are not used again. The budget's steps are for this
    /// call, and its bytes for the whole matcher.
    ///
    /// # Errors
    /// If the tables would pass the budget. The matcher then has the patterns that it had.
    pub fn add(&mut self, pattern: Pattern<'_>, budget: &Budget) -> Result<PatternId, Error> {
        check(self.added + 1, u32::MAX as usize, Limit::Patterns)?;
        let (mut meter, mut held) = (Meter::new(budget), Vec::new());
        let root = self.intern(pattern, &mut held, Refusal::Undoes, &mut meter);
        self.release(held);
        Ok(self.accept_root(pattern, root?, &mut meter))
    }

    /// Removes a pattern and frees what only it needed. False if there is no such pattern.
    ///
    /// It cannot fail, so it takes no budget. Each subpattern that goes costs a pass over the
    /// tables whose numbers change.
    pub fn remove(&mut self, pattern: PatternId) -> bool {
        let Some(root) = self.roots.remove(&pattern) else { return false };
        let sharing = self.patterns.entry(root).or_default();
        sharing.remove(&pattern);
        if sharing.is_empty() {
            self.patterns.remove(&root);
            if let Some(root) = root {
                self.automaton.states.mark(root, false);
            }
        }
        self.repeats.0.remove(&pattern);
        trim(&mut self.repeats.0);
        trim(&mut self.roots);
        trim(&mut self.patterns);
        self.release(vec![root]);
        true
    }

    /// Counts one use of the pattern's root. On a refusal, `held` has the uses to give back.
    fn intern(
        &mut self,
        pattern: Pattern<'_>,
        held: &mut Vec<Option<Element>>,
        refusal: Refusal,
        meter: &mut Meter,
    ) -> Result<Option<Element>, Error> {
        for node in pattern.nodes {
            meter.spend(2 * LOOKUP)?;
            let (base, known) = (held.len() - node.arity as usize, self.subpatterns.len());
            let element = match node.symbol {
                Symbol::WILDCARD => None,
                symbol => Some(self.intern_shape((symbol, held[base..].into()), meter)?),
            };
            held.truncate(base);
            held.push(element);
            if refusal == Refusal::Undoes && self.subpatterns.len() > known {
                meter.spend(self.automaton.removal_steps(node.symbol))?;
            }
        }
        Ok(held.pop().flatten())
    }

    /// Trades one use of each operand for one use of the subpattern.
    fn intern_shape(&mut self, shape: Shape, meter: &mut Meter) -> Result<Element, Error> {
        if let Some(&known) = self.shapes.get(&shape) {
            shape.1.iter().flatten().for_each(|&operand| self.subpatterns[operand].count -= 1);
            self.subpatterns[known].count += 1;
            return Ok(known);
        }
        let element = self.subpatterns.insert(Subpattern { shape: shape.clone(), count: 1 });
        if let Err(error) = self.automaton.add(element, shape.0, &shape.1, meter) {
            self.subpatterns.remove(element);
            return Err(error);
        }
        self.shapes.insert(shape, element);
        Ok(element)
    }

    fn accept_root(
        &mut self,
        pattern: Pattern<'_>,
        root: Option<Element>,
        meter: &mut Meter,
    ) -> PatternId {
        let id = PatternId(self.added as u32);
        self.added += 1;
        self.roots.insert(id, root);
        self.repeats.add(id, pattern);
        let sharing = self.patterns.entry(root).or_default();
        if let Some(root) = root.filter(|_| sharing.is_empty()) {
            meter.steps += 2 * LOOKUP * self.automaton.states.mark(root, true);
        }
        sharing.insert(id);
        id
    }

    fn release(&mut self, mut uses: Vec<Option<Element>>) {
        while let Some(used) = uses.pop() {
            let Some(element) = used else { continue };
            self.subpatterns[element].count -= 1;
            if self.subpatterns[element].count == 0 {
                let shape = self.subpatterns.remove(element).shape;
                self.shapes.remove(&shape);
                trim(&mut self.shapes);
                let symbol_of = |other| self.subpatterns[other].shape.0;
                self.automaton.remove(element, shape.0, &shape.1, symbol_of);
                uses.extend(shape.1);
            }
        }
    }
}

impl Maps for Incremental {
    fn states(&self) -> usize {
        self.automaton.states.len()
    }

    fn mu(&self, symbol: Symbol, operand: usize) -> Option<&[u32]> {
        Some(&self.automaton.tables.get(&symbol)?.operands.get(operand)?.mu)
    }

    fn theta(&self, symbol: Symbol, projections: &[u32]) -> u32 {
        let Some(table) = self.automaton.tables.get(&symbol) else { return 0 };
        table.theta.cells[table.theta.position(projections.iter().copied())]
    }

    fn matched(&self, state: u32, matched: &mut Vec<PatternId>) {
        let roots = self.automaton.states.marked(state).map(Some).chain([None]);
        roots.filter_map(|root| self.patterns.get(&root)).for_each(|ids| matched.extend(ids));
    }
}

impl_matcher!(Incremental);

impl BottomUp for Incremental {
    type Cell = u32;

    fn step(&self, symbol: Symbol, operands: &[u32], state: &mut [u32]) -> usize {
        state[0] = self.automaton.tables.get(&symbol).map_or(0, |table| {
            let pairs = table.operands.iter().zip(operands);
            table.theta.cells[table.theta.position(pairs.map(|(o, &state)| o.mu[state as usize]))]
        });
        LOOKUP + operands.len()
    }

    fn accept(&self, state: &[u32], matched: &mut Vec<PatternId>) {
        self.matched(state[0], matched);
    }

    fn repeats(&self) -> &Repeats {
        &self.repeats
    }

    fn size(&self) -> Stats {
        let arities = self.automaton.tables.values().map(|table| table.operands.len());
        Stats {
            table_bytes: self.automaton.table_bytes(),
            subpatterns: self.subpatterns.len() + 1,
            states: self.states(),
            uncompressed_bytes: Some(uncompressed_bytes(self.states(), arities)),
        }
    }
}
