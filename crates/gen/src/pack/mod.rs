//! Lays an automaton out as the flat arrays that the runtime reads. Equal stretches are stored once.

pub mod engines;
pub mod on_demand;

use crate::automaton::numbered::{Matrix, Numbered};
use crate::automaton::store::Numbering;
use crate::budget::{Budget, Exceeded};
use crate::input::Input;
use crate::normalise::alphabet::{Alphabet, Split};
use crate::normalise::production::Operand;
use bursar_grammar::model::{Id, Model};
use bursar_runtime::layout::{
    self, Binding, Conditions, Layout, Leaf, Mu, NEAR, NO_PRODUCTION, Name, OWN, OperatorEntry,
    Path, Row, RuleEntry, Run, START_BITS, State, Table, Transition,
};
use bursar_runtime::method::Method;
use bursar_runtime::on_demand::OnDemand;
use bursar_runtime::{Nonterminal, Rule};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHasher};
use std::borrow::Cow;
use std::collections::hash_map::Entry;
use std::hash::{BuildHasher, Hash, Hasher};

/// Up to this length, comparing a stretch costs less than hashing it.
const SHORT: u32 = 8;

/// A search among fewer bounds is as fast as a table.
const SEARCHED: usize = 4;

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
    automaton: &Numbered,
    by_view: &[&[u16]],
    budget: &mut Budget,
) -> Result<(), Exceeded> {
    let (matrices, theta) = (&automaton.matrices, &automaton.theta);
    states(layout, &alphabet.terminals, (matrices, theta), by_view, budget)?;
    (layout.rows, layout.choices) = choices(layout, &automaton.choices);
    Ok(())
}

/// Gives a layout its transitions, mu and theta. `groups` has each terminal's matrix, and `rest` the
/// matrices' states in turn.
pub fn states(
    layout: &mut Layout,
    groups: &[usize],
    (matrices, mut rest): (&[Matrix], &[State]),
    by_view: &[&[u16]],
    budget: &mut Budget,
) -> Result<(), Exceeded> {
    // A row of mu is a view and a stride; its last projection makes its largest entry.
    let mut rows = Numbering::from_iter([(0, 1)]);
    let (mut theta, mut largest, mut by_group) = (Pool::<State>::new(), 0, Vec::new());
    theta.entries.reserve(rest.len());
    for &Matrix { views, size: [height, columns] } in matrices {
        let states;
        (states, rest) = rest.split_at(height * columns);
        let (mut start, mut stride) = (theta.add_states(states).start, columns);
        if layout.decomposition.steps.narrow {
            if start >> START_BITS != 0 || height.max(columns) > 1 << u8::BITS {
                return Err(Exceeded::Rows);
            }
            (start, stride) = (start | (columns as u32 - 1) << START_BITS, 1);
        }
        largest = largest.max((height - 1) * stride).max(columns - 1);
        let mu = [(views[0], stride as u32), (views[1], 1)].map(|row| rows.insert_full(row).0);
        by_group.push((start, mu));
    }
    budget.spend(2 * by_view[0].len() * rows.len())?;
    let starts;
    (layout.mu, starts) = match largest {
        0..=0xff => mu(by_view, &rows, |entry| entry as u8, Mu::U8),
        0x100..=0xffff => mu(by_view, &rows, |entry| entry as u16, Mu::U16),
        _ => mu(by_view, &rows, |entry| entry, Mu::U32),
    };
    // Rows are all as long, so they can go by number where their starts would not fit.
    let (classes, last) = (by_view[0].len() as u32, starts.iter().copied().max().unwrap_or(0));
    layout.pitch = if last > u16::MAX.into() { classes } else { 1 };
    if last / layout.pitch > u16::MAX.into() {
        return Err(Exceeded::Rows);
    }
    let start = |row: usize| (starts[row] / layout.pitch) as u16;
    let by_group: Vec<_> =
        by_group.iter().map(|&(theta, mu)| Transition { theta, mu: mu.map(start) }).collect();
    layout.transitions = groups.iter().map(|&group| by_group[group]).collect();
    layout.theta = theta.into_table();
    Ok(())
}

/// Takes out of each row the pattern that the fewest rows have. What is left is often the same.
fn choices(layout: &Layout, all: &[u16]) -> (Table<Row>, Table<u16>) {
    let (width, mut uses) = (layout.width(), vec![0u32; layout.productions.len()]);
    for &production in all.iter().filter(|&&production| production != NO_PRODUCTION) {
        uses[usize::from(production)] += 1;
    }
    for (uses, production) in uses.iter_mut().zip(&*layout.productions) {
        if let [Leaf { path: Path::HERE, .. }] = production.leaves.of(&layout.leaves) {
            *uses = u32::MAX;
        }
    }
    let uses = |&production: &u16| uses.get(usize::from(production)).copied().unwrap_or(u32::MAX);
    let mut templates = Pool::new();
    let rows = all.chunks(width).map(|row| {
        // A row with a chain rule also has a pattern.
        let own = row.iter().copied().min_by_key(uses).unwrap_or(NO_PRODUCTION);
        let shared =
            |&choice: &u16| if choice == own && own != NO_PRODUCTION { OWN } else { choice };
        Row { template: (templates.add(row.iter().map(shared)).start as usize / width) as u16, own }
    });
    (rows.collect(), templates.into_table())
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
    let (mut bounds, mut near, mut tests) = (Pool::new(), Pool::new(), Pool::new());
    let (mut conditions, mut near_of) =
        (Numbering::from_iter([Conditions::default()]), FxHashMap::default());
    let mut number = |split: &Split| {
        if split.bounds.is_empty() && split.tests.is_empty() {
            return 0;
        }
        let (bounds, mut own) = (bounds.add(split.bounds.iter().copied()), Run::default());
        if (SEARCHED..=u16::MAX.into()).contains(&split.bounds.len()) {
            let interval = |value| split.bounds.partition_point(|&bound| bound <= value) as u16;
            own = *near_of.entry(bounds).or_insert_with(|| near.add(NEAR.map(interval)));
        }
        let tests = tests.add(split.tests.iter().copied());
        conditions.insert_full(Conditions { bounds, near: own, tests }).0 as u32
    };
    let operators = model.operators.ids().zip(&alphabet.splits).map(|(id, split)| OperatorEntry {
        first: split.first as u32,
        arity: model.operators[id].operands.len() as u16,
        goal: Nonterminal::new(model.goal(id).0),
        conditions: number(split),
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
    let (productions, leaves): (Table<_>, _) = (productions.collect(), leaves.into_table());
    let (rules, words) = rules(model, texts);

    Layout {
        operators,
        conditions: conditions.into_iter().collect(),
        bounds: bounds.into_table(),
        near: near.into_table(),
        tests: tests.into_table(),
        transitions: Table::default(),
        mu: Mu::U8(Table::default()),
        pitch: 1,
        decomposition: Default::default(),
        theta: Table::default(),
        rows: Table::default(),
        choices: Table::default(),
        productions,
        leaves,
        bindings,
        positions: positions.into_table(),
        constants: constants.into_table(),
        flags: model.nonterminals.ids().map(|id| model.nonterminals[id].flags).collect(),
        rules,
        words,
        operator_names: owned(model.operators.names()),
        nonterminal_names: owned(model.nonterminals.names()),
        predicate_names: owned(model.predicates.names()),
        feature_names: owned(model.features.names()),
        method: Method::Tables,
        rewrites: Default::default(),
        guards: alphabet.guards.clone().into(),
        graphs: model.graphs.clone(),
        on_demand: OnDemand::NONE,
    }
}

fn rules(model: &Model, texts: &[Option<&str>]) -> (Table<RuleEntry>, Name) {
    let (mut entries, mut words) =
        (Vec::<RuleEntry>::with_capacity(model.rules.len()), String::new());
    let mut add = |write: &dyn Fn(&mut String)| {
        let start = words.len();
        write(&mut words);
        Run { start: start as u32, len: (words.len() - start) as u32 }
    };
    let mut last = None;
    for (id, rule) in model.rules() {
        // The instances of a template are written in one place.
        let sibling = entries.last().filter(|_| last == Some(rule.span));
        let source = sibling
            .map_or_else(|| add(&|out| model.sources.write_place(out, rule.span)), |s| s.source);
        let [template, action] =
            [rule.template.as_deref(), rule.action.map(|id| model.actions.name(id))]
                .map(|text| text.map(|text| add(&|out| out.push_str(text))));
        let text = add(&|out| match texts.get(id.index()) {
            Some(Some(known)) => out.push_str(known),
            _ => model.write_rule(out, id),
        });
        let (nonterminal, cost, number) = (Nonterminal::new(rule.to.0), rule.cost, rule.number);
        entries.push(RuleEntry {
            nonterminal,
            spare: 0,
            cost,
            number: number.into(),
            template: template.into(),
            action: action.into(),
            source,
            text,
        });
        last = Some(rule.span);
    }
    (entries.into(), words.into())
}

fn owned<'a>(names: impl Iterator<Item = &'a str>) -> Table<Cow<'static, str>> {
    names.map(|name| Cow::Owned(name.to_owned())).collect()
}
