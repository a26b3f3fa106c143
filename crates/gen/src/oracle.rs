//! The oracle: dynamic programming straight from the rules.
//!
//! It shares nothing with the tables but the checked grammar. There is no normal form and no
//! alphabet; patterns are matched whole, conditions and commutativity included, and costs are
//! absolute.

use crate::engine::{Engine, Tile};
use crate::terms::{TermId, Terms};
use bursar_grammar::model::{Id, Model, NonterminalId, Pattern, PredicateId, Rule, RuleId};
use bursar_runtime::Features;

/// A leaf of a pattern and the term under it.
type Bound<'m> = (Option<&'m str>, NonterminalId, TermId);

/// A match in the making.
struct Laid<'m> {
    rule: &'m Rule,
    /// The parts of the pattern that are still to be matched, each with its term.
    pending: Vec<(&'m Pattern, TermId)>,
    leaves: Vec<Bound<'m>>,
    constants: Vec<(&'m str, i64)>,
}

impl<'m> Laid<'m> {
    fn new(rule: &'m Rule) -> Self {
        Self { rule, pending: Vec::new(), leaves: Vec::new(), constants: Vec::new() }
    }

    fn start(&mut self, rule: &'m Rule, root: TermId) -> &mut Self {
        self.rule = rule;
        self.pending.clear();
        self.pending.push((&rule.from, root));
        self
    }

    fn constant(&self, name: &str) -> Option<i64> {
        self.constants.iter().find(|(its, _)| *its == name).map(|&(_, value)| value)
    }
}

/// Whether the predicates that hold of a term include all of `held`, and none of `lacked`.
fn meets(term: &[PredicateId], held: &[PredicateId], lacked: &[PredicateId]) -> bool {
    held.iter().all(|one| term.contains(one)) && !lacked.iter().any(|one| term.contains(one))
}

/// Labels by trying every rule at every node.
pub struct Oracle<'m> {
    model: &'m Model,
    /// By the operator at their root.
    rules: Vec<Vec<RuleId>>,
    chains: Vec<(RuleId, NonterminalId)>,
    /// By term, then by nonterminal: the least cost and the rule that gives it.
    best: Vec<Option<(u64, RuleId)>>,
}

impl<'m> Oracle<'m> {
    /// An engine for a CPU with these features.
    pub fn new(model: &'m Model, features: Features) -> Self {
        let (mut rules, mut chains) = (vec![Vec::new(); model.operators.len()], Vec::new());
        for (id, rule) in model.rules().filter(|(_, rule)| rule.needs & !features.bits() == 0) {
            match &rule.from {
                Pattern::Leaf { nonterminal, .. } => chains.push((id, *nonterminal)),
                Pattern::Node { head, .. } => {
                    head.operators.iter().for_each(|op| rules[op.index()].push(id))
                }
            }
        }
        Self { model, rules, chains, best: Vec::new() }
    }

    fn place(&self, term: TermId, nonterminal: NonterminalId) -> usize {
        term.index() * self.model.nonterminals.len() + nonterminal.index()
    }

    fn least(&self, term: TermId, nonterminal: NonterminalId) -> Option<u64> {
        self.best[self.place(term, nonterminal)].map(|(cost, _)| cost)
    }

    fn improve(&mut self, terms: &Terms, term: TermId, rule: RuleId, operands: u64) -> bool {
        let Rule { cost: fixed, computed, .. } = *self.model.rule(rule);
        let given = terms.get(term).costs.iter().filter(|given| Some(given.0) == computed);
        let cost = given.fold(operands, |sum, given| sum.saturating_add(given.1.into()));
        let cost = cost.saturating_add(fixed.into());
        let place = self.place(term, self.model.rule(rule).to);
        let better = self.best[place].is_none_or(|(best, _)| cost < best);
        if better {
            self.best[place] = Some((cost, rule));
        }
        better
    }

    /// Calls `found` for each way of matching all that is pending, and leaves `laid` as it was.
    /// It recurses on the size of the pattern, which the reader limits.
    fn matches(
        &self,
        terms: &Terms,
        laid: &mut Laid<'m>,
        found: &mut impl FnMut(u64, &[Bound<'m>]),
    ) {
        let Some((pattern, id)) = laid.pending.pop() else {
            let constant = |name: &str| laid.constant(name).expect("the pattern names it");
            if laid.rule.when.as_ref().is_none_or(|when| when.holds(constant)) {
                let costs =
                    laid.leaves.iter().filter_map(|&(_, goal, term)| self.least(term, goal));
                found(costs.fold(0, u64::saturating_add), &laid.leaves);
            }
            return;
        };
        let name = pattern.name();
        match pattern {
            Pattern::Leaf { nonterminal, .. } => {
                let agrees = name.is_none()
                    || laid.leaves.iter().all(|&(other, _, term)| other != name || term == id);
                if agrees && self.least(id, *nonterminal).is_some() {
                    laid.leaves.push((name, *nonterminal, id));
                    self.matches(terms, laid, found);
                    laid.leaves.pop();
                }
            }
            Pattern::Node { head, operands, .. } => {
                let term = terms.get(id);
                let fits = head.operators.contains(&term.operator)
                    && head.values.contains(term.value)
                    && meets(term.predicates, &head.predicates, &head.lacks)
                    && name.and_then(|name| laid.constant(name)).is_none_or(|k| k == term.value);
                if fits {
                    let before = (laid.pending.len(), laid.constants.len());
                    laid.constants.extend(name.map(|name| (name, term.value)));
                    laid.pending.extend(operands.iter().zip(term.operands.iter().copied()).rev());
                    self.matches(terms, laid, found);
                    if self.model.operators[term.operator].commutative {
                        let top = laid.pending.len() - 1;
                        (laid.pending[top].0, laid.pending[top - 1].0) =
                            (&operands[1], &operands[0]);
                        self.matches(terms, laid, found);
                    }
                    laid.pending.truncate(before.0);
                    laid.constants.truncate(before.1);
                }
            }
        }
        laid.pending.push((pattern, id));
    }
}

impl Engine for Oracle<'_> {
    fn label(&mut self, terms: &Terms) {
        self.best.clear();
        self.best.resize(terms.ids().len() * self.model.nonterminals.len(), None);
        let mut laid = Laid::new(&self.model.rules[0]);
        for term in terms.ids() {
            let operator = terms.get(term).operator.index();
            for position in 0..self.rules[operator].len() {
                let rule = self.rules[operator][position];
                let mut least = None;
                self.matches(terms, laid.start(self.model.rule(rule), term), &mut |cost, _| {
                    least = Some(cost.min(least.unwrap_or(cost)));
                });
                least.map(|cost| self.improve(terms, term, rule, cost));
            }
            let mut changed = true;
            while std::mem::take(&mut changed) {
                for position in 0..self.chains.len() {
                    let (rule, from) = self.chains[position];
                    let Rule { predicates, lacks, .. } = self.model.rule(rule);
                    if !meets(terms.get(term).predicates, predicates, lacks) {
                        continue;
                    }
                    changed |= self
                        .least(term, from)
                        .is_some_and(|cost| self.improve(terms, term, rule, cost));
                }
            }
        }
    }

    fn cost(&mut self, root: TermId, goal: NonterminalId) -> Option<u64> {
        self.least(root, goal)
    }

    fn cover(&mut self, terms: &Terms, root: TermId, goal: NonterminalId) -> Option<Vec<Tile>> {
        let (mut tiles, mut wanted) = (Vec::new(), vec![(root, goal)]);
        let mut laid = Laid::new(&self.model.rules[0]);
        while let Some((term, goal)) = wanted.pop() {
            let (_, rule) = self.best[self.place(term, goal)]?;
            tiles.push(Tile { term, rule });
            let mut cheapest: Option<(u64, Vec<Bound<'_>>)> = None;
            self.matches(terms, laid.start(self.model.rule(rule), term), &mut |cost, bound| {
                if cheapest.as_ref().is_none_or(|(least, _)| cost < *least) {
                    cheapest = Some((cost, bound.to_vec()));
                }
            });
            let (_, mut leaves) = cheapest?;
            let mut names = Vec::new();
            leaves.retain(|&(name, ..)| {
                let first = name.is_none() || !names.contains(&name);
                names.push(name);
                first
            });
            leaves.sort_by_key(|&(_, nonterminal, _)| self.model.nonterminals[nonterminal].flags);
            wanted.extend(leaves.iter().map(|&(_, nonterminal, term)| (term, nonterminal)));
        }
        tiles.reverse();
        Some(tiles)
    }
}
