//! What must hold of the pattern matchers: each finds what the naive one does, and tables that were
//! edited are the tables of a fresh build.

use crate::dice::Dice;
use crate::failure::{Failure, Property};
use crate::patterns::{Drawn, Verdict, lines, verdict};
use arbitrary::Unstructured;
use bursar_match::raw::Maps;
use bursar_match::raw::adaptive::{Greedy, Order};
use bursar_match::{
    Adaptive, Alphabet, Budget, Chase, Error, Euler, Incremental, Matcher, Naive, Partition,
    PatternId, Patterns, Simple, Split, SplitOptions, Step, Terms,
};
use std::collections::{BTreeMap, BTreeSet};

/// What a case exercised.
#[derive(Clone, Copy, Debug, Default)]
pub struct MatchTally {
    /// Matchers compared with the naive one.
    pub compared: usize,
    /// Matches that the naive one found.
    pub matches: usize,
    /// Whether the patterns were Very Simple.
    pub simple: bool,
    /// Patterns removed.
    pub removed: usize,
    /// Additions that a small budget refused.
    pub refused: usize,
}

fn budget() -> Budget {
    Budget::new().max_work(2_000_000)
}

fn patterns(alphabet: &mut Alphabet, text: &str) -> Patterns {
    Patterns::parse(alphabet, text).expect("drawn patterns are valid")
}

/// Noise, and instances of the patterns.
fn terms(alphabet: &mut Alphabet, drawn: &[Drawn], dice: &mut Dice<'_, '_>) -> (Terms, String) {
    let mut all: Vec<_> = drawn.iter().map(|pattern| pattern.instance(drawn, dice)).collect();
    all.extend((0..3).map(|_| Drawn::term(dice, 4)));
    let text = lines(&all);
    (Terms::parse(alphabet, &text).expect("drawn terms are valid"), text)
}

pub(crate) fn matches(
    matcher: &dyn Matcher,
    terms: &Terms,
    number: impl Fn(PatternId) -> usize,
) -> Vec<(usize, usize)> {
    let mut found = Vec::new();
    let outcome = matcher.scan(terms, &Budget::new(), &mut |node, patterns| {
        found.extend(patterns.iter().map(|&pattern| (node.index(), number(pattern))));
    });
    outcome.expect("drawn terms are small");
    found
}

/// Draws patterns and terms, and compares every engine, step, partition and several p with the
/// naive matcher, and the Simple matcher's verdict with the definitions.
pub fn every_matcher(input: &mut Unstructured<'_>) -> Result<MatchTally, Failure> {
    let (dice, mut alphabet) = (&mut Dice(input), Alphabet::new());
    let mut drawn = Vec::new();
    let keeps_simple = dice.one_in(3);
    for _ in 0..dice.below(24) {
        drawn.push(Drawn::pattern(&drawn, dice));
        if keeps_simple && verdict(&drawn) == Verdict::Overlapping {
            drawn.pop();
        }
    }
    let text = lines(&drawn);
    let patterns = patterns(&mut alphabet, &text);
    let (terms, subjects) = terms(&mut alphabet, &drawn, dice);
    let fail = |property, what: &str| Failure::new(property, format!("{what}\n{text}\n{subjects}"));

    let simple = Simple::new(&patterns, &Budget::new());
    let found = match simple {
        Ok(_) => Some(Verdict::VerySimple),
        Err(Error::NotVerySimple(_)) => Some(Verdict::Simple),
        Err(Error::NotSimple(places)) => {
            let [a, b] = places.map(|place| &text[patterns.span(place)]);
            Drawn::overlap_by_name(&drawn, a, b).then_some(Verdict::Overlapping)
        }
        Err(_) => None,
    };
    if found != Some(verdict(&drawn)) {
        return Err(fail(Property::SimpleVerdict, &format!("{:?}", simple.err())));
    }

    let expected = matches(&Naive::new(&patterns), &terms, PatternId::index);
    let compared = compare_engines(&patterns, &terms, &expected, dice)
        .map_err(|name| fail(Property::SameMatches, &name))?;
    let (matches, simple) = (expected.len(), simple.is_ok());
    Ok(MatchTally { compared, matches, simple, ..MatchTally::default() })
}

/// Every order in which an adaptive automaton can read.
pub(crate) fn orders() -> [Order; 6] {
    use Greedy::*;
    let [a, b, c, d, e] =
        [MostPatterns, FewestSymbols, MostSymbols, SmallestChild, SmallestChildren]
            .map(Order::Adaptive);
    [a, b, c, d, e, Order::LeftToRight]
}

/// How many matchers could be built, or the name of one that does not find what is expected.
pub(crate) fn compare_engines(
    patterns: &Patterns,
    terms: &Terms,
    expected: &[(usize, usize)],
    dice: &mut Dice<'_, '_>,
) -> Result<usize, String> {
    let mut compared = 0;
    let mut compare = |name: &str, matcher: Option<&dyn Matcher>| {
        compared += usize::from(matcher.is_some());
        match matcher.is_none_or(|m| matches(m, terms, PatternId::index) == expected) {
            true => Ok(()),
            false => Err(name.to_owned()),
        }
    };
    let order = dice.among(orders());
    compare(&format!("{order:?}"), built(&Adaptive::with_order(patterns, order, &budget())))?;
    compare("euler", built(&Euler::new(patterns, &budget())))?;
    compare("simple", built(&Simple::new(patterns, &budget())))?;
    compare("chase", built(&Chase::new(patterns, &budget())))?;
    compare("incremental", built(&Incremental::new(patterns, &budget())))?;
    let small = budget().max_table_bytes(500 << dice.below(6));
    compare("search", built(&Split::new(patterns, &SplitOptions::new(), &small)))?;
    for step in [Step::Linear, Step::Quadratic] {
        for partition in [Partition::Equal, Partition::ByLevel] {
            for parts in [1, 2, 3 + dice.below(40)] {
                let options = SplitOptions::new().parts(parts).step(step).partition(partition);
                compare(
                    &format!("{options:?}"),
                    built(&Split::new(patterns, &options, &budget())),
                )?;
            }
        }
    }
    Ok(compared)
}

fn built<M: Matcher>(outcome: &Result<M, Error>) -> Option<&dyn Matcher> {
    outcome.as_ref().ok().map(|matcher| matcher as _)
}

/// Adds and removes patterns, some under a budget that stops the addition part way. After each
/// edit the tables must be Chase's up to numbering, and must match as the naive matcher does.
pub fn pattern_edits(input: &mut Unstructured<'_>) -> Result<MatchTally, Failure> {
    let (dice, mut alphabet) = (&mut Dice(input), Alphabet::new());
    let (mut edited, mut tally) = (Incremental::default(), MatchTally::default());
    let (mut ids, mut drawn, mut history) = (Vec::new(), Vec::new(), String::new());
    for _ in 0..dice.below(24) {
        if !ids.is_empty() && (ids.len() > 7 || dice.one_in(3)) {
            let at = dice.below(ids.len());
            history += &format!("- {}\n", drawn.remove(at));
            tally.removed += usize::from(edited.remove(ids.remove(at)));
        } else {
            let pattern = Drawn::pattern(&drawn, dice);
            let limit = match dice.below(8) {
                1 => budget().max_work(dice.below(5_000)),
                2 => budget().max_table_bytes(edited.stats().table_bytes + dice.below(200)),
                _ => budget(),
            };
            history += &format!("+ {pattern} under {limit:?}\n");
            for one in patterns(&mut alphabet, &pattern.to_string()).iter() {
                match edited.add(one, &limit) {
                    Ok(id) => {
                        ids.push(id);
                        drawn.push(pattern.clone());
                    }
                    Err(_) => tally.refused += 1,
                }
            }
        }
        let present = patterns(&mut alphabet, &lines(&drawn));
        let (terms, subjects) = terms(&mut alphabet, &drawn, dice);
        let number = |id| ids.binary_search(&id).unwrap_or(usize::MAX);
        let expected = matches(&Naive::new(&present), &terms, PatternId::index);
        if matches(&edited, &terms, number) != expected {
            return Err(Failure::new(Property::SameMatches, format!("{history}{subjects}")));
        }
        tally.matches += expected.len();
        let Ok(fresh) = Chase::new(&present, &budget()) else { break };
        if canonical(&edited, &alphabet, number) != canonical(&fresh, &alphabet, PatternId::index)
            || edited.stats().subpatterns != fresh.stats().subpatterns
        {
            return Err(Failure::new(Property::SameAutomaton, history));
        }
        tally.compared += 1;
    }
    Ok(tally)
}

/// All of an automaton, with its states and projections renumbered in the order that a fixed walk
/// reaches them. What the walk does not reach shows in the counts.
fn canonical(
    maps: &dyn Maps,
    alphabet: &Alphabet,
    number: impl Fn(PatternId) -> usize,
) -> Vec<Vec<usize>> {
    let (mut states, mut numbers) = (vec![0], BTreeMap::from([(0, 0)]));
    loop {
        let (known, mut rows) = (states.len(), vec![vec![maps.states()]]);
        for symbol in alphabet.symbols() {
            let mut tuples = vec![vec![]];
            for mu in (0..alphabet.arity(symbol)).filter_map(|operand| maps.mu(symbol, operand)) {
                let mut met = Vec::new();
                let renumber = |&state: &u32| {
                    let projection = mu[state as usize];
                    met.iter().position(|&other| other == projection).unwrap_or_else(|| {
                        met.push(projection);
                        met.len() - 1
                    })
                };
                rows.push(states.iter().map(renumber).collect());
                rows.push(vec![
                    mu.len(),
                    BTreeSet::from_iter(mu).len(),
                    mu.iter().fold(0, |a, &b| a.max(b as usize)),
                ]);
                let longer = |tuple: &Vec<u32>| {
                    Vec::from_iter(met.iter().map(|&p| [tuple, &[p][..]].concat()))
                };
                tuples = tuples.iter().flat_map(longer).collect();
            }
            let renumber = |tuple: &Vec<u32>| {
                let state = maps.theta(symbol, tuple);
                *numbers.entry(state).or_insert_with(|| {
                    states.push(state);
                    states.len() - 1
                })
            };
            rows.push(tuples.iter().map(renumber).collect());
        }
        if states.len() == known {
            for state in states {
                let mut matched = Vec::new();
                maps.matched(state, &mut matched);
                matched.sort_unstable();
                rows.push(matched.into_iter().map(&number).collect());
            }
            return rows;
        }
    }
}
