//! How often the cheapest covers of some trees reduce each term to each goal.
//!
//! Trees may share terms and stand for many copies, so no cover is walked alone. What is demanded
//! of a term is added up, and then passed to its operands through the tile that the tables choose.

use bursar_corpus::Natural;
use bursar_gen::Selector;
use bursar_gen::engine::TableEngine;
use bursar_gen::explain::{Laid, LaidTile};
use bursar_gen::rewrite::Normal;
use bursar_gen::terms::{TermId, Terms};
use bursar_grammar::model::{Model, NonterminalId, Pattern};
use bursar_runtime::Features;
use indexmap::IndexSet;
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

/// How many tiles deep a proposal can be, not counting chain rules.
pub const TILES_DEEP: usize = 4;

/// Terms are visited in order, so a tile is soon wanted again or never. Only this many are kept.
const KEPT_TILES: usize = 1 << 12;

/// What the cover above a node asks of it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Demand {
    /// It has no cover, or is a second copy of what a rule names twice.
    Nothing,
    Goal(NonterminalId),
    /// It is inside a tile, and its operands have the demands with this number.
    Inside(usize),
}

pub struct Tiling<'m> {
    pub model: &'m Model,
    pub terms: Terms,
    pub engine: TableEngine<'m>,
    /// How often each term is reduced to each goal, once [`Tiling::pass_down`] has run.
    pub goals: BTreeMap<(TermId, NonterminalId), Natural>,
    selector: &'m Selector,
    /// What is still to be passed down.
    pending: BTreeMap<(TermId, Demand), Natural>,
    demands: IndexSet<Vec<Demand>>,
    tiles: HashMap<(TermId, NonterminalId), Rc<LaidTile<'m>>>,
}

impl<'m> Tiling<'m> {
    pub fn new(selector: &'m Selector, features: Features, terms: Terms) -> Self {
        let mut engine = TableEngine::new(selector.tables(), features);
        engine.label_new(&terms);
        let (goals, pending, demands, tiles) = Default::default();
        let model = selector.grammar().model();
        Self { model, terms, engine, goals, selector, pending, demands, tiles }
    }

    pub fn own_goal(&self, term: TermId) -> NonterminalId {
        self.model.goal(self.terms.get(term).operator)
    }

    /// The demand on a tree that is to be reduced to a goal: nothing, if it has no cover.
    pub fn demand_on(&self, normal: &Normal, goal: NonterminalId) -> Demand {
        let is_covered = |&tree: &TermId| self.engine.derives(tree, self.own_goal(tree));
        match self.engine.derives(normal.root, goal) && normal.temporaries.iter().all(is_covered) {
            true => Demand::Goal(goal),
            false => Demand::Nothing,
        }
    }

    /// Counts some copies of a tree, and of its temporaries.
    pub fn add(&mut self, normal: &Normal, demand: Demand, copies: &Natural) {
        if demand == Demand::Nothing {
            return;
        }
        *self.pending.entry((normal.root, demand)).or_default() += copies;
        for &tree in &normal.temporaries {
            let demand = self.demand_on(&Normal::unchanged(tree), self.own_goal(tree));
            *self.pending.entry((tree, demand)).or_default() += copies;
        }
    }

    /// Passes what was added down to the leaves. A term comes after its operands, so all its
    /// demands are in before its turn.
    pub fn pass_down(&mut self) {
        while let Some(((term, demand), copies)) = self.pending.pop_last() {
            for (demand, &operand) in
                self.below(term, demand).into_iter().zip(self.terms.get(term).operands)
            {
                *self.pending.entry((operand, demand)).or_default() += &copies;
            }
            self.count(term, demand, &copies);
        }
    }

    /// Counts some copies of one node.
    pub fn count(&mut self, term: TermId, demand: Demand, copies: &Natural) {
        if let Demand::Goal(goal) = demand {
            *self.goals.entry((term, goal)).or_default() += copies;
        }
    }

    /// The first tile of the cheapest cover, which there must be.
    pub fn tile(&mut self, term: TermId, goal: NonterminalId) -> Rc<LaidTile<'m>> {
        if self.tiles.len() == KEPT_TILES {
            self.tiles.clear();
        }
        let chosen =
            || LaidTile::at(self.selector, &self.engine, term, goal).expect("it has a cover");
        Rc::clone(self.tiles.entry((term, goal)).or_insert_with(|| Rc::new(chosen())))
    }

    /// The demands on a term's operands; none if nothing is demanded.
    pub fn below(&mut self, term: TermId, mut demand: Demand) -> Vec<Demand> {
        loop {
            demand = match demand {
                Demand::Nothing => return Vec::new(),
                Demand::Inside(operands) => return self.demands[operands].clone(),
                Demand::Goal(goal) => {
                    let tile = self.tile(term, goal);
                    self.demand(&tile.laid, &mut Vec::new())
                }
            }
        }
    }

    fn demand(&mut self, laid: &Laid<'m>, named: &mut Vec<&'m str>) -> Demand {
        match laid.pattern {
            Pattern::Leaf { name: Some(name), .. } if named.contains(&name.as_str()) => {
                Demand::Nothing
            }
            Pattern::Leaf { name, nonterminal } => {
                named.extend(name.as_deref());
                Demand::Goal(*nonterminal)
            }
            Pattern::Node { .. } => {
                let mut operands: Vec<_> =
                    laid.operands.iter().map(|o| self.demand(o, named)).collect();
                if laid.is_swapped {
                    operands.swap(0, 1);
                }
                Demand::Inside(self.demands.insert_full(operands).0)
            }
        }
    }
}
