//! Sets of constants.

use std::fmt;

/// A set of 64-bit constants: closed intervals, sorted, with gaps between them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Ranges(Vec<(i64, i64)>);

impl Ranges {
    /// Every constant.
    pub fn all() -> Self {
        Self(vec![(i64::MIN, i64::MAX)])
    }

    /// The union of some closed intervals.
    pub fn new(mut intervals: Vec<(i64, i64)>) -> Self {
        intervals.retain(|(low, high)| low <= high);
        intervals.sort_unstable();
        intervals.dedup_by(|next, kept| {
            let touches = next.0 <= kept.1.saturating_add(1);
            if touches {
                kept.1 = kept.1.max(next.1);
            }
            touches
        });
        Self(intervals)
    }

    /// The intervals, rising.
    pub fn intervals(&self) -> &[(i64, i64)] {
        &self.0
    }

    /// Whether this is every constant.
    pub fn is_all(&self) -> bool {
        self.0 == [(i64::MIN, i64::MAX)]
    }

    /// Whether a constant is in the set.
    pub fn contains(&self, value: i64) -> bool {
        let after = self.0.partition_point(|&(_, high)| high < value);
        self.0.get(after).is_some_and(|&(low, _)| low <= value)
    }

    /// The constants of both sets.
    #[must_use]
    pub fn intersect(&self, other: &Self) -> Self {
        let (mut a, mut b, mut common) = (&self.0[..], &other.0[..], Vec::new());
        while let ([x, after_x @ ..], [y, after_y @ ..]) = (a, b) {
            common.push((x.0.max(y.0), x.1.min(y.1)));
            if x.1 < y.1 { a = after_x } else { b = after_y }
        }
        Self::new(common)
    }
}

impl fmt::Display for Ranges {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, &interval) in self.0.iter().enumerate() {
            f.write_str(if position == 0 { "" } else { "|" })?;
            match interval {
                (low, high) if low == high => write!(f, "{low}")?,
                (i64::MIN, i64::MAX) => write!(f, "..")?,
                (i64::MIN, high) => write!(f, "..={high}")?,
                (low, i64::MAX) => write!(f, "{low}..")?,
                (low, high) => write!(f, "{low}..={high}")?,
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sets_agree_with_their_members() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let [a, b] = [(); 2].map(|()| {
                (0..rng.usize(0..4)).map(|_| (rng.i64(-9..9), rng.i64(-9..9))).collect::<Vec<_>>()
            });
            let has = |list: &[(i64, i64)], v| list.iter().any(|&(lo, hi)| (lo..=hi).contains(&v));
            let both = Ranges::new(a.clone()).intersect(&Ranges::new(b.clone()));
            for value in -10..10 {
                assert_eq!(Ranges::new(a.clone()).contains(value), has(&a, value));
                assert_eq!(both.contains(value), has(&a, value) && has(&b, value));
            }
        }
    }
}
