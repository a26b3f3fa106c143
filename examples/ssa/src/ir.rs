//! The IR, and its view as a graph of the grammar's operators.

use crate::x86::{operator, ty};
use bursar_runtime::graph::{self, Block, Edges, Inst, Operation, Reader, Value};
use bursar_runtime::{Operator, Type};
use std::ops::Range;

#[derive(Default)]
pub struct Function {
    pub name: String,
    /// By value: its name.
    pub values: Vec<String>,
    pub blocks: Vec<BasicBlock>,
    pub instructions: Vec<Instruction>,
}

pub struct BasicBlock {
    pub line: usize,
    pub parameters: Vec<Value>,
    pub instructions: Range<usize>,
}

pub struct Instruction {
    pub line: usize,
    pub result: Option<Value>,
    pub kind: Kind,
    pub operands: Vec<Value>,
    /// Where a jump or a branch goes, with the arguments that it passes.
    pub targets: Vec<(Block, Vec<Value>)>,
}

#[derive(PartialEq)]
pub enum Kind {
    Const(i64),
    Call(String),
    Jump,
    Plain(Operator),
}

impl graph::Function for Function {
    fn value_count(&self) -> usize {
        self.values.len()
    }

    fn block_count(&self) -> usize {
        self.blocks.len()
    }

    fn parameters(&self, block: Block) -> impl Iterator<Item = Value> {
        self.blocks[block.index()].parameters.iter().copied()
    }

    fn instructions_backwards(&self, block: Block) -> impl Iterator<Item = Inst> {
        self.blocks[block.index()].instructions.clone().rev().map(|at| Inst::new(at as u32))
    }

    fn edges(&self, block: Block, edges: &mut Edges) {
        let last = &self.instructions[self.blocks[block.index()].instructions.end - 1];
        for (target, arguments) in &last.targets {
            match last.kind {
                Kind::Jump => edges.jump(*target, arguments.iter().copied()),
                _ => edges.branch(*target, arguments.iter().copied()),
            }
        }
    }

    fn describe(&self, inst: Inst, reader: &mut Reader<'_>) {
        let Instruction { result, kind, operands, .. } = &self.instructions[inst.index()];
        let operands = operands.iter().copied();
        let operation = match *kind {
            Kind::Jump => return,
            Kind::Call(_) => return reader.call(operator::CALL, [], operands, *result),
            Kind::Const(number) => Operation::new(operator::CONST).constant(number),
            Kind::Plain(operator) => Operation::new(operator),
        };
        match *result {
            Some(result) => reader.value(result, operation, operands),
            None => reader.statement(operation, operands),
        }
    }

    fn value_type(&self, _: Value) -> Type {
        ty::INT
    }
}
