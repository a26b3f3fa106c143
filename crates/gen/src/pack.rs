//! Lays an automaton out as the flat arrays that the runtime reads. Equal stretches are stored once.

use crate::alphabet::Alphabet;
use crate::automaton::Automaton;
use crate::budget::{Budget, Exceeded};
use crate::production::{Operand, Production};
use bursar_grammar::model::{Model, RuleId};
use bursar_runtime::layout::{
    self, Binding, Layout, Leaf, Mu, OperatorEntry, RuleEntry, Run, Table, Transition,
};
use bursar_runtime::{Nonterminal, Rule, Tables};
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::hash::Hash;

struct Pool<T> {
    entries: Vec<T>,
    starts: FxHashMap<Vec<T>, u32>,
}

impl<T: Clone + Eq + Hash> Pool<T> {
    fn new() -> Self {
        Self { entries: Vec::new(), starts: FxHashMap::default() }
    }

    fn add(&mut self, stretch: Vec<T>) -> Run {
        let len = stretch.len() as u32;
        let start = *self.starts.entry(stretch).or_insert_with_key(|stretch| {
            self.entries.extend_from_slice(stretch);
            self.entries.len() as u32 - len
        });
        Run { start, len }
    }
}

pub fn pack(
    model: &Model,
    productions: &[Production],
    alphabet: &Alphabet,
    automaton: &Automaton,
    budget: &mut Budget,
) -> Result<Tables, Exceeded> {
    let (mut mu, mut theta) = (Pool::new(), Pool::new());
    let mut rows = FxHashMap::default();
    let mut row = |view: usize, stride: usize| {
        if let Some(&start) = rows.get(&(view, stride)) {
            return Ok(start);
        }
        budget.spend(2 * automaton.classes.len())?;
        let entries = automaton.classes.iter().map(|class| {
            let at = class.binary_search_by_key(&(view as u32), |&(view, _)| view);
            at.map_or(0, |at| class[at].1 * stride as u32)
        });
        Ok(*rows.entry((view, stride)).or_insert(mu.add(entries.collect()).start))
    };
    row(0, 1)?;
    let mut by_group = Vec::new();
    for matrix in &automaton.matrices {
        let mu = [row(matrix.views[0], matrix.theta[0].len())?, row(matrix.views[1], 1)?];
        by_group.push(Transition { theta: theta.add(matrix.theta.concat()).start, mu });
    }

    let (mut bounds, mut tests) = (Pool::new(), Pool::new());
    let operators = model.operators.ids().zip(&alphabet.splits).map(|(id, split)| OperatorEntry {
        first: split.first as u32,
        arity: model.operators[id].operands.len() as u16,
        goal: Nonterminal::new(model.goal(id).0),
        bounds: bounds.add(split.bounds.clone()),
        tests: tests.add(split.tests.clone()),
    });
    let operators = operators.collect();

    let (mut positions, mut constants) = (Pool::new(), Pool::new());
    let bindings = productions.iter().map(|production| {
        let paths: FxHashMap<_, _> = production.constants.iter().map(|(n, p)| (&**n, *p)).collect();
        let parts = model.rule(production.rule).from.parts();
        let named = parts.iter().filter_map(|part| paths.get(part.name()?).copied());
        Binding {
            positions: positions.add(production.operands.iter().map(|o| o.position).collect()),
            constants: constants.add(named.collect()),
        }
    });
    let bindings = bindings.collect();

    let mut leaves = Pool::new();
    let productions = productions.iter().map(|production| {
        let leaf = |operand: &Operand| Leaf {
            path: operand.path,
            goal: Nonterminal::new(operand.nonterminal.0),
        };
        let repeats = production.repeats.iter().map(|(repeat, _)| repeat);
        let all = leaves.add(production.operands.iter().chain(repeats).map(leaf).collect());
        layout::Production {
            rule: Rule::new(production.rule.0),
            repeats: production.repeats.len() as u16,
            cost: model.rule(production.rule).cost,
            leaves: Run { len: production.operands.len() as u32, ..all },
        }
    });
    let productions = productions.collect();

    Ok(Tables::from_layout(Layout {
        operators,
        bounds: bounds.entries.into(),
        tests: tests.entries.into(),
        transitions: alphabet.terminals.iter().map(|&group| by_group[group]).collect(),
        mu: narrowest(mu.entries),
        theta: theta.entries.into(),
        choices: automaton.choices.iter().flatten().copied().collect(),
        productions,
        leaves: leaves.entries.into(),
        bindings,
        positions: positions.entries.into(),
        constants: constants.entries.into(),
        flags: model.nonterminals.ids().map(|id| model.nonterminals[id].flags).collect(),
        rules: model.rules().map(|(id, _)| declaration(model, id)).collect(),
        operator_names: owned(model.operators.names()),
        nonterminal_names: owned(model.nonterminals.names()),
        predicate_names: owned(model.predicates.names()),
        feature_names: owned(model.features.names()),
    }))
}

fn declaration(model: &Model, id: RuleId) -> RuleEntry {
    let rule = model.rule(id);
    RuleEntry {
        nonterminal: Nonterminal::new(rule.to.0),
        cost: rule.cost,
        number: rule.number,
        template: rule.template.clone().map(Cow::Owned),
        action: rule.action.map(|action| model.actions.name(action).to_owned().into()),
        source: model.sources.cite(rule.span).into(),
        text: model.show_rule(id).into(),
    }
}

fn narrowest(mu: Vec<u32>) -> Mu {
    match mu.iter().copied().max().unwrap_or(0) {
        0..=0xff => Mu::U8(mu.iter().map(|&entry| entry as u8).collect()),
        0x100..=0xffff => Mu::U16(mu.iter().map(|&entry| entry as u16).collect()),
        _ => Mu::U32(mu.into()),
    }
}

fn owned<'a>(names: impl Iterator<Item = &'a str>) -> Table<Cow<'static, str>> {
    names.map(|name| Cow::Owned(name.to_owned())).collect()
}
