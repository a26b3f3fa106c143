//! Decides whether the rewrites of tables from an unknown source are safe to run.
//!
//! The argument: states lead only to later ones, so the automaton ends; expressions and parts refer
//! only to earlier ones; and a replacement reuses only nodes below its redex, so no tree comes to
//! contain itself. The limit on steps ends the rest.

use super::{Checked, ITEMS, expressions, has_arity, require};
use crate::tables::layout::{Layout, Path, Test, owners};
use crate::tables::rewrites::{Check, Decision, Entry, Event, Part};

const MISSING: &str = "a rewrite refers to something that is not there";

pub fn check(layout: &Layout) -> Checked {
    let rewrites = &layout.rewrites;
    if rewrites.entries.is_empty() {
        let marks = layout.tests.iter().any(|test| matches!(test, Test::Redex(_)));
        return require(!marks && *rewrites == Default::default(), MISSING);
    }
    require(rewrites.entries.len() <= ITEMS && rewrites.depth < 32, "the rewrites are too large")?;
    require(rewrites.operators.len() == layout.operators.len(), MISSING)?;
    let owners = owners(&layout.operators, layout.terminals());
    require(rewrites.owners.iter().copied().eq(owners), MISSING)?;
    for traits in &*rewrites.operators {
        require(traits.get.is_none_or(|get| has_arity(layout, get, 0)), MISSING)?;
        require(traits.set.is_none_or(|set| has_arity(layout, set, 1)), MISSING)?;
    }
    for (state, number) in rewrites.states.iter().zip(0..) {
        let is_sound = match state {
            Decision::Read(path, edges, otherwise) => {
                *path > Path::HERE && *otherwise > number && edges.iter().all(|e| e.to > number)
            }
            &Decision::Try(rewrite, form, otherwise) => {
                let entry = rewrites.entries.get(usize::from(rewrite));
                otherwise > number && entry.is_some_and(|entry| entry.forms.len() > form.into())
            }
        };
        require(is_sound, "a state of the rewrites leads back or nowhere")?;
    }
    rewrites.entries.iter().try_for_each(|one| entry(layout, one))
}

fn entry(layout: &Layout, entry: &Entry) -> Checked {
    let places = entry.forms.iter().map(|form| form.paths.len()).min().unwrap_or(ITEMS);
    let is_place = |place: u16| usize::from(place) < places;
    let is_event = |event: &Event| !matches!(*event, Event::Tree(place) if !is_place(place));
    for form in &*entry.forms {
        let rooted =
            matches!(&*form.paths, [Path::HERE, rest @ ..] if rest.iter().all(|path| path.0 > 1));
        require(rooted && form.paths.len() <= ITEMS, "a rewrite's places are not below its root")?;
        require(form.before.iter().all(|before| before.iter().all(is_event)), MISSING)?;
    }
    require(entry.after.iter().all(is_event), MISSING)?;

    expressions(&entry.expressions, places, MISSING)?;
    let is_expression = |at: u16| usize::from(at) < entry.expressions.len();
    let is_check = |check: &Check| match *check {
        Check::Within(place, _) => is_place(place),
        Check::Holds(place, predicate) | Check::Lacks(place, predicate) => {
            is_place(place) && predicate.index() < layout.predicate_names.len()
        }
        Check::Same(a, b) => is_place(a) && is_place(b),
        Check::When(condition) => is_expression(condition),
    };
    let is_part = |(number, part): (usize, &Part)| match part {
        Part::Matched(place) => *place > 0 && is_place(*place),
        Part::Shared(part) => number > (*part).into(),
        Part::Node(made) => {
            has_arity(layout, made.operator, made.shape.operands.len())
                && made.shape.operands.iter().all(|&part| number > part.into())
                && made.constant.is_none_or(is_expression)
                && is_place(made.origin)
        }
    };
    require(entry.checks.iter().all(is_check), MISSING)?;
    require(!entry.parts.is_empty() && entry.parts.iter().enumerate().all(is_part), MISSING)
}
