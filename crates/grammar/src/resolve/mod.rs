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
mod rewrite;
mod rule;
mod scope;
mod signature;

use crate::lex::{Parsed, Tokens, Word, is_name};
use crate::model::{FeatureId, Id, Model, Named, OperatorId, Ranges};
use crate::source::{Sources, Span};
use crate::syntax::{Description, Text};
use crate::template::{Instance, Templates};
use crate::{Diagnostic, Diagnostics, limits, suggestion};
use indexmap::IndexMap;
use std::cell::Cell;
use std::collections::HashSet;

/// Resolving stops after this many errors; suggestions make each one slow.
const ERRORS: usize = 200;

pub fn resolve(sources: Sources, description: &Description) -> Result<Model, Diagnostics> {
    let mut errors = Vec::new();
    let templates = Templates::new(description, &mut errors);
    let mut resolver = Resolver {
        templates: &templates,
        model: Model { sources, ..Model::default() },
        ranges: IndexMap::new(),
        families: IndexMap::new(),
        named_operators: Cell::new(0),
        broken: HashSet::new(),
        errors,
    };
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

struct Resolver<'t> {
    templates: &'t Templates<'t>,
    model: Model,
    ranges: IndexMap<String, Ranges>,
    /// The operators whose names start with some segments.
    families: IndexMap<String, Vec<OperatorId>>,
    /// Counted against [`limits::NAMED_OPERATORS`].
    named_operators: Cell<usize>,
    /// Instructions whose declarations have errors. Rules that emit them are not reported too.
    broken: HashSet<String>,
    errors: Vec<Diagnostic>,
}

impl<'t> Resolver<'t> {
    /// Runs `declare` on each instance of a template, up to the first that fails.
    fn expand(
        &mut self,
        span: Span,
        parts: &[&str],
        mut declare: impl FnMut(&mut Self, &Instance<'t>) -> Parsed<()>,
    ) {
        let exhausted =
            self.templates.exhausted() || self.named_operators.get() > limits::NAMED_OPERATORS;
        if self.errors.len() >= ERRORS || exhausted {
            return;
        }
        let outcome = self.templates.instances(span, parts).and_then(|mut instances| {
            instances.try_for_each(|one| declare(self, &one).map_err(|error| one.blame(error)))
        });
        self.errors.extend(outcome.err());
    }

    /// [`Self::expand`] for a string that is one word.
    fn expand_word(&mut self, text: &Text, mut declare: impl FnMut(&mut Self, Word) -> Parsed<()>) {
        self.expand(text.span, &[&text.value], |this, one| declare(this, word(text, one)?));
    }

    fn needs(&self, features: &[Text], instance: &Instance<'_>) -> Parsed<u64> {
        features.iter().try_fold(0, |bits, text| {
            let feature: FeatureId = find(&self.model.features, "feature", &word(text, instance)?)?;
            Ok(bits | 1 << feature.0)
        })
    }
}

fn word(text: &Text, instance: &Instance<'_>) -> Parsed<Word> {
    if instance.is_plain() && is_name(&text.value) {
        return Ok(Word { text: text.value.clone(), span: text.place(0, text.value.len()) });
    }
    Tokens::new(text, instance)?.all(|tokens| tokens.word("a name"))
}

fn unknown<'a>(what: &str, word: &Word, known: impl Iterator<Item = &'a str>) -> Diagnostic {
    let error = Diagnostic::error(word.span, format!("unknown {what} `{}`", word.text));
    error.help(suggestion(&word.text, known))
}

fn find<I: Id, T>(all: &Named<I, T>, what: &str, word: &Word) -> Parsed<I> {
    all.find(&word.text).ok_or_else(|| unknown(what, word, all.names()))
}

fn declare<I: Id, T>(all: &mut Named<I, T>, what: &str, word: Word, item: T) -> Parsed<I> {
    if let Some(first) = all.find(&word.text) {
        let error =
            Diagnostic::error(word.span, format!("{what} `{}` is declared twice", word.text));
        return Err(error.also(all.span(first), "first here"));
    }
    if all.len() >= limits::ITEMS {
        within_limit(all.len() + 1, limits::ITEMS, word.span, &format!("{what}s"))?;
    }
    Ok(all.push(word.text, word.span, item))
}

pub fn within_limit(count: usize, limit: usize, span: Span, what: &str) -> Parsed<()> {
    if count > limit {
        return Err(Diagnostic::error(span, format!("{count} {what} pass the limit of {limit}")));
    }
    Ok(())
}

/// `1 operand`, `2 operands`.
fn count(number: usize, what: &str) -> String {
    format!("{number} {what}{}", if number == 1 { "" } else { "s" })
}
