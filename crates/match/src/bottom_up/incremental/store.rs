//! Records that come and go, under keys that stay valid while others are removed.
//!
//! Invariant: memory is in proportion to the records that are here now, which an array with a
//! free list cannot promise. Keys are 64 bits wide and are never used twice.

use rustc_hash::FxHashMap;
use std::hash::Hash;
use std::num::NonZeroU64;
use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key(NonZeroU64);

impl Key {
    /// The key of a store's first record.
    pub const FIRST: Self = Self(NonZeroU64::MIN);
}

#[derive(Clone, Debug)]
pub struct Store<T> {
    records: FxHashMap<Key, T>,
    next: Key,
}

/// Gives back the memory of a map that has become mostly empty.
pub fn trim<K: Eq + Hash, V>(map: &mut FxHashMap<K, V>) {
    // Removal can lower `capacity` without freeing anything, so a power of two is a cue as well.
    if map.len() * 4 < map.capacity() || map.len().count_ones() <= 1 {
        map.shrink_to(map.len() * 2);
    }
}

impl<T> Default for Store<T> {
    fn default() -> Self {
        Self { records: FxHashMap::default(), next: Key::FIRST }
    }
}

impl<T> Store<T> {
    pub fn len(&self) -> usize {
        self.records.len()
    }

    pub fn contains(&self, key: Key) -> bool {
        self.records.contains_key(&key)
    }

    pub fn insert(&mut self, record: T) -> Key {
        let key = self.next;
        self.next = Key(key.0.saturating_add(1));
        self.records.insert(key, record);
        key
    }

    pub fn remove(&mut self, key: Key) -> T {
        let record = self.records.remove(&key).expect("a key in use has a record");
        trim(&mut self.records);
        record
    }
}

impl<T> Index<Key> for Store<T> {
    type Output = T;

    fn index(&self, key: Key) -> &T {
        &self.records[&key]
    }
}

impl<T> IndexMut<Key> for Store<T> {
    fn index_mut(&mut self, key: Key) -> &mut T {
        self.records.get_mut(&key).expect("a key in use has a record")
    }
}
