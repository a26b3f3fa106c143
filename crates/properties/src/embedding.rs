//! Properties of selection through the client's trait, and of saved tables.
//!
//! The oracle for a fold is the flat reducer's cover, with each tile's operands found by matching
//! its pattern against the tree.

use crate::dice::Dice;
use crate::trees::Catalogue;
use crate::{Failure, Property, Subject};
use arbitrary::Unstructured;
use bursar_gen::engine::{Engine, TableEngine};
use bursar_gen::terms::{TermId, Terms};
use bursar_grammar::model::{Id, Model, NonterminalId, Pattern, RuleId};
use bursar_runtime::layout::Layout;
use bursar_runtime::method::Method;
use bursar_runtime::{
    Cause, Features, Forest, Node, NodeId, Nonterminal, Operator, Predicate, Reducer, Tables, Tiler,
};
use std::collections::BTreeSet;

/// Damaged copies of each grammar's tables.
const MUTANTS: usize = 40;

#[derive(Clone, Copy)]
struct At<'t>(&'t Terms, TermId);

impl Node for At<'_> {
    fn operator(self) -> Operator {
        Operator::new(self.0.get(self.1).operator.0)
    }

    fn operand(self, position: usize) -> Option<Self> {
        self.0.get(self.1).operands.get(position).map(|&id| At(self.0, id))
    }

    fn constant(self) -> i64 {
        self.0.get(self.1).value
    }

    fn holds(self, predicate: Predicate) -> bool {
        self.0.get(self.1).predicates.iter().any(|held| held.index() == predicate.index())
    }

    fn computed_cost(self, cost: Predicate) -> Option<u32> {
        self.0.get(self.1).answer(Id::at(cost.index()))
    }

    fn identity(self) -> Option<usize> {
        Some(self.1.index())
    }
}

/// What a tile covered, and as what.
type Derived = (TermId, NonterminalId);

/// Draws a grammar and trees, and checks [`Property::Fold`]. It gives the number of tiles when
/// recomputing and when reducing once.
pub fn folded_trees(input: &mut Unstructured<'_>) -> Result<[usize; 2], Failure> {
    let Some(subject) = Subject::draw_with_engine(input)? else { return Ok([0, 0]) };
    let (model, tables) = (subject.model(), subject.tables());
    let (terms, roots) = Catalogue::new(model).draw(model, &mut Dice(input));
    let mut engine = TableEngine::new(tables, Features::ALL);
    engine.label(&terms);
    let tiler = || Tiler::new(tables).features(Features::ALL);
    let (mut tilers, mut counts) = ([tiler(), tiler().reduce_once()], [0, 0]);
    let mut remembered = BTreeSet::new();
    for (&root, goal) in roots.iter().flat_map(|r| model.nonterminals.ids().map(move |g| (r, g))) {
        let fail = |problem: &str| {
            let (tree, rules) = (terms.show(model, root), model.sources.text(Default::default()));
            Failure::new(Property::Fold, format!("{problem}\nfor `{tree}` in {rules}"))
        };
        let cover = engine.cover(&terms, root, goal);
        let all: Option<Vec<_>> = cover.map(|c| c.iter().map(|t| (t.term, t.rule)).collect());
        let mut first = all.clone();
        match &mut first {
            Some(tiles) => retain_new(model, tiles, &mut remembered),
            None => remembered.clear(),
        }
        for ((tiler, expected), count) in tilers.iter_mut().zip([all, first]).zip(&mut counts) {
            let mut tiles = Vec::new();
            let goal = Nonterminal::new(goal.0);
            let outcome = tiler.select(At(&terms, root), goal, |tile, operands| {
                let (term, id) = (tile.node().1, RuleId::at(tile.rule().index()));
                let (rule, given) =
                    (model.rule(id), (operands.collect(), tile.constants().collect()));
                tiles.push((term, id));
                let fits =
                    bindings(model, &terms, &rule.from, term).into_iter().any(|mut parts| {
                        let inputs = rule.from.inputs();
                        parts.retain(|(part, _)| {
                            inputs.iter().any(|input| std::ptr::eq(*input, *part))
                        });
                        arguments(&terms, &parts) == given
                    });
                if fits { Ok((term, rule.to)) } else { Err("wrong arguments") }
            });
            *count += tiles.len();
            match (outcome, expected) {
                (Ok(value), Some(expected)) if value.0 == root && tiles == expected => {}
                (Err(error), None) if *error.cause() == Cause::NoCover && tiles.is_empty() => {}
                (found, expected) => {
                    return Err(fail(&format!("{found:?} after {tiles:?}, not {expected:?}")));
                }
            }
        }
    }
    Ok(counts)
}

/// Keeps the tiles of a cover that are not inside a tile whose value is remembered.
fn retain_new(model: &Model, tiles: &mut Vec<(TermId, RuleId)>, known: &mut BTreeSet<Derived>) {
    let (mut kept, mut starts) = (Vec::new(), Vec::new());
    for &(term, id) in &*tiles {
        let rule = model.rule(id);
        let leaves =
            rule.from.inputs().iter().filter(|p| matches!(p, Pattern::Leaf { .. })).count();
        let start = starts.drain(starts.len() - leaves..).next().unwrap_or(kept.len());
        starts.push(start);
        if model.nonterminals[rule.to].flags || known.insert((term, rule.to)) {
            kept.push((term, id));
        } else {
            kept.truncate(start);
        }
    }
    *tiles = kept;
}

/// Each way to lay a pattern on a tree, conditions aside: its parts as written, with their terms.
pub fn bindings<'p>(
    model: &Model,
    terms: &Terms,
    pattern: &'p Pattern,
    term: TermId,
) -> Vec<Vec<(&'p Pattern, TermId)>> {
    let here = vec![vec![(pattern, term)]];
    let Pattern::Node { head, operands, .. } = pattern else { return here };
    if !head.operators.contains(&terms.get(term).operator) {
        return Vec::new();
    }
    let orders = (0..=usize::from(model.is_commutative(pattern))).flat_map(|swap| {
        let mut below = terms.get(term).operands.to_vec();
        if swap == 1 {
            below.swap(0, 1);
        }
        operands.iter().zip(below).fold(here.clone(), |ways, (operand, term)| {
            let rests = bindings(model, terms, operand, term);
            ways.iter().flat_map(|way| rests.iter().map(|rest| [&way[..], rest].concat())).collect()
        })
    });
    orders.collect()
}

fn arguments(terms: &Terms, inputs: &[(&Pattern, TermId)]) -> (Vec<Derived>, Vec<i64>) {
    let (mut values, mut constants) = (Vec::new(), Vec::new());
    for &(part, term) in inputs {
        match part {
            Pattern::Leaf { nonterminal, .. } => values.push((term, *nonterminal)),
            Pattern::Node { .. } => constants.push(terms.get(term).value),
        }
    }
    (values, constants)
}

/// Draws a grammar and checks [`Property::Saved`] on its tables and on damaged copies, whose
/// checksums are put right. It gives the number of copies refused and accepted.
///
/// # Panics
/// If accepted tables make the runtime panic.
pub fn saved_tables(input: &mut Unstructured<'_>) -> Result<[usize; 2], Failure> {
    let Some(subject) = Subject::draw_with_engine(input)? else { return Ok([0, 0]) };
    let fail = |problem: String| Failure::new(Property::Saved, problem);
    let (bytes, dice) = (subject.tables().to_bytes(), &mut Dice(input));
    match Tables::from_bytes(&bytes) {
        Ok(loaded) if loaded == *subject.tables() => {}
        other => return Err(fail(format!("saved tables load as {other:?}"))),
    }
    // Names come last but for the method and the decomposition, and damage to them is the least telling.
    let (method, decomposition) = (Method::Tables, Default::default());
    let plain = Layout { method, decomposition, ..subject.tables().layout().clone() };
    let method = Tables::from_layout(plain).to_bytes().len() - 8;
    let first_name = subject.tables().rules().map(|(_, rule)| rule.source()).next().unwrap_or("");
    let names = bytes.windows(first_name.len()).position(|text| text == first_name.as_bytes());
    let mut counts = [0, 0];
    for _ in 0..MUTANTS {
        let body = damage(dice, &bytes, |dice, len| {
            let end = names.filter(|_| !dice.one_in(8)).unwrap_or(len);
            let in_method = method < len && dice.one_in(2);
            if in_method { method + dice.below(len - method) } else { dice.below(end) }
        });
        let loaded = Tables::from_bytes(&body);
        counts[usize::from(loaded.is_ok())] += 1;
        loaded.map_or(Ok(()), |tables| exercise(&tables, dice.below(1 << 16))).map_err(fail)?;
    }
    Ok(counts)
}

/// Saved tables with a few bytes changed, each at a `place` below a length, and the checksum right.
pub fn damage(
    dice: &mut Dice<'_, '_>,
    bytes: &[u8],
    place: impl Fn(&mut Dice<'_, '_>, usize) -> usize,
) -> Vec<u8> {
    let mut body = bytes[..bytes.len() - 8].to_vec();
    for _ in 0..=dice.below(3) {
        let at = place(dice, body.len());
        let (old, other, any) = (body[at], body[place(dice, body.len())], dice.below(256) as u8);
        body[at] = dice.among([old ^ 1, old.wrapping_add(1), old / 2, other, any, 0, 1, 0xff]);
    }
    let mix = |sum: u64, &byte: &u8| (sum ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    body.extend(body.iter().fold(0xcbf2_9ce4_8422_2325, mix).to_le_bytes());
    body
}

/// A node of a forest as a client's node, so that both layers run on the same trees.
#[derive(Clone, Copy)]
pub struct Planted<'f>(pub &'f Forest<'f>, pub NodeId);

impl Node for Planted<'_> {
    fn operator(self) -> Operator {
        self.0.operator(self.1)
    }

    fn operand(self, position: usize) -> Option<Self> {
        self.0.operands(self.1).nth(position).map(|id| Planted(self.0, id))
    }

    fn constant(self) -> i64 {
        self.0.value(self.1)
    }

    fn holds(self, predicate: Predicate) -> bool {
        self.0.predicates(self.1).any(|held| held == predicate)
    }

    fn computed_cost(self, cost: Predicate) -> Option<u32> {
        self.0.computed_cost(self.1, cost)
    }

    fn identity(self) -> Option<usize> {
        Some(self.1.index())
    }
}

/// Selects small trees of whatever operators the tables declare. The tiler goes first, with a limit
/// that only a cycle or overlapping tiles could pass.
fn exercise(tables: &Tables, mut seed: usize) -> Result<(), String> {
    const LARGEST: usize = 60;
    let mut below = |bound: usize| {
        seed = (seed * 75 + 74) % 65537;
        seed % bound
    };
    let operators: Vec<_> = tables.operators().map(|(operator, _)| operator).collect();
    let mut forest = Forest::new(tables, Features::ALL);
    let mut trees: Vec<(NodeId, usize)> = Vec::new();
    for &operator in operators.iter().cycle().take(40) {
        let arity = tables.arity(operator);
        if arity == 0 || !trees.is_empty() {
            let (operands, sizes): (Vec<_>, Vec<_>) =
                (0..arity).map(|_| trees[below(trees.len())]).unzip();
            let (size, value) = (1 + sizes.iter().sum::<usize>(), below(12) as i64 - 3);
            // Damaged tables may ask one question twice.
            let held = below(1 << 16);
            let answer = |asked: Predicate| {
                (held >> (asked.index() % 16) & 1 != 0).then_some((held + asked.index()) as u32 % 3)
            };
            let node = forest.push_with_costs(operator, &operands, value, answer);
            trees.extend((size <= LARGEST).then_some((node, size)));
        }
    }
    forest.label();
    let goals = tables.layout().nonterminal_names.len();
    let mut reducer = Reducer::new();
    for (root, size) in trees {
        let mut tiler = Tiler::new(tables).features(Features::ALL).limit(size * goals);
        for goal in (0..goals).map(|goal| Nonterminal::new(goal as u16)) {
            let tiles = tiler.select(Planted(&forest, root), goal, |tile, operands| {
                let read = (tile.constants().last(), tables.rule(tile.rule()).cost());
                std::hint::black_box(read);
                Ok::<usize, ()>(1 + operands.sum::<usize>())
            });
            if let Some(error) = tiles.as_ref().err().filter(|e| *e.cause() != Cause::NoCover) {
                return Err(format!("accepted tables give {error:?}"));
            }
            let flat = reducer.reduce(&forest, root, goal).map(|cover| cover.tiles().len()).ok();
            let costed = reducer.cost(&forest, root, goal).is_ok();
            let batched = reducer.reduce_all(&forest, &[(root, goal)]).trees().next().flatten();
            let batched = batched.map(|cover| cover.tiles().len());
            // The forest may have changed to its `lazy` engine, which has other damage.
            let differs = tiles.ok() != flat && !tables.layout().on_demand.is_needed();
            if differs || batched != flat || costed && flat.is_none() {
                return Err("the tiler and the reducer disagree on accepted tables".to_owned());
            }
        }
    }
    Ok(())
}
