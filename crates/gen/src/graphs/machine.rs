//! Selected code, for a machine that has an instruction for every tile, and registers without end.

use bursar_runtime::graph::{Block, Label, Move, Register};
use bursar_runtime::{Operator, Type};

/// The nodes of a tile's pattern, over the registers of its operands.
#[derive(Debug)]
pub enum Expression {
    Register(Register),
    Node(Box<Application>),
}

#[derive(Debug)]
pub struct Application {
    pub operator: Operator,
    pub constant: i64,
    pub operands: Vec<Expression>,
    /// Whether it takes its first two operands the other way round, as a commutative one may.
    pub swaps: bool,
}

#[derive(Debug)]
pub enum Step {
    Compute(Register, Expression),
    /// The operators of the parts, and the registers of their results.
    Fused(Box<Application>, [Operator; 2], [Register; 2]),
    /// All at once.
    Copy(Vec<Move>),
    Call {
        callee: Register,
        arguments: Vec<Register>,
        results: Vec<(Register, Type)>,
    },
    Branch(Register, Vec<Label>),
    Jump(Label),
    /// What is wrong with the code before it.
    Fault(&'static str),
}

#[derive(Debug)]
pub struct CodeBlock {
    /// The function's block, unless this is a split edge.
    pub source: Option<Block>,
    pub parameters: Vec<Register>,
    pub successors: Vec<Label>,
    pub steps: Vec<Step>,
}

/// By label.
pub type Code = Vec<CodeBlock>;
