//! The name of a state: its residuals, in the order of their patterns.
//!
//! When n patterns match but for their guards, n states follow one another, and each has the name of
//! the last without its first residual. Those names share one list and find their hash from the
//! last one's, so that they take linear memory and time, not quadratic.

use super::residual::Residual;
use rustc_hash::FxBuildHasher;
use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Deref;
use std::rc::Rc;

#[derive(Clone)]
pub struct Name {
    list: Rc<[Residual]>,
    start: usize,
    /// The sum of its residuals' terms.
    hash: u64,
}

/// Fx alone is nearly linear, so sums of its hashes would collide.
fn term(residual: &Residual) -> u64 {
    let hash = FxBuildHasher.hash_one(residual);
    (hash ^ hash >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Name {
    pub fn new(live: Vec<Residual>) -> Self {
        let hash = live.iter().map(term).fold(0, u64::wrapping_add);
        Self { list: live.into(), start: 0, hash }
    }

    /// Without its first residual.
    pub fn rest(&self) -> Self {
        let hash = self.hash.wrapping_sub(term(&self[0]));
        Self { list: Rc::clone(&self.list), start: self.start + 1, hash }
    }

    /// The memory that it does not share with an earlier name.
    pub fn own_bytes(&self) -> usize {
        if self.start == 0 { size_of_val(&*self.list) } else { 0 }
    }
}

impl Deref for Name {
    type Target = [Residual];

    fn deref(&self) -> &[Residual] {
        &self.list[self.start..]
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash && **self == **other
    }
}

impl Eq for Name {}

impl Hash for Name {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}
