//! The runtime's labeller and reducer, as an engine.

use super::{Engine, Tile};
use crate::terms::{TermId, Terms};
use bursar_grammar::model::{Id, NonterminalId, RuleId};
use bursar_runtime::layout::{Path, State};
use bursar_runtime::{Features, Forest, NodeId, Nonterminal, Operator, Reducer, Tables};

/// Labels with a selector's tables, whichever engine they are for.
pub struct TableEngine<'t> {
    forest: Forest<'t>,
    reducer: Reducer,
    /// By term, and so rising.
    nodes: Vec<NodeId>,
}

impl<'t> TableEngine<'t> {
    /// An engine for a CPU with these features. It covers trees as they stand, rewritten or not.
    pub fn new(tables: &'t Tables, features: Features) -> Self {
        let mut forest = Forest::new(tables, features);
        forest.mark_redexes(false);
        Self { forest, reducer: Reducer::new(), nodes: Vec::new() }
    }

    /// The terms as a labelled forest that is ready for rewriting.
    pub(crate) fn marked_forest(
        tables: &'t Tables,
        features: Features,
        terms: &Terms,
    ) -> Forest<'t> {
        let mut engine = Self::new(tables, features);
        engine.forest.mark_redexes(true);
        engine.label(terms);
        engine.forest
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

    /// The term at the end of a path that does not end at a pair.
    pub(crate) fn follow(&self, term: TermId, path: Path) -> TermId {
        let end = self.forest.follow(self.nodes[term.index()], path);
        TermId(self.nodes.partition_point(|&node| node < end) as u32)
    }

    /// Makes the terms its forest, and does not label them.
    pub fn plant(&mut self, terms: &Terms) {
        self.forest.clear();
        self.nodes.clear();
        let mut operands = Vec::new();
        for term in terms.ids().map(|id| terms.get(id)) {
            operands.clear();
            operands.extend(term.operands.iter().map(|operand| self.nodes[operand.index()]));
            let node =
                self.forest.push(Operator::new(term.operator.0), &operands, term.value, |asked| {
                    term.predicates.iter().any(|held| held.index() == asked.index())
                });
            self.nodes.push(node);
        }
    }
}

impl Engine for TableEngine<'_> {
    fn label(&mut self, terms: &Terms) {
        self.plant(terms);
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
