//! Finds the types whose values could not be cut out of a graph.
//!
//! A cut puts a value leaf in the place of a tree, so each type needs one. The exception lives in
//! the condition flags, where nothing is kept: its tree is copied to each use, so it must be pure.
//! That each value leaf has a cover wherever it stands is proved with all other operators.

use bursar_grammar::Diagnostic;
use bursar_grammar::model::{Id, Model, OperatorId};
use bursar_runtime::graphs::Effect;

/// An error for each type that is in use and lacks a value leaf.
pub fn errors(model: &Model) -> Vec<Diagnostic> {
    if model.values.is_empty() {
        return Vec::new();
    }
    // By type: an operator that gives or takes it, and one with an effect that gives it.
    let mut found: Vec<[Option<OperatorId>; 2]> = vec![[None; 2]; model.types.len()];
    for id in model.operators.ids() {
        let operator = &model.operators[id];
        for ty in operator.operands.iter().chain([&operator.result]).flatten() {
            found[ty.index()][0].get_or_insert(id);
        }
        let is_pure = model.graphs.operators[id.index()].effect == Effect::Pure;
        if let Some(ty) = operator.result.filter(|_| !is_pure) {
            found[ty.index()][1].get_or_insert(id);
        }
    }
    let errors = model.types.ids().zip(found).filter_map(|(ty, [user, impure])| {
        let user = user.filter(|_| model.graphs.types[ty.index()].leaves.is_empty())?;
        let (name, goal) = (model.types.name(ty), model.types[ty].goal.unwrap_or(model.start));
        let (operator, why) = match model.nonterminals[goal].flags {
            true => (impure?, "gives it and is not pure, so it cannot be copied to each use"),
            false => (user, "gives or takes it, so a cut may fall there"),
        };
        let label = format!("`{}` {why}", model.operators.name(operator));
        let help = format!("declare `value.{name}[..] -> {name}`, and list it under `values`");
        let error =
            Diagnostic::error(model.types.span(ty), format!("type `{name}` has no value leaf"));
        Some(error.also(model.operators.span(operator), label).help(help))
    });
    errors.collect()
}
