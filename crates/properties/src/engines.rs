//! Every engine against the oracle, and against the others' covers.
//!
//! Grammars whose costs diverge count here too: all engines but `tables` must serve them.

use crate::dice::Dice;
use crate::subject::{STATES, draw_options};
use crate::{Failure, Property, Subject, Tally, grammars};
use arbitrary::Unstructured;
use bursar_gen::decompose::every_form;
use bursar_gen::{Engine, Options};
use bursar_runtime::Tables;

/// Draws a grammar and trees. For each engine, each decomposition, and several caches and numbers of parts,
/// it checks
/// [`Property::LeastCost`], [`Property::ValidCover`], [`Property::SameCover`] and
/// [`Property::Saved`]. It gives the forms that were built, and whether `tables` was among them.
pub fn every_engine(input: &mut Unstructured<'_>) -> Result<(usize, bool), Failure> {
    let dice = &mut Dice(input);
    let (text, new) = (grammars::draw(dice), Options::new);
    let mut forms = vec![new().engine(Engine::Tables).max_states(STATES)];
    forms.extend([Engine::Lazy, Engine::Split, Engine::Naive].map(|engine| new().engine(engine)));
    forms.extend([1, 2, 3, usize::MAX].map(|parts| new().parts(parts)));
    forms.extend([draw_options(dice), new().engine(Engine::Lazy).cache_bytes(dice.below(2000))]);
    forms.push(new().max_states(STATES).max_table_bytes(1000 + dice.below(8000)));
    let mut subjects = Vec::new();
    for options in &forms {
        subjects.extend(Subject::parse(&text, options)?);
    }
    if let Some(plain) = subjects.first().cloned() {
        subjects.extend(every_form(plain.tables()).into_iter().map(|form| plain.with_tables(form)));
    }
    let trees = input.bytes(input.len()).unwrap_or_default();
    let mut first: Option<Tally> = None;
    for subject in &subjects {
        let tally = subject.check_trees(&mut Unstructured::new(trees))?;
        if first.get_or_insert_with(|| tally.clone()).tiles != tally.tiles {
            return Err(
                subject.failure(Property::SameCover, "its covers are not the first engine's")
            );
        }
        if Tables::from_bytes(&subject.tables().to_bytes()).as_ref() != Ok(subject.tables()) {
            return Err(subject.failure(Property::Saved, "the tables do not load as they were"));
        }
    }
    Ok((subjects.len(), subjects.first().is_some_and(|one| one.engine() == Engine::Tables)))
}
