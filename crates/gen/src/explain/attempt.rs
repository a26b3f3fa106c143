//! Tries one rule at one node, and says what stopped it.
//!
//! Of the orders of commutative operands it reports the cheapest that matches, or else the one that
//! comes closest. It recurses only on a pattern's nesting, which the reader limits.

use super::labels::Labels;
use crate::terms::TermId;
use bursar_grammar::model::{Condition, Head, Id, NonterminalId, Pattern, PredicateId, RuleId};
use std::cmp::Reverse;

/// Why a rule does not match.
#[derive(Clone, Debug)]
pub struct Mismatch<'a> {
    /// What is wrong.
    pub reason: Reason<'a>,
    /// The term that it is wrong of.
    pub term: TermId,
    /// The way to that term from the root of the pattern: operands, counted from 1.
    pub position: Vec<usize>,
    /// The later the kind of its reason, and the more checks passed before it, the closer.
    pub closeness: (u8, usize),
}

/// A condition that does not hold, from the least close to the closest.
#[derive(Clone, Copy, Debug)]
pub enum Reason<'a> {
    /// The node is not of this head's operators.
    Operator(&'a Head),
    /// Its constant is not in this head's set.
    Constant(&'a Head),
    /// This does not hold of it.
    Predicate(PredicateId),
    /// This holds of it, and must not.
    Excluded(PredicateId),
    /// Its constant is not the one that this name stands for elsewhere, which is given.
    Unequal(&'a str, i64),
    /// The rule's `when` does not hold of the constants under it.
    When(&'a Condition),
    /// It is not the node that this name stands for elsewhere.
    Repeat(&'a str),
    /// This nonterminal does not derive it.
    Underived(NonterminalId),
    /// These features are off.
    Features(u64),
}

struct Attempt<'l, 'a> {
    labels: &'l Labels<'a>,
    /// A bit for each commutative node still to come: whether to swap it.
    order: u32,
    position: Vec<usize>,
    names: Vec<(&'a str, TermId)>,
    constants: Vec<(&'a str, i64)>,
    cost: u64,
    passed: usize,
    worst: Option<Mismatch<'a>>,
}

impl<'a> Labels<'a> {
    /// The least cost of a cover that starts with this rule.
    pub fn attempt(&self, id: RuleId, term: TermId) -> Result<u64, Mismatch<'a>> {
        let rule = self.model.rule(id);
        let swaps = rule.from.parts().iter().filter(|part| self.model.is_commutative(part)).count();
        let outcomes = (0..1 << swaps).map(|order| {
            let (position, names, cost) =
                (Vec::new(), Vec::new(), self.terms.get(term).cost_of(rule));
            let mut attempt = Attempt {
                labels: self,
                order,
                position,
                names,
                constants: Vec::new(),
                cost,
                passed: 0,
                worst: None,
            };
            attempt.lay(&rule.from, term);
            attempt.predicates(&rule.predicates, &rule.lacks, term);
            rule.when.iter().for_each(|when| attempt.when(when, term));
            let off = rule.needs & !self.features.bits();
            attempt.require(off == 0, Reason::Features(off), term);
            attempt.worst.map_or(Ok(attempt.cost), Err)
        });
        outcomes.min_by_key(rank).expect("there is an order")
    }

    /// Of the rules that could be at a node's root, those that do not match, the closest first.
    pub fn failures(&self, term: TermId, rules: &[RuleId]) -> Vec<(RuleId, Mismatch<'a>)> {
        let failed = rules.iter().filter_map(|&id| Some((id, self.attempt(id, term).err()?)));
        let mut failed: Vec<_> = failed.collect();
        failed.sort_by_key(|(_, mismatch)| Reverse(mismatch.closeness));
        failed
    }

    /// By operator: the rules that have it at their root.
    pub fn rules_by_root(&self) -> Vec<Vec<RuleId>> {
        let mut rules = vec![Vec::new(); self.model.operators.len()];
        for (id, rule) in self.model.rules() {
            if let Pattern::Node { head, .. } = &rule.from {
                head.operators.iter().for_each(|operator| rules[operator.index()].push(id));
            }
        }
        rules
    }

    /// The lowest node at fault in a tree with no cover, and the goal that it misses.
    pub fn fault(
        &self,
        mut term: TermId,
        mut goal: NonterminalId,
        by_root: &[Vec<RuleId>],
    ) -> (TermId, NonterminalId) {
        let own_goal = |term| self.model.goal(self.terms.get(term).operator);
        // Without types, an operand need not reach the start symbol.
        let is_broken = |term| match self.model.types.is_empty() {
            true => self.model.nonterminals.ids().all(|any| self.rule(term, any).is_none()),
            false => self.rule(term, own_goal(term)).is_none(),
        };
        loop {
            let node = self.terms.get(term);
            let failures = self.failures(term, &by_root[node.operator.index()]);
            // Asking the rules first passes over nodes that only stand inside patterns.
            let wanted = failures.iter().find_map(|(_, mismatch)| match mismatch.reason {
                Reason::Underived(goal) if is_broken(mismatch.term) => Some((mismatch.term, goal)),
                _ => None,
            });
            let broken = || node.operands.iter().find(|&&operand| is_broken(operand));
            match wanted.or_else(|| broken().map(|&operand| (operand, own_goal(operand)))) {
                Some(lower) => (term, goal) = lower,
                None => return (term, goal),
            }
        }
    }
}

/// Orders outcomes from the cheapest match to the furthest miss.
pub fn rank(outcome: &Result<u64, Mismatch<'_>>) -> Result<u64, Reverse<(u8, usize)>> {
    outcome.as_ref().copied().map_err(|mismatch| Reverse(mismatch.closeness))
}

impl<'a> Attempt<'_, 'a> {
    fn require(&mut self, holds: bool, reason: Reason<'a>, term: TermId) -> bool {
        let kind = match reason {
            Reason::Operator(_) => 0,
            Reason::Constant(_)
            | Reason::Predicate(_)
            | Reason::Repeat(_)
            | Reason::Excluded(_)
            | Reason::Unequal(..)
            | Reason::When(_) => 1,
            Reason::Underived(_) => 2,
            Reason::Features(_) => 3,
        };
        if holds {
            self.passed += 1;
        } else if self.worst.as_ref().is_none_or(|worst| kind < worst.closeness.0) {
            let (position, closeness) = (self.position.clone(), (kind, self.passed));
            self.worst = Some(Mismatch { reason, term, position, closeness });
        }
        holds
    }

    fn predicates(&mut self, held: &[PredicateId], lacked: &[PredicateId], id: TermId) {
        let holding = self.labels.terms.get(id).predicates;
        for &predicate in held {
            self.require(holding.contains(&predicate), Reason::Predicate(predicate), id);
        }
        for &predicate in lacked {
            self.require(!holding.contains(&predicate), Reason::Excluded(predicate), id);
        }
    }

    fn constant(&self, name: &str) -> Option<i64> {
        self.constants.iter().find(|(its, _)| *its == name).map(|&(_, value)| value)
    }

    /// A constant is missing only under a wrong operator, which is the graver mismatch.
    fn when(&mut self, when: &'a Condition, root: TermId) {
        let holds = when.holds(|name| self.constant(name).unwrap_or(0));
        self.require(holds, Reason::When(when), root);
    }

    fn lay(&mut self, pattern: &'a Pattern, id: TermId) {
        let term = self.labels.terms.get(id);
        match pattern {
            Pattern::Leaf { name, nonterminal } => {
                if let Some(name) = name {
                    let same = self.names.iter().all(|&(other, at)| other != name || at == id);
                    self.require(same, Reason::Repeat(name), id);
                    self.names.push((name, id));
                }
                let cost = self.labels.cost(id, *nonterminal);
                self.require(cost.is_some(), Reason::Underived(*nonterminal), id);
                self.cost = self.cost.saturating_add(cost.unwrap_or(0));
            }
            Pattern::Node { name, head, operands } => {
                let fits = head.operators.binary_search(&term.operator).is_ok();
                if !self.require(fits, Reason::Operator(head), id) {
                    return;
                }
                self.require(head.values.contains(term.value), Reason::Constant(head), id);
                self.predicates(&head.predicates, &head.lacks, id);
                if let Some(name) = name {
                    match self.constant(name) {
                        Some(first) => drop(self.require(
                            first == term.value,
                            Reason::Unequal(name, first),
                            id,
                        )),
                        None => self.constants.push((name, term.value)),
                    }
                }
                let mut swap = 0;
                if self.labels.model.is_commutative(pattern) {
                    swap = self.order as usize & 1;
                    self.order >>= 1;
                }
                for (place, operand) in operands.iter().enumerate() {
                    let place = if place < 2 { place ^ swap } else { place };
                    self.position.push(place + 1);
                    self.lay(operand, term.operands[place]);
                    self.position.pop();
                }
            }
        }
    }
}
