//! The engines that find costs as they label, and the labels that they keep for a forest.
//!
//! A node's label is then a number into the engine's own rows of choices, not into the tables'.
//! Invariant: label 0 derives nothing, and a label stays good until its node is labelled again.

pub mod costs;
pub mod index;
pub mod keys;
pub mod lazy;
mod naive;
mod on_demand;
mod packed;
mod split;
mod states;

use crate::label::nodes::Nodes;
use crate::tables::engines::Method;
use crate::tables::layout::Layout;
use alloc::boxed::Box;
use lazy::Lazy;
use naive::Naive;
use split::Split;

#[derive(Clone, Debug)]
pub enum Labeller<'t> {
    Lazy(Box<Lazy<'t>>),
    Split(Box<Split<'t>>),
    Naive(Box<Naive<'t>>),
}

impl<'t> Labeller<'t> {
    /// `None` if the states were built ahead.
    pub fn new(layout: &'t Layout, method: &'t Method) -> Option<Self> {
        Some(match method {
            Method::Tables => return None,
            Method::Lazy(rules, views) => Self::Lazy(Lazy::new(layout, rules, views).into()),
            Method::Split(rules, parts) => Self::Split(Split::new(layout, rules, parts).into()),
            Method::Naive(rules) => Self::Naive(Naive::new(layout, rules).into()),
        })
    }

    /// Labels the nodes from `first` on; those before it have their labels.
    pub fn label(&mut self, nodes: &mut Nodes, first: usize) {
        match self {
            Self::Lazy(lazy) => lazy.label(nodes, first),
            Self::Split(split) => split.label(nodes, first),
            Self::Naive(naive) => naive.label(nodes, first),
        }
    }

    /// By label, then by nonterminal: the production that starts the cheapest cover.
    pub fn choices(&self) -> &[u16] {
        match self {
            Self::Lazy(lazy) => lazy.states.choices(),
            Self::Split(split) => &split.choices,
            Self::Naive(naive) => naive.states.choices(),
        }
    }

    /// Whether no rule can use a node with this label.
    pub fn is_useless(&self, label: u32) -> bool {
        match self {
            Self::Lazy(lazy) => lazy.states.costs(label).is_empty(),
            Self::Split(split) => split.useless[label as usize],
            Self::Naive(naive) => naive.states.costs(label).is_empty(),
        }
    }

    pub fn cache_bytes(&self) -> usize {
        if let Self::Lazy(lazy) = self { lazy.bytes() } else { 0 }
    }
}
