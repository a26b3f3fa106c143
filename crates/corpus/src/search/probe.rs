//! Matches a compressed pattern at one node of a heavy path, and says how far it had to read.
//!
//! Pattern and subject are both [names](crate::canonical). Where their letters are equal, any
//! number are passed in one comparison of strings. Other letters are taken one at a time, and each
//! such place is a *mark*. Marks are few: a letter whose variables are bound can match only one
//! letter, so once it recurs it is replaced with that letter throughout; and the subject's path can
//! leave the pattern's only for a side, which is at most half as large.
//!
//! A `_` is bound to nothing, and with exponentially many the problem is NP-hard. Two guesses make
//! the usual cases fast: a letter with `_` will match the same letter again; and an operand that is
//! `_` wherever the pattern has its symbol can be blurred out of the subject.

use crate::budget::LOOKUP;
use crate::error::Error;
use crate::grammar::canonical::Letter;
use crate::grammar::id::Id;
use crate::grammar::stg::{Form, Stg};
use crate::grammar::strings::{Shape, Str};
use bursar_match::Symbol;
use dashu_int::UBig;
use rustc_hash::{FxHashMap, FxHashSet};

/// Up to this many `_` are each given a mark.
const FEW_WILDCARDS: u64 = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Verdict {
    Fails,
    Matches,
    /// It depends on letters past the end.
    #[default]
    Open,
}

#[derive(Default)]
pub struct Probe {
    pub verdict: Verdict,
    /// The letters that the verdict depends on.
    pub read: UBig,
    /// Counted from the first letter read.
    pub marks: Vec<UBig>,
    /// The letters that stood in for one with `_`.
    pub loose: Vec<u32>,
}

/// A pattern from an offset on, and the whole term that it must match.
type Duty = (Str, UBig, Str);

pub struct Prober<'a> {
    pub stg: &'a mut Stg,
    pattern: Str,
    any: Str,
    has_many_wildcards: bool,
    with_wildcards: FxHashSet<Str>,
    /// By symbol: whether each operand is blurred.
    blurred: FxHashMap<Symbol, Vec<bool>>,
    views: FxHashMap<Str, Str>,
    /// A string with one letter in place of another.
    guesses: FxHashMap<(Str, u32, u32), Str>,
    values: FxHashMap<Symbol, Str>,
    duties: Vec<Duty>,
    accepted: FxHashSet<Duty>,
}

impl<'a> Prober<'a> {
    /// Each named variable of the pattern must be repeated.
    pub fn new(stg: &'a mut Stg, pattern: Id, assume_many: bool) -> Result<Self, Error> {
        let (variables, wildcard) = (stg.variables(pattern), stg.symbol("_", 0)?);
        let has_many_wildcards =
            variables.get(&wildcard).is_some_and(|&count| assume_many || count > FEW_WILDCARDS);
        let any = stg.build(wildcard, &[]);

        // A repeated variable can see into any operand.
        let mut blurred = FxHashMap::<Symbol, Vec<bool>>::default();
        if has_many_wildcards && variables.len() == 1 {
            for id in stg.below(pattern, |_, _| true) {
                if let Form::Apply(symbol, operands) = stg.form(id) {
                    let all = blurred.entry(symbol).or_insert_with(|| vec![true; operands.len()]);
                    all.iter_mut().zip(operands).for_each(|(all, &operand)| *all &= operand == any);
                }
            }
            blurred.retain(|_, operands| operands.contains(&true));
        }

        let (pattern, any) = (stg.name(pattern)?, stg.name(any)?);
        let mut with_wildcards = FxHashSet::from_iter([any]);
        for string in stg.canonical.within(&[pattern]) {
            if stg.canonical.parts(string).iter().any(|part| with_wildcards.contains(part)) {
                with_wildcards.insert(string);
            }
        }
        let (views, guesses, values, duties, accepted) = Default::default();
        Ok(Self {
            stg,
            pattern,
            any,
            has_many_wildcards,
            with_wildcards,
            blurred,
            views,
            guesses,
            values,
            duties,
            accepted,
        })
    }

    pub fn blurs(&self, letter: &Letter) -> bool {
        self.blurred.contains_key(&letter.symbol)
    }

    /// A string of the subject, less what the pattern cannot see.
    pub fn view(&mut self, text: Str) -> Result<Str, Error> {
        if self.blurred.is_empty() {
            return Ok(text);
        }
        let Self { stg, views, blurred, any, .. } = self;
        relabel(stg, text, views, |stg, number| {
            let mut letter = stg.canonical.letter(number).clone();
            let operands = letter.operands.iter_mut().zip(blurred.get(&letter.symbol)?);
            operands
                .filter(|(_, is_blurred)| **is_blurred)
                .for_each(|(side, _)| *side = side.and(Some(*any)));
            Some(stg.canonical.string_of(letter))
        })
    }

    /// Matches at an offset in a view, and reads no letter from `end` on.
    pub fn probe(&mut self, text: Str, start: &UBig, end: &UBig) -> Result<Probe, Error> {
        self.values.clear();
        self.duties.clear();
        self.accepted = FxHashSet::default();
        self.walk((self.pattern, UBig::ZERO, text), start, end, true)
    }

    /// Whether all sides that were put off match.
    fn discharge(&mut self) -> Result<bool, Error> {
        while let Some((pattern, offset, side)) = self.duties.pop() {
            let is_plain = pattern == self.any || (pattern == side && offset.is_zero());
            if !is_plain && self.accepted.insert((pattern, offset.clone(), side)) {
                let text = self.view(side)?;
                let end = self.stg.canonical.strings.length(text).clone();
                let probe = self.walk((pattern, offset, text), &UBig::ZERO, &end, false)?;
                if probe.verdict != Verdict::Matches {
                    return Ok(false);
                }
            }
        }
        self.stg.check_with(48 * self.accepted.len() as u64).map(|()| true)
    }

    /// Follows one heavy path. Only the main one stops for its sides, so this is two calls deep.
    fn walk(
        &mut self,
        duty: Duty,
        start: &UBig,
        end: &UBig,
        is_main: bool,
    ) -> Result<Probe, Error> {
        let (mut pattern, mut offset, text) = duty;
        let (mut probe, mut at) = (Probe::default(), start.clone());
        // The pattern, with what some of its letters are known to match in their place.
        let mut guess = pattern;
        let mut meetings = FxHashMap::<u32, usize>::default();
        probe.verdict = loop {
            self.stg.spend(10 * LOOKUP)?;
            let canonical = &mut self.stg.canonical;
            let same = canonical.strings.agreement((guess, &offset), (text, &at)).min(end - &at);
            offset += &same;
            at += same;
            if offset == *canonical.strings.length(pattern) {
                break Verdict::Matches;
            }
            let number = canonical.strings.letter_at(pattern, &offset);
            let wanted = canonical.letter(number).clone();
            if self.stg.is_wildcard(wanted.symbol) {
                break Verdict::Matches;
            } else if let Some(&value) = self.values.get(&wanted.symbol) {
                (pattern, guess, offset) = (value, value, UBig::ZERO);
                continue;
            } else if self.stg.is_variable(wanted.symbol) {
                // On the main path, the variable's other places were in sides above, and bound it.
                let value = self.stg.canonical.strings.suffix(text, &at);
                self.values.extend(value.map(|value| (wanted.symbol, value)));
                break Verdict::Matches;
            } else if at == *end {
                break Verdict::Open;
            }

            let met = self.stg.canonical.strings.letter_at(text, &at);
            let given = self.stg.canonical.letter(met).clone();
            probe.marks.push(&at - start);
            at += 1u8;
            offset += 1u8;
            if wanted.symbol != given.symbol {
                break Verdict::Fails;
            }
            let mut onward = None;
            for (part, side) in wanted.operands.iter().zip(&given.operands) {
                match (*part, *side) {
                    (Some(part), Some(side)) => self.duties.push((part, UBig::ZERO, side)),
                    (None, Some(side)) => self.duties.push((pattern, offset.clone(), side)),
                    (part, None) => onward = part,
                }
            }
            if is_main && !self.discharge()? {
                break Verdict::Fails;
            }
            if let Some(part) = onward {
                (pattern, guess, offset) = (part, part, UBig::ZERO);
                meetings.clear();
            } else if *meetings.entry(number).and_modify(|times| *times += 1).or_insert(1) == 2 {
                let is_loose =
                    wanted.operands.iter().flatten().any(|s| self.with_wildcards.contains(s));
                if !is_loose || self.has_many_wildcards {
                    guess = self.guess(guess, number, met)?;
                    probe.loose.extend(is_loose.then_some(met));
                }
            }
        };
        probe.read = at - start;
        Ok(probe)
    }

    fn guess(&mut self, string: Str, old: u32, new: u32) -> Result<Str, Error> {
        if let Some(&known) = self.guesses.get(&(string, old, new)) {
            return Ok(known);
        }
        let guess = relabel(self.stg, string, &mut FxHashMap::default(), |stg, letter| {
            (letter == old).then(|| stg.canonical.strings.letter(new))
        })?;
        self.guesses.insert((string, old, new), guess);
        Ok(guess)
    }
}

/// Replaces letters with others. `images` keeps what became of each part.
fn relabel(
    stg: &mut Stg,
    root: Str,
    images: &mut FxHashMap<Str, Str>,
    mut image: impl FnMut(&mut Stg, u32) -> Option<Str>,
) -> Result<Str, Error> {
    let mut pending = vec![root];
    while let Some(&string) = pending.last() {
        stg.spend(LOOKUP)?;
        let new = match stg.canonical.strings.shape(string).clone() {
            _ if images.contains_key(&string) => images[&string],
            Shape::Pair(part, _) | Shape::Pair(_, part) | Shape::Run(part, _)
                if !images.contains_key(&part) =>
            {
                pending.push(part);
                continue;
            }
            Shape::Letter(letter) => image(stg, letter).unwrap_or(string),
            Shape::Pair(upper, lower) if [images[&upper], images[&lower]] != [upper, lower] => {
                stg.canonical.strings.concat(images[&upper], images[&lower])
            }
            Shape::Run(part, copies) if images[&part] != part => {
                stg.canonical.strings.power(images[&part], &copies)
            }
            _ => string,
        };
        images.insert(string, new);
        pending.pop();
    }
    Ok(images[&root])
}
