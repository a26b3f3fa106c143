//! Decides whether nodes without a terminal are safe to label.
//!
//! Such a node takes some of the `lazy` engine's rules, and any of those is safe at any node but a
//! pair, which always has its terminal.

use super::{Checked, engines, require};
use crate::tables::engines::Method;
use crate::tables::layout::Layout;

pub fn check(layout: &Layout) -> Checked {
    let on_demand = &layout.on_demand;
    let mut costs = on_demand.costs.iter().flatten();
    require(costs.all(|cost| cost.index() < layout.predicate_names.len()), "a cost has no name")?;
    if !on_demand.is_needed() {
        return Ok(());
    }
    let lazy = on_demand.lazy.as_ref().unwrap_or(&layout.method);
    let is_twice = on_demand.lazy.is_some() && matches!(layout.method, Method::Lazy(..));
    let Some(rules) = lazy.rules().filter(|_| matches!(lazy, Method::Lazy(..)) && !is_twice) else {
        return Err("not one `lazy` engine labels on demand");
    };
    let paired = on_demand.operators.len() == layout.operators.len()
        && on_demand.base.len() == rules.base.len()
        && rules.terminals.len() == layout.terminals();
    require(paired, "arrays with one index differ in length")?;
    let mut named = on_demand.operators.iter().flatten().flat_map(|asking| &*asking.rules);
    require(named.all(|&rule| (rule as usize) < rules.base.len()), "a rule is not declared")?;
    engines::check(layout, lazy, rules)
}
