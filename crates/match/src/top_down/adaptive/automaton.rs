//! The automaton, as flat tables.

use crate::term::patterns::PatternId;
use crate::term::terms::Symbol;

/// An entry of [`Automaton::states`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateId(pub u32);

impl StateId {
    /// Where nothing has been read.
    pub const START: Self = Self(0);

    /// Its number.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// An entry of [`Automaton::positions`]. Positions are numbered in preorder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PositionId(pub u32);

impl PositionId {
    /// The node at which patterns are tried.
    pub const ROOT: Self = Self(0);

    /// Its number.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// How a position is reached. The root's entry means nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    /// The position above it.
    pub parent: PositionId,
    /// Which of the parent's operands it is, from 0.
    pub operand: u32,
}

/// What to do next.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum State {
    /// Look at one symbol.
    Read {
        /// Where. Its parent has been read, and has this operand.
        position: PositionId,
        /// Ascending by symbol.
        edges: Box<[(Symbol, StateId)]>,
        /// For every other symbol.
        default: StateId,
    },
    /// A pattern matches, its guard aside, and all earlier ones have been ruled out or announced.
    Accept {
        /// Which.
        pattern: PatternId,
        /// Where to go on if its guard fails. `None` if it has no guard.
        otherwise: Option<StateId>,
    },
    /// No pattern is left.
    Fail,
}

/// Announces the patterns that match at one node, earliest first, up to the first without a guard.
#[derive(Clone, Debug)]
pub struct Automaton {
    /// The first is the start.
    pub states: Vec<State>,
    /// Every position at which some pattern has a symbol, and the root.
    pub positions: Vec<Position>,
}

impl Automaton {
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.positions[..]) + self.states.iter().map(State::bytes).sum::<usize>()
    }
}

impl State {
    pub(crate) fn bytes(&self) -> usize {
        let edges = if let Self::Read { edges, .. } = self { size_of_val(&**edges) } else { 0 };
        size_of::<Self>() + edges
    }
}
