//! A search tree that keeps all its past versions, in constant space a change.
//!
//! This is Sarnak and Tarjan's node copying. A node has one spare field, stamped with the version
//! that wrote it; a second change copies the node, which is in turn a change to its parent. The
//! tree is a treap, so depth is logarithmic and an update relinks O(1) nodes, both in expectation.
//! Priorities are a fixed hash of the keys, which keeps builds reproducible.
//!
//! Invariant: only the newest version is changed, and what an older one reads never is.

const NIL: u32 = u32::MAX;
const LEFT: usize = 0;
const RIGHT: usize = 1;
const VALUE: usize = 2;

#[derive(Clone, Copy, Debug)]
struct Node {
    key: u32,
    fields: [u32; 3],
    /// The version that wrote `spare` times four, plus the field that it overrides. Or `NIL`.
    stamp: u32,
    spare: u32,
}

/// The tree as it was at some time.
#[derive(Clone, Copy, Debug)]
pub struct Version {
    root: u32,
    time: u32,
}

#[derive(Clone, Debug)]
pub struct PersistentTree {
    nodes: Vec<Node>,
    now: Version,
    /// Nodes from this one on are in no saved version, and may be overwritten.
    unsaved: u32,
}

fn priority(key: u32) -> u32 {
    let mix = |x: u32| (x ^ x >> 16).wrapping_mul(0x9e37_79b1);
    mix(mix(mix(key)))
}

impl Node {
    #[inline]
    fn get(&self, field: usize, time: u32) -> u32 {
        let is_overridden = self.stamp as usize % 4 == field && self.stamp / 4 <= time;
        if is_overridden { self.spare } else { self.fields[field] }
    }
}

impl PersistentTree {
    pub fn new() -> Self {
        Self { nodes: Vec::new(), now: Version { root: NIL, time: 0 }, unsaved: 0 }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.nodes[..])
    }

    pub fn shrink_to_fit(&mut self) {
        self.nodes.shrink_to_fit();
    }

    /// Makes the newest version empty.
    pub fn clear(&mut self) {
        self.now.root = NIL;
    }

    pub fn save(&mut self) -> Version {
        let saved = self.now;
        self.now.time += 1;
        self.unsaved = self.nodes.len() as u32;
        saved
    }

    /// The entry with the greatest key that is at most this one.
    #[inline]
    pub fn floor(&self, version: Version, key: u32) -> Option<(u32, u32)> {
        let (mut at, mut best) = (version.root, None);
        while let Some(node) = self.nodes.get(at as usize) {
            if node.key <= key {
                best = Some(node);
            }
            at = node.get(usize::from(node.key <= key), version.time);
        }
        best.map(|node| (node.key, node.get(VALUE, version.time)))
    }

    pub fn floor_now(&self, key: u32) -> Option<(u32, u32)> {
        self.floor(self.now, key)
    }

    /// Gives a key a value, or removes it.
    pub fn put(&mut self, key: u32, value: Option<u32>) {
        self.now.root = self.put_under(self.now.root, key, value);
    }

    fn get(&self, at: u32, field: usize) -> u32 {
        self.nodes[at as usize].get(field, self.now.time)
    }

    fn push(&mut self, key: u32, fields: [u32; 3]) -> u32 {
        self.nodes.push(Node { key, fields, stamp: NIL, spare: 0 });
        self.nodes.len() as u32 - 1
    }

    /// Returns the node, or the copy that now stands for it.
    fn set(&mut self, at: u32, field: usize, value: u32) -> u32 {
        let mut fields = [LEFT, RIGHT, VALUE].map(|field| self.get(at, field));
        if std::mem::replace(&mut fields[field], value) == value {
            return at;
        }
        let (node, stamp) = (&mut self.nodes[at as usize], self.now.time * 4 + field as u32);
        if at >= self.unsaved {
            node.fields = fields;
        } else if node.stamp == NIL || node.stamp == stamp {
            (node.stamp, node.spare) = (stamp, value);
        } else {
            let key = node.key;
            return self.push(key, fields);
        }
        at
    }

    fn put_under(&mut self, at: u32, key: u32, value: Option<u32>) -> u32 {
        match (self.nodes.get(at as usize).map(|node| node.key), value) {
            (Some(here), Some(value)) if here == key => self.set(at, VALUE, value),
            (Some(here), None) if here == key => {
                self.merge(self.get(at, LEFT), self.get(at, RIGHT))
            }
            (Some(here), _) if priority(here) > priority(key) => {
                let side = usize::from(here < key);
                let child = self.put_under(self.get(at, side), key, value);
                self.set(at, side, child)
            }
            (_, Some(value)) => {
                let [left, right] = self.split(at, key);
                self.push(key, [left, right, value])
            }
            (_, None) => at,
        }
    }

    /// The keys below and above one that is absent.
    fn split(&mut self, at: u32, key: u32) -> [u32; 2] {
        let Some(node) = self.nodes.get(at as usize) else { return [NIL; 2] };
        let side = usize::from(node.key < key);
        let mut halves = self.split(self.get(at, side), key);
        halves[1 - side] = self.set(at, side, halves[1 - side]);
        halves
    }

    fn merge(&mut self, left: u32, right: u32) -> u32 {
        if left == NIL || right == NIL {
            return left.min(right);
        }
        if priority(self.nodes[left as usize].key) > priority(self.nodes[right as usize].key) {
            let child = self.merge(self.get(left, RIGHT), right);
            self.set(left, RIGHT, child)
        } else {
            let child = self.merge(left, self.get(right, LEFT));
            self.set(right, LEFT, child)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::PersistentTree;
    use std::collections::BTreeMap;

    #[test]
    fn every_version_survives_in_constant_space_a_change() {
        const CHANGES: usize = 20_000;
        let mut rng = fastrand::Rng::with_seed(0);
        let (mut tree, mut model, mut saved) = (PersistentTree::new(), BTreeMap::new(), vec![]);
        for change in 0..CHANGES {
            let (key, value) = (rng.u32(..2_000), rng.bool().then(|| rng.u32(..)));
            tree.put(key, value);
            model.remove(&key);
            model.extend(value.map(|value| (key, value)));
            let version = tree.save();
            saved.extend((change % 200 == 0).then(|| (version, model.clone())));
        }
        for (version, model) in saved {
            for key in 0..2_000 {
                let expected = model.range(..=key).next_back().map(|(&key, &value)| (key, value));
                assert_eq!(tree.floor(version, key), expected);
            }
        }
        assert!(tree.nodes.len() < 3 * CHANGES, "{} nodes", tree.nodes.len());
    }
}
