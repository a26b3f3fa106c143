//! Draws small trees whose derivations use a given rule.

use bursar_grammar::model::{
    Head, Id, Model, NonterminalId, OperatorId, Pattern, Rule, RuleId, TypeId,
};
use std::collections::HashMap;

/// A tree of the grammar's operators. Equal numbers are one shared node.
#[derive(Clone, Debug)]
pub struct Tree {
    pub number: usize,
    pub operator: OperatorId,
    pub value: i64,
    pub operands: Vec<Tree>,
}

impl Tree {
    pub fn size(&self) -> usize {
        1 + self.operands.iter().map(Tree::size).sum::<usize>()
    }
}

pub struct Deriver<'m> {
    model: &'m Model,
    rng: fastrand::Rng,
    nodes: usize,
    /// By nonterminal: the rules that give it, from the simplest.
    makers: Vec<Vec<&'m Rule>>,
    /// By nonterminal and line of the grammar: the rules that have it as a leaf, and where.
    users: Vec<Vec<Vec<(&'m Rule, usize)>>>,
    /// Constants that ranges and predicates are likely to want.
    constants: Vec<i64>,
}

/// A tree that is to stand at one leaf of a pattern: the leaf's position, and the tree.
type Graft<'t> = Option<(usize, &'t Tree)>;

impl<'m> Deriver<'m> {
    pub fn new(model: &'m Model) -> Self {
        let powers = (0..64).flat_map(|bit| {
            [1i64 << bit, (1i64 << bit).wrapping_sub(1), -1 << bit, !(1i64 << bit)]
        });
        let floats = [1.0f64, -2.5]
            .into_iter()
            .flat_map(|x| [x.to_bits() as i64, (x as f32).to_bits().into()]);
        let others = [
            0x0123_4567_89ab_cdef,
            0x1234_5678,
            0x5555_5555_5555_5555,
            0xff0,
            0x12_3000,
            -0x12_3000,
            0x12_3456,
            -0x12_3456,
        ];
        let constants = powers.chain(floats.cycle().take(40)).chain(others).chain(-9..25).collect();
        let (mut makers, mut users) = (
            vec![Vec::new(); model.nonterminals.len()],
            vec![Vec::new(); model.nonterminals.len()],
        );
        for rule in &model.rules {
            makers[rule.to.index()].push(rule);
            for (position, (_, leaf)) in rule.from.leaves().into_iter().enumerate() {
                users[leaf.index()].push((rule, position));
            }
        }
        for rules in &mut makers {
            rules.sort_by_cached_key(|rule| match &rule.from {
                Pattern::Node { head, .. }
                    if model.operators.name(head.operators[0]).starts_with("value") =>
                {
                    0
                }
                Pattern::Leaf { .. } => 1,
                Pattern::Node { .. } => 1 + rule.from.parts().len(),
            });
        }
        let by_line = |all: Vec<(&'m Rule, usize)>| {
            all.chunk_by(|a, b| a.0.span == b.0.span).map(<[_]>::to_vec).collect()
        };
        let users = users.into_iter().map(by_line).collect();
        Self { model, rng: fastrand::Rng::with_seed(1), nodes: 0, makers, users, constants }
    }

    /// A whole tree, which reduces to its goal by a derivation that has the rule in it. Whether that
    /// is its cheapest is for the caller to find out.
    pub fn around(&mut self, id: RuleId) -> Option<Tree> {
        let mut rule = self.model.rule(id);
        let mut tree = self.fill(&rule.from, None, None, 0)?;
        for _ in 0..6 {
            let has_type = self.model.operators[tree.operator].result.is_some();
            if rule.to == self.model.goal(tree.operator) && !(has_type && self.rng.u8(..4) == 0) {
                return Some(tree);
            }
            // Most users are instances for other types, so one is drawn for each line of the grammar.
            let line = self.rng.choice(&self.users[rule.to.index()])?;
            let mut users = line.clone();
            self.rng.shuffle(&mut users);
            (tree, rule) = users.into_iter().find_map(|(user, position)| {
                Some((self.fill(&user.from, None, Some((position, &tree)), 0)?, user))
            })?;
        }
        None
    }

    fn fill(
        &mut self,
        pattern: &'m Pattern,
        ty: Option<TypeId>,
        graft: Graft<'_>,
        depth: usize,
    ) -> Option<Tree> {
        let mut named = HashMap::new();
        if let Some((position, tree)) = graft {
            named.extend(pattern.leaves()[position].0.map(|name| (name, tree.clone())));
        }
        self.instantiate(pattern, ty, (graft, &mut 0, &mut named), depth)
    }

    fn instantiate(
        &mut self,
        pattern: &'m Pattern,
        ty: Option<TypeId>,
        (graft, leaves, named): (Graft<'_>, &mut usize, &mut HashMap<&'m str, Tree>),
        depth: usize,
    ) -> Option<Tree> {
        let model = self.model;
        let fits = |operator: OperatorId| ty.is_none() || model.operators[operator].result == ty;
        match pattern {
            Pattern::Leaf { name, nonterminal } => {
                *leaves += 1;
                let grafted =
                    graft.filter(|&(position, _)| position + 1 == *leaves).map(|(_, tree)| tree);
                let given = grafted.or_else(|| named.get(name.as_deref()?)).cloned();
                let tree = given
                    .or_else(|| self.any(*nonterminal, ty, depth + 1))
                    .filter(|tree| fits(tree.operator))?;
                named.extend(name.as_deref().map(|name| (name, tree.clone())));
                Some(tree)
            }
            Pattern::Node { head, operands, .. } => {
                let operator = self.rng.choice(
                    head.operators.iter().copied().filter(|&o| fits(o)).collect::<Vec<_>>(),
                )?;
                let each = operands.iter().zip(&model.operators[operator].operands);
                let operands = each.map(|(operand, &ty)| {
                    self.instantiate(operand, ty, (graft, leaves, named), depth)
                });
                let operands = operands.collect::<Option<_>>()?;
                self.nodes += 1;
                Some(Tree {
                    number: self.nodes,
                    operator,
                    value: self.constant(head, operator)?,
                    operands,
                })
            }
        }
    }

    /// Some tree of a nonterminal, most often one of the smallest: a value in a register if it can.
    fn any(
        &mut self,
        nonterminal: NonterminalId,
        ty: Option<TypeId>,
        depth: usize,
    ) -> Option<Tree> {
        let model = self.model;
        let typed = |rule: &&Rule| match &rule.from {
            Pattern::Node { head, .. } => {
                ty.is_none() || head.operators.iter().any(|&o| model.operators[o].result == ty)
            }
            Pattern::Leaf { .. } => true,
        };
        let rules: Vec<_> =
            self.makers[nonterminal.index()].iter().copied().filter(typed).collect();
        let among = if depth > 3 || self.rng.u8(..4) > 0 {
            1 + usize::from(self.rng.u8(..4) == 0) * 3
        } else {
            rules.len()
        };
        let first = self.rng.usize(..among.clamp(1, rules.len().max(1)));
        rules
            .into_iter()
            .skip(first)
            .take(if depth < 8 { 2 } else { 0 })
            .find_map(|rule| self.fill(&rule.from, ty, None, depth))
    }

    fn constant(&mut self, head: &Head, operator: OperatorId) -> Option<i64> {
        let Some(declared) = &self.model.operators[operator].values else { return Some(0) };
        let allowed = head.values.intersect(declared);
        let edges = allowed.intervals().iter().flat_map(|&(low, high)| [low, high]);
        let mut pool: Vec<_> = match self.rng.u8(..3) {
            0 => edges.collect(),
            1 => edges.take(1).chain(0..17).collect(),
            _ => edges.chain(self.constants.iter().copied()).collect(),
        };
        pool.retain(|&value| allowed.contains(value));
        self.rng.choice(pool)
    }
}
