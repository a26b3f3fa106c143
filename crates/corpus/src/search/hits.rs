//! What the two searches find, and the choice between them.

use crate::budget::digits;
use crate::grammar::id::Id;
use dashu_int::UBig;

/// Which algorithm finds the matches. All give the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// The first, or else the second.
    Either,
    /// By the subterms of the pattern.
    Tabled,
    /// By periods.
    Periodic,
    /// By periods, as if the pattern had too many `_` to take them one by one.
    ManyWildcards,
}

/// Evenly spaced nodes on a spine, from the top.
#[derive(Clone, Debug)]
pub struct Group {
    /// From the first to the hole.
    pub distance: UBig,
    pub period: UBig,
    pub count: UBig,
}

impl Group {
    pub fn single(distance: UBig) -> Self {
        Self { distance, period: UBig::ONE, count: UBig::ONE }
    }

    pub fn bytes(&self) -> u64 {
        96 + digits(&self.distance) + digits(&self.period) + digits(&self.count)
    }
}

#[derive(Clone, Debug)]
pub struct Hit {
    pub at: Id,
    pub pattern: usize,
    /// For a fill, nodes on the spine of its first part. Otherwise the root.
    pub nodes: Group,
}

/// Every match of some patterns, in a form whose size is polynomial. It belongs to one
/// [`Stg`](crate::Stg).
#[derive(Clone, Debug)]
pub struct Matches {
    /// The subjects, perhaps from other rules than they were given with.
    pub(crate) subjects: Vec<Id>,
    pub(super) patterns: usize,
    /// By nonterminal, then by pattern.
    pub(super) hits: Vec<Hit>,
}

impl Matches {
    pub(crate) fn at(&self, id: Id) -> &[Hit] {
        let rest = &self.hits[self.hits.partition_point(|hit| hit.at < id)..];
        &rest[..rest.iter().take_while(|hit| hit.at == id).count()]
    }
}

/// The hits so far.
#[derive(Default)]
pub struct Found {
    pub(super) hits: Vec<Hit>,
    /// The one that is being sought.
    pub(super) pattern: usize,
    pub(super) bytes: u64,
}

impl Found {
    pub fn add(&mut self, at: Id, nodes: Group) {
        self.bytes += nodes.bytes();
        self.hits.push(Hit { at, pattern: self.pattern, nodes });
    }
}
