//! Checks a cover against the rules alone, sharing no code with any engine.
//!
//! A cover is read as a program for a stack machine. Each tile must match at its term, pop exactly
//! its operands and push its own nonterminal. By induction every entry of the stack is a derivation
//! of its term at the cost recorded, so a cover that leaves only the root and the goal is valid.

use bursar_gen::engine::Tile;
use bursar_gen::terms::{TermId, Terms};
use bursar_grammar::model::{Model, NonterminalId, Pattern, Rule};
use bursar_runtime::Features;
use std::collections::BTreeMap;

/// A term and what it is reduced to.
type Derived = (TermId, NonterminalId);

/// A pattern's leaves from the left of the tree, with their names.
type Leaves<'m> = Vec<(Option<&'m str>, Derived)>;

/// One way of laying a pattern over a term.
#[derive(Clone, Default)]
struct Way<'m> {
    leaves: Leaves<'m>,
    constants: Vec<(&'m str, i64)>,
}

impl Way<'_> {
    fn then(&self, later: &Self) -> Self {
        let leaves = [&self.leaves[..], &later.leaves].concat();
        Self { leaves, constants: [&self.constants[..], &later.constants].concat() }
    }

    /// Whether constants with one name are equal, and meet the rule's `when`.
    fn suits(&self, rule: &Rule) -> bool {
        let last: BTreeMap<_, _> = self.constants.iter().copied().collect();
        self.constants.iter().all(|(name, value)| last[name] == *value)
            && rule.when.as_ref().is_none_or(|when| when.holds(|name| last[name]))
    }
}

pub struct Checker<'a> {
    pub model: &'a Model,
    pub terms: &'a Terms,
    pub features: Features,
}

impl<'a> Checker<'a> {
    /// The cost of a cover, or what is wrong with it.
    pub fn cost(&self, tiles: &[Tile], wanted: Derived) -> Result<u64, String> {
        let mut stack: Vec<(Derived, u64)> = Vec::new();
        for (position, tile) in tiles.iter().enumerate() {
            let rule = self.model.rule(tile.rule);
            let refuse = |why: &str| {
                format!("tile {position}, `{}`, {why}", self.model.show_rule(tile.rule))
            };
            if !self.features.contains(Features::from_bits(rule.needs)) {
                return Err(refuse("needs a feature that is off"));
            }
            if rule.predicates.iter().any(|p| !self.terms.get(tile.term).predicates.contains(p)) {
                return Err(refuse("needs a predicate that does not hold"));
            }
            if rule.lacks.iter().any(|p| self.terms.get(tile.term).predicates.contains(p)) {
                return Err(refuse("excludes a predicate that holds"));
            }
            let mut ways = self.ways(&rule.from, tile.term);
            ways.retain(|way| way.suits(rule));
            if ways.is_empty() {
                return Err(refuse("does not match its term"));
            }
            let (cost, kept) = (ways.iter().filter_map(|way| self.pop(&way.leaves, &stack)).min())
                .ok_or_else(|| refuse("does not follow the tiles of its operands"))?;
            stack.truncate(kept);
            let given: BTreeMap<_, _> = self.terms.get(tile.term).costs.iter().copied().collect();
            let computed = rule.computed.and_then(|name| given.get(&name).copied()).unwrap_or(0);
            stack.push(((tile.term, rule.to), cost + u64::from(rule.cost) + u64::from(computed)));
        }
        match stack[..] {
            [(derived, cost)] if derived == wanted => Ok(cost),
            _ => Err("the tiles do not derive just the root from the goal".to_owned()),
        }
    }

    /// Every way of laying a pattern over a term, whatever its names say.
    fn ways(&self, pattern: &'a Pattern, id: TermId) -> Vec<Way<'a>> {
        let (head, operands) = match pattern {
            Pattern::Leaf { name, nonterminal } => {
                let leaves = vec![(name.as_deref(), (id, *nonterminal))];
                return vec![Way { leaves, ..Way::default() }];
            }
            Pattern::Node { head, operands, .. } => (head, operands),
        };
        let term = self.terms.get(id);
        let within = |&(low, high): &(i64, i64)| (low..=high).contains(&term.value);
        if !head.operators.contains(&term.operator)
            || !head.values.intervals().iter().any(within)
            || head.predicates.iter().any(|predicate| !term.predicates.contains(predicate))
            || head.lacks.iter().any(|predicate| term.predicates.contains(predicate))
        {
            return Vec::new();
        }
        let mut orders = vec![operands.iter().collect::<Vec<_>>()];
        if self.model.operators[term.operator].commutative {
            orders.push(orders[0].clone());
            orders[1].swap(0, 1);
        }
        let constants = Vec::from_iter(pattern.name().map(|name| (name, term.value)));
        let own = Way { constants, ..Way::default() };
        let lay = |order: Vec<&'a Pattern>| {
            order.into_iter().zip(term.operands).fold(
                vec![own.clone()],
                |lefts, (part, &operand)| {
                    let rights = self.ways(part, operand);
                    lefts
                        .iter()
                        .flat_map(|left| rights.iter().map(|right| left.then(right)))
                        .collect()
                },
            )
        };
        orders.into_iter().flat_map(lay).collect()
    }

    /// If these leaves are on top of the stack: their cost, and how many entries lie below them.
    fn pop(&self, leaves: &Leaves<'_>, stack: &[(Derived, u64)]) -> Option<(u64, usize)> {
        let mut operands: Vec<(Option<&str>, Derived, u64)> = Vec::new();
        for &(name, derived) in leaves {
            match operands.iter_mut().find(|first| name.is_some() && first.0 == name) {
                Some((_, first, uses)) if *first == derived => *uses += 1,
                Some(_) => return None,
                None => operands.push((name, derived, 1)),
            }
        }
        let (flags, others): (Vec<_>, Vec<_>) =
            operands.iter().partition(|(_, (_, goal), _)| self.model.nonterminals[*goal].flags);
        let kept = stack.len().checked_sub(operands.len())?;
        let costs =
            others.into_iter().chain(flags).zip(&stack[kept..]).map(
                |(&(_, wanted, uses), &(found, cost))| (wanted == found).then_some(uses * cost),
            );
        Some((costs.sum::<Option<u64>>()?, kept))
    }
}
