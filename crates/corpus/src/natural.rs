//! Sizes, depths and counts, which have no bound.
//!
//! The library that does the arithmetic is no part of the interface.

use dashu_int::UBig;
use dashu_int::ops::BitTest;
use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul};

/// With `{:#}`, a number with more bits is given by its magnitude.
const READABLE_BITS: usize = 1024;

/// A whole number of any size, from 0. It prints in decimal; `{:#}` gives one of over 1,024 bits
/// as `about 2^n`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Natural(pub(crate) UBig);

impl Natural {
    /// 2 to this power.
    pub fn power_of_two(exponent: usize) -> Self {
        Self(UBig::ONE << exponent)
    }

    /// The number, if it fits.
    pub fn to_u64(&self) -> Option<u64> {
        u64::try_from(&self.0).ok()
    }
}

impl From<u64> for Natural {
    fn from(number: u64) -> Self {
        Self(number.into())
    }
}

impl Add<&Natural> for Natural {
    type Output = Self;

    fn add(self, other: &Self) -> Self {
        Self(self.0 + &other.0)
    }
}

impl AddAssign<&Natural> for Natural {
    fn add_assign(&mut self, other: &Self) {
        self.0 += &other.0;
    }
}

impl Mul<&Natural> for Natural {
    type Output = Self;

    fn mul(self, other: &Self) -> Self {
        Self(self.0 * &other.0)
    }
}

impl<'a> Sum<&'a Natural> for Natural {
    fn sum<I: Iterator<Item = &'a Self>>(numbers: I) -> Self {
        numbers.fold(Self::default(), Add::add)
    }
}

impl fmt::Display for Natural {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.bit_len() {
            bits if f.alternate() && bits > READABLE_BITS => write!(f, "about 2^{}", bits - 1),
            _ => f.pad(&self.0.to_string()),
        }
    }
}
