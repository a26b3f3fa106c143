//! Whether a replacement has the effects of its pattern, in their order.
//!
//! The nth effect of the replacement takes over the nth of the pattern, and must be of its kind.
//! Effects of one kind are told apart by what they are made of: each must resemble the one that it
//! takes over at least as much as any other.

use super::draft::{Draft, Tree};
use crate::diagnostic::Diagnostic;
use crate::expand::tokens::Parsed;
use crate::limits::{self, within_limit};
use crate::model::{EffectId, OperatorId};
use crate::source::Span;
use bursar_runtime::rewrites::Expression;
use std::cmp::Ordering;
use std::collections::HashSet;

#[derive(PartialEq, Eq, Hash)]
enum Ingredient {
    Operator(OperatorId),
    /// The variable or the constant at a place.
    Place(u16),
    Number(i64),
}

impl Draft<'_, '_> {
    /// `places` has the pattern's effects in order, and `made` the replacement's, with their trees.
    pub(super) fn check_order(
        &self,
        places: &[u16],
        made: &[(usize, EffectId)],
        span: Span,
    ) -> Parsed<()> {
        within_limit(places.len(), limits::EFFECTS, span, "effects in a pattern")?;
        let mut before: Vec<_> =
            places.iter().filter_map(|&at| self.sites[usize::from(at)].effect).collect();
        let mut after: Vec<_> = made.iter().map(|&(_, effect)| effect).collect();
        if before == after {
            let old: Vec<_> = places.iter().map(|&place| self.matched_from(place)).collect();
            let is_moved = made.iter().enumerate().any(|(own, &(tree, effect))| {
                let new = self.made_from(tree);
                let distance = |at: usize| old[at].symmetric_difference(&new).count();
                (0..old.len())
                    .any(|other| before[other] == effect && distance(other) < distance(own))
            });
            let error = || Diagnostic::error(span, "this rewrite reorders effects of one kind");
            return if is_moved { Err(error()) } else { Ok(()) };
        }
        let [old, new] = [&before, &after].map(|effects| {
            let names = effects.iter().map(|&id| self.resolver.model.effects.name(id));
            let names: Vec<_> = names.take(limits::EFFECTS + 1).collect();
            if names.is_empty() { "none".to_owned() } else { names.join(", ") }
        });
        before.sort_unstable();
        after.sort_unstable();
        let harm = match before.len().cmp(&after.len()) {
            Ordering::Greater => "drops an effect",
            Ordering::Less => "adds or copies an effect",
            Ordering::Equal if before == after => "reorders effects",
            Ordering::Equal => "changes an effect",
        };
        let error = Diagnostic::error(span, format!("this rewrite {harm}"));
        Err(error.note(format!("the pattern's effects: {old}; the replacement's: {new}")))
    }

    fn matched_from(&self, place: u16) -> HashSet<Ingredient> {
        let (mut pending, mut found) = (vec![place], HashSet::new());
        while let Some(place) = pending.pop() {
            let site = &self.sites[usize::from(place)];
            found.extend(site.variable.map(Ingredient::Place));
            let Some(head) = site.head.as_ref().filter(|_| site.variable.is_none()) else {
                continue;
            };
            found.insert(Ingredient::Operator(head.operators[0]));
            if let &[(low, high)] = head.values.intervals()
                && low == high
            {
                found.insert(Ingredient::Number(low));
            }
            if self.arithmetic.expressions.contains(&Expression::Constant(place)) {
                found.insert(Ingredient::Place(place));
            }
            pending.extend(&site.operands);
        }
        found
    }

    fn made_from(&self, tree: usize) -> HashSet<Ingredient> {
        let (mut pending, mut seen, mut found) = (vec![tree], HashSet::new(), HashSet::new());
        let mut expressions = Vec::new();
        while let Some(tree) = pending.pop() {
            match &self.trees[tree] {
                &Tree::Matched(place) => found.extend([Ingredient::Place(place)]),
                Tree::Node(node) => {
                    found.insert(Ingredient::Operator(node.operators[0]));
                    expressions.extend(node.constant);
                    pending.extend(
                        node.operands.iter().map(|one| one.0).filter(|&one| seen.insert(one)),
                    );
                }
            }
        }
        while let Some(at) = expressions.pop() {
            match self.arithmetic.expressions[usize::from(at)] {
                Expression::Number(number) => found.extend([Ingredient::Number(number)]),
                Expression::Constant(place) => found.extend([Ingredient::Place(place)]),
                Expression::Apply(function, a, b, c) => {
                    expressions.extend(&[a, b, c][..function.arity()])
                }
            }
        }
        found
    }
}
