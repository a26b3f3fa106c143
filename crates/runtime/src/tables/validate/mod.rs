//! Decides whether tables from an unknown source are safe to run.
//!
//! The argument: classifying stays among an operator's own terminals, and labelling inside mu and
//! theta, whatever the operands' states. A path that falls off a node ends at node 0, and one that
//! stops inside a wide operator ends at a pair; both have row 0 of the choices, which offers
//! nothing. No leaf of a production is at or below another, so the tiles of a tree do not overlap,
//! and no row has a cycle of chain rules, so a node has at most one tile for each nonterminal.
//!
//! Whether the covers are the cheapest, or match the trees, is not decided. The work is nearly
//! linear in the size of the tables.

mod engines;
mod graphs;
mod on_demand;
mod rewrites;

use crate::ids::Operator;
use crate::tables::expression::{Expression, SIZE};
use crate::tables::layout::{
    Conditions, Decomposition, Layout, Leaf, MAP_BITS, Mu, NEAR, NO_PRODUCTION, OWN, PAIR, Path,
    Row, Run, Test,
};
use alloc::collections::VecDeque;
use alloc::{vec, vec::Vec};

/// Of each kind of declaration, so that ids fit in 16 bits.
const ITEMS: usize = 65_000;
const ARITY: u16 = 255;
const TESTS: u32 = 16;
/// Leaves and constants in all productions together; the generator stays below it.
const PARTS: u64 = 1_000_000;

type Checked<T = ()> = Result<T, &'static str>;

pub fn layout(layout: &Layout) -> Checked {
    declarations(layout)?;
    operators(layout)?;
    productions(layout)?;
    guards(layout)?;
    graphs::check(layout)?;
    rewrites::check(layout)?;
    on_demand::check(layout)?;
    if let Some(rules) = layout.method.rules() {
        return engines::check(layout, &layout.method, rules);
    }
    transitions(layout)?;
    choices(layout)
}

fn require(holds: bool, problem: &'static str) -> Checked {
    if holds { Ok(()) } else { Err(problem) }
}

fn entries<T>(run: Run, table: &[T]) -> Checked<&[T]> {
    let rest = table.get(run.start as usize..);
    rest.and_then(|rest| rest.get(..run.len as usize)).ok_or("a run passes the end of its array")
}

fn has_arity(layout: &Layout, operator: Operator, arity: usize) -> bool {
    layout.operators.get(operator.index()).is_some_and(|entry| arity == entry.arity.into())
}

/// Each refers only to earlier ones and to these many places, and none is too large to evaluate.
fn expressions(all: &[Expression], places: usize, missing: &'static str) -> Checked {
    let mut sizes: Vec<usize> = Vec::new();
    for expression in all {
        let size = match *expression {
            Expression::Number(_) => Some(0),
            Expression::Constant(place) => (usize::from(place) < places).then_some(0),
            Expression::Apply(function, a, b, c) => {
                [a, b, c][..function.arity()].iter().map(|&at| sizes.get(usize::from(at))).sum()
            }
        };
        sizes.push(1 + size.ok_or(missing)?);
        require(size < Some(SIZE), "an expression is too large")?;
    }
    Ok(())
}

fn guards(layout: &Layout) -> Checked {
    const MISSING: &str = "a guard refers to something that is not there";
    layout.guards.iter().try_for_each(|guard| {
        require(guard.paths.iter().all(|path| path.0 != 0), "a path has no end")?;
        require((1..=ITEMS).contains(&guard.expressions.len()), MISSING)?;
        expressions(&guard.expressions, guard.paths.len(), MISSING)
    })
}

fn declarations(layout: &Layout) -> Checked {
    let width = layout.nonterminal_names.len();
    let (rules, productions) = (layout.rules.len(), layout.productions.len());
    let counts = [layout.operators.len(), width, layout.predicate_names.len(), rules, productions];
    require(counts.iter().all(|&count| count <= ITEMS), "too many declarations")?;
    require(layout.feature_names.len() <= 64, "too many features")?;
    require(width > 0, "there is no nonterminal")?;
    let paired = layout.operator_names.len() == layout.operators.len()
        && layout.flags.len() == width
        && layout.bindings.len() == productions;
    require(paired, "arrays with one index differ in length")?;
    let is_text = |Run { start, len }| {
        layout.words.get(start as usize..).is_some_and(|rest| rest.is_char_boundary(len as usize))
    };
    let texts = layout
        .rules
        .iter()
        .map(|r| [r.template.get(), r.action.get(), Some(r.source), Some(r.text)]);
    require(texts.flatten().flatten().all(is_text), "a rule's text is not among the words")?;
    let mut goals = (layout.operators.iter().map(|operator| operator.goal))
        .chain(layout.leaves.iter().map(|leaf| leaf.goal))
        .chain(layout.rules.iter().map(|rule| rule.nonterminal));
    require(goals.all(|goal| goal.index() < width), "a nonterminal is not declared")
}

fn operators(layout: &Layout) -> Checked {
    let mut next = u64::from(PAIR) + 1;
    for (operator, number) in layout.operators.iter().zip(0..) {
        require(operator.arity <= ARITY, "an operator has too many operands")?;
        let conditions = layout.conditions.get(operator.conditions as usize);
        let Conditions { bounds, near, tests } = *conditions.ok_or("conditions are not there")?;
        let lists = layout.on_demand.lists(Operator(number));
        require(lists.is_some() || tests.len <= TESTS, "an operator has too many tests")?;
        require(next == operator.first.into(), "operators' terminals are not consecutive")?;
        let each = lists.map_or_else(|| 1 << tests.len, |lists| lists.len() as u64 + 1);
        next = next.saturating_add((u64::from(bounds.len) + 1).saturating_mul(each));
        require(next <= layout.terminals() as u64, "a terminal has no transition")?;
        let (bounds, near) = (entries(bounds, &layout.bounds)?, entries(near, &layout.near)?);
        require(bounds.is_sorted(), "bounds do not rise")?;
        let searched = NEAR.map(|value| bounds.partition_point(|&bound| bound <= value));
        let agree = near.is_empty() || searched.eq(near.iter().map(|&at| usize::from(at)));
        require(agree, "small constants are not in their intervals")?;
        entries(tests, &layout.tests)?;
    }
    let plain = layout.conditions.first() == Some(&Conditions::default());
    require(plain, "the first conditions are not empty")?;
    require(next == layout.terminals() as u64, "terminals and transitions differ")?;
    let known = |test: &Test| match *test {
        Test::Feature(bit) => usize::from(bit) < layout.feature_names.len(),
        Test::Predicate(predicate) => predicate.index() < layout.predicate_names.len(),
        Test::Same(a, b) => a > Path::HERE && b > Path::HERE,
        Test::When(guard) => (guard as usize) < layout.guards.len(),
        Test::Redex(_) => true,
    };
    require(layout.tests.iter().all(known), "a test asks about something that is not there")
}

fn transitions(layout: &Layout) -> Checked {
    const PAST_THETA: &str = "a matrix passes the end of theta";
    let classes = layout.theta.iter().map(|state| usize::from(state.class)).max().unwrap_or(0) + 1;
    let Decomposition { steps, classes: mapped, ref columns, ref cells } = layout.decomposition;
    let each_map = columns.chunks_exact((mapped as usize).max(1));
    let maps = each_map.len();
    require(
        steps.factored == (maps > 0) && maps <= 1 << MAP_BITS,
        "the maps are too few or too many",
    )?;
    require(maps == 0 || classes <= mapped as usize, "a class has no column")?;
    require(!steps.narrow || matches!(layout.mu, Mu::U8(_)), "a narrow mu is not of bytes")?;
    require(cells.iter().all(|&cell| layout.theta.len() > cell.into()), "a cell has no state")?;
    // By map, the length of a row and then the largest entry of each.
    let length = |map: &[u16]| map.iter().max().map_or(0, |&last| usize::from(last) + 1);
    let lengths = each_map.map(length).chain((maps == 0).then_some(classes));
    let largest = lengths.map(|length| match &layout.mu {
        Mu::U8(mu) => window_maxima(mu, length),
        Mu::U16(mu) => window_maxima(mu, length),
        Mu::U32(mu) => window_maxima(mu, length),
    });
    let (largest, bits) = (largest.collect::<Vec<_>>(), if maps == 0 { 0 } else { MAP_BITS });
    for (terminal, transition) in layout.transitions.iter().enumerate() {
        let [left, right] = transition.mu.map(|row| {
            let largest = largest.get(usize::from(row % (1 << bits))).ok_or("a row has no map")?;
            let start = usize::from(row >> bits).saturating_mul(layout.pitch as usize);
            let entry = largest.get(start).ok_or("a row passes the end of mu")?;
            require((*entry as usize) < layout.cells(), PAST_THETA).map(|()| *entry)
        });
        let first = layout.cell(*transition, [0; 2]);
        require(first < layout.cells(), PAST_THETA)?;
        let last = layout.cell(*transition, [left?, right?]);
        require(last < layout.cells(), PAST_THETA)?;
        if terminal == PAIR as usize {
            require(
                (first..=last).all(|cell| layout.state(cell).choice == 0),
                "a pair has a rule",
            )?;
        }
    }
    Ok(())
}

/// The largest of each `width` consecutive entries, by the position of the first.
fn window_maxima<M: Copy + Ord + Into<u32>>(entries: &[M], width: usize) -> Vec<u32> {
    let mut falling = VecDeque::new();
    let mut maxima = Vec::new();
    for (at, entry) in entries.iter().enumerate() {
        while falling.pop_back_if(|&mut last| entries[last] <= *entry).is_some() {}
        falling.push_back(at);
        falling.pop_front_if(|&mut first| first + width <= at);
        if at + 1 >= width {
            maxima.push(entries[falling[0]].into());
        }
    }
    maxima
}

fn productions(layout: &Layout) -> Checked {
    let mut paths = layout.leaves.iter().map(|leaf| &leaf.path).chain(&*layout.constants);
    require(paths.all(|path| path.0 != 0), "a path has no end")?;
    let mut parts = 0;
    for (production, binding) in layout.productions.iter().zip(&*layout.bindings) {
        require(production.rule.index() < layout.rules.len(), "a rule is not declared")?;
        let len = production.leaves.len.saturating_add(production.repeats.into());
        parts += u64::from(len) + u64::from(binding.constants.len);
        require(parts <= PARTS, "the patterns are too large")?;
        let leaves = entries(Run { len, ..production.leaves }, &layout.leaves)?;
        require(disjoint(leaves), "the leaves of a pattern overlap")?;
        entries(binding.constants, &layout.constants)?;
        require(binding.positions.len == production.leaves.len, "an operand has no position")?;
        let mut positions = entries(binding.positions, &layout.positions)?.to_vec();
        positions.sort_unstable();
        let each_once = positions.iter().enumerate().all(|(i, &at)| i == at.into());
        require(each_once, "operands' positions are not a permutation")?;
    }
    Ok(())
}

/// Read from its first step, a path is an interval that holds those of the paths that continue it.
fn disjoint(leaves: &[Leaf]) -> bool {
    let interval = |leaf: &Leaf| {
        let steps = leaf.path.0.ilog2();
        let start = u64::from((leaf.path.0 ^ (1 << steps)).reverse_bits());
        (start, start + (1 << (32 - steps)))
    };
    let mut intervals: Vec<_> = leaves.iter().map(interval).collect();
    intervals.sort_unstable();
    intervals.windows(2).all(|pair| pair[0].1 <= pair[1].0)
}

fn choices(layout: &Layout) -> Checked {
    let (rows, choices, width) = (&*layout.rows, &*layout.choices, layout.width());
    let has_row = |row: u16| usize::from(row) < rows.len();
    require(layout.theta.iter().all(|state| has_row(state.choice)), "a state has no choices")?;
    let has_template = |row: &Row| usize::from(row.template) < choices.len() / width;
    require(rows.iter().all(has_template), "a row has no template")?;
    let empty = (0..width).all(|goal| layout.choice(0, goal) == NO_PRODUCTION);
    require(empty, "the first row of choices is not empty")?;
    let known = |choice: u16| choice == NO_PRODUCTION || layout.productions.len() > choice.into();
    let all_known = choices.iter().all(|&choice| choice == OWN || known(choice));
    require(all_known && rows.iter().all(|row| known(row.own)), "a choice is not a production")?;
    // So the chain rules of a row are those of its template.
    let descends = |row: &Row| layout.chained(row.own).is_none();
    require(rows.iter().all(descends), "a row's own production is a chain rule")?;

    // By nonterminal: the walk along chain rules that first reached it.
    let mut reached = vec![None; width];
    for template in choices.chunks_exact(width) {
        reached.fill(None);
        for walk in 0..width {
            let mut next = Some(walk);
            while let Some(at) = next.filter(|&at| reached[at].is_none()) {
                reached[at] = Some(walk);
                next = layout.chained(template[at]);
            }
            let cycle = next.is_some_and(|at| reached[at] == Some(walk));
            require(!cycle, "chain rules form a cycle")?;
        }
    }
    Ok(())
}
