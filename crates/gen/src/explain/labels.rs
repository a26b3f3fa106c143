//! Labelled trees, and the cost of each of their covers.

use crate::engine::{Engine, TableEngine};
use crate::selector::Selector;
use crate::terms::{TermId, Terms};
use bursar_grammar::model::{Id, Model, NonterminalId, RuleId};
use bursar_runtime::Features;
use bursar_runtime::layout::{Layout, Leaf, Production, Run};
use rustc_hash::FxHashMap;
use std::cell::RefCell;

/// Trees and their labels.
pub struct Labels<'a> {
    /// The grammar.
    pub model: &'a Model,
    /// The trees.
    pub terms: &'a Terms,
    pub(super) layout: &'a Layout,
    pub(super) features: Features,
    pub(super) engine: TableEngine<'a>,
    costs: RefCell<FxHashMap<(TermId, NonterminalId), u64>>,
}

impl<'a> Labels<'a> {
    /// Labels every term, for a CPU with these features.
    pub fn new(selector: &'a Selector, terms: &'a Terms, features: Features) -> Self {
        let mut engine = TableEngine::new(selector.tables(), features);
        engine.label(terms);
        let (model, layout) = (selector.grammar().model(), selector.tables().layout());
        Self { model, terms, layout, features, engine, costs: RefCell::default() }
    }

    fn production(&self, term: TermId, goal: NonterminalId) -> Option<&'a Production> {
        Some(&self.layout.productions[usize::from(self.engine.production(term, goal)?)])
    }

    /// Its operands, and then the repeats of their names.
    pub(super) fn leaves(&self, production: &Production) -> &'a [Leaf] {
        let len = production.leaves.len + u32::from(production.repeats);
        Run { len, ..production.leaves }.of(&self.layout.leaves)
    }

    /// The rule that starts the cheapest cover.
    pub fn rule(&self, term: TermId, goal: NonterminalId) -> Option<RuleId> {
        self.production(term, goal).map(|production| RuleId::at(production.rule.index()))
    }

    /// The cost of the cheapest cover.
    pub fn cost(&self, root: TermId, goal: NonterminalId) -> Option<u64> {
        let mut costs = self.costs.borrow_mut();
        if let Some(&known) = costs.get(&(root, goal)) {
            return Some(known);
        }
        let mut pending = vec![(root, goal)];
        while let Some(&(term, goal)) = pending.last() {
            let (production, waiting) = (self.production(term, goal)?, pending.len());
            let rule = self.model.rule(RuleId::at(production.rule.index()));
            let mut total = self.terms.get(term).cost_of(rule);
            for leaf in self.leaves(production) {
                let below = (self.engine.follow(term, leaf.path), Id::at(leaf.goal.index()));
                match costs.get(&below) {
                    Some(&cost) => total = total.saturating_add(cost),
                    None => pending.push(below),
                }
            }
            if pending.len() == waiting {
                costs.insert((term, goal), total);
                pending.pop();
            }
        }
        costs.get(&(root, goal)).copied()
    }
}
