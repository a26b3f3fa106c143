//! `bursar explain`: the tiles of trees or of CLIF functions, and why other rules lost.
//!
//! Both kinds of input become [`Batch`]es, which each view prints. Output is linear in the input
//! however deep a tree is.

mod cover;
mod coverage;
mod steps;
mod svg;
mod why;
mod words;

use crate::failure::Failure;
use crate::grammar::GrammarArguments;
use crate::normalise::RewriteArguments;
use crate::{input, output, select};
use bursar_gen::Selector;
use bursar_gen::explain::Labels;
use bursar_gen::rewrite::Step;
use bursar_gen::terms::{TermId, Terms, Trees};
use bursar_grammar::model::NonterminalId;
use bursar_runtime::Features;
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
    /// Say what became of this rule wherever it could apply: FILE:LINE, LINE, or its number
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
    /// Reduce every tree to this [default: the grammar's goal for the tree's type]
    #[arg(long, value_name = "NONTERMINAL")]
    goal: Option<String>,
    /// The CPU features that are on for trees; '' for none [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    features: Option<Vec<String>>,
    #[command(flatten)]
    rewriting: RewriteArguments,
    #[cfg(feature = "clif")]
    #[command(flatten, next_help_heading = "For CLIF")]
    clif: crate::clif::explain::Arguments,
}

/// What there is to explain.
pub struct Input {
    pub selector: Selector,
    pub batches: Vec<Batch>,
}

/// The trees of one file or one function.
pub struct Batch {
    /// None if it is the only file.
    pub name: Option<String>,
    pub features: Features,
    pub terms: Terms,
    pub trees: Vec<Tree>,
}

pub struct Tree {
    /// Where it comes from.
    pub title: String,
    pub root: TermId,
    pub goal: NonterminalId,
    /// Whether it computes a temporary of the next tree that does not.
    pub is_temporary: bool,
    /// On the first of the trees that one was rewritten to: the steps.
    pub steps: Vec<Step>,
}

impl Input {
    fn labelled(&self) -> impl Iterator<Item = (&Batch, Labels<'_>)> {
        let batches = self.batches.iter();
        batches.map(|batch| (batch, Labels::new(&self.selector, &batch.terms, batch.features)))
    }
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
    let asked = arguments.why.iter().map(|rule| why::find(grammar.model(), rule));
    let asked = asked.collect::<Result<Vec<_>, _>>()?;

    let write = |out: &mut dyn std::io::Write| match (arguments.svg, arguments.coverage) {
        (true, _) => svg::write(out, &input),
        (_, true) => coverage::write(out, &input),
        _ => cover::write(out, &input, &asked),
    };
    if arguments.output.as_os_str() == "-" {
        return output::print(write);
    }
    let mut bytes = Vec::new();
    write(&mut bytes).map_err(Failure::new)?;
    output::write(&arguments.output, &bytes, grammar.files().chain(paths))
}

#[cfg(feature = "clif")]
fn functions(arguments: &Arguments, paths: &[&Path]) -> Result<Input, Failure> {
    if arguments.goal.is_some() || arguments.features.is_some() {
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
    let goal = arguments.goal.as_ref();
    let goal = goal.map(|name| select::find(model, &model.nonterminals, "nonterminal", name));
    let goal = goal.transpose()?;
    let features = arguments.features.as_ref();
    let features = features.map_or(Ok(Features::ALL), |on| select::features(model, on))?;
    let mut files = Vec::new();
    for path in &arguments.files {
        files.push(select::read_trees(model, path)?);
    }
    let selector = crate::grammar::build(&grammar, arguments.grammar.options())?;
    let mut batches = Vec::new();
    for (path, mut file) in arguments.files.iter().zip(files) {
        let normal = arguments.rewriting.apply(Some(&selector), features, &mut file, path)?;
        let (Trees { terms, roots }, mut trees) = (file, Vec::new());
        let own_goal = |root| model.goal(terms.get(root).operator);
        for ((line, written), mut normal) in roots.into_iter().zip(normal) {
            let temporaries = normal.temporaries.iter().map(|&tree| (tree, own_goal(tree), true));
            let main = (normal.root, goal.unwrap_or_else(|| own_goal(written)), false);
            trees.extend(temporaries.chain([main]).map(|(root, goal, is_temporary)| {
                let steps = std::mem::take(&mut normal.steps);
                Tree { title: format!("line {line}"), root, goal, is_temporary, steps }
            }));
        }
        let name = (arguments.files.len() > 1).then(|| input::name(path).display().to_string());
        batches.push(Batch { name, features, trees, terms });
    }
    Ok(Input { selector, batches })
}
