//! Finds a node's terminal.
//!
//! The automaton has no conditions. A rule such as `reg <- add(reg, const[0..=255])` instead splits
//! `const` into *terminals*: one for the constants from 0 to 255, and others for the rest. Each
//! predicate, feature, repeated name and `when` splits an operator again, into a yes and a no. Some
//! nodes have no terminal of their own, and are labelled [on demand](crate::tables::on_demand).

use super::redex::Site;
use super::trees::Trees;
use crate::ids::{Features, Operator, Predicate};
use crate::tables::layout::{Conditions, Layout, NEAR, OperatorEntry, Path, Test};
use crate::tables::on_demand::Asking;
use crate::tables::rewrites::evaluate;

/// What is the same for all the nodes that one selector classifies.
#[derive(Clone, Copy, Debug)]
pub struct Classifier<'t> {
    pub layout: &'t Layout,
    pub features: Features,
    /// Whether a node at which a rewrite may apply gets a terminal with no rule.
    pub marks_redexes: bool,
}

/// What is found of a node whose operator is [`Asking`].
#[derive(Clone, Copy, Debug)]
pub struct Classified {
    pub operator: Operator,
    pub constant: i64,
    pub terminal: u32,
    /// If so, the terminal tells only its operator and the interval of its constant.
    pub is_on_demand: bool,
}

impl Classifier<'_> {
    /// The terminal of a node with these operands and this constant. Its operator is not [`Asking`].
    #[inline]
    pub fn terminal<T: Trees>(
        self,
        trees: T,
        entry: &OperatorEntry,
        slots: [T::Id; 2],
        constant: i64,
        mut holds: impl FnMut(Predicate) -> bool,
    ) -> u32 {
        let mut class = self.interval(entry, constant);
        for &test in self.layout.tests_of(entry) {
            class = class << 1 | u32::from(self.answer(trees, test, slots, constant, &mut holds));
        }
        entry.first + class
    }

    #[inline(always)]
    fn interval(self, entry: &OperatorEntry, constant: i64) -> u32 {
        let layout = self.layout;
        let Conditions { bounds, near, .. } = layout.conditions[entry.conditions as usize];
        let offset = constant.wrapping_sub(NEAR.start) as u64;
        if offset < near.len.into() {
            layout.near[near.start as usize + offset as usize].into()
        } else {
            bounds.of(&layout.bounds).partition_point(|&bound| bound <= constant) as u32
        }
    }

    /// Asks every test of a node, and gives `held` the position and the cost of each that holds.
    #[inline(never)]
    pub fn ask<T: Trees>(
        self,
        trees: T,
        (operator, asking): (Operator, &Asking),
        (slots, constant): ([T::Id; 2], i64),
        mut answer: impl FnMut(Predicate) -> Option<u32>,
        mut held: impl FnMut(u32, u32),
    ) -> Classified {
        let entry = &self.layout.operators[operator.index()];
        let (tests, lists) = (self.layout.tests_of(entry), asking.lists.as_deref());
        let list = |at: usize| lists?.get(at).copied();
        let (mut bits, mut first, mut is_on_demand, mut is_redex) = (0u32, None, false, false);
        for (at, &test) in tests.iter().enumerate() {
            let cost = match test {
                Test::Predicate(asked) if self.layout.on_demand.is_cost(asked) => answer(asked),
                _ => (self.answer(trees, test, slots, constant, |asked| answer(asked).is_some()))
                    .then_some(0),
            };
            bits = bits << 1 | u32::from(cost.is_some());
            let Some(cost) = cost else { continue };
            held(at as u32, cost);
            let own = list(*first.get_or_insert(at));
            is_on_demand |= cost != 0 || lists.is_some() && (own.is_none() || own != list(at));
            is_redex |= matches!(test, Test::Redex(_));
        }
        let interval = self.interval(entry, constant);
        let class = match lists {
            None => interval << tests.len() | bits,
            Some(lists) => {
                let own = first.filter(|&at| at < lists.len()).map_or(0, |at| at + 1);
                interval * (lists.len() as u32 + 1) + own as u32
            }
        };
        Classified {
            operator,
            constant,
            terminal: entry.first + class,
            is_on_demand: is_on_demand && !is_redex,
        }
    }

    #[inline(always)]
    pub fn answer<T: Trees>(
        self,
        trees: T,
        test: Test,
        slots: [T::Id; 2],
        constant: i64,
        holds: impl FnOnce(Predicate) -> bool,
    ) -> bool {
        match test {
            Test::Feature(bit) => self.features.bits() >> bit & 1 != 0,
            Test::Predicate(predicate) => holds(predicate),
            Test::Same(a, b) => trees.meet(slots, a, b),
            Test::When(guard) => self.admits(trees, guard, slots, constant),
            Test::Redex(state) => {
                let site = Site { trees, features: self.features, root: None, slots, constant };
                self.marks_redexes && site.may_be_redex(&self.layout.rewrites, state)
            }
        }
    }

    #[inline(never)]
    fn admits<T: Trees>(self, trees: T, guard: u32, slots: [T::Id; 2], constant: i64) -> bool {
        let guard = &self.layout.guards[guard as usize];
        let constant = |place: u16| match guard.paths[usize::from(place)] {
            Path::HERE => constant,
            path => trees.constant(trees.below(slots, path)),
        };
        let last = guard.expressions.len() as u16 - 1;
        evaluate(&guard.expressions, last, &constant).is_ok_and(|value| value != 0)
    }
}
