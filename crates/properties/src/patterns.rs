//! Small random patterns as ordinary trees, and the definitions of Simple and Very Simple applied
//! to every pair of them.

use crate::dice::Dice;
use std::collections::BTreeSet;
use std::fmt;

const LEAVES: [(char, usize); 3] = [('a', 0), ('b', 0), ('c', 0)];
const INNER: [(char, usize); 6] = [('f', 2), ('g', 1), ('f', 2), ('h', 3), ('f', 1), ('k', 2)];

/// A symbol, `_` or a variable's capital letter, and its operands.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Drawn(pub char, pub Vec<Drawn>);

#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    VerySimple,
    Simple,
    Overlapping,
}

impl Drawn {
    const ANY: Self = Self('_', Vec::new());

    fn draw(dice: &mut Dice<'_, '_>, height: usize, has_wildcards: bool) -> Self {
        if has_wildcards && dice.one_in(3) {
            return Self::ANY;
        }
        let is_leaf = height == 0 || dice.below(4) == 0;
        let (name, arity) = if is_leaf { dice.among(LEAVES) } else { dice.among(INNER) };
        Self(name, (0..arity).map(|_| Self::draw(dice, height - 1, has_wildcards)).collect())
    }

    pub fn term(dice: &mut Dice<'_, '_>, height: usize) -> Self {
        Self::draw(dice, height, false)
    }

    /// Often an earlier pattern with a change, so that patterns share, subsume and overlap.
    pub fn pattern(earlier: &[Self], dice: &mut Dice<'_, '_>) -> Self {
        if earlier.is_empty() || dice.one_in(3) {
            let height = 1 + dice.below(3);
            return Self::draw(dice, height, true);
        }
        let mut pattern = earlier[dice.below(earlier.len())].clone();
        for _ in 0..dice.below(5) {
            let (mut place, mut depth) = (&mut pattern, 0);
            while !place.1.is_empty() && (depth == 0 || dice.one_in(2)) {
                let operand = dice.below(place.1.len());
                (place, depth) = (&mut place.1[operand], depth + 1);
            }
            *place = match place.0 != '_' && depth > 0 && !dice.one_in(3) {
                true => Self::ANY,
                false => Self::draw(dice, usize::from(depth < 3), true),
            };
        }
        pattern
    }

    /// Fills the wildcards, from another pattern where that has something in the same place.
    pub fn instance(&self, others: &[Self], dice: &mut Dice<'_, '_>) -> Self {
        self.fill(&others[dice.below(others.len())], dice)
    }

    fn fill(&self, other: &Self, dice: &mut Dice<'_, '_>) -> Self {
        match (self.0, other.0) {
            ('_', '_') => Self::term(dice, 1),
            ('_', _) => other.fill(self, dice),
            _ => {
                let pairs = self.1.iter().enumerate();
                let operands =
                    pairs.map(|(i, own)| own.fill(other.1.get(i).unwrap_or(&Self::ANY), dice));
                Self(self.0, operands.collect())
            }
        }
    }

    fn agrees(&self, other: &Self, operands: fn(&Self, &Self) -> bool) -> bool {
        (self.0, self.1.len()) == (other.0, other.1.len())
            && self.1.iter().zip(&other.1).all(|(a, b)| operands(a, b))
    }

    fn covers(&self, other: &Self) -> bool {
        self.0 == '_' || self.agrees(other, Self::covers)
    }

    fn unifies(&self, other: &Self) -> bool {
        self.0 == '_' || other.0 == '_' || self.agrees(other, Self::unifies)
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.unifies(other) && !self.covers(other) && !other.covers(self)
    }

    /// Whether these are the texts of two subpatterns that overlap.
    pub fn overlap_by_name(patterns: &[Self], a: &str, b: &str) -> bool {
        let all = subpatterns(patterns);
        let [a, b] = [a, b].map(|text| all.iter().find(|found| found.to_string() == text));
        a.zip(b).is_some_and(|(a, b)| a.overlaps(b))
    }
}

fn subpatterns(patterns: &[Drawn]) -> BTreeSet<&Drawn> {
    patterns.iter().flat_map(|pattern| subpatterns(&pattern.1)).chain(patterns).collect()
}

fn any_overlap(all: &[&Drawn]) -> bool {
    all.iter().any(|a| all.iter().any(|b| a.overlaps(b)))
}

/// Only `h` has three operands, and an order of three is settled by which comes last.
pub fn verdict(patterns: &[Drawn]) -> Verdict {
    let all = Vec::from_iter(subpatterns(patterns));
    let can_be_last = |last: usize| {
        let mut wide: Vec<Drawn> = all.iter().copied().filter(|p| p.0 == 'h').cloned().collect();
        wide.iter_mut().for_each(|pattern| pattern.1[last] = Drawn::ANY);
        !any_overlap(&Vec::from_iter(&wide))
    };
    match any_overlap(&all) {
        true => Verdict::Overlapping,
        false if (0..3).any(can_be_last) => Verdict::VerySimple,
        false => Verdict::Simple,
    }
}

pub fn lines(all: &[Drawn]) -> String {
    all.iter().map(|one| format!("{one}\n")).collect()
}

impl fmt::Display for Drawn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let operands: Vec<_> = self.1.iter().map(Self::to_string).collect();
        match operands.is_empty() {
            true if self.0.is_uppercase() => write!(f, "?{}", self.0),
            true => write!(f, "{}", self.0),
            false => write!(f, "{}({})", self.0, operands.join(",")),
        }
    }
}
