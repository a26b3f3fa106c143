//! One name for each term, however a grammar builds it.
//!
//! A term's *heavy path* goes from its root into the largest operand each time, the first of equal
//! ones. Each node on it is a *letter*: its symbol, the way that the path goes, and the names of its
//! other operands. The term's name is the string of those letters, which ends in a leaf. It depends
//! only on the term, and equal [`Strings`] are one node, so equal terms have one name.
//!
//! A context's name is the string of the letters on its spine. Filling it is a concatenation, except
//! where the spine passes a side that is larger than all below. Each such place doubles the size, so
//! they are few.

use crate::budget::{Meter, arithmetic, digits};
use crate::error::Error;
use crate::stg::{Form, Id, Stg};
use crate::strings::{Shape, Str, Strings};
use bursar_match::Symbol;
use dashu_int::UBig;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::cmp::Reverse;
use std::collections::BTreeSet;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Letter {
    pub symbol: Symbol,
    /// `None` for the one that the string goes on into.
    pub operands: Box<[Option<Str>]>,
}

impl Letter {
    /// The operand that the string goes on into, unless this is a leaf.
    pub fn way(&self) -> Option<usize> {
        self.operands.iter().position(Option::is_none)
    }
}

#[derive(Clone, Debug)]
struct Weight {
    /// The nodes of its letters and their sides.
    size: UBig,
    /// The least size of a term below it with which all of it is on the heavy path.
    need: UBig,
}

#[derive(Clone, Debug, Default)]
pub struct Canonical {
    pub strings: Strings,
    letters: IndexSet<Letter, FxBuildHasher>,
    /// By string, up to the last that was weighed.
    weights: Vec<Weight>,
    names: FxHashMap<Id, Str>,
    /// Positions, whose letters are the numbers of operands.
    pub paths: Strings,
    pub spines: FxHashMap<Id, Str>,
}

fn less(a: &UBig, b: &UBig) -> UBig {
    if a > b { a - b } else { UBig::ZERO }
}

impl Canonical {
    pub fn restart(&mut self) {
        (self.strings.meter.steps, self.paths.meter.steps) = (0, 0);
    }

    pub fn used(&self) -> Meter {
        self.strings.meter.plus(self.paths.meter)
    }

    pub fn letter(&self, number: u32) -> &Letter {
        &self.letters[number as usize]
    }

    pub fn string_of(&mut self, letter: Letter) -> Str {
        let bytes = 48 + 8 * letter.operands.len() as u64;
        let (number, is_new) = self.letters.insert_full(letter);
        self.strings.meter.hold(if is_new { bytes } else { 0 });
        self.strings.letter(number as u32)
    }

    /// The strings that one is made of: a letter's are its sides.
    pub fn parts(&self, string: Str) -> Vec<Str> {
        match *self.strings.shape(string) {
            Shape::Letter(number) => {
                self.letter(number).operands.iter().flatten().copied().collect()
            }
            Shape::Pair(upper, lower) => vec![upper, lower],
            Shape::Run(part, _) => vec![part],
        }
    }

    /// Some strings and all that they are made of, parts first.
    pub fn within(&self, roots: &[Str]) -> BTreeSet<Str> {
        let (mut seen, mut pending) = (BTreeSet::new(), roots.to_vec());
        while let Some(string) = pending.pop() {
            if seen.insert(string) {
                pending.extend(self.parts(string));
            }
        }
        seen
    }

    pub fn size(&mut self, string: Str) -> UBig {
        self.weigh();
        self.weights[string.index()].size.clone()
    }

    fn weigh(&mut self) {
        for string in self.strings.since(self.weights.len()) {
            let of = |string: Str| &self.weights[string.index()];
            let weight = match *self.strings.shape(string) {
                Shape::Pair(upper, lower) => Weight {
                    size: &of(upper).size + &of(lower).size,
                    need: less(&of(upper).need, &of(lower).size).max(of(lower).need.clone()),
                },
                Shape::Run(part, ref copies) => {
                    Weight { size: &of(part).size * copies, need: of(part).need.clone() }
                }
                Shape::Letter(number) => {
                    let mut weight = Weight { size: UBig::ONE, need: UBig::ZERO };
                    let mut wins_ties = true;
                    for operand in &self.letter(number).operands {
                        wins_ties &= operand.is_some();
                        let Some(side) = *operand else { continue };
                        weight.size += &of(side).size;
                        weight.need = weight.need.max(&of(side).size + u8::from(wins_ties));
                    }
                    weight
                }
            };
            self.strings.meter.hold(48 + digits(&weight.size) + digits(&weight.need));
            self.weights.push(weight);
        }
    }

    /// The offset of the last letter of a spine that is off the heavy path over a term.
    fn last_light(&mut self, mut spine: Str, term: Str) -> Option<UBig> {
        let (mut below, mut offset) = (self.size(term), UBig::ZERO);
        if self.weights[spine.index()].need <= below {
            return None;
        }
        loop {
            self.strings.meter.steps += arithmetic(&below);
            spine = match *self.strings.shape(spine) {
                Shape::Letter(_) => return Some(offset),
                Shape::Pair(upper, lower) if self.weights[lower.index()].need > below => {
                    offset += self.strings.length(upper);
                    lower
                }
                Shape::Pair(upper, lower) => {
                    below += &self.weights[lower.index()].size;
                    upper
                }
                // Any other copy has a whole one below it, with the same sides.
                Shape::Run(part, _) => {
                    offset += self.strings.length(spine) - self.strings.length(part);
                    part
                }
            }
        }
    }
}

/// A string in the making: from the top, nonterminals that have a name, and single nodes.
enum Part {
    Named(Id),
    /// With the operand that the string goes on into.
    Node(Id, Option<usize>),
}

impl Stg {
    /// Whether two nonterminals stand for the same term or context.
    pub(crate) fn same(&mut self, a: Id, b: Id) -> Result<bool, Error> {
        let outline = |id| (self.node(id).size, self.node(id).depth, self.node(id).head);
        Ok(a == b || (outline(a) == outline(b) && self.name(a)? == self.name(b)?))
    }

    /// The name of a term, or of a context other than the bare hole.
    pub(crate) fn name(&mut self, root: Id) -> Result<Str, Error> {
        let mut pending = vec![root];
        while let Some(&id) = pending.last() {
            if self.canonical.names.contains_key(&id) {
                pending.pop();
                continue;
            }
            let (parts, before) = (self.spell(id)?, pending.len());
            for part in &parts {
                match *part {
                    Part::Named(part) => pending.push(part),
                    Part::Node(node, way) => {
                        let operands = self.parts(node).iter().enumerate();
                        pending.extend(operands.filter(|o| Some(o.0) != way).map(|o| *o.1));
                    }
                }
            }
            if pending[before..].iter().all(|part| self.canonical.names.contains_key(part)) {
                pending.truncate(before);
                let name = self.join(&parts, self.is_context(id))?;
                self.meter.hold(16);
                self.canonical.names.insert(id, name);
            }
        }
        Ok(self.canonical.names[&root])
    }

    /// Goes through the nonterminals that nothing else uses, which so need no name of their own.
    fn spell(&mut self, root: Id) -> Result<Vec<Part>, Error> {
        let (mut parts, mut pending) = (Vec::new(), vec![root]);
        while let Some(id) = pending.pop() {
            self.spend(30)?;
            if id != root && (self.node(id).uses > 1 || self.canonical.names.contains_key(&id)) {
                parts.push(Part::Named(id));
            } else if let Form::Fill(outer, inner) = self.form(id) {
                pending.extend([inner, outer]);
            } else if self.is_context(id) {
                parts.push(Part::Node(id, self.parts(id).iter().position(|&o| o == Id::HOLE)));
            } else {
                // Among sizes too large to tell apart here, `join` puts a wrong choice right.
                let operands = self.parts(id).iter().enumerate();
                let heavy = operands.min_by_key(|(_, operand)| Reverse(self.node(**operand).size));
                parts.push(Part::Node(id, heavy.map(|(way, _)| way)));
                pending.extend(heavy.map(|(_, operand)| *operand));
            }
        }
        Ok(parts)
    }

    fn join(&mut self, parts: &[Part], is_context: bool) -> Result<Str, Error> {
        let mut strings = Vec::with_capacity(parts.len());
        for part in parts {
            strings.push(match *part {
                Part::Named(id) => self.canonical.names[&id],
                Part::Node(id, way) => {
                    let side = |(at, side)| (Some(at) != way).then(|| self.canonical.names[side]);
                    let operands = self.parts(id).iter().enumerate().map(side).collect();
                    self.canonical.string_of(Letter { symbol: self.node(id).head, operands })
                }
            });
        }
        let term = if is_context { None } else { strings.pop() };
        // In slices, so that the budget is checked as the strings grow.
        let mut spine = None;
        for slice in strings.chunks(256) {
            spine = self.canonical.strings.concat_all(&[spine.as_slice(), slice].concat());
            self.spend(0)?;
        }
        let Some(mut term) = term else { return Ok(spine.expect("a context has a frame")) };

        while let Some(upper) = spine {
            let canonical = &mut self.canonical;
            let Some(offset) = canonical.last_light(upper, term) else {
                return Ok(canonical.strings.concat(upper, term));
            };
            if let Some(lower) = canonical.strings.suffix(upper, &(&offset + 1u8)) {
                term = canonical.strings.concat(lower, term);
            }
            let number = canonical.strings.letter_at(upper, &offset);
            let mut letter = canonical.letter(number).clone();
            letter.operands.iter_mut().for_each(|operand| *operand = operand.or(Some(term)));
            let operands = letter.operands.iter_mut();
            let heavy = operands.min_by_key(|side| Reverse(side.map(|side| canonical.size(side))));
            let heavy = heavy.and_then(Option::take).expect("a light letter has a side");
            let letter = canonical.string_of(letter);
            term = canonical.strings.concat(letter, heavy);
            spine = canonical.strings.prefix(upper, &offset);
            self.spend(0)?;
        }
        Ok(term)
    }
}
