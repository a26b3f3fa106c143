//! Every operation on a singleton tree grammar, against the same on terms that are written out.
//!
//! Contexts are mostly powers and rotations of a few frames, and patterns are mostly cut from the
//! subjects or made of the same contexts. So periodic overlaps of every kind are the usual case.

mod plain;

use crate::dice::Dice;
use crate::failure::{Failure, Property};
use arbitrary::Unstructured;
use bursar_corpus::raw::Method;
use bursar_corpus::{Context, Natural, Stg, Subjects, Syntax, Term};
use plain::{HOLE, Parallel, Token};
use std::fmt::Debug;

const LEAVES: [Token; 2] = [("a", 0), ("b", 0)];
const INNER: [Token; 6] = [("g", 2), ("g", 2), ("g", 2), ("f", 1), ("f", 1), ("h", 3)];
const VARIABLES: [Token; 4] = [("?x", 0), ("_", 0), ("?y", 0), ("_", 0)];
const NODES: usize = 300;

/// What one case compared.
#[derive(Clone, Copy, Debug, Default)]
pub struct CorpusTally {
    /// Matches of patterns with ten nodes or more.
    pub long_matches: usize,
    /// Matches of patterns that repeat a variable.
    pub repeating_matches: usize,
    /// Pairs of different nonterminals for one term.
    pub equal_pairs: usize,
    /// Rewrite steps.
    pub steps: usize,
}

type Outcome = Result<(), Box<dyn std::error::Error>>;

fn same<T: PartialEq + Debug>(what: impl Debug, found: T, expected: T) -> Outcome {
    match found == expected {
        true => Ok(()),
        false => Err(format!("{what:?}: found {found:?}, expected {expected:?}").into()),
    }
}

struct Case<'u, 'data> {
    dice: Dice<'u, 'data>,
    stg: Stg,
    terms: Vec<(Term, Vec<Token>)>,
    contexts: Vec<(Context, Vec<Token>)>,
    tally: CorpusTally,
}

/// Draws a grammar, patterns and rules, and checks each operation on them.
pub fn packed_corpus(input: &mut Unstructured<'_>) -> Result<CorpusTally, Failure> {
    let (stg, terms, contexts, tally) = Default::default();
    let mut case = Case { dice: Dice(input), stg, terms, contexts, tally };
    case.run().map(|()| case.tally).map_err(|error| {
        let terms: Vec<_> = case.terms.iter().map(|term| term.0).collect();
        let text = case.stg.write(&terms, Subjects::Lines).map(|text| text.text);
        Failure::new(Property::SameUnpacked, format!("{error}\n{}", text.unwrap_or_default()))
    })
}

impl Case<'_, '_> {
    fn run(&mut self) -> Outcome {
        for leaf in LEAVES {
            self.terms.push((self.stg.apply(leaf.0, &[])?, vec![leaf]));
        }
        self.contexts.push((Context::HOLE, vec![HOLE]));
        for round in 0..8 + self.dice.below(30) {
            self.extend(round < 3)?;
        }
        self.check_equality()?;
        let subjects: Vec<_> = (0..1 + self.dice.below(3)).map(|_| self.long()).collect();
        let patterns: Vec<_> =
            (0..1 + self.dice.below(4)).map(|_| self.pattern(&subjects)).collect();
        self.terms.extend(subjects.iter().cloned());
        self.check_texts()?;
        self.check_matches(&patterns, &subjects)?;
        patterns.iter().try_for_each(|left| self.check_rewriting(left, subjects[0].clone()))
    }

    /// One of the last few, more often than not.
    fn recent(&mut self, length: usize) -> usize {
        let reach = if self.dice.one_in(3) { length } else { length.min(3) };
        length - 1 - self.dice.below(reach)
    }

    fn term(&mut self) -> (Term, Vec<Token>) {
        let at = self.recent(self.terms.len());
        self.terms[at].clone()
    }

    fn context(&mut self) -> (Context, Vec<Token>) {
        let at = self.recent(self.contexts.len());
        self.contexts[at].clone()
    }

    /// A few contexts over a term.
    fn long(&mut self) -> (Term, Vec<Token>) {
        let (mut term, mut tokens) = self.term();
        for _ in 0..1 + self.dice.below(4) {
            let (context, around) = self.context();
            (term, tokens) = (self.stg.fill(context, term), plain::fill(&around, &tokens));
        }
        (term, tokens)
    }

    fn keep_term(&mut self, term: Term, tokens: Vec<Token>) -> Outcome {
        same("text", self.stg.unpack(&[term], usize::MAX)?, plain::show(&tokens) + "\n")?;
        same("size", self.stg.size(&[term])?.to_u64(), Some(tokens.len() as u64))?;
        self.terms.extend((tokens.len() < NODES / 2).then_some((term, tokens)));
        Ok(())
    }

    fn keep_context(&mut self, context: Context, tokens: Vec<Token>) -> Outcome {
        if tokens.len() < NODES {
            let marker = self.stg.apply(HOLE.0, &[])?;
            let filled = self.stg.fill(context, marker);
            same("context", self.stg.unpack(&[filled], usize::MAX)?, plain::show(&tokens) + "\n")?;
            let position = self.stg.position(&plain::positions(&tokens)[plain::hole(&tokens)]);
            same("hole", self.stg.hole(context)?, position)?;
            self.contexts.push((context, tokens));
        }
        Ok(())
    }

    fn extend(&mut self, wants_frame: bool) -> Outcome {
        let ((context, around), (term, tokens)) = (self.context(), self.term());
        match if wants_frame { 0 } else { self.dice.below(12) } {
            0 | 1 => {
                let symbol = self.dice.among(INNER);
                let mut side = || match self.dice.one_in(4) {
                    true => self.term(),
                    false => self.terms[self.dice.below(2)].clone(),
                };
                let (sides, mut parts): (Vec<_>, Vec<_>) = (1..symbol.1).map(|_| side()).unzip();
                let way = self.dice.below(symbol.1);
                parts.insert(way, vec![HOLE]);
                let frame = self.stg.frame(symbol.0, &sides[..way], &sides[way..])?;
                self.keep_context(frame, [vec![symbol], parts.concat()].concat())
            }
            2..=4 => {
                let (inner, inside) = self.context();
                let both = self.stg.concat(context, inner);
                self.keep_context(both, plain::fill(&around, &inside))
            }
            5..=7 => {
                let copies = (2 + self.dice.below(12)).min(NODES / around.len());
                let power = self.stg.power(context, &Natural::from(copies as u64))?;
                self.keep_context(
                    power,
                    (0..copies).fold(vec![HOLE], |t, _| plain::fill(&around, &t)),
                )
            }
            8 => {
                let positions = plain::positions(&around);
                let spine = &positions[plain::hole(&around)];
                let depth = self.dice.below(spine.len() + 1);
                let node = positions.iter().position(|at| *at == spine[..depth]).unwrap_or(0);
                let depth = Natural::from(depth as u64);
                let (upper, lower) =
                    (self.stg.prefix(context, &depth)?, self.stg.suffix(context, &depth)?);
                self.keep_context(upper, plain::replace(&around, node, &[HOLE]))?;
                self.keep_context(lower, plain::first(&around[node..]).to_vec())
            }
            9 => {
                let filled = self.stg.fill(context, term);
                self.keep_term(filled, plain::fill(&around, &tokens))
            }
            10 => {
                let (other, more) = self.term();
                let pair = self.stg.apply("g", &[term, other])?;
                self.keep_term(pair, [vec![INNER[0]], tokens, more].concat())
            }
            _ => {
                let (term, tokens) = self.long();
                let node = self.dice.below(tokens.len());
                let position = self.stg.position(&plain::positions(&tokens)[node]);
                let (upper, lower) =
                    (self.stg.subcontext(term, position)?, self.stg.subterm(term, position)?);
                self.keep_context(upper, plain::replace(&tokens, node, &[HOLE]))?;
                self.keep_term(lower, plain::first(&tokens[node..]).to_vec())
            }
        }
    }

    /// A term from its text, by other rules than it was made with.
    fn read(&mut self, tokens: &[Token]) -> Result<Term, Box<dyn std::error::Error>> {
        let (_, term) = self.stg.read_patterns(&plain::show(tokens), Syntax::Plain)?[0];
        Ok(if self.dice.one_in(2) { term } else { self.stg.pack(&[term])?[0] })
    }

    fn check_equality(&mut self) -> Outcome {
        let mut terms = self.terms.clone();
        for _ in 0..3 {
            let (term, tokens) = self.long();
            let changed = plain::replace(&tokens, self.dice.below(tokens.len()), &LEAVES[..1]);
            terms.extend([(self.read(&tokens)?, tokens.clone()), (self.read(&changed)?, changed)]);
            terms.push((term, tokens));
        }
        for ((a, x), (b, y)) in terms.iter().flat_map(|a| terms.iter().map(move |b| (a, b))) {
            same((x, y), self.stg.equal(*a, *b)?, x == y)?;
            self.tally.equal_pairs += usize::from(a != b && x == y);
        }
        for ((a, x), (b, y)) in
            self.contexts.iter().flat_map(|a| self.contexts.iter().map(move |b| (a, b)))
        {
            same((x, y), self.stg.equal_contexts(*a, *b)?, x == y)?;
        }
        Ok(())
    }

    fn check_texts(&mut self) -> Outcome {
        let listed: Vec<_> = (0..self.dice.below(24)).map(|_| self.term()).collect();
        let text: String = listed.iter().map(|term| plain::show(&term.1) + "\n").collect();
        let terms = |read: Vec<(usize, Term)>| Vec::from_iter(read.into_iter().map(|term| term.1));
        let given = listed.iter().map(|term| term.0).collect();
        for subjects in [given, terms(self.stg.read_subjects(&text, Syntax::Plain)?)] {
            let subjects = if self.dice.one_in(4) { subjects } else { self.stg.pack(&subjects)? };
            let written =
                self.stg.write(&subjects, self.dice.among([Subjects::Lines, Subjects::Runs]))?;
            let mut fresh = Stg::new();
            let read = terms(fresh.read_subjects(&written.text, Syntax::Stg)?);
            same(&written.text, &fresh.unpack(&read, text.len())?, &text)?;
            let right_sides =
                written.text.lines().skip(1).filter_map(|line| line.rsplit("= ").next());
            let words = right_sides.flat_map(|side| side.split(['(', ')', ',']));
            same("symbols", written.symbols, words.filter(|word| !word.is_empty()).count())?;
        }
        Ok(())
    }

    /// A subterm of a subject or a new term, with variables for some parts and for their copies.
    fn pattern(&mut self, subjects: &[(Term, Vec<Token>)]) -> Vec<Token> {
        let mut tokens = match self.dice.below(3) {
            0 => plain::fill(&self.context().1, &[self.dice.among(VARIABLES)]),
            1 => self.long().1,
            _ => {
                let subject = &subjects[self.dice.below(subjects.len())].1;
                plain::first(&subject[self.dice.below(subject.len().div_ceil(2))..]).to_vec()
            }
        };
        for _ in 0..self.dice.below(4) {
            let node = (1 + self.dice.below(tokens.len())).min(tokens.len() - 1);
            let (part, variable) =
                (plain::first(&tokens[node..]).to_vec(), self.dice.among(VARIABLES));
            let every = self.dice.among([1, 1, 2, usize::MAX]);
            let copies: Vec<_> =
                (0..tokens.len()).filter(|&at| tokens[at..].starts_with(&part)).collect();
            for at in copies.into_iter().rev().step_by(every) {
                tokens = plain::replace(&tokens, at, &[variable]);
            }
        }
        tokens
    }

    fn check_matches(
        &mut self,
        patterns: &[Vec<Token>],
        subjects: &[(Term, Vec<Token>)],
    ) -> Outcome {
        let (mut all, mut outermost) = (Vec::new(), Vec::new());
        for (subject, (_, tokens)) in subjects.iter().enumerate() {
            let mut covered = 0;
            for (node, position) in plain::positions(tokens).iter().enumerate() {
                for (pattern, wanted) in patterns.iter().enumerate() {
                    if plain::matches(wanted, &tokens[node..]).is_some() {
                        let steps: Vec<_> =
                            position.iter().map(|step| (step + 1).to_string()).collect();
                        all.push((
                            subject,
                            if node == 0 { "-".into() } else { steps.join(".") },
                            pattern,
                        ));
                        if node >= covered {
                            outermost.extend(all.last().cloned());
                            covered = node + plain::first(&tokens[node..]).len();
                        }
                        let repeats = wanted.iter().filter(|token| token.0 == "?x").count() > 1;
                        self.tally.long_matches += usize::from(wanted.len() >= 10);
                        self.tally.repeating_matches += usize::from(repeats);
                    }
                }
            }
        }
        let shown: Vec<_> = patterns.iter().map(|pattern| plain::show(pattern)).collect();
        let patterns = patterns.iter().map(|p| self.read(p)).collect::<Result<Vec<_>, _>>()?;
        let subjects: Vec<_> = subjects.iter().map(|subject| subject.0).collect();
        for method in [Method::Either, Method::Tabled, Method::Periodic, Method::ManyWildcards] {
            let matches = self.stg.search_by(method, &patterns, &subjects)?;
            for (matches, expected) in
                [(self.stg.outermost(&matches)?, &outermost), (matches, &all)]
            {
                let count =
                    |pattern| expected.iter().filter(|place| place.2 == pattern).count() as u64;
                let counts = (0..patterns.len()).map(|pattern| count(pattern).into()).collect();
                same((method, &shown), self.stg.counts(&matches)?, counts)?;
                let most = self.dice.among([5, 40, 1000]).min(expected.len());
                let places =
                    self.stg.places(&matches, most + usize::from(most == expected.len()))?;
                let places = places
                    .iter()
                    .map(|p| (p.subject, self.stg.show_position(p.position), p.pattern));
                // Past 1,000 steps a position is printed in another form.
                if expected.iter().all(|place| place.1.len() < 2000) {
                    same((method, &shown), &Vec::from_iter(places)[..], &expected[..most])?;
                }
            }
        }
        Ok(())
    }

    fn check_rewriting(
        &mut self,
        left: &[Token],
        (mut term, mut tokens): (Term, Vec<Token>),
    ) -> Outcome {
        let mut leaves =
            Vec::from_iter(left.iter().copied().filter(|token| token.0.starts_with('?')));
        leaves.push(LEAVES[1]);
        let mut leaf = || leaves[self.dice.below(leaves.len())];
        let (x, y) = (leaf(), leaf());
        let right = match self.dice.below(4) {
            0 => vec![x],
            1 => vec![INNER[0], x, y],
            2 => plain::fill(&self.context().1, &[x]),
            _ => vec![INNER[3], x],
        };
        let (from, to) = (self.read(left)?, self.read(&right)?);

        let values = [("?x", self.term()), ("?y", self.term())];
        let instance =
            self.stg.instantiate(to, &values.each_ref().map(|(name, value)| (*name, value.0)))?;
        let value = |&token: &Token| {
            values.iter().find(|v| v.0 == token.0).map_or(vec![token], |v| v.1.1.clone())
        };
        self.keep_term(instance, right.iter().flat_map(value).collect())?;

        let Ok(rule) = self.stg.rule(from, to) else {
            return same("a lone variable", left.len(), 1);
        };
        for _ in 0..3 {
            let has_match =
                (0..tokens.len()).any(|node| plain::matches(left, &tokens[node..]).is_some());
            let rewritten = self.stg.rewrite(&[rule], &[term], 1)?;
            same("steps", rewritten.steps, has_match.into())?;
            let Ok(text) = self.stg.unpack(&rewritten.terms, 12 * NODES) else { break };
            let after = plain::parse(&text, &[&LEAVES[..], &INNER].concat());
            let leads =
                Parallel { left, right: &right, known: Default::default() }.leads(&tokens, &after);
            let step = [left, &right, &tokens, &after].map(plain::show);
            same(&step, leads, true)?;
            // A rule can give back what it matched, but not with another root.
            same(
                &step,
                has_match && left[0] != right[0] && right.len() > 1 && after == tokens,
                false,
            )?;
            self.tally.steps += usize::from(has_match);
            (term, tokens) = (rewritten.terms[0], after);
        }
        Ok(())
    }
}
