//! The paper's SE-tree: a family of sets that gain and lose one element at a time, with the
//! preimage counts that make it the range of an SE-map.
//!
//! A set is the path from the root to a node. An element is put in only while no set holds it, so
//! every path lists its elements in the order of their arrival and the tree is a trie: equal sets
//! are the same node. That is what makes deletion, which the paper only sketches, a merge of tries.
//! For its sake a node has one element, where the paper lets a leaf gather several; the space is
//! the same, but `holding` walks the nodes between sets too.
//!
//! Invariant: sets are numbered densely, set 0 is the empty one, and every leaf is a set.

use super::store::{Key, Store, trim};
use rustc_hash::FxHashMap;

/// A subpattern's key.
pub type Element = Key;
const ROOT: Key = Key::FIRST;

#[derive(Clone, Debug)]
struct Node {
    element: Element,
    parent: Key,
    first_child: Option<Key>,
    /// The previous and the next child of its parent.
    siblings: [Option<Key>; 2],
    set: Option<u32>,
    /// The nearest node with a marked element, from this one up: the paper's Q-list pointer.
    marked: Option<Key>,
}

#[derive(Clone, Copy, Debug)]
struct Set {
    node: Key,
    /// How many cells of the map have this value. Not kept for the empty set, which always stays.
    preimages: u32,
}

#[derive(Clone, Debug, Default)]
struct Occurrences {
    /// The paper's c-list. It may also name nodes that have been merged away.
    nodes: Vec<Key>,
    live: usize,
    is_marked: bool,
}

#[derive(Clone, Debug)]
pub struct SeTree {
    nodes: Store<Node>,
    sets: Vec<Set>,
    elements: FxHashMap<Element, Occurrences>,
}

/// The paper's *modify range*, worked out but not yet done: each set that is the value of some
/// cells that gain an element, with how many of them.
pub struct Growth {
    hits: Vec<(u32, u32)>,
    /// How many of the sets have other cells too, and so must be kept beside their extension.
    pub new_sets: usize,
}

/// How the sets' numbers changed when an element left.
pub struct Renumbering {
    /// By old number: the new one.
    pub numbers: Vec<u32>,
    /// Old numbers of the sets that became equal to another.
    pub merged: Vec<u32>,
    /// The sets that moved from the end into the gaps, from and to.
    pub moved: Vec<(u32, u32)>,
}

impl Renumbering {
    /// Brings an array that is indexed by set up to date.
    pub fn apply<T: Copy>(&self, by_set: &mut Vec<T>) {
        self.moved.iter().for_each(|&(from, to)| by_set[to as usize] = by_set[from as usize]);
        by_set.truncate(self.numbers.len() - self.merged.len());
        if by_set.len() * 2 < by_set.capacity() {
            by_set.shrink_to_fit();
        }
    }
}

impl Growth {
    pub fn new_nodes(&self) -> usize {
        self.hits.len()
    }
}

impl SeTree {
    pub fn new() -> Self {
        let mut nodes = Store::default();
        let node = nodes.insert(Node { set: Some(0), ..Node::new(ROOT) });
        Self { nodes, sets: vec![Set { node, preimages: 0 }], elements: FxHashMap::default() }
    }

    pub fn len(&self) -> usize {
        self.sets.len()
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// Records that one more cell of the map, or one fewer, has this value.
    pub fn count(&mut self, set: u32, change: i32) {
        let preimages = &mut self.sets[set as usize].preimages;
        *preimages = preimages.wrapping_add_signed(change);
    }

    fn children(&self, node: Key) -> impl Iterator<Item = Key> {
        std::iter::successors(self.nodes[node].first_child, |&child| self.nodes[child].siblings[1])
    }

    fn occurrences(&self, element: Element) -> Vec<Key> {
        let listed = self.elements.get(&element).into_iter().flat_map(|found| &found.nodes);
        listed.copied().filter(|&node| self.nodes.contains(node)).collect()
    }

    /// The nodes at and under some, parents first.
    fn under(&self, mut nodes: Vec<Key>) -> Vec<Key> {
        let mut done = 0;
        while let Some(&node) = nodes.get(done) {
            nodes.extend(self.children(node));
            done += 1;
        }
        nodes
    }

    /// The paper's *index*: the sets that hold an element. Adds the nodes visited to `visits`.
    pub fn holding(&self, element: Element, visits: &mut usize) -> Vec<u32> {
        let nodes = self.under(self.occurrences(element));
        *visits += nodes.len();
        nodes.iter().filter_map(|&node| self.nodes[node].set).collect()
    }

    /// The paper's *query*: a set's marked elements, in time for those alone.
    pub fn marked(&self, set: u32) -> impl Iterator<Item = Element> {
        let nearest = |node: Key| self.nodes[node].marked.map(|marked| &self.nodes[marked]);
        let first = nearest(self.sets[set as usize].node);
        std::iter::successors(first, move |node| nearest(node.parent)).map(|node| node.element)
    }

    /// The element that a set gained last. The set is not the empty one.
    pub fn newest(&self, set: u32) -> Element {
        self.nodes[self.sets[set as usize].node].element
    }

    /// Returns the nodes visited.
    pub fn mark(&mut self, element: Element, is_marked: bool) -> usize {
        self.elements.entry(element).and_modify(|found| found.is_marked = is_marked);
        self.refresh_marks(self.occurrences(element))
    }

    fn refresh_marks(&mut self, tops: Vec<Key>) -> usize {
        let nodes = self.under(tops);
        for &node in &nodes {
            let Node { element, parent, .. } = self.nodes[node];
            let is_marked = self.elements[&element].is_marked;
            self.nodes[node].marked =
                if is_marked { Some(node) } else { self.nodes[parent].marked };
        }
        nodes.len()
    }

    fn attach(&mut self, node: Key, parent: Key) {
        let next = self.nodes[parent].first_child.replace(node);
        if let Some(next) = next {
            self.nodes[next].siblings[0] = Some(node);
        }
        let node = &mut self.nodes[node];
        (node.parent, node.siblings) = (parent, [None, next]);
    }

    fn detach(&mut self, node: Key) {
        let Node { parent, siblings: [previous, next], .. } = self.nodes[node];
        match previous {
            Some(previous) => self.nodes[previous].siblings[1] = next,
            None => self.nodes[parent].first_child = next,
        }
        if let Some(next) = next {
            self.nodes[next].siblings[0] = previous;
        }
    }

    fn stays(&self, set: u32, hits: u32) -> bool {
        set == 0 || hits < self.sets[set as usize].preimages
    }

    /// `values` has the present value of each cell that is to gain an element.
    pub fn plan(&self, values: impl Iterator<Item = u32>) -> Growth {
        let mut hits = indexmap::IndexMap::<u32, u32, rustc_hash::FxBuildHasher>::default();
        values.for_each(|set| *hits.entry(set).or_default() += 1);
        let new_sets = hits.iter().filter(|&(&set, &hits)| self.stays(set, hits)).count();
        Growth { hits: hits.into_iter().collect(), new_sets }
    }

    /// Extends the planned sets by an element that no set holds. A set keeps its number if all its
    /// cells gain the element (the paper's *replace*); the others are returned, each with the
    /// number of its extension (*add*), ascending in that.
    pub fn grow(&mut self, growth: Growth, element: Element) -> Vec<(u32, u32)> {
        let (mut added, mut nodes) = (Vec::new(), Vec::with_capacity(growth.hits.len()));
        for (old, hits) in growth.hits {
            let parent = self.sets[old as usize].node;
            let set = if self.stays(old, hits) { self.sets.len() as u32 } else { old };
            let marked = self.nodes[parent].marked;
            let node = self.nodes.insert(Node { set: Some(set), marked, ..Node::new(element) });
            self.attach(node, parent);
            nodes.push(node);
            if set == old {
                self.nodes[parent].set = None;
                self.sets[old as usize].node = node;
            } else {
                self.count(old, -(hits as i32));
                self.sets.push(Set { node, preimages: hits });
                added.push((old, set));
            }
        }
        self.elements.insert(element, Occurrences { live: nodes.len(), nodes, is_marked: false });
        added
    }

    /// Takes an unmarked element out of every set. `None` if the sets all stay distinct.
    pub fn remove(&mut self, element: Element) -> Option<Renumbering> {
        let (mut equal, mut adopted) = (Vec::new(), Vec::new());
        for top in self.occurrences(element) {
            self.detach(top);
            let mut pairs = vec![(top, self.nodes[top].parent)];
            while let Some((from, into)) = pairs.pop() {
                self.merge_children(from, into, &mut pairs, &mut adopted);
                match (self.discard(from), self.nodes[into].set) {
                    (Some(set), Some(kept)) => equal.push((set, kept)),
                    (Some(set), None) => {
                        self.nodes[into].set = Some(set);
                        self.sets[set as usize].node = into;
                    }
                    (None, _) => {}
                }
            }
        }
        self.elements.remove(&element);
        trim(&mut self.elements);
        self.refresh_marks(adopted);
        (!equal.is_empty()).then(|| self.renumber(&equal))
    }

    /// A child of `from` pairs with the child of `into` that has its element, or else is adopted.
    fn merge_children(
        &mut self,
        from: Key,
        into: Key,
        pairs: &mut Vec<(Key, Key)>,
        adopted: &mut Vec<Key>,
    ) {
        if self.nodes[from].first_child.is_none() {
            return;
        }
        let twins: FxHashMap<_, _> =
            self.children(into).map(|n| (self.nodes[n].element, n)).collect();
        for child in Vec::from_iter(self.children(from)) {
            if let Some(&twin) = twins.get(&self.nodes[child].element) {
                pairs.push((child, twin));
            } else {
                self.attach(child, into);
                adopted.push(child);
            }
        }
    }

    /// Frees a node, and returns the set that it was.
    fn discard(&mut self, node: Key) -> Option<u32> {
        let node = self.nodes.remove(node);
        if let Some(occurrences) = self.elements.get_mut(&node.element) {
            occurrences.live -= 1;
            if occurrences.live * 2 < occurrences.nodes.len() {
                occurrences.nodes.retain(|&listed| self.nodes.contains(listed));
                occurrences.nodes.shrink_to_fit();
            }
        }
        node.set
    }

    /// `equal` has each set that goes, with the one that it now equals.
    fn renumber(&mut self, equal: &[(u32, u32)]) -> Renumbering {
        let (before, after) = (self.len() as u32, (self.len() - equal.len()) as u32);
        let mut numbers: Vec<_> = (0..before).collect();
        for &(gone, kept) in equal {
            numbers[gone as usize] = kept;
            self.count(kept, self.sets[gone as usize].preimages as i32);
        }
        let merged: Vec<_> = equal.iter().map(|pair| pair.0).collect();
        let survivors = (after..before).filter(|&set| numbers[set as usize] == set);
        let moved: Vec<_> =
            survivors.zip(merged.iter().copied().filter(|&gap| gap < after)).collect();
        for &(from, to) in &moved {
            numbers[from as usize] = to;
            self.nodes[self.sets[from as usize].node].set = Some(to);
        }
        equal.iter().for_each(|&(gone, kept)| numbers[gone as usize] = numbers[kept as usize]);
        let renumbering = Renumbering { numbers, merged, moved };
        renumbering.apply(&mut self.sets);
        renumbering
    }
}

impl Node {
    fn new(element: Element) -> Self {
        Self {
            element,
            parent: ROOT,
            first_child: None,
            siblings: [None; 2],
            set: None,
            marked: None,
        }
    }
}
