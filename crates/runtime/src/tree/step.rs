//! The labelling step of each engine, as the [walk](super::labels) takes it: from a node's terminal
//! and its operands' states to its own state.
//!
//! A generated module names its engine's step as a type, so the walk is compiled for that one alone.

use crate::label::answers::Answered;
use crate::label::engine::index::GOLDEN;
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
    /// By hash.
    recent: Vec<Recent>,
    rows: Rows,
}

/// A transition of `lazy` that was made lately. Programs repeat a few, and this gives one in a single
/// read, where mu and theta take three that must each be tested for a miss.
#[derive(Clone, Copy)]
struct Recent {
    /// Both states.
    operands: u64,
    group: u32,
    state: u32,
}

/// The most transitions that are kept so.
const MOST_RECENT: usize = 2048;

impl<'t> Store<'t> {
    pub(super) fn new(layout: &'t Layout) -> Self {
        let lazy = match &layout.method {
            Method::Lazy(rules, views) => Some(Lazy::new(layout, rules, views)),
            _ => None,
        };
        let (entries, recent, rows) = Default::default();
        Self { lazy, is_lent: false, is_ready: false, restarts: 0, entries, recent, rows }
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

    /// The state of a node that has no terminal, if this engine can give it one.
    #[inline(always)]
    fn on_demand(_: &mut Store<'_>, _: Answered<'_>, _operands: [State; 2]) -> Option<State> {
        None
    }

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
        let (layout, transition @ Transition { mu, .. }) =
            (S::tables().layout(), terminal.transition);
        let right = if slots == 1 { 0 } else { layout.project(mu[1], right.class) };
        layout.state(layout.cell(transition, [layout.project(mu[0], left.class), right]))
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
    /// A power of two. They take a sixteenth of the cache's size at most, or else there is one.
    #[inline(always)]
    fn recent_len() -> usize {
        let Method::Lazy(_, views) = &S::tables().layout().method else { return 1 };
        1 << (views.cache_bytes as usize / 16 / size_of::<Recent>()).clamp(1, MOST_RECENT).ilog2()
    }

    #[cold]
    fn prepare<'t>(store: &mut Store<'t>, forest: &mut Forest<'t>) -> bool {
        store.lend(forest, false);
        let lazy = store.lazy.as_mut().expect("the tables are of this engine");
        lazy.start();
        lazy.set_extra_bytes(S::tables().layout().width() * size_of::<u32>());
        let is_same = core::mem::replace(&mut store.restarts, lazy.restarts) == lazy.restarts;
        if !is_same {
            store.entries.clear();
            store.recent.clear();
        }
        store.recent.resize(Self::recent_len(), Recent { operands: 0, group: u32::MAX, state: 0 });
        Self::add_entries(lazy, &mut store.entries);
        store.is_ready = true;
        is_same
    }

    /// Finds or builds a transition, and keeps it at a place among the recent ones.
    #[cold]
    fn recall(store: &mut Store<'_>, group: u32, operands: u64, place: usize) -> u32 {
        let lazy = store.lazy.as_mut().expect("the tables are of this engine");
        let mut states = [operands as u32, (operands >> 32) as u32];
        let state = lazy.find(group as usize, states).unwrap_or_else(|| {
            let state = lazy.build(group as usize, &mut states);
            Self::add_entries(lazy, &mut store.entries);
            store.is_ready = !lazy.has_retired();
            state
        });
        store.recent[place] = Recent { operands, group, state };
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
        _: usize,
        [left, right]: [State; 2],
    ) -> State {
        let operands = u64::from(right.number()) << 32 | u64::from(left.number());
        let hash = (operands ^ u64::from(group) << 16).wrapping_mul(GOLDEN);
        let place = (hash >> (u64::BITS - MOST_RECENT.ilog2())) as usize % Self::recent_len();
        State::numbered(match store.recent.get(place) {
            Some(recent) if recent.operands == operands && recent.group == group => recent.state,
            _ => Self::recall(store, group, operands, place),
        })
    }

    fn on_demand(store: &mut Store<'_>, node: Answered<'_>, operands: [State; 2]) -> Option<State> {
        let lazy = store.lazy.as_mut()?;
        let state = lazy.build_on_demand(node, operands.map(State::number));
        Self::add_entries(lazy, &mut store.entries);
        store.is_ready = !lazy.has_retired();
        Some(State::numbered(state))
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
