//! Compiles a grammar's rewrites to an adaptive automaton over its operators.
//!
//! Each order of commutative operands is one pattern, and whatever is not an operator is its guard.
//! Invariant: every state leads only to later ones, as the runtime's check of saved tables demands.

mod attempt;
mod in_turn;
mod terms;

pub use terms::{Normal, Normaliser, Step};

use crate::error::Error;
use crate::path::operand_path;
use attempt::Attempt;
use bursar_grammar::Diagnostic;
use bursar_grammar::model::{Head, Id, Model, OperatorId, Rewrite};
use bursar_match::raw::adaptive::{Automaton, Options, PositionId, State};
use bursar_match::raw::{PatternForest, Subpattern};
use bursar_match::{Budget, Symbol};
use bursar_runtime::layout::{Layout, Path, Test, owners};
use bursar_runtime::rewrites::{Decision, Edge, Entry, FAIL, Form, Rewrites, Traits};
use bursar_runtime::{Operator, Predicate};

/// Nodes in all forms together, a family counting as its members.
const NODES: usize = 1_000_000;
/// Of the adaptive automaton. Past them the rewrites are tried [in turn](in_turn).
const STATES: usize = 100_000;

/// All but what [`install`] adds.
pub(crate) fn compile(model: &Model) -> Result<Rewrites, Error> {
    compile_within(model, &Budget::new())
}

fn compile_within(model: &Model, budget: &Budget) -> Result<Rewrites, Error> {
    if model.rewrites.is_empty() {
        return Ok(Rewrites::default());
    }
    let (mut forest, mut tries, mut entries) = (PatternForest::new(), Vec::new(), Vec::new());
    let (mut nodes, mut depth) = (0, 0);
    for (rewrite, number) in model.rewrites.iter().zip(0..) {
        let refuse =
            |message: &str| Error::grammar(model, Diagnostic::error(rewrite.span, message));
        let heads = rewrite.sites.iter().map(|site| site.head.as_ref());
        let orders = rewrite.orders(model);
        nodes +=
            orders.len() * heads.map(|head| head.map_or(1, |h| h.operators.len())).sum::<usize>();
        if nodes > NODES {
            return Err(refuse(&format!(
                "with commutative operands in both orders, the rewrites pass the limit of {NODES} nodes"
            )));
        }
        let mut forms = Vec::new();
        for swapped in orders.filter(|_| !rewrite.is_refuted) {
            let Some((paths, deepest)) = paths(rewrite, &swapped) else {
                return Err(refuse(
                    "the pattern passes the limit of 31 levels, where an operator with n operands takes log2(n)",
                ));
            };
            let (before, Entry { needs, unless, checks, .. }) =
                (rewrite.before(model, &swapped), &rewrite.entry);
            let symbols =
                &mut |head: &Head| head.operators.iter().map(|id| Symbol::at(id.index())).collect();
            let root = subpattern(&mut forest, rewrite, 0, &swapped, symbols);
            let is_guarded =
                *needs != 0 || !unless.is_empty() || !checks.is_empty() || before.is_some();
            if is_guarded {
                forest.guarded_pattern(root);
            } else {
                forest.pattern(root);
            }
            tries.push(Attempt { rewrite: number, form: forms.len() as u16, is_guarded });
            forms.push(Form { paths: paths.into(), before: before.map(Into::into) });
            depth = depth.max(deepest);
        }
        entries.push(Entry { forms: forms.into(), ..rewrite.entry.clone() });
    }
    let (states, starts) = match automaton(&forest, budget) {
        Ok(automaton) => lay_out(model, &automaton, &tries),
        Err(why) => in_turn::lay_out(model, &entries, &tries, NODES).ok_or_else(|| {
            let message = format!("the automaton of the rewrites is too large: {why}");
            let note = format!("trying them in turn passes the limit of {NODES} states");
            Error::grammar(model, Diagnostic::error(None, message).note(note))
        })?,
    };
    let operators = model.operators.ids().zip(starts).map(|(id, start)| {
        let (operator, of) = (&model.operators[id], |id: OperatorId| Operator::new(id.0));
        let temporary = model.temporaries.get(&operator.result);
        let (get, set) = (temporary.map(|t| of(t.get)), temporary.and_then(|t| t.set.map(of)));
        Traits { start, has_effect: operator.effect.is_some(), get, set }
    });
    Ok(Rewrites {
        depth,
        operators: operators.collect(),
        owners: Default::default(),
        states: states.into(),
        entries: entries.into(),
    })
}

/// Whether two versions of a grammar have the same rewrites, wherever they are written.
pub(crate) fn are_same(old: &Model, new: &Model) -> bool {
    let traits = |model: &Model, id| {
        let operator: &bursar_grammar::model::Operator = &model.operators[id];
        (operator.operands.len(), operator.commutative, operator.effect, operator.result)
    };
    let same = |(a, b): (&Rewrite, &Rewrite)| {
        (&a.sites, &a.entry, a.is_refuted) == (&b.sites, &b.entry, b.is_refuted)
    };
    let counts = |model: &Model| (model.rewrites.len(), model.operators.len(), model.effects.len());
    counts(old) == counts(new)
        && old.temporaries == new.temporaries
        && old.operators.ids().all(|id| traits(old, id) == traits(new, id))
        && old.rewrites.iter().zip(&new.rewrites).all(same)
}

/// Puts a grammar's rewrites in tables that have this many terminals.
pub(crate) fn install(model: &Model, rewrites: &Rewrites, terminals: usize, layout: &mut Layout) {
    if model.rewrites.is_empty() {
        return;
    }
    let mut rewrites = rewrites.clone();
    rewrites.owners = owners(&layout.operators, terminals).collect();
    let mut entries = rewrites.entries.to_mut().iter_mut();
    for instances in model.rewrites.chunk_by(|a, b| a.span == b.span) {
        let source = model.sources.cite(instances[0].span);
        let stale = entries.by_ref().take(instances.len()).filter(|entry| entry.source != source);
        stale.for_each(|entry| entry.source = source.clone().into());
    }
    layout.rewrites = rewrites;
}

pub(crate) fn automaton(
    forest: &PatternForest,
    budget: &Budget,
) -> Result<Automaton, bursar_match::Error> {
    Automaton::new(forest, &Options::new(), &budget.max_states(STATES))
}

/// By operator: what rewriting needs to have been asked of its nodes.
pub(crate) fn tests(model: &Model, rewrites: &Rewrites) -> Vec<Vec<Test>> {
    let redex = |traits: &Traits| {
        Vec::from_iter((traits.start != FAIL).then_some(Test::Redex(traits.start)))
    };
    let mut tests: Vec<_> = rewrites.operators.iter().map(redex).collect();
    let sites = model.rewrites.iter().flat_map(|rewrite| &rewrite.sites);
    for head in sites.filter_map(|site| site.head.as_ref()) {
        for test in head
            .predicates
            .iter()
            .chain(&head.lacks)
            .map(|id| Test::Predicate(Predicate::new(id.0)))
        {
            head.operators.iter().for_each(|operator| tests[operator.index()].push(test));
        }
    }
    tests
}

/// It recurses on the pattern's nesting, which the reader limits.
pub(crate) fn subpattern(
    forest: &mut PatternForest,
    rewrite: &Rewrite,
    place: u16,
    swapped: &[u16],
    symbols: &mut dyn FnMut(&Head) -> Vec<Symbol>,
) -> Subpattern {
    let Some(head) = &rewrite.sites[usize::from(place)].head else { return Subpattern::WILDCARD };
    let operands = rewrite.operands(place, swapped).into_iter();
    let operands: Vec<_> =
        operands.map(|at| subpattern(forest, rewrite, at, swapped, symbols)).collect();
    forest.subpattern(&symbols(head), &operands)
}

/// The path of each place, and the levels down to the deepest.
fn paths(rewrite: &Rewrite, swapped: &[u16]) -> Option<(Vec<Path>, u32)> {
    let mut found = vec![(Path::HERE, 0); rewrite.sites.len()];
    for place in 0..found.len() {
        let ((path, level), operands) = (found[place], rewrite.operands(place as u16, swapped));
        for (position, &operand) in operands.iter().enumerate() {
            found[usize::from(operand)] =
                (operand_path(path, operands.len(), position)?, level + 1);
        }
    }
    let depth = found.iter().map(|&(_, level)| level).max()?;
    Some((found.into_iter().map(|(path, _)| path).collect(), depth))
}

/// Each state that another leads to, with the symbol that was read, if any.
fn successors(state: &State) -> Vec<(usize, Option<Symbol>)> {
    match state {
        State::Read { edges, default, .. } => {
            let taken = edges.iter().map(|&(symbol, to)| (to.index(), Some(symbol)));
            taken.chain([(default.index(), None)]).collect()
        }
        State::Accept { otherwise, .. } => otherwise.iter().map(|to| (to.index(), None)).collect(),
        State::Fail => Vec::new(),
    }
}

/// The states but the first, which reads the root, and by operator the state after that one.
fn lay_out(model: &Model, automaton: &Automaton, tries: &[Attempt]) -> (Vec<Decision>, Vec<u32>) {
    let Automaton { states, positions } = automaton;
    let mut waiting = vec![0usize; states.len()];
    states.iter().flat_map(successors).for_each(|(to, _)| waiting[to] += 1);
    // By state: one before it, and the symbol that this read.
    let (mut arrivals, mut order, mut ready) = (vec![(0, None); states.len()], Vec::new(), vec![0]);
    while let Some(state) = ready.pop() {
        order.extend((state != 0 && states[state] != State::Fail).then_some(state));
        for (to, symbol) in successors(&states[state]) {
            (arrivals[to], waiting[to]) = ((state, symbol), waiting[to] - 1);
            ready.extend((waiting[to] == 0).then_some(to));
        }
    }
    let (mut numbers, mut paths) = (vec![FAIL; states.len()], vec![Path::HERE; states.len()]);
    order.iter().zip(0..).for_each(|(&state, number)| numbers[state] = number);

    // A path depends on the arity of the parent, which is the same on every way to a state.
    let mut path = |state: usize, position: PositionId| {
        let (position, (mut reader, mut symbol)) = (positions[position.index()], arrivals[state]);
        while !matches!(states[reader], State::Read { position: at, .. } if at == position.parent) {
            (reader, symbol) = arrivals[reader];
        }
        let parent = OperatorId::at(symbol.expect("a pattern has the parent's symbol").index());
        let arity = model.operators[parent].operands.len();
        let path = operand_path(paths[reader], arity, position.operand as usize);
        paths[state] = path.expect("each place has a path");
        paths[state]
    };
    let decisions = order.iter().filter_map(|&state| match &states[state] {
        State::Read { position, edges, default } => {
            let operator = |symbol: Symbol| Operator::new(symbol.index() as u16);
            let runs = edges.chunk_by(|a, b| a.1 == b.1 && a.0.index() + 1 == b.0.index());
            let edges = runs.map(|run| Edge {
                first: operator(run[0].0),
                last: operator(run[run.len() - 1].0),
                to: numbers[run[0].1.index()],
            });
            Some(Decision::Read(path(state, *position), edges.collect(), numbers[default.index()]))
        }
        State::Accept { pattern, otherwise } => {
            let Attempt { rewrite, form, .. } = tries[pattern.index()];
            Some(Decision::Try(rewrite, form, otherwise.map_or(FAIL, |to| numbers[to.index()])))
        }
        State::Fail => None,
    });
    let (decisions, mut starts) = (decisions.collect(), vec![FAIL; model.operators.len()]);
    for (to, symbol) in successors(&states[0]) {
        symbol.inspect(|symbol| starts[symbol.index()] = numbers[to]);
    }
    (decisions, starts)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::Input;
    use crate::normalise::production;
    use crate::terms::Dump;
    use bursar_grammar::Grammar;
    use bursar_runtime::{Features, Rewriter, Tables};

    /// A pattern or a tree, with `leaves` at the bottom.
    fn tree(random: &mut fastrand::Rng, depth: usize, leaves: &[&str]) -> String {
        let (name, arity) = match random.usize(..5) {
            _ if depth == 0 => return leaves[random.usize(..leaves.len())].to_owned(),
            at => [("f.a", 1), ("f.b", 1), ("add", 2), ("sub", 2), ("mux", 3)][at],
        };
        let mut operand = |_| {
            let depth = random.usize(..depth);
            tree(random, depth, leaves)
        };
        format!("{name}({})", (0..arity).map(&mut operand).collect::<Vec<_>>().join(", "))
    }

    #[test]
    fn trying_in_turn_takes_the_steps_of_the_adaptive_automaton() {
        let mut steps = 0;
        for seed in 0..100 {
            let random = &mut fastrand::Rng::with_seed(seed);
            let rewrites = (0..12).map(|_| {
                let from = tree(random, 2, &["?a", "?b", "?c", "x", "k", "k[0]"]);
                let from = from.replace(["f.a", "none"][random.usize(..2)], "f");
                format!(r#"(from: "{from}", to: "k[{}]"),"#, random.usize(..2))
            });
            let text = format!(
                r#"(version: 1, commutative: ["add"], rewrites: [{}], rules: [(to: "r", from: "x")],
                operators: ["x", "k[..]", "f.a(_)", "add(_, _)", "f.b(_)", "sub(_, _)", "mux(_, _, _)"])"#,
                String::from_iter(rewrites)
            );
            let grammar = Grammar::parse("g.ron", &text).unwrap();
            let model = grammar.model();
            let trees = (0..30).map(|_| tree(random, 3, &["x", "k[0]", "k[1]"]) + "\n");
            let dump = Dump::parse(model, "trees".as_ref(), &String::from_iter(trees)).unwrap();
            let [adaptive, in_turn] = [Budget::new(), Budget::new().max_work(0)].map(|budget| {
                let rewrites = compile_within(model, &budget).unwrap();
                let options = crate::options::Options::new();
                let productions = production::expand(model).unwrap();
                let (productions, options) = (&productions[..], &options);
                let input = Input { model, productions, texts: &[], rewrites: &rewrites, options };
                let tables = input.build(None).unwrap().tables;
                // Loading checks that every state leads only to later ones.
                let tables = Tables::from_bytes(&tables.to_bytes()).unwrap();
                let mut normaliser = Normaliser::new(&tables, Features::ALL, Rewriter::new());
                let mut terms = dump.terms.clone();
                let lines =
                    dump.lines.iter().map(|line| normaliser.normal_form(&mut terms, line.root));
                let steps = lines.flat_map(|normal| normal.unwrap().steps);
                Vec::from_iter(steps.map(|step| (step.round, step.rewrite, step.from)))
            });
            assert_eq!(adaptive, in_turn, "{text}");
            steps += adaptive.len();
        }
        assert!(steps > 1000, "{steps}");
    }
}
