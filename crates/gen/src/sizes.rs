//! Which operators the bytes of the tables are for.
//!
//! Operators share matrices and rows, so each is charged an equal part of what it shares. The
//! charges then add up to no more than the tables' size.

use crate::options::Engine;
use crate::selector::Selector;
use bursar_runtime::layout::{Mu, PAIR, State, Transition};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BTreeSet;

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
    Matrix(u32, usize),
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
        *tops.entry(row).or_insert_with(|| projections.max().unwrap_or(0) as usize)
    };
    let firsts = layout.operators.iter().map(|entry| entry.first as usize);
    let starts: Vec<_> =
        [PAIR as usize].into_iter().chain(firsts).chain([layout.transitions.len()]).collect();
    let (mut parts, mut sharers) = (Vec::new(), FxHashMap::<Part, usize>::default());
    for range in starts.windows(2) {
        let mut own = BTreeSet::new();
        for &Transition { theta, mu } in &layout.transitions[range[0]..range[1]] {
            own.extend(mu.map(Part::Row));
            own.insert(Part::Matrix(theta, top(mu[0]) + top(mu[1]) + 1));
        }
        own.iter().for_each(|&part| *sharers.entry(part).or_default() += 1);
        parts.push((range[1] - range[0], own));
    }

    let width = match layout.mu {
        Mu::U8(_) => 1,
        Mu::U16(_) => 2,
        Mu::U32(_) => 4,
    };
    let names = [None].into_iter().chain(layout.operator_names.iter().map(|name| Some(&**name)));
    let sizes = names.zip(parts).map(|(name, (terminals, own))| {
        let bytes = terminals * size_of::<Transition>();
        let mut size = OperatorSize { name, terminals, transitions: 0, bytes };
        for part in own {
            let (transitions, bytes) = match part {
                Part::Row(_) => (0, (usize::from(last_class) + 1) * width),
                Part::Matrix(_, entries) => (entries, entries * size_of::<State>()),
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
