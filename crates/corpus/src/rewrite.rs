//! Rewrites subjects without unpacking them (the paper's algorithm 6.1).
//!
//! A step rewrites one match within one nonterminal, and so in every copy of it. If that is a
//! context, its hole is under a variable of the rule. Where the right side has that variable once,
//! the context becomes another; where it lacks it, a term. Where it has it twice there would be two
//! holes, so the step is taken in one term that the context is part of.
//!
//! Rules never change, so a step copies those above the match. The work is done in a grammar of its
//! own, which is replaced when most of it is no longer used.

use crate::error::Error;
use crate::grammar::id::Id;
use crate::grammar::operations::ids;
use crate::grammar::stg::{Form, Stg, Term};
use crate::search::hits::{Hit, Matches, Method};
use dashu_int::UBig;
use rustc_hash::FxHashMap;

/// A rewrite rule of one [`Stg`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule {
    left: Id,
    right: Id,
}

/// What some steps of rewriting gave.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rewritten {
    /// The subjects.
    pub terms: Vec<Term>,
    /// The steps that were taken.
    pub steps: u64,
    /// Whether no rule matches any more.
    pub is_normal: bool,
}

impl Stg {
    /// A rule. Its left side is no variable, and holds each variable of its right side.
    pub fn rule(&mut self, left: Term, right: Term) -> Result<Rule, Error> {
        let (bound, used) = (self.variables(left.0), self.variables(right.0));
        let is_bound = |&variable| bound.contains_key(&variable) && !self.is_wildcard(variable);
        match self.variable(left.0).is_none() && used.keys().all(is_bound) {
            true => Ok(Rule { left: left.0, right: right.0 }),
            false => Err(Error::Rule),
        }
    }

    /// Rewrites until no rule matches, but for at most `steps` steps. They share one budget.
    ///
    /// A step takes the first rule that matches anywhere. Of the nonterminals that hold a match of
    /// it, it takes the one with the most copies, and of those the last.
    pub fn rewrite(
        &mut self,
        rules: &[Rule],
        subjects: &[Term],
        steps: u64,
    ) -> Result<Rewritten, Error> {
        let sides = rules.iter().map(|rule| rule.left).chain(rules.iter().map(|rule| rule.right));
        let (mut work, mut roots) = self.extract(&Vec::from_iter(sides.chain(ids(subjects))));
        let (mut taken, mut kept) = (0, work.len());
        work.begin();
        let is_normal = loop {
            let (sides, subjects) = roots.split_at_mut(2 * rules.len());
            let (lefts, rights) = sides.split_at(rules.len());
            let matches = work.find_matches(Method::Either, lefts, subjects.to_vec(), true)?;
            let Some(hit) = work.most_copied(&matches)? else { break true };
            if taken == steps {
                break false;
            }
            let rule = Rule { left: lefts[hit.pattern], right: rights[hit.pattern] };
            subjects.copy_from_slice(&work.step(rule, hit, &matches.subjects)?);
            taken += 1;
            if work.len() > 2 * kept + 1000 {
                let spent = work.used().steps;
                (work, roots) = work.extract(&roots);
                work.spend(spent)?;
                kept = work.len();
            }
        };
        let terms = self.import(&mut work, &roots[2 * rules.len()..]);
        Ok(Rewritten { terms: terms.into_iter().map(Term).collect(), steps: taken, is_normal })
    }

    /// A grammar with only what some roots need.
    fn extract(&mut self, roots: &[Id]) -> (Self, Vec<Id>) {
        let mut part = Self::with_budget(self.budget);
        part.alphabet.clone_from(&self.alphabet);
        let roots = part.import(self, roots);
        (part, roots)
    }

    fn most_copied<'m>(&mut self, matches: &'m Matches) -> Result<Option<&'m Hit>, Error> {
        let (mut best, mut most) = (None, UBig::ZERO);
        self.weigh(&matches.subjects, |_, id, copies| {
            if *copies > most
                && let Some(hit) = matches.at(id).iter().max_by_key(|hit| &hit.nodes.distance)
            {
                (best, most) = (Some(hit), copies.clone());
            }
        })?;
        Ok(best)
    }

    fn step(&mut self, rule: Rule, hit: &Hit, subjects: &[Id]) -> Result<Vec<Id>, Error> {
        let live = self.live(subjects.iter().copied());
        let (mut old, mut offset) = (hit.at, self.offset(hit)?);
        let new = loop {
            match self.replace(rule, old, &offset)? {
                Some(new) => break new,
                None => (old, offset) = self.enclosing(&live, old, offset)?,
            }
        };
        let mut images: Vec<_> = self.ids().collect();
        images[old.index()] = new;
        for &id in &live[live.partition_point(|&id| id <= old)..] {
            images[id.index()] = self.rebuild(id, |part| images[part.index()]);
        }
        self.spend(10 * live.len() as u64)?;
        Ok(subjects.iter().map(|subject| images[subject.index()]).collect())
    }

    /// A nonterminal with the rule applied at a depth on its spine, unless that would copy its hole.
    fn replace(&mut self, rule: Rule, id: Id, offset: &UBig) -> Result<Option<Id>, Error> {
        let (upper, matched) = self.split(id, offset)?;
        let mut values = FxHashMap::default();
        for (variable, copies) in self.variables(rule.right) {
            let position = self.find(rule.left, variable)?;
            let value = self.at(matched, position)?;
            if copies > 1 && self.is_context(value) {
                return Ok(None);
            }
            values.insert(variable, value);
        }
        let replacement = self.substitute(rule.right, |variable| values.get(&variable).copied())?;
        Ok(Some(self.plug(upper, replacement)))
    }

    /// A term that has a live context on its spine, and the depth there of one of its nodes.
    fn enclosing(
        &mut self,
        live: &[Id],
        mut id: Id,
        mut offset: UBig,
    ) -> Result<(Id, UBig), Error> {
        for &whole in live {
            match self.form(whole) {
                Form::Fill(outer, _) if outer == id => {}
                Form::Fill(outer, inner) if inner == id => offset += self.depth_of(outer)?,
                _ => continue,
            }
            id = whole;
            if !self.is_context(id) {
                break;
            }
        }
        Ok((id, offset))
    }
}
