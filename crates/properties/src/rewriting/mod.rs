//! The rewriter against a naive one, on random rewrites and graphs, under every engine.

mod naive;
mod system;

use crate::dice::Dice;
use crate::embedding::{Planted, damage};
use crate::{Failure, Property};
use arbitrary::Unstructured;
use bursar_gen::{Engine, Grammar, Options, Selector, Verdict};
use bursar_runtime::layout::Layout;
use bursar_runtime::{
    Cause, Features, Forest, NodeId, Nonterminal, Operator, Rewriter, Tables, Tiler,
};
use naive::{Graph, Outcome, TEMPORARY};
use std::collections::BTreeMap;
use system::{COMMUTATIVE, CONSTANT, DIVIDE, OPERATORS, Pattern, Rewrite};

/// The oracle gives up after this many steps.
const STEPS: usize = 100;
const TILES: usize = 20_000;

/// What [`rewritten_trees`] met.
#[derive(Clone, Copy, Debug, Default)]
pub struct RewriteTally {
    /// Rewrites that the reader refused for their effects.
    pub refused: usize,
    /// Steps on the way to normal forms.
    pub steps: usize,
    /// Temporaries in those.
    pub temporaries: usize,
    /// Trees on which rewriting stopped with an error.
    pub stopped: usize,
    /// Rewrites reported as never firing.
    pub idle: usize,
    /// Grammars that are complete only because of their rewrites.
    pub completed: usize,
    /// Damaged tables that were accepted and run.
    pub forged: usize,
}

struct Case {
    rewrites: Vec<Rewrite>,
    has_temporaries: bool,
    features: Features,
    graph: Graph,
    /// By rewrite: whether `check` says that it can never fire.
    idle: Vec<bool>,
    is_complete: bool,
}

/// Draws rewrites and graphs. Normal forms, with their sharing and steps, must be the oracle's; a
/// tiler must run each input and load as often as before, in order; and what `check` says must hold.
pub fn rewritten_trees(
    input: &mut Unstructured<'_>,
    tally: &mut RewriteTally,
) -> Result<(), Failure> {
    let dice = &mut Dice(input);
    let (has_temporaries, mut rewrites) = (dice.one_in(2), Vec::new());
    for _ in 0..1 + dice.below(8) {
        let one = [Rewrite::draw(dice)];
        let text = system::grammar(&one, has_temporaries, None);
        match Grammar::parse("g.ron", &text).map_err(|error| error.to_string()) {
            Ok(_) => rewrites.extend(one),
            Err(why)
                if why.starts_with("error: this rewrite")
                    || why.contains("commutative nodes")
                    || why.contains("effects in a") =>
            {
                tally.refused += 1
            }
            Err(why) => return Err(Failure::new(Property::Accepted, format!("{why}\n{text}"))),
        }
    }
    let ruleless = dice.one_in(2).then(|| system::operator(dice, 1));
    let text = system::grammar(&rewrites, has_temporaries, ruleless);
    let fail = |why: String| Failure::new(Property::Rewritten, format!("{why}\n{text}"));
    let grammar = Grammar::parse("g.ron", &text).map_err(|error| fail(error.to_string()))?;
    let engine = dice.among([Engine::Tables, Engine::Lazy, Engine::Split, Engine::Naive]);
    let selector = match Selector::build(&grammar, &Options::new().engine(engine)) {
        Err(error) if error.to_string().contains("rewrites is too large") => return Ok(()),
        built => built.map_err(|error| fail(error.to_string()))?,
    };
    let bytes = selector.tables().to_bytes();
    let tables = Tables::from_bytes(&bytes).map_err(|error| fail(error.to_string()))?;
    if tables != *selector.tables() {
        return Err(fail("the tables change when saved".to_owned()));
    }

    let report = selector.check();
    let messages = report.to_string();
    let lines = messages.split("can never fire").skip(1).filter_map(|rest| rest.split(':').nth(1));
    let lines: Vec<usize> = lines.filter_map(|line| line.parse().ok()).collect();
    let idle = (0..rewrites.len()).map(|number| lines.contains(&(number + 2))).collect();
    let is_complete = report.verdict() == Verdict::Complete;
    tally.idle += lines.len();
    tally.completed += usize::from(is_complete && ruleless.is_some());

    let (mut graph, features) = (Graph::default(), Features::from_bits(dice.below(2) as u64));
    let roots: Vec<_> = (0..8).map(|_| draw(dice, &rewrites, &mut graph, 4)).collect();
    let case = Case { rewrites, has_temporaries, features, graph, idle, is_complete };
    for &root in &roots {
        case.compare(&tables, root, tally).map_err(|why| {
            fail(format!("{why}\non {} with {features:?}", show(&case.graph, root)))
        })?;
    }
    let plain = Layout { rewrites: Default::default(), ..tables.layout().clone() };
    let first = Tables::from_layout(plain).to_bytes().len() - 9;
    for _ in 0..4 {
        let damaged = damage(dice, &bytes, |dice, len| first + dice.below(len - first));
        let Ok(forged) = Tables::from_bytes(&damaged) else { continue };
        let same = |(operator, _): (Operator, _)| forged.arity(operator) == tables.arity(operator);
        if forged.operators().count() == tables.operators().count() && tables.operators().all(same)
        {
            tally.forged += 1;
            let (forest, nodes) = case.plant(&forged);
            roots
                .iter()
                .for_each(|&root| drop(case.trace(&forged, Planted(&forest, nodes[root]), 0)));
        }
    }
    Ok(())
}

fn draw(dice: &mut Dice<'_, '_>, rewrites: &[Rewrite], graph: &mut Graph, depth: usize) -> usize {
    if !graph.nodes.is_empty() && dice.one_in(8) {
        return graph.nodes.len() - 1 - dice.below(graph.nodes.len().min(6));
    }
    if depth > 0 && !rewrites.is_empty() && dice.one_in(2) {
        let pattern = &rewrites[dice.below(rewrites.len())].from;
        return instance(dice, pattern, graph, &mut |dice, graph| {
            draw(dice, rewrites, graph, depth - 1)
        });
    }
    let operator = system::operator(dice, depth);
    let operands =
        (0..OPERATORS[operator].1).map(|_| draw(dice, rewrites, graph, depth - 1)).collect();
    let value = if operator == CONSTANT { dice.among([0, 1, 2, -1, 30]) } else { 0 };
    graph.push(operator, value, dice.one_in(3), operands)
}

/// A tree with a pattern's operators, and one from `fill` at each variable.
fn instance(
    dice: &mut Dice<'_, '_>,
    pattern: &Pattern,
    graph: &mut Graph,
    fill: &mut dyn FnMut(&mut Dice<'_, '_>, &mut Graph) -> usize,
) -> usize {
    match pattern {
        &Pattern::Constant(_, low, high) => {
            graph.push(CONSTANT, dice.among([1, 0, low, high]), false, vec![])
        }
        Pattern::Node(operator, holds, operands) => {
            let mut operands: Vec<_> =
                operands.iter().map(|one| instance(dice, one, graph, fill)).collect();
            if *operator == COMMUTATIVE && dice.one_in(2) {
                operands.reverse();
            }
            graph.push(*operator, 0, *holds, operands)
        }
        _ => fill(dice, graph),
    }
}

/// A graph as text, in which a node that was met before is its number.
fn canonical<N: Copy + Ord>(root: N, parts: impl Fn(N) -> (usize, i64, Vec<N>)) -> String {
    let (mut pending, mut seen, mut text) = (vec![root], BTreeMap::new(), String::new());
    while let Some(node) = pending.pop() {
        if let Some(number) = seen.get(&node) {
            text += &format!("#{number} ");
            continue;
        }
        seen.insert(node, seen.len());
        let (operator, value, operands) = parts(node);
        text += &format!("{}[{value}] ", OPERATORS.get(operator).map_or("temporary", |o| o.0));
        pending.extend(operands.into_iter().rev());
    }
    text
}

fn show(graph: &Graph, root: usize) -> String {
    let parts = |id: usize| {
        (graph.nodes[id].operator, graph.nodes[id].value, graph.nodes[id].operands.clone())
    };
    canonical(root, parts)
}

impl Case {
    fn plant<'t>(&self, tables: &'t Tables) -> (Forest<'t>, Vec<NodeId>) {
        let (mut forest, mut nodes) = (Forest::new(tables, self.features), Vec::<NodeId>::new());
        for node in &self.graph.nodes {
            let operands: Vec<_> = node.operands.iter().map(|&operand| nodes[operand]).collect();
            nodes.push(forest.push(
                Operator::new(node.operator as u16),
                &operands,
                node.value,
                |_| node.holds,
            ));
        }
        forest.label();
        (forest, nodes)
    }

    /// The operators with effects, but for the one that can turn harmless, as a tiler runs them.
    fn trace(
        &self,
        tables: &Tables,
        root: Planted<'_>,
        steps: usize,
    ) -> Result<Vec<usize>, Cause<()>> {
        let mut tiler = Tiler::new(tables).features(self.features).limit(TILES).max_steps(steps);
        let (mut trace, mut stored) = (Vec::new(), Vec::new());
        let done = tiler.select(root, Nonterminal::new(0), |tile, _| {
            let operator = tile.operator().index();
            trace.extend(is_traced(operator).then_some(operator));
            stored.extend(tile.constants().filter(|_| operator == TEMPORARY + 1));
            let is_unset = operator == TEMPORARY && tile.constants().any(|n| !stored.contains(&n));
            if is_unset { Err(()) } else { Ok(()) }
        });
        done.map(|()| trace).map_err(|error| error.into_cause())
    }

    fn compare(
        &self,
        tables: &Tables,
        root: usize,
        tally: &mut RewriteTally,
    ) -> Result<(), String> {
        let (mut graph, (mut forest, nodes)) = (self.graph.clone(), self.plant(tables));
        let is_on = self.features != Features::NONE;
        let outcome = graph.normalise(&self.rewrites, self.has_temporaries, is_on, root, STEPS);
        let limit = if let Outcome::TooLong = outcome { STEPS } else { 100 * STEPS };
        let mut rewriter = Rewriter::new().max_steps(limit);
        let found = rewriter.rewrite(&mut forest, nodes[root], |_, _, _, _| false);
        let (normal, mut steps, found) = match (outcome, found) {
            (Outcome::Normal(normal, steps), Ok(found)) => (normal, steps, found),
            (Outcome::TooLong, Ok(found)) if found.steps().len() > STEPS => return Ok(()),
            (Outcome::TooLong | Outcome::BadConstant, Err(_)) => {
                tally.stopped += 1;
                return Ok(());
            }
            (_, found) => return Err(format!("only one rewriter stops: {:?}", found.err())),
        };
        let trees: BTreeMap<_, _> =
            found.temporaries().iter().map(|one| (one.leaf, one.tree)).collect();
        let text = canonical(found.root(), |node| match trees.get(&node) {
            Some(&set) => (TEMPORARY, 0, forest.operands(set).collect()),
            None => {
                (forest.operator(node).index(), forest.value(node), forest.operands(node).collect())
            }
        });
        let mut taken: Vec<_> =
            found.steps().iter().map(|step| (step.round, step.rewrite)).collect();
        steps.sort_unstable();
        taken.sort_unstable();
        if text != show(&graph, normal) || steps != taken {
            return Err(format!(
                "{text}by {taken:?}, but the oracle has {}by {steps:?}",
                show(&graph, normal)
            ));
        }
        if let Some((_, idle)) = steps.iter().find(|step| self.idle[usize::from(step.1)]) {
            return Err(format!("rewrite {idle} fires, though `check` says that it cannot"));
        }
        tally.steps += steps.len();
        tally.temporaries += trees.len();

        let before = effects(&self.graph, root);
        match self.trace(tables, Planted(&forest, nodes[root]), limit) {
            Ok(after) if before.as_ref().is_none_or(|before| *before == after) => Ok(()),
            Err(Cause::Limit) => Ok(()),
            Err(Cause::NoCover) if !self.is_complete => Ok(()),
            after => Err(format!("the tiler runs {after:?}, and the tree had {before:?}")),
        }
    }
}

fn is_traced(operator: usize) -> bool {
    operator != DIVIDE && OPERATORS.get(operator).is_some_and(|declared| declared.2.is_some())
}

/// What running a tree does; `None` if it reaches one node with an effect twice.
fn effects(graph: &Graph, root: usize) -> Option<Vec<usize>> {
    let (mut pending, mut nodes) = (vec![root], Vec::new());
    for _ in 0..TILES {
        let Some(id) = pending.pop() else {
            return Some(nodes.iter().rev().map(|&id: &usize| graph.nodes[id].operator).collect());
        };
        if nodes.contains(&id) {
            break;
        }
        nodes.extend(is_traced(graph.nodes[id].operator).then_some(id));
        pending.extend(&graph.nodes[id].operands);
    }
    None
}
