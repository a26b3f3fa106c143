//! The steps by which a tree was rewritten, a line each.
//!
//! Terms never change, so a redex is shown through the replacements of the rounds before its own.

use super::words;
use crate::batch::Tree;
use bursar_gen::explain::Labels;
use bursar_gen::rewrite::Step;
use bursar_gen::terms::TermId;
use std::collections::HashMap;
use std::io::{self, Write};

/// How many levels below its root a redex or a replacement is shown.
const LEVELS: usize = 3;

pub fn write(out: &mut dyn Write, labels: &Labels<'_>, tree: &Tree) -> io::Result<()> {
    match tree.steps.len() {
        0 => return Ok(()),
        1 => writeln!(out, "{}: rewritten in 1 step", tree.title)?,
        steps => writeln!(out, "{}: rewritten in {steps} steps", tree.title)?,
    }
    for_each(tree, |step, current| {
        let [from, to] =
            [step.from, step.to].map(|term| words::down_to(labels, current(term), LEVELS, current));
        let place = labels.model.sources.cite(labels.model.rewrites[step.rewrite].span);
        writeln!(out, "  round {}: {from} -> {to}  ({place})", step.round)
    })
}

/// Gives what has taken a term's place so far, or else the term.
pub type Current<'a> = &'a mut dyn FnMut(TermId) -> TermId;

/// Visits each step, with the replacements of the rounds before it.
pub fn for_each(
    tree: &Tree,
    mut visit: impl FnMut(&Step, Current<'_>) -> io::Result<()>,
) -> io::Result<()> {
    let mut replaced = HashMap::new();
    for round in tree.steps.chunk_by(|a, b| a.round == b.round) {
        round.iter().try_for_each(|step| visit(step, &mut |term| current(&mut replaced, term)))?;
        replaced.extend(round.iter().map(|step| (step.from, step.to)));
    }
    Ok(())
}

fn current(replaced: &mut HashMap<TermId, TermId>, term: TermId) -> TermId {
    let end = std::iter::successors(Some(term), |at| replaced.get(at).copied()).last();
    replaced.entry(term).and_modify(|next| *next = end.unwrap_or(term));
    end.unwrap_or(term)
}
