//! `--why`: what became of one written rule at each node that has its operator.
//!
//! A template is one rule to its author, so at each node only its closest instance is reported.

use super::asked::Asked;
use super::words;
use bursar_gen::explain::{Labels, Tiling, rank};
use bursar_grammar::model::Pattern;
use std::io::{self, Write};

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
        asked.introduce(out, &mut first)?;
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
