//! Finds the rules that no well-typed tree chooses, and shows each losing on a small tree.
//!
//! The search lets every test go either way at every node. That includes all real trees, so a rule
//! reported here is in no cover, for any goal and any CPU.

use super::report::SHOWN;
use super::search::{Conditions, Search, Tree, choices, plainest};
use super::{computed, nonterminals};
use crate::budget::{Budget, Exceeded};
use crate::explain::Labels;
use crate::selector::Selector;
use crate::terms::{Term, TermId, Terms};
use bursar_grammar::Diagnostic;
use bursar_grammar::model::{Id, Model, NonterminalId, OperatorId, Pattern, RuleId, TypeId};
use bursar_runtime::Features;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ptr::from_ref;

/// A larger example would explain nothing.
const EXAMPLE_NODES: u64 = 100;

/// Every rule that never wins, and a warning for each written rule of which no instance does.
pub fn find(
    selector: &Selector,
    budget: &mut Budget,
) -> Result<(Vec<RuleId>, Vec<Diagnostic>), Exceeded> {
    let (model, layout) = (selector.grammar().model(), selector.tables().layout());
    let mut rows = FxHashMap::default();
    let search = Search::run(model, layout, Conditions::Any, budget, |visit| {
        let key = (model.operators[visit.operator].result, visit.state.choice);
        let least = rows.entry(key).or_insert((visit.tree, visit.state));
        least.0 = visit.tree.min(least.0);
        true
    })?;

    let (mut wins, mut smallest) = (vec![false; model.rules.len()], FxHashMap::default());
    for ((ty, _), (tree, state)) in rows {
        budget.spend(20 * model.nonterminals.len())?;
        for (nonterminal, production) in model.nonterminals.ids().zip(choices(layout, state)) {
            let Some(production) = production else { continue };
            wins[layout.productions[usize::from(production)].rule.index()] = true;
            for ty in [ty, None] {
                let least = smallest.entry((ty, nonterminal)).or_insert(tree);
                *least = tree.min(*least);
            }
        }
    }

    computed::spare(model, &mut wins);

    let mut written = BTreeMap::<_, Vec<RuleId>>::new();
    model.rules().for_each(|(id, rule)| written.entry(rule.span).or_default().push(id));
    let productive = nonterminals::productive(model);
    let mut examples = Examples { selector, model, search, smallest, roots: FxHashMap::default() };
    let mut warnings = Vec::new();
    for (span, instances) in written {
        // A nonterminal that derives nothing has its own warning.
        let starved = |&id: &RuleId| {
            model.rule(id).from.leaves().iter().any(|(_, leaf)| !productive[leaf.index()])
        };
        if instances.iter().any(|id| wins[id.index()]) || instances.iter().all(starved) {
            continue;
        }
        let warning = Diagnostic::warning(span, "this rule can never win");
        warnings.push(match warnings.len() < SHOWN {
            true => examples.illustrate(warning, &instances, budget)?,
            false => warning,
        });
    }
    Ok((model.rules().map(|(id, _)| id).filter(|id| !wins[id.index()]).collect(), warnings))
}

/// A pattern's node and the type wanted of it. The node is known by its address, since hashing it
/// would read all that is under it.
type Place = (*const Pattern, Option<TypeId>);

struct Examples<'a> {
    selector: &'a Selector,
    model: &'a Model,
    search: Search<'a>,
    /// The smallest tree of a type, or of any, that a nonterminal derives.
    smallest: FxHashMap<(Option<TypeId>, NonterminalId), Tree>,
    /// The size and the root of the smallest tree of a type that a pattern's node matches.
    roots: FxHashMap<Place, Option<(u64, OperatorId)>>,
}

impl<'a> Examples<'a> {
    fn illustrate(
        &mut self,
        warning: Diagnostic,
        instances: &[RuleId],
        budget: &mut Budget,
    ) -> Result<Diagnostic, Exceeded> {
        let (model, mut matches) = (self.model, false);
        for &id in instances {
            let rule = model.rule(id);
            let Some(size) = self.size(&rule.from, None, budget)? else { continue };
            matches = true;
            if size > EXAMPLE_NODES {
                continue;
            }
            budget.spend(1000 * size as usize)?;
            let mut terms = Terms::default();
            let mut root = self.plant(&rule.from, None, &mut terms, &mut FxHashMap::default());
            if !rule.predicates.is_empty() {
                let Term { operator, value, predicates, operands, .. } = terms.get(root);
                let (mut predicates, operands) =
                    ([predicates, &rule.predicates].concat(), operands.to_vec());
                predicates.sort_unstable();
                predicates.dedup();
                root = terms.push(Term {
                    operator,
                    value,
                    predicates: &predicates,
                    costs: &[],
                    operands: &operands,
                });
            }
            for features in [Features::from_bits(rule.needs), Features::ALL] {
                let labels = Labels::new(self.selector, &terms, features);
                let (Ok(cost), Some(winner), Some(least)) = (
                    labels.attempt(id, root),
                    labels.rule(root, rule.to),
                    labels.cost(root, rule.to),
                ) else {
                    continue;
                };
                let (tree, to) = (terms.show(model, root), model.nonterminals.name(rule.to));
                let beats = format!("beaten by `{}`", model.show_rule(winner));
                return Ok(warning.also(model.rule(winner).span, beats).note(match cost == least {
                    true => format!("on `{tree}` both give `{to}` at cost {cost}; a tie goes to fewer chain rules, then to the earlier rule"),
                    false => format!("on `{tree}` it gives `{to}` at cost {cost}, against {least}"),
                }));
            }
        }
        Ok(warning.note(match matches {
            true => "wherever it matches, another rule is at least as cheap",
            false => "it matches no well-typed tree",
        }))
    }

    /// This and [`Self::plant`] recurse on a pattern's nesting, which the reader limits.
    fn size(
        &mut self,
        pattern: &'a Pattern,
        ty: Option<TypeId>,
        budget: &mut Budget,
    ) -> Result<Option<u64>, Exceeded> {
        let (head, operands) = match pattern {
            Pattern::Leaf { nonterminal, .. } => {
                return Ok(self.smallest.get(&(ty, *nonterminal)).map(|tree| tree.size));
            }
            Pattern::Node { head, operands, .. } => (head, operands),
        };
        if let Some(known) = self.roots.get(&(from_ref(pattern), ty)) {
            return Ok(known.map(|(size, _)| size));
        }
        budget.spend(100 + 2 * head.operators.len())?;
        let mut best = None;
        for &id in &head.operators {
            let operator = &self.model.operators[id];
            if ty.is_some() && operator.result != ty {
                continue;
            }
            budget.spend(20 + head.values.intervals().len() + 10 * operands.len())?;
            let mut size = plainest(self.model, id, &head.values).map(|_| 1u64);
            for (operand, &ty) in operands.iter().zip(&operator.operands) {
                size = size.zip(self.size(operand, ty, budget)?).map(|(a, b)| a.saturating_add(b));
            }
            best = best.into_iter().chain(size.map(|size| (size, id))).min();
        }
        self.roots.insert((from_ref(pattern), ty), best);
        Ok(best.map(|(size, _)| size))
    }

    /// Writes out the tree that [`Self::size`] has found.
    fn plant(
        &self,
        pattern: &'a Pattern,
        ty: Option<TypeId>,
        terms: &mut Terms,
        named: &mut FxHashMap<(&'a str, Tree), TermId>,
    ) -> TermId {
        match pattern {
            Pattern::Leaf { name, nonterminal } => {
                let tree = self.smallest[&(ty, *nonterminal)];
                let mut plant = || self.search.plant(tree, terms);
                match name {
                    Some(name) => *named.entry((name, tree)).or_insert_with(plant),
                    None => plant(),
                }
            }
            Pattern::Node { head, operands, .. } => {
                let (_, operator) = self.roots[&(from_ref(pattern), ty)].expect("it has a size");
                let typed = operands.iter().zip(&self.model.operators[operator].operands);
                let operands: Vec<_> =
                    typed.map(|(operand, &ty)| self.plant(operand, ty, terms, named)).collect();
                let value = plainest(self.model, operator, &head.values).unwrap_or(0);
                terms.push(Term {
                    operator,
                    value,
                    predicates: &head.predicates,
                    costs: &[],
                    operands: &operands,
                })
            }
        }
    }
}
