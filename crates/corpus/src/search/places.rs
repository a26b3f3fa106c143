//! Lists the first matches in preorder.
//!
//! A context is visited twice: for its spine and the sides before it, and, after what is in its
//! hole, for the sides after it. The walk skips each half that has no match, so the time for a place
//! depends on the depth of the grammar and not of the term.

use super::hits::Matches;
use crate::budget::arithmetic;
use crate::error::Error;
use crate::grammar::id::Id;
use crate::grammar::position::{Position, Segment};
use crate::grammar::stg::{Form, Stg};
use dashu_int::UBig;

/// One match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The subject's index among those that were searched.
    pub subject: usize,
    /// Where in the subject.
    pub position: Position,
    /// The pattern's index among those that were sought.
    pub pattern: usize,
}

#[derive(Clone, Copy)]
enum Half {
    /// For a term, all of it.
    Before,
    After,
}

/// Evenly spaced matches that a nonterminal higher up has on this one's spine.
#[derive(Clone)]
struct Inherited {
    pattern: usize,
    first: UBig,
    period: UBig,
    last: UBig,
}

struct Visit {
    id: Id,
    half: Half,
    /// How many steps lead to the nonterminal that it is part of, and the step from there.
    way: (usize, Option<Segment>),
    inherited: Vec<Inherited>,
}

impl Stg {
    /// The first matches: by subject, then by position in preorder, then by pattern.
    pub fn places(&mut self, matches: &Matches, most: usize) -> Result<Vec<Place>, Error> {
        self.begin();
        // By nonterminal, then by half: whether it has a match.
        let mut has = vec![[false; 2]; self.len()];
        for id in self.live(matches.subjects.iter().copied()) {
            for half in [Half::Before, Half::After] {
                let is_own = matches!(half, Half::Before) && !matches.at(id).is_empty();
                let mut parts = self.halves(id, half).into_iter();
                has[id.index()][half as usize] =
                    is_own || parts.any(|(part, half, _)| has[part.index()][half as usize]);
            }
        }

        let (mut places, mut steps) = (Vec::new(), Vec::new());
        // Positions that were built, each with how many of the steps it takes in.
        let mut built: Vec<(usize, Position)> = Vec::new();
        for (subject, &id) in matches.subjects.iter().enumerate() {
            let mut visits =
                vec![Visit { id, half: Half::Before, way: (0, None), inherited: vec![] }];
            while let Some(Visit { id, half, way, mut inherited }) = visits.pop() {
                if places.len() >= most {
                    places.truncate(most);
                    return Ok(places);
                } else if inherited.is_empty() && !has[id.index()][half as usize] {
                    continue;
                }
                steps.truncate(way.0);
                steps.extend(way.1);
                built.truncate(built.partition_point(|&(length, _)| length <= way.0));
                for hit in matches.at(id).iter().filter(|_| matches!(half, Half::Before)) {
                    let (first, period) = (self.offset(hit)?, hit.nodes.period.clone());
                    let last = &first + (&hit.nodes.count - 1u8) * &period;
                    inherited.push(Inherited { pattern: hit.pattern, first, period, last });
                }

                let (mut upper, mut lower) = (Vec::new(), Vec::new());
                match self.form(id) {
                    _ if inherited.is_empty() => {}
                    Form::Fill(outer, _) => (upper, lower) = self.divide(inherited, outer)?,
                    _ => {
                        let (length, from) = *built.last().unwrap_or(&(0, Position::ROOT));
                        let position = self.extend(from, &steps[length..])?;
                        built.push((steps.len(), position));
                        inherited.sort_by_key(|group| group.pattern);
                        let place =
                            |group: &Inherited| Place { subject, position, pattern: group.pattern };
                        places.extend(inherited.iter().map(place));
                    }
                }
                let mut shares = [upper, lower].into_iter();
                let next = self.halves(id, half).into_iter().map(|(id, half, step)| {
                    let inherited = shares.next().unwrap_or_default();
                    Visit { id, half, way: (steps.len(), step), inherited }
                });
                visits.extend(Vec::from_iter(next).into_iter().rev());
                self.meter.steps += 200;
                self.check_with(24 * places.len() as u64)?;
            }
        }
        places.truncate(most);
        Ok(places)
    }

    /// What one half of a nonterminal is made of, in preorder, with the step to each.
    fn halves(&self, id: Id, half: Half) -> Vec<(Id, Half, Option<Segment>)> {
        match (self.form(id), half) {
            (Form::Fill(outer, inner), _) => {
                let below = (inner, half, Some(Segment::Through(outer)));
                let [before, after] = [Half::Before, Half::After].map(|half| (outer, half, None));
                match (half, self.is_context(id)) {
                    (Half::Before, true) => vec![before, below],
                    (Half::Before, false) => vec![before, below, after],
                    (Half::After, true) => vec![below, after],
                    (Half::After, false) => Vec::new(),
                }
            }
            _ => {
                let operands = self.parts(id).iter().enumerate();
                let operands =
                    operands.map(|(at, &id)| (id, Half::Before, Some(Segment::Operand(at))));
                match half {
                    Half::Before => operands.take_while(|part| part.0 != Id::HOLE).collect(),
                    Half::After => operands.skip_while(|part| part.0 != Id::HOLE).skip(1).collect(),
                }
            }
        }
    }

    /// Shares out matches between a fill's first part and its second.
    fn divide(
        &mut self,
        groups: Vec<Inherited>,
        outer: Id,
    ) -> Result<(Vec<Inherited>, Vec<Inherited>), Error> {
        let (joint, mut upper, mut lower) = (self.depth_of(outer)?, Vec::new(), Vec::new());
        self.meter.steps += 4 * arithmetic(&joint) * groups.len() as u64;
        for mut group in groups {
            if group.first < joint {
                let fitting = (&joint - 1u8 - &group.first) / &group.period * &group.period;
                let last = (&group.first + fitting).min(group.last.clone());
                let next = &last + &group.period;
                upper.push(Inherited { last, ..group.clone() });
                group.first = next;
            }
            if group.first <= group.last {
                let (first, last) = (group.first - &joint, group.last - &joint);
                lower.push(Inherited { first, last, ..group });
            }
        }
        Ok((upper, lower))
    }
}
