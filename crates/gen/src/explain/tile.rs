//! The tile that the tables choose at one node, with its rule's pattern laid on the tree.
//!
//! No condition is tested here. The tables name a production, and that says in which order the
//! pattern's commutative operands matched.

use crate::engine::TableEngine;
use crate::normalise::production::{Production, Shape};
use crate::path::operand_path;
use crate::selector::Selector;
use crate::terms::TermId;
use bursar_grammar::model::{Model, NonterminalId, Pattern, RuleId};
use bursar_runtime::layout::Path;

/// One use of a rule.
pub struct LaidTile<'m> {
    /// The rule.
    pub rule: RuleId,
    /// Its whole pattern.
    pub laid: Laid<'m>,
}

/// Part of a pattern, and the term that it lies on.
pub struct Laid<'m> {
    /// The part.
    pub pattern: &'m Pattern,
    /// The term.
    pub term: TermId,
    /// In the order of the pattern.
    pub operands: Vec<Laid<'m>>,
    /// Whether the term has the first two the other way round.
    pub is_swapped: bool,
}

impl<'m> Laid<'m> {
    /// Its nonterminals, in the order of the pattern.
    pub fn leaves(&self) -> Vec<(Option<&'m str>, NonterminalId, TermId)> {
        match self.pattern {
            Pattern::Leaf { name, nonterminal } => vec![(name.as_deref(), *nonterminal, self.term)],
            Pattern::Node { .. } => self.operands.iter().flat_map(Self::leaves).collect(),
        }
    }
}

impl<'m> LaidTile<'m> {
    /// The first tile of the cheapest cover of a term that `engine` has labelled.
    pub fn at(
        selector: &'m Selector,
        engine: &TableEngine<'_>,
        root: TermId,
        goal: NonterminalId,
    ) -> Option<Self> {
        let model = selector.grammar().model();
        let production = &selector.productions[usize::from(engine.production(root, goal)?)];
        let chosen = Chosen { model, production, term_at: &|path| engine.follow(root, path) };
        let laid = chosen.lay(&model.rule(production.rule).from, Path::HERE);
        Some(Self { rule: production.rule, laid: laid.expect("a production is its rule's") })
    }
}

struct Chosen<'a> {
    model: &'a Model,
    production: &'a Production,
    term_at: &'a dyn Fn(Path) -> TermId,
}

impl Chosen<'_> {
    /// `None` if the production has another part of its pattern at this path. It recurses on the
    /// pattern's nesting, which the reader limits.
    fn lay<'m>(&self, pattern: &'m Pattern, path: Path) -> Option<Laid<'m>> {
        if !self.has(pattern, path) {
            return None;
        }
        let parts = if let Pattern::Node { operands, .. } = pattern { &operands[..] } else { &[] };
        let in_order = |is_swapped: bool| {
            let operands = parts.iter().enumerate().map(|(at, part)| {
                let position = if at < 2 { at ^ usize::from(is_swapped) } else { at };
                self.lay(part, operand_path(path, parts.len(), position)?)
            });
            let operands = operands.collect::<Option<_>>()?;
            Some(Laid { pattern, term: (self.term_at)(path), operands, is_swapped })
        };
        in_order(false).or_else(|| self.model.is_commutative(pattern).then(|| in_order(true))?)
    }

    /// Whether the production has a pattern's root at a path, under the same name.
    fn has(&self, pattern: &Pattern, path: Path) -> bool {
        let Production { shape, operands, repeats, constants, .. } = self.production;
        match (pattern, shape_at(shape, path)) {
            (Pattern::Leaf { name, nonterminal }, Some(Shape::Leaf(found))) => {
                let mut leaves = operands.iter().chain(repeats.iter().map(|(repeat, _)| repeat));
                nonterminal == found && leaves.any(|leaf| leaf.path == path && leaf.name == *name)
            }
            (Pattern::Node { name, head, .. }, Some(Shape::Node(Some(found), _))) => {
                let named = constants.iter().find(|constant| constant.1 == path);
                head == found && named.is_none_or(|named| name.as_ref() == Some(&named.0))
            }
            _ => false,
        }
    }
}

fn shape_at(mut shape: &Shape, Path(mut steps): Path) -> Option<&Shape> {
    while steps > 1 {
        let Shape::Node(_, slots) = shape else { return None };
        (shape, steps) = (slots.get(steps as usize & 1)?, steps >> 1);
    }
    Some(shape)
}
