//! The trees of a client of generated actions, with or without the standard library.

extern crate alloc;

use alloc::vec::Vec;
use bursar_runtime::{Node, Operator};

#[derive(Debug)]
pub(crate) struct Tree(pub(crate) Operator, pub(crate) i64, pub(crate) Vec<Tree>);

impl Node for &Tree {
    fn operator(self) -> Operator {
        self.0
    }

    fn operand(self, position: usize) -> Option<Self> {
        self.2.get(position)
    }

    fn constant(self) -> i64 {
        self.1
    }
}
