//! Joins tiles that are neighbours in a cover into the pattern of one rule.
//!
//! A tile that costs something is joined with the next one below it that does, through any free ones
//! between, such as addressing modes; and with all such at once, if it has several. The new rule is
//! taken to cost what the dearest of them does, so it saves the others.

use super::tiling::{TILES_DEEP, Tiling};
use bursar_corpus::Natural;
use bursar_gen::explain::{Laid, LaidTile};
use bursar_gen::terms::TermId;
use bursar_grammar::model::{NonterminalId, Pattern, RuleId};
use indexmap::IndexMap;
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    Ron,
    /// It has no names and no conditions.
    Burg,
}

pub struct Proposal {
    pub to: NonterminalId,
    pub pattern: String,
    /// The `when` of each of its rules that has one, over its own names.
    pub conditions: Vec<String>,
    pub cost: u64,
    pub saving: Natural,
    pub places: Natural,
    /// Those that cost anything, with their costs; the earliest, if they differ from place to place.
    pub rules: Vec<(RuleId, u64)>,
    /// Its most frequent constants, if it has any, and at how many places.
    pub example: Option<(String, Natural)>,
}

/// A tile, and for each of its nonterminals the shape that takes its place, if one does.
#[derive(Clone)]
struct Shape<'m> {
    tile: Rc<LaidTile<'m>>,
    below: Vec<Option<Shape<'m>>>,
}

impl<'m> Shape<'m> {
    fn new(tile: Rc<LaidTile<'m>>) -> Self {
        Self { below: vec![None; tile.laid.leaves().len()], tile }
    }

    fn chained_to(&self) -> Option<NonterminalId> {
        match self.tile.laid.pattern {
            Pattern::Leaf { nonterminal, .. } => Some(*nonterminal),
            Pattern::Node { .. } => None,
        }
    }

    /// Its own tile's cost, where it lies.
    fn cost(&self, tiling: &Tiling<'_>) -> u64 {
        tiling.terms.get(self.tile.laid.term).cost_of(tiling.model.rule(self.tile.rule))
    }

    fn rules(&self, tiling: &Tiling<'_>) -> Vec<(RuleId, u64)> {
        let below = self.below.iter().flatten().flat_map(|shape| shape.rules(tiling));
        [(self.tile.rule, self.cost(tiling))].into_iter().chain(below).collect()
    }

    /// Adds the tiles of another shape of the same root.
    fn join(&mut self, other: &Self) {
        for pair in self.below.iter_mut().zip(&other.below) {
            match pair {
                (Some(own), Some(more)) => own.join(more),
                (own @ None, more) => own.clone_from(more),
                _ => {}
            }
        }
    }
}

/// The rules of a cover at one node, from a goal down to the one with an operator. Each shape is
/// of one rule.
fn chain<'m>(tiling: &mut Tiling<'m>, term: TermId, goal: NonterminalId) -> Vec<Shape<'m>> {
    let mut rules = vec![Shape::new(tiling.tile(term, goal))];
    while let Some(next) = rules.last().and_then(Shape::chained_to) {
        rules.push(Shape::new(tiling.tile(term, next)));
    }
    rules
}

fn is_free(tiling: &Tiling<'_>, shape: &Shape<'_>) -> bool {
    shape.cost(tiling) == 0
}

/// Each way to extend a tile down to one that costs something, within so many levels of tiles.
fn extensions<'m>(tiling: &mut Tiling<'m>, top: &Shape<'m>, levels: usize) -> Vec<Shape<'m>> {
    let (leaves, mut found) = (top.tile.laid.leaves(), Vec::new());
    for (at, &(name, goal, term)) in leaves.iter().enumerate().filter(|_| levels > 0) {
        // What a rule names twice must stay a nonterminal.
        if name.is_some() && leaves.iter().filter(|leaf| leaf.0 == name).count() > 1 {
            continue;
        }
        let mut rules = chain(tiling, term, goal);
        let Some(last) = rules.pop() else { continue };
        // Free chain rules add nothing to a pattern. Nor does a free tile under one that costs.
        rules.retain(|rule| !is_free(tiling, rule));
        let ends = match is_free(tiling, &last) {
            false => vec![last],
            true => {
                rules.pop().map_or_else(|| extensions(tiling, &last, levels - 1), |end| vec![end])
            }
        };
        for end in ends {
            // A chain may be long, and shapes are walked by recursion.
            let link = |below, rule: &Shape<'m>| Shape {
                tile: Rc::clone(&rule.tile),
                below: vec![Some(below)],
            };
            let mut shape = top.clone();
            shape.below[at] = Some(rules.iter().rev().take(TILES_DEEP).fold(end, link));
            found.push(shape);
        }
    }
    found
}

/// Nothing in them depends on the order of the trees.
pub fn propose(tiling: &mut Tiling<'_>, notation: Notation) -> Vec<Proposal> {
    let mut proposals = IndexMap::<_, (Proposal, IndexMap<String, Natural>)>::new();
    for ((term, goal), places) in std::mem::take(&mut tiling.goals) {
        for top in chain(tiling, term, goal) {
            if is_free(tiling, &top) {
                continue;
            }
            let mut shapes = extensions(tiling, &top, TILES_DEEP - 1);
            if let [first, rest @ ..] = &shapes[..]
                && !rest.is_empty()
            {
                let mut all = first.clone();
                rest.iter().for_each(|shape| all.join(shape));
                shapes.push(all);
            }
            for shape in shapes {
                let model = tiling.model;
                let mut rules = shape.rules(tiling);
                rules.retain(|&(_, cost)| cost > 0);
                let costs = || rules.iter().map(|&(_, cost)| cost);
                let cost = costs().max().unwrap_or(0);
                let saving = Natural::from(costs().sum::<u64>() - cost) * &places;

                let mut writer = Writer {
                    tiling,
                    notation,
                    names: 0,
                    has_constants: false,
                    conditions: Vec::new(),
                };
                let [pattern, example] = writer.shape(&shape);
                let Writer { has_constants, conditions, .. } = writer;
                let to = model.rule(top.tile.rule).to;
                let (proposal, examples) = proposals
                    .entry((to, pattern.clone(), conditions.clone(), cost))
                    .or_insert_with(|| {
                        let (saving, places, example) = Default::default();
                        (
                            Proposal {
                                to,
                                pattern,
                                conditions,
                                cost,
                                saving,
                                places,
                                rules: rules.clone(),
                                example,
                            },
                            IndexMap::new(),
                        )
                    });
                if rules < proposal.rules {
                    proposal.rules = rules;
                }
                proposal.saving += &saving;
                proposal.places += &places;
                if has_constants {
                    *examples.entry(example).or_default() += &places;
                }
            }
        }
    }
    let finish = |(proposal, examples): (Proposal, IndexMap<String, Natural>)| Proposal {
        example: examples.into_iter().max_by(|a, b| (&a.1, &b.0).cmp(&(&b.1, &a.0))),
        ..proposal
    };
    proposals.into_values().map(finish).collect()
}

/// An expression with each old name replaced by the one that was given for it.
fn renamed(expression: &str, given: &[(&str, String)]) -> String {
    let is_mark = |c: char| !c.is_alphanumeric() && c != '_';
    let pieces = expression.split_inclusive(is_mark).flat_map(|piece| {
        let (word, mark) = piece.split_at(piece.trim_end_matches(is_mark).len());
        let new = given.iter().find(|(old, _)| *old == word && mark != "(");
        [new.map_or(word, |(_, new)| new.trim_end_matches(": ")), mark]
    });
    pieces.collect()
}

/// Writes a shape twice: as a pattern, and with the constants of the tree that it lies on.
struct Writer<'a, 'm> {
    tiling: &'a Tiling<'m>,
    notation: Notation,
    names: usize,
    has_constants: bool,
    conditions: Vec<String>,
}

impl<'m> Writer<'_, 'm> {
    fn shape(&mut self, shape: &Shape<'m>) -> [String; 2] {
        let mut given = Vec::new();
        let texts = self.laid(&shape.tile.laid, &mut shape.below.iter(), &mut given);
        let when = self.tiling.model.rule(shape.tile.rule).when.as_ref();
        self.conditions.extend(when.map(|when| renamed(&when.text, &given)));
        texts
    }

    /// A new name, but for one that this tile has used before.
    fn name(&mut self, old: Option<&'m str>, given: &mut Vec<(&'m str, String)>) -> String {
        if let Some((_, name)) = given.iter().find(|given| Some(given.0) == old) {
            return name.clone();
        }
        let (letter, round) = (char::from(b'a' + (self.names % 26) as u8), self.names / 26);
        self.names += 1;
        let name = match self.notation {
            Notation::Burg => String::new(),
            Notation::Ron if round == 0 => format!("{letter}: "),
            Notation::Ron => format!("{letter}{round}: "),
        };
        given.extend(old.map(|old| (old, name.clone())));
        name
    }

    fn laid(
        &mut self,
        laid: &Laid<'m>,
        below: &mut std::slice::Iter<'_, Option<Shape<'m>>>,
        given: &mut Vec<(&'m str, String)>,
    ) -> [String; 2] {
        let model = self.tiling.model;
        let head = match (laid.pattern, laid.pattern.name()) {
            (Pattern::Node { head, .. }, _) => head,
            (Pattern::Leaf { nonterminal, .. }, name) => {
                let leaf = model.nonterminals.name(*nonterminal);
                return match below.next() {
                    Some(Some(shape)) => self.shape(shape),
                    _ => [self.name(name, given) + leaf, leaf.to_owned()],
                };
            }
        };
        let term = self.tiling.terms.get(laid.term);
        let mut texts = [(); 2].map(|()| model.operators.name(term.operator).to_owned());
        let mut conditions = Vec::new();
        if let Some(all) = &model.operators[term.operator].values {
            let allowed = all.intersect(&head.values);
            conditions.extend((allowed != *all).then(|| allowed.to_string()));
            texts[0].insert_str(0, &self.name(laid.pattern.name(), given));
            texts[1] += &format!("[{}]", term.value);
            self.has_constants = true;
        }
        conditions.extend(head.predicates.iter().map(|&p| model.predicates.name(p).to_owned()));
        conditions.extend(head.lacks.iter().map(|&p| format!("!{}", model.predicates.name(p))));
        if self.notation == Notation::Ron && !conditions.is_empty() {
            texts[0] += &format!("[{}]", conditions.join(", "));
        }
        let operands: Vec<_> = laid.operands.iter().map(|o| self.laid(o, below, given)).collect();
        for (version, text) in texts.iter_mut().enumerate().filter(|_| !operands.is_empty()) {
            let operands: Vec<_> = operands.iter().map(|texts| texts[version].as_str()).collect();
            *text += &format!("({})", operands.join(", "));
        }
        texts
    }
}
