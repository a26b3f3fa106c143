//! `bursar suggest`: the rules that would save most on a corpus.
//!
//! [`tiling`] finds how often each tile is used, without unpacking. [`shapes`] joins each tile with
//! those below it, and this module ranks and prints what comes of that.

mod shapes;
mod tiling;

use super::{Limits, note, subjects};
use crate::failure::Failure;
use crate::grammar::GrammarArguments;
use crate::matching::source::Source;
use crate::{input, output, select};
use bursar_corpus::Natural;
use bursar_grammar::model::Model;
use bursar_runtime::Features;
use shapes::{Notation, Proposal};
use std::cmp::Reverse;
use std::io::{self, Write};
use std::path::PathBuf;
use tiling::Tiling;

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
    /// Reduce every tree to this [default: the grammar's goal for the tree's type]
    #[arg(long, value_name = "NONTERMINAL")]
    goal: Option<String>,
    /// The CPU features that are on; '' for none [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    features: Option<Vec<String>>,
    #[command(flatten)]
    limits: Limits,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    if input::is_stdin(&arguments.grammar.path) && input::is_stdin(&arguments.corpus) {
        return Err(Failure::Usage("the grammar and the corpus cannot both be standard input"));
    }
    let grammar = arguments.grammar.read()?;
    let model = grammar.model();
    let find = |name: &String| select::find(model, &model.nonterminals, "nonterminal", name);
    let goal = arguments.goal.as_ref().map(find).transpose()?;
    let features = arguments.features.as_ref();
    let features = features.map_or(Ok(Features::ALL), |on| select::features(model, on))?;
    let (mut stg, source) =
        (arguments.limits.grammar(), Source::read(&arguments.corpus, input::BYTES)?);
    let (_, subjects) = subjects(&mut stg, &source)?;

    let mut tiling = Tiling::new(model, features, goal);
    stg.census(&subjects, &mut tiling)?
        .map_err(|(symbol, problem)| source.cite(&symbol, &problem))?;
    if tiling.uncovered > 0 {
        let why = if model.rewrites.is_empty() { "" } else { " as they are, without rewriting" };
        note(&format!(
            "{} of {} trees have no cover{why}, and are left out",
            tiling.uncovered,
            subjects.len()
        ));
    }
    let notation = if grammar.import().is_some() { Notation::Burg } else { Notation::Ron };
    let mut proposals = shapes::propose(&mut tiling, notation);
    proposals
        .sort_by_cached_key(|proposal| Reverse((proposal.saving.clone(), proposal.places.clone())));
    if proposals.is_empty() {
        note("no two tiles that cost anything are neighbours, so there is no rule to suggest");
    }
    let mut best = proposals.iter().take(arguments.top).zip(1..);
    output::print(|out| {
        best.try_for_each(|(proposal, rank)| write(out, model, notation, proposal, rank))
    })
}

fn write(
    out: &mut dyn Write,
    model: &Model,
    notation: Notation,
    proposal: &Proposal,
    rank: u32,
) -> io::Result<()> {
    let Proposal { pattern, cost, saving, places, .. } = proposal;
    let tiles = proposal.rules.iter().map(|&rule| model.rule(rule));
    let tiles: Vec<_> =
        tiles.map(|rule| format!("{} ({})", model.sources.cite(rule.span), rule.cost)).collect();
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
        (Notation::Ron, _) => writeln!(out, "(to: {to:?}, from: {pattern:?}, cost: {cost}),"),
        _ if model.rules[0].template.is_some() => writeln!(out, "{to}: {pattern} \"\" {cost}"),
        (_, Some(last)) => {
            writeln!(out, "{to}: {pattern} = {} ({cost});", last.saturating_add(rank))
        }
        (_, None) => writeln!(out, "{to}: {pattern} ({cost});"),
    }
}
