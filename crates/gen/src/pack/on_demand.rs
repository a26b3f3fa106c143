//! Lays out what labels the nodes that no terminal describes.

use super::engines;
use crate::budget::{Budget, DEFAULT_STATES, Stop};
use crate::input::Input;
use crate::normalise::alphabet::{Alphabet, Split};
use crate::normalise::form::{NormalForm, Symbols};
use crate::options::Engine;
use bursar_grammar::model::{Id, PredicateId};
use bursar_runtime::Predicate;
use bursar_runtime::layout::Test;
use bursar_runtime::on_demand::{Asking, BaseNeeds, ChainNeeds, OnDemand};
use bursar_runtime::rewrites::Interval;

/// For the tables of an engine, whose operators split so.
pub fn tables(input: &Input<'_>, engine: Engine, splits: &[Split]) -> Result<OnDemand, Stop> {
    let Input { model, options, .. } = *input;
    let is_cost = |test: &Test| matches!(test, Test::Predicate(asked) if model.is_cost(PredicateId::at(asked.index())));
    let asks = |split: &Split| split.lists.is_some() || split.tests.iter().any(is_cost);
    if model.costs.is_empty() && !splits.iter().any(asks) {
        return Ok(OnDemand::NONE);
    }
    // An update leaves symbols behind, so the `lazy` engine gets a normal form of its own.
    let normal = NormalForm::new(model, input.productions, &mut Symbols::new(model));
    let mut lazy = None;
    if engine != Engine::Lazy {
        let budget = &mut Budget::new(options.max_states.max(DEFAULT_STATES));
        let alphabet = Alphabet::new(model, input.rewrites, &normal, budget)?;
        lazy = Some(engines::lazy(&normal, &alphabet, options, budget));
    }
    let asking = |split: &Split| Asking {
        rules: Default::default(),
        lists: split.lists.clone().map(Into::into),
    };
    let mut operators: Vec<_> = splits.iter().map(|one| asks(one).then(|| asking(one))).collect();
    let base = normal.base.iter().zip(0..).map(|(rule, number)| {
        let mut is_named = false;
        for operator in rule.operators.iter() {
            if let Some(asking) = &mut operators[operator.index()] {
                asking.rules.to_mut().push(number);
                is_named = true;
            }
        }
        let values = rule.values.intervals().iter().map(|&(low, high)| Interval(low, high));
        BaseNeeds {
            values: values.filter(|_| is_named).collect(),
            answers: rule.tests.iter().copied().filter(|_| is_named).collect(),
        }
    });
    let base = base.collect();
    let chains = normal.chains_in_order().filter(|chain| !chain.tests.is_empty());
    let chains = Vec::from_iter(chains.map(|chain| ChainNeeds {
        production: chain.production,
        answers: chain.tests.clone().into(),
    }));
    let computed = model.rules.iter().map(|rule| rule.computed.map(|cost| Predicate::new(cost.0)));
    Ok(OnDemand {
        operators: operators.into(),
        base,
        chains: chains.into(),
        is_cost: model.predicates.ids().map(|id| model.is_cost(id)).collect(),
        costs: computed.collect(),
        lazy,
    })
}
