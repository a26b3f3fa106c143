//! `--coverage`: how often the covers of some inputs use each written rule.

use super::Input;
use bursar_grammar::model::{Id, RuleId};
use std::io::{self, Write};

pub fn write(out: &mut dyn Write, input: &Input) -> io::Result<()> {
    let model = input.selector.grammar().model();
    let (mut uses, mut trees, mut uncovered) = (vec![0usize; model.rules.len()], 0, 0);
    for (batch, labels) in input.labelled() {
        for tree in &batch.trees {
            let tiles = labels.tiling(tree.root, tree.goal).tiles;
            tiles.iter().for_each(|tile| uses[tile.rule.index()] += 1);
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
        let (total, span) = (
            if total == 0 { "unused".to_owned() } else { total.to_string() },
            model.rule(instances[0]).span,
        );
        write!(out, "{total:>8}  {}  ", model.sources.cite(span))?;
        match instances {
            [only] => writeln!(out, "{}", model.show_rule(*only))?,
            _ => {
                let pattern =
                    model.sources.text(span.file)[span.start..span.end].split_whitespace();
                let pattern = pattern.collect::<Vec<_>>().join(" ");
                writeln!(out, "{pattern}  ({hit} of {} instances)", instances.len())?;
            }
        }
    }
    let hit = uses.iter().filter(|&&count| count > 0).count();
    writeln!(out, "used: {used} of {written} rules, {hit} of {} instances", uses.len())?;
    writeln!(out, "trees: {trees}, of which {uncovered} with no cover")
}
