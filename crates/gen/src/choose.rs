//! Chooses the engine: the one that was asked for, or else `tables` if they can be built.
//!
//! A limit on bytes gets the first form that fits, of the *curve*: the plain tables, then their
//! [decompositions](crate::decompose), then the forms of `split`. Each is smaller than those before.
//!
//! Invariant: no tables pass the limit on bytes.

use crate::budget::Stop;
use crate::decompose;
use crate::error::Error;
use crate::options::{Engine, Options};
use bursar_grammar::model::Model;
use bursar_grammar::{Diagnostic, Diagnostics};
use bursar_runtime::Tables;
use bursar_runtime::layout::State;
use rustc_hash::FxHashSet;

/// The tables of one engine.
pub struct Built {
    pub tables: Tables,
    pub states: usize,
    pub warning: Option<Diagnostics>,
}

/// Builds an engine's tables. Only `split` looks at the limit on bytes.
pub trait Build: FnMut(Engine, Option<usize>) -> Result<Built, Stop> {}

impl<F: FnMut(Engine, Option<usize>) -> Result<Built, Stop>> Build for F {}

/// Calls `build` for each engine that is worth trying.
pub fn engine(model: &Model, options: &Options, build: impl Build) -> Result<Built, Error> {
    first_that_fits(model, options, build).map_err(|stop| match stop {
        Stop::Budget(why) => Error::Budget(Diagnostics::new(&model.sources, &[why])),
        Stop::Error(error) => error,
    })
}

fn first_that_fits(
    model: &Model,
    &Options { engine, parts, max_table_bytes: limit, .. }: &Options,
    mut build: impl Build,
) -> Result<Built, Stop> {
    let engine = engine.or(parts.map(|_| Engine::Split));
    let first = match engine {
        Some(Engine::Split) if parts.is_none() => Err(None),
        Some(engine) => Ok(build(engine, limit)?),
        None => match build(Engine::Tables, limit) {
            Err(Stop::Budget(why)) => Err(Some(why)),
            outcome => Ok(outcome?),
        },
    };
    let (least, why) = match (first, limit) {
        (Ok(built), None) => return Ok(built),
        (Ok(built), Some(most)) => match fitting(built, most) {
            Ok(built) => return Ok(built),
            Err(least) if engine.is_some() => return Err(too_large(most, least)),
            Err(least) => (Some(least), None),
        },
        (Err(why), _) => (None, why),
    };

    let engine = engine.unwrap_or(limit.map_or(Engine::Lazy, |_| Engine::Split));
    let built = match (build(engine, limit), limit) {
        (Err(Stop::Budget(refusal)), Some(most)) => {
            let smallest = splits(least, build).last().map(Tables::bytes).or(least);
            return Err(smallest.map_or(Stop::Budget(refusal), |least| too_large(most, least)));
        }
        (outcome, _) => outcome?,
    };
    let warning = why.map(|why| {
        let note = format!(
            "using the `{engine}` engine, which finds the same covers; `--engine {engine}` skips the attempt"
        );
        Diagnostics::new(&model.sources, &[why.into_warning().note(note)])
    });
    Ok(Built { warning, ..built })
}

/// The fastest form of some tables that fits, or else the bytes of the smallest.
fn fitting(built: Built, most: usize) -> Result<Built, usize> {
    let mut least = built.tables.bytes();
    if least <= most {
        return Ok(built);
    }
    for tables in decompose::forms(&built.tables) {
        least = tables.bytes();
        if least <= most {
            let states = tables.layout().theta.iter().copied().chain([State::default()]);
            return Ok(Built { states: FxHashSet::from_iter(states).len(), tables, ..built });
        }
    }
    Err(least)
}

fn too_large(most: usize, least: usize) -> Stop {
    let message =
        format!("the tables pass the limit of {most} bytes: their smallest form takes {least}");
    Stop::Budget(Diagnostic::error(None, message).help("`bursar stats` lists the forms".to_owned()))
}

/// Every form that some limit gives. `plain` is the tables, if they could be built.
pub fn curve(plain: Option<Tables>, build: impl Build) -> Vec<Tables> {
    let smaller = plain.iter().flat_map(decompose::forms).collect::<Vec<_>>();
    let mut forms: Vec<_> = plain.into_iter().chain(smaller).collect();
    forms.extend(splits(forms.last().map(Tables::bytes), build));
    forms
}

/// The forms of `split` that take less than some bytes, from the fastest.
fn splits(mut above: Option<usize>, mut build: impl Build) -> Vec<Tables> {
    let next = || {
        let tables = build(Engine::Split, above.map(|bytes| bytes - 1)).ok()?.tables;
        above.replace(tables.bytes()).is_none_or(|above| tables.bytes() < above).then_some(tables)
    };
    std::iter::from_fn(next).collect()
}
