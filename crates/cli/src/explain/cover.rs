//! The plain view: each tree's tiles from the root down or, if it has none, the node at fault.

use super::asked::Asked;
use super::blocked::Blocked;
use super::{steps, why, words};
use crate::batch::{Input, Tree};
use crate::output::indent;
use bursar_gen::explain::Labels;
use bursar_grammar::model::{Id, RuleId};
use bursar_grammar::text::inert;
use std::collections::HashMap;
use std::io::{self, Write};

/// At a node at fault, only this many of the closest rules are listed.
const NEAR_MISSES: usize = 5;

pub fn write(out: &mut dyn Write, input: &Input, asked: &[Asked]) -> io::Result<()> {
    let model = input.selector.grammar().model();
    let (mut rules, mut by_root) = (HashMap::new(), None);
    for (batch, labels) in input.labelled() {
        batch.name.iter().try_for_each(|name| writeln!(out, "{}", inert(name)))?;
        let blocked = Blocked::new(&labels);
        for tree in &batch.trees {
            steps::write(out, &labels, tree)?;
            writeln!(out, "{}", words::heading(&labels, tree))?;
            words::note(tree).iter().try_for_each(|note| writeln!(out, "  {note}"))?;
            let tiling = labels.tiling(tree.root, tree.goal);
            for tile in &tiling.tiles {
                let (term, rule) = (tiling.nodes[tile.node].term, model.rule(tile.rule));
                let text = rules.entry(tile.rule).or_insert_with(|| {
                    let place = model.sources.cite(rule.span);
                    format!("{}  ({place}", model.show_rule(tile.rule))
                });
                let total = labels.cost(term, rule.to).unwrap_or_default();
                indent(out, tile.depth + 1)?;
                let (node, cost) =
                    (batch.terms.show_node(model, term), batch.terms.get(term).cost_of(rule));
                writeln!(out, "{node}  {text}, cost {cost}, total {total})")?;
            }
            if tiling.tiles.is_empty() {
                fault(out, &labels, tree, by_root.get_or_insert_with(|| labels.rules_by_root()))?;
            }
            blocked.iter().try_for_each(|blocked| blocked.by_effects(out, tree, &tiling))?;
            for asked in asked {
                why::write(out, &labels, &tiling, asked)?;
                blocked.iter().try_for_each(|blocked| blocked.why(out, tree, &tiling, asked))?;
            }
        }
    }
    asked.iter().try_for_each(|asked| asked.conclude(out))
}

fn fault(
    out: &mut dyn Write,
    labels: &Labels<'_>,
    tree: &Tree,
    by_root: &[Vec<RuleId>],
) -> io::Result<()> {
    let (model, names) = (labels.model, &labels.model.nonterminals);
    let (term, goal) = labels.fault(tree.root, tree.goal, by_root);
    writeln!(out, "  at fault: {}, as {}", words::top(labels, term), names.name(goal))?;
    let derived = names.ids().filter(|&other| labels.rule(term, other).is_some());
    let derived: Vec<_> = derived.map(|other| names.name(other)).collect();
    if !derived.is_empty() {
        writeln!(out, "    it has a cover only as {}", derived.join(", "))?;
    }
    let operator = labels.terms.get(term).operator;
    let rules = &by_root[operator.index()];
    if rules.is_empty() {
        writeln!(out, "    no rule has `{}` at its root", model.operators.name(operator))?;
    }
    let failures = labels.failures(term, rules);
    for (rule, mismatch) in failures.iter().take(NEAR_MISSES) {
        writeln!(out, "    {}: {}", words::rule(model, *rule), words::mismatch(labels, mismatch))?;
    }
    if failures.len() > NEAR_MISSES {
        writeln!(out, "    and {} more that do not match", failures.len() - NEAR_MISSES)?;
    }
    Ok(())
}
