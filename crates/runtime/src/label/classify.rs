//! Finds a node's terminal.
//!
//! The automaton has no conditions. A rule such as `reg <- add(reg, const[0..=255])` instead splits
//! `const` into *terminals*: one for the constants from 0 to 255, and others for the rest. Each
//! predicate, feature, repeated name and `when` splits an operator again, into a yes and a no.

use super::redex::Site;
use super::trees::Trees;
use crate::ids::{Features, Predicate};
use crate::tables::layout::{Conditions, Layout, NEAR, OperatorEntry, Path, Test};
use crate::tables::rewrites::evaluate;

/// What is the same for all the nodes that one selector classifies.
#[derive(Clone, Copy, Debug)]
pub struct Classifier<'t> {
    pub layout: &'t Layout,
    pub features: Features,
    /// Whether a node at which a rewrite may apply gets a terminal with no rule.
    pub marks_redexes: bool,
}

impl Classifier<'_> {
    /// The terminal of a node with these operands and this constant.
    #[inline]
    pub fn terminal<T: Trees>(
        self,
        trees: T,
        entry: &OperatorEntry,
        slots: [T::Id; 2],
        constant: i64,
        mut holds: impl FnMut(Predicate) -> bool,
    ) -> u32 {
        let layout = self.layout;
        let Conditions { bounds, near, tests } = layout.conditions[entry.conditions as usize];
        let offset = constant.wrapping_sub(NEAR.start) as u64;
        let mut class = if offset < near.len.into() {
            layout.near[near.start as usize + offset as usize].into()
        } else {
            bounds.of(&layout.bounds).partition_point(|&bound| bound <= constant) as u32
        };
        for &test in tests.of(&layout.tests) {
            class = class << 1 | u32::from(self.answer(trees, test, slots, constant, &mut holds));
        }
        entry.first + class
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
