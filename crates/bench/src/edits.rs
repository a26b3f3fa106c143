//! `bursar-bench edits`: updating the tables after an edit of one rule, beside building them anew.
//!
//! A rule is one as written, with every instance of its template. Both sides go from a checked
//! grammar to a selector, and drop the one before. Each reading starts from a new updater, so it
//! has never seen the edit.

use crate::Result;
use crate::gauge::time;
use bursar_gen::{Engine, Error, Grammar, Options, Selector, Updater};
use bursar_grammar::source::Span;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A RON or burg file
    grammar: PathBuf,
    /// How many rules to edit, evenly spread over the grammar
    #[arg(long, value_name = "N", default_value_t = 40, value_parser = clap::value_parser!(u32).range(1..))]
    rules: u32,
    /// How many times to measure each edit
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
}

const KINDS: [&str; 3] = ["add", "delete", "reprice"];

/// The grammar before and after each of [`KINDS`].
fn edits(grammar: &Grammar, written: Span) -> [[Grammar; 2]; 3] {
    let (mut fewer, mut dearer) = (grammar.model().rules.clone(), grammar.model().rules.clone());
    fewer.retain(|rule| rule.span != written);
    for rule in dearer.iter_mut().filter(|rule| rule.span == written) {
        rule.cost = rule.cost.saturating_add(1);
    }
    let (fewer, whole) = (grammar.with_rules(fewer), || grammar.clone());
    [[fewer.clone(), whole()], [whole(), fewer], [whole(), grammar.with_rules(dearer)]]
}

/// The least seconds of an update and of a rebuild; `None` if a version passes the state budget.
fn measure([before, after]: &[Grammar; 2], rounds: u32) -> Result<Option<[f64; 2]>> {
    let (options, mut best) = (Options::new().engine(Engine::Tables), [f64::INFINITY; 2]);
    for _ in 0..rounds {
        let mut updater = match Updater::new(before, &options) {
            Err(Error::Budget(_)) => return Ok(None),
            built => built?,
        };
        let mut selector = updater.selector().clone();
        let (update, updated) = time(|| updater.update(after));
        let (rebuild, rebuilt) =
            time(|| Selector::build(after, &options).map(|new| selector = new));
        match updated.and(rebuilt) {
            Err(Error::Budget(_)) => return Ok(None),
            outcome => outcome?,
        }
        if updater.selector().tables() != selector.tables() {
            return Err("an update and a rebuild give different tables".into());
        }
        best = [best[0].min(update), best[1].min(rebuild)];
    }
    Ok(Some(best))
}

/// The value that this fraction of the others is below.
fn quantile(values: impl Iterator<Item = f64>, fraction: f64) -> f64 {
    let mut sorted: Vec<_> = values.collect();
    sorted.sort_by(f64::total_cmp);
    sorted.get((sorted.len() as f64 * fraction) as usize).copied().unwrap_or(f64::NAN)
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let grammar = Grammar::read(&arguments.grammar)?;
    let mut written: Vec<_> = grammar.model().rules.iter().map(|rule| rule.span).collect();
    written.dedup();
    if written.len() < 2 {
        return Err("the grammar has only one rule".into());
    }
    Selector::build(&grammar, &Options::new().engine(Engine::Tables))?;
    let sample = written.len().min(arguments.rules as usize);
    let mut readings = KINDS.map(|_| Vec::new());
    for span in (0..sample).map(|number| written[number * written.len() / sample]) {
        for (edit, readings) in edits(&grammar, span).iter().zip(&mut readings) {
            readings.extend(measure(edit, arguments.rounds)?);
        }
    }

    let all = readings.concat();
    let (rules, skipped) = (written.len(), KINDS.len() * sample - all.len());
    println!("{sample} of {rules} written rules; {skipped} edits pass the state budget\n");
    println!("edit     count  update ms  rebuild ms  speedup: least  1st quartile  median");
    let speedup = |readings: &[[f64; 2]], at| quantile(readings.iter().map(|r| r[1] / r[0]), at);
    for (kind, readings) in KINDS.into_iter().zip(&readings).chain([("all", &all)]) {
        let [update, rebuild] =
            [0, 1].map(|at| quantile(readings.iter().map(|r| r[at] * 1e3), 0.5));
        let ([least, low, median], count) =
            ([0.0, 0.25, 0.5].map(|at| speedup(readings, at)), readings.len());
        println!(
            "{kind:<8} {count:>5} {update:>10.2} {rebuild:>11.2} {least:>15.1} {low:>13.1} {median:>7.1}"
        );
    }
    println!("\nmedian_edit_speedup {:.1}", speedup(&all, 0.5));
    Ok(())
}
