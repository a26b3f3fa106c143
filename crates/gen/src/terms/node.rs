//! Reads one node, such as `const[5, odd]`, and checks it against its operator's signature.

use super::arena::{Term, TermId, Terms};
use bursar_grammar::model::{Id, Model, OperatorId, Pattern, PredicateId, integer};
use bursar_grammar::source::Span;
use bursar_grammar::{Diagnostic, suggestion};
use bursar_match::SyntaxError;
use bursar_match::raw::Scanner;
use std::ops::Range;

/// What is wrong with a line: a [`Diagnostic`] that the scanner's errors convert to.
pub struct BadLine(pub Diagnostic);

impl From<SyntaxError> for BadLine {
    fn from(error: SyntaxError) -> Self {
        Self::at(&error.span(), error.message())
    }
}

impl BadLine {
    pub fn at(&Range { start, end }: &Range<usize>, message: impl Into<String>) -> Self {
        Self(Diagnostic::error(Span { start, end, ..Span::default() }, message.into()))
    }

    pub fn help(self, help: Option<String>) -> Self {
        Self(self.0.help(help))
    }
}

/// The predicates that hold of a node, and its computed costs that are not 0.
type Answers = (Vec<PredicateId>, Vec<(PredicateId, u32)>);

/// A node whose operands are still to be read.
pub struct Node {
    operator: OperatorId,
    value: i64,
    /// A deep tree has many open nodes, and few of them have any.
    answers: Option<Box<Answers>>,
    name: Range<usize>,
    /// Whether a `'` keeps it apart from equal nodes.
    pub is_distinct: bool,
}

fn word_length(text: &str) -> usize {
    text.bytes().take_while(|b| b.is_ascii_alphanumeric() || b"_.-+".contains(b)).count()
}

/// Reads nodes one at a time, for trees that are kept some other way.
pub struct NodeReader<'m> {
    pub(super) model: &'m Model,
    /// By operator: whether some pattern has it.
    in_rules: Vec<bool>,
}

impl<'m> NodeReader<'m> {
    /// A reader of a grammar's operators.
    pub fn new(model: &'m Model) -> Self {
        let mut in_rules = vec![false; model.operators.len()];
        for part in model.rules.iter().flat_map(|rule| rule.from.parts()) {
            if let Pattern::Node { head, .. } = part {
                head.operators.iter().for_each(|operator| in_rules[operator.index()] = true);
            }
        }
        Self { model, in_rules }
    }

    /// Adds the node that a text such as `const[5]` spells, or says what is wrong with it.
    pub fn push(&self, to: &mut Terms, text: &str, operands: &[TermId]) -> Result<TermId, String> {
        let scanner = &mut Scanner::new(text);
        let pushed = self.read(scanner, false).and_then(|node| match scanner.rest() {
            "" => self.term(&node, operands, to).map(|term| to.push(term)),
            _ => Err(scanner.expected("`(`, `,` or `)`").into()),
        });
        pushed.map_err(|BadLine(error)| error.message().to_owned())
    }

    /// A dump has whatever constants its client gave, also on operators that carry none.
    pub(super) fn read(&self, scanner: &mut Scanner<'_>, is_dump: bool) -> Result<Node, BadLine> {
        let (model, span) = (self.model, scanner.word("an operator", word_length)?);
        let name = scanner.text(&span);
        let Some(operator) = model.operators.find(name) else {
            let is_member =
                |full: &&str| full.strip_prefix(name).is_some_and(|r| r.starts_with('.'));
            let typed = model.operators.names().find(is_member);
            let typed = typed.map(|full| format!("a tree gives the full name, such as `{full}`"));
            let help = typed.or_else(|| suggestion(name, model.operators.names()));
            return Err(BadLine::at(&span, format!("unknown operator `{name}`")).help(help));
        };
        let values = model.operators[operator].values.as_ref();
        // Without a constant, a node has 0 or else the first that its operator allows.
        let mut value =
            values.filter(|values| !values.contains(0)).map_or(0, |values| values.intervals()[0].0);
        let (mut predicates, mut costs, mut more) = (Vec::new(), Vec::new(), scanner.eat("["));
        while more {
            let span = scanner.word("a constant or a predicate", word_length)?;
            let (fact, refuse) = (scanner.text(&span), |why: String| BadLine::at(&span, why));
            match (integer(fact), values, model.predicates.find(fact)) {
                (_, _, Some(predicate)) => {
                    predicates.push(predicate);
                    let cost = self.cost(scanner, predicate)?;
                    costs.extend(model.is_cost(predicate).then_some((predicate, cost)));
                }
                (Some(written), Some(values), _) if values.contains(written) => value = written,
                (Some(_), Some(values), _) => {
                    return Err(refuse(format!("the constant of `{name}` must be in {values}")));
                }
                (Some(_), None, _) if is_dump => {}
                (Some(_), None, _) => return Err(refuse(format!("`{name}` carries no constant"))),
                (None, ..) => {
                    let error =
                        refuse(format!("`{fact}` is neither a predicate nor a 64-bit constant"));
                    return Err(error.help(suggestion(fact, model.predicates.names())));
                }
            }
            more = scanner.eat(",");
            if !more && !scanner.eat("]") {
                return Err(scanner.expected("`,` or `]`").into());
            }
            // `[5][odd]` has no comma, so that `bursar match` reads it as one name.
            more = more || scanner.eat("[");
        }
        predicates.sort_unstable();
        predicates.dedup();
        costs.sort_unstable();
        costs.dedup();
        if let Some(twice) = costs.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let message = format!("`{}` is given two costs", model.predicates.name(twice[0].0));
            return Err(BadLine::at(&span, message));
        }
        costs.retain(|&(_, cost)| cost != 0);
        let answers = (!predicates.is_empty()).then(|| Box::new((predicates, costs)));
        Ok(Node { operator, value, answers, name: span, is_distinct: scanner.eat("'") })
    }

    /// The `=3` after a predicate's name, or else 0.
    fn cost(&self, scanner: &mut Scanner<'_>, predicate: PredicateId) -> Result<u32, BadLine> {
        if !scanner.eat("=") {
            return Ok(0);
        }
        let span = scanner.word("a cost", word_length)?;
        if !self.model.is_cost(predicate) {
            let name = self.model.predicates.name(predicate);
            return Err(BadLine::at(
                &span,
                format!("`{name}` is a predicate, not a computed cost"),
            ));
        }
        let cost = integer(scanner.text(&span)).and_then(|cost| u32::try_from(cost).ok());
        cost.ok_or_else(|| BadLine::at(&span, format!("a cost must be from 0 to {}", u32::MAX)))
    }

    /// A node over some of `terms`, if they are what its operator takes.
    pub(super) fn term<'n>(
        &self,
        node: &'n Node,
        operands: &'n [TermId],
        terms: &Terms,
    ) -> Result<Term<'n>, BadLine> {
        let (model, &Node { operator, value, ref answers, .. }) = (self.model, node);
        let (predicates, costs) = answers
            .as_deref()
            .map_or_else(Default::default, |(held, costs)| (&held[..], &costs[..]));
        let (name, wanted) = (model.operators.name(operator), &model.operators[operator].operands);
        // A burg grammar shows an arity only in its rules. A terminal that has none may have any,
        // and no tree with it has a cover, so its operands do not matter.
        let open = wanted.is_empty()
            && model.types.is_empty()
            && model.rewrites.is_empty()
            && !self.in_rules[operator.index()];
        let operands = if open { &[] } else { operands };
        if wanted.len() != operands.len() {
            let message =
                format!("`{name}` has arity {}, but is given {}", wanted.len(), operands.len());
            return Err(BadLine::at(&node.name, message));
        }
        for ((&wanted, &operand), position) in wanted.iter().zip(operands).zip(1..) {
            let Some(wanted) = wanted else { continue };
            let given = terms.get(operand).operator;
            if model.operators[given].result != Some(wanted) {
                let (wanted, given) = (model.types.name(wanted), model.operators.name(given));
                let message = format!(
                    "operand {position} of `{name}` has type `{wanted}`, which `{given}` does not give"
                );
                return Err(BadLine::at(&node.name, message));
            }
        }
        Ok(Term { operator, value, predicates, costs, operands })
    }
}
