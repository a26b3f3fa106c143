//! Lays out what the engines without ready-made states read: the normal form, and then the views
//! of `lazy` or the decomposed match sets of `split`.
//!
//! Invariant: symbols, groups and productions keep the numbers that they have in the generator.

use crate::automaton::projection::{Distances, View};
use crate::automaton::rules::Rule;
use crate::budget::{Budget, Stop};
use crate::normalise::alphabet::Alphabet;
use crate::normalise::form::NormalForm;
use crate::options::Options;
use crate::pack::Pool;
use bursar_grammar::Diagnostic;
use bursar_match::raw::{PatternForest, Subpattern};
use bursar_match::{self as matching, Limit, Split, SplitOptions, Step};
use bursar_runtime::layout::{Layout, Run};
use bursar_runtime::method::{
    self, Block, Chain, Group, Link, Matched, Method, NO_SYMBOL, Parts, Rival, Rules, Slot, Use,
    Views,
};
use bursar_runtime::{Nonterminal, Tables};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

pub fn rules(normal: &NormalForm, alphabet: &Alphabet) -> Rules {
    let (mut members, mut allowed, mut chains) = (Pool::new(), Pool::new(), Vec::new());
    let groups = alphabet.groups.iter().map(|group| Group {
        members: members.add(group.members().iter().copied()),
        allowed: allowed.add(group.chains.iter().copied()),
        slots: group.rules(normal).next().map_or(0, |rule| rule.slots.len() as u8),
    });
    let groups = groups.collect();
    let base = normal.base.iter().map(|rule| method::BaseRule {
        to: rule.to.0,
        slots: [0, 1].map(|slot| rule.slots.get(slot).map_or(NO_SYMBOL, |symbol| symbol.0)),
        production: rule.production,
    });
    let conversions = normal.chains.iter().map(|from| {
        let start = chains.len() as u32;
        chains.extend(from.iter().map(|chain| Chain {
            to: Nonterminal::new(chain.to.0 as u16),
            production: chain.production,
            conditional: !chain.tests.is_empty(),
        }));
        Run { start, len: from.len() as u32 }
    });
    Rules {
        symbols: normal.symbols as u32,
        terminals: alphabet.terminals.iter().map(|&group| group as u32).collect(),
        groups,
        members: members.into_table(),
        base: base.collect(),
        allowed: allowed.into_table(),
        conversions: conversions.collect(),
        chains: chains.into(),
    }
}

/// Trimming only makes states fewer, so where the budget stops it a view goes without.
pub fn lazy(
    normal: &NormalForm,
    alphabet: &Alphabet,
    options: &Options,
    budget: &mut Budget,
) -> Method {
    let mut distinct = IndexSet::<_, FxBuildHasher>::from_iter([View::default()]);
    let mut distances = Distances::default();
    let slots = alphabet.groups.iter().map(|group| {
        let rules: Vec<_> = group.rules(normal).map(Rule::from).collect();
        let mut views = [0; 2];
        let slots = rules.first().map_or(0, |rule| rule.slots.len());
        for (slot, number) in views.iter_mut().enumerate().take(slots) {
            let view = View::new(&rules, slot, &normal.chains, &mut distances, budget);
            let view = view.unwrap_or_else(|_| View::untrimmed(&rules, slot));
            *number = distinct.insert_full(view).0 as u32;
        }
        views
    });
    let slots = slots.collect();
    let (mut uses, mut rivals) = (Vec::new(), Pool::new());
    let views = distinct.iter().map(|view| {
        let start = uses.len() as u32;
        uses.extend(view.uses().map(|(symbol, others)| Use {
            symbol: symbol.0,
            rivals: rivals.add(others.iter().map(|&(by, margin)| Rival { symbol: by.0, margin })),
        }));
        Run { start, len: uses.len() as u32 - start }
    });
    let views = Views {
        cache_bytes: options.cache_bytes,
        slots,
        views: views.collect(),
        uses: uses.into(),
        rivals: rivals.into_table(),
    };
    Method::Lazy(rules(normal, alphabet), views)
}

pub fn split(
    layout: &Layout,
    normal: &NormalForm,
    alphabet: &Alphabet,
    count: Option<usize>,
    most_bytes: Option<usize>,
) -> Result<Method, Stop> {
    let mut rules = rules(normal, alphabet);
    (rules.members, rules.base) = Default::default();
    rules.symbols = normal.named() as u32;
    rules.groups.to_mut().iter_mut().for_each(|group| group.members = Run { start: 0, len: 0 });
    let fixed = Layout { method: Method::Naive(rules.clone()), ..layout.clone() };
    let fixed = Tables::from_layout(fixed).bytes();

    let (forest, productions) = patterns(normal, alphabet);
    let mut budget = matching::Budget::new();
    if let Some(most) = most_bytes {
        budget = budget.max_table_bytes(most.saturating_sub(fixed));
    }
    let form = count.into_iter().fold(SplitOptions::new(), SplitOptions::parts);
    let split = Split::from_forest(&forest, &form, &budget)
        .map_err(|error| Stop::Budget(refusal(error, fixed, count, most_bytes)))?;
    Ok(Method::Split(rules, parts(&split, &productions)))
}

/// Each production's pattern over groups, with its nonterminals as wildcards.
fn patterns(normal: &NormalForm, alphabet: &Alphabet) -> (PatternForest, Vec<Matched>) {
    let mut accepted = vec![Vec::new(); normal.base.len()];
    for (number, group) in alphabet.groups.iter().enumerate() {
        let symbol = matching::Symbol::at(number);
        group.members().iter().for_each(|&rule| accepted[rule as usize].push(symbol));
    }
    let (mut forest, mut productions) = (PatternForest::new(), Vec::new());
    // By symbol; `None` for one that no node matches. Its rule comes before those that use it.
    let mut subpatterns = vec![Some(Subpattern::WILDCARD); normal.symbols];
    for (rule, groups) in normal.base.iter().zip(&accepted) {
        let operands = rule.slots.iter().map(|symbol| subpatterns[symbol.index()]);
        let operands = operands.collect::<Option<Vec<_>>>().filter(|_| !groups.is_empty());
        let subpattern = operands.map(|operands| forest.subpattern(groups, &operands));
        if rule.to.index() >= normal.named() {
            subpatterns[rule.to.index()] = subpattern;
        } else if let Some(root) = subpattern {
            forest.pattern(root);
            let to = Nonterminal::new(rule.to.0 as u16);
            productions.push(Matched { to, production: rule.production });
        }
    }
    (forest, productions)
}

/// Each array is as large as the matcher's, so its limit on bytes carries over exactly.
fn parts(split: &Split, productions: &[Matched]) -> Parts {
    let tables = split.tables();
    let blocks = tables.blocks.iter().map(|block| {
        let &matching::raw::Block { theta, slots, lane, join, width } = block;
        Block { theta, slots, lane, join, width }
    });
    let slots = tables.slots.iter().map(|slot| Slot {
        links: Run { start: slot.start, len: slot.end - slot.start },
        stride: slot.stride,
    });
    let links = tables.links.iter().map(|link| {
        let &matching::raw::Link { lane, mu, join, width } = link;
        Link { lane, mu, join, width }
    });
    Parts {
        count: split.parts() as u32,
        linear: split.step() == Step::Linear,
        groups: tables.symbols.clone().into(),
        blocks: blocks.collect(),
        slots: slots.collect(),
        links: links.collect(),
        cells: tables.cells.clone().into(),
        lanes: tables.lanes.clone().into(),
        starts: tables.accept_starts.clone().into(),
        matched: tables.accepted.iter().map(|pattern| productions[pattern.index()]).collect(),
    }
}

fn refusal(
    error: matching::Error,
    fixed: usize,
    parts: Option<usize>,
    most: Option<usize>,
) -> Diagnostic {
    let subject = match parts {
        Some(parts) => format!("the `split` engine with --parts {parts} does not fit"),
        None => "no form of the `split` engine fits".to_owned(),
    };
    let refusal = match (error, most) {
        (matching::Error::Exceeded { limit: Limit::TableBytes, .. }, Some(most)) => {
            Diagnostic::error(None, format!("{subject} the limit of {most} bytes"))
                .note(format!("the operators and rules alone take {fixed} bytes"))
        }
        _ => Diagnostic::error(None, subject).note(error.to_string()),
    };
    refusal.help(match parts {
        Some(_) => "leave out --parts to search for a form that does".to_owned(),
        None => "`--engine lazy` needs no match sets".to_owned(),
    })
}
