//! `--why`: what became of one written rule at each node that has its operator.
//!
//! A template is one rule to its author, so at each node only its closest instance is reported.

use super::words;
use crate::failure::Failure;
use bursar_gen::explain::{Labels, Tiling, rank};
use bursar_grammar::model::{Model, Pattern, Rule, RuleId};
use bursar_grammar::source::FileId;
use std::cell::Cell;
use std::io::{self, Write};

/// The rules on one line, or with one number.
pub struct Asked {
    pub place: String,
    rules: Vec<RuleId>,
    answered: Cell<bool>,
}

impl Asked {
    /// Whether any node so far could have taken it.
    pub fn is_answered(&self) -> bool {
        self.answered.get()
    }
}

/// A bare number is a rule's number if one has it, and else a line, by choice of the outermost file.
pub fn find(model: &Model, text: &str) -> Result<Asked, Failure> {
    let (file, number) = text.rsplit_once(':').map_or((None, text), |(file, n)| (Some(file), n));
    let Ok(number) = number.parse::<u32>() else {
        return Err(Failure::Usage("--why takes FILE:LINE, LINE or a rule's number"));
    };
    let sources = &model.sources;
    let on_line = |rule: &Rule| sources.line(rule.span) == number as usize;
    let in_file =
        |rule: &Rule| file.is_none_or(|file| sources.path(rule.span.file).ends_with(file));
    let readings: [&dyn Fn(&Rule) -> bool; 3] = [
        &|rule| file.is_none() && rule.number == Some(number),
        &|rule| on_line(rule) && in_file(rule) && rule.span.file == FileId::default(),
        &|rule| on_line(rule) && in_file(rule),
    ];
    for is_meant in readings {
        let rules: Vec<_> = model.rules().filter(|(_, rule)| is_meant(rule)).collect();
        let mut places: Vec<_> = rules.iter().map(|(_, rule)| sources.cite(rule.span)).collect();
        places.dedup();
        match &places[..] {
            [] => {}
            [place] => {
                let rules = rules.iter().map(|&(id, _)| id).collect();
                return Ok(Asked { place: place.clone(), rules, answered: Cell::new(false) });
            }
            _ => return Err(Failure::new(format!("`{text}` could be {}", places.join(" or ")))),
        }
    }
    let near = model.rules.iter().filter(|rule| in_file(rule));
    let near = near.min_by_key(|rule| sources.line(rule.span).abs_diff(number as usize));
    let hint = near.map(|rule| format!("; the nearest is at {}", sources.cite(rule.span)));
    Err(Failure::new(format!("no rule's pattern is at `{text}`{}", hint.unwrap_or_default())))
}

pub fn write(
    out: &mut dyn Write,
    labels: &Labels<'_>,
    tiling: &Tiling,
    asked: &Asked,
) -> io::Result<()> {
    let (model, mut first) = (labels.model, true);
    for (number, node) in tiling.nodes.iter().enumerate() {
        let operator = labels.terms.get(node.term).operator;
        let candidates = asked.rules.iter().filter(|&&id| match &model.rule(id).from {
            Pattern::Node { head, .. } => head.operators.contains(&operator),
            Pattern::Leaf { .. } => true,
        });
        let used = tiling.tiles.partition_point(|tile| tile.node < number);
        let used = tiling.tiles[used..].iter().take_while(|tile| tile.node == number);
        let used: Vec<_> = used.map(|tile| tile.rule).collect();
        let outcomes = candidates.map(|&id| (id, labels.attempt(id, node.term)));
        let closest = outcomes.min_by_key(|(id, outcome)| (!used.contains(id), rank(outcome)));
        let Some((id, outcome)) = closest else { continue };
        if std::mem::take(&mut first) {
            asked.answered.set(true);
            writeln!(out, "  why {}", asked.place)?;
        }
        let to = model.rule(id).to;
        let name = model.nonterminals.name(to);
        let best = labels.rule(node.term, to).zip(labels.cost(node.term, to));
        let fate = match (outcome, best) {
            (Err(mismatch), _) => format!("does not match: {}", words::mismatch(labels, &mismatch)),
            (Ok(cost), _) if used.contains(&id) => format!("is used, for a total of {cost}"),
            (Ok(cost), Some((winner, least))) if winner != id => {
                let winner = words::rule(model, winner);
                match cost.saturating_sub(least) {
                    0 => format!(
                        "ties at {cost} with {winner}, which has fewer chain rules or comes first"
                    ),
                    by => format!("loses by {by} to {winner}: {cost} against {least}"),
                }
            }
            (Ok(cost), _) => {
                let instead = match (used.first(), node.tile) {
                    (Some(&top), _) => {
                        let goal = model.rule(top).to;
                        let total = labels.cost(node.term, goal).unwrap_or_default();
                        let (goal, top) = (model.nonterminals.name(goal), words::rule(model, top));
                        format!("the cover wants {goal} here, which {top} gives at {total}")
                    }
                    (None, Some(tile)) => {
                        let around = words::rule(model, tiling.tiles[tile].rule);
                        format!("the node is inside the tile of {around}")
                    }
                    (None, None) if tiling.tiles.is_empty() => "the tree has no cover".to_owned(),
                    (None, None) => "the node is reduced at its first use".to_owned(),
                };
                format!("is the cheapest {name}, at {cost}, but {instead}")
            }
        };
        writeln!(
            out,
            "    at {}: `{}` {fate}",
            words::top(labels, node.term),
            model.show_rule(id)
        )?;
    }
    Ok(())
}
