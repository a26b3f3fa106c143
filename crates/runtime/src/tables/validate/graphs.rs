//! Decides whether what tables from an unknown source say about graphs is safe to cut by: every
//! index is in range, and every promise of [`graphs`](crate::tables::graphs) holds.

use super::{Checked, ITEMS, has_arity, require};
use crate::ids::Operator;
use crate::tables::graphs::{Effect, Graphs, ROLES};
use crate::tables::layout::Layout;
use crate::tables::rewrites::Interval;
use alloc::vec;

pub fn check(layout: &Layout) -> Checked {
    let graphs = &layout.graphs;
    if *graphs == Graphs::NONE {
        return Ok(());
    }
    require(graphs.operators.len() == layout.operators.len(), "an operator has no signature")?;
    require(
        graphs.types.len() <= ITEMS && graphs.role_names.len() <= ROLES,
        "too many declarations",
    )?;
    let mut results = graphs.operators.iter().filter_map(|signature| signature.result);
    require(results.all(|ty| ty.index() < graphs.types.len()), "a type is not declared")?;
    for (number, ty) in graphs.types.iter().enumerate() {
        require(ty.goal.index() < layout.width(), "a nonterminal is not declared")?;
        let is_leaf = |&leaf: &Operator| {
            has_arity(layout, leaf, 0)
                && gives_value(graphs, leaf, &[Effect::Pure])
                && graphs.operators[leaf.index()].result.is_some_and(|ty| ty.index() == number)
        };
        require(ty.leaves.iter().all(is_leaf), "a value leaf is not a pure leaf of its type")?;
    }
    uses(layout)?;
    cheap(layout)?;
    fusions(layout)
}

fn gives_value(graphs: &Graphs, operator: Operator, effects: &[Effect]) -> bool {
    let signature = graphs.operators.get(operator.index());
    signature.is_some_and(|one| one.result.is_some() && effects.contains(&one.effect))
}

fn has_operand(layout: &Layout, operator: Operator, position: u8) -> bool {
    layout.operators.get(operator.index()).is_some_and(|entry| entry.arity > position.into())
}

fn are_roles(graphs: &Graphs, roles: impl IntoIterator<Item = u8>) -> Checked {
    let is_role = |role| usize::from(role) < graphs.role_names.len();
    require(roles.into_iter().all(is_role), "a role is not declared")
}

fn uses(layout: &Layout) -> Checked {
    let mut within = vec![None; layout.operators.len()];
    for one in &*layout.graphs.uses {
        let is_there = one.position < 3 && has_operand(layout, one.operator, one.position);
        require(is_there, "a role is given to an operand that cannot have one")?;
        are_roles(&layout.graphs, one.within.into_iter().chain([one.role]))?;
        let first = &mut within[one.operator.index()];
        let agrees = one.within.is_none_or(|role| *first.get_or_insert(role) == role);
        require(agrees, "an operator passes on roles within two roles")?;
    }
    Ok(())
}

fn cheap(layout: &Layout) -> Checked {
    let rise = |values: &[Interval]| {
        values.iter().all(|one| one.0 <= one.1) && values.is_sorted_by(|a, b| a.1 < b.0)
    };
    for one in &*layout.graphs.cheap {
        let is_pure = gives_value(&layout.graphs, one.operator, &[Effect::Pure]);
        require(is_pure, "a cheap operator is not a pure value")?;
        are_roles(&layout.graphs, one.role)?;
        require(rise(&one.values), "intervals do not rise")?;
        for operand in &*one.operands {
            let are_leaves = has_operand(layout, one.operator, operand.position)
                && operand.operators.is_sorted_by(|a, b| a < b)
                && operand.operators.iter().all(|&leaf| has_arity(layout, leaf, 0));
            require(are_leaves, "an operand of a cheap operator is not a rising list of leaves")?;
            require(rise(&operand.values), "intervals do not rise")?;
        }
    }
    Ok(())
}

fn fusions(layout: &Layout) -> Checked {
    let graphs = &layout.graphs;
    for fusion in &*graphs.fusions {
        let [first, second] = fusion.parts;
        let take =
            |arity| [first, second, fusion.whole].iter().all(|&o| has_arity(layout, o, arity));
        let is_part = |part| gives_value(graphs, part, &[Effect::Pure, Effect::Trap]);
        let is_sound = (take(1) || take(2))
            && first != second
            && is_part(first)
            && is_part(second)
            && graphs.operators[fusion.whole.index()].result.is_none();
        require(is_sound, "the operators of a fusion do not fit together")?;
    }
    Ok(())
}
