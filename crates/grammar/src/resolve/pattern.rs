//! The one reader of patterns, for rules, rewrites and cheap operators.
//!
//! It resolves operators and conditions, and checks types, arities and limits. What the names in a
//! pattern stand for is left to its caller.

use super::resolver::{Resolver, count, find, unknown};
use crate::diagnostic::Diagnostic;
use crate::expand::tokens::{Parsed, Tokens, Word};
use crate::expand::words::is_name;
use crate::limits::{self, within_limit};
use crate::model::{Head, NonterminalId, OperatorId, PredicateId, Ranges, TypeId};
use crate::source::Span;
use indexmap::IndexSet;

/// The types that a parent allows in one position; `None` allows any tree.
pub(super) type Allowed = Option<IndexSet<TypeId>>;

/// What ends a pattern's branches, besides operators without operands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Leaves {
    /// As in a rule.
    Nonterminals,
    /// `_` and `?x`, as in a rewrite.
    Variables,
}

/// A node or a leaf of a pattern, as in `n = k: const[0..8]` or `?x: load(_)`.
pub(super) struct Part {
    pub span: Span,
    /// `n =`
    pub node_name: Option<Word>,
    /// `?x`
    pub variable: Option<Word>,
    /// `k:`
    pub label: Option<Word>,
    pub matches: Matches,
    /// The types that its parent takes here.
    pub allowed: Allowed,
    /// Later parts.
    pub operands: Vec<u16>,
}

pub(super) enum Matches {
    Anything,
    /// Only a whole pattern has predicates.
    Nonterminal(NonterminalId, Predicates),
    /// With the name of its operator or family.
    Node(Word, Head),
}

/// What a pattern asks of the client about one node. Both lists rise.
#[derive(Default)]
pub(super) struct Predicates {
    pub held: Vec<PredicateId>,
    pub lacked: Vec<PredicateId>,
}

impl Predicates {
    /// Adds a condition, and says whether all can still be met.
    fn require(&mut self, predicate: PredicateId, holds: bool) -> bool {
        let (same, opposite) = match holds {
            true => (&mut self.held, &self.lacked),
            false => (&mut self.lacked, &self.held),
        };
        if let Err(at) = same.binary_search(&predicate) {
            same.insert(at, predicate);
        }
        opposite.binary_search(&predicate).is_err()
    }
}

struct Reader<'r, 't> {
    resolver: &'r Resolver<'t>,
    leaves: Leaves,
    parts: Vec<Part>,
}

impl Reader<'_, '_> {
    /// `is_whole` inside a tree that a variable takes as a whole.
    fn part(
        &mut self,
        tokens: &mut Tokens,
        allowed: Allowed,
        depth: usize,
        is_whole: bool,
    ) -> Parsed<u16> {
        let (span, place) = (tokens.span(), self.parts.len());
        within_limit(depth, limits::NESTING, span, "levels of nesting")?;
        within_limit(place + 1, limits::PATTERN_NODES, span, "nodes in a pattern")?;
        let (node_name, variable, label, operands) = Default::default();
        let matches = Matches::Anything;
        let mut part = Part { span, node_name, variable, label, matches, allowed, operands };
        if let Some(word) = self.names(tokens, &mut part, is_whole)? {
            part.matches = self.matches(tokens, word, &part, depth)?;
        }
        let is_whole = is_whole || part.variable.is_some();
        self.parts.push(part);
        let mut operands = Vec::new();
        if matches!(self.parts[place].matches, Matches::Node(..)) && tokens.eat("(") {
            let mut position = 0;
            operands = tokens.list(Some(")"), |tokens| {
                let allowed = self.taken(place, position);
                position += 1;
                self.part(tokens, allowed, depth + 1, is_whole)
            })?;
        }
        if let Matches::Node(word, head) = &self.parts[place].matches {
            self.resolver.check_arity(head.operators[0], word, operands.len())?;
        }
        self.parts[place].operands = operands;
        Ok(place as u16)
    }

    /// Reads a part's names, and gives the word after them unless it matches anything.
    fn names(&self, tokens: &mut Tokens, part: &mut Part, is_whole: bool) -> Parsed<Option<Word>> {
        let mut wanted = "an operator or a nonterminal";
        if self.leaves == Leaves::Variables {
            wanted = "an operator, `_` or a variable such as `?x`";
            if tokens.eat_blank() {
                return Ok(None);
            }
            if tokens.eat("?") {
                let name = part.variable.insert(tokens.word("a variable's name")?);
                if is_whole {
                    let message =
                        "a tree that is bound to a variable has no variables inside; use `_`";
                    return Err(Diagnostic::error(name.span, message));
                }
                if !tokens.eat(":") {
                    return Ok(None);
                }
            }
        }
        let mut word = tokens.word(wanted)?;
        if tokens.eat("=") {
            if self.leaves == Leaves::Variables {
                let error = Diagnostic::error(word.span, "only a rule can name a node with `=`");
                return Err(error.help(format!("a rewrite binds a tree with `?{}:`", word.text)));
            }
            part.node_name = Some(std::mem::replace(&mut word, tokens.word(wanted)?));
        }
        if tokens.eat(":") {
            let wanted = if self.leaves == Leaves::Variables { "an operator" } else { wanted };
            part.label = Some(std::mem::replace(&mut word, tokens.word(wanted)?));
        }
        Ok(Some(word))
    }

    fn matches(
        &self,
        tokens: &mut Tokens,
        word: Word,
        part: &Part,
        depth: usize,
    ) -> Parsed<Matches> {
        let (resolver, nonterminals) = (self.resolver, &self.resolver.model.nonterminals);
        if let Some(id) = nonterminals.find(&word.text)
            && self.leaves == Leaves::Nonterminals
        {
            let is_conditional = depth == 1 && tokens.eat("[");
            let asked = is_conditional.then(|| resolver.conditions(tokens, None)).transpose()?;
            return Ok(Matches::Nonterminal(id, asked.unwrap_or_default()));
        }
        let Some(operators) = resolver.operators_named(&word.text) else {
            let known = resolver.operator_names();
            return Err(match self.leaves {
                Leaves::Nonterminals => {
                    unknown("operator or nonterminal", &word, known.chain(nonterminals.names()))
                }
                Leaves::Variables => unknown("operator", &word, known)
                    .note("a variable is written `?x`, and a rewrite has no nonterminals"),
            });
        };
        let head = resolver.head(tokens, &word, operators, &part.allowed)?;
        if part.label.is_some() || !head.values.is_all() {
            resolver.constants(&head, &word).map_err(|error| {
                let names_node = self.leaves == Leaves::Nonterminals && head.values.is_all();
                let label = part.label.as_ref().filter(|_| names_node);
                let operands = if tokens.eat("(") { "(..)" } else { "" };
                error.help(label.map(|Word { text, .. }| {
                    format!("to name the node itself, write `{text} = {}{operands}`", word.text)
                }))
            })?;
        }
        Ok(Matches::Node(word, head))
    }

    /// What the node at a place takes in one position.
    fn taken(&self, place: usize, position: usize) -> Allowed {
        let Matches::Node(_, head) = &self.parts[place].matches else { return None };
        let signatures = head.operators.iter().map(|&id| &self.resolver.model.operators[id]);
        signatures.map(|operator| *operator.operands.get(position)?).collect()
    }
}

impl Resolver<'_> {
    /// The parts of the pattern that is a whole string, each before its operands.
    pub(super) fn pattern(&self, tokens: Tokens, leaves: Leaves) -> Parsed<Vec<Part>> {
        let mut reader = Reader { resolver: self, leaves, parts: Vec::new() };
        tokens.all(|tokens| reader.part(tokens, None, 1, false))?;
        let swaps = reader.parts.iter().filter(|part| match &part.matches {
            Matches::Node(_, head) => self.model.operators[head.operators[0]].commutative,
            _ => false,
        });
        let (swaps, span) = (swaps.count(), reader.parts[0].span);
        within_limit(swaps, limits::COMMUTATIVE_NODES, span, "commutative nodes in a pattern")?;
        Ok(reader.parts)
    }

    /// The operator with this name or, failing that, all whose names continue it.
    pub(super) fn operators_named(&self, name: &str) -> Option<Vec<OperatorId>> {
        let exact = self.model.operators.find(name).map(|id| vec![id]);
        exact.or_else(|| self.families.get(name).cloned())
    }

    /// [`Self::operators_named`], where nothing else could be meant.
    pub(super) fn family(&self, name: &Word) -> Parsed<Vec<OperatorId>> {
        let named = self.operators_named(&name.text);
        let named = named.ok_or_else(|| unknown("operator", name, self.operator_names()))?;
        self.count_operators(named.len(), name.span)?;
        Ok(named)
    }

    pub(super) fn operator_names(&self) -> impl Iterator<Item = &str> {
        self.model.operators.names().chain(self.families.keys().map(String::as_str))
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

    /// Those of the operators called `word` that fit this position, and `[condition, ...]`.
    fn head(
        &self,
        tokens: &mut Tokens,
        word: &Word,
        operators: Vec<OperatorId>,
        allowed: &Allowed,
    ) -> Parsed<Head> {
        self.count_operators(operators.len(), word.span)?;
        let (all, operators) = (&self.model.operators, self.giving(operators, allowed, word)?);
        let shape = |&id: &OperatorId| (all[id].operands.len(), all[id].commutative);
        if operators.iter().any(|id| shape(id) != shape(&operators[0])) {
            let message =
                format!("the operators of `{}` differ in arity or in being commutative", word.text);
            return Err(Diagnostic::error(word.span, message));
        }
        let mut head = Head::new(operators);
        if tokens.eat("[") {
            Predicates { held: head.predicates, lacked: head.lacks } =
                self.conditions(tokens, Some(&mut head.values))?;
        }
        Ok(head)
    }

    /// `predicate, !predicate, set]`. Each set narrows `values`; without those, none can stand here.
    fn conditions(
        &self,
        tokens: &mut Tokens,
        mut values: Option<&mut Ranges>,
    ) -> Parsed<Predicates> {
        let (known, mut asked) = (&self.model.predicates, Predicates::default());
        tokens.list(Some("]"), |tokens| {
            let (span, holds) = (tokens.span(), !tokens.eat("!"));
            let predicate = match (tokens.try_known(|name| known.find(name)), &mut values) {
                (Some(predicate), _) => predicate,
                (None, Some(values)) if holds => {
                    **values = values.intersect(&self.ranges(tokens)?);
                    return Ok(());
                }
                (None, _) => find(known, "predicate", &tokens.word("a predicate")?)?,
            };
            if !asked.require(predicate, holds) {
                let message = format!("`{}` cannot both hold and not hold", known.name(predicate));
                return Err(Diagnostic::error(span, message));
            }
            Ok(())
        })?;
        Ok(asked)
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
