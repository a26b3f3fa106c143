//! `bursar explain`: the tiles of trees or of CLIF functions, and why other rules lost.
//!
//! Both kinds of input become [`Batch`]es, which each view prints. Output is linear in the input
//! however deep a tree is.

mod asked;
mod blocked;
mod cover;
mod coverage;
mod steps;
mod svg;
mod why;
mod words;

use crate::batch::{Batch, Input, Tree};
use crate::failure::Failure;
use crate::grammar::GrammarArguments;
use crate::source::Source;
use crate::trees::{self, TreeArguments};
use crate::{input, output};
use bursar_gen::terms::Dump;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(override_usage = "bursar explain [OPTIONS] <GRAMMAR> <TREES>...\n       \
                            bursar explain [OPTIONS] <FILE.clif>...")]
pub struct Arguments {
    #[command(flatten)]
    grammar: GrammarArguments,
    /// Files of one tree a line, or `-` for standard input; after a CLIF file, more of those
    #[arg(value_name = "TREES")]
    files: Vec<PathBuf>,
    /// Say what became of this rule or rewrite wherever it could apply: FILE:LINE, LINE, or its number
    #[arg(long, value_name = "RULE", conflicts_with_all = ["svg", "coverage"])]
    why: Vec<String>,
    /// Draw the trees with their tiles
    #[arg(long, conflicts_with = "coverage")]
    svg: bool,
    /// Count how often the covers use each rule
    #[arg(long)]
    coverage: bool,
    /// Where to write, or `-` for standard output
    #[arg(short, long, value_name = "OUT", default_value = "-")]
    output: PathBuf,
    #[command(flatten)]
    selecting: TreeArguments,
    #[cfg(feature = "clif")]
    #[command(flatten, next_help_heading = "For CLIF")]
    clif: crate::clif::explain::Arguments,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let paths = [&arguments.grammar.path].into_iter().chain(&arguments.files);
    let paths: Vec<&Path> = paths.map(PathBuf::as_path).collect();
    if paths.iter().filter(|path| input::is_stdin(path)).count() > 1 {
        return Err(Failure::Usage("only one file can be standard input"));
    }
    let is_clif =
        input::has_extension(paths[0], "clif") || (paths.len() == 1 && input::is_stdin(paths[0]));
    let input = if is_clif { functions(arguments, &paths)? } else { trees(arguments)? };
    let grammar = input.selector.grammar();
    let asked = arguments.why.iter().map(|rule| asked::find(grammar.model(), rule));
    let asked = asked.collect::<Result<Vec<_>, _>>()?;

    output::stream(&arguments.output, |out| match (arguments.svg, arguments.coverage) {
        (true, _) => svg::write(out, &input),
        (_, true) => coverage::write(out, &input),
        _ => cover::write(out, &input, &asked),
    })
}

#[cfg(feature = "clif")]
fn functions(arguments: &Arguments, paths: &[&Path]) -> Result<Input, Failure> {
    if arguments.selecting.goal.is_some() || arguments.selecting.features.is_some() {
        return Err(Failure::Usage("--goal and --features are for trees; CLIF takes --cpu"));
    }
    arguments.clif.read(paths)
}

#[cfg(not(feature = "clif"))]
fn functions(_: &Arguments, _: &[&Path]) -> Result<Input, Failure> {
    Err(Failure::Usage("this bursar was built without the `clif` feature"))
}

fn trees(arguments: &Arguments) -> Result<Input, Failure> {
    if arguments.files.is_empty() {
        return Err(Failure::Usage("give a grammar and a file of trees, or files named *.clif"));
    }
    #[cfg(feature = "clif")]
    if arguments.clif.is_used() {
        return Err(Failure::Usage("--function, --cpu and --optimize are for CLIF files"));
    }
    let grammar = arguments.grammar.read()?;
    let model = grammar.model();
    let settings = arguments.selecting.resolve(model)?;
    let mut files = Vec::new();
    for path in &arguments.files {
        files.push(trees::parse(model, &Source::read(path, input::BYTES)?)?);
    }
    let selector = crate::grammar::build(&grammar, arguments.grammar.options())?;
    let mut batches = Vec::new();
    for (path, Dump { mut terms, lines, features }) in arguments.files.iter().zip(files) {
        let (features, mut trees) = (settings.features(features), Vec::new());
        let normal = settings.normal_forms(&selector, features, &mut terms, &lines, path)?;
        let own_goal = |root| model.goal(terms.get(root).operator);
        for (mut line, mut normal) in lines.into_iter().zip(normal) {
            let temporaries = normal.temporaries.iter().map(|&tree| (tree, own_goal(tree), true));
            let main = (normal.root, settings.goal(line.goal, own_goal(line.root)), false);
            trees.extend(temporaries.chain([main]).map(|(root, goal, is_temporary)| {
                let steps = std::mem::take(&mut normal.steps);
                let note = line.note.take_if(|_| !is_temporary);
                Tree {
                    title: format!("line {}", line.number),
                    note,
                    root,
                    goal,
                    is_temporary,
                    steps,
                }
            }));
        }
        let name = (arguments.files.len() > 1).then(|| input::name(path).display().to_string());
        batches.push(Batch { name, features, trees, terms });
    }
    Ok(Input { selector, batches })
}
