//! The graph layer against the interpreters of [`bursar_gen::graphs`], on random grammars.

mod grammar;
mod language;

use crate::dice::Dice;
use crate::failure::{Failure, Property};
use crate::subject::{DRAWN, STATES, draw_options, within_budget};
use arbitrary::Unstructured;
use bursar_gen::engine::{Engine as _, TableEngine};
use bursar_gen::graphs::{Check, Tally};
use bursar_gen::oracle::Oracle;
use bursar_gen::terms::Dump;
use bursar_gen::{Error, Grammar, Options, Selector};
use bursar_grammar::model::Id;
use bursar_runtime::graph::Record;
use bursar_runtime::{Features, Reducer};
use language::Meanings;

/// The functions for each grammar, with the operators' meanings and again without.
const FUNCTIONS: usize = 3;

/// Draws a grammar and functions, and checks [`Property::SameEffects`].
pub fn random_graph(input: &mut Unstructured<'_>) -> Result<Tally, Failure> {
    let dice = &mut Dice(input);
    let options =
        if dice.one_in(3) { draw_options(dice) } else { Options::new().max_states(STATES) };
    let (features, seed) = (Features::from_bits(!dice.one_in(3) as u64), dice.below(1 << 16));
    let text = grammar::draw(dice);
    let grammar = Grammar::parse(DRAWN, &text).map_err(Error::from);
    let built = grammar.and_then(|grammar| Selector::build(&grammar, &options));
    let Some(selector) = within_budget(built, &text)? else { return Ok(Tally::default()) };
    let fail = |problem: String| {
        let case = format!("under engine `{}`, with {features:?}, in {text}", selector.engine());
        Failure::new(Property::SameEffects, format!("{problem}\n{case}"))
    };

    let (script, meanings) =
        (input.bytes(input.len()).unwrap_or_default(), Meanings(selector.tables()));
    let check = Check::new(&selector).features(features).seed(seed as u64).script(script);
    let check = check.functions(FUNCTIONS);
    let mut tally = check.run().map_err(|failure| fail(failure.to_string()))?;
    let judged =
        check.semantics(&meanings).run_recording(|record| reads_back(&selector, features, record));
    tally += judged.map_err(|failure| fail(failure.to_string()))?;
    match tally.uncovered {
        0 => Ok(tally),
        _ => Err(fail("an instruction has no cover, but every operator has a rule".into())),
    }
}

/// A record's text must give the covers that its trees got, and those must be the cheapest.
fn reads_back(
    selector: &Selector,
    features: Features,
    record: Record<'_, '_>,
) -> Result<(), String> {
    let (model, text) = (selector.grammar().model(), record.to_string());
    let dump = Dump::parse(model, "dump".as_ref(), &text).map_err(|errors| errors.to_string())?;
    let trees = record.trees().split_inclusive(|tree| !tree.is_temporary);
    if dump.features != Some(features) || dump.lines.len() != trees.clone().count() {
        return Err(format!("the dump has other features or trees:\n{text}"));
    }
    let (mut engine, mut oracle) =
        (TableEngine::new(selector.tables(), features), Oracle::new(model, features));
    engine.label(&dump.terms);
    oracle.label(&dump.terms);
    let mut reducer = Reducer::new();
    for (line, trees) in dump.lines.iter().zip(trees) {
        // The text has a tree as it was before rewriting.
        let ([tree], Some(goal), true) = (trees, line.goal, trees[0].steps.is_empty()) else {
            continue;
        };
        let cost = reducer.cost(record.forest(), tree.root, tree.goal).ok();
        let cover = reducer.reduce(record.forest(), tree.root, tree.goal).ok();
        let rules =
            cover.map(|cover| Vec::from_iter(cover.tiles().map(|tile| tile.rule().index())));
        let read = engine.cover(&dump.terms, line.root, goal);
        if rules != read.map(|tiles| tiles.iter().map(|tile| tile.rule.index()).collect())
            || cost != oracle.cost(line.root, goal)
        {
            return Err(format!("line {} has another cover than its tree:\n{text}", line.number));
        }
    }
    Ok(())
}
