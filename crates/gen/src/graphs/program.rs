//! An SSA function over a grammar's operators.

use bursar_runtime::graph::{Block, Value};
use bursar_runtime::{Operator, Tables, Type};
use std::fmt::Write;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// It has one result.
    Value,
    Statement,
    /// A statement with arguments and results.
    Call,
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub kind: Kind,
    pub operator: Operator,
    pub constant: i64,
    pub operands: Vec<Value>,
    pub arguments: Vec<Value>,
    pub results: Vec<Value>,
    /// Whether the client builds its node.
    pub is_custom: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Exit {
    /// Along the one edge or, with none, out of the function.
    #[default]
    Jump,
    /// The last instruction chooses the edge.
    Branch,
    /// The same, as a jump table.
    Cases,
}

#[derive(Clone, Debug)]
pub struct Edge {
    pub target: Block,
    pub arguments: Vec<Value>,
}

#[derive(Clone, Debug, Default)]
pub struct BasicBlock {
    pub parameters: Vec<Value>,
    /// Positions in [`Program::instructions`].
    pub instructions: Vec<usize>,
    pub exit: Exit,
    pub edges: Vec<Edge>,
    pub is_cold: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The entry is the first.
    pub blocks: Vec<BasicBlock>,
    pub layout: Vec<Block>,
    /// One that no block lists is not part of the function.
    pub instructions: Vec<Instruction>,
    /// By value.
    pub types: Vec<Type>,
}

impl Program {
    /// The block whose edge an instruction chooses, if it is a branch.
    pub fn block_ended_by(&self, instruction: usize) -> Option<usize> {
        let ends = |block: &BasicBlock| block.instructions.last() == Some(&instruction);
        self.blocks.iter().position(|block| block.exit != Exit::Jump && ends(block))
    }

    /// Whether one instruction is or follows another in its block, with no call between them.
    pub fn is_near(&self, first: usize, later: usize) -> bool {
        self.blocks.iter().any(|block| {
            let mut from_first = block.instructions.iter().skip_while(|&&at| at != first);
            from_first.find(|&&at| at == later || self.instructions[at].kind == Kind::Call)
                == Some(&later)
        })
    }

    pub fn show(&self, tables: &Tables, note: impl Fn(&Instruction) -> String) -> String {
        let list = |values: &[Value]| {
            let names: Vec<_> = values.iter().map(|value| format!("v{}", value.index())).collect();
            names.join(", ")
        };
        let typed = |value: &Value| {
            let ty = &tables.layout().graphs.types[self.types[value.index()].index()];
            format!("v{}: {}", value.index(), ty.name)
        };
        let mut text = String::new();
        for &id in &self.layout {
            let block = &self.blocks[id.index()];
            let parameters: Vec<_> = block.parameters.iter().map(typed).collect();
            let cold = if block.is_cold { " cold" } else { "" };
            _ = writeln!(text, "block{}({}){cold}:", id.index(), parameters.join(", "));
            for one in block.instructions.iter().map(|&at| &self.instructions[at]) {
                let part = |is_there: bool, part| if is_there { part } else { String::new() };
                let parts = [
                    part(!one.results.is_empty(), list(&one.results) + " = "),
                    tables.operator_name(one.operator).to_owned(),
                    part(one.constant != 0, format!("[{}]", one.constant)),
                    part(!one.operands.is_empty(), format!("({})", list(&one.operands))),
                    part(
                        one.kind == Kind::Call,
                        format!(" as a call of ({})", list(&one.arguments)),
                    ),
                    note(one),
                ];
                _ = writeln!(text, "    {}", parts.concat());
            }
            let edge =
                |edge: &Edge| format!("block{}({})", edge.target.index(), list(&edge.arguments));
            let edges: Vec<_> = block.edges.iter().map(edge).collect();
            let verb = match block.exit {
                _ if edges.is_empty() => continue,
                Exit::Jump => "jump to",
                Exit::Branch => "which branches to",
                Exit::Cases => "whose cases are",
            };
            _ = writeln!(text, "    {verb} {}", edges.join(", "));
        }
        text
    }
}
