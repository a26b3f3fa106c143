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
use crate::grammar::id::Id;
use crate::grammar::strings::{Shape, Str, Strings};
use bursar_match::Symbol;
use dashu_int::UBig;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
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
    pub names: FxHashMap<Id, Str>,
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
    pub fn last_light(&mut self, mut spine: Str, term: Str) -> Option<UBig> {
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
