//! The grammar and the trees in the forms that the peers read.
//!
//! A grammar is written out again because its file may be RON, or have C of its own that would
//! clash with the driver's. Invariant: operators and rules are numbered by position, from 1.

use crate::Result;
use bursar_gen::Selector;
use bursar_gen::terms::{Term, Terms, Trees};
use bursar_grammar::model::{Id, Model, Pattern};
use std::fmt::Write;

/// The rules in burg's format, if they need nothing that it lacks.
pub fn grammar(selector: &Selector) -> Result<String> {
    let (model, layout) = (selector.grammar().model(), selector.tables().layout());
    let is_plain = layout.terminals() == model.operators.len() + 1
        && layout.productions.len() == model.rules.len();
    if !is_plain {
        return Err("burg has no ranges, predicates, features or commutative operators".into());
    }
    let name = |name: &str| name.replace('.', "_");
    let mut text = format!("%start {}\n", name(model.nonterminals.name(model.start)));
    for (operator, number) in model.operators.names().zip(1..) {
        writeln!(text, "%term {}={number}", name(operator))?;
    }
    text += "%%\n";
    for (rule, number) in model.rules.iter().zip(1..) {
        let (to, from) = (model.nonterminals.name(rule.to), pattern(model, &rule.from)?);
        writeln!(text, "{}: {} = {number} ({});", name(to), name(&from), rule.cost)?;
    }
    Ok(text)
}

/// Recurses on the depth of a pattern, which the reader limits.
fn pattern(model: &Model, whole: &Pattern) -> Result<String> {
    match whole {
        Pattern::Leaf { nonterminal, .. } => Ok(model.nonterminals.name(*nonterminal).to_owned()),
        Pattern::Node { head, operands, .. } => {
            let (&[operator], ..=2) = (&head.operators[..], operands.len()) else {
                return Err(format!("burg cannot say `{}`", model.show_pattern(whole)).into());
            };
            let operands = operands.iter().map(|operand| pattern(model, operand));
            let (name, operands) =
                (model.operators.name(operator), operands.collect::<Result<Vec<_>>>()?.join(","));
            Ok(if operands.is_empty() { name.to_owned() } else { format!("{name}({operands})") })
        }
    }
}

/// What the driver needs to know of the rules, as C.
pub fn costs(model: &Model) -> String {
    let kids = model.rules.iter().map(|rule| rule.from.leaves().len()).fold(1, usize::max);
    let costs: String = model.rules.iter().map(|rule| format!(", {}", rule.cost)).collect();
    format!("#define MOST_KIDS {kids}\nstatic const long costs[] = {{0{costs}}};\n")
}

/// The driver's input: the nodes, each an operator and two operands, and then the roots.
pub fn trees(trees: &Trees) -> String {
    let mut text = format!("{}\n", trees.terms.ids().len());
    for term in trees.terms.ids().map(|id| trees.terms.get(id)) {
        let [left, right] = [0, 1].map(|at| term.operands.get(at).map_or(0, |id| id.0 + 1));
        text += &format!("{} {left} {right}\n", term.operator.index() + 1);
    }
    text += &format!("{}\n", trees.roots.len());
    text.extend(trees.roots.iter().map(|(_, root)| format!("{}\n", root.0 + 1)));
    text
}

/// Several copies of the trees, which share no node.
pub fn repeated(trees: &Trees, copies: usize) -> Trees {
    let mut all = Trees { terms: Terms::default(), roots: Vec::new() };
    for _ in 0..copies {
        let mut ids = Vec::new();
        for term in trees.terms.ids().map(|id| trees.terms.get(id)) {
            let operands: Vec<_> = term.operands.iter().map(|id| ids[id.index()]).collect();
            ids.push(all.terms.push(Term { operands: &operands, ..term }));
        }
        all.roots.extend(trees.roots.iter().map(|&(line, root)| (line, ids[root.index()])));
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;
    use bursar_gen::{Grammar, Options};
    use std::path::Path;

    fn selector(rules: &str) -> Selector {
        let text = format!(
            r#"(version: 1, types: ["i8"], operators: ["k[..] -> i8", "add.i8(i8, i8) -> i8"], rules: [{rules}])"#
        );
        Selector::build(&Grammar::parse("test.ron", &text).unwrap(), &Options::new()).unwrap()
    }

    #[test]
    fn ron_is_restated_unless_it_has_conditions() {
        let plain = selector(r#"(to: "r", from: "k"), (to: "r", from: "add(a: r, k)", cost: 2)"#);
        let expected = "%start r\n%term k=1\n%term add_i8=2\n%%\n\
            r: k = 1 (0);\nr: add_i8(r,k) = 2 (2);\n";
        assert_eq!(grammar(&plain).unwrap(), expected);
        let error = grammar(&selector(r#"(to: "r", from: "k[0..8]")"#)).unwrap_err();
        assert!(error.to_string().contains("no ranges"));
    }

    #[test]
    fn copies_share_no_node() {
        let selector = selector(r#"(to: "r", from: "k")"#);
        let one = Trees::parse(selector.grammar().model(), Path::new("t"), "add.i8(k,k)").unwrap();
        let expected = "6\n1 0 0\n1 0 0\n2 1 2\n1 0 0\n1 0 0\n2 4 5\n2\n3\n6\n";
        assert_eq!(trees(&repeated(&one, 2)), expected);
    }
}
