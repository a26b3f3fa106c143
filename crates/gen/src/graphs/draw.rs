//! Draws a well-typed SSA function.
//!
//! It first gives each block but the entry an earlier one as its *parent*. An edge may enter a block
//! only from that parent or from below it, so the parent dominates the block, and a block may use
//! the values of all those above it. That allows any loop, even one with two entries.

use super::dice::Dice;
use super::palette::{Palette, Sketch};
use super::program::{BasicBlock, Edge, Exit, Instruction, Kind, Program};
use bursar_grammar::model::{Id, OperatorId};
use bursar_runtime::graph::{Block, Value};
use bursar_runtime::{Operator, Type};
use std::collections::BTreeMap;

const BLOCKS: usize = 8;
/// The levels of new instructions that may be drawn for one operand.
const DEPTH: usize = 3;
/// Past this many instructions, operands are values that are there already.
const INSTRUCTIONS: usize = 150;

/// The palette has a statement and a type that registers hold. With `marks`, an operator that
/// carries no constant sometimes gets one, by which its effect can be refined.
pub fn draw(palette: &Palette<'_>, dice: &mut Dice<'_>, marks: bool) -> Program {
    let (program, visible, unused) = Default::default();
    Drawing { palette, dice, marks, program, block: 0, visible, unused }.function()
}

struct Drawing<'a, 'd> {
    palette: &'a Palette<'a>,
    dice: &'a mut Dice<'d>,
    marks: bool,
    program: Program,
    /// The one that is being filled.
    block: usize,
    /// The values that it may use.
    visible: Vec<Value>,
    /// Those of them that have no use yet.
    unused: Vec<Value>,
}

/// What the names of one sketch stand for.
#[derive(Default)]
struct Names<'a> {
    values: BTreeMap<&'a str, Value>,
    constants: BTreeMap<&'a str, i64>,
}

impl<'a> Drawing<'a, '_> {
    fn function(mut self) -> Program {
        let count = 1 + self.dice.below(BLOCKS);
        let parents: Vec<_> = (0..count).map(|block| self.dice.below(block.max(1))).collect();
        for block in 0..count {
            let mut types = if block == 0 { self.palette.held.clone() } else { Vec::new() };
            let usual = self.held_type();
            for _ in 0..self.dice.below(5) {
                types.push(if self.dice.one_in(4) { self.held_type() } else { usual });
            }
            let parameters = types.into_iter().map(|ty| self.new_value(ty)).collect();
            let is_cold = self.dice.one_in(6);
            self.program.blocks.push(BasicBlock { parameters, is_cold, ..BasicBlock::default() });
        }
        let (mut scopes, targets) = (Vec::<Vec<Value>>::new(), self.targets(&parents));
        for (block, targets) in targets.into_iter().enumerate() {
            let parameters = &self.program.blocks[block].parameters;
            self.block = block;
            self.visible = scopes.get(parents[block]).cloned().unwrap_or_default();
            self.unused.retain(|value| self.visible.contains(value));
            self.visible.extend(parameters);
            self.unused.extend(parameters);
            (0..self.dice.below(7)).for_each(|_| self.instruction(DEPTH));
            self.exit(&targets);
            scopes.push(self.visible.clone());
        }
        self.program.layout = (0..count as u32).map(Block::new).collect();
        if self.dice.one_in(2) {
            self.dice.shuffle(&mut self.program.layout[1..]);
        }
        self.program
    }

    /// By block: where its edges lead.
    fn targets(&mut self, parents: &[usize]) -> Vec<Vec<usize>> {
        let may_enter = |mut source: usize, target: usize| {
            while source > parents[target] {
                source = parents[source];
            }
            source == parents[target]
        };
        let mut all = vec![Vec::new(); parents.len()];
        for target in 1..parents.len() {
            let sources: Vec<_> = (0..target).filter(|&source| may_enter(source, target)).collect();
            if let Some(source) = self.dice.pick(&sources).filter(|_| !self.dice.one_in(12)) {
                all[source].push(target);
            }
        }
        for (source, targets) in all.iter_mut().enumerate() {
            let open: Vec<_> = (1..parents.len()).filter(|&to| may_enter(source, to)).collect();
            let more = if self.dice.one_in(8) { 5 } else { self.dice.below(3) };
            targets.extend((0..more).filter_map(|_| self.dice.pick(&open)));
            self.dice.shuffle(targets);
        }
        all
    }

    fn exit(&mut self, targets: &[usize]) {
        let exit = match targets.len() {
            0 => Exit::Jump,
            1 if !self.dice.one_in(8) => Exit::Jump,
            1 | 2 if !self.dice.one_in(6) => Exit::Branch,
            _ if self.dice.one_in(3) => Exit::Branch,
            _ => Exit::Cases,
        };
        if targets.is_empty() || exit != Exit::Jump {
            let is_call = targets.is_empty() || self.dice.one_in(6);
            self.statement(is_call, DEPTH);
        }
        let mut edges = Vec::<Edge>::new();
        for &target in targets {
            let target = Block::new(target as u32);
            let twin = edges.iter().find(|edge| edge.target == target).cloned();
            let twin = twin.filter(|_| self.dice.one_in(2));
            edges.push(twin.unwrap_or_else(|| Edge { target, arguments: self.arguments(target) }));
        }
        let block = &mut self.program.blocks[self.block];
        (block.exit, block.edges) = (exit, edges);
    }

    /// An edge that closes a loop often passes the target's own parameters, in another order.
    fn arguments(&mut self, target: Block) -> Vec<Value> {
        let parameters = self.program.blocks[target.index()].parameters.clone();
        let mut own = parameters.clone();
        let permutes = !self.dice.one_in(3);
        own.retain(|value| permutes && self.visible.contains(value));
        self.dice.shuffle(&mut own);
        let argument = |parameter: &Value| {
            let ty = self.program.types[parameter.index()];
            let at = own.iter().position(|value| self.program.types[value.index()] == ty);
            let own = at.filter(|_| !self.dice.one_in(6)).map(|at| own.remove(at));
            own.unwrap_or_else(|| self.operand(ty, 0))
        };
        parameters.iter().map(argument).collect()
    }

    fn instruction(&mut self, depth: usize) {
        match (self.dice.below(8), self.dice.pick(&self.palette.valued)) {
            (0..=4, Some(operator)) => drop(self.node(operator, depth)),
            (5, _) if self.partner() => {}
            (choice, _) => self.statement(choice == 7, depth),
        }
    }

    /// Adds an instruction that could fuse with one of this block, if there is one.
    fn partner(&mut self) -> bool {
        let Some(fusion) = self.dice.pick(&self.palette.model.graphs.fusions) else { return false };
        let mut parts = fusion.parts.map(|part| OperatorId::at(part.index()));
        self.dice.shuffle(&mut parts);
        if parts.iter().any(|part| !self.palette.is_drawn[part.index()]) {
            return false;
        }
        let first = self.node(parts[0], 1);
        let Instruction { constant, operands, .. } = self.program.instructions[first].clone();
        (0..self.dice.below(3)).for_each(|_| self.instruction(0));
        let allowed = self.palette.model.operators[parts[1]].values.as_ref();
        let is_allowed = allowed.map_or(self.marks || constant == 0, |set| set.contains(constant));
        let constant = if is_allowed { constant } else { self.constant(parts[1], None) };
        self.push(parts[1], constant, operands);
        true
    }

    fn statement(&mut self, is_call: bool, depth: usize) {
        let mut arguments = Vec::new();
        if is_call {
            for _ in 0..if self.dice.one_in(8) { 12 } else { self.dice.below(4) } {
                let ty = self.held_type();
                arguments.push(self.operand(ty, depth.min(1)));
            }
        }
        let operator = self.dice.pick(&self.palette.statements).expect("there is a statement");
        let at = self.node(operator, depth);
        if is_call {
            let types: Vec<_> = (0..self.dice.below(4)).map(|_| self.held_type()).collect();
            let results = types.into_iter().map(|ty| self.result(ty)).collect();
            let call = &mut self.program.instructions[at];
            (call.kind, call.arguments, call.results) = (Kind::Call, arguments, results);
            call.is_custom = false;
        }
    }

    /// Adds an instruction, after any that its operands need.
    fn node(&mut self, operator: OperatorId, depth: usize) -> usize {
        let palette = self.palette;
        let sketch = self.dice.pick(&palette.starting[operator.index()]);
        let sketch = sketch.filter(|_| depth > 0 && !self.dice.one_in(4));
        self.follow(operator, sketch.map(|at| &palette.sketches[at]), &mut Names::default(), depth)
    }

    fn follow(
        &mut self,
        operator: OperatorId,
        sketch: Option<&'a Sketch<'a>>,
        names: &mut Names<'a>,
        depth: usize,
    ) -> usize {
        let (declared, depth) = (&self.palette.model.operators[operator], depth.saturating_sub(1));
        let mut parts: Vec<_> = sketch.iter().flat_map(|sketch| &sketch.operands).collect();
        if declared.commutative && !parts.is_empty() && self.dice.one_in(2) {
            parts.swap(0, 1);
        }
        let mut order: Vec<_> = (0..declared.operands.len()).collect();
        self.dice.shuffle(&mut order);
        let mut operands = vec![Value::new(0); order.len()];
        for at in order {
            let ty = declared.operands[at].map_or_else(|| self.held_type(), |ty| Type::new(ty.0));
            operands[at] = match parts.get(at) {
                Some(part) => self.part(part, ty, names, depth),
                None => self.operand(ty, depth),
            };
            if depth > 0 && self.dice.one_in(6) {
                self.instruction(0);
            }
        }
        let mut constant = self.constant(operator, sketch);
        if let Some((name, allowed)) =
            sketch.and_then(|s| s.name.as_ref()).zip(declared.values.as_ref())
        {
            let first = *names.constants.entry(name).or_insert(constant);
            constant = if allowed.contains(first) { first } else { constant };
        }
        self.push(operator, constant, operands)
    }

    /// A value that fits a part of a sketch, if the types allow one.
    fn part(
        &mut self,
        part: &'a Sketch<'a>,
        ty: Type,
        names: &mut Names<'a>,
        depth: usize,
    ) -> Value {
        let named = part.name.as_deref().and_then(|name| names.values.get(name));
        if let Some(&value) = named.filter(|value| self.program.types[value.index()] == ty) {
            return value;
        }
        let mut fitting = part.head.map_or(Vec::new(), |head| head.operators.clone());
        fitting.retain(|id| self.palette.giving[ty.index()].contains(id));
        let value = match self.dice.pick(&fitting) {
            Some(operator) => {
                let at = self.follow(operator, Some(part), names, depth);
                self.take_result(at)
            }
            None => self.operand(ty, depth),
        };
        names.values.extend(part.name.as_deref().map(|name| (name, value)));
        value
    }

    /// With `depth` 0 and a type that registers hold, it adds no instruction.
    fn operand(&mut self, ty: Type, depth: usize) -> Value {
        let depth = if self.program.instructions.len() < INSTRUCTIONS { depth } else { 0 };
        let giving = &self.palette.giving[ty.index()];
        let mut operator = self.dice.pick(giving).filter(|_| depth > 0 && self.dice.one_in(2));
        if operator.is_none() {
            let of_type = |all: &[Value]| -> Vec<_> {
                all.iter()
                    .copied()
                    .filter(|value| self.program.types[value.index()] == ty)
                    .collect()
            };
            let (unused, visible) = (of_type(&self.unused), of_type(&self.visible));
            let recent = &visible[visible.len().saturating_sub(3)..];
            let pool = self.dice.pick(&[&*unused, &unused, recent, &visible]).unwrap_or_default();
            if let Some(value) = self.dice.pick(pool).or_else(|| self.dice.pick(&visible)) {
                self.unused.retain(|&other| other != value);
                return value;
            }
            operator = giving.first().copied();
        }
        let at = self.node(operator.expect("the type can be made"), depth);
        self.take_result(at)
    }

    fn constant(&mut self, operator: OperatorId, sketch: Option<&Sketch<'_>>) -> i64 {
        let Some(allowed) = &self.palette.model.operators[operator].values else {
            return if self.marks && self.dice.one_in(2) { self.dice.below(100) as i64 } else { 0 };
        };
        let wanted =
            sketch.and_then(|sketch| sketch.head).map(|head| head.values.intersect(allowed));
        let wanted = wanted.and_then(|set| self.dice.member(&set));
        wanted.or_else(|| self.dice.member(allowed)).unwrap_or(0)
    }

    fn push(&mut self, operator: OperatorId, constant: i64, operands: Vec<Value>) -> usize {
        let ty = self.palette.model.operators[operator].result;
        let instruction = Instruction {
            kind: if ty.is_some() { Kind::Value } else { Kind::Statement },
            operator: Operator::new(operator.0),
            constant,
            is_custom: operands.len() <= 3 && self.dice.one_in(16),
            operands,
            arguments: Vec::new(),
            results: ty.iter().map(|ty| self.result(Type::new(ty.0))).collect(),
        };
        let at = self.program.instructions.len();
        self.program.instructions.push(instruction);
        self.program.blocks[self.block].instructions.push(at);
        at
    }

    fn take_result(&mut self, instruction: usize) -> Value {
        let value = self.program.instructions[instruction].results[0];
        self.unused.retain(|&other| other != value);
        value
    }

    fn result(&mut self, ty: Type) -> Value {
        let value = self.new_value(ty);
        self.visible.push(value);
        self.unused.push(value);
        value
    }

    fn new_value(&mut self, ty: Type) -> Value {
        self.program.types.push(ty);
        Value::new(self.program.types.len() as u32 - 1)
    }

    fn held_type(&mut self) -> Type {
        self.dice.pick(&self.palette.held).expect("a register holds some type")
    }
}
