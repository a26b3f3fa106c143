//! Runs an automaton on a term.
//!
//! Invariant: a position's node is looked up once for each root, when it or one below it is first
//! read. So a walk can begin in any state whose prefix the term is known to have.

use super::automaton::{Automaton, PositionId, State, StateId};
use crate::term::patterns::PatternId;
use crate::term::store::Graph;
use crate::term::terms::{NodeId, Symbol};

/// Terms that can be read from the top down.
pub trait Subject {
    type Node: Copy;

    fn symbol(&self, node: Self::Node) -> Symbol;

    fn operand(&self, node: Self::Node, operand: usize) -> Self::Node;
}

impl Subject for Graph {
    type Node = NodeId;

    fn symbol(&self, node: NodeId) -> Symbol {
        self.symbol(node)
    }

    fn operand(&self, node: NodeId, operand: usize) -> NodeId {
        self.operands(node)[operand]
    }
}

/// Where a symbol leads from a state that reads.
#[inline]
pub fn follow(edges: &[(Symbol, StateId)], default: StateId, symbol: Symbol) -> StateId {
    edges.binary_search_by_key(&symbol, |edge| edge.0).map_or(default, |at| edges[at].1)
}

pub struct Walk<'a, N> {
    automaton: &'a Automaton,
    /// `None` once a pattern without a guard has been announced.
    pub state: Option<StateId>,
    /// By position: the number of the root for which it was last looked up, and its node.
    nodes: Vec<Option<(u64, N)>>,
    roots: u64,
    climbed: Vec<PositionId>,
    /// Symbols read, for all roots.
    pub reads: usize,
    /// Work that the caller has yet to pay for.
    pub steps: usize,
}

impl<'a, N: Copy> Walk<'a, N> {
    pub fn new(automaton: &'a Automaton) -> Self {
        let nodes = vec![None; automaton.positions.len()];
        Self { automaton, state: None, nodes, roots: 0, climbed: Vec::new(), reads: 0, steps: 0 }
    }

    #[inline]
    pub fn begin(&mut self, root: N, state: StateId) {
        self.roots += 1;
        self.nodes[PositionId::ROOT.index()] = Some((self.roots, root));
        self.state = Some(state);
    }

    #[inline]
    fn node(&mut self, subject: &impl Subject<Node = N>, mut position: PositionId) -> N {
        let mut node = loop {
            match self.nodes[position.index()] {
                Some((root, node)) if root == self.roots => break node,
                _ => self.climbed.push(position),
            }
            position = self.automaton.positions[position.index()].parent;
        };
        self.steps += 4 + 3 * self.climbed.len();
        while let Some(below) = self.climbed.pop() {
            node = subject.operand(node, self.automaton.positions[below.index()].operand as usize);
            self.nodes[below.index()] = Some((self.roots, node));
        }
        node
    }

    /// The next pattern whose symbols match. After the last, `state` is the one that failed.
    #[inline]
    pub fn announce(&mut self, subject: &impl Subject<Node = N>) -> Option<PatternId> {
        loop {
            match &self.automaton.states[self.state?.index()] {
                State::Read { position, edges, default } => {
                    let symbol = subject.symbol(self.node(subject, *position));
                    self.reads += 1;
                    self.state = Some(follow(edges, *default, symbol));
                }
                State::Accept { pattern, otherwise } => {
                    self.state = *otherwise;
                    return Some(*pattern);
                }
                State::Fail => return None,
            }
        }
    }
}
