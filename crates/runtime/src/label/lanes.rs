//! Labels nodes from states that were built ahead.
//!
//! One loop over the nodes spends half of its time waiting for an operand's state. So where
//! operands are near their users and the tables are plain, it labels several stretches of nodes, the *lanes*, in turn. The
//! first nodes of a lane may then read states of the lane before that are not there yet. They are
//! *mended*: labelled again, with all that use them.
//!
//! Invariant: either way, each node ends with the state that the plain loop gives it.

use crate::label::nodes::{Link, Nodes};
use crate::tables::layout::{Layout, Mu, State, Steps, Transition};
use alloc::collections::BTreeMap;

const LANES: usize = 8;
/// Not a power of two, or the lanes would compete for the same sets of the cache.
const LANE: usize = 520;
const GROUP: usize = LANES * LANE;
/// Checking the tables takes as long as labelling a node for about this many of their entries.
const ENTRIES_PER_NODE: usize = 16;

/// Labels the nodes from `first` on; those before it have their labels. `in_range` remembers, for
/// one forest, whether its tables can be read unchecked.
#[inline]
pub fn label(layout: &Layout, nodes: &mut Nodes, first: usize, in_range: &mut Option<bool>) {
    match &layout.mu {
        Mu::U8(mu) => Automaton::new(layout, mu).label(nodes, first, in_range),
        Mu::U16(mu) => Automaton::new(layout, mu).label(nodes, first, in_range),
        Mu::U32(mu) => Automaton::new(layout, mu).label(nodes, first, in_range),
    }
}

/// Tables, with the type of their mu.
#[derive(Clone, Copy)]
struct Automaton<'t, M> {
    layout: &'t Layout,
    mu: &'t [M],
    pitch: usize,
    theta: &'t [State],
}

impl<'t, M: Copy + Ord + Into<u32>> Automaton<'t, M> {
    #[inline(always)]
    fn new(layout: &'t Layout, mu: &'t [M]) -> Self {
        Self { layout, mu, pitch: layout.pitch as usize, theta: &layout.theta }
    }

    #[inline(always)]
    fn next(self, steps: Steps, Link { slots, transition }: Link, states: &[State]) -> State {
        let classes = slots.map(|slot| states[slot as usize].class);
        self.layout.next_by((steps, self.mu), transition, classes)
    }

    #[inline]
    fn label_in_turn<const NARROW: bool, const FACTORED: bool, const NUMBERED: bool>(
        self,
        nodes: &mut Nodes,
        first: usize,
    ) {
        let steps = Steps { narrow: NARROW, factored: FACTORED, numbered: NUMBERED, ..Steps::NONE };
        let (links, states) = nodes.split_for_labelling();
        for n in first..links.len() {
            states[n] = self.next(steps, links[n], states);
        }
    }

    fn label(self, nodes: &mut Nodes, first: usize, in_range: &mut Option<bool>) {
        // Each combination of steps has a loop of its own, which tests none.
        let Steps { narrow, factored, numbered, .. } = self.layout.decomposition.steps;
        let label = match (narrow, factored, numbered) {
            (false, false, false) => return self.label_plain(nodes, first, in_range),
            (false, false, true) => Self::label_in_turn::<false, false, true>,
            (false, true, false) => Self::label_in_turn::<false, true, false>,
            (false, true, true) => Self::label_in_turn::<false, true, true>,
            (true, false, false) => Self::label_in_turn::<true, false, false>,
            (true, false, true) => Self::label_in_turn::<true, false, true>,
            (true, true, false) => Self::label_in_turn::<true, true, false>,
            (true, true, true) => Self::label_in_turn::<true, true, true>,
        };
        label(self, nodes, first);
    }

    fn label_plain(self, nodes: &mut Nodes, mut first: usize, in_range: &mut Option<bool>) {
        let (count, span) = (nodes.len() - first, nodes.span());
        let (links, states) = nodes.split_for_labelling();
        let pays = count >= GROUP.max((self.mu.len() + self.theta.len()) / ENTRIES_PER_NODE);
        if pays && span <= LANE / 2 && *in_range.get_or_insert_with(|| self.is_in_range()) {
            // The last group may start among labelled nodes, if that saves time.
            while links.len() - first > GROUP / 2 {
                first = first.min(links.len() - GROUP);
                match self.pitch {
                    1 => self.label_lanes::<false>(links, states, first),
                    _ => self.label_lanes::<true>(links, states, first),
                }
                for lane in 1..LANES {
                    let start = first + lane * LANE;
                    self.mend(&links[..start + LANE], states, start, span);
                }
                first += GROUP;
            }
        }
        self.label_in_turn::<false, false, false>(nodes, first);
    }

    /// Whether every transition stays inside mu and theta, for every state of theta.
    fn is_in_range(self) -> bool {
        let last = self.theta.iter().map(|state| state.class).max().unwrap_or(0);
        let mut largest = BTreeMap::new();
        let mut project = |row: u16| {
            *largest.entry(row).or_insert_with(|| {
                let entries = self.mu.get(usize::from(row).checked_mul(self.pitch)?..)?;
                Some(u64::from(entries.get(..=last.into())?.iter().copied().max()?.into()))
            })
        };
        // Node 0 has the default transition.
        self.layout.transitions.iter().chain([&Transition::default()]).all(|transition| {
            let sum = project(transition.mu[0]).zip(project(transition.mu[1])).map(|(a, b)| a + b);
            sum.is_some_and(|sum| u64::from(transition.theta) + sum < self.theta.len() as u64)
        })
    }

    /// Labels a group of nodes. It takes only tables that [`Self::is_in_range`] has accepted.
    #[inline(never)]
    #[expect(unsafe_code, reason = "bounds checks would add half to the time")]
    fn label_lanes<const PITCHED: bool>(self, links: &[Link], states: &mut [State], first: usize) {
        assert!(states.len() == links.len() && (PITCHED || self.pitch == 1));
        let (Self { mu, theta, .. }, links) = (self, &links[first..][..GROUP]);
        let pitch = if PITCHED { self.pitch } else { 1 };
        for step in 0..LANE {
            for at in (0..LANES).map(|lane| step + lane * LANE) {
                let Link { slots, transition } = links[at];
                // SAFETY: no operand comes after its user, since the span is small. Every state is
                // the default or one of theta, and every transition the default or one of the
                // tables', for all of which the reads are in range.
                unsafe {
                    let project = |slot: usize| {
                        let class = states.get_unchecked(slots[slot] as usize).class;
                        let row = usize::from(transition.mu[slot]) * pitch;
                        (*mu.get_unchecked(row + usize::from(class))).into() as usize
                    };
                    let entry = transition.theta as usize + project(0) + project(1);
                    *states.get_unchecked_mut(first + at) = *theta.get_unchecked(entry);
                }
            }
        }
    }

    /// Mends the lane from `start` to the end of `links`, once the nodes before it are right.
    fn mend(self, links: &[Link], states: &mut [State], start: usize, span: usize) {
        // The last node whose state may have been read too early. Those after it have no operand
        // at or before it.
        let mut last = start - 1;
        let reaches = |link: &Link, last: usize| {
            link.slots.iter().any(|slot| slot.wrapping_sub(1) < last as u32)
        };
        while let Some(at) = links[last + 1..].iter().take(span).position(|l| reaches(l, last)) {
            last += 1 + at;
            states[last] = self.next(Steps::NONE, links[last], states);
        }
    }
}
