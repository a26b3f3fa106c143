//! Matching by a table of what each subpattern makes of each nonterminal (the paper's algorithm 3.6).
//!
//! Against a context, a subpattern fails, or matches whatever is in the hole, or comes to the hole
//! with some part of itself still to match. The outcome for a fill follows from those for its parts.
//! The pattern is opened only as far as the subjects lead into it.
//!
//! Where a repeated variable takes in the hole, the paper starts a search for a ground term. Here the
//! context under the variable grows until it is closed, or is larger than the variable's value.

use super::hits::{Found, Group};
use super::lists::Lists;
use crate::budget::{LOOKUP, digits};
use crate::error::Error;
use crate::grammar::id::Id;
use crate::grammar::stg::{Form, Stg};
use bursar_match::Symbol;
use dashu_int::UBig;
use rustc_hash::FxHashMap;

/// What is left to match at the hole.
#[derive(Clone, Copy, Default, PartialEq)]
enum Tip {
    #[default]
    Nothing,
    Subpattern(Id),
    /// This context, once filled, must be the variable's value.
    Variable(Symbol, Id),
}

#[derive(Clone, Default)]
struct Partial {
    /// Sorted.
    values: Vec<(Symbol, Id)>,
    tip: Tip,
}

/// `None` if the match fails.
type Outcome = Option<Partial>;

/// An entry of the table that waits for others.
struct Pending {
    pattern: Id,
    subject: Id,
    parts_done: usize,
    outcome: Outcome,
}

/// Why a search stopped early.
enum Stop {
    Allowance,
    Error(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

struct Search<'a> {
    stg: &'a mut Stg,
    table: FxHashMap<(Id, Id), Outcome>,
    operands: FxHashMap<Id, Vec<Id>>,
    allowance: Allowance,
    bytes: u64,
}

/// How much a search may make before it gives up.
#[derive(Clone, Copy)]
pub struct Allowance {
    subpatterns: usize,
    entries: usize,
}

impl Allowance {
    pub const ALL: Self = Self { subpatterns: usize::MAX, entries: usize::MAX };

    /// For a pattern and subjects of so many rules. It is enough for any pattern that shares only
    /// subterms, unless the table would be vast.
    pub fn new(pattern: usize, subjects: usize) -> Self {
        Self { subpatterns: 200 + 2 * pattern, entries: 3_000_000 + 8 * subjects }
    }
}

/// False if the allowance ran out.
pub fn search(
    stg: &mut Stg,
    pattern: Id,
    live: &[Id],
    allowance: Allowance,
    found: &mut Found,
) -> Result<bool, Error> {
    let (table, operands) = Default::default();
    match (Search { stg, table, operands, allowance, bytes: found.bytes }).run(pattern, live, found)
    {
        Ok(()) => Ok(true),
        Err(Stop::Allowance) => Ok(false),
        Err(Stop::Error(error)) => Err(error),
    }
}

impl Search<'_> {
    fn run(&mut self, pattern: Id, live: &[Id], found: &mut Found) -> Result<(), Stop> {
        // Each with its distance from the hole.
        let mut lists = Lists::<(UBig, Partial)>::new();
        let (head, is_any) = (self.stg.node(pattern).head, self.stg.variable(pattern).is_some());
        self.stg.spend(4 * live.len() as u64)?;
        for &id in live {
            let Form::Fill(outer, inner) = self.stg.form(id) else {
                if is_any || self.stg.node(id).head == head {
                    match self.outcome(pattern, id)? {
                        Some(Partial { tip: Tip::Nothing, .. }) => {
                            found.add(id, Group::single(UBig::ZERO));
                        }
                        Some(partial) => {
                            let list = lists.push((UBig::ONE, partial), None);
                            lists.set(id, list);
                        }
                        None => {}
                    }
                }
                continue;
            };
            let (mut open, mut list) = (lists.of(outer), lists.of(inner));
            while let Some(((distance, partial), rest)) = lists.split_first(open).cloned() {
                open = rest;
                self.charge(0)?;
                let next = match partial.tip {
                    Tip::Subpattern(part) => self.outcome(part, inner)?,
                    _ => self.grow(partial.tip, inner),
                };
                match self.merge(Partial { tip: Tip::Nothing, ..partial }, next)? {
                    Some(Partial { tip: Tip::Nothing, .. }) => {
                        found.add(id, Group::single(distance))
                    }
                    Some(partial) => {
                        let distance = distance + self.stg.depth_of(inner)?;
                        self.bytes += 72 + digits(&distance) + 8 * partial.values.len() as u64;
                        list = lists.push((distance, partial), list);
                    }
                    None => {}
                }
            }
            lists.set(id, list);
        }
        Ok(self.stg.check_with(found.bytes)?)
    }

    fn charge(&mut self, bytes: u64) -> Result<(), Stop> {
        if self.allowance.entries == 0 || self.operands.len() > self.allowance.subpatterns {
            return Err(Stop::Allowance);
        }
        self.allowance.entries -= 1;
        self.bytes += bytes;
        self.stg.meter.steps += 3 * LOOKUP + bytes;
        Ok(self.stg.check_with(self.bytes)?)
    }

    fn outcome(&mut self, pattern: Id, subject: Id) -> Result<Outcome, Stop> {
        let (mut stack, mut wanted) = (Vec::<Pending>::new(), (pattern, subject));
        loop {
            let (pattern, subject) = wanted;
            let mut answer = self.known(pattern, subject)?;
            if answer.is_none() {
                let outcome = Some(Partial::default());
                stack.push(Pending { pattern, subject, parts_done: 0, outcome });
            }
            wanted = loop {
                let Some(top) = stack.last_mut() else { return Ok(answer.flatten()) };
                if let (Some(next), Some(so_far)) = (answer.take(), top.outcome.clone()) {
                    top.outcome = self.merge(so_far, next)?;
                }
                if let Some(next) = self.next_part(top)? {
                    break next;
                }
                let values = top.outcome.as_ref().map_or(0, |partial| partial.values.len());
                self.charge(64 + 8 * values as u64)?;
                self.table.insert((top.pattern, top.subject), top.outcome.clone());
                answer = stack.pop().map(|done| done.outcome);
            };
        }
    }

    /// The next outcome that an entry needs, if it needs another.
    fn next_part(&mut self, entry: &mut Pending) -> Result<Option<(Id, Id)>, Error> {
        let Some(partial) = &mut entry.outcome else { return Ok(None) };
        let part = entry.parts_done;
        entry.parts_done += 1;
        let Some(&subject) = self.stg.parts(entry.subject).get(part) else { return Ok(None) };
        if let Form::Apply(..) = self.stg.form(entry.subject) {
            if !self.operands.contains_key(&entry.pattern) {
                let operands = self.open(entry.pattern)?;
                self.operands.insert(entry.pattern, operands);
            }
            return Ok(Some((self.operands[&entry.pattern][part], subject)));
        }
        Ok(match std::mem::take(&mut partial.tip) {
            _ if part == 0 => Some((entry.pattern, subject)),
            Tip::Nothing => None,
            Tip::Subpattern(pattern) => Some((pattern, subject)),
            Tip::Variable(variable, context) => {
                Some((self.stg.build(variable, &[]), self.stg.plug(context, subject)))
            }
        })
    }

    /// A subpattern's operands. Its fills are nested to the right first, so that the next one along
    /// the spine is near the top too.
    fn open(&mut self, mut pattern: Id) -> Result<Vec<Id>, Error> {
        while let Form::Fill(outer, inner) = self.stg.form(pattern)
            && let Form::Fill(upper, lower) = self.stg.form(outer)
        {
            let rest = self.stg.plug(lower, inner);
            pattern = self.stg.plug(upper, rest);
        }
        self.stg.operands(pattern)
    }

    /// An outcome, if it is plain to see or in the table.
    fn known(&mut self, pattern: Id, subject: Id) -> Result<Option<Outcome>, Error> {
        self.stg.meter.steps += 20;
        let (wanted, given) = (*self.stg.node(pattern), *self.stg.node(subject));
        let with_tip = |tip| Some(Partial { values: Vec::new(), tip });
        Ok(Some(match self.stg.variable(pattern) {
            Some(any) if self.stg.is_wildcard(any) => with_tip(Tip::Nothing),
            Some(variable) => self.grow(Tip::Variable(variable, Id::HOLE), subject),
            None if subject == Id::HOLE => with_tip(Tip::Subpattern(pattern)),
            None if wanted.head != given.head => None,
            None if !given.is_context && wanted.size > given.size => None,
            None if !given.is_context && !wanted.has_variables => {
                self.stg.same(pattern, subject)?.then(Partial::default)
            }
            None => return Ok(self.table.get(&(pattern, subject)).cloned()),
        }))
    }

    /// Adds to what is under a variable.
    fn grow(&mut self, tip: Tip, inner: Id) -> Outcome {
        let Tip::Variable(variable, context) = tip else { return Some(Partial::default()) };
        let value = self.stg.plug(context, inner);
        Some(match self.stg.is_context(value) {
            true => Partial { values: Vec::new(), tip: Tip::Variable(variable, value) },
            false => Partial { values: vec![(variable, value)], tip: Tip::Nothing },
        })
    }

    /// Joins the outcomes for two parts of a pattern, of which one at most has a tip.
    fn merge(&mut self, mut partial: Partial, other: Outcome) -> Result<Outcome, Error> {
        let Some(other) = other else { return Ok(None) };
        self.stg.meter.steps += (partial.values.len() + 10 * other.values.len()) as u64;
        let place =
            |values: &[(Symbol, Id)], variable| values.binary_search_by_key(&variable, |v| v.0);
        for (variable, value) in other.values {
            match place(&partial.values, variable) {
                Ok(at) if self.stg.same(partial.values[at].1, value)? => {}
                Ok(_) => return Ok(None),
                Err(at) => partial.values.insert(at, (variable, value)),
            }
        }
        if other.tip != Tip::Nothing {
            partial.tip = other.tip;
        }
        if let Tip::Variable(variable, context) = partial.tip
            && let Ok(at) = place(&partial.values, variable)
            && self.stg.extent(context)?.size >= self.stg.extent(partial.values[at].1)?.size
        {
            return Ok(None);
        }
        Ok(Some(partial))
    }
}
