//! Copies a client's trees into a forest, and leads back from the forest to the client's nodes.
//!
//! Invariant: nodes with one identity are one node of the forest, so a DAG is copied and labelled
//! in time proportional to its own size, not to that of the tree which it stands for.

use crate::error::{Cause, SelectError};
use crate::ids::{Features, NodeId};
use crate::label::forest::Forest;
use crate::node::Node;
use crate::rewrite::Rewriter;
use crate::tables::Tables;
use alloc::collections::BTreeMap;
use alloc::{format, string::String, string::ToString, vec::Vec};

/// Where a node of the forest came from.
#[derive(Clone, Copy)]
pub struct Origin<N> {
    pub node: N,
    /// Whether it or a node above it has an identity, so that several covers may reach it.
    pub shared: bool,
}

/// A node whose operands are being copied.
struct Open<N> {
    origin: Origin<N>,
    identity: Option<usize>,
    done: usize,
}

pub struct Planter<'t, N> {
    pub forest: Forest<'t>,
    /// By node of the forest; `None` for those that it adds by itself.
    origins: Vec<Option<Origin<N>>>,
    /// By identity; `None` while the node is open.
    known: BTreeMap<usize, Option<NodeId>>,
    open: Vec<Open<N>>,
    operands: Vec<NodeId>,
    pub rewriter: Rewriter,
    /// By leaf: the tree of each temporary that has not been computed yet.
    pub temporaries: BTreeMap<NodeId, NodeId>,
}

impl<'t, N: Node> Planter<'t, N> {
    pub fn new(tables: &'t Tables, features: Features) -> Self {
        Self {
            forest: Forest::new(tables, features),
            origins: Vec::new(),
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
        self.known.clear();
        self.open.clear();
        self.operands.clear();
        self.rewriter.clear();
        self.temporaries.clear();
    }

    pub fn origin(&self, node: NodeId) -> Origin<N> {
        self.origins[node.index()].expect("only the client's nodes have tiles")
    }

    /// Copies and labels those nodes of a tree that are not yet here, at most `limit` of them.
    pub fn plant<E>(&mut self, root: N, limit: usize) -> Result<NodeId, SelectError<N, E>> {
        let labelled = self.origins.len().max(1);
        let mut opened = usize::from(self.enter(root, false)?);
        while let Some(top) = self.open.last_mut() {
            if opened > limit {
                let message = format!("the tree passes the limit of {limit} nodes");
                return Err(SelectError { node: root, cause: Cause::Limit, message });
            }
            let (Origin { node, shared }, done) = (top.origin, top.done);
            let (tables, operator) = (self.forest.tables(), node.operator());
            let malformed = |message| Err(SelectError { node, cause: Cause::Malformed, message });
            let Some(entry) = tables.layout().operators.get(operator.index()) else {
                return malformed(format!("the grammar has no operator {}", operator.index()));
            };
            match (node.operand(done), done < entry.arity.into()) {
                (Some(operand), true) => {
                    top.done += 1;
                    opened += usize::from(self.enter(operand, shared)?);
                }
                (None, false) => {
                    let first = self.operands.len() - done;
                    let operands = &self.operands[first..];
                    let id =
                        self.forest.push(operator, operands, node.constant(), |p| node.holds(p));
                    self.known.extend(top.identity.map(|identity| (identity, Some(id))));
                    self.origins.resize(id.index(), None);
                    self.origins.push(Some(top.origin));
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

    /// The normal form of a tree that has been planted. Each new node stands for one of the client's.
    pub fn rewrite<E>(&mut self, root: NodeId) -> Result<NodeId, SelectError<N, E>> {
        let Self { forest, origins, rewriter, temporaries, .. } = self;
        let client = |node: NodeId| origins[node.index()].expect("an origin is planted").node;
        let mut holds =
            |at, operator, value, asked| client(at).holds_of_new(operator, value, asked);
        let rewritten = rewriter.rewrite_sharing(forest, root, &mut holds).map_err(|error| {
            let (node, message) = (client(error.node()), error.to_string());
            SelectError { node, cause: Cause::Rewrite, message }
        })?;
        for new in origins.len()..forest.len() {
            origins.push(origins[rewritten.origin(NodeId(new as u32)).index()]);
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
                Err(SelectError { node, cause: Cause::Cycle, message })
            }
            None => {
                self.known.extend(identity.map(|identity| (identity, None)));
                let origin = Origin { node, shared: below_shared || identity.is_some() };
                self.open.push(Open { origin, identity, done: 0 });
                Ok(true)
            }
        }
    }

    /// A lowest node that no rule can use, if there is one under `root`. No pattern has a
    /// wildcard, so every node above such a node is useless too.
    pub fn culprit(&self, mut root: NodeId) -> NodeId {
        let useless = |&node: &NodeId| self.forest.is_useless(node);
        while let Some(operand) = self.forest.operands(root).find(useless) {
            root = operand;
        }
        root
    }
}
