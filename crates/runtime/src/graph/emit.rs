//! The forward pass: builds the trees that the cut chose, reduces them, and ends each block.
//!
//! To fold an instruction puts it off, and its operands stay alive until then. A sum of a hundred
//! loads that cannot fold would hold all hundred. So this pass cuts again: it ends a tree when those
//! that wait for their roots keep too many registers alive, or when it is too deep. To end a tree
//! sooner is always right, since that only moves its instructions less far.

use super::client::{BlockStart, Client, Custom};
use super::function::Function;
use super::ids::{Block, Label, Place, Register, Value};
use super::item::{Fate, Item, Shape};
use super::moves::{Move, Sequencer};
use super::operators::Facts;
use super::order::{Edge, Placed};
use super::record::Cut;
use super::rules::Rules;
use super::selection::{Selection, no_leaf};
use super::term::Term;
use crate::error::{Cause, SelectError};
use crate::ids::Type;
use crate::tables::graphs::{Cheap, CheapOperand};
use crate::tables::rewrites::is_within;
use alloc::{format, vec::Vec};
use core::ops::Range;

/// A tree that is this deep ends.
const DEPTH: u8 = 32;
/// A deeper tree is not cheap, whatever its root. Copies of copies would grow without bound.
const COPY_DEPTH: u8 = 4;
/// The same limit for a value that no register can hold.
const FLEETING_DEPTH: u8 = 16;
/// The limit for such a value with one use, whose tree cannot end.
const FOLDED_FLEETING_DEPTH: u8 = 200;
/// A branch's edges may pass this many constants that are made before it. The allocator can then
/// often give them their parameters' registers, and the edges' blocks stay empty. More are made on
/// the edge that is taken.
const EARLY_CONSTANTS: usize = 4;

/// The memory of the pass.
#[derive(Debug, Default)]
pub struct Buffers {
    /// By position of a block in the order: where its items start.
    pub item_starts: Vec<u32>,
    /// By block: its part of `parameters`, once that is made.
    runs: Vec<Option<[u32; 2]>>,
    parameters: Vec<(Register, Type)>,
    /// The constants that were made before this block's branch, by their place among the arguments.
    early: Vec<(usize, Register)>,
    moves: Vec<Move>,
    sequencer: Sequencer,
    operands: Vec<Term>,
}

pub struct Emitter<'a, 't, F, C, R> {
    pub function: &'a F,
    pub client: &'a mut C,
    pub selection: Selection<'a, 't, C, R>,
    pub facts: &'a [Facts],
    pub lists: &'a [Value],
    pub buffers: &'a mut Buffers,
    /// The most registers that waiting trees may keep alive beyond their own.
    pub pressure: i32,
}

type Outcome<R, C, T = ()> = Result<T, SelectError<Place, <R as Rules<C>>::Error>>;

impl<F: Function, C: Client, R: Rules<C>> Emitter<'_, '_, F, C, R> {
    /// `items` go from the last.
    pub fn run(mut self, items: &[Item]) -> Outcome<R, C> {
        self.buffers.runs.clear();
        self.buffers.runs.resize(self.function.block_count(), None);
        self.buffers.parameters.clear();
        self.buffers.early.clear();
        let (mut end, mut busy) = (items.len(), 0);
        for position in 0..self.selection.context.order.blocks.len() {
            let placed = self.selection.context.order.blocks[position];
            let start = self.buffers.item_starts[position] as usize;
            self.start_block(position, &placed)?;
            self.items(&items[start..end], &placed)?;
            for at in busy..placed.busy_end {
                self.leave(&placed, self.selection.context.order.busy[at as usize] as usize)?;
            }
            self.buffers.early.clear();
            (end, busy) = (start, placed.busy_end);
        }
        Ok(())
    }

    #[inline(never)]
    fn items(&mut self, items: &[Item], placed: &Placed) -> Outcome<R, C> {
        for item in items.iter().rev() {
            self.item(item, placed)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn item(&mut self, item: &Item, placed: &Placed) -> Outcome<R, C> {
        let selection = &mut self.selection;
        selection.builder.forest.origin = item.inst.0;
        if item.shape == Shape::NARROW {
            let operands = [selection.term(item.operands[0]), selection.term(item.operands[1])];
            let term = selection.narrow(item.operator, item.constant, operands);
            return self.finish(item, term);
        }
        let Some(tag) = item.shape.tag() else { return self.rare_item(item, placed) };
        let &Item { inst, operator, constant, .. } = item;
        let operands = item.given_operands(Value(selection.values.len() as u32 - 1));
        match self.client.lower(selection, Custom { inst, tag, operator, constant, operands })? {
            Some(term) if item.fate == Fate::Statement => selection.perform(self.client, term),
            Some(term) => self.finish_apart(item, term),
            None => Ok(()),
        }
    }

    #[inline(never)]
    fn rare_item(&mut self, item: &Item, placed: &Placed) -> Outcome<R, C> {
        match item.shape {
            Shape::LISTED => self.listed(item),
            Shape::BEFORE_BRANCH => self.make_early_constants(placed),
            _ => Ok(()),
        }
    }

    #[inline(never)]
    fn finish_apart(&mut self, item: &Item, term: Term) -> Outcome<R, C> {
        self.finish(item, term)
    }

    /// Does with an item's tree what its fate says.
    #[inline(always)]
    fn finish(&mut self, item: &Item, term: Term) -> Outcome<R, C> {
        let is_light = (self.selection.builder.pressure <= self.pressure) & (term.depth() < DEPTH);
        if (item.fate == Fate::Fold) & is_light {
            self.selection.values[item.result.index()].term = term;
            return Ok(());
        }
        match item.fate {
            Fate::Statement => self.selection.perform(self.client, term)?,
            fate if fate != Fate::Root && self.leave_to_users(item, term)? => {}
            _ => {
                let (register, root) = self.selection.define(self.client, term)?;
                let (register, selection) =
                    (self.client.define(item.result, register), &mut self.selection);
                let leaf = selection.builder.result(selection.holds, (root, term.ty()), register);
                selection.values[item.result.index()].term = leaf;
                if let Some(log) = &mut selection.log {
                    log.cut(item.result, selection.values[item.result.index()].cut, leaf);
                }
            }
        }
        Ok(())
    }

    /// Folds a heavy tree or copies one, unless it must be a root after all.
    #[inline(never)]
    fn leave_to_users(&mut self, item: &Item, mut term: Term) -> Outcome<R, C, bool> {
        let is_fleeting = self.facts[item.operator.index()].is_fleeting;
        let (limit, how) = match item.fate {
            Fate::Fold => (FOLDED_FLEETING_DEPTH, "nested"),
            _ => (FLEETING_DEPTH, "shared"),
        };
        if is_fleeting && (limit..u8::MAX).contains(&term.depth()) {
            let message =
                format!("values that no register can hold are {how} more than {limit} levels deep");
            return Err(SelectError::new(Place::Inst(item.inst), Cause::Limit, message));
        }
        let excess = self.selection.builder.pressure - self.pressure;
        if item.fate == Fate::Fold {
            // A tree of two registers is often an address, so it gets a little more room.
            let is_heavy = term.weight() >= if excess > 2 { 2 } else { 3 } && excess > 0;
            if !is_fleeting && (is_heavy || term.depth() >= DEPTH) {
                let cut = if is_heavy { Cut::Pressure } else { Cut::Depth };
                self.selection.values[item.result.index()].cut = Some(cut);
                return Ok(false);
            }
        } else {
            if !(is_fleeting || term.depth() <= COPY_DEPTH && self.is_cheap(item)) {
                return Ok(false);
            }
            self.selection.builder.pressure -= i32::from(term.weight().saturating_sub(1));
            term = Term::new(term.node(), term.ty(), term.weight().min(1), term.depth());
        }
        self.selection.values[item.result.index()].term = term;
        Ok(true)
    }

    /// Whether an entry of the grammar's `cheap` matches.
    fn is_cheap(&self, item: &Item) -> bool {
        let (selection, forest) = (&self.selection, &self.selection.builder.forest);
        let roles = selection.values[item.result.index()].roles;
        let is_met = |wanted: &CheapOperand| {
            item.operands.get(usize::from(wanted.position)).is_some_and(|&operand| {
                let node = selection.term(operand).node();
                forest.has_operator(node)
                    && wanted.operators.binary_search(&forest.operator(node)).is_ok()
                    && is_within(&wanted.values, forest.value(node))
            })
        };
        let matches = |cheap: &Cheap| {
            cheap.operator == item.operator
                && cheap.role.is_none_or(|role| roles >> role & 1 != 0)
                && (!cheap.nearby || item.fate == Fate::CopyNearby)
                && is_within(&cheap.values, item.constant)
                && cheap.operands.iter().all(is_met)
        };
        let first = self.facts[item.operator.index()].first_cheap as usize;
        selection.rules.tables().layout().graphs.cheap[first..].iter().any(matches)
    }

    /// An item with more than two operands, or with arguments or results in registers.
    #[inline(never)]
    fn listed(&mut self, item: &Item) -> Outcome<R, C> {
        let [operands, arguments, results] = item.list().of(self.lists);
        let (selection, terms) = (&mut self.selection, &mut self.buffers.operands);
        terms.clear();
        terms.extend(operands.iter().map(|&operand| selection.term(operand)));
        let term = selection.builder.general(selection.holds, item.operator, item.constant, terms);
        if let (&[result], false) = (results, item.fate == Fate::Statement) {
            return self.finish_listed(item, result, term);
        }
        for &argument in arguments {
            let register = self.selection.register(self.client, self.selection.term(argument))?;
            self.selection.context.arguments.push(register);
        }
        for &result in results {
            let (register, _) = self.new_register(result)?;
            self.selection.context.results.push(register);
        }
        self.selection.perform(self.client, term)?;
        for (position, &result) in results.iter().enumerate() {
            let register = self.client.define(result, self.selection.context.results[position]);
            let leaf = self.selection.leaf(self.function.value_type(result), register);
            self.selection.bind(result, leaf);
        }
        self.selection.context.arguments.clear();
        self.selection.context.results.clear();
        Ok(())
    }

    /// A listed item keeps no result of its own, and only its first operands decide if it is cheap.
    fn finish_listed(&mut self, item: &Item, result: Value, term: Term) -> Outcome<R, C> {
        let first = &item.list().of(self.lists)[0];
        let operands = [first[0], first[1], first[2]];
        self.finish_apart(&Item { result, operands, shape: Shape::NARROW, ..*item }, term)
    }

    #[inline(always)]
    fn new_register(&mut self, value: Value) -> Outcome<R, C, (Register, Type)> {
        let ty = self.function.value_type(value);
        match self.selection.builder.types.get(ty.index()).and_then(|info| info.leaves) {
            Some(_) => Ok((self.client.new_register(ty), ty)),
            None => Err(self.unheld(value, ty)),
        }
    }

    #[cold]
    fn unheld(&self, value: Value, ty: Type) -> SelectError<Place, R::Error> {
        let message = match self.selection.rules.tables().layout().graphs.types.get(ty.index()) {
            Some(ty) => no_leaf(&ty.name),
            None => format!("the grammar has no type {}", ty.index()),
        };
        SelectError::new(Place::Value(value), Cause::Malformed, message)
    }

    /// Where the registers of a block's parameters are. The first edge into it makes them.
    #[inline(always)]
    fn parameters(&mut self, block: Block) -> Outcome<R, C, Range<usize>> {
        let [start, end] = match self.buffers.runs[block.index()] {
            Some(run) => run,
            None => {
                let start = self.buffers.parameters.len() as u32;
                for value in self.function.parameters(block) {
                    let parameter = self.new_register(value)?;
                    self.buffers.parameters.push(parameter);
                }
                *self.buffers.runs[block.index()]
                    .insert([start, self.buffers.parameters.len() as u32])
            }
        };
        Ok(start as usize..end as usize)
    }

    #[inline(always)]
    fn start_block(&mut self, position: usize, placed: &Placed) -> Outcome<R, C> {
        let (block, mut run) = (placed.block, 0..0);
        (self.selection.context.position, self.selection.builder.pressure) = (position, 0);
        let order = &self.selection.context.order;
        if order.has_bare_edge(block) {
            if self.function.parameters(block).next().is_some() {
                return Err(self.miscounted(order.bare_source(block), block));
            }
        } else if order.is_merge(block) | (position == 0) {
            run = self.parameters(block)?;
            let parameters = self.function.parameters(block);
            for (value, &(register, ty)) in parameters.zip(&self.buffers.parameters[run.clone()]) {
                let leaf = self.selection.leaf(ty, register);
                self.selection.bind(value, leaf);
            }
        }
        let order = &self.selection.context.order;
        self.client.start_block(BlockStart {
            label: order.label(block),
            block,
            edge_to: None,
            parameters: &self.buffers.parameters[run],
            successors: &order.successors[placed.edges()],
        });
        if position == 0 { self.client.enter(&mut self.selection) } else { Ok(()) }
    }

    /// Takes an edge that jumps or has arguments.
    #[inline(always)]
    fn leave(&mut self, placed: &Placed, number: usize) -> Outcome<R, C> {
        let order = &self.selection.context.order;
        let edge = order.edges[number];
        let target = order.label(edge.target);
        if edge.is_split {
            self.client.start_block(BlockStart {
                label: order.successors[number],
                block: placed.block,
                edge_to: Some(edge.target),
                parameters: &[],
                successors: &[target],
            });
        }
        if edge.arguments().is_empty() {
            self.client.jump(&[], target);
            return Ok(());
        }
        self.pass(placed.block, edge, (edge.is_split | placed.is_jump).then_some(target))
    }

    /// Hands an edge's arguments to its target, and jumps there unless a branch has.
    #[inline(always)]
    fn pass(&mut self, source: Block, edge: Edge, jump: Option<Label>) -> Outcome<R, C> {
        self.buffers.moves.clear();
        if self.selection.context.order.is_merge(edge.target) {
            let parameters = self.parameters(edge.target)?;
            if parameters.len() != edge.arguments().len() {
                return Err(self.miscounted(source, edge.target));
            }
            for (at, parameter) in edge.arguments().zip(parameters.start..) {
                let term = self.selection.term(self.selection.context.order.arguments[at]);
                let from = match self.selection.held(term) {
                    Some(register) => register,
                    None => self.make_argument(source, at, term)?,
                };
                let (to, ty) = self.buffers.parameters[parameter];
                self.buffers.moves.push(Move { to, from, ty });
            }
        } else {
            let mut parameters = self.function.parameters(edge.target);
            let arguments = &self.selection.context.order.arguments[edge.arguments()];
            let (values, mut count) = (&mut *self.selection.values, 0);
            for (argument, parameter) in arguments.iter().zip(&mut parameters) {
                values[parameter.index()].term = values[argument.index()].term;
                count += 1;
            }
            if count != arguments.len() || parameters.next().is_some() {
                return Err(self.miscounted(source, edge.target));
            }
        }
        if let Some(target) = jump {
            let (Buffers { moves, sequencer, .. }, client) =
                (&mut *self.buffers, &mut *self.client);
            let copies = match C::PARALLEL_COPIES {
                true => moves,
                false => sequencer.order(moves, |ty| client.new_register(ty)),
            };
            client.jump(copies, target);
        }
        Ok(())
    }

    /// The register of an edge's argument that no register held, such as a constant.
    #[inline(never)]
    fn make_argument(&mut self, source: Block, at: usize, term: Term) -> Outcome<R, C, Register> {
        if let Some(&(_, register)) = self.buffers.early.iter().find(|early| early.0 == at) {
            return Ok(register);
        }
        if let Some(last) = self.function.instructions_backwards(source).next() {
            self.selection.builder.forest.origin = last.0;
        }
        self.selection.register(self.client, term)
    }

    #[inline(never)]
    fn make_early_constants(&mut self, placed: &Placed) -> Outcome<R, C> {
        let (selection, early) = (&mut self.selection, &mut self.buffers.early);
        let order = &selection.context.order;
        for edge in order.edges[placed.edges()].iter().filter(|edge| edge.is_split) {
            for at in edge.arguments() {
                // What the branch itself gives is not defined yet.
                let term = selection.term(order.arguments[at]);
                if !term.is_register() && term != Term::UNDEFINED {
                    early.push((at, Register(0)));
                }
            }
            if early.len() > EARLY_CONSTANTS {
                early.clear();
                return Ok(());
            }
        }
        for (at, register) in early {
            let term = selection.term(selection.context.order.arguments[*at]);
            *register = selection.register(self.client, term)?;
        }
        Ok(())
    }

    #[cold]
    fn miscounted(&self, source: Block, target: Block) -> SelectError<Place, R::Error> {
        let count = self.function.parameters(target).count();
        let message = format!(
            "an edge must pass an argument for each parameter of block {}: {count} in all",
            target.0
        );
        SelectError::new(Place::Block(source), Cause::Malformed, message)
    }
}
