//! How small the tables can be, and which operators their bytes are for.
//!
//! Operators share matrices and rows, so each is charged an equal part of what it shares. The
//! charges then add up to no more than the tables' size.

use crate::decompose::{node_reads, tile_reads};
use crate::options::{Engine, Options};
use crate::selector::Selector;
use bursar_runtime::Tables;
use bursar_runtime::layout::{PAIR, State, Steps, Transition};
use bursar_runtime::method::Method;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BTreeSet;

/// One form of a grammar's tables.
#[derive(Clone, Debug)]
pub struct Point {
    /// What was done to them.
    pub form: String,
    /// The least limit that gives it.
    pub bytes: usize,
    /// The entries that labelling a node reads. `split` also adds up costs.
    pub node_reads: usize,
    /// Those that finding a tile's code reads; `None` under `split`, whose rows are not in the tables.
    pub tile_reads: Option<usize>,
}

/// The forms that limits on bytes give a selector's grammar, from the fastest. There are none if the
/// options choose an engine that has only one.
pub fn curve(selector: &Selector, options: &Options) -> Vec<Point> {
    if options.parts.is_some() || matches!(options.engine, Some(Engine::Lazy | Engine::Naive)) {
        return Vec::new();
    }
    let forms = selector.curve(options);
    let point = |tables: &Tables| {
        let (layout, plain) = (tables.layout(), forms[0].layout());
        let (form, tile_reads) = match &layout.method {
            Method::Split(_, parts) => (format!("split, p = {}", parts.count), None),
            _ => {
                let Steps { narrow, factored, numbered, shared_rows } = layout.decomposition.steps;
                let steps = [
                    (layout == plain, "plain"),
                    (layout != plain, "merged"),
                    (narrow, "narrow"),
                    (factored, "factored"),
                    (numbered, "numbered"),
                    (shared_rows, "shared rows"),
                ];
                let taken: Vec<_> = steps.iter().filter(|step| step.0).map(|step| step.1).collect();
                (taken.join(", "), Some(tile_reads(layout)))
            }
        };
        Point { form, bytes: tables.bytes(), node_reads: node_reads(layout), tile_reads }
    };
    forms.iter().map(point).collect()
}

/// One operator's part of the tables.
#[derive(Clone, Copy, Debug)]
pub struct OperatorSize<'s> {
    /// Its name; `None` for the nodes that group the operands of all wide operators.
    pub name: Option<&'s str>,
    /// The classes into which conditions split it.
    pub terminals: usize,
    /// The entries of theta that it can read, shared or not.
    pub transitions: usize,
    /// Its share of mu, theta and the table of terminals.
    pub bytes: usize,
}

/// A stretch of the tables that operators can share: where it starts, and its entries.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Part {
    Row(u16),
    Matrix(usize, usize),
}

/// Every operator's part, the largest first. Only the `tables` engine has any.
pub fn by_operator(selector: &Selector) -> Vec<OperatorSize<'_>> {
    if selector.engine() != Engine::Tables {
        return Vec::new();
    }
    let layout = selector.tables().layout();
    let last_class = layout.theta.iter().map(|state| state.class).max().unwrap_or(0);
    let mut tops = FxHashMap::default();
    let mut top = |row: u16| {
        let projections = (0..=last_class).map(|class| layout.project(row, class));
        *tops.entry(row).or_insert_with(|| projections.max().unwrap_or(0))
    };
    let firsts = layout.operators.iter().map(|entry| entry.first as usize);
    let starts: Vec<_> =
        [PAIR as usize].into_iter().chain(firsts).chain([layout.transitions.len()]).collect();
    let (mut parts, mut sharers) = (Vec::new(), FxHashMap::<Part, usize>::default());
    for range in starts.windows(2) {
        let mut own = BTreeSet::new();
        for &transition @ Transition { mu, .. } in &layout.transitions[range[0]..range[1]] {
            own.extend(mu.map(Part::Row));
            let [first, last] = [[0; 2], mu.map(&mut top)].map(|at| layout.cell(transition, at));
            own.insert(Part::Matrix(first, last - first + 1));
        }
        own.iter().for_each(|&part| *sharers.entry(part).or_default() += 1);
        parts.push((range[1] - range[0], own));
    }

    let (steps, width) = (layout.decomposition.steps, layout.mu.width());
    let cell = if steps.numbered { size_of::<u16>() } else { size_of::<State>() };
    let names = [None].into_iter().chain(layout.operator_names.iter().map(|name| Some(&**name)));
    let sizes = names.zip(parts).map(|(name, (terminals, own))| {
        let bytes = terminals * size_of::<Transition>();
        let mut size = OperatorSize { name, terminals, transitions: 0, bytes };
        for part in own {
            let (transitions, bytes) = match part {
                Part::Row(row) => {
                    let columns = (0..=last_class).map(|class| {
                        if steps.factored {
                            layout.decomposition.locate(row, class).1
                        } else {
                            class
                        }
                    });
                    (0, (usize::from(columns.max().unwrap_or(0)) + 1) * width)
                }
                Part::Matrix(_, entries) => (entries, entries * cell),
            };
            size.transitions += transitions;
            size.bytes += bytes / sharers[&part];
        }
        size
    });
    let has_pairs = layout.operators.iter().any(|entry| entry.arity > 2);
    let mut sizes: Vec<_> = sizes.filter(|size| has_pairs || size.name.is_some()).collect();
    sizes.sort_by_key(|size| Reverse(size.bytes));
    sizes
}
