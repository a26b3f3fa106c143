//! Smaller forms of the `tables` engine, each made from the plain one.
//!
//! First [`merge`] drops the classes that no tree tells apart, which costs no time. Then come the
//! runtime's [`Steps`]: [`factor`] is the only one that needs a search.
//!
//! Invariant: every form gives each node of each tree the same row of chosen rules.

mod factor;
mod merge;
mod partition;

use bursar_runtime::Tables;
use bursar_runtime::layout::{Layout, Steps};
use bursar_runtime::method::Method;
use indexmap::IndexSet;
use merge::Merged;

/// The table entries that it takes to label a node with two operands, once its terminal is known.
/// Under `split` that is the most for any operator, and only finds the rules that match.
pub(crate) fn node_reads(layout: &Layout) -> usize {
    let Method::Split(rules, parts) = &layout.method else {
        let Steps { factored, numbered, .. } = layout.decomposition.steps;
        return 3 + 2 * usize::from(factored) + usize::from(numbered);
    };
    let by_group = rules.groups.iter().zip(parts.groups.windows(2)).map(|(group, ends)| {
        let each = parts.blocks[ends[0] as usize..ends[1] as usize].iter().map(|block| {
            let slots = &parts.slots[block.slots as usize..][..group.slots.into()];
            // Each piece of a projection is read, and all but the first are joined.
            let mu = slots.iter().map(|slot| (2 * slot.links.len as usize).saturating_sub(1));
            mu.sum::<usize>() + 1 + usize::from(parts.linear)
        });
        each.sum()
    });
    by_group.max().unwrap_or(0)
}

/// Those that it takes a generated reducer to find a tile's code.
pub(crate) fn tile_reads(layout: &Layout) -> usize {
    if layout.expands_rows() { 1 } else { 3 }
}

/// Every combination of the steps that can be taken on plain tables. Another engine has none.
pub fn every_form(plain: &Tables) -> Vec<Tables> {
    if plain.layout().method != Method::Tables {
        return Vec::new();
    }
    let merged = Merged::new(plain.layout());
    let mut forms = Vec::from_iter([false, true].into_iter().filter_map(|n| merged.by_view(n)));
    forms.extend(Vec::from_iter(forms.iter().filter_map(factor::factor)));
    for step in [number_states, share_rows] {
        forms.extend(forms.clone().into_iter().map(step));
    }
    forms.into_iter().map(Tables::from_layout).collect()
}

/// Those that are smaller than the plain tables and than all faster ones, from the fastest.
pub(crate) fn forms(plain: &Tables) -> Vec<Tables> {
    let mut forms = every_form(plain);
    forms.sort_by_key(|form| {
        let layout = form.layout();
        (node_reads(layout) + tile_reads(layout), layout.decomposition.steps.narrow, form.bytes())
    });
    let mut least = plain.bytes();
    forms.retain(|form| {
        let is_smaller = form.bytes() < least;
        least = least.min(form.bytes());
        is_smaller
    });
    forms
}

fn number_states(mut layout: Layout) -> Layout {
    let mut states = IndexSet::new();
    // The state budget is below 2^16.
    let cells = layout.theta.iter().map(|&state| states.insert_full(state).0 as u16).collect();
    (layout.decomposition.cells, layout.decomposition.steps.numbered) = (cells, true);
    Layout { theta: states.into_iter().collect(), ..layout }
}

fn share_rows(mut layout: Layout) -> Layout {
    layout.decomposition.steps.shared_rows = true;
    layout
}
