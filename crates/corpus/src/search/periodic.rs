//! Matching a compressed pattern, by following the matches in progress in periodic groups.
//!
//! This does the work of the paper's sections 4 and 5 another way. The subjects are first rebuilt
//! from their [names](crate::canonical), so that every spine is a heavy path. Each context then
//! lists the matches that begin on its spine and are undecided at its hole. They can be
//! exponentially many, but they overlap, so they fall into a few evenly spaced groups.
//!
//! Invariant: from the first node of a group of three or more down to the hole, the spine has the
//! group's period. For as long as the period lasts, every member reads the same letters, so probing
//! the first answers for all. Where it breaks, only a few members can go on: see
//! [`Search::suspects`]. The paper's partly aligned overlaps need no cases of their own.

use super::hits::{Found, Group, Method};
use super::lists::{List, Lists};
use super::probe::{Probe, Prober, Verdict};
use crate::error::Error;
use crate::grammar::id::Id;
use crate::grammar::stg::{Form, Stg};
use crate::grammar::strings::{Shape, Str};
use dashu_int::UBig;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// For each nonterminal, a string that begins with its heavy path.
pub type Spines = FxHashMap<Id, Str>;

/// Rebuilds the subjects from their names.
pub fn balance(stg: &mut Stg, subjects: &mut [Id]) -> Result<Spines, Error> {
    let names = subjects.iter().map(|&subject| stg.name(subject)).collect::<Result<Vec<_>, _>>()?;
    let (mut spines, mut images) = (Spines::default(), FxHashMap::<Str, Id>::default());
    for string in stg.canonical.within(&names) {
        let image = match stg.canonical.strings.shape(string).clone() {
            Shape::Letter(number) => {
                let letter = stg.canonical.letter(number);
                let operands =
                    letter.operands.iter().map(|side| side.map_or(Id::HOLE, |s| images[&s]));
                stg.build(letter.symbol, &Vec::from_iter(operands))
            }
            Shape::Pair(upper, lower) => stg.plug(images[&upper], images[&lower]),
            Shape::Run(part, copies) => stg.repeat(images[&part], &copies, |power| {
                spines.entry(power).or_insert(string);
            })?,
        };
        images.insert(string, image);
        spines.insert(image, string);
        stg.spend(100)?;
    }
    subjects.iter_mut().zip(names).for_each(|(subject, name)| *subject = images[&name]);
    Ok(spines)
}

pub fn search(
    stg: &mut Stg,
    pattern: Id,
    method: Method,
    live: &[Id],
    spines: &Spines,
    found: &mut Found,
) -> Result<(), Error> {
    let (head, is_any) = (stg.node(pattern).head, stg.variable(pattern).is_some());
    let prober = Prober::new(stg, pattern, method == Method::ManyWildcards)?;
    let mut search = Search { prober, lists: Lists::new(), found, bytes: 0 };
    for &id in live {
        let stg = &mut *search.prober.stg;
        stg.spend(10)?;
        let list = match stg.form(id) {
            Form::Fill(outer, inner) if search.lists.of(outer).is_none() => search.lists.of(inner),
            Form::Fill(outer, inner) => {
                let end = match stg.is_context(id) {
                    true => stg.depth_of(id)?,
                    false => stg.canonical.strings.length(spines[&id]).clone(),
                };
                let joint = stg.depth_of(outer)?;
                let text = search.prober.view(spines[&id])?;
                search.cross(&Fill { id, text, joint, end }, outer, inner)?
            }
            _ if !is_any && stg.node(id).head != head => None,
            _ => {
                let text = search.prober.view(spines[&id])?;
                match search.prober.probe(text, &UBig::ZERO, &UBig::ONE)?.verdict {
                    Verdict::Open => search.lists.push(Group::single(UBig::ONE), None),
                    Verdict::Fails => None,
                    Verdict::Matches => {
                        search.found.add(id, Group::single(UBig::ZERO));
                        None
                    }
                }
            }
        };
        search.lists.set(id, list);
    }
    Ok(())
}

/// A fill, as the start of a string.
struct Fill {
    id: Id,
    text: Str,
    /// Where its first part ends.
    joint: UBig,
    end: UBig,
}

struct Search<'a> {
    prober: Prober<'a>,
    /// Each from the top of the spine down.
    lists: Lists<Group>,
    found: &'a mut Found,
    bytes: u64,
}

impl Search<'_> {
    /// Takes the open matches of a fill's first part through its second.
    fn cross(&mut self, fill: &Fill, outer: Id, inner: Id) -> Result<List, Error> {
        let (mut open, mut survivors) = (self.lists.of(outer), Vec::new());
        while let Some((group, rest)) = self.lists.split_first(open).cloned() {
            self.advance(fill, &group, &mut survivors)?;
            open = rest;
        }
        let mut list = self.lists.of(inner);
        for mut group in survivors.into_iter().rev() {
            group.distance += &fill.end - &fill.joint;
            self.bytes += group.bytes();
            list = self.push(fill, group, list);
        }
        self.prober.stg.check_with(self.bytes + self.found.bytes).map(|()| list)
    }

    /// Puts a group before a list, as one with the list's first if that keeps the invariant.
    fn push(&mut self, fill: &Fill, group: Group, list: List) -> List {
        if let Some((next, rest)) = self.lists.split_first(list).cloned() {
            let last = &group.distance - (&group.count - 1u8) * &group.period;
            let (period, count) = (last - &next.distance, &group.count + &next.count);
            if [&group, &next].iter().all(|part| part.count.is_one() || part.period == period)
                && (count == UBig::from(2u8)
                    || self.period_end(fill, &(&fill.end - &group.distance), &period) == fill.end)
            {
                return self.lists.push(Group { period, count, ..group }, rest);
            }
        }
        self.lists.push(group, list)
    }

    /// How far the spine keeps a period from some offset on.
    fn period_end(&mut self, fill: &Fill, from: &UBig, period: &UBig) -> UBig {
        let (strings, next) = (&mut self.prober.stg.canonical.strings, from + period);
        (strings.agreement((fill.text, from), (fill.text, &next)) + next).min(fill.end.clone())
    }

    fn advance(&mut self, fill: &Fill, group: &Group, open: &mut Vec<Group>) -> Result<(), Error> {
        let Group { distance, period, count } = group;
        let members = |first: &UBig, count: UBig| Group {
            distance: distance - first * period,
            period: period.clone(),
            count,
        };
        let mut alone = BTreeSet::from([UBig::ZERO, UBig::ONE]);
        if *count > UBig::from(2u8) {
            let start = &fill.joint - distance;
            let stop = self.period_end(fill, &start, period);
            let probe = self.prober.probe(fill.text, &start, &stop)?;
            // So many members are decided, as the first is, before the period ends.
            let decided = match probe.verdict {
                Verdict::Open => UBig::ZERO,
                _ => ((&stop - &start - &probe.read) / period + 1u8).min(count.clone()),
            };
            if probe.verdict == Verdict::Matches {
                self.found.add(fill.id, members(&UBig::ZERO, decided.clone()));
            }
            if decided == *count {
                return Ok(());
            } else if stop == fill.end {
                open.push(members(&decided, count - &decided));
                return Ok(());
            }
            alone = self.suspects(fill, group, &stop, &probe, &decided)?;
        }
        for member in alone.iter().take_while(|&member| member < count) {
            let single = members(member, UBig::ONE);
            match self
                .prober
                .probe(fill.text, &(&fill.joint - &single.distance), &fill.end)?
                .verdict
            {
                Verdict::Matches => self.found.add(fill.id, single),
                Verdict::Open => open.push(single),
                Verdict::Fails => {}
            }
        }
        Ok(())
    }

    /// The undecided members that may get past the letter that breaks their period.
    ///
    /// A member meets it with a node of the pattern that took the periodic letter from the first
    /// member. If that was not at one of the probe's marks, the node's sides are ground and are the
    /// periodic letter's, so a letter that goes the same way fails. One that goes another way has one
    /// of those sides as its heavy operand, and the rest of the pattern must fit in a light one. It
    /// cannot, if it holds that side again a period further on. That leaves the first two members,
    /// and those within a period of a mark.
    fn suspects(
        &mut self,
        fill: &Fill,
        group: &Group,
        stop: &UBig,
        probe: &Probe,
        first: &UBig,
    ) -> Result<BTreeSet<UBig>, Error> {
        let reach = stop - (&fill.joint - &group.distance);
        let near = probe.marks.iter().map(|mark| (&reach - mark) / &group.period);
        let pairs = near.chain([first.clone()]).flat_map(|member| [&member + 1u8, member]);
        let mut suspects: BTreeSet<_> = pairs.filter(|member| member >= first).collect();

        // Where the probe went past `_` without a mark, sides need not be ground.
        let canonical = &mut self.prober.stg.canonical;
        let [usual, odd] =
            [&(stop - &group.period), stop].map(|at| canonical.strings.letter_at(fill.text, at));
        let is_loose = probe.loose.contains(&usual);
        let [usual, odd] = [usual, odd].map(|number| canonical.letter(number).clone());
        if usual.symbol != odd.symbol || !(is_loose || self.prober.blurs(&usual)) {
            return Ok(suspects);
        }
        let end = match usual.way().and_then(|way| odd.operands[way]) {
            Some(side) => first + self.prober.stg.canonical.size(side) / &group.period + 3u8,
            None if is_loose => group.count.clone(),
            None => first.clone(),
        };
        let mut member = first.clone();
        while member < end && member < group.count {
            self.prober.stg.spend(5000)?;
            suspects.insert(member.clone());
            member += 1u8;
        }
        Ok(suspects)
    }
}
