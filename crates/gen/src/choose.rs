//! Chooses the engine: the one that was asked for, or else `tables` if they can be built and fit.
//!
//! Invariant: no tables pass the limit on bytes.

use crate::budget::Stop;
use crate::error::Error;
use crate::options::{Engine, Options};
use bursar_grammar::model::Model;
use bursar_grammar::{Diagnostic, Diagnostics};
use bursar_runtime::Tables;

/// The tables of one engine.
pub struct Built {
    pub tables: Tables,
    pub states: usize,
    pub warning: Option<Diagnostics>,
}

/// Calls `build` for each engine that is worth trying.
pub fn engine(
    model: &Model,
    options: &Options,
    build: impl FnMut(Engine) -> Result<Built, Stop>,
) -> Result<Built, Error> {
    first_that_fits(model, options, build).map_err(|stop| match stop {
        Stop::Budget(why) => Error::Budget(Diagnostics::new(&model.sources, &[why])),
        Stop::Error(error) => error,
    })
}

fn first_that_fits(
    model: &Model,
    &Options { engine, parts, max_table_bytes, .. }: &Options,
    mut build: impl FnMut(Engine) -> Result<Built, Stop>,
) -> Result<Built, Stop> {
    if let Some(engine) = engine.or(parts.map(|_| Engine::Split)) {
        return fitting(build(engine)?, max_table_bytes);
    }
    let why = match build(Engine::Tables) {
        Ok(built) => return fitting(built, max_table_bytes).or_else(|_| build(Engine::Split)),
        Err(Stop::Budget(why)) => why,
        Err(error) => return Err(error),
    };
    let engine = max_table_bytes.map_or(Engine::Lazy, |_| Engine::Split);
    let warning = why.into_warning().note(format!(
        "using the `{engine}` engine, which finds the same covers; `--engine {engine}` skips the attempt"
    ));
    Ok(Built { warning: Some(Diagnostics::new(&model.sources, &[warning])), ..build(engine)? })
}

fn fitting(built: Built, limit: Option<usize>) -> Result<Built, Stop> {
    let bytes = built.tables.bytes();
    let Some(most) = limit.filter(|&most| bytes > most) else { return Ok(built) };
    let message = format!("the tables take {bytes} bytes, which passes the limit of {most}");
    Err(Stop::Budget(Diagnostic::error(None, message)))
}
