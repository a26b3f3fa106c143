//! Rules: a pattern, a cost and an action that must agree with one another.

use super::pattern::{Leaves, Matches, Part, Predicates};
use super::resolver::{Resolver, find, word};
use super::scope::{Scope, When, tree};
use crate::diagnostic::{Diagnostic, suggestion};
use crate::expand::template::Instance;
use crate::expand::tokens::{Parsed, Tokens};
use crate::limits::{self, within_limit};
use crate::model::{Expr, Flags, Kind, Pattern, PredicateId, Rule};
use crate::read::syntax::{self, Text};

impl Resolver<'_> {
    pub(super) fn declare_rule(&mut self, entry: &syntax::Rule) {
        let actions =
            entry.needs.iter().chain(&entry.emit).chain(&entry.yields).chain(&entry.action);
        let texts = [&entry.to, &entry.from].into_iter().chain(&entry.when).chain(&entry.computed);
        let texts = texts.chain(actions);
        let template = entry.template.as_ref().map_or("", |text| &text.value);
        let fields = self.templates.fields(template);
        let in_fields = fields.iter().map(|field| &template[field.clone()]);
        let parts: Vec<&str> = texts.map(|text| &*text.value).chain(in_fields).collect();
        let (before, mut is_refuted) = (self.model.rules.len(), false);
        self.expand(entry.from.span, &parts, |this, instance| {
            for emit in &entry.emit {
                let name = Tokens::new(emit, instance)?.try_word();
                if name.is_some_and(|name| this.broken.contains(&name.text)) {
                    return Ok(());
                }
            }
            within_limit(this.model.rules.len() + 1, limits::ITEMS, entry.from.span, "rules")?;
            let Some(rule) = this.rule(entry, instance)? else {
                is_refuted = true;
                return Ok(());
            };
            let template = entry.template.as_ref().map(|text| instance.fill(text, &fields));
            this.model.rules.push(Rule { template: template.transpose()?, ..rule });
            Ok(())
        });
        if let Some(when) =
            entry.when.as_ref().filter(|_| is_refuted && self.model.rules.len() == before)
        {
            let message = "this condition never holds, so the rule is left out";
            self.model.warnings.push(Diagnostic::warning(when.span, message));
        }
    }

    /// `None` if its condition is false whatever the constants.
    fn rule(&mut self, entry: &syntax::Rule, instance: &Instance<'_>) -> Parsed<Option<Rule>> {
        let span = entry.from.span;
        let to = find(&self.model.nonterminals, "nonterminal", &word(&entry.to, instance)?)?;
        let mut parts = self.pattern(Tokens::new(&entry.from, instance)?, Leaves::Nonterminals)?;
        let (names, nodes) = (self.names(&parts)?, node_names(&parts, entry)?);
        let read = |text: &Text| self.when(Tokens::new(text, instance)?, &names, text.span);
        let when = match entry.when.as_ref().map_or(Ok(When::Always), read)? {
            When::Never => return Ok(None),
            When::Always => None,
            When::If(condition) => Some(Box::new(condition)),
        };
        let Predicates { held: mut predicates, lacked: lacks } = match &mut parts[0].matches {
            Matches::Nonterminal(_, asked) => std::mem::take(asked),
            _ => Predicates::default(),
        };
        let (mut from, mut scope) = (tree(&mut parts.into_iter()), self.scope(names));
        let computed = entry.computed.as_ref().map(|text| self.cost(text, instance)).transpose()?;
        if let Some(cost) = computed {
            let (held, lacked) = match &mut from {
                Pattern::Node { head, .. } => (&mut head.predicates, &head.lacks),
                Pattern::Leaf { .. } => (&mut predicates, &lacks),
            };
            if lacked.contains(&cost) {
                let message = "this rule asks that its own computed cost have no value";
                return Err(Diagnostic::error(span, message));
            }
            held.binary_search(&cost).err().into_iter().for_each(|at| held.insert(at, cost));
        }
        let (speed, size) = (entry.cost, entry.size.unwrap_or(entry.cost));
        for (what, cost) in [("cost", speed), ("size", size)] {
            if cost > limits::COST {
                let message = format!("the {what} {cost} passes the limit of {}", limits::COST);
                return Err(Diagnostic::error(span, message));
            }
        }
        let mut needs = self.needs(&entry.needs, instance)?;
        let mut emit = Vec::new();
        for text in &entry.emit {
            let one = Tokens::new(text, instance)?.all(|t| self.emit(t, &mut scope, true))?;
            needs |= self.model.instructions[one.instruction].needs;
            emit.push(one);
        }
        if needs != 0 && matches!(from, Pattern::Leaf { .. }) {
            let error = Diagnostic::error(span, "a chain rule cannot need a CPU feature");
            return Err(error.note("features choose among the rules of an operator"));
        }
        let holds = self.model.nonterminals[to].holds.clone();
        let action = self.action(entry, instance, &scope, holds.clone())?;
        let yields = match (action, &entry.yields) {
            (Some(_), _) => None,
            (None, None) if self.model.instructions.is_empty() => {
                self.obvious(&from, &holds, &scope)
            }
            (None, _) => self.yields(entry, instance, &holds, &scope)?,
        };
        let (cost, number) = (speed, entry.number);
        let given = scope.iter().filter(|(_, kind)| action.is_some() && **kind != Kind::Nothing);
        let arguments = given.map(|(name, _)| name.clone()).collect();
        let rule = Rule {
            arguments,
            span,
            to,
            from,
            cost,
            speed,
            size,
            computed,
            action,
            needs,
            predicates,
            lacks,
            when,
            nodes,
            number,
            template: None,
            emit,
            yields,
        };
        self.check_flags(&rule, entry)?;
        Ok(Some(rule))
    }

    fn cost(&self, text: &Text, instance: &Instance<'_>) -> Parsed<PredicateId> {
        let (model, name) = (&self.model, word(text, instance)?);
        model.predicates.find(&name.text).filter(|&id| model.is_cost(id)).ok_or_else(|| {
            let known = model.costs.iter().map(|&id| model.predicates.name(id));
            let help = suggestion(&name.text, known)
                .unwrap_or_else(|| "declare it under `costs`".to_owned());
            Diagnostic::error(name.span, format!("`{}` is not a computed cost", name.text))
                .help(help)
        })
    }

    /// In a grammar without instructions: the constant of a pattern that is one leaf of the tree,
    /// if it fits. Passing on an operand of a larger pattern would hide a forgotten action.
    fn obvious(&self, from: &Pattern, holds: &Kind, scope: &Scope) -> Option<Expr> {
        let lone = matches!(from, Pattern::Node { operands, .. } if operands.is_empty());
        let (name, kind) = scope.first().filter(|_| lone)?;
        let expr = Expr::Name(name.clone(), kind.clone());
        self.check_kind(&expr, holds, Default::default()).is_ok().then_some(expr)
    }

    /// Without `yields`, the result is `out` or, in a rule that emits nothing, its one name.
    fn yields(
        &self,
        entry: &syntax::Rule,
        instance: &Instance<'_>,
        holds: &Kind,
        scope: &Scope,
    ) -> Parsed<Option<Expr>> {
        let only = scope.first().filter(|_| scope.len() == 1 && entry.emit.is_empty());
        let (expr, span) = match (&entry.yields, holds, scope.get_key_value("out").or(only)) {
            (None, Kind::Nothing, _) => return Ok(None),
            (Some(text), Kind::Nothing, _) => {
                let error = Diagnostic::error(text.span, "this rule's nonterminal holds no value");
                return Err(error.help("give it `holds` under `nonterminals`".to_owned()));
            }
            (Some(text), ..) => {
                (Tokens::new(text, instance)?.all(|t| self.expr(t, scope, 1))?, text.span)
            }
            (None, _, Some((name, kind))) => {
                (Expr::Name(name.clone(), kind.clone()), entry.from.span)
            }
            (None, _, None) => {
                let message = format!("this rule must give {}", self.show_kind(holds));
                let help = "add `yields`, or name an instruction's result `out`".to_owned();
                return Err(Diagnostic::error(entry.from.span, message).help(help));
            }
        };
        self.check_kind(&expr, holds, span)?;
        Ok(Some(expr))
    }

    /// The flags operand is reduced last, so only the rule's own instructions can spoil it.
    fn check_flags(&self, rule: &Rule, entry: &syntax::Rule) -> Parsed<()> {
        let mut leaves = rule.from.leaves();
        leaves.retain(|&(_, nonterminal)| self.model.nonterminals[nonterminal].flags);
        if leaves.len() > 1 {
            return Err(Diagnostic::error(rule.span, "the flags cannot hold two operands at once"));
        }
        let operand = leaves.first().and_then(|&(name, _)| name);
        let spoilt = |exprs: &[Expr], span, written: Option<_>| match (operand, written) {
            (Some(name), Some(writer)) if exprs.iter().any(|expr| mentions(expr, name)) => {
                let message =
                    format!("`{name}` is used after the flags that hold it are overwritten");
                Err(Diagnostic::error(span, message).also(writer, "overwritten here"))
            }
            _ => Ok(()),
        };
        let mut written = None;
        for (emit, text) in rule.emit.iter().zip(&entry.emit) {
            spoilt(&emit.arguments, text.span, written)?;
            let flags = self.model.instructions[emit.instruction].flags;
            if matches!(flags, Flags::Reads | Flags::Updates)
                && written.is_none()
                && leaves.is_empty()
            {
                return Err(Diagnostic::error(text.span, "this reads flags that nothing has set"));
            }
            if matches!(flags, Flags::Writes | Flags::Updates) {
                written = Some(text.span);
            }
        }
        spoilt(rule.yields.as_slice(), rule.span, written)?;
        let unset = written.is_none() && leaves.is_empty() && !self.model.instructions.is_empty();
        if self.model.nonterminals[rule.to].flags && unset {
            return Err(Diagnostic::error(rule.span, "this rule gives flags, but sets none"));
        }
        Ok(())
    }
}

/// Only an action can be given a node.
fn node_names(parts: &[Part], entry: &syntax::Rule) -> Parsed<Vec<(String, usize)>> {
    let named =
        parts.iter().enumerate().filter_map(|(at, part)| Some((part.node_name.as_ref()?, at)));
    let checked = named.map(|(name, at)| match entry.action {
        Some(_) => Ok((name.text.clone(), at)),
        None => {
            let message =
                format!("`{}` names a node, but this rule has no `action` to take it", name.text);
            Err(Diagnostic::error(name.span, message))
        }
    });
    checked.collect()
}

fn mentions(expr: &Expr, name: &str) -> bool {
    match expr {
        Expr::Name(other, _) => other == name,
        Expr::Call(_, arguments) => arguments.iter().any(|argument| mentions(argument, name)),
        Expr::Integer(_) | Expr::Constant(_) => false,
    }
}
