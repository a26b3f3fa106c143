//! Finds every match of some patterns in some subjects, without unpacking either.
//!
//! A match belongs to the lowest nonterminal that decides it, and is there in every copy of that
//! nonterminal. So all matches are a short list of [`Hit`]s, from which counts and places follow.
//!
//! [`tabled`] takes a step for each subterm of the pattern that it meets. If those prove too many,
//! the pattern is truly compressed, and [`periodic`] takes over.

pub mod hits;
mod lists;
mod periodic;
pub mod places;
mod probe;
mod tabled;

use crate::error::Error;
use crate::grammar::id::Id;
use crate::grammar::operations::ids;
use crate::grammar::stg::{Form, Stg, Term};
use crate::natural::Natural;
use dashu_int::UBig;
use hits::{Found, Group, Hit, Matches, Method};
use tabled::Allowance;

impl Stg {
    /// Finds where patterns match in ground subjects. `_` matches anything, and `?x` the same
    /// subterm wherever it stands.
    ///
    /// The time is polynomial in the grammar's size if the variables are few. Each `_` of the
    /// unpacked pattern counts as one.
    pub fn search(&mut self, patterns: &[Term], subjects: &[Term]) -> Result<Matches, Error> {
        self.search_by(Method::Either, patterns, subjects)
    }

    #[doc(hidden)]
    pub fn search_by(
        &mut self,
        method: Method,
        patterns: &[Term],
        subjects: &[Term],
    ) -> Result<Matches, Error> {
        self.begin();
        self.find_matches(method, &ids(patterns), ids(subjects), false)
    }

    /// With `first_only`, it stops after the first pattern that has a match.
    pub(crate) fn find_matches(
        &mut self,
        method: Method,
        patterns: &[Id],
        mut subjects: Vec<Id>,
        first_only: bool,
    ) -> Result<Matches, Error> {
        if subjects.iter().any(|&subject| self.node(subject).has_variables) {
            return Err(Error::NotGround);
        }
        let (mut live, mut found) = (self.live(subjects.iter().copied()), Found::default());
        let mut spines = None;
        let mut is_large = vec![!matches!(method, Method::Either | Method::Tabled); patterns.len()];
        while found.pattern < patterns.len() && (!first_only || found.hits.is_empty()) {
            let pattern = self.with_wildcards(patterns[found.pattern])?;
            let before = found.hits.len();
            if !is_large[found.pattern] {
                let allowance = match method {
                    Method::Tabled => Allowance::ALL,
                    _ => Allowance::new(self.below(pattern, |_, _| true).len(), live.len()),
                };
                if tabled::search(self, pattern, &live, allowance, &mut found)? {
                    found.pattern += 1;
                } else {
                    is_large[found.pattern] = true;
                    found.hits.truncate(before);
                }
            } else if let Some(spines) = &spines {
                periodic::search(self, pattern, method, &live, spines, &mut found)?;
                found.pattern += 1;
            } else {
                // All hits must be in one grammar, so the earlier patterns start again.
                spines = Some(periodic::balance(self, &mut subjects)?);
                (live, found) = (self.live(subjects.iter().copied()), Found::default());
            }
        }
        found.hits.sort_by_key(|hit| hit.at);
        Ok(Matches { subjects, patterns: patterns.len(), hits: found.hits })
    }

    /// A pattern with `_` for each variable that occurs once.
    fn with_wildcards(&mut self, pattern: Id) -> Result<Id, Error> {
        let (variables, symbol) = (self.variables(pattern), self.symbol("_", 0)?);
        let any = self.build(symbol, &[]);
        self.substitute(pattern, |variable| (variables[&variable] == 1).then_some(any))
    }

    /// How often each pattern matches.
    pub fn counts(&mut self, matches: &Matches) -> Result<Vec<Natural>, Error> {
        self.begin();
        let mut counts = vec![Natural::default(); matches.patterns];
        self.weigh(&matches.subjects, |_, id, copies| {
            for hit in matches.at(id) {
                counts[hit.pattern].0 += copies * &hit.nodes.count;
            }
        })?;
        Ok(counts)
    }

    /// The depth of a hit's first node in its nonterminal.
    pub(crate) fn offset(&mut self, hit: &Hit) -> Result<UBig, Error> {
        match self.form(hit.at) {
            Form::Fill(outer, _) => Ok(self.depth_of(outer)? - &hit.nodes.distance),
            _ => Ok(UBig::ZERO),
        }
    }

    /// The matches with none above them, and only the first pattern at each place.
    pub fn outermost(&mut self, matches: &Matches) -> Result<Matches, Error> {
        self.begin();
        // Each such place becomes a leaf that names its pattern. A context keeps its whole spine,
        // since only the term that it is part of shows where the first match on that is.
        let mut images = vec![Id::HOLE; self.len()];
        let mut firsts: Vec<Option<(UBig, usize)>> = vec![None; self.len()];
        let mut hits = Vec::new();
        for id in self.live(matches.subjects.iter().copied()) {
            let mut first = None;
            if let Form::Fill(outer, inner) = self.form(id) {
                first.clone_from(&firsts[outer.index()]);
                if let (None, Some((offset, pattern))) = (&first, &firsts[inner.index()]) {
                    first = Some((self.depth_of(outer)? + offset, *pattern));
                }
            }
            for hit in matches.at(id) {
                let own = (self.offset(hit)?, hit.pattern);
                first = Some(first.into_iter().fold(own, Ord::min));
            }
            images[id.index()] = match first {
                Some((offset, pattern)) if !self.is_context(id) => {
                    let symbol = self.symbol(&format!("pattern {pattern}"), 0)?;
                    let at = self.build(symbol, &[]);
                    hits.push(Hit { at, pattern, nodes: Group::single(UBig::ZERO) });
                    match self.form(id) {
                        Form::Fill(outer, _) => {
                            let (upper, _) = self.split(images[outer.index()], &offset)?;
                            self.plug(upper, at)
                        }
                        _ => at,
                    }
                }
                _ => {
                    firsts[id.index()] = first;
                    self.rebuild(id, |part| images[part.index()])
                }
            };
            self.spend(20)?;
        }
        hits.sort_by_key(|hit| hit.at);
        hits.dedup_by_key(|hit| hit.at);
        let subjects = matches.subjects.iter().map(|subject| images[subject.index()]).collect();
        Ok(Matches { subjects, patterns: matches.patterns, hits })
    }
}
