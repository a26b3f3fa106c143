//! Rewrites: a pattern, a condition and a replacement that must agree in type and in effects.

mod draft;
mod effects;
mod order;
mod pattern;
mod replacement;

use super::resolver::Resolver;
use crate::diagnostic::Diagnostic;
use crate::expand::template::Instance;
use crate::expand::tokens::{Parsed, Tokens};
use crate::limits::{self, within_limit};
use crate::model::{Head, Id, Model, Pattern, Rewrite};
use crate::read::syntax::{self, Description, Text};
use bursar_runtime::rewrites::{Check, Entry};
use draft::Draft;

impl<'t> Resolver<'t> {
    pub(super) fn declare_rewrites(&mut self, description: &Description) {
        let harmless = self.harmless(description);
        let general =
            description.rewrites.iter().any(|one| one.fallback).then(|| general_rules(&self.model));
        for entry in &description.rewrites {
            let texts = [&entry.from].into_iter().chain(&entry.when).chain(&entry.lets);
            let texts = texts.chain([&entry.to]).chain(&entry.needs).chain(&entry.unless);
            let (parts, span): (Vec<_>, _) = (texts.map(|t| &*t.value).collect(), entry.from.span);
            self.expand(span, &parts, |this, instance| {
                within_limit(this.model.rewrites.len() + 1, limits::ITEMS, span, "rewrites")?;
                let mut rewrite = this.rewrite(entry, instance, &harmless)?;
                if let Some(general) = general.as_ref().filter(|_| entry.fallback) {
                    let Some(Head { operators, .. }) = &rewrite.sites[0].head else {
                        return Ok(());
                    };
                    let [root] = operators[..] else {
                        return Err(Diagnostic::error(
                            span,
                            "a fallback has one operator at its root",
                        ));
                    };
                    if general[root.index()].contains(&0) {
                        return Ok(());
                    }
                    rewrite.entry.unless.to_mut().extend(&general[root.index()]);
                }
                this.model.rewrites.push(rewrite);
                Ok(())
            });
        }
    }

    fn rewrite(
        &self,
        entry: &syntax::Rewrite,
        instance: &Instance<'t>,
        harmless: &effects::Harmless,
    ) -> Parsed<Rewrite> {
        let tokens = |text: &Text| Tokens::new(text, instance);
        let (from, to, span) = (tokens(&entry.from)?, tokens(&entry.to)?, entry.from.span);
        let text = format!("{} -> {}", from.show(), to.show());
        let mut draft = Draft::read(self, from)?;
        draft.find_effects(harmless, span)?;
        for text in &entry.lets {
            tokens(text)?.all(|tokens| draft.define(tokens))?;
        }
        let mut is_refuted = false;
        if let Some(text) = &entry.when {
            let condition = tokens(text)?.all(|tokens| draft.arithmetic.read(tokens))?;
            match draft.arithmetic.fixed(condition, text.span)? {
                Some(value) => is_refuted = value == 0,
                None => draft.checks.push(Check::When(condition)),
            }
        }
        let root = to.all(|tokens| draft.replacement(tokens))?;
        let unless = entry.unless.iter().map(|one| self.needs(std::slice::from_ref(one), instance));
        let (needs, unless) = (self.needs(&entry.needs, instance)?, unless.collect::<Parsed<_>>()?);
        let entry = Entry { needs, unless, text: text.into(), ..Entry::default() };
        let mut rewrite = Rewrite { span, sites: draft.sites.clone(), entry, is_refuted };
        draft.finish(root, harmless, &mut rewrite)?;
        Ok(rewrite)
    }
}

/// By operator: the features needed by each rule that takes it over plain nonterminals, with
/// no condition.
pub fn general_rules(model: &Model) -> Vec<Vec<u64>> {
    let mut needs = vec![Vec::new(); model.operators.len()];
    for rule in &model.rules {
        let Pattern::Node { head, operands, .. } = &rule.from else { continue };
        let leaves = rule.from.inputs().len() - usize::from(rule.from.name().is_some());
        let is_flat = operands.iter().all(|operand| matches!(operand, Pattern::Leaf { .. }));
        if is_flat && leaves == operands.len() && head.is_plain() && rule.when.is_none() {
            for known in head.operators.iter().map(|operator| operator.index()) {
                if !needs[known].contains(&rule.needs) {
                    needs[known].push(rule.needs);
                }
            }
        }
    }
    needs
}
