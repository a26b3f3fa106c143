//! What labels the nodes that no terminal describes, as one constant expression.

use super::engines;
use super::rewrites::{optional, plain, predicate, table};
use bursar_runtime::layout::Test;
use bursar_runtime::on_demand::{Answer, Asking, BaseNeeds, ChainNeeds, OnDemand};

pub fn expression(on_demand: &OnDemand) -> String {
    if *on_demand == OnDemand::NONE {
        return "::bursar_runtime::on_demand::OnDemand::NONE".to_owned();
    }
    let OnDemand { operators, base, chains, is_cost, costs, lazy } = on_demand;
    let operators = table(operators, "\n", |asking| {
        optional(asking.as_ref().map(|Asking { rules, lists }| {
            let (rules, lists) = (plain(rules), optional(lists.as_deref().map(plain)));
            format!("Asking {{ rules: {rules}, lists: {lists} }}")
        }))
    });
    let base = table(base, "\n", |BaseNeeds { values, answers }| {
        format!("BaseNeeds {{ values: {}, answers: {} }}", plain(values), needed(answers))
    });
    let chains = table(chains, "\n", |ChainNeeds { production, answers }| {
        format!("ChainNeeds {{ production: {production}, answers: {} }}", needed(answers))
    });
    let costs = table(costs, "", |cost| optional(cost.as_ref().map(predicate)));
    let lazy = optional(lazy.as_ref().map(|lazy| {
        let mut scope = String::new();
        let method = engines::write(&mut scope, lazy);
        format!("{{\n{scope}{method} }}")
    }));
    let is_cost = plain(is_cost);
    format!(
        "{{
        use ::bursar_runtime::on_demand::*;
        use ::bursar_runtime::rewrites::{{Borrowed, Interval}};
        OnDemand {{
        operators: {operators},
        base: {base},
        chains: {chains},
        is_cost: {is_cost},
        costs: {costs},
        lazy: {lazy},
        }}
    }}"
    )
}

fn needed(answers: &[Answer]) -> String {
    table(answers, "", |one| {
        format!("Answer {{ test: {}, holds: {} }}", test(&one.test), one.holds)
    })
}

pub fn test(test: &Test) -> String {
    match test {
        Test::Predicate(asked) => format!("Test::Predicate({})", predicate(asked)),
        other => format!("Test::{other:?}"),
    }
}
