//! Draws well-typed trees for any grammar.
//!
//! Trees of freely chosen operators seldom match a large pattern, so most are derived from the
//! rules, with a slip now and then: a constant just out of range, a predicate that does not hold, a
//! repeated name over two nodes. Recursion is bounded by [`DEPTH`] and the patterns' nesting.

use crate::dice::Dice;
use bursar_gen::terms::{Term, TermId, Terms};
use bursar_grammar::model::{
    Head, Id, Model, NonterminalId, OperatorId, Pattern, PredicateId, Ranges, RuleId, TypeId,
};
use std::collections::{BTreeMap, BTreeSet};

const TREES: usize = 8;
/// Rules or free operators on a path from the root, before leaves are preferred.
const DEPTH: usize = 5;
/// Further levels allowed where no leaf will do.
const GRACE: usize = 3;
/// Nodes in a tree, shared ones counted at each use, before leaves are preferred.
const NODES: usize = 30;

/// The type that a position asks for; `None` takes any tree.
type Wanted = Option<TypeId>;

/// Some options, and those of them that end a tree.
#[derive(Clone)]
struct Choices<T> {
    all: Vec<T>,
    leaves: Vec<T>,
}

impl<T: Copy> Choices<T> {
    fn add<K: Ord>(map: &mut BTreeMap<K, Self>, key: K, option: T, is_leaf: bool) {
        let choices = map.entry(key).or_insert(Self { all: Vec::new(), leaves: Vec::new() });
        choices.all.push(option);
        choices.leaves.extend(is_leaf.then_some(option));
    }

    fn pick(&self, dice: &mut Dice<'_, '_>, ending: bool) -> Option<T> {
        dice.pick(if ending && !self.leaves.is_empty() { &self.leaves } else { &self.all })
    }
}

/// What the rules ask of one operator's nodes.
#[derive(Clone, Default)]
struct Conditions {
    bounds: Vec<i64>,
    predicates: BTreeSet<PredicateId>,
}

/// A grammar, indexed by what a position in a tree can hold.
#[derive(Clone)]
pub struct Catalogue {
    operators: BTreeMap<Wanted, Choices<OperatorId>>,
    /// The rules, other than chain rules, that give a nonterminal directly or through chain rules.
    rules: BTreeMap<(NonterminalId, Wanted), Choices<RuleId>>,
    /// By operator.
    conditions: Vec<Conditions>,
}

impl Catalogue {
    pub fn new(model: &Model) -> Self {
        let fills = |ids: &[OperatorId]| -> BTreeSet<Wanted> {
            ids.iter().map(|&id| model.operators[id].result).chain([None]).collect()
        };
        let (mut operators, mut rules) = (BTreeMap::new(), BTreeMap::new());
        for id in model.operators.ids() {
            for wanted in fills(&[id]) {
                Choices::add(&mut operators, wanted, id, model.operators[id].operands.is_empty());
            }
        }
        let conversions: Vec<_> = model.nonterminals.ids().map(|n| conversions(model, n)).collect();
        let mut conditions = vec![Conditions::default(); model.operators.len()];
        for (id, rule) in model.rules() {
            let Pattern::Node { head, .. } = &rule.from else { continue };
            for wanted in fills(&head.operators) {
                for &goal in &conversions[rule.to.index()] {
                    Choices::add(&mut rules, (goal, wanted), id, rule.from.leaves().is_empty());
                }
            }
            for part in rule.from.parts() {
                let Pattern::Node { head, .. } = part else { continue };
                for operator in &head.operators {
                    conditions[operator.index()].bounds.extend(bounds(&head.values));
                    conditions[operator.index()]
                        .predicates
                        .extend(head.predicates.iter().chain(&head.lacks));
                }
            }
        }
        let of_chains =
            model.rules.iter().flat_map(|rule| rule.predicates.iter().chain(&rule.lacks));
        let everywhere: BTreeSet<_> = of_chains.collect();
        for Conditions { bounds, predicates } in &mut conditions {
            predicates.extend(everywhere.iter().copied());
            bounds.push(0);
            bounds.sort_unstable();
            bounds.dedup();
        }
        Self { operators, rules, conditions }
    }

    /// Some trees, which may share subtrees, and their roots.
    pub fn draw(&self, model: &Model, dice: &mut Dice<'_, '_>) -> (Terms, Vec<TermId>) {
        let (terms, sizes) = (Terms::default(), Vec::new());
        let mut drawing = Drawing { catalogue: self, model, dice, terms, sizes, nodes: 0 };
        let mut roots = Vec::new();
        for _ in 0..TREES {
            drawing.nodes = 0;
            let rule = &model.rules[drawing.dice.below(model.rules.len())];
            roots.extend(match drawing.dice.one_in(5) {
                true => drawing.free(None, 0),
                false => drawing.instance(&rule.from, None, 0, &mut BTreeMap::new()),
            });
            if drawing.dice.0.is_empty() {
                break;
            }
        }
        (drawing.terms, roots)
    }
}

/// A nonterminal and all that chain rules turn it into.
fn conversions(model: &Model, from: NonterminalId) -> BTreeSet<NonterminalId> {
    let (mut reached, mut pending) = (BTreeSet::new(), vec![from]);
    while let Some(next) = pending.pop() {
        if reached.insert(next) {
            let chains = model.rules.iter().filter(
                |rule| matches!(rule.from, Pattern::Leaf { nonterminal, .. } if nonterminal == next),
            );
            pending.extend(chains.map(|rule| rule.to));
        }
    }
    reached
}

fn bounds(values: &Ranges) -> Vec<i64> {
    values.intervals().iter().flat_map(|&(low, high)| [low, high]).collect()
}

/// Each method gives `None` if it finds no tree of the wanted type.
struct Drawing<'a, 'u, 'data> {
    catalogue: &'a Catalogue,
    model: &'a Model,
    dice: &'a mut Dice<'u, 'data>,
    terms: Terms,
    /// By term: its nodes, shared ones counted at each use.
    sizes: Vec<usize>,
    /// The same count for the tree so far.
    nodes: usize,
}

impl<'a> Drawing<'a, '_, '_> {
    fn is_ending(&mut self, depth: usize) -> bool {
        self.nodes >= NODES || depth > self.dice.below(DEPTH)
    }

    fn gives(&self, operator: OperatorId, wanted: Wanted) -> bool {
        wanted.is_none() || self.model.operators[operator].result == wanted
    }

    fn share(&mut self, term: TermId, wanted: Wanted) -> Option<TermId> {
        self.gives(self.terms.get(term).operator, wanted).then(|| {
            self.nodes += self.sizes[term.index()];
            term
        })
    }

    /// One of the last few terms, if it is small and of the right type.
    fn recent(&mut self, wanted: Wanted) -> Option<TermId> {
        let index = self.sizes.len().checked_sub(1 + self.dice.below(4))?;
        let small = self.nodes + self.sizes[index] <= NODES;
        small.then(|| self.share(TermId(index as u32), wanted))?
    }

    fn free(&mut self, wanted: Wanted, depth: usize) -> Option<TermId> {
        if depth > DEPTH + GRACE {
            return None;
        }
        if let Some(term) = self.dice.one_in(6).then(|| self.recent(wanted)).flatten() {
            return Some(term);
        }
        let ending = self.is_ending(depth);
        let operator = self.catalogue.operators.get(&wanted)?.pick(self.dice, ending)?;
        let types = self.model.operators[operator].operands.iter();
        let operands = types.map(|&ty| self.free(ty, depth + 1)).collect::<Option<Vec<_>>>()?;
        Some(self.node(operator, None, None, &operands))
    }

    fn derived(&mut self, goal: NonterminalId, wanted: Wanted, depth: usize) -> Option<TermId> {
        if let Some(term) = self.dice.one_in(12).then(|| self.recent(wanted)).flatten() {
            return Some(term);
        }
        let ending = self.is_ending(depth);
        match self.catalogue.rules.get(&(goal, wanted)) {
            Some(rules) if depth <= DEPTH && self.nodes < 2 * NODES && !self.dice.one_in(24) => {
                let rule = self.model.rule(rules.pick(self.dice, ending)?);
                self.instance(&rule.from, wanted, depth, &mut BTreeMap::new())
            }
            _ => self.free(wanted, depth),
        }
    }

    fn instance(
        &mut self,
        pattern: &'a Pattern,
        wanted: Wanted,
        depth: usize,
        named: &mut BTreeMap<&'a str, TermId>,
    ) -> Option<TermId> {
        match pattern {
            Pattern::Leaf { name, nonterminal } => {
                let first = name.as_deref().and_then(|name| named.get(name));
                let first = first.filter(|_| !self.dice.one_in(6));
                let term = (first.and_then(|&first| self.share(first, wanted)))
                    .or_else(|| self.derived(*nonterminal, wanted, depth + 1))?;
                named.extend(name.as_deref().map(|name| (name, term)));
                Some(term)
            }
            Pattern::Node { name, head, operands } => {
                let mut fitting = head.operators.clone();
                fitting.retain(|&operator| self.gives(operator, wanted));
                let Some(operator) = self.dice.pick(&fitting) else {
                    return self.free(wanted, depth + 1);
                };
                let signature = &self.model.operators[operator];
                let parts = operands.iter().zip(&signature.operands);
                let operands = parts.map(|(part, &ty)| self.instance(part, ty, depth, named));
                let mut operands = operands.collect::<Option<Vec<_>>>()?;
                if signature.commutative && self.dice.one_in(2) {
                    operands.swap(0, 1);
                }
                let first = name.as_deref().and_then(|name| named.get(name));
                let first = first.filter(|_| !self.dice.one_in(6));
                let equal = first.map(|&first| self.terms.get(first).value);
                let term = self.node(operator, Some(head), equal, &operands);
                named.extend(name.as_deref().map(|name| (name, term)));
                Some(term)
            }
        }
    }

    /// A node that most likely meets the conditions of `head`, and has the constant `equal`.
    fn node(
        &mut self,
        operator: OperatorId,
        head: Option<&Head>,
        equal: Option<i64>,
        operands: &[TermId],
    ) -> TermId {
        let conditions = &self.catalogue.conditions[operator.index()];
        let value = self.model.operators[operator].values.as_ref().map_or(0, |declared| {
            let asked = head.map(|head| &head.values).filter(|values| !values.is_all());
            let bound = match asked {
                Some(values) => self.dice.pick(&bounds(&values.intersect(declared))),
                None => self.dice.pick(&conditions.bounds),
            };
            let near = bound.unwrap_or(0).saturating_add(self.dice.among([0, 0, 0, 1, -1]));
            let near = equal.unwrap_or(near);
            if declared.contains(near) { near } else { declared.intervals()[0].0 }
        });
        // Of many predicates, at times only one or two hold.
        let count = conditions.predicates.len();
        let odds = if count > 6 { self.dice.among([2, count / 2, count, count]) } else { 2 };
        let holds = |predicate: &PredicateId| match head {
            Some(head) if head.predicates.contains(predicate) => !self.dice.one_in(8),
            Some(head) if head.lacks.contains(predicate) => self.dice.one_in(8),
            _ => self.dice.one_in(odds),
        };
        let predicates: Vec<_> = conditions.predicates.iter().copied().filter(holds).collect();
        let costs = predicates.iter().filter(|&&held| self.model.is_cost(held));
        let costs = costs.map(|&held| (held, self.dice.among([0, 0, 0, 1, 2, 3, 9, u32::MAX])));
        let costs: Vec<_> = costs.filter(|&(_, cost)| cost != 0).collect();
        self.nodes += 1;
        self.sizes.push(1 + operands.iter().map(|term| self.sizes[term.index()]).sum::<usize>());
        self.terms.push(Term { operator, value, predicates: &predicates, costs: &costs, operands })
    }
}
