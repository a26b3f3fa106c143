//! `bursar-bench edits`: editing the states in place, beside building a selector anew.
//!
//! An edit's clock covers one call of the editor, which ends with a closed automaton. That includes
//! reading an added rule's text, and any collection that falls due. Export, which numbers and packs
//! the states, has a clock of its own. A fresh build goes from the checked grammar to a selector.

mod grow;
mod sequence;

use crate::Result;
use crate::gauge::time;
use bursar_gen::{Editor, Engine, Grammar, Options, Reach, Selector};
use grow::{Sharing, grow};
use sequence::{Edit, Kind, SHAPES, Sample};
use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A RON or burg file
    grammar: PathBuf,
    /// How many rules to edit, evenly spread over the grammar; one more of any shape that they lack
    #[arg(long, value_name = "N", default_value_t = 40, value_parser = clap::value_parser!(u32).range(1..))]
    rules: u32,
    /// How many times to measure each edit
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
}

/// Seconds, by edit.
#[derive(Default)]
struct Least(HashMap<Edit, f64>);

impl Least {
    fn record(&mut self, edit: Edit, seconds: f64) {
        let least = self.0.entry(edit).or_insert(seconds);
        *least = least.min(seconds);
    }
}

/// The value that this fraction of the others is below.
fn quantile(values: impl Iterator<Item = f64>, fraction: f64) -> f64 {
    let mut sorted: Vec<_> = values.collect();
    sorted.sort_by(f64::total_cmp);
    sorted.get((sorted.len() as f64 * fraction) as usize).copied().unwrap_or(f64::NAN)
}

fn sample(editor: &mut Editor, mut all: Vec<Sample>, count: usize) -> Result<Vec<Sample>> {
    let spread = (0..count.min(all.len())).map(|at| at * all.len() / count.min(all.len()));
    let mut chosen: Vec<_> = spread.collect();
    for shape in SHAPES {
        if chosen.iter().all(|&at| all[at].shape != shape) {
            chosen.extend(all.iter().position(|rule| rule.shape == shape));
        }
    }
    // A rule whose cost is C code cannot be added alone.
    chosen.retain(|&at| {
        editor.add("added", &all[at].text).and_then(|(rule, _)| editor.remove(rule)).is_ok()
    });
    all.retain(|rule| chosen.contains(&rule.position));
    if all.is_empty() { Err("no rule of the grammar can be added alone".into()) } else { Ok(all) }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (grammar, options) =
        (Grammar::read(&arguments.grammar)?, Options::new().engine(Engine::Tables));
    let written = sequence::written(grammar.model());
    let rules = written.len();
    if rules < 2 {
        return Err("the grammar has only one rule".into());
    }
    let mut editor = Editor::new(&grammar, &options)?;
    let samples = sample(&mut editor, written, arguments.rules as usize)?;
    let roomy = options.clone().max_states(usize::MAX);
    let mut grown = Vec::new();
    for sharing in [Sharing::Nothing, Sharing::Nonterminals] {
        let grammar = grow(&arguments.grammar, grammar.model(), sharing)?;
        grown.push((sharing, Editor::new(&grammar, &roomy).ok(), Least::default()));
    }

    let (mut refused, mut far) = (HashSet::new(), HashSet::new());
    let [mut edits, mut exports, mut builds] = [(); 3].map(|()| Least::default());
    for _ in 0..arguments.rounds {
        sequence::run(&mut editor, &samples, &mut refused, |editor, edit, _, reach| {
            let (export, exported) = time(|| editor.export());
            let exported = exported?;
            let (build, built) = time(|| Selector::build(exported.grammar(), &options));
            if exported.tables() != built?.tables() {
                return Err("an export and a fresh build give different tables".into());
            }
            exports.record(edit, export);
            builds.record(edit, build);
            far.extend((reach != Reach::Pattern).then_some(edit));
            Ok(())
        })?;
        // The edits are timed with nothing between them, as the grown grammars' are.
        let grown = grown
            .iter_mut()
            .filter_map(|(sharing, editor, least)| Some((*sharing, editor.as_mut()?, least)));
        for (sharing, editor, least) in
            [(Sharing::Nothing, &mut editor, &mut edits)].into_iter().chain(grown)
        {
            let mut left_out = refused.clone();
            left_out.extend(far.iter().filter(|_| sharing == Sharing::Nonterminals));
            sequence::run(editor, &samples, &mut left_out, |_, edit, seconds, _| {
                least.record(edit, seconds);
                Ok(())
            })?;
        }
    }

    let (edit, export, build) =
        (|at: &Edit| edits.0[at], |at: &Edit| exports.0[at], |at: &Edit| builds.0[at]);
    let all: Vec<Edit> = edits.0.keys().copied().filter(|at| builds.0.contains_key(at)).collect();
    let (sampled, refused) = (samples.len(), refused.len());
    println!("{sampled} of {rules} written rules; {refused} edits pass the state budget");
    println!("{} edits reach beyond their pattern; times are medians\n", far.len());
    println!(
        "edit      count   edit ms  export ms  build ms  speedup: least  1st quartile  median"
    );
    let row = |name: &str, is_in: &dyn Fn(&Edit) -> bool| {
        let these = || all.iter().filter(|at| is_in(at));
        let clocks: [&dyn Fn(&Edit) -> f64; 3] = [&edit, &export, &build];
        let [a, b, c] = clocks.map(|clock| 1e3 * quantile(these().map(clock), 0.5));
        let [least, low, median] =
            [0.0, 0.25, 0.5].map(|part| quantile(these().map(|at| build(at) / edit(at)), part));
        let count = these().count();
        if count > 0 {
            println!(
                "{name:<9} {count:>5} {a:>9.3} {b:>10.2} {c:>9.2} {least:>15.1} {low:>13.1} {median:>7.1}"
            );
        }
    };
    for (name, kind) in [("add", Kind::Add), ("remove", Kind::Remove), ("reprice", Kind::Reprice)] {
        row(name, &|at| at.0 == kind);
    }
    for shape in SHAPES {
        row(shape, &|at| samples.iter().any(|one| (one.position, one.shape) == (at.1, shape)));
    }
    row("all", &|_| true);

    let median = |ratio: &dyn Fn(&Edit) -> f64| quantile(all.iter().map(ratio), 0.5);
    println!("\nmedian_edit_speedup {:.1}", median(&|at| build(at) / edit(at)));
    let total = |clock: &dyn Fn(&Edit) -> f64| all.iter().map(clock).sum::<f64>();
    println!("total_edit_speedup {:.1}", total(&build) / total(&edit));
    println!("median_export_ms {:.2}", 1e3 * median(&export));
    println!(
        "median_edit_and_export_speedup {:.1}",
        median(&|at| build(at) / (edit(at) + export(at)))
    );
    for (sharing, _, least) in &grown {
        let (name, these) = match sharing {
            Sharing::Nothing => ("edit_growth", all.clone()),
            // A rule that has a chain rule's nonterminals is not unrelated to it.
            Sharing::Nonterminals => {
                let near = all.iter().copied().filter(|at| !far.contains(at));
                ("edit_growth_same_nonterminals", near.collect())
            }
        };
        if these.iter().all(|at| least.0.contains_key(at)) {
            let [after, before] = [least, &edits].map(|times| these.iter().map(|at| times.0[at]));
            println!("{name} {:.2}", after.clone().sum::<f64>() / before.clone().sum::<f64>());
            println!("median_{name} {:.2}", quantile(after.zip(before).map(|(a, b)| a / b), 0.5));
        } else {
            eprintln!("no {name}: the grown grammar passes the state budget");
        }
    }
    Ok(())
}
