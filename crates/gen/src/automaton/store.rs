//! Containers that number what they hold.

use crate::automaton::ids::Id;
use hashbrown::HashTable;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::ops::Index;

/// Numbers values in order of arrival, so no number depends on hashing.
pub type Numbering<T> = IndexSet<T, FxBuildHasher>;

/// Distinct values. Each keeps its number until it is removed, and a later one then takes that.
#[derive(Default)]
pub struct Store<I, T> {
    values: Vec<T>,
    /// Each with its value's hash.
    numbers: HashTable<(I, u32)>,
    free: Vec<I>,
}

fn hash(value: impl Hash) -> u32 {
    FxBuildHasher.hash_one(value) as u32
}

/// The table reads both ends of a hash.
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl<I: Id, T: Hash + Default> Store<I, T> {
    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    /// One past the greatest number that it has given.
    pub fn end(&self) -> usize {
        self.values.len()
    }

    /// A value's number, and whether it is new.
    pub fn intern<Q>(&mut self, value: &Q) -> (I, bool)
    where
        Q: ?Sized + Hash + Eq + ToOwned<Owned = T>,
        T: Borrow<Q>,
    {
        let hash = hash(value);
        let is_it = |&(id, its): &(I, u32)| its == hash && self[id].borrow() == value;
        if let Some(&(id, _)) = self.numbers.find(widen(hash), is_it) {
            return (id, false);
        }
        let id = self.free.pop().unwrap_or(I::at(self.values.len()));
        *entry(&mut self.values, id.index()) = value.to_owned();
        self.numbers.insert_unique(widen(hash), (id, hash), |&(_, hash)| widen(hash));
        (id, true)
    }

    pub fn remove(&mut self, id: I) -> T {
        let value = std::mem::take(&mut self.values[id.index()]);
        let is_it = |(other, _): &(I, u32)| other.index() == id.index();
        if let Ok(found) = self.numbers.find_entry(widen(hash(&value)), is_it) {
            self.free.push(found.remove().0.0);
        }
        value
    }

    pub fn ids(&self) -> impl Iterator<Item = I> {
        self.numbers.iter().map(|&(id, _)| id)
    }

    pub fn retain(&mut self, keep: impl Fn(I) -> bool) {
        for (id, _) in self.numbers.extract_if(|&mut (id, _)| !keep(id)) {
            self.values[id.index()] = T::default();
            self.free.push(id);
        }
    }
}

impl<I: Id, T> Index<I> for Store<I, T> {
    type Output = T;

    #[inline]
    fn index(&self, id: I) -> &T {
        &self.values[id.index()]
    }
}

/// An entry of a table that grows on demand.
#[inline]
pub fn entry<T: Default>(table: &mut Vec<T>, at: usize) -> &mut T {
    if table.len() <= at {
        table.resize_with(at + 1, T::default);
    }
    &mut table[at]
}
