//! Estimates what regalloc2's checker will take to check an allocation.
//!
//! For each block, the checker stores which virtual registers each location holds at its start. It
//! never forgets a stack slot that it has seen written, nor a name of a value that blocks pass on as
//! a parameter. And it visits every location at each definition.

use super::{arguments, liveness, operands};
use regalloc2::{Algorithm, Block, Edit, Function, InstOrEdit, OperandKind, Output};

/// An entry of a hash table that is about half full, and the smallest hash set.
const LOCATION_BYTES: u64 = 128;
/// One more virtual register in such a set.
const NAME_BYTES: u64 = 8;

#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    pub bytes: u64,
    /// Visits to a location, in one pass over the function.
    pub steps: u64,
}

/// How an allocation uses the stack.
pub struct Stores {
    /// How many values each block writes to a slot.
    by_block: Vec<u64>,
    slots: u64,
}

impl Stores {
    pub fn of(code: &impl Function, output: &Output) -> Self {
        let stores = |item| match item {
            InstOrEdit::Edit(Edit::Move { to, .. }) => u64::from(to.is_stack()),
            InstOrEdit::Inst(inst) => {
                let all = code.inst_operands(inst).iter().zip(output.inst_allocs(inst));
                all.filter(|(one, to)| one.kind() == OperandKind::Def && to.is_stack()).count()
                    as u64
            }
        };
        let blocks = (0..code.num_blocks()).map(Block::new);
        let by_block =
            blocks.map(|block| output.block_insts_and_edits(code, block).map(stores).sum());
        Self { by_block: by_block.collect(), slots: output.num_spillslots as u64 }
    }

    /// Those that the fast allocator is sure to make: what leaves its block has a slot of its own.
    pub fn foreseen(code: &impl Function) -> Self {
        let by_block = liveness::leaving(code);
        Self { slots: by_block.iter().sum(), by_block }
    }
}

/// The most that a path to some point leaves in the checker's state.
#[derive(Clone, Copy, Default)]
struct State {
    slots: u64,
    names: u64,
}

/// A virtual register as a name of a value.
#[derive(Clone, Copy)]
struct Name {
    /// The register that had the value first.
    first: usize,
    /// How many names the value has had since.
    later: u64,
}

/// The cost on a machine with this many registers. A path that goes back can only shrink the state,
/// so one pass over the blocks in order will do.
pub fn cost(code: &impl Function, stores: &Stores, registers: u64, algorithm: Algorithm) -> Cost {
    let mut names = Vec::from_iter((0..code.num_vregs()).map(|first| Name { first, later: 0 }));
    let (mut ends, mut cost) = (Vec::<State>::with_capacity(code.num_blocks()), Cost::default());
    for block in (0..code.num_blocks()).map(Block::new) {
        let earlier = code.block_preds(block).iter().filter(|&&from| from < block);
        let mut state =
            earlier.clone().map(|from| ends[from.index()]).fold(State::default(), |a, b| State {
                slots: a.slots.max(b.slots),
                names: a.names.max(b.names),
            });
        for (at, parameter) in code.block_params(block).iter().enumerate() {
            let passed = earlier.clone().map(|&from| names[arguments(code, from)[at].vreg()]);
            let same =
                passed.map(Some).reduce(|a, b| a.filter(|a| b.is_some_and(|b| a.first == b.first)));
            let Some(Name { first, later }) = same.flatten() else { continue };
            names[parameter.vreg()] = Name { first, later: later + 1 };
            state.names += match algorithm {
                // The value gets one more slot with all its names, and each old slot one more name.
                Algorithm::Fastalloc => 2 * later + 1,
                Algorithm::Ion => 1,
            };
        }
        let bytes = LOCATION_BYTES * (registers + state.slots) + NAME_BYTES * state.names;
        cost.bytes = cost.bytes.saturating_add(bytes);

        let start = state.slots;
        state.slots = (start + stores.by_block[block.index()]).min(stores.slots);
        let definitions = operands(code, block, OperandKind::Def).count() as u64;
        cost.steps += definitions * (registers + start.midpoint(state.slots));
        cost.steps += arguments(code, block).len() as u64 * (registers + state.slots);
        ends.push(state);
    }
    cost
}
