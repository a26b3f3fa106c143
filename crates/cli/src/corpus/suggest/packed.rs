//! Tiles a packed corpus, whose trees may be far too large to unpack.
//!
//! A node's state is a term that stands for its subtree. A small subtree is *unpacked*: it stands
//! for itself, and is rewritten. Large ones that agree in their top few levels, with the labels
//! there, are covered alike in those levels, so the first stands for all. That keeps the states few
//! however large the trees are.

use super::tiling::{Demand, TILES_DEEP, Tiling};
use crate::trees::Settings;
use bursar_corpus::Natural;
use bursar_corpus::raw::Automata;
use bursar_gen::rewrite::{Normal, Normaliser};
use bursar_gen::terms::{NodeReader, TermId};
use bursar_grammar::model::Pattern;
use bursar_match::Symbol;
use bursar_runtime::layout::State;
use indexmap::IndexSet;
use std::collections::HashMap;

/// A subtree with no more nodes is always unpacked.
const SMALL: u64 = 256;
/// Under a grammar with rewrites so is one with no more than this, while there is [`ROOM`].
const MEDIUM: u64 = 10_000;
/// In terms.
const ROOM: usize = 500_000;

/// A tree down to some level.
#[derive(Clone, PartialEq, Eq, Hash)]
enum View {
    Unpacked(TermId),
    /// Its root, its label, and its operands' views.
    Large(Symbol, State, Vec<usize>),
}

#[derive(Clone, Copy)]
struct Subtree {
    symbol: Symbol,
    nodes: u64,
    is_unpacked: bool,
}

pub struct Packed<'a, 'm> {
    pub uncovered: usize,
    /// The subjects that were too large to rewrite whole.
    pub partly_rewritten: usize,
    /// Why rewriting first failed.
    pub failure: Option<String>,
    tiling: &'a mut Tiling<'m>,
    normaliser: Normaliser<'m>,
    settings: Settings,
    reader: NodeReader<'m>,
    /// For each term that was read.
    subtrees: HashMap<TermId, Subtree>,
    /// For an unpacked term that is a subject or an operand of a large one, if it was rewritten.
    normal_forms: HashMap<TermId, Normal>,
    states: HashMap<(Symbol, Vec<TermId>), TermId>,
    /// How many levels of a large tree matter.
    levels: usize,
    views: IndexSet<View>,
    view_of: HashMap<(TermId, usize), usize>,
    first_with: HashMap<usize, TermId>,
}

fn height(pattern: &Pattern) -> usize {
    match pattern {
        Pattern::Leaf { .. } => 0,
        Pattern::Node { operands, .. } => 1 + operands.iter().map(height).max().unwrap_or(0),
    }
}

impl<'a, 'm> Packed<'a, 'm> {
    pub fn new(tiling: &'a mut Tiling<'m>, normaliser: Normaliser<'m>, settings: Settings) -> Self {
        let tallest = tiling.model.rules.iter().map(|rule| height(&rule.from)).max().unwrap_or(0);
        Self {
            uncovered: 0,
            partly_rewritten: 0,
            failure: None,
            reader: NodeReader::new(tiling.model),
            tiling,
            normaliser,
            settings,
            subtrees: HashMap::new(),
            normal_forms: HashMap::new(),
            states: HashMap::new(),
            levels: TILES_DEEP * tallest,
            views: IndexSet::new(),
            view_of: HashMap::new(),
            first_with: HashMap::new(),
        }
    }

    fn has_room_for(&self, nodes: u64) -> bool {
        let Tiling { model, terms, .. } = &*self.tiling;
        nodes <= SMALL
            || (nodes <= MEDIUM && !model.rewrites.is_empty() && terms.ids().len() < ROOM)
    }

    /// The tree that is covered in a term's place. Every call for one term gives the same, since
    /// room is never regained.
    fn normal_form(&mut self, term: TermId) -> Normal {
        let Subtree { nodes, is_unpacked, .. } = self.subtrees[&term];
        let is_due = is_unpacked && self.has_room_for(nodes) && self.failure.is_none();
        if is_due && !self.normal_forms.contains_key(&term) {
            let Tiling { terms, engine, .. } = &mut *self.tiling;
            match self.normaliser.normal_form(terms, term) {
                Ok(normal) => {
                    drop(self.normal_forms.insert(term, Normal { steps: Vec::new(), ..normal }))
                }
                Err(why) => self.failure = Some(why),
            }
            engine.label_new(terms);
        }
        self.normal_forms.get(&term).cloned().unwrap_or_else(|| Normal::unchanged(term))
    }

    /// It recurses on the levels, which the grammar's reader limits.
    fn view(&mut self, term: TermId, levels: usize) -> usize {
        if let Some(&known) = self.view_of.get(&(term, levels)) {
            return known;
        }
        let view = match self.subtrees.get(&term) {
            Some(&Subtree { symbol, is_unpacked: false, .. }) => {
                let operands = self.tiling.terms.get(term).operands.to_vec();
                let (label, shown) =
                    (self.tiling.engine.state(term), operands.into_iter().filter(|_| levels > 0));
                View::Large(symbol, label, shown.map(|o| self.view(o, levels - 1)).collect())
            }
            _ => View::Unpacked(term),
        };
        let number = self.views.insert_full(view).0;
        self.view_of.insert((term, levels), number);
        number
    }
}

impl Automata for Packed<'_, '_> {
    type State = TermId;
    type Demand = Demand;
    /// A symbol, and what is wrong with it.
    type Error = (String, String);

    fn up(
        &mut self,
        (symbol, name): (Symbol, &str),
        operands: &[TermId],
    ) -> Result<TermId, Self::Error> {
        let key = (symbol, operands.to_vec());
        if let Some(&known) = self.states.get(&key) {
            return Ok(known);
        }
        let mut below = operands.iter().map(|operand| self.subtrees[operand]);
        let nodes = below.clone().map(|operand| operand.nodes).fold(1, u64::saturating_add);
        let is_unpacked = below.all(|operand| operand.is_unpacked) && self.has_room_for(nodes);
        let in_place =
            |&operand: &TermId| if is_unpacked { operand } else { self.normal_form(operand).root };
        let operands: Vec<_> = operands.iter().map(in_place).collect();
        let read = self.reader.push(&mut self.tiling.terms, name, &operands);
        let mut term = read.map_err(|problem| (name.to_owned(), problem))?;
        self.tiling.engine.label_new(&self.tiling.terms);
        self.subtrees.insert(term, Subtree { symbol, nodes, is_unpacked });
        if !is_unpacked {
            let view = self.view(term, self.levels);
            term = *self.first_with.entry(view).or_insert(term);
        }
        self.states.insert(key, term);
        Ok(term)
    }

    fn root(&mut self, term: TermId) -> Demand {
        let (normal, goal) =
            (self.normal_form(term), self.settings.goal(None, self.tiling.own_goal(term)));
        let demand = self.tiling.demand_on(&normal, goal);
        self.uncovered += usize::from(demand == Demand::Nothing);
        self.partly_rewritten += usize::from(!self.normal_forms.contains_key(&term));
        demand
    }

    /// An unpacked tree is counted whole, so nothing is demanded of its operands here.
    fn down(&mut self, term: TermId, demand: Demand) -> Vec<Demand> {
        if self.subtrees[&term].is_unpacked { Vec::new() } else { self.tiling.below(term, demand) }
    }

    fn count(&mut self, term: TermId, demand: Demand, nodes: &Natural) {
        if self.subtrees[&term].is_unpacked {
            let normal = self.normal_form(term);
            self.tiling.add(&normal, demand, nodes);
        } else {
            self.tiling.count(term, demand, nodes);
        }
    }
}
