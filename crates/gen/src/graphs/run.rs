//! The two interpreters: one for a function, and one for the code that was selected for it.

use super::dice::{Dice, hash};
use super::machine::{Application, Code, Expression, Step};
use super::memory::{Event, Memory, Trap};
use super::program::{Exit, Kind, Program};
use super::semantics::Semantics;
use bursar_runtime::graph::{Block, Label, Register, Value};
use bursar_runtime::{Operator, Type};
use std::collections::BTreeMap;

/// A run ends when it has been through this many of the function's blocks.
const FUEL: u64 = 16;

/// One run. Its seed decides the function's arguments, the memory, and how branches go.
pub struct Run<'a> {
    semantics: &'a dyn Semantics,
    seed: u64,
    memory: Memory,
    fuel: u64,
    registers: BTreeMap<Register, u64>,
}

/// An error is the event that ends a run early.
type Outcome<T = ()> = Result<T, Event>;

impl<'a> Run<'a> {
    pub fn new(semantics: &'a dyn Semantics, seed: u64) -> Self {
        Self { semantics, seed, memory: Memory::new(seed), fuel: FUEL, registers: BTreeMap::new() }
    }

    pub fn function(mut self, program: &Program) -> Memory {
        let last = self.blocks(program).err().unwrap_or(Event::End);
        self.memory.note(last);
        self.memory
    }

    pub fn code(mut self, program: &Program, code: &Code) -> Memory {
        let last = self.labels(program, code).err().unwrap_or(Event::End);
        self.memory.note(last);
        self.memory
    }

    fn blocks(&mut self, program: &Program) -> Outcome {
        let mut values = vec![0; program.types.len()];
        let get = |values: &[u64], all: &[Value]| -> Vec<_> {
            all.iter().map(|value| values[value.index()]).collect()
        };
        let (mut id, mut arguments) = (Block::new(0), self.arguments(program));
        loop {
            let (block, mut outcome) = (&program.blocks[id.index()], 0);
            for (parameter, &bits) in block.parameters.iter().zip(&arguments) {
                values[parameter.index()] = bits;
            }
            self.enter(id, arguments)?;
            for one in block.instructions.iter().map(|&at| &program.instructions[at]) {
                outcome = self.apply(one.operator, one.constant, &get(&values, &one.operands))?;
                let types = one.results.iter().map(|result| program.types[result.index()]);
                let results = match one.kind {
                    Kind::Call => self.call(outcome, get(&values, &one.arguments), types),
                    Kind::Value | Kind::Statement => vec![outcome],
                };
                one.results.iter().zip(results).for_each(|(to, bits)| values[to.index()] = bits);
            }
            let edge = match (block.exit, block.edges.first()) {
                (_, None) => return Ok(()),
                (Exit::Jump, Some(edge)) => edge,
                _ => self.choose(outcome, &block.edges),
            };
            (id, arguments) = (edge.target, get(&values, &edge.arguments));
        }
    }

    fn labels(&mut self, program: &Program, code: &Code) -> Outcome {
        let arguments = self.arguments(program);
        self.registers.extend(code[0].parameters.iter().copied().zip(arguments));
        let mut label = Label::new(0);
        // Each block of the function may be followed by that of one edge.
        for _ in 0..2 * FUEL + 1 {
            let block = code.get(label.index()).ok_or(Event::Fault("jumps to no block".into()))?;
            if let Some(source) = block.source {
                self.enter(source, self.get_all(&block.parameters)?)?;
            }
            let mut next = None;
            for step in &block.steps {
                if next.is_some() {
                    return Err(Event::Fault("has an instruction after a jump".into()));
                }
                next = self.step(step)?;
            }
            match next {
                Some(next) if block.successors.contains(&next) => label = next,
                Some(_) => return Err(Event::Fault("goes to a block that is no successor".into())),
                None => return Ok(()),
            }
        }
        Err(Event::Fault("goes round the blocks of edges".into()))
    }

    /// Gives where it jumps to, if it does.
    fn step(&mut self, step: &Step) -> Outcome<Option<Label>> {
        let written: Vec<_> = match step {
            Step::Compute(to, expression) => vec![(*to, self.evaluate(expression)?)],
            Step::Fused(whole, [first, second], to) => {
                let (operands, constant) = (self.operands(whole)?, whole.constant);
                self.memory.operator = Some(whole.operator);
                let results = match self.semantics.apply_fused(whole.operator, constant, &operands)
                {
                    Some(results) => results.map_err(|Trap(code)| Event::Trap(code))?,
                    None => [
                        self.apply(*first, constant, &operands)?,
                        self.apply(*second, constant, &operands)?,
                    ],
                };
                to.iter().copied().zip(results).collect()
            }
            Step::Copy(moves) => {
                moves.iter().map(|one| Ok((one.to, self.get(one.from)?))).collect::<Outcome<_>>()?
            }
            Step::Call { callee, arguments, results } => {
                let types = results.iter().map(|&(_, ty)| ty);
                let values = self.call(self.get(*callee)?, self.get_all(arguments)?, types);
                results.iter().map(|&(to, _)| to).zip(values).collect()
            }
            Step::Branch(outcome, targets) => {
                return Ok(Some(*self.choose(self.get(*outcome)?, targets)));
            }
            Step::Fault(what) => return Err(Event::Fault((*what).into())),
            Step::Jump(target) => return Ok(Some(*target)),
        };
        self.registers.extend(written);
        Ok(None)
    }

    fn evaluate(&mut self, expression: &Expression) -> Outcome<u64> {
        match expression {
            Expression::Register(register) => self.get(*register),
            Expression::Node(node) => {
                let operands = self.operands(node)?;
                self.apply(node.operator, node.constant, &operands)
            }
        }
    }

    fn operands(&mut self, node: &Application) -> Outcome<Vec<u64>> {
        let operands = node.operands.iter().map(|operand| self.evaluate(operand));
        let mut operands = operands.collect::<Outcome<Vec<_>>>()?;
        if node.swaps {
            operands.swap(0, 1);
        }
        Ok(operands)
    }

    fn get(&self, register: Register) -> Outcome<u64> {
        let unset =
            || Event::Fault(format!("reads register {}, which is not set", register.index()));
        self.registers.get(&register).copied().ok_or_else(unset)
    }

    fn get_all(&self, registers: &[Register]) -> Outcome<Vec<u64>> {
        registers.iter().map(|&register| self.get(register)).collect()
    }

    fn arguments(&self, program: &Program) -> Vec<u64> {
        let argument = |value: &Value| {
            self.random(program.types[value.index()], hash([self.seed, value.index() as u64]))
        };
        program.blocks[0].parameters.iter().map(argument).collect()
    }

    fn random(&self, ty: Type, seed: u64) -> u64 {
        self.semantics.value(ty, Dice::new(seed, &[]).number() as u64)
    }

    fn enter(&mut self, block: Block, parameters: Vec<u64>) -> Outcome {
        self.memory.note(Event::Enter(block, parameters));
        self.fuel = self.fuel.checked_sub(1).ok_or(Event::End)?;
        Ok(())
    }

    fn apply(&mut self, operator: Operator, constant: i64, operands: &[u64]) -> Outcome<u64> {
        self.memory.operator = Some(operator);
        let value = self.semantics.apply(operator, constant, operands, &mut self.memory);
        value.map_err(|Trap(code)| Event::Trap(code))
    }

    fn call(
        &mut self,
        callee: u64,
        arguments: Vec<u64>,
        results: impl Iterator<Item = Type>,
    ) -> Vec<u64> {
        let seed = self.memory.call(callee, arguments);
        results.zip(0..).map(|(ty, position)| self.random(ty, hash([seed, position]))).collect()
    }

    /// The fuel has a say, so that a loop takes different ways.
    fn choose<'e, T>(&self, outcome: u64, ways: &'e [T]) -> &'e T {
        &ways[(hash([self.seed, self.fuel, outcome]) % ways.len() as u64) as usize]
    }
}
