//! Says why the states did not end: which two symbols' costs drift apart, and on what tree.
//!
//! Endless states mean that some slot has endless projections, and so that the gap between two of
//! its symbols takes endless values. This looks for such a pair in the slot with the most
//! projections. A build that stopped cannot prove divergence, so the message gives what was seen.

use crate::automaton::numbered::{Origin, Unfinished};
use crate::automaton::projection::Costs;
use crate::check::search::{interval, plainest, predicates};
use crate::normalise::alphabet::Alphabet;
use crate::normalise::form::{NormalForm, Symbol};
use crate::terms::{Term, TermId, Terms};
use bursar_grammar::Diagnostic;
use bursar_grammar::model::{Head, Id, Model, OperatorId, TypeId};
use bursar_runtime::costs::cost_of;
use rustc_hash::FxHashSet;

/// Fewer gaps than this are as likely to come from the rules' own costs.
const GAPS: usize = 10;
/// How many of the last projection's symbols are tried in pairs, and on how many projections.
const SYMBOLS: usize = 16;
const PROJECTIONS: usize = 2_000;
/// The tree is the one with the widest gap among the first few, if it is this small.
const EARLY: usize = 5;
const NODES: usize = 200;

pub fn error(
    model: &Model,
    normal: &NormalForm,
    alphabet: &Alphabet,
    build: &Unfinished,
) -> Diagnostic {
    let error = Diagnostic::error(None, build.exceeded.to_string());
    match widest(&build.projections) {
        Some(drift) => describe(error, &drift, Witness { model, normal, alphabet, build }),
        None => error
            .note("no two costs were seen to drift apart, so the tables may only be large")
            .help("raise the budget with --max-states".to_owned()),
    }
}

struct Drift {
    view: usize,
    symbols: [Symbol; 2],
    /// Each gap, with the first projection that has it, in order of arrival.
    gaps: Vec<(i64, usize)>,
}

fn widest(views: &[Vec<(Costs, Origin)>]) -> Option<Drift> {
    let (view, projections) = views.iter().enumerate().rev().max_by_key(|(_, all)| all.len())?;
    let late = projections.iter().rev().take(PROJECTIONS).flat_map(|(costs, _)| costs);
    let mut seen = FxHashSet::default();
    let symbols = late.map(|&(symbol, _)| symbol).filter(|&symbol| seen.insert(symbol));
    let mut symbols: Vec<_> = symbols.collect();
    // The grammar's own nonterminals sort first.
    symbols.sort_unstable();
    symbols.truncate(SYMBOLS);
    let drift = |symbols: [Symbol; 2], among: usize| {
        let mut seen = FxHashSet::default();
        let gaps = projections.iter().take(among).enumerate().filter_map(|(at, (costs, _))| {
            let [a, b] = symbols.map(|symbol| cost_of(costs, symbol));
            Some((b? as i64 - a? as i64, at)).filter(|&(gap, _)| seen.insert(gap))
        });
        Drift { view, symbols, gaps: gaps.collect() }
    };
    let pairs = (0..symbols.len()).flat_map(|b| (0..b).map(move |a| [a, b]));
    let pairs = pairs.map(|pair| pair.map(|at| symbols[at]));
    let pair = pairs.rev().max_by_key(|&pair| drift(pair, PROJECTIONS).gaps.len())?;
    Some(drift(pair, usize::MAX)).filter(|drift| drift.gaps.len() >= GAPS)
}

fn describe(mut error: Diagnostic, drift: &Drift, witness: Witness<'_>) -> Diagnostic {
    let model = witness.model;
    let [a, b] = drift.symbols.map(|symbol| witness.name(symbol));
    for symbol in drift.symbols.iter().filter(|symbol| symbol.index() < witness.normal.named()) {
        error = error.also(model.nonterminals.span(Id::at(symbol.index())), "its cost drifts");
    }
    let widest = drift.gaps.iter().map(|(gap, _)| gap.unsigned_abs()).max().unwrap_or(0);
    error = error.note(format!(
        "the costs of `{a}` and `{b}` drift apart as trees grow: their gap took {} values, up to {widest}",
        drift.gaps.len()
    ));
    let mut early = drift.gaps[..EARLY].to_vec();
    early.sort_by_key(|(gap, _)| gap.unsigned_abs());
    for (gap, projection) in early.into_iter().rev() {
        let (mut terms, mut typed, mut nodes) = (Terms::default(), true, NODES);
        let origin = witness.build.projections[drift.view][projection].1;
        let planted = witness.plant(origin, &[None], &mut terms, &mut nodes, &mut typed);
        if let Some(&[root]) = planted.as_deref() {
            let (tree, (dear, cheap)) =
                (terms.show(model, root), if gap < 0 { (a, b) } else { (b, a) });
            error = error
                .note(format!("on `{tree}`, `{dear}` costs {} more than `{cheap}`", gap.abs()));
            if !typed {
                error =
                    error.note("that tree is ill-typed, but the tables have states for all trees");
            }
            break;
        }
    }
    error.help(
        "add chain rules that convert between them, or raise the budget with --max-states"
            .to_owned(),
    )
}

#[derive(Clone, Copy)]
struct Witness<'a> {
    model: &'a Model,
    normal: &'a NormalForm<'a>,
    alphabet: &'a Alphabet,
    build: &'a Unfinished,
}

impl Witness<'_> {
    /// A hidden symbol is named by its pattern, on whose nesting this recurses.
    fn name(&self, symbol: Symbol) -> String {
        let hidden = symbol.index() >= self.normal.named();
        let Some(rule) = self.normal.base.iter().find(|rule| hidden && rule.to == symbol) else {
            return self.model.nonterminals.name(Id::at(symbol.index())).to_owned();
        };
        let slots: Vec<_> = rule.slots.iter().map(|&slot| self.name(slot)).collect();
        if rule.operators.is_empty() {
            return slots.join(", ");
        }
        let asked = |holds| {
            predicates(rule.tests.iter().filter(|one| one.holds == holds).map(|one| one.test))
        };
        let head = self.model.show_head(&Head {
            operators: rule.operators.to_vec(),
            values: rule.values.clone().into_owned(),
            predicates: asked(true),
            lacks: asked(false),
        });
        if slots.is_empty() { head } else { format!("{head}({})", slots.join(", ")) }
    }

    /// The operators with a terminal in a group, each with a constant and the terminal's answers.
    fn members(&self, group: usize) -> impl Iterator<Item = (OperatorId, i64, usize)> {
        let splits = self.model.operators.ids().zip(&self.alphabet.splits);
        splits.filter_map(move |(id, split)| {
            let terminals = 0..(split.bounds.len() + 1) * split.cases();
            let mut own = terminals.filter(|at| self.alphabet.terminals[split.first + at] == group);
            own.find_map(|at| {
                let values = interval(&split.bounds, at / split.cases());
                Some((id, plainest(self.model, id, &values)?, at))
            })
        })
    }

    /// The trees, one for each of `types`, of a transition. `nodes` bounds the recursion.
    fn plant(
        &self,
        origin: Origin,
        types: &[Option<TypeId>],
        terms: &mut Terms,
        nodes: &mut usize,
        typed: &mut bool,
    ) -> Option<Vec<TermId>> {
        *nodes = nodes.checked_sub(1)?;
        let is_pair = origin.group == self.alphabet.terminals[0] && types.len() > 1;
        let fits =
            |id: OperatorId| types[0].is_none() || self.model.operators[id].result == types[0];
        let node = match is_pair {
            true => None,
            false => Some(self.members(origin.group).min_by_key(|&(id, ..)| !fits(id))?),
        };
        let below = node.map_or(types, |(id, ..)| &self.model.operators[id].operands);
        let (left, right) = below.split_at(below.len() / 2);
        let mut operands = Vec::new();
        for (slot, half) in [left, right].into_iter().filter(|half| !half.is_empty()).enumerate() {
            let view = self.build.views[origin.group][slot];
            match origin.at[slot] {
                // No rule looks at this slot, so any leaves will do.
                0 => {
                    for &ty in half {
                        operands.push(self.leaf(ty, terms, typed)?);
                    }
                }
                at => {
                    let origin = self.build.projections[view][at].1;
                    operands.extend(self.plant(origin, half, terms, nodes, typed)?);
                }
            }
        }
        let Some((operator, value, answers)) = node else { return Some(operands) };
        *typed &= fits(operator);
        let predicates =
            predicates(self.alphabet.splits[operator.index()].holding(answers).into_iter());
        let term =
            Term { operator, value, predicates: &predicates, costs: &[], operands: &operands };
        (types.len() == 1).then(|| vec![terms.push(term)])
    }

    fn leaf(&self, ty: Option<TypeId>, terms: &mut Terms, typed: &mut bool) -> Option<TermId> {
        let operators = &self.model.operators;
        let fits = |&id: &OperatorId| ty.is_none() || operators[id].result == ty;
        let leaves = operators.ids().filter(|&id| operators[id].operands.is_empty());
        let operator = leaves.min_by_key(|id| !fits(id))?;
        *typed &= fits(&operator);
        let value = plainest(self.model, operator, &interval(&[], 0))?;
        Some(terms.push(Term { operator, value, predicates: &[], costs: &[], operands: &[] }))
    }
}
