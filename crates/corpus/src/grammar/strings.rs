//! Compressed strings in which equal strings are one node, so that equality is exact and free.
//!
//! A string is parsed in rounds until one symbol is left. An odd round replaces each run of one
//! symbol; an even round tosses a coin for each symbol, and pairs each tails with a heads after it
//! (Jeż's recompression, kept up under edits as by Gawrychowski and others). Whether two
//! neighbours join depends on those two alone, so a string is parsed alike wherever it stands, but
//! for a few symbols a round at its ends. An edit parses only those again.
//!
//! The coins are a fixed function of the symbol and the round. They decide how many rounds a string
//! takes, about five for each bit of its length, and never an answer.

use crate::budget::{LOOKUP, Meter, arithmetic, digits};
use dashu_int::UBig;
use dashu_int::ops::{BitTest, DivRem};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

/// A string of one letter or more. Equal strings of one [`Strings`] have equal ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Str(u32);

impl Str {
    /// Its number, which is above those of its parts.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Letter(u32),
    Pair(Str, Str),
    /// Two copies or more.
    Run(Str, UBig),
}

#[derive(Clone, Debug)]
struct Facts {
    round: u32,
    length: UBig,
}

/// Copies of a symbol. Part of a string is a stack of them, with the cut end on top.
type Piece = (Str, UBig);

#[derive(Clone, Copy, PartialEq)]
enum End {
    Front,
    Back,
}

#[derive(Clone, Debug, Default)]
pub struct Strings {
    nodes: IndexMap<Shape, Facts, FxBuildHasher>,
    pub meter: Meter,
}

fn is_heads(symbol: Str, round: u32) -> bool {
    let mixed = (u64::from(symbol.0) << 32 | u64::from(round)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 63 == 1
}

impl Strings {
    /// The strings from this number on.
    pub fn since(&self, first: usize) -> impl Iterator<Item = Str> + use<> {
        (first as u32..self.nodes.len() as u32).map(Str)
    }

    pub fn shape(&self, string: Str) -> &Shape {
        self.nodes.get_index(string.index()).expect("a string of this store").0
    }

    pub fn length(&self, string: Str) -> &UBig {
        &self.nodes[string.index()].length
    }

    fn round(&self, string: Str) -> u32 {
        self.nodes[string.index()].round
    }

    fn intern(&mut self, shape: Shape, round: u32) -> Str {
        self.meter.steps += LOOKUP;
        if let Some(known) = self.nodes.get_index_of(&shape) {
            return Str(known as u32);
        }
        let length = match &shape {
            Shape::Letter(_) => UBig::ONE,
            Shape::Pair(left, right) => self.length(*left) + self.length(*right),
            Shape::Run(symbol, copies) => self.length(*symbol) * copies,
        };
        self.meter.hold(88 + 2 * digits(&length));
        Str(self.nodes.insert_full(shape, Facts { round, length }).0 as u32)
    }

    pub fn letter(&mut self, letter: u32) -> Str {
        self.intern(Shape::Letter(letter), 0)
    }

    pub fn concat(&mut self, left: Str, right: Str) -> Str {
        self.parse(vec![(left, UBig::ONE)], Vec::new(), vec![(right, UBig::ONE)])
    }

    /// The concatenation of some strings. Single letters in a row are parsed together.
    pub fn concat_all(&mut self, parts: &[Str]) -> Option<Str> {
        let (mut done, mut letters) = (None, Vec::new());
        let stack = |string: Option<Str>| Vec::from_iter(string.map(|s| (s, UBig::ONE)));
        for &part in parts {
            if self.round(part) == 0 {
                letters.push((part, UBig::ONE));
            } else {
                let letters = std::mem::take(&mut letters);
                let is_first = done.is_none() && letters.is_empty();
                done = Some(match is_first {
                    true => part,
                    false => self.parse(stack(done), letters, stack(Some(part))),
                });
            }
        }
        if letters.is_empty() { done } else { Some(self.parse(stack(done), letters, Vec::new())) }
    }

    /// One copy or more.
    pub fn power(&mut self, string: Str, copies: &UBig) -> Str {
        (0..copies.bit_len() - 1).rev().fold(string, |half, bit| {
            let twice = self.concat(half, half);
            if copies.bit(bit) { self.concat(twice, string) } else { twice }
        })
    }

    /// What stands before an offset.
    pub fn prefix(&mut self, string: Str, offset: &UBig) -> Option<Str> {
        let pieces = self.cut(string, &(self.length(string) - offset), End::Back);
        (!pieces.is_empty()).then(|| self.parse(pieces, Vec::new(), Vec::new()))
    }

    /// What stands from an offset on.
    pub fn suffix(&mut self, string: Str, offset: &UBig) -> Option<Str> {
        let pieces = self.cut(string, offset, End::Front);
        (!pieces.is_empty()).then(|| self.parse(Vec::new(), Vec::new(), pieces))
    }

    /// The letter at an offset within the string.
    pub fn letter_at(&mut self, mut string: Str, offset: &UBig) -> u32 {
        let (mut offset, cost) = (offset.clone(), arithmetic(offset));
        loop {
            self.meter.steps += cost;
            match *self.shape(string) {
                Shape::Letter(letter) => return letter,
                Shape::Pair(left, _) if offset < *self.length(left) => string = left,
                Shape::Pair(left, right) => {
                    offset -= self.length(left);
                    string = right;
                }
                Shape::Run(symbol, _) => {
                    offset %= self.length(symbol);
                    string = symbol;
                }
            }
        }
    }

    /// For how many letters two strings agree, each from an offset.
    pub fn agreement(&mut self, a: (Str, &UBig), b: (Str, &UBig)) -> UBig {
        let cost = 2 * arithmetic(self.length(a.0));
        let (mut a, mut b) = (self.cut(a.0, a.1, End::Front), self.cut(b.0, b.1, End::Front));
        let mut length = UBig::ZERO;
        while let (Some((x, m)), Some((y, n))) = (a.last(), b.last()) {
            self.meter.steps += cost;
            if x == y {
                let copies = m.min(n).clone();
                match copies.is_one() {
                    true => length += self.length(*x),
                    false => length += self.length(*x) * &copies,
                }
                take_copies(&mut a, &copies);
                take_copies(&mut b, &copies);
            } else if self.round(*x) > self.round(*y) {
                self.expand(&mut a, End::Front);
            } else if self.round(*y) > 0 {
                self.expand(&mut b, End::Front);
            } else {
                break;
            }
        }
        length
    }

    /// A string less some letters at one end.
    fn cut(&mut self, string: Str, letters: &UBig, end: End) -> Vec<Piece> {
        let (mut stack, mut rest) = (vec![(string, UBig::ONE)], letters.clone());
        while let Some((symbol, copies)) = stack.last().filter(|_| !rest.is_zero()) {
            self.meter.steps += arithmetic(&rest);
            let length = self.length(*symbol);
            if rest < *length {
                self.expand(&mut stack, end);
            } else if copies.is_one() {
                rest -= length;
                stack.pop();
            } else {
                let (whole, remainder) = (&rest).div_rem(length);
                take_copies(&mut stack, &whole);
                rest = remainder;
            }
        }
        stack
    }

    /// Replaces the top symbol with its parts.
    fn expand(&self, stack: &mut Vec<Piece>, end: End) {
        let Some(&(symbol, _)) = stack.last() else { return };
        take_copies(stack, &UBig::ONE);
        match *self.shape(symbol) {
            Shape::Letter(_) => stack.push((symbol, UBig::ONE)),
            Shape::Run(part, ref copies) => stack.push((part, copies.clone())),
            Shape::Pair(left, right) => {
                let parts = if end == End::Front { [right, left] } else { [left, right] };
                stack.extend(parts.map(|part| (part, UBig::ONE)));
            }
        }
    }

    /// Moves what this round joined at the cut end into `out`, from that end inward. What is left
    /// then ends where the round ended a symbol, as it will in any longer string.
    fn peel(&self, stack: &mut Vec<Piece>, end: End, round: u32, out: &mut Vec<Piece>) {
        while stack.last().is_some_and(|&(symbol, _)| self.round(symbol) > round) {
            self.expand(stack, end);
        }
        let Some(&(symbol, _)) = stack.last() else { return };
        let mut pieces = 1;
        if self.round(symbol) == round {
            self.expand(stack, end);
            pieces = if round % 2 == 1 { 1 } else { 2 };
        }
        out.extend(stack.drain(stack.len() - pieces..).rev());
    }

    /// Parses the front of one string, some letters and the back of another. Not all are empty.
    fn parse(
        &mut self,
        mut left: Vec<Piece>,
        mut middle: Vec<Piece>,
        mut right: Vec<Piece>,
    ) -> Str {
        let (mut row, mut round) = (Vec::new(), 0);
        loop {
            if let ([], [(whole, copies)], []) = (&left[..], &middle[..], &right[..])
                && copies.is_one()
            {
                return *whole;
            }
            round += 1;
            self.peel(&mut left, End::Back, round, &mut row);
            row.reverse();
            row.append(&mut middle);
            self.peel(&mut right, End::Front, round, &mut row);
            self.meter.steps += 20 + 10 * row.len() as u64;

            let mut pieces = row.drain(..).peekable();
            while let Some((mut symbol, mut copies)) = pieces.next() {
                if round % 2 == 1 {
                    while let Some((_, more)) = pieces.next_if(|next| next.0 == symbol) {
                        copies += more;
                    }
                    if !copies.is_one() {
                        symbol = self.intern(Shape::Run(symbol, copies), round);
                    }
                } else if !is_heads(symbol, round)
                    && let Some((next, _)) = pieces.next_if(|next| is_heads(next.0, round))
                {
                    symbol = self.intern(Shape::Pair(symbol, next), round);
                }
                middle.push((symbol, UBig::ONE));
            }
        }
    }
}

fn take_copies(stack: &mut Vec<Piece>, taken: &UBig) {
    match stack.last_mut() {
        Some((_, copies)) if *copies > *taken => *copies -= taken,
        _ => drop(stack.pop()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn edits_give_the_node_of_a_fresh_parse() {
        for seed in 0..60 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut strings = Strings::default();
            let mut known: Vec<_> = (0..3).map(|l| (strings.letter(l), vec![l])).collect();
            for _ in 0..60 {
                let [(a, x), (b, y)] = [(); 2].map(|()| known[rng.usize(..known.len())].clone());
                let (i, j) = (rng.usize(..x.len()), rng.usize(..y.len()));
                let same = x[i..].iter().zip(&y[j..]).take_while(|(p, q)| p == q).count();
                assert_eq!(strings.agreement((a, &i.into()), (b, &j.into())), same.into());
                assert_eq!(strings.letter_at(a, &i.into()), x[i]);
                let (made, text) = match rng.u8(..5) {
                    0 => (strings.prefix(a, &(i + 1).into()), x[..=i].to_vec()),
                    1 => (strings.suffix(a, &i.into()), x[i..].to_vec()),
                    2 => (Some(strings.power(a, &(j % 7 + 1).into())), x.repeat(j % 7 + 1)),
                    _ => (strings.concat_all(&[a, b, a]), [&x[..], &y, &x].concat()),
                };
                let letters: Vec<_> = text.iter().map(|&letter| strings.letter(letter)).collect();
                assert_eq!(made, strings.concat_all(&letters));
                known.extend(made.filter(|_| text.len() < 500).map(|made| (made, text)));
            }
        }
    }
}
