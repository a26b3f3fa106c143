//! Lays an automaton out as the flat arrays that the runtime reads. Equal stretches are stored once.

use crate::alphabet::Alphabet;
use crate::automaton::{Automaton, Matrix};
use crate::budget::{Budget, Exceeded};
use crate::memo::Numbering;
use crate::pipeline::Input;
use crate::production::Operand;
use bursar_grammar::model::{Id, Model};
use bursar_runtime::layout::{
    self, Binding, Layout, Leaf, Mu, Name, OperatorEntry, RuleEntry, Run, State, Table, Transition,
};
use bursar_runtime::method::Method;
use bursar_runtime::{Nonterminal, Rule};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHasher};
use std::borrow::Cow;
use std::collections::hash_map::Entry;
use std::hash::{BuildHasher, Hash, Hasher};

/// Up to this length, comparing a stretch costs less than hashing it.
const SHORT: u32 = 8;

pub struct Pool<T> {
    entries: Vec<T>,
    /// By hash. A stretch whose hash is taken by another has the next that is free.
    runs: FxHashMap<u64, Run>,
    /// The last that was asked for. A short one is often the next too.
    last: Option<Run>,
}

impl<T: Clone + Eq + Hash> Pool<T> {
    pub fn new() -> Self {
        Self { entries: Vec::new(), runs: FxHashMap::default(), last: None }
    }

    pub fn add(&mut self, stretch: impl IntoIterator<Item = T>) -> Run {
        let start = self.entries.len();
        self.entries.extend(stretch);
        if let Some(last) = self.last
            && last.len <= SHORT
            && last.of(&self.entries).iter().eq(&self.entries[start..])
        {
            self.entries.truncate(start);
            return last;
        }
        let run = self.share(start, FxBuildHasher.hash_one(&self.entries[start..]));
        *self.last.insert(run)
    }

    /// The run of the entries from `start` on, which are dropped if an earlier run equals them.
    fn share(&mut self, start: usize, mut hash: u64) -> Run {
        let stretch = &self.entries[start..];
        loop {
            match self.runs.entry(hash) {
                Entry::Vacant(free) => {
                    return *free.insert(Run { start: start as u32, len: stretch.len() as u32 });
                }
                Entry::Occupied(known) if known.get().of(&self.entries) == stretch => {
                    self.entries.truncate(start);
                    return *known.get();
                }
                Entry::Occupied(_) => hash = hash.wrapping_add(1),
            }
        }
    }

    pub fn into_table(self) -> Table<T> {
        self.entries.into()
    }
}

impl Pool<State> {
    /// As [`Pool::add`], which would hash half a state at a time. A pool takes only one of the two.
    fn add_states(&mut self, states: &[State]) -> Run {
        let word = |state: State| u64::from(state.class) | u64::from(state.choice) << 16;
        let (mut hasher, (pairs, odd)) = (FxHasher::default(), states.as_chunks());
        hasher.write_usize(states.len());
        pairs.iter().for_each(|&[a, b]| hasher.write_u64(word(a) | word(b) << 32));
        odd.iter().for_each(|&state| hasher.write_u64(word(state)));
        let start = self.entries.len();
        self.entries.extend_from_slice(states);
        self.share(start, hasher.finish())
    }
}

/// Adds the states to a layout.
pub fn automaton(
    layout: &mut Layout,
    alphabet: &Alphabet,
    automaton: &Automaton,
    by_view: &[&[u16]],
    budget: &mut Budget,
) -> Result<(), Exceeded> {
    // A row of mu is a view and a stride; its last projection makes its largest entry.
    let mut rows = Numbering::from_iter([(0, 1)]);
    let (mut theta, mut largest, mut by_group) = (Pool::<State>::new(), 0, Vec::new());
    theta.entries.reserve(automaton.theta.len());
    let mut rest = &automaton.theta[..];
    for &Matrix { views, size: [height, columns] } in &automaton.matrices {
        let states;
        (states, rest) = rest.split_at(height * columns);
        largest = largest.max((height - 1) * columns).max(columns - 1);
        let mu = [(views[0], columns as u32), (views[1], 1)].map(|row| rows.insert_full(row).0);
        by_group.push((theta.add_states(states).start, mu));
    }
    budget.spend(2 * by_view[0].len() * rows.len())?;
    let starts;
    (layout.mu, starts) = match largest {
        0..=0xff => mu(by_view, &rows, |entry| entry as u8, Mu::U8),
        0x100..=0xffff => mu(by_view, &rows, |entry| entry as u16, Mu::U16),
        _ => mu(by_view, &rows, |entry| entry, Mu::U32),
    };
    let transitions = alphabet.terminals.iter().map(|&group| by_group[group]);
    let transitions =
        transitions.map(|(theta, mu)| Transition { theta, mu: mu.map(|r| starts[r]) });
    layout.transitions = transitions.collect();
    layout.theta = theta.into_table();
    layout.choices = automaton.choices.clone().into();
    Ok(())
}

/// Mu in one width, and where each of `rows` starts.
fn mu<M: Copy + Eq + Hash>(
    by_view: &[&[u16]],
    rows: &Numbering<(usize, u32)>,
    narrow: impl Fn(u32) -> M,
    wrap: fn(Table<M>) -> Mu,
) -> (Mu, Vec<u32>) {
    let mut pool = Pool::new();
    pool.entries.reserve(rows.len() * by_view[0].len());
    let starts = rows.iter().map(|&(view, stride)| {
        pool.add(by_view[view].iter().map(|&projection| narrow(u32::from(projection) * stride)))
            .start
    });
    let starts = starts.collect();
    (wrap(pool.into_table()), starts)
}

/// What every engine reads: how to classify a node, and the rules. It has no states yet.
pub fn declarations(input: &Input<'_>, alphabet: &Alphabet) -> Layout {
    let Input { model, productions, texts, .. } = *input;
    let (mut bounds, mut tests) = (Pool::new(), Pool::new());
    let operators = model.operators.ids().zip(&alphabet.splits).map(|(id, split)| OperatorEntry {
        first: split.first as u32,
        arity: model.operators[id].operands.len() as u16,
        goal: Nonterminal::new(model.goal(id).0),
        bounds: bounds.add(split.bounds.iter().copied()),
        tests: tests.add(split.tests.iter().copied()),
    });
    let operators = operators.collect();

    let (mut positions, mut constants) = (Pool::new(), Pool::new());
    let bindings = productions.iter().map(|production| Binding {
        positions: positions.add(production.operands.iter().map(|o| o.position)),
        constants: constants.add(production.written_constants.iter().copied()),
    });
    let bindings = bindings.collect();

    let mut leaves = Pool::new();
    let productions = productions.iter().map(|production| {
        let leaf = |operand: &Operand| Leaf {
            path: operand.path,
            goal: Nonterminal::new(operand.nonterminal.0),
        };
        let repeats = production.repeats.iter().map(|(repeat, _)| repeat);
        let all = leaves.add(production.operands.iter().chain(repeats).map(leaf));
        layout::Production {
            rule: Rule::new(production.rule.0),
            repeats: production.repeats.len() as u16,
            cost: model.rule(production.rule).cost,
            leaves: Run { len: production.operands.len() as u32, ..all },
        }
    });
    let productions = productions.collect();

    Layout {
        operators,
        bounds: bounds.into_table(),
        tests: tests.into_table(),
        transitions: Table::default(),
        mu: Mu::U8(Table::default()),
        theta: Table::default(),
        choices: Table::default(),
        productions,
        leaves: leaves.into_table(),
        bindings,
        positions: positions.into_table(),
        constants: constants.into_table(),
        flags: model.nonterminals.ids().map(|id| model.nonterminals[id].flags).collect(),
        rules: rules(model, texts),
        operator_names: owned(model.operators.names()),
        nonterminal_names: owned(model.nonterminals.names()),
        predicate_names: owned(model.predicates.names()),
        feature_names: owned(model.features.names()),
        method: Method::Tables,
    }
}

fn rules(model: &Model, texts: &[Option<&Name>]) -> Table<RuleEntry> {
    let mut entries = Vec::<RuleEntry>::with_capacity(model.rules.len());
    let mut last = None;
    for (id, rule) in model.rules() {
        // The instances of a template are written in one place.
        let sibling = entries.last().filter(|_| last == Some(rule.span));
        let source =
            sibling.map_or_else(|| model.sources.cite(rule.span).into(), |s| s.source.clone());
        let known = texts.get(id.index()).copied().flatten();
        entries.push(RuleEntry {
            nonterminal: Nonterminal::new(rule.to.0),
            cost: rule.cost,
            number: rule.number,
            template: rule.template.clone().map(Cow::Owned),
            action: rule.action.map(|action| model.actions.name(action).to_owned().into()),
            source,
            text: known.cloned().unwrap_or_else(|| model.show_rule(id).into()),
        });
        last = Some(rule.span);
    }
    entries.into()
}

fn owned<'a>(names: impl Iterator<Item = &'a str>) -> Table<Cow<'static, str>> {
    names.map(|name| Cow::Owned(name.to_owned())).collect()
}
