//! Effects and temporaries: their declarations, and the proof that a rewrite keeps every effect.
//!
//! A tree runs operands first and from the left. What it does is a list of events: the effects of
//! its own nodes, and whatever each variable does. The effects must be the same before and after,
//! which is decided here; the variables are known only at a match, where the runtime decides.

use super::draft::{Draft, Tree};
use crate::diagnostic::Diagnostic;
use crate::expand::template::Instance;
use crate::expand::tokens::{Parsed, Tokens};
use crate::limits::{self, within_limit};
use crate::model::{EffectId, Head, Id, OperatorId, Pattern, Ranges, Rewrite, Site, Temporary};
use crate::read::syntax::{self, Description, Text};
use crate::resolve::constants::intervals;
use crate::resolve::resolver::{Resolver, declare, find, word};
use crate::source::Span;
use bursar_runtime::rewrites::{Check, Event, Made, Part, Shape};
use bursar_runtime::{Operator, Predicate};
use std::collections::HashMap;

/// By the operator at their root: the patterns under which that has no effect.
pub type Harmless = HashMap<OperatorId, Vec<std::rc::Rc<[Site]>>>;

/// The most of those for one operator.
const HARMLESS: usize = 64;

impl<'t> Resolver<'t> {
    pub(in crate::resolve) fn declare_effects(&mut self, description: &Description) {
        for (name, operators) in &description.effects.0 {
            let effects = &mut self.model.effects;
            let effect = word(name, &self.templates.plain()).and_then(|name| {
                effects.find(&name.text).map_or_else(|| declare(effects, "effect", name, ()), Ok)
            });
            let Ok(effect) = effect.map_err(|error| self.errors.push(error)) else { continue };
            for text in operators {
                self.expand_word(text, |this, name| {
                    for id in this.family(&name)? {
                        if this.model.operators[id]
                            .effect
                            .replace(effect)
                            .is_some_and(|e| e != effect)
                        {
                            let message =
                                format!("`{}` has two effects", this.model.operators.name(id));
                            return Err(Diagnostic::error(name.span, message));
                        }
                    }
                    Ok(())
                });
            }
        }
    }

    pub(in crate::resolve) fn declare_temporaries(&mut self, description: &Description) {
        for entry in &description.temporaries {
            let parts = [&*entry.get.value, entry.set.as_ref().map_or("", |text| &text.value)];
            self.expand(entry.get.span, &parts, |this, one| this.declare_temporary(entry, one));
        }
        self.check_temporaries();
    }

    /// A temporary is computed when its leaf is reduced, so that must be a tile of its own.
    pub(in crate::resolve) fn check_temporaries(&mut self) {
        let mut is_lazy = vec![false; self.model.operators.len()];
        for one in self.model.temporaries.values() {
            is_lazy[one.get.index()] = one.set.is_some();
        }
        let hides = |part: &&Pattern| matches!(part, Pattern::Node { head, .. } if head.operators.iter().any(|id| is_lazy[id.index()]));
        let mut rules = self.model.rules.iter().filter(|_| !self.model.temporaries.is_empty());
        if let Some(rule) = rules.find(|rule| rule.from.parts()[1..].iter().any(hides)) {
            let message = "the leaf of a temporary can stand only as a rule's whole pattern";
            self.errors.push(Diagnostic::error(rule.span, message));
        }
    }

    fn declare_temporary(
        &mut self,
        entry: &syntax::Temporary,
        instance: &Instance<'t>,
    ) -> Parsed<()> {
        let model = &mut self.model;
        let operator = |text: &Text, arity: usize, shape: &str| {
            let id = find(&model.operators, "operator", &word(text, instance)?)?;
            let declared = &model.operators[id];
            let is_numbered = declared.values.as_ref().is_some_and(Ranges::is_all);
            if declared.operands.len() != arity || !is_numbered || declared.effect.is_some() {
                let name = model.operators.name(id);
                let message =
                    format!("this must be declared as `{name}[..]{shape}`, with no effect");
                return Err(Diagnostic::error(text.span, message));
            }
            Ok(id)
        };
        let get = operator(&entry.get, 0, "")?;
        let set = entry.set.as_ref().map(|text| operator(text, 1, "(_)")).transpose()?;
        let ty = model.operators[get].result;
        let takes = set.and_then(|set| model.operators[set].operands[0]);
        let plain = model.values.iter().find(|&&leaf| model.operators[leaf].result == ty);
        let problem = match set {
            None if model.instructions.is_empty() && plain != Some(&get) => {
                "a temporary needs `set`, whose action stores its value"
            }
            _ if takes.is_some() && takes != ty => "`set` must take the type that `get` gives",
            _ if ty.is_none() && !model.types.is_empty() => "`get` must give a type",
            _ if model.temporaries.insert(ty, Temporary { get, set }).is_some() => {
                "this type already has a temporary"
            }
            _ => return Ok(()),
        };
        Err(Diagnostic::error(entry.get.span, problem))
    }

    pub(super) fn harmless(&mut self, description: &Description) -> Harmless {
        let mut harmless = Harmless::new();
        for text in &description.harmless {
            self.expand(text.span, &[&text.value], |this, instance| {
                let draft = Draft::read(this, Tokens::new(text, instance)?)?;
                if !draft.variables.is_empty() {
                    return Err(Diagnostic::error(
                        text.span,
                        "this pattern has no variables; use `_`",
                    ));
                }
                if draft.checks.iter().any(|check| matches!(check, Check::When(_))) {
                    let message = "this pattern cannot repeat the name of a constant";
                    return Err(Diagnostic::error(text.span, message));
                }
                let sites: std::rc::Rc<[Site]> = draft.sites.into();
                sites[0].head.iter().flat_map(|head| &head.operators).try_for_each(|&operator| {
                    let patterns = harmless.entry(operator).or_default();
                    patterns.push(sites.clone());
                    within_limit(patterns.len(), HARMLESS, text.span, "patterns for one operator")
                })
            });
        }
        harmless
    }
}

impl Draft<'_, '_> {
    /// Notes the effect of each node of the pattern.
    pub(super) fn find_effects(&mut self, harmless: &Harmless, span: Span) -> Parsed<()> {
        let model = &self.resolver.model;
        for place in 0..self.sites.len() {
            let Some(head) = &self.sites[place].head else { continue };
            let mut effects = head.operators.iter().map(|&id| {
                let mut patterns = harmless.get(&id).into_iter().flatten();
                let is_harmless = patterns.any(|wide| self.covers(wide, 0, place as u16, Some(id)));
                model.operators[id].effect.filter(|_| !is_harmless)
            });
            let first = effects.next().flatten();
            if effects.any(|other| other != first) {
                let message =
                    format!("the operators of `{}` differ in effect", model.show_head(head));
                return Err(Diagnostic::error(span, message));
            }
            self.sites[place].effect = first;
        }
        Ok(())
    }

    /// Whether `wide` matches at its place `at` all that the pattern does at `place`, or all with
    /// `only` there. This and the next recurse on the nesting of `wide`.
    fn covers(&self, wide: &[Site], at: u16, place: u16, only: Option<OperatorId>) -> bool {
        let (outer, inner) = (&wide[usize::from(at)], &self.sites[usize::from(place)]);
        let (Some(asked), Some(head)) = (&outer.head, &inner.head) else {
            return outer.head.is_none();
        };
        let fits = |&id: &OperatorId| {
            let values = self.resolver.model.operators[id].values.as_ref();
            let values =
                values.map_or(head.values.clone(), |values| values.intersect(&head.values));
            asked.operators.binary_search(&id).is_ok() && values.intersect(&asked.values) == values
        };
        only.as_ref().map_or_else(|| head.operators.iter().all(fits), fits)
            && asked.predicates.iter().all(|predicate| head.predicates.contains(predicate))
            && asked.lacks.iter().all(|predicate| head.lacks.contains(predicate))
            && (outer.operands.iter().zip(&inner.operands))
                .all(|(&a, &b)| self.covers(wide, a, b, None))
    }

    /// Whether `wide` matches a tree of the replacement, given that each computed constant in
    /// `demands` turns out to be in its set.
    fn admits<'w>(
        &self,
        wide: &'w [Site],
        at: u16,
        tree: usize,
        demands: &mut Vec<(usize, &'w Ranges)>,
    ) -> bool {
        let outer = &wide[usize::from(at)];
        let (Head { operators, values, predicates, lacks }, node) =
            match (&outer.head, &self.trees[tree]) {
                (None, _) => return true,
                (_, &Tree::Matched(place)) => return self.covers(wide, at, place, None),
                (Some(head), Tree::Node(node)) => (head, node),
            };
        let fixed = node.constant.and_then(|at| self.arithmetic.fixed(at, node.word.span).ok()?);
        demands.push((tree, values));
        operators.binary_search(&node.operators[0]).is_ok()
            && fixed.is_none_or(|value| values.contains(value as i64))
            && predicates.iter().all(|predicate| node.predicates.contains(predicate))
            // The client may say that any predicate holds of a new node.
            && lacks.is_empty()
            && (outer.operands.iter().zip(&node.operands))
                .all(|(&a, &(b, _))| self.admits(wide, a, b, demands))
    }

    /// The effect of a tree's own root.
    fn effect(&mut self, tree: usize, harmless: &Harmless) -> Option<EffectId> {
        let Tree::Node(node) = &self.trees[tree] else { return None };
        let effect = self.resolver.model.operators[node.operators[0]].effect?;
        for wide in harmless.get(&node.operators[0]).into_iter().flatten() {
            let mut demands = Vec::new();
            if self.admits(wide, 0, tree, &mut demands) {
                for (tree, values) in demands {
                    if let Tree::Node(node) = &mut self.trees[tree] {
                        node.allowed = node.allowed.as_ref().map(|all| all.intersect(values));
                    }
                }
                return None;
            }
        }
        Some(effect)
    }

    fn has_temporary(&self, tree: usize) -> bool {
        let temporaries = &self.resolver.model.temporaries;
        match self.types_of(tree) {
            Some(types) => types.iter().all(|&ty| temporaries.contains_key(&Some(ty))),
            None => temporaries.contains_key(&None),
        }
    }

    /// Gives the rewrite its replacement, if that keeps the effects of the pattern.
    pub(super) fn finish(
        mut self,
        root: usize,
        harmless: &Harmless,
        rewrite: &mut Rewrite,
    ) -> Parsed<()> {
        let effects: Vec<_> =
            (0..self.trees.len()).map(|tree| self.effect(tree, harmless)).collect();
        let wanted = rewrite.events(&[]).into_iter().filter_map(|event| match event {
            Event::Effect(place) => Some(place),
            Event::Tree(_) => None,
        });
        let wanted: Vec<u16> = wanted.collect();
        let (mut uses, mut after, mut made) = (vec![0; self.trees.len()], Vec::new(), Vec::new());
        let (mut pending, mut unfolded) = (vec![(root, false)], 0);
        while let Some((tree, is_ready)) = pending.pop() {
            if is_ready {
                if let Some(effect) = effects[tree] {
                    after.extend(wanted.get(made.len()).map(|&place| Event::Effect(place)));
                    made.push((tree, effect));
                }
                continue;
            }
            (uses[tree], unfolded) = (uses[tree] + 1, unfolded + 1);
            within_limit(unfolded, limits::UNFOLDED_NODES, rewrite.span, "nodes, with copies,")?;
            match &self.trees[tree] {
                _ if uses[tree] > 1 && self.has_temporary(tree) => {}
                &Tree::Matched(place) => after.push(Event::Tree(place)),
                Tree::Node(node) => {
                    pending.push((tree, true));
                    pending
                        .extend(node.operands.iter().rev().map(|&(operand, _)| (operand, false)));
                }
            }
        }
        self.check_order(&wanted, &made, rewrite.span)?;
        let origin = |tree| made.iter().position(|one| one.0 == tree).map_or(0, |at| wanted[at]);

        let (mut parts, mut numbers) = (Vec::new(), Vec::new());
        for (number, tree) in self.trees.iter().enumerate() {
            match tree {
                Tree::Node(node) if uses[number] == 0 => {
                    return Err(Diagnostic::error(
                        node.word.span,
                        "the replacement does not use this tree",
                    ));
                }
                Tree::Matched(place) => {
                    parts.extend((uses[number] > 0).then_some(Part::Matched(*place)))
                }
                Tree::Node(node) => parts.push(Part::Node(Made {
                    operator: Operator::new(node.operators[0].0),
                    constant: node.constant,
                    shape: Shape {
                        allowed: node.allowed.iter().flat_map(intervals).collect(),
                        predicates: node.predicates.iter().map(|p| Predicate::new(p.0)).collect(),
                        operands: node
                            .operands
                            .iter()
                            .map(|&(operand, _)| numbers[operand])
                            .collect(),
                    }
                    .into(),
                    origin: origin(number),
                })),
            }
            if uses[number] > 1 && self.has_temporary(number) {
                parts.push(Part::Shared(parts.len() as u16 - 1));
            }
            numbers.push(parts.len().saturating_sub(1) as u16);
        }
        let entry = &mut rewrite.entry;
        (entry.parts, entry.after) = (parts.into(), after.into());
        (entry.checks, entry.expressions) =
            (self.checks.into(), self.arithmetic.expressions.into());
        Ok(())
    }
}
