//! What the layer tells a client, beside running its actions.

use super::ids::{Block, Inst, Label, Place, Register, Value};
use super::moves::Move;
use super::rules::Rules;
use super::selection::Selection;
use super::term::Term;
use crate::error::SelectError;
use crate::ids::{Operator, Type};

/// A block of the output.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BlockStart<'a> {
    /// What jumps and branches call it.
    pub label: Label,
    /// The function's block or, for an edge that was split, the block that the edge leaves.
    pub block: Block,
    /// For an edge that was split, the block that it enters.
    pub edge_to: Option<Block>,
    /// The registers of its parameters, with their types. In the entry block the client puts the
    /// function's arguments in them. A block with one predecessor has none: its parameters are other
    /// names for that edge's arguments.
    pub parameters: &'a [(Register, Type)],
    /// The blocks that it can go to next, one for each edge.
    pub successors: &'a [Label],
}

/// An instruction that was described as [custom](super::Operation::custom).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Custom<'a> {
    /// The instruction.
    pub inst: Inst,
    /// Its tag.
    pub tag: u8,
    /// Its operator.
    pub operator: Operator,
    /// Its constant.
    pub constant: i64,
    /// Its operands.
    pub operands: &'a [Value],
}

/// The receiver of a function's code. It is also the `A` of the [`Rules`], whose actions append the
/// instructions between these calls.
pub trait Client: Sized {
    /// Whether [`Client::jump`] gets one copy for each parameter, in order and to be done all at
    /// once, as a register allocator that works on SSA wants them.
    const PARALLEL_COPIES: bool = false;

    /// A register that nothing has used yet.
    fn new_register(&mut self, ty: Type) -> Register;

    /// The code that follows is this block's. The first block is the entry.
    fn start_block(&mut self, block: BlockStart<'_>);

    /// The block ends: do these copies, one after another, and go to `target`.
    fn jump(&mut self, copies: &[Move], target: Label);

    /// A tree has left a value in a register. Its users get the register that this returns.
    ///
    /// No action may overwrite that register, since it does not know whether its use is the last.
    #[inline(always)]
    fn define(&mut self, value: Value, register: Register) -> Register {
        let _ = value;
        register
    }

    /// The entry block has started. A client may run trees here, to fetch its arguments, say.
    #[inline(always)]
    fn enter<R: Rules<Self>>(
        &mut self,
        selection: &mut Selection<'_, '_, Self, R>,
    ) -> Result<(), SelectError<Place, R::Error>> {
        let _ = selection;
        Ok(())
    }

    /// Builds an instruction that is not one node, such as a load with an offset, and gives its root.
    ///
    /// For a statement or a call it may instead reduce trees by itself, and give `None`. For a call
    /// it also [binds](Selection::bind) each result that is used.
    fn lower<R: Rules<Self>>(
        &mut self,
        selection: &mut Selection<'_, '_, Self, R>,
        custom: Custom<'_>,
    ) -> Result<Option<Term>, SelectError<Place, R::Error>> {
        let _ = custom;
        Err(selection.refuse("the instruction is custom, but the client has no `lower`"))
    }
}
