//! Turns a description into a model: expands templates, resolves names and checks what they mean.
//!
//! An error ends only the declaration that it is in, so one run reports all that are independent.

mod action;
mod arithmetic;
mod constants;
mod declarations;
mod graphs;
mod instruction;
mod pattern;
mod resolver;
mod rewrite;
mod rule;
mod scope;
mod signature;

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::expand::template::Templates;
use crate::model::Model;
use crate::read::syntax::Description;
use crate::source::Sources;
use resolver::Resolver;

pub fn resolve(sources: Sources, description: &Description) -> Result<Model, Diagnostics> {
    let mut errors = Vec::new();
    let templates = Templates::new(description, &mut errors);
    let mut resolver = Resolver::new(&templates, sources, errors);
    resolver.declare_names(description);
    resolver.declare_operators(description);
    resolver.declare_nonterminals(description);
    resolver.check_classes(description);
    description.instructions.iter().for_each(|one| resolver.declare_instruction(one));
    resolver.model.rules.reserve(description.rules.len());
    description.rules.iter().for_each(|one| resolver.declare_rule(one));
    resolver.declare_effects(description);
    resolver.declare_values(description);
    resolver.declare_temporaries(description);
    resolver.declare_graphs(description);
    resolver.declare_rewrites(description);

    let Resolver { model, mut errors, .. } = resolver;
    if description.rules.is_empty() || model.rules.is_empty() && errors.is_empty() {
        let file = model.sources.line_span(Default::default(), 1);
        errors.push(Diagnostic::error(file, "the grammar has no rules"));
    }
    errors.sort_by_key(Diagnostic::span);
    errors.dedup_by_key(|error| error.span());
    if errors.is_empty() { Ok(model) } else { Err(Diagnostics::new(&model.sources, &errors)) }
}
