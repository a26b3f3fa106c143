//! Runs the automaton at one node: which rewrite applies there, effects aside.
//!
//! The same code serves a node that is about to be pushed, and one whose descendants have been
//! replaced.

use super::graph::{Vertex, resolve};
use crate::ids::NodeId;
use crate::label::forest::Forest;
use crate::tables::layout::Path;
use crate::tables::rewrites::{Check, Decision, Entry, Fault, Form, evaluate, is_within};

/// A node, seen through the replacements made so far.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    forest: &'a Forest<'a>,
    vertices: &'a [Vertex],
    /// `None` while it is being pushed. Any predicate may then hold of it.
    root: Option<NodeId>,
    slots: [NodeId; 2],
    value: i64,
}

/// A rewrite in one of its forms.
#[derive(Clone, Copy, Debug)]
pub struct Candidate<'t> {
    pub rewrite: u16,
    pub entry: &'t Entry,
    pub form: &'t Form,
}

/// Whether a node with these slots may be a redex, where its operator leads to `state`.
#[inline(never)]
pub fn may_be_redex(forest: &Forest<'_>, mut state: u32, slots: [NodeId; 2], value: i64) -> bool {
    let site = Site { forest, vertices: &[], root: None, slots, value };
    site.next(forest, &mut state).is_some()
}

impl<'a> Site<'a> {
    pub fn new(forest: &'a Forest<'a>, vertices: &'a [Vertex], root: NodeId) -> Self {
        let slots = [0, 1].map(|slot| forest.slot(root, slot));
        Self { forest, vertices, root: Some(root), slots, value: forest.value(root) }
    }

    /// The node at a path other than [`Path::HERE`].
    #[inline]
    fn below(&self, Path(mut steps): Path) -> NodeId {
        let mut node = resolve(self.vertices, self.slots[steps as usize & 1]);
        while steps > 3 {
            steps >>= 1;
            node = resolve(self.vertices, self.forest.slot(node, steps as usize & 1));
        }
        node
    }

    /// The node at a place. Only forged tables lead to none, or to one between an operator and its
    /// operands.
    pub fn node(&self, form: &Form, place: u16) -> Option<NodeId> {
        match form.paths[usize::from(place)] {
            Path::HERE => self.root,
            path => Some(self.below(path)).filter(|&node| self.forest.has_operator(node)),
        }
    }

    pub fn constant(&self, form: &Form, place: u16) -> i64 {
        match form.paths[usize::from(place)] {
            Path::HERE => self.value,
            path => self.forest.value(self.below(path)),
        }
    }

    /// The next rewrite from `state` on whose conditions hold, or could not be worked out.
    #[inline]
    pub fn next<'t>(
        &self,
        forest: &Forest<'t>,
        state: &mut u32,
    ) -> Option<(Candidate<'t>, Option<Fault>)> {
        let rewrites = &forest.tables().layout().rewrites;
        loop {
            match rewrites.states.get(*state as usize)? {
                Decision::Read(path, edges, otherwise) => {
                    let node = Some(self.below(*path)).filter(|&node| forest.has_operator(node));
                    let operator = forest.operator(node?);
                    let edge = edges.get(edges.partition_point(|edge| edge.last < operator));
                    *state =
                        edge.filter(|edge| edge.first <= operator).map_or(*otherwise, |e| e.to);
                }
                &Decision::Try(rewrite, form, otherwise) => {
                    *state = otherwise;
                    let entry = &rewrites.entries[usize::from(rewrite)];
                    let form = &entry.forms[usize::from(form)];
                    let outcome = self.holds(entry, form);
                    if outcome != Ok(false) {
                        return Some((Candidate { rewrite, entry, form }, outcome.err()));
                    }
                }
            }
        }
    }

    fn holds(&self, entry: &Entry, form: &Form) -> Result<bool, Fault> {
        let has = |features: &u64| features & !self.forest.features().bits() == 0;
        if !has(&entry.needs) || entry.unless.iter().any(has) {
            return Ok(false);
        }
        for check in &*entry.checks {
            let holds = match *check {
                Check::Within(place, ref set) => is_within(set, self.constant(form, place)),
                Check::Holds(place, wanted) => (self.node(form, place))
                    .is_none_or(|node| self.forest.predicates(node).any(|held| held == wanted)),
                Check::Lacks(place, wanted) => (self.node(form, place))
                    .is_none_or(|node| self.forest.predicates(node).all(|held| held != wanted)),
                Check::Same(a, b) => self.node(form, a) == self.node(form, b),
                Check::When(condition) => {
                    evaluate(&entry.expressions, condition, &|at| self.constant(form, at))? != 0
                }
            };
            if !holds {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
