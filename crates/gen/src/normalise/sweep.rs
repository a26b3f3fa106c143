//! Finds which of many sets of constants hold each of many constants.
//!
//! Asking each set about each constant takes their product: 200 million questions for 10,000 rules
//! with a constant each. So the constants are taken in rising order, and only the intervals that are
//! open at the current one are looked at.

use bursar_grammar::model::Ranges;
use std::cmp::Reverse;

#[derive(Clone, Copy)]
struct Interval {
    low: i64,
    high: i64,
    /// The position of its set.
    set: usize,
}

pub struct Sweep {
    /// The last opens first.
    ahead: Vec<Interval>,
    /// In the order of their sets.
    open: Vec<Interval>,
}

impl Sweep {
    pub fn new<'r>(sets: impl Iterator<Item = &'r Ranges>) -> Self {
        let intervals = sets.enumerate().flat_map(|(set, ranges)| {
            ranges.intervals().iter().map(move |&(low, high)| Interval { low, high, set })
        });
        let mut ahead: Vec<_> = intervals.collect();
        ahead.sort_unstable_by_key(|interval| Reverse((interval.low, interval.set)));
        Self { ahead, open: Vec::new() }
    }

    /// Moves to a constant that is no less than the last.
    pub fn advance_to(&mut self, value: i64) {
        while let Some(interval) = self.ahead.pop_if(|interval| interval.low <= value) {
            self.open.push(interval);
        }
        self.open.retain(|interval| interval.high >= value);
        // The stable sort merges two rising runs in linear time.
        self.open.sort_by_key(|interval| interval.set);
    }

    /// The positions of the sets that hold the current constant, rising.
    pub fn sets(&self) -> impl ExactSizeIterator<Item = usize> {
        self.open.iter().map(|interval| interval.set)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_asking_each_set() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut set = |intervals| {
                Ranges::new(
                    (0..intervals).map(|_| (random.i64(-20..20), random.i64(-20..20))).collect(),
                )
            };
            let sets: Vec<_> = (0..12).map(|at| set(at % 4)).chain([Ranges::all()]).collect();
            let mut sweep = Sweep::new(sets.iter());
            for value in (-22..22).filter(|_| random.bool()) {
                sweep.advance_to(value);
                assert!(sweep.sets().eq((0..sets.len()).filter(|&at| sets[at].contains(value))));
            }
        }
    }
}
