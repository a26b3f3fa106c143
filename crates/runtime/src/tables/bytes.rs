//! Counts the bytes that a selector can read.

use super::engines::Method;
use super::graphs::Graphs;
use super::layout::{Layout, Mu, Name};
use super::on_demand::{Asking, OnDemand};
use super::rewrites::{Check, Decision, Entry, Rewrites, Shape};

/// The bytes of some tables of one value.
macro_rules! bytes {
    ($value:ident: $($table:ident),*) => { 0 $(+ size_of_val(&*$value.$table))* };
}

pub fn layout(layout: &Layout) -> usize {
    let decomposition = &layout.decomposition;
    let mu = match &layout.mu {
        Mu::U8(mu) => size_of_val(&**mu),
        Mu::U16(mu) => size_of_val(&**mu),
        Mu::U32(mu) => size_of_val(&**mu),
    };
    // A generated reducer has an entry for each row and nonterminal, or for each production, or both.
    let by_row = if layout.expands_rows() { layout.rows.len() * layout.width() } else { 0 };
    let reducer = by_row * size_of::<u16>() + layout.productions.len() * size_of::<u32>();
    bytes!(layout: operators, conditions, bounds, near, tests, guards)
        + sum(&layout.guards, |guard| bytes!(guard: paths, expressions))
        + (mu
            + bytes!(layout: transitions, theta)
            + bytes!(decomposition: columns, cells)
            + method(&layout.method))
        + bytes!(layout: rows, choices, productions, leaves, bindings, positions, constants, flags)
        + reducer
        + on_demand(&layout.on_demand)
        + rewrites(&layout.rewrites)
        + graphs(&layout.graphs)
}

fn sum<T>(all: &[T], each: impl Fn(&T) -> usize) -> usize {
    all.iter().map(each).sum()
}

fn method(method: &Method) -> usize {
    let shared = method.rules().map_or(
        0,
        |rules| bytes!(rules: terminals, groups, members, base, allowed, conversions, chains),
    );
    let own = match method {
        Method::Tables | Method::Naive(_) => 0,
        Method::Lazy(_, views) => bytes!(views: slots, views, uses, rivals),
        Method::Split(_, parts) => {
            bytes!(parts: groups, blocks, slots, links, cells, lanes, starts, matched)
        }
    };
    shared + own
}

fn on_demand(all: &OnDemand) -> usize {
    let asking = |Asking { rules, lists }: &Asking| {
        size_of_val(&**rules) + lists.as_deref().map_or(0, size_of_val)
    };
    bytes!(all: operators, base, chains, is_cost, costs)
        + all.operators.iter().flatten().map(asking).sum::<usize>()
        + sum(&all.base, |rule| bytes!(rule: values, answers))
        + sum(&all.chains, |chain| bytes!(chain: answers))
        + all.lazy.as_ref().map_or(0, method)
}

fn rewrites(rewrites: &Rewrites) -> usize {
    let edges = |state: &Decision| match state {
        Decision::Read(_, edges, _) => size_of_val(&**edges),
        Decision::Try(..) => 0,
    };
    let shape = |shape: &Shape| size_of::<Shape>() + bytes!(shape: allowed, predicates, operands);
    bytes!(rewrites: operators, owners, states)
        + rewrites.entries.len() * (size_of::<Entry>() - 2 * size_of::<Name>())
        + rewrites.shapes().into_iter().map(shape).sum::<usize>()
        + sum(&rewrites.states, edges)
        + sum(&rewrites.entries, rewrite)
}

fn rewrite(entry: &Entry) -> usize {
    let intervals = |check: &Check| match check {
        Check::Within(_, intervals) => size_of_val(&**intervals),
        _ => 0,
    };
    bytes!(entry: unless, checks, expressions, parts, after, forms)
        + sum(&entry.checks, intervals)
        + sum(&entry.forms, |form| {
            bytes!(form: paths) + form.before.as_deref().map_or(0, size_of_val)
        })
}

fn graphs(graphs: &Graphs) -> usize {
    bytes!(graphs: operators, types, uses, cheap, fusions)
        + sum(&graphs.types, |ty| bytes!(ty: leaves))
        + sum(&graphs.cheap, |cheap| {
            bytes!(cheap: values, operands)
                + sum(&cheap.operands, |one| bytes!(one: operators, values))
        })
}
