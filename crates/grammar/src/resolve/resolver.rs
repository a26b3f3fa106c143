//! What is known while a grammar is resolved, and the steps that all kinds of declaration share.

use crate::diagnostic::{Diagnostic, suggestion};
use crate::expand::template::{Instance, Templates};
use crate::expand::tokens::{Parsed, Tokens, Word};
use crate::expand::words::is_name;
use crate::limits::{self, within_limit};
use crate::model::{FeatureId, Id, Model, Named, OperatorId, Ranges};
use crate::read::syntax::Text;
use crate::source::{Sources, Span};
use indexmap::IndexMap;
use std::cell::Cell;
use std::collections::HashSet;

/// Resolving stops after this many errors; suggestions make each one slow.
const ERRORS: usize = 200;

pub struct Resolver<'t> {
    pub templates: &'t Templates<'t>,
    pub model: Model,
    pub ranges: IndexMap<String, Ranges>,
    /// The operators whose names start with some segments.
    pub families: IndexMap<String, Vec<OperatorId>>,
    /// Counted against [`limits::NAMED_OPERATORS`].
    pub named_operators: Cell<usize>,
    /// Instructions whose declarations have errors. Rules that emit them are not reported too.
    pub broken: HashSet<String>,
    pub errors: Vec<Diagnostic>,
}

impl<'t> Resolver<'t> {
    pub fn new(templates: &'t Templates<'t>, sources: Sources, errors: Vec<Diagnostic>) -> Self {
        Self {
            templates,
            model: Model { sources, ..Model::default() },
            ranges: IndexMap::new(),
            families: IndexMap::new(),
            named_operators: Cell::new(0),
            broken: HashSet::new(),
            errors,
        }
    }

    /// Runs `declare` on each instance of a template, up to the first that fails.
    pub fn expand(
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
    pub fn expand_word(
        &mut self,
        text: &Text,
        mut declare: impl FnMut(&mut Self, Word) -> Parsed<()>,
    ) {
        self.expand(text.span, &[&text.value], |this, one| declare(this, word(text, one)?));
    }

    pub fn needs(&self, features: &[Text], instance: &Instance<'_>) -> Parsed<u64> {
        features.iter().try_fold(0, |bits, text| {
            let feature: FeatureId = find(&self.model.features, "feature", &word(text, instance)?)?;
            Ok(bits | 1 << feature.0)
        })
    }
}

pub fn word(text: &Text, instance: &Instance<'_>) -> Parsed<Word> {
    if instance.is_plain() && is_name(&text.value) {
        return Ok(Word { text: text.value.clone(), span: text.place(0, text.value.len()) });
    }
    Tokens::new(text, instance)?.all(|tokens| tokens.word("a name"))
}

pub fn unknown<'a>(what: &str, word: &Word, known: impl Iterator<Item = &'a str>) -> Diagnostic {
    let error = Diagnostic::error(word.span, format!("unknown {what} `{}`", word.text));
    error.help(suggestion(&word.text, known))
}

pub fn find<I: Id, T>(all: &Named<I, T>, what: &str, word: &Word) -> Parsed<I> {
    all.find(&word.text).ok_or_else(|| unknown(what, word, all.names()))
}

pub fn declare<I: Id, T>(all: &mut Named<I, T>, what: &str, word: Word, item: T) -> Parsed<I> {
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

/// `1 operand`, `2 operands`.
pub fn count(number: usize, what: &str) -> String {
    format!("{number} {what}{}", if number == 1 { "" } else { "s" })
}
