//! `bursar match` where the terms or the patterns are packed.

use super::{Limits, note, subjects, syntax};
use crate::failure::Failure;
use crate::output;
use crate::source::Source;
use bursar_corpus::Natural;
use std::fmt::Write;

/// How many places are listed unless a flag says.
const PLACES: usize = 1000;

pub struct Query {
    pub count: bool,
    pub outermost: bool,
    pub max_places: Option<usize>,
    pub max_output_bytes: usize,
    pub limits: Limits,
}

pub fn run(query: &Query, patterns: &Source<'_>, corpus: &Source<'_>) -> Result<(), Failure> {
    let mut stg = query.limits.grammar();
    let read = patterns.parse(|text| stg.read_patterns(text, syntax(patterns)))?;
    let (pattern_numbers, patterns): (Vec<_>, Vec<_>) = read.into_iter().unzip();
    let (subject_numbers, subjects) = subjects(&mut stg, corpus)?;

    let mut matches = stg.search(&patterns, &subjects)?;
    if query.outermost {
        matches = stg.outermost(&matches)?;
    }
    let counts = stg.counts(&matches)?;
    if query.count {
        return output::print(|out| counts.iter().try_for_each(|count| writeln!(out, "{count}")));
    }

    let places = stg.places(&matches, query.max_places.unwrap_or(PLACES))?;
    let mut text = String::new();
    for place in &places {
        let (subject, pattern) = (subject_numbers[place.subject], pattern_numbers[place.pattern]);
        let _ = writeln!(text, "{subject} {} {pattern}", stg.show_position(place.position));
        if text.len() > query.max_output_bytes {
            return Err(Failure::new(format!(
                "the matches pass the limit of {} bytes of output\n  \
                 = help: use --count or --max-places, or raise the limit with --max-output-bytes",
                query.max_output_bytes
            )));
        }
    }
    output::print(|out| out.write_all(text.as_bytes()))?;
    let (listed, all) = (places.len() as u64, counts.iter().sum::<Natural>());
    if all > listed.into() {
        note(&format!("these are the first {listed} of {all:#} matches; --max-places lists more"));
    }
    Ok(())
}
