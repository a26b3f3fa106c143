//! Splits each operator into terminals, so that the automaton itself has no conditions.
//!
//! Invariant: all nodes with one terminal meet the conditions of exactly the same rules, but for
//! rules that are beaten and nodes that are labelled on demand. Terminals with the same rules form a
//! group, which shares one matrix of theta.

use crate::budget::{Budget, Stop};
use crate::error::Error;
use crate::normalise::form::{Answer, BaseRule, ChainRule, NormalForm};
use crate::normalise::lists;
use crate::normalise::sweep::Sweep;
use bursar_grammar::Diagnostic;
use bursar_grammar::model::{Id, Model, OperatorId};
use bursar_runtime::layout::{Guard, Test};
use bursar_runtime::rewrites::Rewrites;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::{Hash, Hasher};

/// Each test doubles an operator's terminals, so one with more has [decision lists](lists).
const TESTS: usize = 12;
const TERMINALS: usize = 1 << 20;
/// In all operators, tests get terminals only until this many rules have been tried on those.
const TRIALS: usize = 1 << 26;
/// The same, for the terminals of decision lists.
const LISTED_TERMINALS: usize = 1 << 16;
/// A group that is known already keeps no memory, so this many of its rules count as one step.
const RULES_PER_STEP: usize = 8;

/// How one operator splits; see `OperatorEntry` for the numbering.
pub struct Split {
    pub first: usize,
    pub bounds: Vec<i64>,
    pub tests: Vec<Test>,
    /// See `Asking::lists`.
    pub lists: Option<Vec<u32>>,
}

pub struct Alphabet {
    /// By operator.
    pub splits: Vec<Split>,
    /// By terminal: its group. Terminal 0 is the pair.
    pub terminals: Vec<usize>,
    pub groups: IndexSet<Group, FxBuildHasher>,
    /// What [`Test::When`] asks.
    pub guards: Vec<Guard>,
}

/// The rules that apply to some terminals.
#[derive(Clone, Default, Eq)]
pub struct Group {
    /// Base rules, in their order, which have equally many slots.
    rules: Vec<u32>,
    /// The productions of the conditional chain rules, rising.
    pub chains: Vec<u16>,
}

/// Most groups have no chain rules, and `==` would call `memcmp` to find that out.
impl PartialEq for Group {
    fn eq(&self, other: &Self) -> bool {
        self.rules.iter().eq(&other.rules) && self.chains.iter().eq(&other.chains)
    }
}

impl Hash for Group {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.rules.iter().for_each(|rule| rule.hash(state));
        self.chains.iter().for_each(|chain| chain.hash(state));
    }
}

impl Group {
    /// The positions of its base rules.
    pub fn members(&self) -> &[u32] {
        &self.rules
    }

    pub fn rules<'n>(&self, normal: &'n NormalForm) -> impl Iterator<Item = &'n BaseRule<'n>> {
        self.rules.iter().map(|&rule| &normal.base[rule as usize])
    }

    fn number(&self, groups: &mut IndexSet<Self, FxBuildHasher>) -> usize {
        groups.get_index_of(self).unwrap_or_else(|| groups.insert_full(self.clone()).0)
    }
}

impl Alphabet {
    pub fn new(
        model: &Model,
        rewrites: &Rewrites,
        normal: &NormalForm,
        budget: &mut Budget,
    ) -> Result<Self, Stop> {
        // By operator: where its rules start in `by_operator`.
        let mut starts = vec![0; model.operators.len() + 1];
        let mut pairs = Vec::new();
        for (rule, number) in normal.base.iter().zip(0..) {
            budget.spend(rule.operators.len() * rule.values.intervals().len())?;
            rule.operators.iter().for_each(|operator| starts[operator.index()] += 1);
            pairs.extend(rule.operators.is_empty().then_some(number));
        }
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut by_operator = vec![0; starts[model.operators.len()]];
        for (number, rule) in normal.base.iter().enumerate().rev() {
            for operator in &*rule.operators {
                starts[operator.index()] -= 1;
                by_operator[starts[operator.index()]] = number as u32;
            }
        }
        let chains = Vec::from_iter(normal.chains_in_order().filter(|c| !c.tests.is_empty()));
        let for_rewrites = crate::rewrite::tests(model, rewrites);
        let operators = model.operators.ids().zip(starts.windows(2)).map(|(operator, ends)| {
            let asked = for_rewrites.get(operator.index()).map_or(&[][..], Vec::as_slice);
            (operator, &by_operator[ends[0]..ends[1]], asked)
        });
        let alphabet = Self::of(model, &normal.base, &chains, pairs, operators, budget)?;
        Ok(Self { guards: normal.guards.to_vec(), ..alphabet })
    }

    /// The alphabet of only some operators, without guards. Each comes with its rules, as positions
    /// in `all`, and the tests that rewrites ask of it. `chains` are the conditional chain rules.
    pub fn of<'a>(
        model: &Model,
        all: &[BaseRule<'_>],
        chains: &[&ChainRule],
        pairs: Vec<u32>,
        operators: impl Iterator<Item = (OperatorId, &'a [u32], &'a [Test])>,
        budget: &mut Budget,
    ) -> Result<Self, Stop> {
        let count = operators.size_hint().0;
        let mut groups = IndexSet::with_capacity_and_hasher(count + 1, FxBuildHasher);
        let mut terminals = vec![groups.insert_full(Group { rules: pairs, chains: Vec::new() }).0];
        // A chain rule can apply at any operator, so its tests split them all.
        let mut everywhere: Vec<_> =
            chains.iter().flat_map(|chain| &chain.tests).map(|answer| answer.test).collect();
        everywhere.sort_unstable();
        everywhere.dedup();
        let mut splits = Vec::with_capacity(count);
        let (mut group, mut needed, mut spent) = (Group::default(), Vec::new(), Spent::default());
        for (operator, rules, asked) in operators {
            let base = |&rule: &u32| &all[rule as usize];
            let is_plain = |rule: &u32| base(rule).values.is_all() && base(rule).tests.is_empty();
            if chains.is_empty()
                && asked.is_empty()
                && terminals.len() < TERMINALS
                && rules.iter().all(is_plain)
            {
                budget.spend(rules.len() + 1)?;
                splits.push(Split {
                    first: terminals.len(),
                    bounds: Vec::new(),
                    tests: Vec::new(),
                    lists: None,
                });
                group.rules.clear();
                group.rules.extend_from_slice(rules);
                terminals.push(group.number(&mut groups));
                continue;
            }
            let mut split =
                Split::new(terminals.len(), [&everywhere, asked].concat(), rules.iter().map(base));
            let tried = chains.len() + rules.iter().filter(|r| base(r).values.is_all()).count();
            if !spent.affords_mixtures(&split, model.operators.len(), tried) {
                let mut lists = lists::arrange(&mut split.tests, rules.iter().map(base), chains);
                if !spent.affords_lists(&split, tried) {
                    lists.truncate(matches!(split.tests[0], Test::Redex(_)).into());
                }
                split.lists = Some(lists);
            }
            let (intervals, cases) = (split.bounds.len() + 1, split.cases());
            if terminals.len() + intervals * cases > TERMINALS {
                let name = model.operators.name(operator);
                let message = format!("rules split `{name}` into {intervals} ranges of constants");
                let error = Diagnostic::error(model.operators.span(operator), message)
                    .note(format!("the limit is {TERMINALS} terminals in all operators"));
                return Err(Stop::Error(Error::grammar(model, error)));
            }
            budget.spend(intervals * cases * (chains.len() / RULES_PER_STEP + 1))?;
            let positions = split.tests.iter().copied().zip(0..).collect();
            let tests = rules.iter().map(|rule| &base(rule).tests);
            needed.clear();
            needed.extend(
                tests
                    .chain(chains.iter().map(|c| &c.tests))
                    .map(|answers| split.needed(&positions, answers)),
            );
            let redex = split.tests.iter().find(|test| matches!(test, Test::Redex(_)));
            let redex =
                redex.map(|&test| split.needed(&positions, &[Answer { test, holds: true }]));
            let mut sweep = Sweep::new(rules.iter().map(|rule| &*base(rule).values));
            for &value in [i64::MIN].iter().chain(&split.bounds) {
                sweep.advance_to(value);
                for answers in 0..cases as u32 {
                    if redex.as_ref().is_some_and(|redex| redex.is_met(answers)) {
                        terminals.push(Group::default().number(&mut groups));
                        continue;
                    }
                    let met = sweep.sets().filter(|&at| needed[at].is_met(answers));
                    group.rules.clear();
                    group.rules.extend(met.map(|at| rules[at]));
                    let met = chains
                        .iter()
                        .zip(&needed[rules.len()..])
                        .filter(|(_, n)| n.is_met(answers));
                    group.chains.clear();
                    group.chains.extend(met.map(|(chain, _)| chain.production));
                    let known = groups.len();
                    terminals.push(group.number(&mut groups));
                    let kept = if groups.len() > known { group.rules.len() } else { 0 };
                    budget.spend(kept.max(sweep.sets().len() / RULES_PER_STEP))?;
                }
            }
            splits.push(split);
        }
        Ok(Self { splits, terminals, groups, guards: Vec::new() })
    }
}

/// What tests have taken so far.
#[derive(Default)]
struct Spent {
    mixtures: usize,
    listed: usize,
    trials: usize,
}

impl Spent {
    /// Whether each mixture of answers can have a terminal, on which `rules` would be tried.
    fn affords_mixtures(&mut self, split: &Split, operators: usize, rules: usize) -> bool {
        let tests = split.tests.len();
        let is_few = tests <= TESTS / 2 || tests <= TESTS && operators << tests <= TERMINALS;
        let terminals = (split.bounds.len() + 1) << tests.min(TESTS);
        tests < 2
            || is_few
                && Self::take(
                    &mut self.mixtures,
                    &mut self.trials,
                    (terminals, TERMINALS / 2),
                    rules,
                )
    }

    /// Whether each test can have a terminal.
    fn affords_lists(&mut self, split: &Split, rules: usize) -> bool {
        let terminals = (split.bounds.len() + 1) * split.tests.len();
        Self::take(&mut self.listed, &mut self.trials, (terminals, LISTED_TERMINALS), rules)
    }

    fn take(
        taken: &mut usize,
        trials: &mut usize,
        (more, most): (usize, usize),
        rules: usize,
    ) -> bool {
        let after = (*taken + more, trials.saturating_add(more.saturating_mul(rules)));
        let fits = after.0 <= most && after.1 <= TRIALS;
        if fits {
            (*taken, *trials) = after;
        }
        fits
    }
}

/// The answers that a rule needs, as a condition on a terminal's number within its interval.
enum Needed {
    Bits {
        asked: u32,
        yes: u32,
    },
    /// With decision lists: a number, or any but some.
    Only(u32),
    AllBut(Vec<u32>),
    Never,
}

impl Needed {
    fn is_met(&self, case: u32) -> bool {
        match self {
            Self::Bits { asked, yes } => case & asked == *yes,
            Self::Only(only) => case == *only,
            Self::AllBut(excluded) => !excluded.contains(&case),
            Self::Never => false,
        }
    }
}

impl Split {
    /// How many terminals each interval has.
    pub fn cases(&self) -> usize {
        self.lists.as_ref().map_or_else(|| 1 << self.tests.len(), |lists| lists.len() + 1)
    }

    /// The tests that hold at a terminal, given its number within its operator.
    pub fn holding(&self, terminal: usize) -> Vec<Test> {
        let case = terminal % self.cases();
        match self.lists {
            None => holding(&self.tests, case).collect(),
            Some(_) => Vec::from_iter(case.checked_sub(1).map(|at| self.tests[at])),
        }
    }

    fn needed(&self, positions: &FxHashMap<Test, u32>, answers: &[Answer]) -> Needed {
        let (all, held) = (answers.iter(), answers.iter().filter(|answer| answer.holds));
        if self.lists.is_none() {
            let bit = |bits, answer: &Answer| {
                bits | 1 << (self.tests.len() as u32 - 1 - positions[&answer.test])
            };
            return Needed::Bits { asked: all.fold(0, bit), yes: held.fold(0, bit) };
        }
        let case = |answer: &Answer| positions[&answer.test] + 1;
        match held.map(case).collect::<Vec<_>>()[..] {
            [] => Needed::AllBut(all.map(case).collect()),
            [first, ref rest @ ..] if rest.iter().all(|&other| other == first) => {
                Needed::Only(first)
            }
            _ => Needed::Never,
        }
    }

    fn new<'n>(
        first: usize,
        mut tests: Vec<Test>,
        rules: impl Iterator<Item = &'n BaseRule<'n>>,
    ) -> Self {
        let mut bounds = Vec::new();
        for rule in rules {
            for &(low, high) in rule.values.intervals() {
                bounds.extend((low > i64::MIN).then_some(low));
                bounds.extend(high.checked_add(1));
            }
            tests.extend(rule.tests.iter().map(|answer| answer.test));
        }
        bounds.sort_unstable();
        bounds.dedup();
        tests.sort_unstable();
        tests.dedup();
        Self { first, bounds, tests, lists: None }
    }
}

/// The tests that hold, given the low bits of a terminal's number within its operator.
pub fn holding(tests: &[Test], answers: usize) -> impl Iterator<Item = Test> {
    let held = (0..tests.len()).filter(move |at| answers >> (tests.len() - 1 - at) & 1 != 0);
    held.map(|at| tests[at])
}
