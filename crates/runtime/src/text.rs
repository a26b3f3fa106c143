//! Writes trees as the text that `bursar select`, `explain` and `suggest` read.
//!
//! A line looks like `= stmt <- store(neg(load(value[1]@7)), @7)`. The `=` says that only the nodes
//! marked with `@` are shared.

use crate::ids::{NodeId, Nonterminal};
use crate::label::forest::Forest;
use alloc::collections::BTreeMap;
use alloc::{format, string::String, vec, vec::Vec};
use core::fmt;

/// The line that names a forest's CPU features, if its grammar has any.
pub fn heading(forest: &Forest<'_>) -> String {
    let names = &forest.tables().layout().feature_names;
    let on = names.iter().zip(0..).filter(|(_, bit)| forest.features().bits() >> bit & 1 != 0);
    let on: Vec<&str> = on.map(|(name, _)| &**name).collect();
    if names.is_empty() { String::new() } else { format!("#! features: {}\n", on.join(",")) }
}

/// One tree.
pub struct Line<'a> {
    pub forest: &'a Forest<'a>,
    pub root: NodeId,
    pub goal: Option<Nonterminal>,
    /// The constant to show for a node.
    pub constant: &'a dyn Fn(NodeId) -> i64,
}

enum Piece {
    Node(NodeId),
    Text(&'static str),
}

impl Line<'_> {
    /// By node: whether it has several uses.
    fn sharing(&self) -> BTreeMap<NodeId, bool> {
        let (mut shared, mut pending) = (BTreeMap::new(), vec![self.root]);
        while let Some(node) = pending.pop() {
            if !*shared.entry(node).and_modify(|again| *again = true).or_insert(false) {
                pending.extend(self.forest.operands(node));
            }
        }
        shared
    }

    /// `const[5][odd][load=3]`. A constant of 0 is left out, since the operator may carry none.
    fn head(&self, f: &mut fmt::Formatter<'_>, node: NodeId) -> fmt::Result {
        let (tables, constant) = (self.forest.tables(), (self.constant)(node));
        f.write_str(tables.operator_name(self.forest.operator(node)))?;
        if constant != 0 {
            write!(f, "[{constant}]")?;
        }
        self.forest.answers(node).try_for_each(|(held, cost)| match cost {
            0 => write!(f, "[{}]", tables.predicate_name(held)),
            _ => write!(f, "[{}={cost}]", tables.predicate_name(held)),
        })
    }
}

impl fmt::Display for Line<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("= ")?;
        if let Some(goal) = self.goal {
            write!(f, "{} <- ", self.forest.tables().nonterminal_name(goal))?;
        }
        let (shared, mut labels) = (self.sharing(), BTreeMap::new());
        let mut pending = vec![Piece::Node(self.root)];
        while let Some(piece) = pending.pop() {
            match piece {
                Piece::Text(text) => f.write_str(text)?,
                Piece::Node(node) if labels.contains_key(&node) => write!(f, "@{}", labels[&node])?,
                Piece::Node(node) => {
                    self.head(f, node)?;
                    if shared[&node] {
                        labels.insert(node, labels.len() + 1);
                        write!(f, "@{}", labels.len())?;
                    }
                    let start = pending.len();
                    for (position, operand) in self.forest.operands(node).enumerate() {
                        let before = Piece::Text(if position == 0 { "(" } else { ", " });
                        pending.extend([before, Piece::Node(operand)]);
                    }
                    if pending.len() > start {
                        pending.push(Piece::Text(")"));
                    }
                    pending[start..].reverse();
                }
            }
        }
        Ok(())
    }
}
