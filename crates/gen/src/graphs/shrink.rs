//! Takes parts out of a function, and leaves it well formed.

use super::program::{Exit, Program};
use bursar_runtime::Type;
use bursar_runtime::graph::{Block, Value};

/// Takes an instruction out. Its results become parameters of the function or, if no register can
/// hold them, take their users with them. A branch becomes a jump along its first edge.
pub fn remove(program: &mut Program, held: &[Type], instruction: usize) {
    if !program.blocks.iter().any(|block| block.instructions.contains(&instruction)) {
        return;
    }
    if let Some(block) = program.block_ended_by(instruction) {
        program.blocks[block].exit = Exit::Jump;
        program.blocks[block].edges.truncate(1);
    }
    program.blocks.iter_mut().for_each(|block| block.instructions.retain(|&at| at != instruction));
    for result in program.instructions[instruction].results.clone() {
        if held.contains(&program.types[result.index()]) {
            program.blocks[0].parameters.push(result);
            continue;
        }
        for user in 0..program.instructions.len() {
            if program.instructions[user].operands.contains(&result) {
                remove(program, held, user);
            }
        }
    }
}

/// A function that still `fails`, and from which no one part can be taken.
pub fn shrink(
    mut program: Program,
    held: &[Type],
    mut fails: impl FnMut(&Program) -> bool,
) -> Program {
    let (mut next, mut has_shrunk) = (0, false);
    loop {
        let Some(&part) = parts(&program).get(next) else {
            if !has_shrunk {
                return program;
            }
            (next, has_shrunk) = (0, false);
            continue;
        };
        let smaller = without(program.clone(), held, part);
        if fails(&smaller) {
            (program, has_shrunk) = (smaller, true);
        } else {
            next += 1;
        }
    }
}

#[derive(Clone, Copy)]
enum Part {
    /// One that no edge enters.
    Block(Block),
    /// The jump that ends this block, and is the only way into its target.
    Jump(Block),
    Edge(Block, usize),
    Instruction(usize),
    Argument(usize, usize),
    Parameter(Block, usize),
}

fn parts(program: &Program) -> Vec<Part> {
    let blocks = || program.layout.iter().map(|&id| (id, &program.blocks[id.index()]));
    let edges = || blocks().flat_map(|(_, block)| &block.edges);
    let instructions = || blocks().flat_map(|(_, block)| &block.instructions).copied();
    let is_used = |value: &Value| {
        let mut all = instructions().map(|at| &program.instructions[at]);
        all.any(|one| one.operands.contains(value) || one.arguments.contains(value))
            || edges().any(|edge| edge.arguments.contains(value))
    };
    let mut parts = Vec::new();
    for (id, block) in blocks() {
        let is_entry = id.index() == 0;
        if !is_entry && edges().all(|edge| edge.target != id) {
            parts.push(Part::Block(id));
        }
        if let (Exit::Jump, [only]) = (block.exit, &block.edges[..])
            && only.target != id
            && only.arguments.is_empty()
            && edges().filter(|edge| edge.target == only.target).count() == 1
        {
            parts.push(Part::Jump(id));
        }
        parts.extend((0..block.edges.len()).map(|at| Part::Edge(id, at)));
        let parameters = block.parameters.iter().enumerate();
        let loose = parameters.filter(|(_, value)| !is_entry || !is_used(value));
        parts.extend(loose.map(|(at, _)| Part::Parameter(id, at)));
    }
    for at in instructions().rev() {
        parts.push(Part::Instruction(at));
        let arguments = 0..program.instructions[at].arguments.len();
        parts.extend(arguments.map(|position| Part::Argument(at, position)));
    }
    parts
}

fn without(mut program: Program, held: &[Type], part: Part) -> Program {
    match part {
        Part::Block(id) => {
            program.layout.retain(|&other| other != id);
            program.blocks[id.index()] = Default::default();
        }
        Part::Jump(id) => {
            let target = program.blocks[id.index()].edges[0].target;
            let next = std::mem::take(&mut program.blocks[target.index()]);
            program.layout.retain(|&other| other != target);
            let block = &mut program.blocks[id.index()];
            block.instructions.extend(next.instructions);
            (block.exit, block.edges) = (next.exit, next.edges);
        }
        Part::Edge(id, at) => {
            let block = &mut program.blocks[id.index()];
            block.edges.remove(at);
            if block.edges.is_empty() {
                block.exit = Exit::Jump;
            }
        }
        Part::Instruction(at) => remove(&mut program, held, at),
        Part::Argument(at, position) => drop(program.instructions[at].arguments.remove(position)),
        Part::Parameter(id, at) => {
            let value = program.blocks[id.index()].parameters.remove(at);
            program.blocks[0].parameters.extend((id.index() != 0).then_some(value));
            for edge in program.blocks.iter_mut().flat_map(|block| &mut block.edges) {
                if edge.target == id {
                    edge.arguments.remove(at);
                }
            }
        }
    }
    program
}
