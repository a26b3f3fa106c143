//! Random choices that a seed repeats on every platform.

use bursar_grammar::model::Ranges;

/// Mixes some numbers into one, with the finaliser of SplitMix64.
pub fn hash(numbers: impl IntoIterator<Item = u64>) -> u64 {
    numbers.into_iter().fold(0, |state: u64, number| {
        let mut bits = (state.rotate_left(23) ^ number).wrapping_add(0x9e37_79b9_7f4a_7c15);
        bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ bits >> 31
    })
}

pub struct Dice<'a> {
    state: u64,
    /// These decide the first choices, so that a fuzzer can steer them.
    script: &'a [u8],
}

impl<'a> Dice<'a> {
    pub fn new(seed: u64, script: &'a [u8]) -> Self {
        Self { state: seed, script }
    }

    pub fn bits(&mut self) -> u64 {
        self.state = hash([self.state]);
        self.state
    }

    /// A number below `bound`, which is not 0.
    pub fn below(&mut self, bound: usize) -> usize {
        let byte = self.script.split_off_first().filter(|_| bound <= 256);
        (byte.map_or_else(|| self.bits(), |&byte| byte.into()) % bound as u64) as usize
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == odds - 1
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> Option<T> {
        (!options.is_empty()).then(|| options[self.below(options.len())])
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).for_each(|at| items.swap(at, self.below(at + 1)));
    }

    /// Any number, but often a small one or one beside a power of two.
    pub fn number(&mut self) -> i64 {
        match self.below(6) {
            0 | 1 => self.below(9) as i64,
            2 => -(self.below(5) as i64),
            3 => (1i64 << self.below(64)).wrapping_add(self.below(3) as i64 - 1),
            _ => self.bits() as i64 >> self.below(64),
        }
    }

    /// A member of a set, unless it is empty.
    pub fn member(&mut self, set: &Ranges) -> Option<i64> {
        let (low, high) = self.pick(set.intervals())?;
        let number = match self.below(12) {
            10 => low,
            11 => high,
            _ => self.number(),
        };
        let (start, count) = (i128::from(low), i128::from(high) - i128::from(low) + 1);
        Some((start + (i128::from(number) - start).rem_euclid(count)) as i64)
    }
}
