//! All that selection needs to know of a client's SSA function.

use super::cut::Reader;
use super::ids::{Block, Inst, Value};
use super::order::Edges;
use crate::ids::{Operator, Predicate, Type};

/// A function in SSA form, as its blocks, instructions and values.
///
/// # Obligations
///
/// - Each value is defined once, and its definition dominates its uses.
/// - Values and blocks are numbered below their counts. A larger number is a panic.
/// - No edge leads to the entry block, and an edge has one argument for each parameter of its target.
/// - A block with [branches](Edges::branch) or [cases](Edges::case) ends in the statement or call
///   that chooses among them. A [jump](Edges::jump) needs no instruction.
/// - An instruction does no more than its effect says, and its operands have the types that its
///   operator takes.
///
/// An edge that breaks these, or a use that comes before its definition in every order of the
/// blocks, is an error with the cause [`Malformed`](crate::Cause::Malformed).
///
/// A phi is a parameter of its block, and its inputs are the arguments of the edges into that block.
pub trait Function {
    /// One more than the highest number of a value.
    fn value_count(&self) -> usize;

    /// One more than the highest number of a block.
    fn block_count(&self) -> usize;

    /// Every block, the entry first. The output keeps this order where it can, and leaves out the
    /// blocks that cannot be reached.
    fn blocks(&self) -> impl Iterator<Item = Block> {
        (0..self.block_count() as u32).map(Block::new)
    }

    /// Whether a block seldom runs, and so should go last.
    fn is_cold(&self, block: Block) -> bool {
        let _ = block;
        false
    }

    /// A block's parameters. Those of the entry block are the function's.
    fn parameters(&self, block: Block) -> impl Iterator<Item = Value>;

    /// A block's instructions, from the last to the first.
    fn instructions_backwards(&self, block: Block) -> impl Iterator<Item = Inst>;

    /// Tells `edges` where a block leads. A block that returns or traps has no edge.
    fn edges(&self, block: Block, edges: &mut Edges);

    /// Tells `reader` what an instruction is, by one call. An instruction that does nothing makes
    /// none. Instructions are described from the last to the first.
    fn describe(&self, inst: Inst, reader: &mut Reader<'_>);

    /// The type of a block's parameter, or of a result of a [call](Reader::call).
    fn value_type(&self, value: Value) -> Type;

    /// Whether a predicate holds of a node of an instruction. The node is the instruction's own, or
    /// one that a rewrite made in its place.
    fn holds(&self, inst: Inst, operator: Operator, constant: i64, predicate: Predicate) -> bool {
        let _ = (inst, operator, constant, predicate);
        false
    }

    /// One of the grammar's computed costs at such a node, or `None` if the rules with that cost do
    /// not match there. By default it is 0 where it [holds](Function::holds).
    fn computed_cost(
        &self,
        inst: Inst,
        operator: Operator,
        constant: i64,
        cost: Predicate,
    ) -> Option<u32> {
        self.holds(inst, operator, constant, cost).then_some(0)
    }
}
