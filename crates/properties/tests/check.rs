//! `check` on random grammars, against the naive engine on every small tree.

use arbitrary::Unstructured;
use bursar_gen::engine::{Engine, TableEngine};
use bursar_gen::explain::Labels;
use bursar_gen::oracle::Oracle;
use bursar_gen::terms::{Term, TermId, Terms, Trees};
use bursar_gen::{Grammar, Options, Selector, Verdict};
use bursar_grammar::model::{Id, Model, OperatorId, Pattern, PredicateId, Rule};
use bursar_properties::Subject;
use bursar_runtime::Features;
use std::collections::BTreeSet;
use std::path::Path;

const SEEDS: u64 = 300;
/// Enumeration ends with the last size that keeps the trees under this number.
const TREES: usize = 1_500;
const NODES: usize = 7;

/// A random grammar, at times with a goal of its own for a type, or an operator that needs a feature.
fn selectors() -> impl Iterator<Item = Selector> {
    (0..SEEDS).filter_map(|seed| {
        let mut bytes = [0; 4096];
        fastrand::Rng::with_seed(seed).fill(&mut bytes);
        let subject = Subject::draw(&mut Unstructured::new(&bytes)).unwrap()?;
        let (model, mut fields) = (subject.model(), "version: 1,".to_owned());
        if seed % 2 == 0 && !model.features.is_empty() {
            fields += r#"only_with: {"f1": "cpu0"},"#;
        }
        if seed % 3 == 0 && !model.types.is_empty() && model.nonterminals.len() > 1 {
            fields += r#"goals: {"t0": "n1"},"#;
        }
        let text = model.sources.text(Default::default()).replace("version: 1,", &fields);
        Some(
            Selector::build(&Grammar::parse("drawn.ron", &text).unwrap(), &Options::new()).unwrap(),
        )
    })
}

fn cpus(model: &Model) -> impl Iterator<Item = Features> + use<> {
    (0..1 << model.features.len()).map(Features::from_bits)
}

/// A constant on each side of every bound that a rule puts on an operator, and two for guards.
fn constants(model: &Model, operator: OperatorId) -> BTreeSet<i64> {
    let Some(domain) = &model.operators[operator].values else { return BTreeSet::from([0]) };
    let mut values: BTreeSet<_> = domain.intervals().iter().map(|&(low, _)| low).collect();
    for part in model.rules.iter().flat_map(|rule| rule.from.parts()) {
        if let Pattern::Node { head, .. } = part
            && head.operators.contains(&operator)
        {
            values.extend(
                head.values
                    .intervals()
                    .iter()
                    .flat_map(|&(low, high)| [low, high.saturating_add(1)]),
            );
        }
    }
    values.extend([0, 1].into_iter().filter(|_| model.rules.iter().any(Rule::is_guarded)));
    values.retain(|&value| domain.contains(value));
    values
}

/// Every well-typed tree up to some size, by size. Equal subtrees are shared.
fn enumerate(model: &Model, on: Features, held: &[Vec<PredicateId>]) -> (Terms, Vec<Vec<TermId>>) {
    let (mut terms, mut by_size) = (Terms::default(), vec![Vec::new()]);
    for size in 1..=NODES {
        let mut level = Vec::new();
        for operator in model.operators.ids() {
            if model.operators[operator].only_with & !on.bits() != 0 {
                continue;
            }
            let mut lists = vec![(Vec::new(), size - 1)];
            for &ty in &model.operators[operator].operands {
                let mut longer = Vec::new();
                for (list, left) in lists {
                    for (used, trees) in by_size.iter().enumerate().take(left + 1) {
                        let fits = |&&tree: &&TermId| {
                            ty.is_none() || model.operators[terms.get(tree).operator].result == ty
                        };
                        longer.extend(
                            trees
                                .iter()
                                .filter(fits)
                                .map(|&tree| ([&list[..], &[tree]].concat(), left - used)),
                        );
                    }
                    if longer.len() > 20 * TREES {
                        return (terms, by_size);
                    }
                }
                lists = longer;
            }
            let values = constants(model, operator);
            for (operands, _) in lists.iter().filter(|(_, left)| *left == 0) {
                for (&value, predicates) in
                    values.iter().flat_map(|v| held.iter().map(move |p| (v, p)))
                {
                    level.push(terms.push(Term {
                        operator,
                        value,
                        predicates,
                        costs: &[],
                        operands,
                    }));
                }
                if terms.ids().len() > TREES {
                    return (terms, by_size);
                }
            }
        }
        by_size.push(level);
    }
    (terms, by_size)
}

fn unshared(from: &Terms, root: TermId, into: &mut Terms) -> TermId {
    let term = from.get(root);
    let operands: Vec<_> = term.operands.iter().map(|&one| unshared(from, one, into)).collect();
    into.push(Term { operands: &operands, ..term })
}

fn size(terms: &Terms, root: TermId) -> usize {
    1 + terms.get(root).operands.iter().map(|&operand| size(terms, operand)).sum::<usize>()
}

/// The size of the smallest enumerated tree with no cover.
fn smallest_uncovered(model: &Model, on: Features) -> Option<usize> {
    // Unless some rule negates one, a predicate that holds only adds covers.
    let negates = model.sources.text(Default::default()).contains("!p");
    let negated = model.predicates.names().filter(|name| name.starts_with('p')).count();
    let sets = (0..if negates { 1u64 << negated } else { 1 })
        .map(|bits| model.predicates.ids().filter(|id| bits >> id.0 & 1 != 0).collect());
    let ((shared, by_size), mut terms) =
        (enumerate(model, on, &Vec::from_iter(sets)), Terms::default());
    let roots: Vec<_> =
        by_size.concat().iter().map(|&id| unshared(&shared, id, &mut terms)).collect();
    let mut naive = Oracle::new(model, on);
    naive.label(&terms);
    let mut uncovered =
        |&root: &TermId| naive.cost(root, model.goal(terms.get(root).operator)).is_none();
    roots.into_iter().find(&mut uncovered).map(|root| size(&terms, root))
}

/// Every predicate holds or none does, computed costs are small, and equal subtrees are shared.
fn with_predicates(model: &Model) -> Terms {
    let held = BTreeSet::from([Vec::new(), model.predicates.ids().collect()]);
    let (free, mut terms) =
        (enumerate(model, Features::ALL, &Vec::from_iter(held)).0, Terms::default());
    let mut random = fastrand::Rng::with_seed(0);
    for term in free.ids().map(|id| free.get(id)) {
        let costs = term.predicates.iter().filter(|&&held| model.is_cost(held));
        let costs = costs.map(|&held| (held, random.u32(..5))).filter(|&(_, cost)| cost != 0);
        terms.push(Term { costs: &Vec::from_iter(costs), ..term });
    }
    terms
}

#[test]
fn holes_are_real_and_smallest() {
    let (mut complete, mut matched, mut deep, mut undecided) = (0, 0, 0, 0);
    for selector in selectors() {
        let model = selector.grammar().model();
        let text = model.sources.text(Default::default());
        let each: Vec<_> = cpus(model).map(|on| (on, smallest_uncovered(model, on))).collect();
        let overall = each.iter().filter_map(|&(_, least)| least).min();
        let reports = each.iter().map(|&(on, least)| (selector.check_with(on), least));
        // Past the state budget, the proof runs on other tables.
        let lazy = Selector::build(selector.grammar(), &Options::new().max_states(0)).unwrap();
        assert_eq!(lazy.check().verdict(), selector.check().verdict(), "{text}");
        for (report, least) in reports.chain([&selector, &lazy].map(|s| (s.check(), overall))) {
            let mut sizes = Vec::new();
            for hole in report.holes() {
                let Trees { terms, roots } =
                    Trees::parse(model, Path::new("hole"), hole.tree().unwrap()).unwrap();
                let (root, mut naive) = (roots[0].1, Oracle::new(model, hole.features()));
                naive.label(&terms);
                assert_eq!(
                    naive.cost(root, model.goal(terms.get(root).operator)),
                    None,
                    "{report}\n{text}"
                );
                let needs = terms.ids().map(|id| model.operators[terms.get(id).operator].only_with);
                assert!(
                    needs.map(Features::from_bits).all(|needs| hole.features().contains(needs))
                );
                sizes.push(size(&terms, root));
            }
            let is_undecided = report.to_string().contains("cannot prove");
            assert!(!is_undecided || model.rules.iter().any(Rule::is_guarded), "{report}\n{text}");
            undecided += usize::from(is_undecided);
            match report.verdict() {
                Verdict::Complete => assert_eq!(least, None, "{text}"),
                Verdict::Incomplete | Verdict::Undecided if is_undecided => {}
                Verdict::Incomplete => {
                    assert!(least.is_none_or(|n| sizes[0] <= n), "{report}\n{text}")
                }
                verdict => assert!(verdict == Verdict::Untyped && model.types.is_empty(), "{text}"),
            }
            complete += usize::from(report.verdict() == Verdict::Complete);
            matched += usize::from(least.is_some() && sizes.first() == least.as_ref());
            deep += usize::from(sizes.first().is_some_and(|&size| size > 2));
        }
    }
    println!(
        "{complete} complete; {matched} holes as small as brute force finds, {deep} of 3 nodes or more; {undecided} partly undecided"
    );
    assert!(complete > 100 && matched > 100 && deep > 20 && undecided * 10 < matched);
}

#[test]
fn idle_rules_are_in_no_cover_and_change_no_cost() {
    let mut idle_rules = 0;
    for selector in selectors() {
        let (model, report) = (selector.grammar().model(), selector.check());
        let text = model.sources.text(Default::default());
        let (terms, mut without) = (with_predicates(model), model.clone());
        // No CPU below has this feature.
        report.idle_rules().iter().for_each(|id| without.rules[id.index()].needs = 1 << 63);
        idle_rules += report.idle_rules().len();
        for on in cpus(model) {
            let (mut all, mut fewer) = (Oracle::new(model, on), Oracle::new(&without, on));
            let mut tables = TableEngine::new(selector.tables(), on);
            [&mut all as &mut dyn Engine, &mut fewer, &mut tables]
                .iter_mut()
                .for_each(|e| e.label(&terms));
            for (term, goal) in
                terms.ids().flat_map(|t| model.nonterminals.ids().map(move |n| (t, n)))
            {
                assert_eq!(all.cost(term, goal), fewer.cost(term, goal), "{report}\n{text}");
                let tiles = tables.cover(&terms, term, goal).unwrap_or_default();
                assert!(
                    tiles.iter().all(|tile| !report.idle_rules().contains(&tile.rule)),
                    "{text}"
                );
            }
        }
    }
    assert!(idle_rules > 300, "only {idle_rules} rules never win");
}

#[test]
fn explanations_agree_with_the_engines() {
    let mut covers = 0;
    for selector in selectors().take(80) {
        let (model, on) = (selector.grammar().model(), Features::from_bits(1));
        let terms = with_predicates(model);
        let labels = Labels::new(&selector, &terms, on);
        let (mut naive, mut tables) =
            (Oracle::new(model, on), TableEngine::new(selector.tables(), on));
        naive.label(&terms);
        tables.label(&terms);
        for term in terms.ids().step_by(7) {
            for goal in model.nonterminals.ids() {
                let rules = model.rules().filter(|(_, rule)| rule.to == goal);
                let least = rules.filter_map(|(id, _)| labels.attempt(id, term).ok()).min();
                assert_eq!([least, labels.cost(term, goal)], [naive.cost(term, goal); 2]);

                let tiling = labels.tiling(term, goal);
                let mut placed: Vec<_> =
                    tiling.tiles.iter().map(|t| (tiling.nodes[t.node].term, t.rule)).collect();
                let cover = tables.cover(&terms, term, goal).unwrap_or_default();
                let mut cover: Vec<_> = cover.iter().map(|tile| (tile.term, tile.rule)).collect();
                placed.sort_unstable();
                cover.sort_unstable();
                assert_eq!(placed, cover);
                covers += usize::from(least.is_some());
            }
        }
    }
    assert!(covers > 1000, "only {covers} covers");
}
