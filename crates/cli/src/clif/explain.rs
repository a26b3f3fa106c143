//! The trees of CLIF functions, for `bursar explain`.
//!
//! The back end cuts and labels each function as `compile` does. Its forest is then labelled again
//! with tables built from the embedded grammar, which knows each rule's text and line.

use super::TargetArguments;
use super::file::ClifFile;
use crate::batch::{Batch, Input, Tree};
use crate::failure::Failure;
use crate::input;
use bursar::Compiler;
use bursar_gen::rewrite::Step;
use bursar_gen::terms::{TermId, Terms};
use bursar_gen::{Grammar, Options, Selector};
use bursar_grammar::model::Id;
use cranelift_codegen::ir::{Function, Inst};
use std::collections::HashMap;
use std::path::Path;

/// An instruction's text is abridged past this many bytes, where it is not shown for the first time.
const REPEATED_TEXT: usize = 120;

#[derive(clap::Args)]
#[group(id = "clif")]
pub struct Arguments {
    /// Take only this function, with or without its `%`
    #[arg(long, value_name = "NAME")]
    function: Option<String>,
    #[command(flatten)]
    target: TargetArguments,
}

impl Arguments {
    /// Whether an option that changes the trees of a function was given.
    pub fn is_used(&self) -> bool {
        self.function.is_some() || self.target.cpu.is_some() || self.target.optimize
    }

    pub fn read(&self, paths: &[&Path]) -> Result<Input, Failure> {
        let mut compiler = Compiler::new(&self.target.options()).map_err(Failure::new)?;
        let mut optimizer = self.target.optimizer();
        let wanted = self.function.as_deref().map(|name| name.trim_start_matches('%'));
        let mut batches = Vec::new();
        for path in paths {
            let (file, mut errors) = (ClifFile::read(path, &self.target.target)?, Vec::new());
            let parsed = file.parse()?;
            let options = file.configurations(&self.target, &parsed)?.swap_remove(0);
            compiler = Compiler::new(&options).map_err(Failure::new)?;
            // `process` verifies each function, and once is enough.
            let mut trusting = Compiler::new(&options.verify(false)).map_err(Failure::new)?;
            for entry @ (function, details) in &parsed.functions {
                let name = function.name.to_string();
                if wanted.is_some_and(|wanted| wanted != name.trim_start_matches('%')) {
                    continue;
                }
                let start = details.location.line_number;
                let name = format!("function {name} ({}:{start})", input::name(path).display());
                let work = |_: &mut _, function: &_| batch(&mut trusting, function, name);
                match file.process(entry, &mut compiler, optimizer.as_mut(), work) {
                    Ok((_, batch)) => batches.push(batch),
                    Err(error) => errors.push(*error),
                }
            }
            if !errors.is_empty() {
                return Err(file.failure(&errors));
            }
        }
        if let (Some(name), []) = (wanted, &batches[..]) {
            return Err(Failure::new(format!("no function is named `{name}`")));
        }
        let grammar = Grammar::embedded(compiler.grammar())?;
        let selector = Selector::build(&grammar, &Options::new())?;
        Ok(Input { selector, batches })
    }
}

fn batch(
    compiler: &mut Compiler,
    function: &Function,
    name: String,
) -> Result<Batch, bursar::Error> {
    let features = compiler.features();
    let selected = compiler.select(function)?;
    let (record, mut forest) = (selected.record, selected.record.forest().clone());
    // A `value` leaf holds a virtual register, which means nothing to the reader. Its CLIF value does.
    let tables = forest.tables();
    let is_value = |node: &_| tables.operator_name(forest.operator(*node)).starts_with("value.");
    for leaf in forest.nodes().filter(is_value).collect::<Vec<_>>() {
        forest.set_value(leaf, record.value(leaf).map_or(-1, |value| value.index() as i64));
    }

    let (terms, nodes) = Terms::from_forest(&forest);
    let term = |node| TermId(nodes.partition_point(|&other| other < node) as u32);
    let mut abridged = HashMap::new();
    let trees = record.trees().iter().map(|tree| {
        // The tree that takes the parameters has no instruction of its own.
        let title = match tables.operator_name(forest.operator(tree.root)) {
            "entry" => "entry".to_owned(),
            _ => title(function, selected.inst(tree.inst), &mut abridged),
        };
        let cut = tree.cut.filter(|_| !tree.is_temporary);
        Tree {
            title,
            note: cut.map(|(value, why)| format!("v{} is cut here: {why}", value.index()).into()),
            root: term(tree.root),
            goal: Id::at(tree.goal.index()),
            is_temporary: tree.is_temporary,
            steps: tree.steps.iter().map(|step| Step::new(step, term)).collect(),
        }
    });
    Ok(Batch { name: Some(name), features, trees: trees.collect(), terms })
}

/// A call has a tree for each argument, so its whole text on each would make the output quadratic.
fn title(function: &Function, inst: Inst, abridged: &mut HashMap<Inst, String>) -> String {
    if let Some(title) = abridged.get(&inst) {
        return title.clone();
    }
    let text = function.dfg.display_inst(inst).to_string();
    let text = text.split("  ;").next().unwrap_or_default();
    if text.len() > REPEATED_TEXT {
        // The opcode is near the start, or near the end if it has many results.
        let start = &text[..text.floor_char_boundary(REPEATED_TEXT / 2)];
        let end = &text[text.ceil_char_boundary(text.len() - REPEATED_TEXT / 3)..];
        let start = start.rsplit_once(' ').map_or(start, |(words, _)| words);
        let end = end.split_once(' ').map_or(end, |(_, words)| words);
        abridged.insert(inst, format!("`{start} .. {end}`"));
    }
    format!("`{text}`")
}
