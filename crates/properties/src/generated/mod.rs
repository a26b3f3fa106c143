//! Generated selectors against [`Tiler::select`] and the oracle.
//!
//! A generated selector logs the calls of its actions. The interpreted reducer then goes over the
//! same tree, and each of its tiles must account for the next call, as the tile's rule describes it.

mod client;

use crate::cover::Checker;
use crate::dice::Dice;
use crate::embedding::bindings;
use crate::failure::{Failure, Property};
use crate::trees::Catalogue;
use arbitrary::Unstructured;
use bursar_gen::Grammar;
use bursar_gen::engine::{Engine as _, Tile};
use bursar_gen::oracle::Oracle;
use bursar_gen::terms::{Dump, Term, TermId, Terms};
use bursar_grammar::model::{Expr, Id, Kind, Model, Pattern, Rule, RuleId};
use bursar_runtime::{Cause, Features, Match, Node, Nonterminal, SelectError, Tables, Tiler};
use client::{Argument, At, Call, Defect, GENERATED, Log, STEPS, Trees};
use std::collections::BTreeMap;
use std::sync::LazyLock;

static GRAMMARS: LazyLock<Vec<(Grammar, Catalogue)>> = LazyLock::new(|| {
    let read = |text| Grammar::parse("generated.ron", text).expect("the build script has read it");
    let grammars = GENERATED.iter().map(|one| read(one.text));
    grammars.map(|grammar| (grammar.clone(), Catalogue::new(grammar.model()))).collect()
});

/// How often each selector had each outcome.
pub type Outcomes = BTreeMap<(&'static str, &'static str), usize>;

/// Draws one of the generated selectors and trees for it, and checks [`Property::SameActions`].
pub fn generated_reducer(input: &mut Unstructured<'_>) -> Result<Outcomes, Failure> {
    let dice = &mut Dice(input);
    let number = dice.below(GENERATED.len());
    let (generated, (grammar, catalogue)) = (&GENERATED[number], &GRAMMARS[number]);
    let (model, tables) = (grammar.model(), generated.tables);
    let features = Features::from_bits((dice.below(4) % (1 << model.features.len())) as u64);
    let limit = if dice.one_in(3) { dice.below(200) } else { 20_000 };
    let identities = dice.among([1, 1, 0, 2, 3]);
    // The trees may take all the bytes that are left.
    let choices = dice.0.bytes(dice.0.len().min(128)).unwrap_or_default();
    let (mut terms, mut roots) = catalogue.draw(model, dice);
    let dice = &mut Dice(&mut Unstructured::new(choices));
    roots.extend((0..3).filter_map(|_| repeat_operand(model, &mut terms, dice)));
    let deep = dice.one_in(3).then(|| deepen(model, &mut terms, dice)).flatten();
    roots.extend(deep);
    let defect = dice.one_in(3).then(|| draw_defect(&terms, &roots, dice)).flatten();
    let trees = Trees { terms, identities, defect, uncopied: None.into() };

    let mut select = (generated.start)(features, limit, &trees);
    let mut tiler = Tiler::new(tables).features(features).limit(limit).max_steps(STEPS);
    let mut oracle = Oracle::new(model, features);
    oracle.label(&trees.terms);
    let is_plain = identities == 1 && defect.is_none();
    let mut outcomes = Outcomes::new();
    for &root in roots.iter().chain(&roots) {
        let fail = |problem: String| {
            let (name, tree) = (generated.name, trees.terms.show(model, root));
            let case = format!("{features:?}, limit {limit}, identities {identities}, {defect:?}");
            Failure::new(
                Property::SameActions,
                format!("{problem}\nin `{name}` for `{tree}`, with {case}"),
            )
        };
        let goal = Id::at(dice.below(model.nonterminals.len()));
        let fails_at = if dice.one_in(4) { dice.below(8) } else { usize::MAX };
        let mut log = Log { calls: Vec::new(), fails_at };
        trees.uncopied.set(Some(root));
        let found = select(&mut log, At(&trees, root), model.nonterminals.name(goal));
        let is_copied = trees.uncopied.get().is_none();

        let mut replay = Replay { model, log: &log, next: 0, tiles: Vec::new(), stray: None };
        let wanted = tiler.select(At(&trees, root), Nonterminal::new(goal.0), |tile, operands| {
            replay.tile(tile, &operands.collect::<Vec<_>>())
        });
        let describe = |error: SelectError<At<'_>, usize>| {
            (error.node().1, error.to_string(), error.into_cause())
        };
        let (found, wanted) =
            (found.map_err(describe), wanted.map(|given| given.value).map_err(describe));
        if let Some(stray) = replay.stray {
            return Err(fail(format!("{stray} is not {:?}", log.calls.get(replay.next - 1))));
        }
        if found != wanted || replay.next != log.calls.len() {
            return Err(fail(format!("{found:?} after {:?}, not {wanted:?}", log.calls)));
        }

        let cause = found.err().map(|(.., cause)| cause);
        if is_plain && model.rewrites.is_empty() && matches!(cause, None | Some(Cause::NoCover)) {
            let checker = Checker { model, terms: &trees.terms, features };
            let cost = cause.is_none().then(|| checker.cost(&replay.tiles, (root, goal)));
            let (cost, least) = (cost.transpose().map_err(fail)?, oracle.cost(root, goal));
            if cost != least {
                return Err(fail(format!("its cover costs {cost:?}, the oracle's {least:?}")));
            }
        }
        let paid: u64 = replay.tiles.iter().map(|tile| u64::from(model.rule(tile.rule).cost)).sum();
        let outcome = match cause {
            None if paid >= 1 << 31 => "dear",
            None if Some(root) == deep => "deep",
            None if is_copied => "copied",
            None => "covered",
            Some(Cause::NoCover) => "no cover",
            Some(Cause::Action(_)) => "action",
            Some(Cause::Malformed) => "malformed",
            Some(Cause::Cycle) => "cycle",
            Some(Cause::Limit) => "limit",
            Some(_) => "rewrite",
        };
        *outcomes.entry((generated.name, outcome)).or_default() += 1;
    }
    if defect.is_none() {
        let roots = roots.iter().map(|&root| At(&trees, root));
        reads_back(model, tables, features, roots)
            .map_err(|why| Failure::new(Property::SameActions, why))?;
    }
    Ok(outcomes)
}

/// The nodes that have operands, all of their own type.
fn closed(model: &Model, terms: &Terms) -> Vec<TermId> {
    let is_closed = |&id: &TermId| {
        let operator = &model.operators[terms.get(id).operator];
        !operator.operands.is_empty() && operator.operands.iter().all(|&ty| ty == operator.result)
    };
    terms.ids().filter(is_closed).collect()
}

/// Adds a copy of a node whose operands are all one node, so that what is below that is shared too.
fn repeat_operand(model: &Model, terms: &mut Terms, dice: &mut Dice<'_, '_>) -> Option<TermId> {
    let Term { operator, value, operands, .. } = terms.get(dice.pick(&closed(model, terms))?);
    let operands = vec![dice.pick(operands)?; operands.len()];
    Some(terms.push(Term { operator, value, predicates: &[], costs: &[], operands: &operands }))
}

/// Adds a tree that repeats one node many times above itself, often about as deep as the generated
/// reducer goes. Or it is a full binary tree of that node, with thousands of tiles.
fn deepen(model: &Model, terms: &mut Terms, dice: &mut Dice<'_, '_>) -> Option<TermId> {
    let (mut inner, is_full) = (closed(model, terms), dice.one_in(2));
    inner.retain(|&id| !is_full || terms.get(id).operands.len() == 2);
    let mut top = dice.pick(&inner[..inner.len().min(3)])?;
    let Term { operator, value, predicates, operands, .. } = terms.get(top);
    let (predicates, mut operands) = (predicates.to_vec(), operands.to_vec());
    let position = dice.below(operands.len());
    let (positions, levels) = match is_full {
        true => {
            top = TermId(0);
            (0..2, 10)
        }
        false => (position..position + 1, dice.among([40, 24, 40, 300]) + dice.below(12)),
    };
    for _ in 0..levels {
        operands[positions.clone()].fill(top);
        top = terms.push(Term {
            operator,
            value,
            predicates: &predicates,
            costs: &[],
            operands: &operands,
        });
    }
    Some(top)
}

fn draw_defect(
    terms: &Terms,
    roots: &[TermId],
    dice: &mut Dice<'_, '_>,
) -> Option<(TermId, Defect)> {
    let root = dice.pick(roots)?;
    let mut term = root;
    while let Some(operand) = dice.pick(terms.get(term).operands).filter(|_| dice.one_in(2)) {
        term = operand;
    }
    Some((
        term,
        dice.among([
            Defect::ForeignOperator,
            Defect::MissingOperand,
            Defect::ExtraOperand,
            Defect::Link(root),
            Defect::Link(root),
        ]),
    ))
}

/// The value of a tile, and the node that it covers.
#[derive(Clone, Copy)]
struct Given {
    value: Option<i64>,
    term: TermId,
}

/// Follows a log along the interpreted reducer's tiles.
struct Replay<'a> {
    model: &'a Model,
    log: &'a Log,
    /// The first call that no tile has accounted for.
    next: usize,
    tiles: Vec<Tile>,
    /// The tile whose call the log does not have.
    stray: Option<String>,
}

impl Replay<'_> {
    fn tile(&mut self, tile: Match<'_, At<'_>>, operands: &[Given]) -> Result<Given, usize> {
        let (model, id, term) = (self.model, RuleId::at(tile.rule().index()), tile.node().1);
        let rule = model.rule(id);
        self.tiles.push(Tile { term, rule: id });
        let (mut values, mut constants) = (operands.iter(), tile.constants());
        let named = rule.from.inputs().into_iter().map(|part| match part {
            Pattern::Leaf { .. } => (part.name(), values.next().and_then(|given| given.value)),
            Pattern::Node { .. } => (part.name(), constants.next()),
        });
        let named: BTreeMap<_, _> = named.collect();
        let number = |name: &str| named.get(&Some(name)).copied().flatten();
        let holds = model.nonterminals[rule.to].holds != Kind::Nothing;

        let (action, names) = match (rule.action, &rule.yields) {
            (Some(action), _) => (model.actions.name(action), rule.arguments.clone()),
            _ if model.actions.is_empty() => ("tile", vec![String::new()]),
            (None, Some(Expr::Name(name, _))) if holds => {
                return Ok(Given { value: number(name), term });
            }
            (None, Some(Expr::Integer(value))) => {
                return Ok(Given { value: Some(*value as i64), term });
            }
            (None, _) => {
                return Ok(Given {
                    value: operands.first().and_then(|only| only.value).filter(|_| holds),
                    term,
                });
            }
        };
        let fits = |(name, argument): (&String, &Argument)| match (number(name), *argument) {
            (Some(wanted), found) => found == Argument::Number(wanted),
            (None, found) => {
                let named = rule.nodes.iter().find(|(its, _)| its == name);
                is_named_node(
                    model,
                    (rule, tile, operands),
                    named.map_or(0, |&(_, part)| part),
                    found,
                )
            }
        };
        let is_its_call = |call: &Call| {
            (call.action, call.node, call.arguments.len()) == (action, term, names.len())
                && names.iter().zip(&call.arguments).all(fits)
        };
        let call = self.next;
        self.next += 1;
        if !self.log.calls.get(call).is_some_and(is_its_call) {
            self.stray = Some(format!("`{}` at {term:?} with {named:?}", model.show_rule(id)));
            return Err(call);
        }
        if call == self.log.fails_at {
            Err(call)
        } else {
            Ok(Given { value: holds.then_some(call as i64), term })
        }
    }
}

/// Whether an argument is the node under a part of a tile's pattern.
fn is_named_node(
    model: &Model,
    (rule, tile, operands): (&Rule, Match<'_, At<'_>>, &[Given]),
    part: usize,
    argument: Argument,
) -> bool {
    let At(trees, root) = tile.node();
    let Argument::Node(term, operator, constant, its_rule) = argument else { return false };
    let node = At(trees, term);
    let is_right = match part {
        // Of a node that a rewrite made, only the tile can tell.
        0 if !model.rewrites.is_empty() => (term, operator) == (root, tile.operator()),
        _ if (operator, constant) != (node.operator(), node.constant()) => false,
        0 => term == root,
        _ if trees.defect.is_some() => true,
        _ => bindings(model, &trees.terms, &rule.from, root).iter().any(|way| {
            let leaves = way.iter().filter(|(part, _)| matches!(part, Pattern::Leaf { .. }));
            way[part].1 == term
                && leaves.map(|leaf| leaf.1).eq(operands.iter().map(|given| given.term))
        }),
    };
    is_right && its_rule == tile.rule()
}

/// The text of [`Tiler::dump`] must give the covers that its trees have.
fn reads_back<'c>(
    model: &Model,
    tables: &Tables,
    features: Features,
    roots: impl Iterator<Item = At<'c>> + Clone,
) -> Result<(), String> {
    let mut tiler = Tiler::<_, ()>::new(tables).features(features);
    let text = tiler.dump(roots.clone()).map_err(|error| error.to_string())?;
    let dump = Dump::parse(model, "dump".as_ref(), &text).map_err(|errors| errors.to_string())?;
    let read = Trees { terms: dump.terms, identities: 1, defect: None, uncopied: None.into() };
    let cover = |root: At<'_>| {
        let (mut tiler, mut tiles) =
            (Tiler::new(tables).features(features).max_steps(STEPS), Vec::new());
        let outcome = tiler.select(root, Nonterminal::new(0), |tile, _| {
            tiles.push((tile.rule(), Vec::from_iter(tile.constants())));
            Ok::<_, ()>(())
        });
        outcome.map(|()| tiles).map_err(SelectError::into_cause)
    };
    let covers = dump.lines.iter().map(|line| cover(At(&read, line.root)));
    let is_alike = dump.features.unwrap_or_default() == features && roots.map(cover).eq(covers);
    if is_alike { Ok(()) } else { Err(format!("these trees read back with other covers:\n{text}")) }
}
