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
use crate::model::{Model, OperatorId, Ranges};
use crate::read::syntax::{Description, Rule};
use crate::source::Sources;
use indexmap::IndexMap;
use resolver::Resolver;
use rewrite::general_rules;
use std::mem::take;

/// What a grammar keeps of its reading, so that more rules can be resolved later.
#[derive(Debug)]
pub struct Basis {
    pub description: Description,
    pub names: Names,
}

/// The names that patterns may use, and that a model does not have.
#[derive(Clone, Debug, Default)]
pub struct Names {
    ranges: IndexMap<String, Ranges>,
    families: IndexMap<String, Vec<OperatorId>>,
}

pub fn resolve(sources: Sources, whole: Description) -> Result<(Model, Basis), Diagnostics> {
    let description = &whole;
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

    let Resolver { model, mut errors, ranges, families, .. } = resolver;
    if description.rules.is_empty() || model.rules.is_empty() && errors.is_empty() {
        let file = model.sources.line_span(Default::default(), 1);
        errors.push(Diagnostic::error(file, "the grammar has no rules"));
    }
    errors.sort_by_key(Diagnostic::span);
    errors.dedup_by_key(|error| error.span());
    if !errors.is_empty() {
        return Err(Diagnostics::new(&model.sources, &errors));
    }
    Ok((model, Basis { description: whole, names: Names { ranges, families } }))
}

/// Appends the instances of a rule to a model that has no others, and gives the errors.
pub fn one_rule(
    description: &Description,
    names: &mut Names,
    model: &mut Model,
    entry: &Rule,
) -> Vec<Diagnostic> {
    resume(description, names, model, |resolver| {
        resolver.declare_rule(entry);
        resolver.check_temporaries();
    })
}

/// Resolves a model's rewrites again, if its fallbacks yield to other rules than they did in `old`.
pub fn fallbacks(basis: &Basis, old: &Model, model: &mut Model) -> Vec<Diagnostic> {
    let Basis { description, names } = basis;
    let has_fallbacks = description.rewrites.iter().any(|one| one.fallback);
    if !has_fallbacks || general_rules(old) == general_rules(model) {
        return Vec::new();
    }
    model.rewrites.clear();
    resume(description, &mut names.clone(), model, |resolver| {
        resolver.declare_rewrites(description)
    })
}

fn resume(
    description: &Description,
    names: &mut Names,
    model: &mut Model,
    work: impl FnOnce(&mut Resolver<'_>),
) -> Vec<Diagnostic> {
    let templates = Templates::new(description, &mut Vec::new());
    let Names { ranges, families } = take(names);
    let fresh = Resolver::new(&templates, Sources::default(), Vec::new());
    let mut resolver = Resolver { model: take(model), ranges, families, ..fresh };
    work(&mut resolver);
    *names = Names { ranges: resolver.ranges, families: resolver.families };
    *model = resolver.model;
    resolver.errors
}
