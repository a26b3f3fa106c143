//! Splits each operator into terminals, so that the automaton itself has no conditions.
//!
//! Invariant: all nodes with one terminal meet the conditions of exactly the same rules. Terminals
//! with the same rules form a group, which shares one matrix of theta.

use crate::Error;
use crate::budget::{Budget, Stop};
use crate::normal::{BaseRule, NormalForm};
use bursar_grammar::Diagnostic;
use bursar_grammar::model::{Id, Model};
use bursar_runtime::layout::Test;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// Each test doubles an operator's terminals.
const TESTS: usize = 16;
const TERMINALS: usize = 1 << 20;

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
}

/// The rules that apply to some terminals.
#[derive(PartialEq, Eq, Hash)]
pub struct Group {
    /// Base rules, which have equally many slots.
    pub rules: Vec<usize>,
    /// The productions of the conditional chain rules, rising.
    pub chains: Vec<u16>,
}

impl Alphabet {
    pub fn new(model: &Model, normal: &NormalForm, budget: &mut Budget) -> Result<Self, Stop> {
        let mut by_operator = vec![Vec::new(); model.operators.len()];
        let mut pairs = Vec::new();
        for (number, rule) in normal.base.iter().enumerate() {
            budget.spend(rule.operators.len() * rule.values.intervals().len())?;
            rule.operators.iter().for_each(|operator| by_operator[operator.index()].push(number));
            pairs.extend(rule.operators.is_empty().then_some(number));
        }
        let mut groups = IndexSet::default();
        let mut terminals = vec![groups.insert_full(Group { rules: pairs, chains: Vec::new() }).0];
        let mut chains: Vec<_> =
            normal.chains.iter().flatten().filter(|c| !c.tests.is_empty()).collect();
        chains.sort_by_key(|chain| chain.production);
        // A chain rule can apply at any operator, so its tests split them all.
        let mut everywhere: Vec<_> = chains.iter().flat_map(|chain| chain.tests.clone()).collect();
        everywhere.sort_unstable();
        everywhere.dedup();
        let mut splits = Vec::new();
        for (operator, rules) in model.operators.ids().zip(&by_operator) {
            let split = Split::new(
                terminals.len(),
                everywhere.clone(),
                rules.iter().map(|&rule| &normal.base[rule]),
            );
            let (intervals, tests) = (split.bounds.len() + 1, split.tests.len());
            if tests > TESTS || terminals.len() + (intervals << tests) > TERMINALS {
                let name = model.operators.name(operator);
                let message = format!(
                    "rules split `{name}` too finely (tests: {tests}, ranges of constants: {intervals})"
                );
                let error = Diagnostic::error(model.operators.span(operator), message)
                    .note(format!("the limit is {TESTS} tests on an operator, and {TERMINALS} combinations in all"))
                    .note("each predicate, feature and repeated name is a test");
                return Err(Stop::Error(Error::grammar(model, error)));
            }
            budget.spend((intervals << tests) * (rules.len() + chains.len() + 1))?;
            let bits = |tests: &[Test]| {
                split.tests.iter().fold(0, |bits, test| bits << 1 | u32::from(tests.contains(test)))
            };
            let needed: Vec<u32> =
                rules.iter().map(|&rule| bits(&normal.base[rule].tests)).collect();
            for &value in [i64::MIN].iter().chain(&split.bounds) {
                for answers in 0..1 << tests {
                    let met = rules.iter().zip(&needed).filter(|&(&rule, &needed)| {
                        needed & !answers == 0 && normal.base[rule].values.contains(value)
                    });
                    let rules = met.map(|(&rule, _)| rule).collect();
                    let met = chains.iter().filter(|chain| bits(&chain.tests) & !answers == 0);
                    let chains = met.map(|chain| chain.production).collect();
                    terminals.push(groups.insert_full(Group { rules, chains }).0);
                }
            }
            splits.push(split);
        }
        Ok(Self { splits, terminals, groups })
    }
}

impl Split {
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
            tests.extend(&rule.tests);
        }
        bounds.sort_unstable();
        bounds.dedup();
        tests.sort_unstable();
        tests.dedup();
        Self { first, bounds, tests }
    }
}
