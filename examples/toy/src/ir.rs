//! The IR, a tree of boxes, and its view as the grammar's operators.

use crate::toy::operator;
use bursar_runtime::{Node, Operator};

pub enum Tree {
    Num(i64),
    Get(u8),
    Add(Box<[Tree; 2]>),
    Mul(Box<[Tree; 2]>),
    Set(u8, Box<Tree>),
    Print(Box<Tree>),
}

impl Node for &Tree {
    fn operator(self) -> Operator {
        match self {
            Tree::Num(_) => operator::NUM,
            Tree::Get(_) => operator::GET,
            Tree::Add(_) => operator::ADD,
            Tree::Mul(_) => operator::MUL,
            Tree::Set(..) => operator::SET,
            Tree::Print(_) => operator::PRINT,
        }
    }

    fn operand(self, position: usize) -> Option<Self> {
        match self {
            Tree::Num(_) | Tree::Get(_) => None,
            Tree::Add(pair) | Tree::Mul(pair) => pair.get(position),
            Tree::Set(_, value) | Tree::Print(value) => (position == 0).then_some(value),
        }
    }

    fn constant(self) -> i64 {
        match *self {
            Tree::Num(value) => value,
            Tree::Get(slot) | Tree::Set(slot, _) => slot.into(),
            _ => 0,
        }
    }
}
