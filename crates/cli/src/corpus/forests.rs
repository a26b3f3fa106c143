//! The back end's trees as subjects, spelled so that both `select` and `match` read them.
//!
//! Some constants only name a thing: a register, a symbol, a stack slot. All that a rule can ask is
//! whether two are the same, so they are numbered afresh in each tree, and the first has no number.

use crate::batch::Input;
use crate::failure::Failure;
use bursar_corpus::{Stg, Term};
use bursar_gen::terms::{TermId, Terms};
use bursar_grammar::model::{Model, OperatorId};
use std::fmt::Write;

/// The operators of `clif.ron` whose constant is a name, without their types.
const NAMING: [&str; 10] = [
    "value",
    "stack_addr",
    "near_symbol",
    "far_symbol",
    "absolute_symbol",
    "near_call",
    "far_call",
    "near_tail_call",
    "tls_value",
    "br_table",
];

pub fn subjects(input: &Input, stg: &mut Stg) -> Result<Vec<Term>, Failure> {
    let model = input.selector.grammar().model();
    let (mut subjects, mut built, mut names) = (Vec::new(), Vec::new(), Vec::new());
    for (terms, tree) in input.batches.iter().flat_map(|b| b.trees.iter().map(|t| (&b.terms, t))) {
        names.clear();
        let mut pending = vec![(tree.root, false)];
        while let Some((id, is_ready)) = pending.pop() {
            let operands = terms.get(id).operands;
            if is_ready {
                let first = built.len() - operands.len();
                let term = stg.apply(&spell(model, terms, id, &mut names), &built[first..])?;
                built.truncate(first);
                built.push(term);
            } else {
                pending.push((id, true));
                pending.extend(operands.iter().rev().map(|&operand| (operand, false)));
            }
        }
        subjects.append(&mut built);
    }
    Ok(subjects)
}

/// `names` has what the tree has named so far.
fn spell(model: &Model, terms: &Terms, id: TermId, names: &mut Vec<(OperatorId, i64)>) -> String {
    let term = terms.get(id);
    let mut text = model.operators.name(term.operator).to_owned();
    let family = text.split('.').next().unwrap_or_default();
    let constant = if NAMING.contains(&family) {
        // A register has one leaf, but not always a CLIF value to put in it.
        let name = if family == "value" { id.0.into() } else { term.value };
        let known = names.iter().filter(|known| known.0 == term.operator);
        let number = known.take_while(|known| known.1 != name).count();
        names.extend((!names.contains(&(term.operator, name))).then_some((term.operator, name)));
        (number > 0).then_some(number as i64)
    } else {
        model.operators[term.operator].values.as_ref().map(|_| term.value)
    };
    let _ = constant.map_or(Ok(()), |constant| write!(text, "[{constant}]"));
    for &predicate in term.predicates {
        let _ = write!(text, "[{}]", model.predicates.name(predicate));
    }
    text
}
