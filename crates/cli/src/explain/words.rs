//! The phrases that the views share. None grows with the size of a tree.

use crate::batch::Tree;
use bursar_gen::check::show_features;
use bursar_gen::explain::{Labels, Mismatch, Reason};
use bursar_gen::terms::TermId;
use bursar_grammar::model::{Model, RuleId};
use bursar_grammar::text::inert;

/// How many levels below a node name it.
pub const LEVELS: usize = 2;
/// Operands past this many are left out.
const OPERANDS: usize = 5;

/// `line 3: cost 2 as reg`.
pub fn heading(labels: &Labels<'_>, tree: &Tree) -> String {
    let goal = labels.model.nonterminals.name(tree.goal);
    let title =
        if tree.is_temporary { format!("{}, temporary", tree.title) } else { tree.title.clone() };
    match labels.cost(tree.root, tree.goal) {
        Some(cost) => format!("{title}: cost {cost} as {goal}"),
        None => format!("{title}: no cover as {goal}"),
    }
}

/// `note: v7 is cut here`.
pub fn note(tree: &Tree) -> Option<String> {
    Some(format!("note: {}", inert(tree.note.as_ref()?)))
}

/// `reg <- neg(reg) (tiny.ron:28)`.
pub fn rule(model: &Model, id: RuleId) -> String {
    format!("{} ({})", model.show_rule(id), model.sources.cite(model.rule(id).span))
}

/// The top of a tree: `add(mul(neg(..), x), y)`.
pub fn top(labels: &Labels<'_>, term: TermId) -> String {
    down_to(labels, term, LEVELS, &mut |term| term)
}

/// Some levels of a tree, with `current` of each operand in its place.
pub fn down_to(
    labels: &Labels<'_>,
    term: TermId,
    levels: usize,
    current: &mut dyn FnMut(TermId) -> TermId,
) -> String {
    let (node, operands) =
        (labels.terms.show_node(labels.model, term), labels.terms.get(term).operands);
    if operands.is_empty() {
        return node;
    }
    let shown = if levels == 0 { 0 } else { OPERANDS };
    let parts = operands
        .iter()
        .take(shown)
        .map(|&operand| down_to(labels, current(operand), levels - 1, current));
    let parts: Vec<_> = parts.chain((operands.len() > shown).then(|| "..".to_owned())).collect();
    format!("{node}({})", parts.join(", "))
}

pub fn mismatch(labels: &Labels<'_>, mismatch: &Mismatch<'_>) -> String {
    let (model, term) = (labels.model, labels.terms.get(mismatch.term));
    let steps: Vec<_> = mismatch.position.iter().map(usize::to_string).collect();
    let place = if steps.is_empty() {
        "the node".to_owned()
    } else {
        format!("operand {}", steps.join("."))
    };
    match mismatch.reason {
        Reason::Operator(head) => {
            let found = model.operators.name(term.operator);
            format!("{place} is `{found}`, not `{}`", model.show_head(head))
        }
        Reason::Constant(head) => {
            format!("the constant of {place} is {}, outside {}", term.value, head.values)
        }
        Reason::Predicate(cost) if model.is_cost(cost) => {
            format!("the computed cost `{}` has no value at {place}", model.predicates.name(cost))
        }
        Reason::Predicate(predicate) => {
            format!("predicate `{}` does not hold of {place}", model.predicates.name(predicate))
        }
        Reason::Excluded(predicate) => {
            format!("predicate `{}` holds of {place}", model.predicates.name(predicate))
        }
        Reason::Unequal(name, other) => {
            format!("the constant of {place} is {}, but the other `{name}` is {other}", term.value)
        }
        Reason::When(condition) => format!("`{}` does not hold", condition.text),
        Reason::Repeat(name) => format!("{place} is not the same node as the other `{name}`"),
        Reason::Underived(goal) => {
            format!("{place} has no cover as {}", model.nonterminals.name(goal))
        }
        Reason::Features(off) => format!("it needs the feature {}", show_features(model, off)),
    }
}
