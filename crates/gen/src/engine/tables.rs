//! The runtime's labeller and reducer, as an engine.

use super::interface::{Engine, Tile};
use crate::terms::{TermId, Terms};
use bursar_grammar::model::{Id, NonterminalId, RuleId};
use bursar_runtime::layout::{Path, State};
use bursar_runtime::{Features, Forest, NodeId, Nonterminal, Operator, Predicate, Reducer, Tables};

/// Labels with a selector's tables, whichever engine they are for.
pub struct TableEngine<'t> {
    pub(crate) forest: Forest<'t>,
    reducer: Reducer,
    /// By term, and so rising.
    pub(crate) nodes: Vec<NodeId>,
}

impl<'t> TableEngine<'t> {
    /// An engine for a CPU with these features. It covers trees as they stand, rewritten or not.
    pub fn new(tables: &'t Tables, features: Features) -> Self {
        let mut engine = Self::marking_redexes(tables, features);
        engine.forest.mark_redexes(false);
        engine
    }

    /// An engine under which a tree with a redex has no cover, as rewriting needs.
    pub(crate) fn marking_redexes(tables: &'t Tables, features: Features) -> Self {
        Self { forest: Forest::new(tables, features), reducer: Reducer::new(), nodes: Vec::new() }
    }

    /// A term's label.
    pub fn state(&self, term: TermId) -> State {
        self.forest.state(self.nodes[term.index()])
    }

    pub(crate) fn production(&self, term: TermId, goal: NonterminalId) -> Option<u16> {
        self.forest.production(self.nodes[term.index()], Nonterminal::new(goal.0))
    }

    /// The forest of the terms that it was last given.
    pub fn forest(&self) -> &Forest<'t> {
        &self.forest
    }

    /// Whether a goal derives a labelled term.
    pub fn derives(&self, term: TermId, goal: NonterminalId) -> bool {
        self.production(term, goal).is_some()
    }

    pub(crate) fn term(&self, node: NodeId) -> TermId {
        TermId(self.nodes.partition_point(|&other| other < node) as u32)
    }

    /// The term at the end of a path that does not end at a pair.
    pub(crate) fn follow(&self, term: TermId, path: Path) -> TermId {
        self.term(self.forest.follow(self.nodes[term.index()], path))
    }

    /// Makes the terms its forest, and does not label them.
    pub fn set_terms(&mut self, terms: &Terms) {
        self.forest.clear();
        self.nodes.clear();
        self.push_new(terms, false);
    }

    /// Labels the terms that were added since it last labelled these.
    pub fn label_new(&mut self, terms: &Terms) {
        self.push_new(terms, true);
    }

    fn push_new(&mut self, terms: &Terms, labels: bool) {
        let mut operands = Vec::new();
        for id in self.nodes.len()..terms.ids().len() {
            let term = terms.get(TermId(id as u32));
            operands.clear();
            operands.extend(term.operands.iter().map(|operand| self.nodes[operand.index()]));
            let operator = Operator::new(term.operator.0);
            let answer = |asked: Predicate| term.answer(Id::at(asked.index()));
            self.nodes.push(match labels {
                true => self.forest.add_with_costs(operator, &operands, term.value, answer),
                false => self.forest.push_with_costs(operator, &operands, term.value, answer),
            });
        }
    }
}

impl Engine for TableEngine<'_> {
    fn label(&mut self, terms: &Terms) {
        self.set_terms(terms);
        self.forest.label();
    }

    fn cost(&mut self, root: TermId, goal: NonterminalId) -> Option<u64> {
        self.reducer.cost(&self.forest, self.nodes[root.index()], Nonterminal::new(goal.0)).ok()
    }

    fn cover(&mut self, _: &Terms, root: TermId, goal: NonterminalId) -> Option<Vec<Tile>> {
        let cover =
            self.reducer.reduce(&self.forest, self.nodes[root.index()], Nonterminal::new(goal.0));
        let tiles = cover.ok()?.tiles().map(|tile| Tile {
            term: TermId(self.nodes.partition_point(|&node| node < tile.node()) as u32),
            rule: RuleId::at(tile.rule().index()),
        });
        Some(tiles.collect())
    }
}
