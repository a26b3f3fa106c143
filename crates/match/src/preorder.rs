//! Tells in constant time whether one node of a tree is an ancestor of another.

/// A tree numbered in preorder, so that the descendants of n run from n to just before `ends[n]`.
#[derive(Clone, Debug)]
pub struct Preorder {
    /// By the number that a node was given with.
    pub numbers: Vec<u32>,
    /// By preorder number, as is `ends`. The root, 0, is its own parent.
    pub parents: Vec<u32>,
    pub ends: Vec<u32>,
}

impl Preorder {
    /// Node 0 is the root, and `order` has the others, each after its parent.
    pub fn new(parents: &[u32], order: impl DoubleEndedIterator<Item = usize> + Clone) -> Self {
        let count = parents.len();
        let mut sizes = vec![1; count];
        order.clone().rev().for_each(|node| sizes[parents[node] as usize] += sizes[node]);
        let mut tree =
            Self { numbers: vec![0; count], parents: vec![0; count], ends: vec![sizes[0]; count] };
        let mut free = vec![1; count];
        for node in order {
            let parent = parents[node] as usize;
            let number = free[parent];
            free[parent] += sizes[node];
            free[node] = number + 1;
            tree.numbers[node] = number;
            tree.parents[number as usize] = tree.numbers[parent];
            tree.ends[number as usize] = number + sizes[node];
        }
        tree
    }

    /// From the parent up to the root.
    pub fn ancestors(&self, node: u32) -> impl Iterator<Item = u32> {
        let up = |&node: &u32| (node != 0).then(|| self.parents[node as usize]);
        std::iter::successors(up(&node), up)
    }
}
