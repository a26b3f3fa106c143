//! Trees in a form that belongs to no engine, and their text: `add(x, const[5, odd])`.
//!
//! It is public only for bursar's own crates. Operands come before the terms that use them, and
//! nothing here recurses on a tree's depth.

use bursar_grammar::model::{Id, Model, OperatorId, Pattern, PredicateId, integer};
use bursar_grammar::source::{Sources, Span};
use bursar_grammar::{Diagnostic, Diagnostics, suggestion};
use bursar_runtime::rewrites::Check;
use bursar_runtime::{Forest, NodeId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::fmt::Write;
use std::path::Path;

/// Reading stops after this many bad lines.
const ERRORS: usize = 20;

/// A term in a [`Terms`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TermId(pub u32);

impl TermId {
    /// Its position.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term<'t> {
    /// Its operator.
    pub operator: OperatorId,
    /// Its constant, or 0.
    pub value: i64,
    /// The predicates that hold of it.
    pub predicates: &'t [PredicateId],
    /// Its operands.
    pub operands: &'t [TermId],
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    operator: OperatorId,
    value: i64,
    predicates_end: u32,
    operands_end: u32,
}

/// Any number of trees, which may share subtrees.
#[derive(Clone, Debug, Default)]
pub struct Terms {
    entries: Vec<Entry>,
    predicates: Vec<PredicateId>,
    operands: Vec<TermId>,
}

impl Terms {
    /// A forest's trees, and by term the node that it stands for. Those rise.
    pub fn from_forest(forest: &Forest<'_>) -> (Self, Vec<NodeId>) {
        let mut terms = Self::default();
        let nodes = terms.extend_from_forest(forest);
        (terms, nodes)
    }

    /// Adds the nodes of a forest that starts with these terms, and gives each term's node.
    pub(crate) fn extend_from_forest(&mut self, forest: &Forest<'_>) -> Vec<NodeId> {
        let nodes: Vec<NodeId> = forest.nodes().collect();
        let term = |node| TermId(nodes.partition_point(|&other| other < node) as u32);
        for &node in &nodes[self.entries.len()..] {
            let predicates = forest.predicates(node).map(|held| PredicateId::at(held.index()));
            self.push(Term {
                operator: OperatorId::at(forest.operator(node).index()),
                value: forest.value(node),
                predicates: &predicates.collect::<Vec<_>>(),
                operands: &forest.operands(node).map(term).collect::<Vec<_>>(),
            });
        }
        nodes
    }

    /// Adds a term whose operands are already here.
    pub fn push(&mut self, term: Term<'_>) -> TermId {
        self.predicates.extend_from_slice(term.predicates);
        self.operands.extend_from_slice(term.operands);
        let (predicates_end, operands_end) =
            (self.predicates.len() as u32, self.operands.len() as u32);
        self.entries.push(Entry {
            operator: term.operator,
            value: term.value,
            predicates_end,
            operands_end,
        });
        TermId(self.entries.len() as u32 - 1)
    }

    /// A term.
    #[inline]
    pub fn get(&self, id: TermId) -> Term<'_> {
        let Entry { operator, value, predicates_end, operands_end } = self.entries[id.index()];
        let before = id.index().checked_sub(1).map(|index| &self.entries[index]);
        let starts = before.map_or((0, 0), |entry| (entry.predicates_end, entry.operands_end));
        Term {
            operator,
            value,
            predicates: &self.predicates[starts.0 as usize..predicates_end as usize],
            operands: &self.operands[starts.1 as usize..operands_end as usize],
        }
    }

    /// Every term, operands first.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = TermId> + use<> {
        (0..self.entries.len() as u32).map(TermId)
    }

    /// A node without its operands: `const[5, odd]`.
    pub fn show_node(&self, model: &Model, id: TermId) -> String {
        let term = self.get(id);
        let value = model.operators[term.operator].values.as_ref().map(|_| term.value.to_string());
        let predicates = term.predicates.iter().map(|&p| model.predicates.name(p).to_owned());
        let facts: Vec<_> = value.into_iter().chain(predicates).collect();
        let mut text = model.operators.name(term.operator).to_owned();
        if !facts.is_empty() {
            let _ = write!(text, "[{}]", facts.join(", "));
        }
        text
    }

    /// A whole tree, as [`Trees::parse`] reads it.
    pub fn show(&self, model: &Model, root: TermId) -> String {
        self.write(root, |id| self.show_node(model, id))
    }

    /// A whole tree, with a `'` on each leaf that would else be read as shared with an earlier one.
    pub fn show_unshared(&self, model: &Model, root: TermId) -> String {
        let mut leaves = FxHashSet::default();
        self.write(root, |id| {
            let is_copy = self.get(id).operands.is_empty() && !leaves.insert(self.get(id));
            self.show_node(model, id) + if is_copy { "'" } else { "" }
        })
    }

    fn write(&self, root: TermId, mut node: impl FnMut(TermId) -> String) -> String {
        let mut text = String::new();
        let mut open = vec![(root, 0)];
        while let Some((id, done)) = open.pop() {
            let operands = self.get(id).operands;
            if done == 0 {
                text += &node(id);
            }
            if let Some(&next) = operands.get(done) {
                text += if done == 0 { "(" } else { ", " };
                open.extend([(id, done + 1), (next, 0)]);
            } else if done > 0 {
                text.push(')');
            }
        }
        text
    }
}

/// The trees of a file.
#[derive(Clone, Debug)]
pub struct Trees {
    /// Their nodes.
    pub terms: Terms,
    /// Each tree's line, from 1, and its root.
    pub roots: Vec<(usize, TermId)>,
}

impl Trees {
    /// Reads one tree a line, skipping blank lines and `#` comments. If some pattern repeats a name,
    /// equal subtrees become one term, so that the rule can match them; a `'` after a node keeps it
    /// apart.
    pub fn parse(model: &Model, path: &Path, text: &str) -> Result<Self, Diagnostics> {
        // `Sources` drops a byte-order mark, which would shift every span.
        let text = text.trim_start_matches('\u{feff}');
        let repeats = model.rules.iter().any(|rule| {
            let names: Vec<_> =
                rule.from.leaves().into_iter().filter_map(|(name, _)| name).collect();
            (0..names.len()).any(|i| names[..i].contains(&names[i]))
        });
        let mut checks = model.rewrites.iter().flat_map(|rewrite| &*rewrite.entry.checks);
        let repeats = repeats || checks.any(|check| matches!(check, Check::Same(..)));
        let mut reader = Reader {
            in_rules: &NodeReader::new(model).in_rules,
            model,
            text,
            at: 0,
            end: 0,
            terms: Terms::default(),
            shared: repeats.then(FxHashMap::default),
        };
        let (mut roots, mut errors, mut start) = (Vec::new(), Vec::new(), 0);
        for (line, number) in text.split('\n').zip(1..) {
            (reader.at, reader.end) = (start, start + line.find('#').unwrap_or(line.len()));
            start += line.len() + 1;
            if !reader.rest().is_empty() && errors.len() < ERRORS {
                match reader.tree() {
                    Ok(root) => roots.push((number, root)),
                    Err(error) => errors.push(error),
                }
            }
        }
        if errors.is_empty() {
            return Ok(Self { terms: reader.terms, roots });
        }
        let mut sources = Sources::default();
        sources.add(path, text.to_owned());
        Err(Diagnostics::new(&sources, &errors))
    }
}

/// Reads nodes one at a time, for trees that are kept some other way.
pub struct NodeReader<'m> {
    model: &'m Model,
    in_rules: Vec<bool>,
}

impl<'m> NodeReader<'m> {
    /// A reader of a grammar's operators.
    pub fn new(model: &'m Model) -> Self {
        let mut in_rules = vec![false; model.operators.len()];
        for part in model.rules.iter().flat_map(|rule| rule.from.parts()) {
            if let Pattern::Node { head, .. } = part {
                head.operators.iter().for_each(|operator| in_rules[operator.0 as usize] = true);
            }
        }
        Self { model, in_rules }
    }

    /// Adds the node that a text such as `const[5]` spells, or says what is wrong with it.
    pub fn push(&self, to: &mut Terms, text: &str, operands: &[TermId]) -> Result<TermId, String> {
        let (Self { model, in_rules }, terms) = (self, std::mem::take(to));
        let mut reader =
            Reader { model, in_rules, text, at: 0, end: text.len(), terms, shared: None };
        let read = reader.node(0).and_then(|node| match reader.rest().is_empty() {
            true => reader.close(&node, operands),
            false => Err(reader.expected("`(`, `,` or `)`")),
        });
        *to = reader.terms;
        read.map_err(|error| error.message().to_owned())
    }
}

/// A node whose operands are still being read.
struct Open {
    operator: OperatorId,
    value: i64,
    predicates: Vec<PredicateId>,
    span: Span,
    first_operand: usize,
    is_distinct: bool,
}

type Key = (OperatorId, i64, Vec<PredicateId>, Vec<TermId>);

struct Reader<'a> {
    model: &'a Model,
    text: &'a str,
    at: usize,
    end: usize,
    terms: Terms,
    shared: Option<FxHashMap<Key, TermId>>,
    /// By operator: whether some pattern has it.
    in_rules: &'a [bool],
}

impl<'a> Reader<'a> {
    fn rest(&mut self) -> &'a str {
        let rest = self.text[self.at..self.end].trim_start();
        self.at = self.end - rest.len();
        rest
    }

    fn eat(&mut self, mark: char) -> bool {
        let found = self.rest().starts_with(mark);
        self.at += usize::from(found);
        found
    }

    fn expected(&mut self, what: &str) -> Diagnostic {
        let next = self.rest().chars().next();
        let found = next.map_or("the end of the line".to_owned(), |c| format!("{c:?}"));
        let span = Span {
            start: self.at,
            end: self.at + next.map_or(0, char::len_utf8),
            ..Span::default()
        };
        Diagnostic::error(span, format!("expected {what}, found {found}"))
    }

    fn word(&mut self, what: &str) -> Result<(&'a str, Span), Diagnostic> {
        let rest = self.rest();
        let length =
            rest.bytes().take_while(|b| b.is_ascii_alphanumeric() || b"_.-".contains(b)).count();
        if length == 0 {
            return Err(self.expected(what));
        }
        self.at += length;
        Ok((&rest[..length], Span { start: self.at - length, end: self.at, ..Span::default() }))
    }

    fn tree(&mut self) -> Result<TermId, Diagnostic> {
        let (mut open, mut operands) = (Vec::new(), Vec::new());
        loop {
            let mut node = self.node(operands.len())?;
            if self.eat('(') && !self.eat(')') {
                open.push(node);
                continue;
            }
            loop {
                let id = self.close(&node, &operands[node.first_operand..])?;
                operands.truncate(node.first_operand);
                operands.push(id);
                if !open.is_empty() && self.eat(',') {
                    break;
                }
                match open.pop() {
                    Some(parent) if self.eat(')') => node = parent,
                    Some(_) => return Err(self.expected("`,` or `)`")),
                    None if self.rest().is_empty() => return Ok(id),
                    None => return Err(self.expected("the end of the line")),
                }
            }
        }
    }

    fn node(&mut self, first_operand: usize) -> Result<Open, Diagnostic> {
        let model = self.model;
        let (name, span) = self.word("an operator")?;
        let Some(operator) = model.operators.find(name) else {
            let error = Diagnostic::error(span, format!("unknown operator `{name}`"));
            let typed = model
                .operators
                .names()
                .find(|full| full.strip_prefix(name).is_some_and(|r| r.starts_with('.')));
            let typed = typed.map(|full| format!("a tree gives the full name, such as `{full}`"));
            return Err(error.help(typed.or_else(|| suggestion(name, model.operators.names()))));
        };
        let values = model.operators[operator].values.as_ref();
        // Without a constant, a node has 0 or else the first that its operator allows.
        let value =
            values.filter(|values| !values.contains(0)).map_or(0, |values| values.intervals()[0].0);
        let mut node = Open {
            operator,
            value,
            predicates: Vec::new(),
            span,
            first_operand,
            is_distinct: false,
        };
        let mut more = self.eat('[');
        while more {
            let (fact, span) = self.word("a constant or a predicate")?;
            let refuse = |message: String| Diagnostic::error(span, message);
            match (integer(fact), values, model.predicates.find(fact)) {
                (_, _, Some(predicate)) => node.predicates.push(predicate),
                (Some(value), Some(values), _) if values.contains(value) => node.value = value,
                (Some(_), Some(values), _) => {
                    return Err(refuse(format!("the constant of `{name}` must be in {values}")));
                }
                (Some(_), None, _) => return Err(refuse(format!("`{name}` carries no constant"))),
                (None, ..) => {
                    let error =
                        refuse(format!("`{fact}` is neither a predicate nor a 64-bit constant"));
                    return Err(error.help(suggestion(fact, model.predicates.names())));
                }
            }
            more = self.eat(',');
            if !more && !self.eat(']') {
                return Err(self.expected("`,` or `]`"));
            }
            // `[5][odd]` has no comma, so that `bursar match` reads it as one name.
            more = more || self.eat('[');
        }
        node.is_distinct = self.eat('\'');
        node.predicates.sort_unstable();
        node.predicates.dedup();
        Ok(node)
    }

    fn close(&mut self, node: &Open, operands: &[TermId]) -> Result<TermId, Diagnostic> {
        let model = self.model;
        let (name, wanted) =
            (model.operators.name(node.operator), &model.operators[node.operator].operands);
        // A burg grammar shows an arity only in its rules. A terminal that has none may have any,
        // and no tree with it has a cover, so its operands do not matter.
        let open = wanted.is_empty()
            && model.types.is_empty()
            && model.rewrites.is_empty()
            && !self.in_rules[node.operator.0 as usize];
        let operands = if open { &[] } else { operands };
        if wanted.len() != operands.len() {
            let message =
                format!("`{name}` has arity {}, but is given {}", wanted.len(), operands.len());
            return Err(Diagnostic::error(node.span, message));
        }
        for ((&wanted, &operand), position) in wanted.iter().zip(operands).zip(1..) {
            let Some(wanted) = wanted else { continue };
            let given = self.terms.get(operand).operator;
            if model.operators[given].result != Some(wanted) {
                let (wanted, given) = (model.types.name(wanted), model.operators.name(given));
                let message = format!(
                    "operand {position} of `{name}` has type `{wanted}`, which `{given}` does not give"
                );
                return Err(Diagnostic::error(node.span, message));
            }
        }
        let term = Term {
            operator: node.operator,
            value: node.value,
            predicates: &node.predicates,
            operands,
        };
        Ok(match &mut self.shared {
            Some(shared) if !node.is_distinct => {
                let key = (node.operator, node.value, node.predicates.clone(), operands.to_vec());
                *shared.entry(key).or_insert_with(|| self.terms.push(term))
            }
            _ => self.terms.push(term),
        })
    }
}
