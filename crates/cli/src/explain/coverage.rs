//! `--coverage`: how often the covers of some inputs use each written rule, and how often each
//! rewrite fires.

use crate::batch::Input;
use bursar_grammar::model::{Id, Model, RuleId};
use bursar_grammar::source::Span;
use std::io::{self, Write};

pub fn write(out: &mut dyn Write, input: &Input) -> io::Result<()> {
    let model = input.selector.grammar().model();
    let (mut uses, mut trees, mut uncovered) = (vec![0usize; model.rules.len()], 0, 0);
    let mut fired = vec![0usize; model.rewrites.len()];
    for (batch, labels) in input.labelled() {
        for tree in &batch.trees {
            let tiles = labels.tiling(tree.root, tree.goal).tiles;
            tiles.iter().for_each(|tile| uses[tile.rule.index()] += 1);
            tree.steps.iter().for_each(|step| fired[step.rewrite] += 1);
            trees += 1;
            uncovered += usize::from(tiles.is_empty());
        }
    }

    let ids: Vec<RuleId> = model.rules().map(|(id, _)| id).collect();
    let (mut written, mut used) = (0, 0);
    for instances in ids.chunk_by(|&a, &b| model.rule(a).span == model.rule(b).span) {
        let counts = instances.iter().map(|id| uses[id.index()]);
        let (total, hit) = (counts.clone().sum::<usize>(), counts.filter(|&n| n > 0).count());
        written += 1;
        used += usize::from(total > 0);
        let (total, span) = (count(total), model.rule(instances[0]).span);
        write!(out, "{total:>8}  {}  ", model.sources.cite(span))?;
        match instances {
            [only] => writeln!(out, "{}", model.show_rule(*only))?,
            _ => {
                let pattern = as_written(model, span);
                writeln!(out, "{pattern}  ({hit} of {} instances)", instances.len())?;
            }
        }
    }
    let rewrites: Vec<_> = model.rewrites.iter().zip(fired).collect();
    for instances in rewrites.chunk_by(|a, b| a.0.span == b.0.span) {
        let (span, total) = (instances[0].0.span, instances.iter().map(|one| one.1).sum());
        writeln!(
            out,
            "{:>8}  {}  rewrite {}",
            count(total),
            model.sources.cite(span),
            as_written(model, span)
        )?;
    }
    let hit = uses.iter().filter(|&&count| count > 0).count();
    writeln!(out, "used: {used} of {written} rules, {hit} of {} instances", uses.len())?;
    writeln!(out, "trees: {trees}, of which {uncovered} with no cover")
}

fn count(uses: usize) -> String {
    if uses == 0 { "unused".to_owned() } else { uses.to_string() }
}

fn as_written(model: &Model, span: Span) -> String {
    let words = model.sources.text(span.file)[span.start..span.end].split_whitespace();
    words.collect::<Vec<_>>().join(" ")
}
