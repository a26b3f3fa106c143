//! Finds the status of one node: which rule, if any, is the first to match there.
//!
//! Invariant: the statuses of the nodes below it are exact already.

use super::heap::{Heap, Status, Value};
use super::index::{Finder, RuleIndex};
use crate::term::patterns::{PatternId, Piece};
use crate::term::terms::Symbol;
use crate::top_down::adaptive::automaton::StateId;
use crate::top_down::adaptive::walk::{Subject, Walk};
use rustc_hash::FxHashMap;

enum Candidates<'a> {
    Announced(Walk<'a, Value>),
    ByRoot(&'a FxHashMap<Symbol, Vec<PatternId>>),
}

/// Lays a left side on a term.
#[derive(Default)]
struct Trial {
    stack: Vec<Value>,
    bound: Vec<Option<Value>>,
    /// Some left side failed on two live subterms that differ.
    is_watching: bool,
    steps: usize,
}

impl Trial {
    fn fits(&mut self, left: &[Piece], heap: &Heap, root: Value) -> bool {
        self.stack.clear();
        self.stack.push(root);
        self.bound.clear();
        let stack = &mut self.stack;
        for &piece in left.iter().rev() {
            let Some(value) = stack.pop() else { break };
            self.steps += 4;
            match piece {
                Piece::Symbol(symbol, _) if symbol != heap.symbol(value) => return false,
                Piece::Symbol(_, arity) => {
                    self.steps += arity as usize;
                    stack.extend(heap.operands(value));
                }
                Piece::Wildcard => {}
                Piece::Variable(variable) => {
                    self.bound.resize(self.bound.len().max(variable.index() + 1), None);
                    let Some(other) = self.bound[variable.index()].replace(value) else { continue };
                    if !heap.are_equal(value, other, &mut self.steps) {
                        self.is_watching |= heap.is_live(value) && heap.is_live(other);
                        return false;
                    }
                }
            }
        }
        true
    }
}

pub struct Judge<'a> {
    index: &'a RuleIndex<'a>,
    candidates: Candidates<'a>,
    trial: Trial,
}

impl<'a> Judge<'a> {
    pub fn new(index: &'a RuleIndex<'a>) -> Self {
        let candidates = match &index.finder {
            Finder::Automaton(automaton) => Candidates::Announced(Walk::new(automaton)),
            Finder::ByRoot(rules) => Candidates::ByRoot(rules),
        };
        Self { index, candidates, trial: Trial::default() }
    }

    pub fn status(&mut self, heap: &mut Heap, node: Value, has_live_operand: bool) -> Status {
        let (lefts, trial) = (self.index.rules.patterns(), &mut self.trial);
        trial.is_watching = false;
        let mut fits = |rule| trial.fits(lefts.get(rule).pieces(), heap, node);
        let first = match &mut self.candidates {
            Candidates::Announced(walk) => {
                walk.begin(node, StateId::START);
                let first = loop {
                    match walk.announce(heap) {
                        Some(rule) if walk.state.is_some() && !fits(rule) => {}
                        first => break first,
                    }
                };
                heap.steps += std::mem::take(&mut walk.steps);
                first
            }
            Candidates::ByRoot(rules) => {
                rules.get(&heap.symbol(node)).into_iter().flatten().copied().find(|&r| fits(r))
            }
        };
        heap.steps += 4 + std::mem::take(&mut trial.steps);
        match first {
            Some(rule) => Status::Redex(rule),
            None if trial.is_watching => Status::Watching,
            None if has_live_operand => Status::Inner,
            None => Status::Normal,
        }
    }
}
