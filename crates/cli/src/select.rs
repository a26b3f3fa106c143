//! `bursar select`: the cheapest tiling of each tree in a file.
//!
//! Output is linear in the input however deep a tree is: indentation stops growing at a cap, and a
//! line shows one node, not the tree below it.

use crate::engine::EngineArguments;
use crate::failure::Failure;
use crate::grammar::{self, GrammarArguments};
use crate::normalise::RewriteArguments;
use crate::{corpus, input, output};
use bursar_gen::engine::{Engine, NaiveEngine, TableEngine, Tile};
use bursar_gen::terms::{Terms, Trees};
use bursar_grammar::model::{Id, Model, Named, Pattern, RuleId};
use bursar_grammar::{Diagnostic, Diagnostics, suggestion};
use bursar_runtime::Features;
use std::collections::{HashMap, HashSet};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Deeper tiles are indented no further, and give their depth as a number.
const INDENTED_LEVELS: usize = 20;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    grammar: GrammarArguments,
    /// One tree a line, such as `add(x, const[5])`, or `-` for standard input
    trees: PathBuf,
    /// Print only a line for each tree: its least cost, or `none`
    #[arg(long)]
    costs: bool,
    /// Reduce every tree to this [default: the grammar's goal for the tree's type]
    #[arg(long, value_name = "NONTERMINAL")]
    goal: Option<String>,
    /// The CPU features that are on; '' for none [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    features: Option<Vec<String>>,
    #[command(flatten)]
    engine: EngineArguments,
    #[command(flatten)]
    rewriting: RewriteArguments,
}

pub fn read_trees(model: &Model, path: &Path) -> Result<Trees, Failure> {
    let (name, text) = (input::name(path), input::read(path, input::BYTES)?);
    Trees::parse(model, name, &text).map_err(|errors| match corpus::is_packed(name, &text) {
        true => Failure::new(format!(
            "`{}` is a packed corpus\n  = help: `bursar unpack` gives its trees, one a line",
            name.display()
        )),
        false => input::not_terms(name, errors.into()),
    })
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    if input::is_stdin(&arguments.grammar.path) && input::is_stdin(&arguments.trees) {
        return Err(Failure::Usage("the grammar and the trees cannot both be standard input"));
    }
    let options = arguments.engine.apply(arguments.grammar.options())?;
    let grammar = arguments.grammar.read()?;
    let model = grammar.model();
    let goal = arguments.goal.as_ref();
    let goal =
        goal.map(|name| find(model, &model.nonterminals, "nonterminal", name)).transpose()?;
    let features =
        arguments.features.as_ref().map_or(Ok(Features::ALL), |on| features(model, on))?;
    let mut trees = read_trees(model, &arguments.trees)?;

    let needs_tables = !arguments.engine.is_naive() || !model.rewrites.is_empty();
    let selector = needs_tables.then(|| grammar::build(&grammar, options)).transpose()?;
    let normal =
        arguments.rewriting.apply(selector.as_ref(), features, &mut trees, &arguments.trees)?;
    let Trees { terms, roots } = trees;
    let engine: &mut dyn Engine = match selector.as_ref().filter(|_| !arguments.engine.is_naive()) {
        Some(selector) => &mut TableEngine::new(selector.tables(), features),
        None => &mut NaiveEngine::new(model, features),
    };
    engine.label(&terms);
    let mut printer = Printer { model, terms: &terms, rules: HashMap::new() };
    output::print(|out| {
        let own_goal = |root| model.goal(terms.get(root).operator);
        for ((line, written), normal) in roots.into_iter().zip(normal) {
            let goal = goal.unwrap_or_else(|| own_goal(written));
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

pub fn find<I: Id, T>(
    model: &Model,
    all: &Named<I, T>,
    what: &str,
    name: &str,
) -> Result<I, Diagnostics> {
    all.find(name).ok_or_else(|| {
        let error = Diagnostic::error(None, format!("the grammar has no {what} `{name}`"));
        Diagnostics::new(&model.sources, &[error.help(suggestion(name, all.names()))])
    })
}

pub fn features(model: &Model, names: &[String]) -> Result<Features, Diagnostics> {
    let mut bits = 0;
    for name in names.iter().map(|name| name.trim()).filter(|name| !name.is_empty()) {
        bits |= 1 << find(model, &model.features, "feature", name)?.index();
    }
    Ok(Features::from_bits(bits))
}

/// Starts the line of a tile at this depth, from 1.
pub fn indent(out: &mut dyn Write, depth: usize) -> io::Result<()> {
    write!(out, "{:1$}", "", 2 * depth.min(INDENTED_LEVELS))?;
    if depth > INDENTED_LEVELS { write!(out, "[{depth}] ") } else { Ok(()) }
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
            indent(out, depth)?;
            writeln!(out, "{}  {}", self.terms.show_node(self.model, term), self.rules[&rule].1)?;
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
    let (place, cost) = (model.sources.cite(rule.span), rule.cost);
    (distinct_operands(&rule.from), format!("{}  ({place}, cost {cost})", model.show_rule(id)))
}

fn distinct_operands(pattern: &Pattern) -> usize {
    let mut names = HashSet::new();
    pattern.leaves().iter().filter(|(name, _)| name.is_none_or(|name| names.insert(name))).count()
}
