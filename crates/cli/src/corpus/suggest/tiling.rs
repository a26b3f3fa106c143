//! The cheapest covers of a packed corpus: how often each kind of node is reduced to each goal.
//!
//! A node's state is a tree that stands for its subtree. A small subtree stands for itself. Large
//! ones that agree in their top few levels, with the relative costs there, are covered alike in
//! those levels, so the first stands for all. That keeps the states few however large the trees are.

use bursar_corpus::Natural;
use bursar_corpus::raw::Automata;
use bursar_gen::engine::{Engine, NaiveEngine};
use bursar_gen::terms::{NodeReader, Term, TermId, Terms};
use bursar_grammar::model::{Model, NonterminalId, Pattern, RuleId};
use bursar_match::Symbol;
use bursar_runtime::Features;
use indexmap::IndexSet;
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

/// A subtree with no more nodes stands for itself.
const SMALL: u64 = 256;
/// How many tiles deep a proposal can be, not counting chain rules.
pub const TILES_DEEP: usize = 4;

/// A pattern, laid on a tree.
#[derive(Clone)]
pub struct Fit<'m> {
    pub pattern: &'m Pattern,
    pub term: TermId,
    /// In the order of the pattern.
    pub operands: Vec<Fit<'m>>,
    is_swapped: bool,
}

pub struct Tile<'m> {
    pub rule: RuleId,
    pub fit: Fit<'m>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Demand {
    /// It has no cover, or is a second copy of what a rule names twice.
    Nothing,
    Goal(NonterminalId),
    /// It is inside a tile, and its operands have the demands with this number.
    Inside(usize),
}

/// A tree down to some level.
#[derive(Clone, PartialEq, Eq, Hash)]
enum View {
    Small(TermId),
    /// Its root; its least cost, less its operands'; each cost above the least; its operands' views.
    Large(Symbol, i128, Vec<Option<u64>>, Vec<usize>),
}

struct Facts {
    symbol: Symbol,
    nodes: u64,
    least: u64,
}

pub struct Tiling<'m> {
    pub model: &'m Model,
    pub terms: Terms,
    /// How often each tree's root is reduced to each goal.
    pub goals: BTreeMap<(TermId, NonterminalId), Natural>,
    pub uncovered: usize,
    reader: NodeReader<'m>,
    engine: NaiveEngine<'m>,
    goal: Option<NonterminalId>,
    /// By term.
    facts: Vec<Facts>,
    states: HashMap<(Symbol, Vec<TermId>), TermId>,
    /// How many levels of a large tree matter.
    levels: usize,
    views: IndexSet<View>,
    view_of: HashMap<(TermId, usize), usize>,
    first_with: HashMap<usize, TermId>,
    demands: IndexSet<Vec<Demand>>,
    tiles: HashMap<(TermId, NonterminalId), Rc<Tile<'m>>>,
}

fn height(pattern: &Pattern) -> usize {
    match pattern {
        Pattern::Leaf { .. } => 0,
        Pattern::Node { operands, .. } => 1 + operands.iter().map(height).max().unwrap_or(0),
    }
}

impl<'m> Fit<'m> {
    /// Its nonterminals, in the order of the pattern.
    pub fn leaves(&self) -> Vec<(Option<&'m str>, NonterminalId, TermId)> {
        match self.pattern {
            Pattern::Leaf { name, nonterminal } => vec![(name.as_deref(), *nonterminal, self.term)],
            Pattern::Node { .. } => self.operands.iter().flat_map(Self::leaves).collect(),
        }
    }
}

impl<'m> Tiling<'m> {
    pub fn new(model: &'m Model, features: Features, goal: Option<NonterminalId>) -> Self {
        let tallest = model.rules.iter().map(|rule| height(&rule.from)).max().unwrap_or(0);
        Self {
            model,
            terms: Terms::default(),
            goals: BTreeMap::new(),
            uncovered: 0,
            reader: NodeReader::new(model),
            engine: NaiveEngine::new(model, features),
            goal,
            facts: Vec::new(),
            states: HashMap::new(),
            levels: TILES_DEEP * tallest,
            views: IndexSet::new(),
            view_of: HashMap::new(),
            first_with: HashMap::new(),
            demands: IndexSet::new(),
            tiles: HashMap::new(),
        }
    }

    fn costs(&mut self, term: TermId) -> Vec<Option<u64>> {
        self.model.nonterminals.ids().map(|goal| self.engine.cost(term, goal)).collect()
    }

    fn least_below(&self, operands: &[TermId]) -> u64 {
        operands.iter().map(|o| self.facts[o.index()].least).fold(0, u64::saturating_add)
    }

    /// It recurses on the levels, which the grammar's reader limits.
    fn view(&mut self, term: TermId, levels: usize) -> usize {
        if let Some(&known) = self.view_of.get(&(term, levels)) {
            return known;
        }
        let Facts { symbol, nodes, least } = self.facts[term.index()];
        let view = if nodes <= SMALL {
            View::Small(term)
        } else {
            let operands = self.terms.get(term).operands.to_vec();
            let own = i128::from(least) - i128::from(self.least_below(&operands));
            let costs = self.costs(term).into_iter().map(|cost| Some(cost? - least)).collect();
            let seen = operands.into_iter().filter(|_| levels > 0);
            View::Large(symbol, own, costs, seen.map(|o| self.view(o, levels - 1)).collect())
        };
        let number = self.views.insert_full(view).0;
        self.view_of.insert((term, levels), number);
        number
    }

    /// The first tile of a cheapest cover, which there must be.
    pub fn tile(&mut self, term: TermId, goal: NonterminalId) -> Rc<Tile<'m>> {
        if let Some(known) = self.tiles.get(&(term, goal)) {
            return Rc::clone(known);
        }
        let rule = self.engine.rule(term, goal).expect("the tree has a cover");
        let fits = self.fits(&self.model.rule(rule).from, term).into_iter();
        let costed = fits.filter_map(|fit| Some((self.cost_below(&fit)?, fit)));
        let (_, fit) = costed.min_by_key(|(cost, _)| *cost).expect("the chosen rule matches");
        Rc::clone(self.tiles.entry((term, goal)).or_insert(Rc::new(Tile { rule, fit })))
    }

    /// Each way to lay a pattern on a tree: commutative operators give several.
    fn fits(&self, pattern: &'m Pattern, term: TermId) -> Vec<Fit<'m>> {
        let bare = |is_swapped| Fit { pattern, term, operands: Vec::new(), is_swapped };
        let Pattern::Node { head, operands, .. } = pattern else { return vec![bare(false)] };
        let node = self.terms.get(term);
        if !head.operators.contains(&node.operator)
            || !head.values.contains(node.value)
            || head.predicates.iter().any(|predicate| !node.predicates.contains(predicate))
        {
            return Vec::new();
        }
        let mut fits = vec![bare(false)];
        fits.extend(self.model.is_commutative(pattern).then(|| bare(true)));
        for (at, part) in operands.iter().enumerate() {
            let longer = |fit: &Fit<'m>| {
                let operand = node.operands[if fit.is_swapped && at < 2 { 1 - at } else { at }];
                let with = |last| Fit { operands: [&fit.operands[..], &[last]].concat(), ..*fit };
                Vec::from_iter(self.fits(part, operand).into_iter().map(with))
            };
            fits = fits.iter().flat_map(longer).collect();
        }
        fits
    }

    /// `None` if a nonterminal has no cover, or one name is on two trees.
    fn cost_below(&mut self, fit: &Fit<'m>) -> Option<u64> {
        let leaves = fit.leaves();
        leaves.iter().try_fold(0u64, |sum, &(name, goal, term)| {
            let agrees = name.is_none() || leaves.iter().all(|l| l.0 != name || l.2 == term);
            Some(sum.saturating_add(self.engine.cost(term, goal).filter(|_| agrees)?))
        })
    }

    fn demand(&mut self, fit: &Fit<'m>, named: &mut Vec<&'m str>) -> Demand {
        match fit.pattern {
            Pattern::Leaf { name: Some(name), .. } if named.contains(&name.as_str()) => {
                Demand::Nothing
            }
            Pattern::Leaf { name, nonterminal } => {
                named.extend(name.as_deref());
                Demand::Goal(*nonterminal)
            }
            Pattern::Node { .. } => {
                let mut operands: Vec<_> =
                    fit.operands.iter().map(|o| self.demand(o, named)).collect();
                if fit.is_swapped {
                    operands.swap(0, 1);
                }
                Demand::Inside(self.demands.insert_full(operands).0)
            }
        }
    }
}

impl Automata for Tiling<'_> {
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
        let read = self.reader.push(&mut self.terms, name, operands);
        let mut term = read.map_err(|problem| (name.to_owned(), problem))?;
        self.engine.label_new(&self.terms);
        let Term { operands, .. } = self.terms.get(term);
        let nodes =
            operands.iter().map(|o| self.facts[o.index()].nodes).fold(1, u64::saturating_add);
        let below = self.least_below(operands);
        let least = self.costs(term).into_iter().flatten().min().unwrap_or(below);
        if least > u64::MAX / 2 {
            return Err((
                name.to_owned(),
                "the costs of the trees under this do not fit in 63 bits".to_owned(),
            ));
        }
        self.facts.push(Facts { symbol, nodes, least });
        if nodes > SMALL {
            let view = self.view(term, self.levels);
            term = *self.first_with.entry(view).or_insert(term);
        }
        self.states.insert(key, term);
        Ok(term)
    }

    fn root(&mut self, term: TermId) -> Demand {
        let goal = self.goal.unwrap_or_else(|| self.model.goal(self.terms.get(term).operator));
        let is_covered = self.engine.cost(term, goal).is_some();
        self.uncovered += usize::from(!is_covered);
        if is_covered { Demand::Goal(goal) } else { Demand::Nothing }
    }

    fn down(&mut self, term: TermId, mut demand: Demand) -> Vec<Demand> {
        loop {
            demand = match demand {
                Demand::Nothing => return Vec::new(),
                Demand::Inside(operands) => return self.demands[operands].clone(),
                Demand::Goal(goal) => {
                    let tile = self.tile(term, goal);
                    self.demand(&tile.fit, &mut Vec::new())
                }
            }
        }
    }

    fn count(&mut self, term: TermId, demand: Demand, nodes: &Natural) {
        if let Demand::Goal(goal) = demand {
            *self.goals.entry((term, goal)).or_default() += nodes;
        }
    }
}
