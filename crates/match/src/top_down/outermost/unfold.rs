//! Copies the states of a DAG, so that each copy knows what was read on the way to it.
//!
//! One copy for each path would be the tree automaton, which can be exponentially larger. So after
//! a few copies of a state, later paths share one that knows only what they have in common.
//!
//! Invariant: a copy's prefix is true of every term that reaches it, and holds the parent of each
//! of its positions.

use crate::budget::{LOOKUP, Meter};
use crate::error::Error;
use crate::numbering::Numbering;
use crate::term::terms::Symbol;
use crate::top_down::adaptive::automaton::{Automaton, PositionId, State, StateId};

const EXACT_COPIES: usize = 8;

/// The symbols that are known, ascending by position.
pub type Prefix = Box<[(PositionId, Symbol)]>;

struct Unfolding<'a> {
    dag: &'a Automaton,
    meter: &'a mut Meter,
    copies: Numbering<(StateId, Prefix)>,
    /// By state of the DAG: how many copies it has, and the latest.
    made: Vec<(usize, usize)>,
}

impl Unfolding<'_> {
    fn copy(&mut self, state: StateId, known: &[(PositionId, Symbol)]) -> Result<StateId, Error> {
        self.meter.spend(3 * LOOKUP + 2 * size_of_val(known))?;
        let original = &self.dag.states[state.index()];
        let can_fail = !matches!(original, State::Accept { otherwise: None, .. });
        let mut name = (state, if can_fail { known.into() } else { Prefix::default() });
        let (count, latest) = self.made[state.index()];
        if count >= EXACT_COPIES && *original != State::Fail && !self.copies.contains(&name) {
            let shared = self.copies[latest].1.iter().filter(|s| known.binary_search(s).is_ok());
            name.1 = shared.copied().collect();
        }
        let bytes = size_of_val(&*name.1);
        let (index, is_new) = self.copies.insert_full(name);
        if is_new {
            self.made[state.index()] = (count + 1, index);
            self.meter.budget.check_states(self.copies.len())?;
            self.meter.hold(64 + bytes)?;
        }
        Ok(StateId(index as u32))
    }

    fn expand(&mut self, state: StateId, known: &[(PositionId, Symbol)]) -> Result<State, Error> {
        Ok(match self.dag.states[state.index()] {
            State::Read { position, ref edges, default } => {
                let parent = self.dag.positions[position.index()].parent;
                let is_attached = position == PositionId::ROOT
                    || known.binary_search_by_key(&parent, |seen| seen.0).is_ok();
                let (before, after) = known.split_at(known.partition_point(|s| s.0 < position));
                let edge = |&(symbol, next)| {
                    let seen = is_attached.then_some((position, symbol));
                    Ok((symbol, self.copy(next, &[before, seen.as_slice(), after].concat())?))
                };
                let edges = edges.iter().map(edge).collect::<Result<_, Error>>()?;
                State::Read { position, edges, default: self.copy(default, known)? }
            }
            State::Accept { pattern, otherwise } => {
                let otherwise = otherwise.map(|next| self.copy(next, known)).transpose()?;
                State::Accept { pattern, otherwise }
            }
            State::Fail => State::Fail,
        })
    }
}

/// An automaton that announces the same, and each of its states' prefixes.
pub fn by_prefix(dag: &Automaton, meter: &mut Meter) -> Result<(Automaton, Vec<Prefix>), Error> {
    let made = vec![(0, 0); dag.states.len()];
    let mut unfolding = Unfolding { dag, meter, copies: Numbering::default(), made };
    unfolding.copy(StateId::START, &[])?;
    let (mut states, mut bytes) = (Vec::new(), 0);
    while let Some((state, known)) = unfolding.copies.get_index(states.len()).cloned() {
        let state = unfolding.expand(state, &known)?;
        bytes += state.bytes();
        unfolding.meter.budget.check_tables(bytes)?;
        states.push(state);
    }
    let prefixes = unfolding.copies.into_iter().map(|name| name.1).collect();
    Ok((Automaton { states, positions: dag.positions.clone() }, prefixes))
}
