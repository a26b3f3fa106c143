//! Splits each operator into terminals, so that the automaton itself has no conditions.
//!
//! Invariant: all nodes with one terminal meet the conditions of exactly the same rules. Terminals
//! with the same rules form a group, which shares one matrix of theta.

use crate::budget::{Budget, Stop};
use crate::error::Error;
use crate::normalise::form::{Answer, BaseRule, ChainRule, NormalForm};
use crate::normalise::sweep::Sweep;
use bursar_grammar::Diagnostic;
use bursar_grammar::model::{Id, Model, OperatorId};
use bursar_runtime::layout::{Guard, Test};
use bursar_runtime::rewrites::Rewrites;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::hash::{Hash, Hasher};

/// Each test doubles an operator's terminals.
const TESTS: usize = 16;
const TERMINALS: usize = 1 << 20;
/// A group that is known already keeps no memory, so this many of its rules count as one step.
const RULES_PER_STEP: usize = 8;

/// How one operator splits; see `OperatorEntry` for the numbering.
pub struct Split {
    pub first: usize,
    pub bounds: Vec<i64>,
    pub tests: Vec<Test>,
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
        let chains = normal.chains_in_order().map(|(_, chain)| chain);
        let chains: Vec<_> = chains.filter(|chain| !chain.tests.is_empty()).collect();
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
        let (mut group, mut needed) = (Group::default(), Vec::new());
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
                });
                group.rules.clear();
                group.rules.extend_from_slice(rules);
                terminals.push(group.number(&mut groups));
                continue;
            }
            let split =
                Split::new(terminals.len(), [&everywhere, asked].concat(), rules.iter().map(base));
            let (intervals, tests) = (split.bounds.len() + 1, split.tests.len());
            if tests > TESTS || terminals.len() + (intervals << tests) > TERMINALS {
                let name = model.operators.name(operator);
                let message = format!(
                    "rules split `{name}` too finely (tests: {tests}, ranges of constants: {intervals})"
                );
                let error = Diagnostic::error(model.operators.span(operator), message)
                    .note(format!("the limit is {TESTS} tests on an operator, and {TERMINALS} combinations in all"))
                    .note("each predicate, feature, repeated name and `when` is a test");
                return Err(Stop::Error(Error::grammar(model, error)));
            }
            budget.spend((intervals << tests) * (chains.len() + 1))?;
            needed.clear();
            needed.extend(rules.iter().map(|rule| split.needed(&base(rule).tests)));
            let redex = u32::from(matches!(split.tests.last(), Some(Test::Redex(_))));
            let mut sweep = Sweep::new(rules.iter().map(|rule| &*base(rule).values));
            for &value in [i64::MIN].iter().chain(&split.bounds) {
                sweep.advance_to(value);
                for answers in 0..1 << tests {
                    if answers & redex != 0 {
                        terminals.push(Group::default().number(&mut groups));
                        continue;
                    }
                    let met = sweep.sets().filter(|&at| needed[at].is_met(answers));
                    group.rules.clear();
                    group.rules.extend(met.map(|at| rules[at]));
                    let met =
                        chains.iter().filter(|chain| split.needed(&chain.tests).is_met(answers));
                    group.chains.clear();
                    group.chains.extend(met.map(|chain| chain.production));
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

/// The answers that a rule needs, as bits of a terminal's number.
struct Needed {
    asked: u32,
    yes: u32,
}

impl Needed {
    fn is_met(&self, answers: u32) -> bool {
        answers & self.asked == self.yes
    }
}

impl Split {
    fn needed(&self, answers: &[Answer]) -> Needed {
        self.tests.iter().fold(Needed { asked: 0, yes: 0 }, |Needed { asked, yes }, &test| {
            let holds =
                answers.iter().find(|answer| answer.test == test).map(|answer| answer.holds);
            Needed {
                asked: asked << 1 | u32::from(holds.is_some()),
                yes: yes << 1 | u32::from(holds == Some(true)),
            }
        })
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
        Self { first, bounds, tests }
    }
}
