//! The steps by which a tree was rewritten, a line each.
//!
//! Terms never change, so a redex is shown through the replacements of the rounds before its own.

use super::{Tree, words};
use bursar_gen::explain::Labels;
use bursar_gen::terms::TermId;
use std::collections::HashMap;
use std::io::{self, Write};

/// How many levels below its root a redex or a replacement is shown.
const LEVELS: usize = 3;

pub fn write(out: &mut dyn Write, labels: &Labels<'_>, tree: &Tree) -> io::Result<()> {
    let (model, mut replaced) = (labels.model, HashMap::new());
    match tree.steps.len() {
        0 => return Ok(()),
        1 => writeln!(out, "{}: rewritten in 1 step", tree.title)?,
        steps => writeln!(out, "{}: rewritten in {steps} steps", tree.title)?,
    }
    for round in tree.steps.chunk_by(|a, b| a.round == b.round) {
        for step in round {
            let mut current = |term| current(&mut replaced, term);
            let [from, to] = [step.from, step.to].map(|term| {
                let term = current(term);
                words::down_to(labels, term, LEVELS, &mut current)
            });
            let place = model.sources.cite(model.rewrites[step.rewrite].span);
            writeln!(out, "  round {}: {from} -> {to}  ({place})", step.round)?;
        }
        replaced.extend(round.iter().map(|step| (step.from, step.to)));
    }
    Ok(())
}

fn current(replaced: &mut HashMap<TermId, TermId>, term: TermId) -> TermId {
    let end = std::iter::successors(Some(term), |at| replaced.get(at).copied()).last();
    replaced.entry(term).and_modify(|next| *next = end.unwrap_or(term));
    end.unwrap_or(term)
}
