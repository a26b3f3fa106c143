//! Copies a client's trees into a forest, for the rewriter and the interpreted reducer, and leads
//! back from the forest to the client's nodes.
//!
//! Invariant: nodes with one identity are one node of the forest, so a DAG is copied and labelled
//! in time proportional to its own size, not to that of the tree which it stands for.

use crate::error::{Cause, SelectError};
use crate::ids::{Features, NodeId};
use crate::label::forest::Forest;
use crate::node::{Node, answer};
use crate::rewrite::{Rewriter, Temporary};
use crate::tables::Tables;
use alloc::collections::BTreeMap;
use alloc::{format, string::String, string::ToString, vec::Vec};

/// A node whose operands are being copied.
struct Open<N> {
    node: N,
    is_shared: bool,
    identity: Option<usize>,
    done: usize,
}

pub struct Copier<'t, N> {
    pub forest: Forest<'t>,
    /// By node of the forest; `None` for those that it adds by itself.
    pub origins: Vec<Option<N>>,
    /// By node: whether it or a node above it has an identity, so that several covers may reach it.
    pub shared: Vec<bool>,
    /// By identity; `None` while the node is open.
    known: BTreeMap<usize, Option<NodeId>>,
    open: Vec<Open<N>>,
    operands: Vec<NodeId>,
    pub rewriter: Rewriter,
    /// By leaf: the tree of each temporary that has not been computed yet.
    pub temporaries: BTreeMap<NodeId, NodeId>,
}

impl<'t, N: Node> Copier<'t, N> {
    pub fn new(tables: &'t Tables, features: Features) -> Self {
        Self {
            forest: Forest::new(tables, features),
            origins: Vec::new(),
            shared: Vec::new(),
            known: BTreeMap::new(),
            open: Vec::new(),
            operands: Vec::new(),
            rewriter: Rewriter::new(),
            temporaries: BTreeMap::new(),
        }
    }

    pub fn clear(&mut self) {
        self.forest.clear();
        self.origins.clear();
        self.shared.clear();
        self.known.clear();
        self.open.clear();
        self.operands.clear();
        self.rewriter.clear();
        self.temporaries.clear();
    }

    pub fn origin(&self, node: NodeId) -> N {
        self.origins[node.index()].expect("only the client's nodes have tiles")
    }

    /// Copies and labels those nodes of a tree that are not yet here, at most `limit` of them.
    pub fn copy<E>(&mut self, root: N, limit: usize) -> Result<NodeId, SelectError<N, E>> {
        let labelled = self.origins.len().max(1);
        let mut opened = usize::from(self.enter(root, false)?);
        while let Some(top) = self.open.last_mut() {
            if opened > limit {
                let message = format!("the tree passes the limit of {limit} nodes");
                return Err(SelectError::new(root, Cause::Limit, message));
            }
            let Open { node, is_shared, done, .. } = *top;
            let (tables, operator) = (self.forest.tables(), node.operator());
            let malformed = |message| Err(SelectError::new(node, Cause::Malformed, message));
            let Some(entry) = tables.layout().operators.get(operator.index()) else {
                return malformed(format!("the grammar has no operator {}", operator.index()));
            };
            match (node.operand(done), done < entry.arity.into()) {
                (Some(operand), true) => {
                    top.done += 1;
                    opened += usize::from(self.enter(operand, is_shared)?);
                }
                (None, false) => {
                    let first = self.operands.len() - done;
                    let operands = &self.operands[first..];
                    let answer = |asked| answer(tables.layout(), node, asked);
                    let id =
                        self.forest.push_with_costs(operator, operands, node.constant(), answer);
                    self.known.extend(top.identity.map(|identity| (identity, Some(id))));
                    self.origins.resize(id.index(), None);
                    self.origins.push(Some(node));
                    self.shared.resize(id.index() + 1, is_shared);
                    self.operands.truncate(first);
                    self.operands.push(id);
                    self.open.pop();
                }
                (_, fewer) => {
                    let (name, arity) = (tables.operator_name(operator), entry.arity);
                    let found = if fewer { "fewer" } else { "more" };
                    return malformed(format!(
                        "`{name}` has arity {arity}, but this node has {found} operands"
                    ));
                }
            }
        }
        self.forest.label_from(labelled);
        Ok(self.operands.pop().expect("the root is the one operand left"))
    }

    /// The normal form of a tree that has been copied. Each new node stands for one of the client's.
    pub fn rewrite<E>(&mut self, root: NodeId) -> Result<NodeId, SelectError<N, E>> {
        let Self { forest, origins, shared, rewriter, temporaries, .. } = self;
        let client = |node: NodeId| origins[node.index()].expect("an origin is the client's");
        let mut holds = |forest: &Forest<'_>, at, operator, value, asked| match forest
            .tables()
            .is_computed_cost(asked)
        {
            true => client(at).computed_cost_of_new(operator, value, asked),
            false => client(at).holds_of_new(operator, value, asked).then_some(0),
        };
        let rewritten = rewriter.rewrite_sharing(forest, root, &mut holds).map_err(|error| {
            let (node, message) = (client(error.node()), error.to_string());
            SelectError::new(node, Cause::Rewrite, message)
        })?;
        for new in origins.len()..forest.len() {
            let origin = rewritten.origin(NodeId(new as u32)).index();
            origins.push(origins[origin]);
            shared.push(shared[origin]);
        }
        let traits = &forest.tables().layout().rewrites.operators;
        let is_unset = |one: &&Temporary| traits[forest.operator(one.leaf).index()].set.is_none();
        if let Some(one) = rewritten.temporaries().iter().find(is_unset) {
            let message = String::from("a `Tiler` needs `set` for the temporary of this rewrite");
            let node = origins[one.leaf.index()].expect("a temporary has an origin");
            return Err(SelectError::new(node, Cause::Rewrite, message));
        }
        temporaries.extend(rewritten.temporaries().iter().map(|one| (one.leaf, one.tree)));
        Ok(rewritten.root())
    }

    /// Opens a node unless it is already in the forest, and says whether it did.
    fn enter<E>(&mut self, node: N, below_shared: bool) -> Result<bool, SelectError<N, E>> {
        let identity = node.identity();
        match identity.and_then(|identity| self.known.get(&identity)) {
            Some(&Some(id)) => {
                self.operands.push(id);
                Ok(false)
            }
            Some(None) => {
                let message = String::from("a node is among its own operands");
                Err(SelectError::new(node, Cause::Cycle, message))
            }
            None => {
                self.known.extend(identity.map(|identity| (identity, None)));
                let is_shared = below_shared || identity.is_some();
                self.open.push(Open { node, is_shared, identity, done: 0 });
                Ok(true)
            }
        }
    }
}
