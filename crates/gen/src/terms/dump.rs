//! Reads a file of trees, written by hand or dumped by a client:
//!
//! ```text
//! #! features: fpu
//! = stmt <- store(add@1(value[1], const[8]), load(@1))  #! a note
//! ```
//!
//! Nodes with one label are one term. Beyond that, nothing is shared on a line that starts with
//! `=`. On other lines equal subtrees are, if some pattern could tell.

use super::arena::{Term, TermId, Terms};
use super::node::{BadLine, Node, NodeReader};
use bursar_grammar::model::{Id, Model, NonterminalId, OperatorId, PredicateId, Rule};
use bursar_grammar::source::Sources;
use bursar_grammar::{Diagnostics, suggestion};
use bursar_match::raw::{Builder, Scanner};
use bursar_runtime::Features;
use bursar_runtime::rewrites::Check;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::path::Path;

/// A shared node is covered at each use, and n labels can stand for 2^n nodes. So they may stand
/// for only this many, beyond one for each byte of the file.
const UNFOLDED: u64 = 10_000_000;

/// The trees of a file, without what it says about them.
#[derive(Clone, Debug)]
pub struct Trees {
    /// Their nodes.
    pub terms: Terms,
    /// Each tree's line, from 1, and its root.
    pub roots: Vec<(usize, TermId)>,
}

impl Trees {
    /// Reads what [`Dump::parse`] does.
    pub fn parse(model: &Model, path: &Path, text: &str) -> Result<Self, Diagnostics> {
        let Dump { terms, lines, .. } = Dump::parse(model, path, text)?;
        Ok(Self { terms, roots: lines.iter().map(|line| (line.number, line.root)).collect() })
    }
}

/// A file of trees.
#[derive(Clone, Debug, Default)]
pub struct Dump {
    /// Their nodes.
    pub terms: Terms,
    /// The lines that have a tree.
    pub lines: Vec<Line>,
    /// What `#! features:` gives.
    pub features: Option<Features>,
}

/// One tree of a [`Dump`].
#[derive(Clone, Debug)]
pub struct Line {
    /// From 1.
    pub number: usize,
    /// Its root.
    pub root: TermId,
    /// What stands before `<-`.
    pub goal: Option<NonterminalId>,
    /// What follows `#!`.
    pub note: Option<Box<str>>,
}

impl Dump {
    /// Reads one tree a line, skipping blank lines and comments.
    pub fn parse(model: &Model, path: &Path, text: &str) -> Result<Self, Diagnostics> {
        // `Sources` drops a byte-order mark, which would shift every span.
        let text = text.trim_start_matches('\u{feff}');
        let (dump, equal, labels, labelled) = Default::default();
        let mut reader = Reader {
            nodes: NodeReader::new(model),
            dump,
            has_repeats: has_repeats(model),
            is_exact: false,
            equal,
            labels,
            labelled,
            spare: UNFOLDED + text.len() as u64,
        };
        let mut errors = Vec::new();
        let read = Scanner::lines(text, |scanner| {
            let BadLine(error) = reader.line(scanner).err()?;
            // The scanner only counts it: its errors have no room for help.
            let counted = scanner.error(scanner.unread(), error.message());
            errors.push(error);
            Some(counted)
        });
        read.map(|()| reader.dump).map_err(|_| {
            let mut sources = Sources::default();
            sources.add(path, text.to_owned());
            Diagnostics::new(&sources, &errors)
        })
    }
}

/// The features with these names, of which blank ones are skipped. The error has no place.
pub fn features_named<'n>(
    model: &Model,
    names: impl IntoIterator<Item = &'n str>,
) -> Result<Features, (String, Option<String>)> {
    let mut names = names.into_iter().map(str::trim).filter(|name| !name.is_empty());
    let bits = names.try_fold(0, |bits, name| match model.features.find(name) {
        Some(feature) => Ok(bits | 1 << feature.index()),
        None => Err((
            format!("the grammar has no feature `{name}`"),
            suggestion(name, model.features.names()),
        )),
    });
    bits.map(Features::from_bits)
}

/// Whether some pattern asks that two nodes be one.
fn has_repeats(model: &Model) -> bool {
    let in_rules = model.rules.iter().any(Rule::repeats_operand);
    let mut checks = model.rewrites.iter().flat_map(|rewrite| &*rewrite.entry.checks);
    in_rules || checks.any(|check| matches!(check, Check::Same(..)))
}

/// The number after an `@`, and where it is written.
type Label = (u64, Range<usize>);

/// One waits for each level of a tree, so what is rare is boxed.
enum Head {
    Node(Node, Option<Box<Label>>),
    /// Only a label.
    Again(Label),
}

#[derive(Clone, Copy)]
struct Subtree {
    root: TermId,
    /// Its nodes, a shared one counting at each use.
    size: u64,
}

/// The fields of a term.
type Spelling = (OperatorId, i64, Vec<PredicateId>, Vec<(PredicateId, u32)>, Vec<TermId>);

struct Reader<'m> {
    nodes: NodeReader<'m>,
    dump: Dump,
    has_repeats: bool,
    /// Whether this line starts with `=`.
    is_exact: bool,
    equal: FxHashMap<Spelling, TermId>,
    /// Those of this line, and the terms that have one.
    labels: FxHashMap<u64, Subtree>,
    labelled: FxHashSet<TermId>,
    /// How many more nodes labels may stand for.
    spare: u64,
}

fn label(scanner: &mut Scanner<'_>) -> Result<Option<Label>, BadLine> {
    if !scanner.eat("@") {
        return Ok(None);
    }
    let digits = |rest: &str| rest.bytes().take_while(u8::is_ascii_digit).count();
    let span = scanner.word("the number of a label", digits)?;
    match scanner.text(&span).parse() {
        Ok(number) => Ok(Some((number, span))),
        Err(_) => Err(BadLine::at(&span, "a label must fit in 64 bits")),
    }
}

impl Reader<'_> {
    fn line(&mut self, scanner: &mut Scanner<'_>) -> Result<(), BadLine> {
        let remark = scanner.text(&scanner.comment()).strip_prefix("#!").map(str::trim);
        if scanner.rest().is_empty() {
            let list =
                remark.and_then(|text| text.strip_prefix("features")?.trim().strip_prefix(':'));
            return list.map_or(Ok(()), |list| self.features(list, &scanner.comment()));
        }
        self.is_exact = scanner.eat("=");
        (self.labels, self.labelled) = Default::default();
        let goal = self.goal(scanner)?;
        let Subtree { root, .. } = scanner.term(self)?;
        scanner.end()?;
        let note = remark.filter(|note| !note.is_empty()).map(Box::from);
        self.dump.lines.push(Line { number: scanner.line(), root, goal, note });
        Ok(())
    }

    fn features(&mut self, list: &str, span: &Range<usize>) -> Result<(), BadLine> {
        let names = list.split('#').next().unwrap_or_default().split(',');
        let features = features_named(self.nodes.model, names)
            .map_err(|(message, help)| BadLine::at(span, message).help(help))?;
        if *self.dump.features.get_or_insert(features) == features {
            return Ok(());
        }
        let help = "the trees of a file are all for one CPU; split the file".to_owned();
        Err(BadLine::at(span, "an earlier line gives other features").help(Some(help)))
    }

    fn goal(&self, scanner: &mut Scanner<'_>) -> Result<Option<NonterminalId>, BadLine> {
        let rest = scanner.rest();
        let before = &rest[..rest.find(['<', '(', '[']).unwrap_or(rest.len())];
        if !rest[before.len()..].starts_with("<-") {
            return Ok(None);
        }
        let (name, all) = (before.trim_end(), &self.nodes.model.nonterminals);
        let span = scanner.word("a nonterminal", |_| name.len())?;
        scanner.eat("<-");
        all.find(name).map(Some).ok_or_else(|| {
            let error = BadLine::at(&span, format!("the grammar has no nonterminal `{name}`"));
            error.help(suggestion(name, all.names()))
        })
    }

    fn push(&mut self, term: Term<'_>, is_distinct: bool) -> TermId {
        if is_distinct || self.is_exact || !self.has_repeats {
            return self.dump.terms.push(term);
        }
        let Term { operator, value, predicates, costs, operands } = term;
        let key = (operator, value, predicates.to_vec(), costs.to_vec(), operands.to_vec());
        *self.equal.entry(key).or_insert_with(|| self.dump.terms.push(term))
    }

    /// Whether a tree that has just been read spells an earlier one. It stops at labels, and so
    /// takes no longer than the reading did.
    fn spells(&self, again: TermId, first: TermId) -> bool {
        let mut pending = vec![(again, first)];
        while let Some((again, first)) = pending.pop() {
            if again == first {
                continue;
            }
            let [one, other] = [again, first].map(|id| self.dump.terms.get(id));
            let bare = |term| Term { operands: &[], ..term };
            if self.labelled.contains(&again) || bare(one) != bare(other) {
                return false;
            }
            pending.extend(one.operands.iter().copied().zip(other.operands.iter().copied()));
        }
        true
    }

    fn again(
        &mut self,
        scanner: &mut Scanner<'_>,
        (number, span): Label,
    ) -> Result<Subtree, BadLine> {
        let Some(&first) = self.labels.get(&number) else {
            let message =
                format!("no whole node before this on the line has the label `@{number}`");
            return Err(BadLine::at(&span, message));
        };
        self.spare = self.spare.checked_sub(first.size).ok_or_else(|| {
            scanner
                .give_up(span, format!("labels stand for more than the limit of {UNFOLDED} nodes"))
        })?;
        Ok(first)
    }
}

impl<'t> Builder<'t> for Reader<'_> {
    type Head = Head;
    type Term = Subtree;
    type Error = BadLine;

    fn head(&mut self, scanner: &mut Scanner<'t>, _: usize) -> Result<Head, BadLine> {
        if let Some(label) = label(scanner)? {
            return match scanner.rest().starts_with('(') {
                true => Err(BadLine::at(&label.1, "a label alone has no operands")),
                false => Ok(Head::Again(label)),
            };
        }
        let head =
            Head::Node(self.nodes.read(scanner, self.is_exact)?, label(scanner)?.map(Box::new));
        // A leaf may be written `x()`.
        if scanner.rest().strip_prefix('(').is_some_and(|rest| rest.trim_start().starts_with(')')) {
            scanner.eat("(");
            scanner.eat(")");
            if scanner.rest().starts_with('(') {
                return Err(scanner.expected("`,` or `)`").into());
            }
        }
        Ok(head)
    }

    fn node(
        &mut self,
        scanner: &mut Scanner<'t>,
        head: Head,
        operands: &[Subtree],
    ) -> Result<Subtree, BadLine> {
        let (node, label) = match head {
            Head::Node(node, label) => (node, label.map(|label| *label)),
            Head::Again(label) => return self.again(scanner, label),
        };
        let roots: Vec<_> = operands.iter().map(|operand| operand.root).collect();
        let root = self.push(self.nodes.term(&node, &roots, &self.dump.terms)?, node.is_distinct);
        let read = Subtree { root, size: 1 + operands.iter().map(|one| one.size).sum::<u64>() };
        let Some((number, span)) = label else { return Ok(read) };
        let first = *self.labels.entry(number).or_insert(read);
        if !self.spells(root, first.root) {
            let message = format!("the label `@{number}` is already on a different node");
            return Err(BadLine::at(&span, message));
        }
        self.labelled.insert(first.root);
        Ok(first)
    }
}
