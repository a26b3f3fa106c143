//! Checks what the graph layer takes on trust: that a function is in SSA form and well typed.

use crate::ir::{Function, Instruction, Kind};
use crate::x86::{operator, set::Cmp};
use bursar_runtime::graph::Value;
use std::collections::HashMap;

const BRANCH: Kind = Kind::Plain(operator::BRANCH);

#[derive(Clone, Copy)]
struct Definition {
    block: usize,
    /// The first instruction that comes after it.
    from: usize,
    is_condition: bool,
}

fn require(holds: bool, line: usize, why: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(format!("line {line}: {}", why())) }
}

pub fn verify(functions: &[Function]) -> Result<(), String> {
    let mut arities = HashMap::from([("print", 1)]);
    for Function { name, blocks, .. } in functions {
        let is_new = arities.insert(name, blocks[0].parameters.len()).is_none();
        require(is_new, blocks[0].line, || format!("there are two functions named `{name}`"))?;
    }
    for function in functions {
        for Instruction { line, kind, operands, .. } in &function.instructions {
            // Any other function is left to the linker.
            if let Kind::Call(name) = kind
                && let Some(&arity) = arities.get(name.as_str())
            {
                require(operands.len() == arity, *line, || format!("`{name}` has arity {arity}"))?;
            }
        }
        check_ends(function)?;
        check_uses(function, &definitions(function)?)?;
    }
    Ok(())
}

fn check_ends(function: &Function) -> Result<(), String> {
    let ends = |one: &Instruction| {
        matches!(one.kind, Kind::Jump | Kind::Plain(operator::BRANCH | operator::RETURN))
    };
    for block in &function.blocks {
        let own = &function.instructions[block.instructions.clone()];
        let is_sound = own.iter().position(ends).is_some_and(|at| at + 1 == own.len());
        require(is_sound, block.line, || {
            "a block has one jump, branch or return, at its end".into()
        })?;
    }
    Ok(())
}

fn definitions(function: &Function) -> Result<HashMap<Value, Definition>, String> {
    let mut all = HashMap::new();
    for (block, own) in function.blocks.iter().enumerate() {
        let mut define = |value: Value, line, from, is_condition| {
            let is_new = all.insert(value, Definition { block, from, is_condition }).is_none();
            let name = &function.values[value.index()];
            require(is_new, line, || format!("`{name}` is defined twice"))
        };
        for &value in &own.parameters {
            define(value, own.line, own.instructions.start, false)?;
        }
        for at in own.instructions.clone() {
            let Instruction { line, result, kind, .. } = &function.instructions[at];
            let compares = matches!(*kind, Kind::Plain(operator) if Cmp::of(operator).is_some());
            result.map_or(Ok(()), |value| define(value, *line, at + 1, compares))?;
        }
    }
    Ok(all)
}

fn check_uses(function: &Function, definitions: &HashMap<Value, Definition>) -> Result<(), String> {
    let mut reached = HashMap::new();
    for (block, own) in function.blocks.iter().enumerate() {
        for at in own.instructions.clone() {
            let Instruction { line, kind, operands, targets, .. } = &function.instructions[at];
            let passed = targets.iter().flat_map(|(_, arguments)| arguments);
            for (position, value) in operands.iter().chain(passed).enumerate() {
                let name = &function.values[value.index()];
                let definition = definitions.get(value).filter(|one| match one.block {
                    home if home == block => one.from <= at,
                    home => !reached.entry(home).or_insert_with(|| avoiding(function, home))[block],
                });
                require(definition.is_some(), *line, || {
                    format!("`{name}` may have no value here")
                })?;
                let wants_condition = *kind == BRANCH && position == 0;
                let wanted = if wants_condition { "a comparison" } else { "a number" };
                let fits = definition.is_some_and(|one| one.is_condition == wants_condition);
                require(fits, *line, || format!("`{name}` is not {wanted}"))?;
            }
        }
    }
    Ok(())
}

/// By block: whether some path from the entry comes to it without going through `avoided`.
fn avoiding(function: &Function, avoided: usize) -> Vec<bool> {
    let (mut reached, mut pending) = (vec![false; function.blocks.len()], vec![0]);
    while let Some(block) = pending.pop() {
        if block != avoided && !std::mem::replace(&mut reached[block], true) {
            let last = &function.instructions[function.blocks[block].instructions.end - 1];
            pending.extend(last.targets.iter().map(|(target, _)| target.index()));
        }
    }
    reached
}
