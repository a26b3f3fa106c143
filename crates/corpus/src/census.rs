//! Runs one automaton up the subjects and another down, and counts the nodes in each pair of states.
//!
//! That is how a tiling is found without unpacking: labels go up, and goals come down. A context is
//! run once for each state below its hole, and that once for each demand at its top. So the time is
//! polynomial in the grammar's size and the number of states met.

use crate::budget::{LOOKUP, arithmetic, digits};
use crate::error::Error;
use crate::grammar::id::Id;
use crate::grammar::stg::{Form, Stg, Term};
use crate::natural::Natural;
use bursar_match::Symbol;
use dashu_int::UBig;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use std::hash::Hash;

/// What is charged for each call of an automaton, which keeps its own tables.
const CALL_STEPS: u64 = 3000;
const CALL_BYTES: u64 = 500;

type Table<K, V> = IndexMap<K, V, FxBuildHasher>;
/// A nonterminal, and the state in its hole if it has one.
type Instance<S> = (Id, Option<S>);

/// A bottom-up automaton, and a top-down one that can read its states.
pub trait Automata {
    /// What a node is to those above.
    type State: Copy + Eq + Hash;
    /// What those above ask of a node.
    type Demand: Copy + Eq + Hash;
    /// Why a symbol has no state.
    type Error;

    /// The state of a node.
    fn up(
        &mut self,
        symbol: (Symbol, &str),
        operands: &[Self::State],
    ) -> Result<Self::State, Self::Error>;

    /// The demand on a subject.
    fn root(&mut self, state: Self::State) -> Self::Demand;

    /// The demand on each operand of a node.
    fn down(&mut self, state: Self::State, demand: Self::Demand) -> Vec<Self::Demand>;

    /// Takes a number of nodes that have this state and demand. A pair may come more than once.
    fn count(&mut self, state: Self::State, demand: Self::Demand, nodes: &Natural);
}

/// A nonterminal over some state in its hole.
struct Labelled<S> {
    state: S,
    /// `None` for the hole.
    parts: Vec<Option<usize>>,
}

/// A labelled nonterminal under some demand.
struct Reduced<D> {
    at_hole: Option<D>,
    parts: Vec<usize>,
}

struct Census<'a, A: Automata> {
    stg: &'a mut Stg,
    automata: &'a mut A,
    /// In both tables, an entry comes after its parts.
    labelled: Table<Instance<A::State>, Labelled<A::State>>,
    reduced: Table<(usize, A::Demand), Reduced<A::Demand>>,
    bytes: u64,
}

impl Stg {
    #[doc(hidden)]
    pub fn census<A: Automata>(
        &mut self,
        subjects: &[Term],
        automata: &mut A,
    ) -> Result<Result<(), A::Error>, Error> {
        self.begin();
        let (labelled, reduced) = Default::default();
        let mut census = Census { stg: self, automata, labelled, reduced, bytes: 0 };
        let mut copies = Vec::new();
        for subject in subjects {
            let labelled = match census.label(subject.0)? {
                Ok(labelled) => labelled,
                Err(error) => return Ok(Err(error)),
            };
            let root = census.reduce(labelled)?;
            copies.resize(census.reduced.len(), UBig::ZERO);
            copies[root] += 1u8;
        }
        while let Some((((labelled, demand), reduced), own)) =
            census.reduced.pop().zip(copies.pop())
        {
            for &part in &reduced.parts {
                let before = digits(&copies[part]);
                copies[part] += &own;
                census.bytes += digits(&copies[part]) - before;
            }
            census.bytes = census.bytes.saturating_sub(digits(&own));
            census.stg.spend(arithmetic(&own) * reduced.parts.len() as u64)?;
            census.stg.check_with(census.bytes)?;
            if let Some((&(id, _), labelled)) = census.labelled.get_index(labelled)
                && let Form::Apply(..) = census.stg.form(id)
            {
                census.automata.count(labelled.state, demand, &Natural(own));
            }
        }
        Ok(Ok(()))
    }
}

impl<A: Automata> Census<'_, A> {
    fn charge(&mut self, id: Id) -> Result<(), Error> {
        let is_call = matches!(self.stg.form(id), Form::Apply(..));
        self.stg.meter.steps += if is_call { CALL_STEPS } else { 6 * LOOKUP };
        self.bytes += if is_call { CALL_BYTES } else { 100 };
        self.stg.check_with(self.bytes)
    }

    fn label(&mut self, root: Id) -> Result<Result<usize, A::Error>, Error> {
        let mut pending = vec![(root, None)];
        while let Some(&(id, below)) = pending.last() {
            if self.labelled.contains_key(&(id, below)) {
                pending.pop();
                continue;
            }
            let before = pending.len();
            let mut find = |key| {
                let found = self.labelled.get_full(&key).map(|(at, _, entry)| (at, entry.state));
                pending.extend(found.is_none().then_some(key));
                found
            };
            let parts: Vec<_> = match self.stg.form(id) {
                Form::Fill(outer, inner) => {
                    let inner = find((inner, below));
                    vec![inner.and_then(|(_, state)| find((outer, Some(state)))), inner]
                }
                _ => {
                    let operands = self.stg.parts(id).iter();
                    operands.map(|&o| if o == Id::HOLE { None } else { find((o, None)) }).collect()
                }
            };
            if pending.len() > before {
                continue;
            }
            let states: Vec<_> =
                parts.iter().filter_map(|part| part.map(|p| p.1).or(below)).collect();
            let state = match self.stg.form(id) {
                Form::Apply(symbol, _) => {
                    match self.automata.up((symbol, self.stg.spelling(symbol)), &states) {
                        Ok(state) => state,
                        Err(error) => return Ok(Err(error)),
                    }
                }
                _ => states[0],
            };
            let parts = parts.iter().map(|part| part.map(|(at, _)| at)).collect();
            self.labelled.insert((id, below), Labelled { state, parts });
            self.charge(id)?;
        }
        Ok(Ok(self.labelled.get_index_of(&(root, None)).expect("the root was labelled")))
    }

    fn reduce(&mut self, root: usize) -> Result<usize, Error> {
        let root = (root, self.automata.root(self.labelled[root].state));
        let mut pending = vec![root];
        while let Some(&(at, demand)) = pending.last() {
            if self.reduced.contains_key(&(at, demand)) {
                pending.pop();
                continue;
            }
            let (&(id, _), labelled) = self.labelled.get_index(at).expect("a labelled nonterminal");
            let (before, mut parts, mut at_hole) = (pending.len(), Vec::new(), None);
            let mut find = |key| {
                let found = self.reduced.get_full(&key);
                pending.extend(found.is_none().then_some(key));
                parts.extend(found.map(|(at, ..)| at));
                found.and_then(|(.., entry)| entry.at_hole)
            };
            if let Form::Fill(..) = self.stg.form(id) {
                let mut parts = labelled.parts.iter().flatten();
                at_hole = parts.try_fold(demand, |demand, &part| find((part, demand)));
            } else {
                for (part, demand) in
                    labelled.parts.iter().zip(self.automata.down(labelled.state, demand))
                {
                    match *part {
                        Some(part) => drop(find((part, demand))),
                        None => at_hole = Some(demand),
                    }
                }
            }
            if pending.len() == before {
                self.reduced.insert((at, demand), Reduced { at_hole, parts });
                self.charge(id)?;
            }
        }
        Ok(self.reduced.get_index_of(&root).expect("the root was reduced"))
    }
}
