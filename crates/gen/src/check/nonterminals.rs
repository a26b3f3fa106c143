//! Nonterminals that no cover can use. This reads only the rules, so it also serves a grammar
//! whose tables cannot be built.

use bursar_grammar::Diagnostic;
use bursar_grammar::model::{Id, Model};

/// By nonterminal: whether it derives any tree.
pub fn productive(model: &Model) -> Vec<bool> {
    let mut waiting = vec![Vec::new(); model.nonterminals.len()];
    let (mut missing, mut ready) = (Vec::new(), Vec::new());
    for (id, rule) in model.rules() {
        let leaves = rule.from.leaves();
        leaves.iter().for_each(|(_, leaf)| waiting[leaf.index()].push(id));
        missing.push(leaves.len());
        ready.extend(leaves.is_empty().then_some(rule.to));
    }
    let mut productive = vec![false; model.nonterminals.len()];
    while let Some(nonterminal) = ready.pop() {
        productive[nonterminal.index()] = true;
        for rule in std::mem::take(&mut waiting[nonterminal.index()]) {
            missing[rule.index()] -= 1;
            ready.extend((missing[rule.index()] == 0).then_some(model.rule(rule).to));
        }
    }
    productive
}

pub fn warnings(model: &Model) -> Vec<Diagnostic> {
    let mut rules = vec![Vec::new(); model.nonterminals.len()];
    model.rules.iter().for_each(|rule| rules[rule.to.index()].push(rule));
    let mut reached = vec![false; model.nonterminals.len()];
    let mut pending: Vec<_> = model.operators.ids().map(|root| model.goal(root)).collect();
    while let Some(next) = pending.pop() {
        if !std::mem::replace(&mut reached[next.index()], true) {
            let leaves = rules[next.index()].iter().flat_map(|rule| rule.from.leaves());
            pending.extend(leaves.map(|(_, leaf)| leaf));
        }
    }

    let (productive, mut warnings) = (productive(model), Vec::new());
    for id in model.nonterminals.ids() {
        let (name, span) = (model.nonterminals.name(id), model.nonterminals.span(id));
        if !productive[id.index()] {
            let warning =
                Diagnostic::warning(span, format!("nonterminal `{name}` derives no tree"));
            warnings.push(warning.note(match rules[id.index()].is_empty() {
                true => "it has no rule",
                false => "each of its rules needs a nonterminal that derives none",
            }));
        }
        if !reached[id.index()] {
            let warning = Diagnostic::warning(span, format!("nonterminal `{name}` is unreachable"));
            warnings
                .push(warning.note("it is no tree's goal, and no rule leads to it from a goal"));
        }
    }
    warnings
}
