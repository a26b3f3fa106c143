//! `bursar rewrite` where the terms or the rules are packed. The result is packed too.

use super::{Limits, subjects, syntax};
use crate::failure::Failure;
use crate::output;
use crate::source::Source;
use bursar_corpus::{Error, Subjects};

/// How many steps may be taken unless a flag says.
const STEPS: usize = 10_000;

pub struct Request {
    pub steps: Option<usize>,
    pub max_steps: Option<usize>,
    pub max_output_bytes: usize,
    pub limits: Limits,
}

pub fn run(request: &Request, rules: &Source<'_>, corpus: &Source<'_>) -> Result<(), Failure> {
    let mut stg = request.limits.grammar();
    let rules = rules.parse(|text| stg.read_rules(text, syntax(rules)))?;
    let (_, subjects) = subjects(&mut stg, corpus)?;

    let most = request.max_steps.or(request.steps).unwrap_or(STEPS);
    let stop = request.steps.filter(|&steps| steps <= most);
    let rewritten = stg.rewrite(&rules, &subjects, stop.unwrap_or(most) as u64).map_err(
        |error| match error {
            Error::Work(_) => Failure::new(format!(
                "{error} before the last step\n  \
             = help: see the corpus on its way with --steps, or raise the limit with --max-work"
            )),
            _ => error.into(),
        },
    )?;
    if !rewritten.is_normal && stop.is_none() {
        return Err(Failure::new(format!(
            "a rule still matches after the limit of {most} steps\n  \
             = help: see the corpus on its way with --steps, or raise the limit with --max-steps"
        )));
    }
    let text = stg.write(&rewritten.terms, Subjects::Lines)?.text;
    if text.len() > request.max_output_bytes {
        return Err(Failure::new(format!(
            "the result passes the limit of {} bytes of output\n  \
             = help: stop sooner with --steps, or raise the limit with --max-output-bytes",
            request.max_output_bytes
        )));
    }
    output::print(|out| out.write_all(text.as_bytes()))
}
