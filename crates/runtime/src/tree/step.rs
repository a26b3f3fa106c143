//! The labelling step of each engine, as the [walk](super::labels) takes it: from a node's terminal
//! and its operands' states to its own state.
//!
//! A generated module names its engine's step as a type, so the walk is compiled for that one alone.

use crate::label::engine::keys::{CostCode, Rows};
use crate::label::engine::lazy::Lazy;
use crate::label::forest::Forest;
use crate::node::Node;
use crate::reduce::generated::Static;
use crate::tables::engines::Method;
use crate::tables::layout::{Layout, NO_PRODUCTION, State, Transition};
use alloc::vec::Vec;
use core::marker::PhantomData;

/// What the steps read of a terminal.
#[derive(Clone, Copy)]
pub struct Terminal {
    /// If the states were built ahead.
    transition: Transition,
    /// If they were not.
    group: u32,
}

impl Terminal {
    #[inline(always)]
    pub(super) fn new(layout: &Layout, number: u32) -> Self {
        match layout.method.rules() {
            None => Self { transition: layout.transitions[number as usize], group: 0 },
            Some(rules) => {
                Self { transition: Transition::default(), group: rules.terminals[number as usize] }
            }
        }
    }
}

/// Where the states are kept that were not built ahead.
pub struct Store<'t> {
    /// A tiler has one cache in use. While it is lent to the forest, this is an empty one.
    lazy: Option<Lazy<'t>>,
    is_lent: bool,
    /// Whether the next tree can start with the cache as it is.
    is_ready: bool,
    /// What [`Lazy::restarts`] was when the walk last had the cache.
    restarts: u64,
    /// By state of `lazy`, then by nonterminal: the reducer's entry.
    entries: Vec<u32>,
    rows: Rows,
}

impl<'t> Store<'t> {
    pub(super) fn new(layout: &'t Layout) -> Self {
        let lazy = match &layout.method {
            Method::Lazy(rules, views) => Some(Lazy::new(layout, rules, views)),
            _ => None,
        };
        let (entries, rows) = Default::default();
        Self { lazy, is_lent: false, is_ready: false, restarts: 0, entries, rows }
    }

    /// Gives the cache to a forest, or takes it back.
    pub(super) fn lend(&mut self, forest: &mut Forest<'t>, is_lent: bool) {
        if let (Some(own), Some(other)) = (&mut self.lazy, forest.lazy_mut())
            && self.is_lent != is_lent
        {
            core::mem::swap(own, other);
            (self.is_lent, self.is_ready) = (is_lent, false);
        }
    }
}

/// How one engine labels a node.
pub trait Step {
    /// The grammar's tables.
    type Tables: Static;

    /// Starts a tree, and says whether the states that were [kept](Step::keep) are still good.
    #[inline(always)]
    fn start<'t>(_: &mut Store<'t>, _: &mut Forest<'t>) -> bool {
        true
    }

    /// The state of a node with this many slots in use. A missing operand has state 0.
    fn next<N: Node>(
        store: &mut Store<'_>,
        node: N,
        terminal: Terminal,
        slots: usize,
        operands: [State; 2],
    ) -> State;

    /// Makes a leaf's state one that later trees can use. It is called once for an operator.
    #[inline(always)]
    fn keep(_: &mut Store<'_>, state: State) -> State {
        state
    }

    /// See [`Labelled::entry`](crate::generated::Labelled::entry).
    #[inline(always)]
    fn entry(_: &Store<'_>, _: State, _goal: usize) -> Option<usize> {
        None
    }
}

/// The step of `tables`.
pub struct Ahead<S>(PhantomData<S>);

impl<S: Static> Step for Ahead<S> {
    type Tables = S;

    #[inline(always)]
    fn next<N: Node>(
        _: &mut Store<'_>,
        _: N,
        terminal: Terminal,
        slots: usize,
        [left, right]: [State; 2],
    ) -> State {
        let (layout, Transition { theta, mu }) = (S::tables().layout(), terminal.transition);
        let right = if slots == 1 { 0 } else { layout.project(mu[1], right.class) };
        layout.theta[(theta + layout.project(mu[0], left.class) + right) as usize]
    }
}

/// What the generated reducer of `lazy` knows of its own arms.
pub trait Entries: Static {
    /// The entry for a production. For a chain rule, `below` is the entry of what it converts.
    fn entry(production: u16, below: usize) -> usize;
}

/// The step of `lazy`.
pub struct Cached<S>(PhantomData<S>);

impl<S: Entries> Cached<S> {
    #[cold]
    fn prepare<'t>(store: &mut Store<'t>, forest: &mut Forest<'t>) -> bool {
        store.lend(forest, false);
        let lazy = store.lazy.as_mut().expect("the tables are of this engine");
        lazy.start();
        lazy.set_extra_bytes(S::tables().layout().width() * size_of::<u32>());
        let is_same = core::mem::replace(&mut store.restarts, lazy.restarts) == lazy.restarts;
        if !is_same {
            store.entries.clear();
        }
        Self::add_entries(lazy, &mut store.entries);
        store.is_ready = true;
        is_same
    }

    #[cold]
    fn build(store: &mut Store<'_>, group: u32, mut operands: [u32; 2]) -> u32 {
        let lazy = store.lazy.as_mut().expect("the tables are of this engine");
        let state = lazy.build(group as usize, &mut operands);
        Self::add_entries(lazy, &mut store.entries);
        store.is_ready = !lazy.has_retired();
        state
    }

    /// Works out the entries of the states that have none yet.
    fn add_entries(lazy: &Lazy<'_>, entries: &mut Vec<u32>) {
        let layout = S::tables().layout();
        let (width, mut chain) = (layout.width(), Vec::new());
        for row in lazy.states.choices()[entries.len()..].chunks(width) {
            for &first in row {
                let below = |&production: &u16| Some(row[layout.chained(production)?]);
                chain.extend(core::iter::successors(
                    (first != NO_PRODUCTION).then_some(first),
                    below,
                ));
                entries.push(chain.drain(..).rfold(0, |below, at| S::entry(at, below)) as u32);
            }
        }
    }
}

impl<S: Entries> Step for Cached<S> {
    type Tables = S;

    #[inline(always)]
    fn start<'t>(store: &mut Store<'t>, forest: &mut Forest<'t>) -> bool {
        store.is_ready || Self::prepare(store, forest)
    }

    #[inline(always)]
    fn next<N: Node>(
        store: &mut Store<'_>,
        _: N,
        Terminal { group, .. }: Terminal,
        slots: usize,
        operands: [State; 2],
    ) -> State {
        let operands = operands.map(State::number);
        let known = store.lazy.as_ref().and_then(|lazy| lazy.find(group as usize, slots, operands));
        State::numbered(known.unwrap_or_else(|| Self::build(store, group, operands)))
    }

    #[inline(always)]
    fn entry(store: &Store<'_>, state: State, goal: usize) -> Option<usize> {
        Some(store.entries[state.number() as usize * S::tables().layout().width() + goal] as usize)
    }
}

/// The step of `split`.
pub struct Coded<S>(PhantomData<S>);

impl<S: CostCode> Step for Coded<S> {
    type Tables = S;

    #[inline(always)]
    fn start<'t>(store: &mut Store<'t>, _: &mut Forest<'t>) -> bool {
        store.rows.start::<S>();
        true
    }

    #[inline(always)]
    fn next<N: Node>(
        store: &mut Store<'_>,
        node: N,
        terminal: Terminal,
        _: usize,
        operands: [State; 2],
    ) -> State {
        let [left, right] = operands.map(State::number);
        State::numbered(store.rows.push::<S, N>(node, terminal.group as usize, left, right))
    }

    fn keep(store: &mut Store<'_>, state: State) -> State {
        State::numbered(store.rows.keep::<S>(state.number()))
    }

    #[inline(always)]
    fn entry(store: &Store<'_>, state: State, goal: usize) -> Option<usize> {
        Some(store.rows.entry::<S>(state.number(), goal))
    }
}
