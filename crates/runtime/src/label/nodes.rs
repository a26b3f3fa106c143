//! The nodes of a forest, as three arrays, so that labelling reads and writes only what it needs.
//!
//! Invariant: the arrays are equally long, with spare entries after the nodes. No operand but
//! node 0 comes after its user, or more than `span` before it.
//!
//! Only this file changes their lengths. So one bounds check serves all three arrays, and the
//! compiler drops it for each later read of the same node.

use crate::tables::layout::{Path, State, Transition};
use alloc::{vec, vec::Vec};

/// How many spare entries are made at a time. Memory that holds none is not touched.
const SPARE: usize = 64;

/// What labelling reads of a node.
#[derive(Clone, Copy, Debug, Default)]
pub struct Link {
    pub slots: [u32; 2],
    /// Its terminal's, if the states were built ahead.
    pub transition: Transition,
}

/// What the client said of a node.
#[derive(Clone, Copy, Debug, Default)]
pub struct Content {
    pub terminal: u32,
    pub origin: u32,
    pub value: i64,
}

#[derive(Clone, Debug)]
pub struct Nodes {
    links: Vec<Link>,
    contents: Vec<Content>,
    states: Vec<State>,
    len: usize,
    span: u32,
}

impl Nodes {
    /// Only node 0.
    pub fn new() -> Self {
        let (links, contents) = (vec![Link::default()], vec![Content::default()]);
        Self { links, contents, states: vec![State::default()], len: 1, span: 0 }
    }

    pub fn clear(&mut self) {
        (self.len, self.span) = (1, 0);
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn span(&self) -> usize {
        self.span as usize
    }

    /// Adds a node that is still to be labelled.
    #[inline(always)]
    pub fn push(&mut self, link: Link, content: Content) -> u32 {
        let [left, right] = link.slots.map(|slot| match slot {
            0 => 0,
            _ => (self.len as u32).wrapping_sub(slot),
        });
        self.span |= left | right;
        self.put(link, content, State::default())
    }

    /// Adds a node with its state. Nothing is known of where either came from, so the span becomes
    /// too large for lanes, which read unchecked.
    #[inline(always)]
    pub fn push_labelled(&mut self, link: Link, content: Content, state: State) -> u32 {
        self.span = u32::MAX;
        self.put(link, content, state)
    }

    #[inline(always)]
    fn put(&mut self, link: Link, content: Content, state: State) -> u32 {
        let id = self.len;
        while id >= self.links.len() {
            self.grow();
        }
        let entries = self.entries_mut(id);
        (*entries.0, *entries.1, *entries.2) = (link, content, state);
        self.len = id + 1;
        id as u32
    }

    /// Makes room for this many nodes in all, and no more: they are most of a selector's memory.
    pub fn reserve(&mut self, nodes: usize) {
        let more = nodes.saturating_sub(self.links.len());
        self.contents.reserve_exact(more);
        self.states.reserve_exact(more);
        self.links.reserve_exact(more);
    }

    #[cold]
    fn grow(&mut self) {
        let len = self.len + SPARE;
        assert!(u32::try_from(len).is_ok(), "a forest holds under 2^32 nodes");
        if len > self.links.capacity() {
            self.reserve(len + len / 4);
        }
        // The links go last, so that they are never the longest, even if this unwinds.
        self.contents.resize(len, Content::default());
        self.states.resize(len, State::default());
        self.links.resize(len, Link::default());
    }

    #[inline(always)]
    #[expect(unsafe_code, reason = "a back end reads or writes a node every few instructions")]
    fn entries(&self, node: usize) -> (&Link, &Content, &State) {
        let link = &self.links[node];
        // SAFETY: the node is among the links, and the other arrays are no shorter.
        unsafe { (link, self.contents.get_unchecked(node), self.states.get_unchecked(node)) }
    }

    #[inline(always)]
    #[expect(unsafe_code, reason = "as for `entries`")]
    fn entries_mut(&mut self, node: usize) -> (&mut Link, &mut Content, &mut State) {
        let Self { links, contents, states, .. } = self;
        let link = &mut links[node];
        // SAFETY: as for `entries`.
        unsafe { (link, contents.get_unchecked_mut(node), states.get_unchecked_mut(node)) }
    }

    #[inline(always)]
    pub fn content(&self, node: usize) -> &Content {
        self.entries(node).1
    }

    #[inline(always)]
    pub fn content_mut(&mut self, node: usize) -> &mut Content {
        self.entries_mut(node).1
    }

    #[inline(always)]
    pub fn state(&self, node: usize) -> State {
        *self.entries(node).2
    }

    #[inline(always)]
    pub fn state_mut(&mut self, node: usize) -> &mut State {
        self.entries_mut(node).2
    }

    /// The links and the states of the nodes, without the spare ones.
    #[inline(always)]
    pub fn split_for_labelling(&mut self) -> (&[Link], &mut [State]) {
        (&self.links[..self.len], &mut self.states[..self.len])
    }

    /// A node's terminal and operands.
    #[inline(always)]
    pub fn get(&self, node: usize) -> (u32, [u32; 2]) {
        (self.content(node).terminal, self.slots(node))
    }

    #[inline(always)]
    pub fn slots(&self, node: usize) -> [u32; 2] {
        self.links[node].slots
    }

    #[inline(always)]
    pub fn follow(&self, mut node: u32, Path(mut steps): Path) -> u32 {
        while steps > 1 {
            node = self.links[node as usize].slots[steps as usize & 1];
            steps >>= 1;
        }
        node
    }
}
