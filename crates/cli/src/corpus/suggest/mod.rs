//! `bursar suggest`: the rules that would save most on a corpus.
//!
//! [`tiling`] finds how often each tile is used, and [`packed`] feeds it a corpus without unpacking.
//! [`shapes`] joins each tile with those below it, and this module ranks and prints what comes of that.

mod packed;
mod shapes;
mod tiling;

use super::{Limits, note, subjects};
use crate::failure::Failure;
use crate::grammar::{self, GrammarArguments};
use crate::source::Source;
use crate::trees::{self, Settings, TreeArguments};
use crate::{input, output};
use bursar_corpus::Natural;
use bursar_gen::terms::{Dump, Terms};
use bursar_gen::{Engine, Selector};
use bursar_grammar::model::Model;
use indexmap::IndexMap;
use packed::Packed;
use shapes::{Notation, Proposal};
use std::cmp::Reverse;
use std::io::{self, Write};
use std::path::PathBuf;
use tiling::{Demand, Tiling};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    grammar: GrammarArguments,
    /// Trees over the grammar's operators, packed or not, or `-` for standard input
    #[arg(value_name = "CORPUS.stg")]
    corpus: PathBuf,
    /// Print this many rules
    #[arg(long, value_name = "N", default_value_t = 20)]
    top: usize,
    #[command(flatten)]
    selecting: TreeArguments,
    #[command(flatten)]
    limits: Limits,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    if input::is_stdin(&arguments.grammar.path) && input::is_stdin(&arguments.corpus) {
        return Err(Failure::Usage("the grammar and the corpus cannot both be standard input"));
    }
    let grammar = arguments.grammar.read()?;
    let model = grammar.model();
    let settings = arguments.selecting.resolve(model)?;
    let source = Source::read(&arguments.corpus, input::BYTES)?;
    // It chooses the covers that ready-made tables would, and takes no time to build.
    let selector = grammar::build(&grammar, arguments.grammar.options().engine(Engine::Lazy))?;
    let mut tiling = match source.is_packed() {
        true => tile_packed(&selector, settings, &source, arguments.limits)?,
        false => tile_lines(&selector, settings, &source)?,
    };
    tiling.pass_down();
    let notation = if grammar.import().is_some() { Notation::Burg } else { Notation::Ron };
    let mut proposals = shapes::propose(&mut tiling, notation);
    proposals.sort_by_cached_key(
        |Proposal { saving, places, pattern, conditions, to, cost, .. }| {
            (
                Reverse((saving.clone(), places.clone())),
                pattern.clone(),
                conditions.clone(),
                *to,
                *cost,
            )
        },
    );
    if proposals.is_empty() {
        note("no two tiles that cost anything are neighbours, so there is no rule to suggest");
    }
    let mut best = proposals.iter().take(arguments.top).zip(1..);
    output::print(|out| {
        best.try_for_each(|(proposal, rank)| write(out, model, notation, proposal, rank))
    })
}

fn tile_lines<'m>(
    selector: &'m Selector,
    settings: Settings,
    source: &Source<'_>,
) -> Result<Tiling<'m>, Failure> {
    let Dump { mut terms, lines, features } = trees::parse(selector.grammar().model(), source)?;
    let (features, trees) = (settings.features(features), lines.len());
    // Real code repeats a few trees very often, so equal lines are tiled once.
    let texts: Vec<_> = source.text.split('\n').collect();
    let mut distinct = IndexMap::new();
    for line in lines {
        distinct.entry(texts[line.number - 1].split('#').next()).or_insert((line, 0u64)).1 += 1;
    }
    let (lines, copies): (Vec<_>, Vec<_>) = distinct.into_values().unzip();
    let normal = settings.normal_forms(selector, features, &mut terms, &lines, source.name)?;
    let (mut tiling, mut uncovered) = (Tiling::new(selector, features, terms), 0);
    for ((line, normal), copies) in lines.iter().zip(normal).zip(copies) {
        let demand =
            tiling.demand_on(&normal, settings.goal(line.goal, tiling.own_goal(line.root)));
        uncovered += if demand == Demand::Nothing { copies as usize } else { 0 };
        tiling.add(&normal, demand, &Natural::from(copies));
    }
    note_uncovered(uncovered, trees);
    Ok(tiling)
}

fn tile_packed<'m>(
    selector: &'m Selector,
    settings: Settings,
    source: &Source<'_>,
    limits: Limits,
) -> Result<Tiling<'m>, Failure> {
    let (mut stg, features) = (limits.grammar(), settings.features(None));
    let (_, subjects) = subjects(&mut stg, source)?;
    let mut tiling = Tiling::new(selector, features, Terms::default());
    let mut packed = Packed::new(&mut tiling, settings.normaliser(selector, features), settings);
    stg.census(&subjects, &mut packed)?
        .map_err(|(symbol, problem)| source.cite(&symbol, &problem))?;
    let Packed { uncovered, partly_rewritten, failure, .. } = packed;
    if let Some(why) = failure {
        return Err(Failure::new(format!("{}: {why}", input::shown(source.name))));
    }
    if partly_rewritten > 0 && !selector.grammar().model().rewrites.is_empty() {
        note(&format!(
            "{partly_rewritten} of {} trees are too large to unpack, so only their small subtrees are rewritten",
            subjects.len()
        ));
    }
    note_uncovered(uncovered, subjects.len());
    Ok(tiling)
}

fn note_uncovered(uncovered: usize, trees: usize) {
    if uncovered > 0 {
        note(&format!("{uncovered} of {trees} trees have no cover, and are left out"));
    }
}

fn write(
    out: &mut dyn Write,
    model: &Model,
    notation: Notation,
    proposal: &Proposal,
    rank: u32,
) -> io::Result<()> {
    let Proposal { pattern, cost, saving, places, .. } = proposal;
    let tile = |&(rule, cost)| format!("{} ({cost})", model.sources.cite(model.rule(rule).span));
    let tiles: Vec<_> = proposal.rules.iter().map(tile).collect();
    let noun = if *places == Natural::from(1) { "place" } else { "places" };
    writeln!(
        out,
        "// {rank}. Saves {saving} at {places} {noun}, where it takes {}.",
        tiles.join(" + ")
    )?;
    if let Some((example, count)) = &proposal.example {
        writeln!(out, "// At {count} it is {example}.")?;
    }
    let to = model.nonterminals.name(proposal.to);
    let last_number = model.rules.iter().filter_map(|rule| rule.number).max();
    match (notation, last_number) {
        (Notation::Ron, _) => {
            let when = match &proposal.conditions[..] {
                [] => String::new(),
                [only] => format!(" when: {only:?},"),
                all => format!(" when: {:?},", format!("({})", all.join(") && ("))),
            };
            writeln!(out, "(to: {to:?}, from: {pattern:?},{when} cost: {cost}),")
        }
        _ if model.rules[0].template.is_some() => writeln!(out, "{to}: {pattern} \"\" {cost}"),
        (_, Some(last)) => {
            writeln!(out, "{to}: {pattern} = {} ({cost});", last.saturating_add(rank))
        }
        (_, None) => writeln!(out, "{to}: {pattern} ({cost});"),
    }
}
