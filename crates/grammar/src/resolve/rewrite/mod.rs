//! Rewrites: a pattern, a condition and a replacement that must agree in type and in effects.

mod effects;
mod order;
mod pattern;
mod replacement;

use super::arithmetic::Arithmetic;
use super::{Resolver, within_limit};
use crate::lex::{Parsed, Tokens, Word};
use crate::model::{Head, Id, OperatorId, Pattern, Rewrite, Site, TypeId};
use crate::resolve::constants::intervals;
use crate::source::Span;
use crate::syntax::{self, Description, Text};
use crate::template::Instance;
use crate::{Diagnostic, limits};
use bursar_runtime::rewrites::{Check, Entry};
use indexmap::IndexMap;
use replacement::Tree;

/// The types that a tree may have; `None` if nothing is known.
type Types = super::pattern::Allowed;

/// A rewrite that is being read.
struct Draft<'r, 't> {
    resolver: &'r Resolver<'t>,
    sites: Vec<Site>,
    /// By place.
    types: Vec<Types>,
    checks: Vec<Check>,
    arithmetic: Arithmetic<'r>,
    /// The trees of the replacement and of its `let`s, each after its operands.
    trees: Vec<Tree>,
    /// By name without its `?`: where it is bound, and its tree.
    variables: IndexMap<String, (Span, usize)>,
}

impl<'t> Resolver<'t> {
    pub(super) fn declare_rewrites(&mut self, description: &Description) {
        let harmless = self.harmless(description);
        let general =
            description.rewrites.iter().any(|one| one.fallback).then(|| self.general_rules());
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

    /// By operator: the features needed by each rule that takes it over plain nonterminals, with
    /// no condition.
    fn general_rules(&self) -> Vec<Vec<u64>> {
        let mut needs = vec![Vec::new(); self.model.operators.len()];
        for rule in &self.model.rules {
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

    fn result_types(&self, operators: &[OperatorId]) -> Types {
        operators.iter().map(|&id| self.model.operators[id].result).collect()
    }

    /// `i32 or i64`.
    fn show_types(&self, types: impl IntoIterator<Item = TypeId>) -> String {
        let names = types.into_iter().map(|ty| format!("`{}`", self.model.types.name(ty)));
        names.take(8).collect::<Vec<_>>().join(" or ")
    }

    fn refuse_temporary(&self, operators: &[OperatorId], word: &Word) -> Parsed<()> {
        let mut kept =
            self.model.temporaries.values().flat_map(|one| one.set.into_iter().chain([one.get]));
        if kept.any(|operator| operators.binary_search(&operator).is_ok()) {
            let message =
                format!("`{}` is an operator of temporaries, which no rewrite names", word.text);
            return Err(Diagnostic::error(word.span, message));
        }
        Ok(())
    }
}
