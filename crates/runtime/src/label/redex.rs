//! Finds the rewrite that applies at one node, effects aside. Such a node is a *redex*.
//!
//! The same code serves a node that is being classified, and one whose descendants have been
//! replaced.

use super::trees::Trees;
use crate::ids::Features;
use crate::tables::layout::Path;
use crate::tables::rewrites::{Check, Decision, Entry, Fault, Form, Rewrites, evaluate, is_within};

/// A node at which the rewrites' automaton runs.
#[derive(Clone, Copy)]
pub struct Site<T: Trees> {
    pub trees: T,
    pub features: Features,
    /// `None` while it is being classified. Any predicate may then hold of it, or not.
    pub root: Option<T::Id>,
    pub slots: [T::Id; 2],
    pub constant: i64,
}

/// A rewrite in one of its forms.
#[derive(Clone, Copy, Debug)]
pub struct Candidate<'t> {
    pub rewrite: u16,
    pub entry: &'t Entry,
    pub form: &'t Form,
}

impl<T: Trees> Site<T> {
    pub fn new(trees: T, features: Features, root: T::Id) -> Self {
        let slots = [0, 1].map(|slot| trees.slot(root, slot));
        Self { trees, features, root: Some(root), slots, constant: trees.constant(root) }
    }

    /// Whether it may be a redex, where its operator leads to `state`.
    #[inline(never)]
    pub fn may_be_redex(&self, rewrites: &Rewrites, mut state: u32) -> bool {
        self.next(rewrites, &mut state).is_some()
    }

    /// The node at a place. Only forged tables lead to none, or to one between an operator and its
    /// operands.
    pub fn node(&self, form: &Form, place: u16) -> Option<T::Id> {
        match form.paths[usize::from(place)] {
            Path::HERE => self.root,
            path => Some(self.trees.below(self.slots, path))
                .filter(|&node| self.trees.operator(node).is_some()),
        }
    }

    fn constant(&self, form: &Form, place: u16) -> i64 {
        match form.paths[usize::from(place)] {
            Path::HERE => self.constant,
            path => self.trees.constant(self.trees.below(self.slots, path)),
        }
    }

    /// The next rewrite from `state` on whose conditions hold, or could not be worked out.
    #[inline]
    pub fn next<'t>(
        &self,
        rewrites: &'t Rewrites,
        state: &mut u32,
    ) -> Option<(Candidate<'t>, Option<Fault>)> {
        loop {
            match rewrites.states.get(*state as usize)? {
                Decision::Read(path, edges, otherwise) => {
                    let operator = self.trees.operator(self.trees.below(self.slots, *path))?;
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
        if !applies_with(entry, self.features) {
            return Ok(false);
        }
        let answers = |place, predicate, wanted| {
            self.node(form, place).is_none_or(|node| self.trees.holds(node, predicate) == wanted)
        };
        for check in &*entry.checks {
            let holds = match *check {
                Check::Within(place, ref set) => is_within(set, self.constant(form, place)),
                Check::Holds(place, predicate) => answers(place, predicate, true),
                Check::Lacks(place, predicate) => answers(place, predicate, false),
                Check::Same(a, b) => {
                    let [a, b] = [a, b].map(|place| form.paths[usize::from(place)]);
                    a.min(b) > Path::HERE && self.trees.meet(self.slots, a, b)
                }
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

/// Whether a rewrite is for a CPU with these features.
pub fn applies_with(entry: &Entry, features: Features) -> bool {
    let has = |bits: &u64| features.contains(Features::from_bits(*bits));
    has(&entry.needs) && !entry.unless.iter().any(has)
}
