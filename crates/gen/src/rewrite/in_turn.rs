//! An automaton that tries the rewrites one after another, for when the adaptive one is too large.
//!
//! The adaptive automaton reads no node twice, and pays for that with states: their number can be
//! exponential in the patterns. This one has a state for each node of each pattern, and when a
//! pattern fails it starts again with the next. Both find the same rewrites in the same order.

use super::attempt::Attempt;
use bursar_grammar::model::{Id, Model, OperatorId};
use bursar_runtime::Operator;
use bursar_runtime::rewrites::{Decision, Edge, Entry, FAIL};
use rustc_hash::FxHashMap;

/// The states, and by operator the one after it has been read at the root. `None` past `most` states.
pub fn lay_out(
    model: &Model,
    entries: &[Entry],
    attempts: &[Attempt],
    most: usize,
) -> Option<(Vec<Decision>, Vec<u32>)> {
    let sites = |attempt: &Attempt| &model.rewrites[usize::from(attempt.rewrite)].sites;
    let mut by_root = vec![Vec::new(); model.operators.len()];
    for attempt in attempts {
        let roots = sites(attempt)[0].head.iter().flat_map(|head| &head.operators);
        roots.for_each(|root| by_root[root.index()].push(*attempt));
    }
    // The members of a family often have the same list, and then share its states.
    let (mut states, mut laid, mut starts) = (Vec::new(), FxHashMap::default(), Vec::new());
    for list in &by_root {
        let start = if list.is_empty() { FAIL } else { states.len() as u32 };
        starts.push(*laid.entry(list).or_insert(start));
        if starts.last() != Some(&start) {
            continue;
        }
        for (at, attempt @ &Attempt { rewrite, form, is_guarded }) in list.iter().enumerate() {
            let paths = &*entries[usize::from(rewrite)].forms[usize::from(form)].paths;
            // A place comes after its parent, so the path to it is known to be there.
            let below = sites(attempt).iter().zip(paths).skip(1);
            let reads = below.filter_map(|(site, &path)| Some((site.head.as_ref()?, path)));
            let end = (states.len() + reads.clone().count() + 1) as u32;
            let next = if at + 1 < list.len() { end } else { FAIL };
            for (head, path) in reads {
                let edges = edges(&head.operators, states.len() as u32 + 1);
                states.push(Decision::Read(path, edges.into(), next));
            }
            states.push(Decision::Try(rewrite, form, if is_guarded { next } else { FAIL }));
            if states.len() > most {
                return None;
            }
        }
    }
    Some((states, starts))
}

fn edges(operators: &[OperatorId], to: u32) -> Vec<Edge> {
    let mut numbers: Vec<_> = operators.iter().map(|id| id.0).collect();
    numbers.sort_unstable();
    let runs = numbers.chunk_by(|a, b| b - a <= 1);
    let edge = |run: &[u16]| Edge {
        first: Operator::new(run[0]),
        last: Operator::new(run[run.len() - 1]),
        to,
    };
    runs.map(edge).collect()
}
