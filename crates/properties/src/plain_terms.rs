//! What must hold of repeated variables, outermost matches and rewriting: the library gives what
//! the definitions do.

use crate::dice::Dice;
use crate::failure::{Failure, Property};
use crate::matchers::{compare_engines, matches, orders};
use crate::patterns::{Drawn, lines};
use crate::variables::Substitution;
use arbitrary::Unstructured;
use bursar_match::{
    Alphabet, Budget, Naive, NodeId, Outermost, PatternId, Patterns, RewriteOptions, Rewriter,
    Rules, Terms,
};

const PATTERN_LEAVES: [char; 9] = ['X', 'a', 'X', 'Y', '_', 'X', 'b', 'Z', 'X'];
/// The variable is a constant here.
const TERM_LEAVES: [char; 4] = ['a', 'b', 'a', 'X'];

/// Patterns, and terms with their instances and near misses at any depth.
struct Case {
    drawn: Vec<Drawn>,
    subjects: Vec<Drawn>,
    alphabet: Alphabet,
    patterns: Patterns,
    terms: Terms,
}

/// An instance of one of the patterns, whose variables stand for more of the same.
fn instance(patterns: &[Drawn], depth: usize, dice: &mut Dice<'_, '_>) -> Drawn {
    if depth == 0 || dice.below(4) == 0 {
        return Drawn::over(&TERM_LEAVES, depth.min(2), dice);
    }
    let fillers = ['X', 'Y', 'Z', '_'].map(|name| (name, instance(patterns, depth - 1, dice)));
    let substitution: Substitution<'_> = fillers.iter().map(|(name, term)| (*name, term)).collect();
    let noise = Drawn::over(&PATTERN_LEAVES, 2, dice);
    let mut term =
        patterns.get(dice.below(patterns.len() + 1)).unwrap_or(&noise).under(&substitution);
    if dice.one_in(2) {
        let mut place = &mut term;
        while !place.1.is_empty() && !dice.one_in(5) {
            let operand = dice.below(place.1.len());
            place = &mut place.1[operand];
        }
        *place = fillers[dice.below(fillers.len())].1.clone();
    }
    term
}

impl Case {
    fn draw(dice: &mut Dice<'_, '_>) -> Self {
        let count = dice.below(13);
        let pattern = |_| match (dice.one_in(40), dice.among([1, 2, 2, 3, 2, 4])) {
            (true, _) => Drawn::over(&PATTERN_LEAVES, 0, dice),
            (false, height) => Drawn::rooted(&PATTERN_LEAVES, height, dice),
        };
        let drawn: Vec<_> = (0..count).map(pattern).collect();
        let subjects: Vec<_> = (0..10).map(|_| instance(&drawn, 2, dice)).collect();
        let mut alphabet = Alphabet::new();
        let patterns = Patterns::parse(&mut alphabet, &lines(&drawn)).expect("they are valid");
        let terms = Terms::parse(&mut alphabet, &lines(&subjects)).expect("they are valid");
        Self { drawn, subjects, alphabet, patterns, terms }
    }

    fn failure(&self, property: Property, what: &str) -> Failure {
        Failure::new(property, format!("{what}\n{}\n{}", lines(&self.drawn), lines(&self.subjects)))
    }

    /// In post-order.
    fn nodes(&self) -> Vec<NodeId> {
        let mut nodes: Vec<_> = self.terms.trees().map(|tree| tree.root()).collect();
        for at in 0..self.terms.node_count() {
            nodes.extend(self.terms.operands_reversed(nodes[at]));
        }
        nodes.sort_unstable();
        nodes
    }
}

/// Draws patterns that repeat variables, and compares every engine's matches, and the bindings at
/// every node, with the definition. Gives the matches of patterns that repeat one.
pub fn repeated_variables(input: &mut Unstructured<'_>) -> Result<usize, Failure> {
    let dice = &mut Dice(input);
    let case = Case::draw(dice);
    let Case { drawn, subjects, alphabet, patterns, terms } = &case;
    let (mut expected, mut repeating) = (Vec::new(), 0);
    for (node, subterm) in case.nodes().into_iter().zip(subjects.iter().flat_map(Drawn::subterms)) {
        for (number, (pattern, read)) in drawn.iter().zip(patterns.iter()).enumerate() {
            let wanted = pattern.matcher(subterm).map(|found| {
                Vec::from_iter(pattern.variables().iter().map(|x| format!("?{x}={}", found[x])))
            });
            let spell = |(name, node)| format!("{name}={}", terms.display(node, alphabet));
            let bound = read.bindings(terms, node);
            if bound.map(|nodes| read.variables().zip(nodes).map(spell).collect()) != wanted {
                return Err(case.failure(Property::Bindings, &format!("{pattern} on {subterm}")));
            }
            expected.extend(wanted.as_ref().map(|_| (node.index(), number)));
            repeating += usize::from(wanted.is_some() && !read.is_linear());
        }
    }
    if matches(&Naive::new(patterns), terms, PatternId::index) != expected {
        return Err(case.failure(Property::SameMatches, "naive"));
    }
    let compared = compare_engines(patterns, terms, &expected, dice);
    compared.map(|_| repeating).map_err(|name| case.failure(Property::SameMatches, &name))
}

/// Compares the outermost automaton, resuming and restarting, with the definition. Gives the reads
/// that resuming saved, which are never fewer than none.
pub fn outermost_matches(input: &mut Unstructured<'_>) -> Result<usize, Failure> {
    let dice = &mut Dice(input);
    let (case, budget) = (Case::draw(dice), &Budget::new().max_work(20_000_000));
    let (mut expected, mut first) = (Vec::new(), 0);
    for subject in &case.subjects {
        expected.extend(subject.outermost(&case.drawn, first));
        first += subject.subterms().len();
    }
    let order = dice.among(orders());
    let fail = |what| case.failure(Property::Outermost, &format!("{what}, {order:?}"));
    let reads = |outermost: &Outermost, what| {
        let mut found = Vec::new();
        let mut report = |node: NodeId, first: PatternId| found.push((node.index(), first.index()));
        let reads = outermost.scan(&case.terms, &Budget::new(), &mut report);
        reads.ok().filter(|_| found == expected).ok_or_else(|| fail(what))
    };
    let Ok(restarting) = Outermost::restarting(&case.patterns, order, budget) else { return Ok(0) };
    let afresh = reads(&restarting, "restarting")?;
    let Ok(resuming) = restarting.resuming(budget) else { return Ok(0) };
    afresh.checked_sub(reads(&resuming, "resuming")?).ok_or_else(|| fail("resuming reads more"))
}

/// Draws rules, which need not be confluent or end, and compares a term after each step with the
/// definition, with the automaton and without. Gives the steps compared.
pub fn rewrite_steps(input: &mut Unstructured<'_>) -> Result<usize, Failure> {
    let dice = &mut Dice(input);
    let (mut lefts, mut rights) = (Vec::new(), Vec::new());
    for _ in 0..1 + dice.below(6) {
        let left = match (dice.one_in(6), 1 + dice.below(3)) {
            (true, _) => Drawn::over(&['a', 'b'], 0, dice),
            (false, height) => Drawn::rooted(&PATTERN_LEAVES, height, dice),
        };
        let leaves = [&left.variables().repeat(3)[..], &['a', 'b']].concat();
        rights.push(Drawn::over(&leaves, dice.below(4), dice));
        lefts.push(left);
    }
    let mut term = instance(&lefts, 3, dice);
    for _ in 0..dice.below(8) {
        let (context, filler) =
            (Drawn::over(&['Y', 'a', 'Y', 'Z'], 2, dice), instance(&lefts, 1, dice));
        if term.subterms().len() < 200 {
            term = context.under(&Substitution::from([('Y', &term), ('Z', &filler)]));
        }
    }
    let rule = |(left, right)| format!("{left} -> {right}\n");
    let (text, start) = (String::from_iter(lefts.iter().zip(&rights).map(rule)), term.to_string());
    let alphabet = &mut Alphabet::new();
    let rules = Rules::parse(alphabet, &text).expect("drawn rules are valid");
    let terms = Terms::parse(alphabet, &start).expect("a drawn term is valid");
    let rewriters = [Budget::new(), Budget::new().max_states(0)].map(|b| Rewriter::new(&rules, &b));
    let mut steps = 0;
    loop {
        let (spelt, is_normal) = (term.to_string(), term.outermost(&lefts, 0).is_empty());
        // At normal form, one more step must change nothing.
        let options = RewriteOptions::new().stop_after(steps + usize::from(is_normal));
        let outcome = rewriters[usize::from(dice.one_in(4))].rewrite(&terms, &options).next();
        let found = outcome.and_then(Result::ok).map(|found| {
            let text = found.display(alphabet).to_string();
            (found.text_len(alphabet), text, found.steps(), found.is_normal())
        });
        if found != Some((spelt.len(), spelt.clone(), steps, is_normal)) {
            let detail = format!("step {steps} is {spelt}, not {found:?}\n{text}{start}");
            return Err(Failure::new(Property::SameDerivation, detail));
        }
        if is_normal || steps == 24 || spelt.len() > 3_000 {
            return Ok(steps);
        }
        (term, steps) = (term.step(&lefts, &rights), steps + 1);
    }
}
