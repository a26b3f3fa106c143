//! Decides whether loaded rules, views and parts are safe to label with.
//!
//! These engines make their rows of choices as they run, so what is checked of the tables' rows is
//! checked here of what goes into one. A pair gets no nonterminal. A production that wants its own
//! node again is chosen only as a chain rule from that nonterminal, and those never form a cycle.

use super::{Checked, entries, require};
use crate::tables::engines::{BaseRule, Method, NO_SYMBOL, Parts, Rules, Views};
use crate::tables::layout::{Layout, PAIR, Run};

pub fn check(layout: &Layout, method: &Method, rules: &Rules) -> Checked {
    let width = layout.nonterminal_names.len();
    let symbols = rules.symbols as usize;
    require((width..=width + rules.base.len()).contains(&symbols), "a symbol has no rule")?;
    let has_group = |&group: &u32| (group as usize) < rules.groups.len();
    require(rules.terminals.iter().all(has_group), "a terminal has no group")?;
    let has_rule = |&member: &u32| (member as usize) < rules.base.len();
    require(rules.members.iter().all(has_rule), "a group's member is not a rule")?;
    for group in &*rules.groups {
        entries(group.members, &rules.members)?;
        entries(group.allowed, &rules.allowed)?;
        require(group.slots <= 2, "a group has too many slots")?;
    }
    let is_hidden = |rule: &BaseRule| rule.to as usize >= width;
    for rule in &*rules.base {
        let known = |&slot: &u32| slot == NO_SYMBOL || slot < rules.symbols;
        require(rule.to < rules.symbols && rule.slots.iter().all(known), "a symbol is unknown")?;
        require(is_hidden(rule) || descends(layout, rule.production), "a base rule has no node")?;
    }
    let pairs = rules.groups[rules.terminals[PAIR as usize] as usize].members.of(&rules.members);
    require(pairs.iter().all(|&at| is_hidden(&rules.base[at as usize])), "a pair has a rule")?;
    chains(layout, rules)?;
    match method {
        Method::Lazy(_, seen) => views(rules, seen),
        Method::Split(_, cut) => parts(layout, rules, cut),
        Method::Tables | Method::Naive(_) => Ok(()),
    }
}

/// Whether this is a production whose leaves are all below its root.
fn descends(layout: &Layout, production: u16) -> bool {
    layout.productions.len() > production.into() && layout.chained(production).is_none()
}

fn chains(layout: &Layout, rules: &Rules) -> Checked {
    let width = layout.nonterminal_names.len();
    require(rules.conversions.len() == width, "arrays with one index differ in length")?;
    // A chain rule converts from one nonterminal, so runs that pass do not overlap.
    for (from, &run) in rules.conversions.iter().enumerate() {
        for chain in entries(run, &rules.chains)? {
            let converts = layout.chained(chain.production) == Some(from);
            require(converts && chain.to.index() < width, "a chain rule is not its production")?;
        }
    }
    Ok(())
}

fn views(rules: &Rules, views: &Views) -> Checked {
    require(views.slots.len() == rules.groups.len(), "arrays with one index differ in length")?;
    let known = |&view: &u32| (view as usize) < views.views.len();
    require(views.slots.iter().flatten().all(known), "a slot has no view")?;
    views.views.iter().try_for_each(|&run| entries(run, &views.uses).map(drop))?;
    views.uses.iter().try_for_each(|used| entries(used.rivals, &views.rivals).map(drop))
}

fn parts(layout: &Layout, rules: &Rules, parts: &Parts) -> Checked {
    let rises = |starts: &[u32], len: usize| {
        starts.is_sorted() && starts.last().is_none_or(|&last| last as usize <= len)
    };
    require(rises(&parts.groups, parts.blocks.len()), "a group's blocks are not there")?;
    require(rises(&parts.starts, parts.matched.len()), "a set's productions are not there")?;
    let has_sets = |&lane: &u32| (lane as usize) < parts.starts.len();
    require(parts.lanes.iter().all(has_sets), "a lane has no sets")?;
    let mut lanes = parts.blocks.iter().map(|b| b.lane).chain(parts.links.iter().map(|l| l.lane));
    require(lanes.all(|lane| (lane as usize) < parts.lanes.len()), "a lane is not there")?;
    for (group, range) in rules.groups.iter().zip(parts.groups.windows(2)) {
        for block in &parts.blocks[range[0] as usize..range[1] as usize] {
            entries(Run { start: block.slots, len: group.slots.into() }, &parts.slots)?;
        }
    }
    parts.slots.iter().try_for_each(|slot| entries(slot.links, &parts.links).map(drop))?;
    parts.matched.iter().try_for_each(|matched| {
        let known = matched.to.index() < rules.conversions.len();
        require(known && descends(layout, matched.production), "a match is not a pattern")
    })
}
