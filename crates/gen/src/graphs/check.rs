//! The check itself: its phases in turn, for one function after another.

use super::dice::{Dice, hash};
use super::draw::draw;
use super::machine::Code;
use super::palette::Palette;
use super::program::{Instruction, Program};
use super::run::Run;
use super::select::{Refused, Subject};
use super::semantics::{Semantics, Uninterpreted, holds_of_constant};
use super::shrink::{remove, shrink};
use super::tally::Tally;
use crate::selector::Selector;
use bursar_runtime::graph::{Cut, Effect, GraphTiler, Place, Record};
use bursar_runtime::{Cause, Features, Operator};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

/// Each function is run this many times, on different arguments.
const RUNS: u64 = 6;

/// Random functions to select with a grammar's tables.
#[derive(Clone)]
#[must_use]
pub struct Check<'a> {
    selector: &'a Selector,
    seed: u64,
    functions: usize,
    features: Features,
    semantics: Option<&'a dyn Semantics>,
    left_out: Vec<Operator>,
    script: &'a [u8],
}

/// A function that selection changes or refuses. It displays that function, made small, and the
/// first difference. `Debug` prints the same, so that `unwrap` is readable.
#[derive(Clone, PartialEq, Eq)]
pub struct Failure(String);

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Failure {}

impl<'a> Check<'a> {
    /// A check of 200 functions from the seed 0, for a CPU with no features.
    pub fn new(selector: &'a Selector) -> Self {
        let (features, left_out) = (Features::NONE, Vec::new());
        Self { selector, seed: 0, functions: 200, features, semantics: None, left_out, script: &[] }
    }

    /// Draws other functions.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// How many functions to draw.
    pub fn functions(self, functions: usize) -> Self {
        Self { functions, ..self }
    }

    /// The features of the CPU.
    pub fn features(self, features: Features) -> Self {
        Self { features, ..self }
    }

    /// Says what the operators mean, so that the grammar's declarations and rewrites are judged too.
    pub fn semantics(self, semantics: &'a dyn Semantics) -> Self {
        Self { semantics: Some(semantics), ..self }
    }

    /// Draws no instruction with these operators.
    pub fn without(mut self, operators: impl IntoIterator<Item = Operator>) -> Self {
        self.left_out.extend(operators);
        self
    }

    /// A fuzzer's bytes, which decide the first choices in place of the seed.
    #[doc(hidden)]
    pub fn script(self, script: &'a [u8]) -> Self {
        Self { script, ..self }
    }

    /// Checks functions until one fails.
    pub fn run(&self) -> Result<Tally, Failure> {
        self.run_recording(|_| Ok(()))
    }

    /// The same, where the record of each selection must also pass `inspect`.
    #[doc(hidden)]
    pub fn run_recording(&self, inspect: impl Inspect) -> Result<Tally, Failure> {
        let (model, tables) = (self.selector.grammar.model(), self.selector.tables());
        let palette = Palette::new(model, |id| {
            let operator = Operator::new(id.0);
            tables.allows(operator, self.features) && !self.left_out.contains(&operator)
        });
        if palette.held.is_empty() {
            return Err(Failure("the grammar declares no `values`".into()));
        }
        if palette.statements.is_empty() {
            return Err(Failure(
                "the grammar has no statement, so its functions do nothing".into(),
            ));
        }
        let hashes = Uninterpreted(model);
        let semantics = self.semantics.unwrap_or(&hashes);
        let mut trial =
            Trial { check: self, semantics, inspect: &inspect, tilers: BTreeMap::new() };
        let (mut dice, mut tally) = (Dice::new(self.seed, self.script), Tally::default());
        for number in 0..self.functions {
            let (setting, seed) = (Setting::draw(&mut dice, self.semantics.is_none()), dice.bits());
            let mut program = draw(&palette, &mut dice, self.semantics.is_none());
            let passed = loop {
                let (instructions, count) = match trial.judge(&program, setting, seed) {
                    Ok(tally) => break tally,
                    Err(Stop::Uncovered(at)) => (vec![at], &mut tally.uncovered),
                    Err(Stop::Rewritten(all)) => (all, &mut tally.unjudged),
                    Err(Stop::Wrong(mut difference)) => {
                        let small = shrink(program, &palette.held, |smaller| {
                            let Err(Stop::Wrong(its)) = trial.judge(smaller, setting, seed) else {
                                return false;
                            };
                            difference = its;
                            true
                        });
                        let note = |one: &Instruction| {
                            let effect = semantics.effect(one.operator, one.constant);
                            effect.map_or(String::new(), |effect| format!("  # {effect:?}"))
                        };
                        let (seed, text) = (self.seed, small.show(tables, note));
                        let heading = format!("function {number} of seed {seed}, {setting}");
                        return Err(Failure(format!("{difference}\n{heading}:\n{text}")));
                    }
                };
                *count += instructions.len();
                instructions.into_iter().for_each(|at| remove(&mut program, &palette.held, at));
            };
            tally += passed;
        }
        Ok(tally)
    }
}

impl fmt::Debug for Check<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { seed, functions, .. } = self;
        f.debug_struct("Check")
            .field("seed", seed)
            .field("functions", functions)
            .finish_non_exhaustive()
    }
}

/// Says what is wrong with the trees of a function.
pub trait Inspect: Fn(Record<'_, '_>) -> Result<(), String> {}

impl<F: Fn(Record<'_, '_>) -> Result<(), String>> Inspect for F {}

/// What a client can choose about selection.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Setting {
    registers: usize,
    splits_all: bool,
    is_parallel: bool,
    /// Whether the tiler is told that predicates depend on constants alone.
    remembers: bool,
}

impl Setting {
    fn draw(dice: &mut Dice<'_>, may_remember: bool) -> Self {
        Self {
            registers: if dice.one_in(3) { 2 } else { 12 },
            splits_all: dice.one_in(2),
            is_parallel: dice.one_in(3),
            remembers: may_remember && dice.one_in(2),
        }
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "with {} registers", self.registers)?;
        f.write_str(if self.splits_all { ", critical edges split" } else { "" })?;
        f.write_str(if self.is_parallel { ", parallel copies" } else { "" })
    }
}

/// Why a function did not pass.
enum Stop {
    Uncovered(usize),
    /// The roots of the trees that were, when there is nothing to judge that by.
    Rewritten(Vec<usize>),
    Wrong(String),
}

impl From<Refused> for Stop {
    fn from(error: Refused) -> Self {
        match (error.cause(), error.node()) {
            (Cause::NoCover | Cause::Limit, Place::Inst(inst)) => Self::Uncovered(inst.index()),
            _ => Self::Wrong(format!("selection fails: {error}")),
        }
    }
}

struct Trial<'a> {
    check: &'a Check<'a>,
    semantics: &'a dyn Semantics,
    inspect: &'a dyn Inspect,
    /// Each is kept from one function to the next, as a client's is.
    tilers: BTreeMap<Setting, GraphTiler<'a>>,
}

impl Trial<'_> {
    fn judge(&mut self, program: &Program, setting: Setting, seed: u64) -> Result<Tally, Stop> {
        let (&Check { selector, features, .. }, semantics) = (self.check, self.semantics);
        let tiler = self.tilers.entry(setting).or_insert_with(|| {
            let tiler =
                GraphTiler::with_features(selector.tables(), features).registers(setting.registers);
            let tiler = if setting.splits_all { tiler.split_critical_edges() } else { tiler };
            if setting.remembers { tiler.predicates(holds_of_constant) } else { tiler }
        });
        let subject = Subject { selector, features, semantics, program };
        let select = |tiler: &mut GraphTiler<'_>, records| {
            tiler.set_recording(records);
            if setting.is_parallel {
                subject.select::<true>(tiler)
            } else {
                subject.select::<false>(tiler)
            }
        };

        let (_, mut tally) = select(tiler, true)?;
        let rewritten = tiler.record().trees().iter().filter(|tree| !tree.steps.is_empty());
        let rewritten: Vec<_> = rewritten.map(|tree| tree.inst.index()).collect();
        if self.check.semantics.is_none() && !rewritten.is_empty() {
            return Err(Stop::Rewritten(rewritten));
        }
        (self.inspect)(tiler.record()).map_err(Stop::Wrong)?;
        count(tiler.record(), semantics, &mut tally);

        // What is run is selected without a record, as a client's code is.
        let (code, _) = select(tiler, false)?;
        if setting.splits_all && has_critical_edge(&code) {
            return Err(Stop::Wrong("a critical edge is not split".into()));
        }
        for seed in (0..RUNS).map(|run| hash([seed, run])) {
            let before = Run::new(semantics, seed).function(program);
            let after = Run::new(semantics, seed).code(program, &code);
            if let Some(difference) = before.difference(&after, selector.tables()) {
                return Err(Stop::Wrong(difference));
            }
            tally.traps += usize::from(before.has_trapped());
        }
        Ok(Tally { functions: 1, ..tally })
    }
}

fn has_critical_edge(code: &Code) -> bool {
    let edges = || code.iter().flat_map(|block| &block.successors);
    let forks = code.iter().filter(|block| block.successors.len() > 1);
    let is_merge = |target| edges().filter(|&other| other == target).count() > 1;
    forks.flat_map(|block| &block.successors).any(is_merge)
}

/// Adds what the trees of a function show.
fn count(record: Record<'_, '_>, semantics: &dyn Semantics, tally: &mut Tally) {
    let (forest, mut seen) = (record.forest(), BTreeSet::new());
    for tree in record.trees() {
        tally.rewrites += tree.steps.len();
        tally.temporaries += usize::from(tree.is_temporary);
        tally.pressure_cuts += usize::from(matches!(tree.cut, Some((_, Cut::Pressure))));
        let mut pending: Vec<_> = forest.operands(tree.root).collect();
        while let Some(node) = pending.pop() {
            let operator = forest.operator(node);
            if forest.tables().arity(operator) == 0 {
                continue;
            }
            if !seen.insert(node) {
                tally.copies += 1;
                continue;
            }
            let declared = forest.tables().layout().graphs.operators[operator.index()].effect;
            let effect = semantics.effect(operator, forest.value(node)).unwrap_or(declared);
            tally.folds += 1;
            tally.folded_reads += usize::from(effect == Effect::Read);
            tally.folded_traps += usize::from(effect == Effect::Trap);
            pending.extend(forest.operands(node));
        }
    }
}
