//! `bursar select`: the cheapest tiling of each tree in a file.
//!
//! Output is linear in the input however deep a tree is: indentation stops growing at a cap, and a
//! line shows one node, not the tree below it.

use crate::engine::EngineArguments;
use crate::failure::Failure;
use crate::grammar::{self, GrammarArguments};
use crate::source::Source;
use crate::trees::{self, TreeArguments};
use crate::{input, output};
use bursar_gen::engine::{Engine, TableEngine, Tile};
use bursar_gen::oracle::Oracle;
use bursar_gen::rewrite::Normal;
use bursar_gen::terms::{Dump, Terms};
use bursar_grammar::model::{Model, Pattern, RuleId};
use std::collections::{HashMap, HashSet};
use std::io::{self, Write};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    grammar: GrammarArguments,
    /// One tree a line, such as `add(x, const[5])`, or `-` for standard input
    trees: PathBuf,
    /// Print only a line for each tree: its least cost, or `none`
    #[arg(long)]
    costs: bool,
    #[command(flatten)]
    selecting: TreeArguments,
    #[command(flatten)]
    engine: EngineArguments,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    if input::is_stdin(&arguments.grammar.path) && input::is_stdin(&arguments.trees) {
        return Err(Failure::Usage("the grammar and the trees cannot both be standard input"));
    }
    let options = arguments.engine.apply(arguments.grammar.options())?;
    let grammar = arguments.grammar.read()?;
    let model = grammar.model();
    let settings = arguments.selecting.resolve(model)?;
    let Dump { mut terms, lines, features } =
        trees::parse(model, &Source::read(&arguments.trees, input::BYTES)?)?;
    let features = settings.features(features);

    let needs_tables = !arguments.engine.is_naive() || !model.rewrites.is_empty();
    let selector = needs_tables.then(|| grammar::build(&grammar, options)).transpose()?;
    let normal = match &selector {
        Some(selector) => {
            settings.normal_forms(selector, features, &mut terms, &lines, &arguments.trees)?
        }
        None => lines.iter().map(|line| Normal::unchanged(line.root)).collect(),
    };
    let engine: &mut dyn Engine = match selector.as_ref().filter(|_| !arguments.engine.is_naive()) {
        Some(selector) => &mut TableEngine::new(selector.tables(), features),
        None => &mut Oracle::new(model, features),
    };
    engine.label(&terms);
    let mut printer = Printer { model, terms: &terms, rules: HashMap::new() };
    output::print(|out| {
        let own_goal = |root| model.goal(terms.get(root).operator);
        for (line, normal) in lines.iter().zip(normal) {
            let (goal, line) = (settings.goal(line.goal, own_goal(line.root)), line.number);
            let name = model.nonterminals.name(goal);
            let temporaries = normal.temporaries.iter().map(|&tree| (tree, own_goal(tree)));
            let parts = temporaries.chain([(normal.root, goal)]);
            let cost = parts.clone().try_fold(0u64, |sum, (root, goal)| {
                Some(sum.saturating_add(engine.cost(root, goal)?))
            });
            match (cost, arguments.costs) {
                (Some(cost), true) => writeln!(out, "{cost}")?,
                (None, true) => writeln!(out, "none")?,
                (None, false) => writeln!(out, "line {line}: no cover as {name}")?,
                (Some(cost), false) => {
                    writeln!(out, "line {line}: cost {cost} as {name}")?;
                    for (root, goal) in parts {
                        printer
                            .tiling(out, &engine.cover(&terms, root, goal).unwrap_or_default())?;
                    }
                }
            }
        }
        Ok(())
    })
}

struct Printer<'a> {
    model: &'a Model,
    terms: &'a Terms,
    /// For each rule met so far: how many tiles hang from one of its own, and its text.
    rules: HashMap<RuleId, (usize, String)>,
}

impl Printer<'_> {
    /// A cover has each tile after its operands; this prints each before them.
    fn tiling(&mut self, out: &mut dyn Write, tiles: &[Tile]) -> io::Result<()> {
        // By tile: where the tiles under it start.
        let mut starts: Vec<usize> = Vec::with_capacity(tiles.len());
        for (position, tile) in tiles.iter().enumerate() {
            let rule = self.rules.entry(tile.rule);
            let (operands, _) = rule.or_insert_with(|| describe(self.model, tile.rule));
            starts.push((0..*operands).fold(position, |end, _| starts[end - 1]));
        }
        let mut pending = Vec::from_iter(tiles.len().checked_sub(1).map(|root| (root, 1)));
        while let Some((position, depth)) = pending.pop() {
            let Tile { term, rule } = tiles[position];
            output::indent(out, depth)?;
            let (node, text) = (self.terms.show_node(self.model, term), &self.rules[&rule].1);
            let cost = self.terms.get(term).cost_of(self.model.rule(rule));
            writeln!(out, "{node}  {text}, cost {cost})")?;
            let mut end = position;
            while end > starts[position] {
                pending.push((end - 1, depth + 1));
                end = starts[end - 1];
            }
        }
        Ok(())
    }
}

fn describe(model: &Model, id: RuleId) -> (usize, String) {
    let rule = model.rule(id);
    let place = model.sources.cite(rule.span);
    (distinct_operands(&rule.from), format!("{}  ({place}", model.show_rule(id)))
}

fn distinct_operands(pattern: &Pattern) -> usize {
    let mut names = HashSet::new();
    pattern.leaves().iter().filter(|(name, _)| name.is_none_or(|name| names.insert(name))).count()
}
