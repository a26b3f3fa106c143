//! Gives a grammar ten times as many more rules, which are copies of its own over new names.

use crate::Result;
use bursar_gen::Grammar;
use bursar_grammar::model::{Model, Pattern, Rule};
use std::path::Path;

const FACTOR: usize = 10;

/// What the copies have in common with the rules that are edited.
#[derive(Clone, Copy, PartialEq)]
pub enum Sharing {
    Nothing,
    /// They have operators of their own, so there are no copies of chain rules.
    Nonterminals,
}

/// All operators with over two operands share the transitions of their pairs, so no copy has one.
fn is_copied(rule: &Rule, sharing: Sharing) -> bool {
    let is_wide =
        |part: &&Pattern| matches!(part, Pattern::Node { operands, .. } if operands.len() > 2);
    let is_chain = matches!(rule.from, Pattern::Leaf { .. });
    !rule.from.parts().iter().any(is_wide) && (sharing == Sharing::Nothing || !is_chain)
}

pub fn grow(path: &Path, model: &Model, sharing: Sharing) -> Result<Grammar> {
    let copied: Vec<_> = model.rules.iter().filter(|rule| is_copied(rule, sharing)).collect();
    let copies = (FACTOR * model.rules.len()).div_ceil(copied.len().max(1));
    let nonterminals = if sharing == Sharing::Nothing { model.nonterminals.len() } else { 0 };
    let declared = declare(path, model, copies, copies * nonterminals)?;
    let mut rules = model.rules.clone();
    for copy in 1..=copies {
        let offsets = [model.operators.len(), nonterminals].map(|count| (copy * count) as u16);
        for mut rule in copied.iter().copied().cloned() {
            rule.to.0 += offsets[1];
            rename(&mut rule.from, offsets);
            rules.push(rule);
        }
    }
    Ok(declared.with_rules(rules))
}

fn rename(pattern: &mut Pattern, offsets @ [operators, nonterminals]: [u16; 2]) {
    match pattern {
        Pattern::Leaf { nonterminal, .. } => nonterminal.0 += nonterminals,
        Pattern::Node { head, operands, .. } => {
            head.operators.iter_mut().for_each(|operator| operator.0 += operators);
            operands.iter_mut().for_each(|operand| rename(operand, offsets));
        }
    }
}

/// The grammar, with copies of its operators and with more nonterminals after its own.
fn declare(path: &Path, model: &Model, copies: usize, nonterminals: usize) -> Result<Grammar> {
    let (mut operators, mut commutative) = (Vec::new(), Vec::new());
    for operator in (0..copies).flat_map(|_| model.operators.ids()).map(|id| &model.operators[id]) {
        let name = format!("copied_operator_{}", operators.len());
        commutative.extend(operator.commutative.then(|| name.clone()));
        operators.push(match operator.operands.len() {
            0 => name,
            arity => format!("{name}({})", vec!["_"; arity].join(", ")),
        });
    }
    let read = |own: &[String]| {
        let new = (0..nonterminals).map(|number| format!("copied_nonterminal_{number}"));
        let all: String =
            own.iter().cloned().chain(new).map(|n| format!("(name: {n:?}),")).collect();
        let text = format!(
            "(version: 1, include: [{path:?}], operators: {operators:?}, \
             commutative: {commutative:?}, nonterminals: [{all}])"
        );
        Grammar::parse("grown.ron", &text)
    };
    // A grammar whose rules declare its nonterminals must now list them.
    Ok(read(&[])
        .or_else(|_| read(&Vec::from_iter(model.nonterminals.names().map(str::to_owned))))?)
}
