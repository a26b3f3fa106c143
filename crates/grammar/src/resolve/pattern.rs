//! Patterns, and the conditions on their nodes.

use super::{Resolver, count, unknown, within_limit};
use crate::lex::{Parsed, Tokens, Word, is_name};
use crate::model::{Head, Kind, OperatorId, Pattern, Ranges, TypeId};
use crate::source::Span;
use crate::{Diagnostic, limits};
use bursar_runtime::rewrites::Interval;
use indexmap::{IndexMap, IndexSet};

/// The names in reach of an action, with what each stands for.
pub(super) type Scope = IndexMap<String, Kind>;

/// The types that a parent allows in one position; `None` allows any tree.
pub(super) type Allowed = Option<IndexSet<TypeId>>;

impl Resolver<'_> {
    /// The operator with this name or, failing that, all whose names continue it.
    pub(super) fn operators_named(&self, name: &str) -> Option<Vec<OperatorId>> {
        let exact = self.model.operators.find(name).map(|id| vec![id]);
        exact.or_else(|| self.families.get(name).cloned())
    }

    pub(super) fn operator_names(&self) -> impl Iterator<Item = &str> {
        self.model.operators.names().chain(self.families.keys().map(String::as_str))
    }

    /// A rule's whole pattern, and the names that it binds.
    pub(super) fn pattern(&self, tokens: &mut Tokens) -> Parsed<(Pattern, Scope)> {
        let mut bound = IndexMap::new();
        let span = tokens.span();
        let pattern = self.subpattern(tokens, &None, 1, &mut bound)?;
        let parts = pattern.parts();
        let swaps = parts.iter().filter(|part| self.model.is_commutative(part)).count();
        within_limit(parts.len(), limits::PATTERN_NODES, span, "nodes in a pattern")?;
        within_limit(swaps, limits::COMMUTATIVE_NODES, span, "commutative nodes in a pattern")?;
        let kinds = bound.into_iter().map(|(name, (_, first))| {
            let kind = match first {
                Binding::Leaf(nonterminal) => self.model.nonterminals[nonterminal].holds.clone(),
                Binding::Constant(values) => Kind::Constant(values),
            };
            (name, kind)
        });
        Ok((pattern, kinds.collect()))
    }

    fn subpattern(
        &self,
        tokens: &mut Tokens,
        allowed: &Allowed,
        depth: usize,
        bound: &mut IndexMap<String, (Span, Binding)>,
    ) -> Parsed<Pattern> {
        within_limit(depth, limits::NESTING, tokens.span(), "levels of nesting")?;
        let mut word = tokens.word("an operator or a nonterminal")?;
        let mut label = None;
        if tokens.eat(":") {
            label =
                Some(std::mem::replace(&mut word, tokens.word("an operator or a nonterminal")?));
        }
        let name = label.as_ref().map(|label| label.text.clone());
        if let Some(nonterminal) = self.model.nonterminals.find(&word.text) {
            bind(bound, label, Binding::Leaf(nonterminal))?;
            return Ok(Pattern::Leaf { name, nonterminal });
        }

        let head = self.head(tokens, &word, allowed)?;
        let signatures = || head.operators.iter().map(|&id| &self.model.operators[id]);
        if label.is_some() || !head.values.is_all() {
            bind(bound, label, Binding::Constant(self.constants(&head, &word)?))?;
        }

        let mut position = 0;
        let mut operands = Vec::new();
        if tokens.eat("(") {
            operands = tokens.list(Some(")"), |tokens| {
                let allowed = signatures().map(|op| *op.operands.get(position)?).collect();
                position += 1;
                self.subpattern(tokens, &allowed, depth + 1, bound)
            })?;
        }
        self.check_arity(head.operators[0], &word, operands.len())?;
        Ok(Pattern::Node { name, head, operands })
    }

    pub(super) fn check_arity(
        &self,
        operator: OperatorId,
        word: &Word,
        given: usize,
    ) -> Parsed<()> {
        let arity = self.model.operators[operator].operands.len();
        if given != arity {
            let takes = count(arity, "operand");
            let message = format!("`{}` takes {takes}, but has {given} here", word.text);
            let declared = self.model.operators.span(operator);
            return Err(Diagnostic::error(word.span, message).also(declared, "declared here"));
        }
        Ok(())
    }

    /// The constants that a node which meets `head` can carry.
    pub(super) fn constants(&self, head: &Head, word: &Word) -> Parsed<Ranges> {
        let declared = head.operators.iter().map(|&id| self.model.operators[id].values.as_ref());
        let Some(declared) = declared.collect::<Option<Vec<_>>>() else {
            let error =
                Diagnostic::error(word.span, format!("`{}` carries no constant", word.text));
            return Err(error.help(format!("declare it as `{}[..]`", word.text)));
        };
        let declared = declared.into_iter().flat_map(Ranges::intervals).copied().collect();
        let possible = head.values.intersect(&Ranges::new(declared));
        if possible.intervals().is_empty() {
            let message = format!("no constant of `{}` meets these conditions", word.text);
            return Err(Diagnostic::error(word.span, message));
        }
        Ok(possible)
    }

    /// The operators that `word` can mean in this position, and `[condition, ...]`.
    pub(super) fn head(&self, tokens: &mut Tokens, word: &Word, allowed: &Allowed) -> Parsed<Head> {
        let model = &self.model;
        let Some(operators) = self.operators_named(&word.text) else {
            let known = self.operator_names().chain(model.nonterminals.names());
            return Err(unknown("operator or nonterminal", word, known));
        };
        self.count_operators(operators.len(), word.span)?;
        let operators = self.giving(operators, allowed, word)?;
        let shape = |&id: &OperatorId| {
            (model.operators[id].operands.len(), model.operators[id].commutative)
        };
        if operators.iter().any(|id| shape(id) != shape(&operators[0])) {
            let message =
                format!("the operators of `{}` differ in arity or in being commutative", word.text);
            return Err(Diagnostic::error(word.span, message));
        }

        let mut head = Head { operators, values: Ranges::all(), predicates: Vec::new() };
        if tokens.eat("[") {
            tokens.list(Some("]"), |tokens| {
                let first = tokens.try_word();
                match first.as_ref().and_then(|name| model.predicates.find(&name.text)) {
                    Some(predicate) => head.predicates.push(predicate),
                    None => head.values = head.values.intersect(&self.ranges(tokens, first)?),
                }
                Ok(())
            })?;
        }
        head.predicates.sort_unstable();
        head.predicates.dedup();
        Ok(head)
    }

    /// Those of the operators called `word` that give an allowed type.
    pub(super) fn giving(
        &self,
        mut operators: Vec<OperatorId>,
        allowed: &Allowed,
        word: &Word,
    ) -> Parsed<Vec<OperatorId>> {
        let (model, Some(types)) = (&self.model, allowed) else { return Ok(operators) };
        operators.retain(|&id| model.operators[id].result.is_some_and(|ty| types.contains(&ty)));
        if operators.is_empty() {
            let wanted = model.types.name(types[0]);
            let message =
                format!("this operand has type `{wanted}`, which `{}` never gives", word.text);
            return Err(Diagnostic::error(word.span, message));
        }
        Ok(operators)
    }

    pub(super) fn count_operators(&self, more: usize, span: Span) -> Parsed<()> {
        self.named_operators.update(|total| total + more);
        let named = self.named_operators.get();
        within_limit(named, limits::NAMED_OPERATORS, span, "operators named in patterns")
    }

    /// `1 | 4..=8 | name`, whose first word may already have been taken.
    pub(super) fn ranges(&self, tokens: &mut Tokens, mut first: Option<Word>) -> Parsed<Ranges> {
        let mut intervals = Vec::new();
        loop {
            if let Some(name) = first.take().or_else(|| tokens.try_word()) {
                let known =
                    self.ranges.keys().map(String::as_str).chain(self.model.predicates.names());
                let named = self.ranges.get(&name.text);
                intervals.extend(named.ok_or_else(|| unknown("range", &name, known))?.intervals());
            } else {
                intervals.push(interval(tokens)?);
            }
            within_limit(intervals.len(), limits::INTERVALS, tokens.span(), "intervals")?;
            if !tokens.eat("|") {
                return Ok(Ranges::new(intervals));
            }
        }
    }
}

fn interval(tokens: &mut Tokens) -> Parsed<(i64, i64)> {
    let span = tokens.span();
    let low = tokens.try_integer();
    let high = if tokens.eat("..=") {
        Some(tokens.try_integer().ok_or_else(|| tokens.expected("a number"))?)
    } else if tokens.eat("..") {
        tokens.try_integer().map_or(Some(i64::MAX), |end| end.checked_sub(1))
    } else {
        Some(low.ok_or_else(|| tokens.expected("a number, a range or a name"))?)
    };
    let low = low.unwrap_or(i64::MIN);
    let high = high.filter(|&high| low <= high);
    Ok((low, high.ok_or_else(|| Diagnostic::error(span, "this range is empty"))?))
}

#[derive(PartialEq)]
enum Binding {
    Leaf(crate::model::NonterminalId),
    Constant(Ranges),
}

fn bind(
    bound: &mut IndexMap<String, (Span, Binding)>,
    label: Option<Word>,
    to: Binding,
) -> Parsed<()> {
    let Some(label) = label else { return Ok(()) };
    check_variable(&label)?;
    match bound.get(&label.text) {
        Some((_, first @ Binding::Leaf(_))) if *first == to => Ok(()),
        Some((first, _)) => {
            Err(Diagnostic::error(label.span, format!("`{}` is bound twice", label.text))
                .also(*first, "first here")
                .note("a name may be repeated only on leaves of one nonterminal"))
        }
        None => {
            bound.insert(label.text, (label.span, to));
            Ok(())
        }
    }
}

/// Capitalised names are constants, so a variable's starts with a small letter.
pub(super) fn check_variable(name: &Word) -> Parsed<()> {
    if is_name(&name.text) && name.text.starts_with(|c: char| c.is_ascii_lowercase()) {
        return Ok(());
    }
    let message = format!(
        "`{}` cannot name an operand: start with a small letter, and use no dots",
        name.text
    );
    Err(Diagnostic::error(name.span, message))
}

/// A set of constants as the runtime reads it.
pub(super) fn intervals(ranges: &Ranges) -> Vec<Interval> {
    ranges.intervals().iter().map(|&(low, high)| Interval(low, high)).collect()
}
