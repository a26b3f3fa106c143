//! Gives each virtual register a machine register or a stack slot, with regalloc2.
//!
//! regalloc2 cannot be stopped once it runs, and a function of a megabyte can make it ask for tens
//! of gigabytes. So what grows faster than the function is estimated first: [`liveness`] for the
//! backtracking allocator, and [`checking`] for the checker.

mod checking;
mod liveness;

use crate::code::Code;
use crate::error::ErrorKind;
use crate::settings::Settings;
use checking::Stores;
use cranelift_codegen::ir::entities::AnyEntity;
use regalloc2::checker::Checker;
use regalloc2::{
    Algorithm, Block, Ctx, Function, MachineEnv, OperandKind, Output, RegallocOptions, VReg,
};

/// Each may get a stack slot, and regalloc2 numbers those in 24 bits.
const VIRTUAL_REGISTERS: usize = 16_000_000;
/// For the allocator's liveness, and again for the checker.
const MEBIBYTES: u64 = 1536;
const CHECKER_STEPS: u64 = 4_000_000_000;

/// A word in the hash tables of the registers that are live into a block and out of it.
const WORD_BYTES: u64 = 52;
/// A live range, with its entries in lists and trees.
const RANGE_BYTES: u64 = 128;

/// It keeps its memory from one function to the next.
pub struct Allocator {
    registers: MachineEnv,
    options: RegallocOptions,
    context: Ctx,
}

impl Allocator {
    pub fn new(registers: MachineEnv, settings: &Settings) -> Self {
        let Settings { algorithm, check_allocation, .. } = *settings;
        let options =
            RegallocOptions { algorithm, validate_ssa: check_allocation, verbose_log: false };
        Self { registers, options, context: Ctx::default() }
    }

    /// Gives its memory back.
    pub fn release(&mut self) {
        self.context = Ctx::default();
    }

    pub fn run<I>(&mut self, code: &Code<I>) -> Result<&Output, ErrorKind> {
        let Self { registers, options, context } = self;
        admit(code, options.algorithm)?;
        let checkable = |stores| admit_check(code, &stores, registers, options.algorithm);
        if options.validate_ssa && matches!(options.algorithm, Algorithm::Fastalloc) {
            // This saves allocating only to refuse.
            checkable(Stores::foreseen(code))?;
        }
        let allocation = regalloc2::run_with_ctx(code, registers, options, context)
            .map_err(|error| ErrorKind::Internal(format!("register allocation failed: {error}")))?;
        if options.validate_ssa {
            checkable(Stores::of(code, allocation))?;
            let mut checker = Checker::new(code, registers);
            checker.prepare(allocation);
            checker
                .run()
                .map_err(|e| ErrorKind::Internal(format!("the allocation is wrong: {e:?}")))?;
        }
        Ok(allocation)
    }
}

/// Refuses a function that is too large for the allocator.
fn admit(code: &impl Function, algorithm: Algorithm) -> Result<(), ErrorKind> {
    if code.num_vregs() > VIRTUAL_REGISTERS {
        return refuse(format!("code past the limit of {VIRTUAL_REGISTERS} virtual registers"));
    }
    // Most functions would fit even if every register were live in every block.
    let pairs = code.num_vregs() as u64 * code.num_blocks() as u64;
    if matches!(algorithm, Algorithm::Fastalloc) || pairs <= (MEBIBYTES << 20) / RANGE_BYTES {
        return Ok(());
    }
    let mut bytes = 0;
    for size in liveness::sizes(code) {
        bytes += WORD_BYTES * size.blocks + RANGE_BYTES * size.ranges;
        if bytes > MEBIBYTES << 20 {
            return refuse(format!(
                "backtracking allocation past the limit of {MEBIBYTES} MiB, \
                 for values that are live across blocks,"
            ));
        }
    }
    Ok(())
}

/// Refuses one that is too large for the checker.
fn admit_check(
    code: &impl Function,
    stores: &Stores,
    registers: &MachineEnv,
    algorithm: Algorithm,
) -> Result<(), ErrorKind> {
    let sets =
        registers.preferred_regs_by_class.iter().chain(&registers.non_preferred_regs_by_class);
    let count = sets.flat_map(|&set| set).count() as u64;
    let cost = checking::cost(code, stores, count, algorithm);
    if cost.bytes > MEBIBYTES << 20 {
        return refuse(format!("checking an allocation past the limit of {MEBIBYTES} MiB"));
    }
    if cost.steps > CHECKER_STEPS {
        return refuse(format!("checking an allocation past the limit of {CHECKER_STEPS} steps"));
    }
    Ok(())
}

fn refuse(what: String) -> Result<(), ErrorKind> {
    Err(ErrorKind::unsupported(AnyEntity::Function, what))
}

fn operands(code: &impl Function, block: Block, kind: OperandKind) -> impl Iterator<Item = VReg> {
    let all = code.block_insns(block).iter().flat_map(|inst| code.inst_operands(inst));
    all.filter(move |operand| operand.kind() == kind && operand.as_fixed_nonallocatable().is_none())
        .map(|operand| operand.vreg())
}

/// What a block passes on. Only a jump passes anything, so there is one list.
fn arguments(code: &impl Function, block: Block) -> &[VReg] {
    code.branch_blockparams(block, code.block_insns(block).last(), 0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::Exit;
    use regalloc2::{Operand, RegClass};

    #[test]
    fn more_registers_than_slots_can_be_numbered_are_refused() {
        let mut code = Code::<()>::default();
        for _ in 0..regalloc2::SpillSlot::MAX {
            code.new_register(RegClass::Int);
        }
        let error = admit(&code, Algorithm::Fastalloc).unwrap_err();
        assert!(error.to_string().contains("16000000 virtual registers"), "{error}");
    }

    #[test]
    fn many_definitions_among_many_slots_are_too_slow_to_check() {
        let mut code = Code::<()>::default();
        let values = Vec::from_iter((0..90_000).map(|_| code.new_register(RegClass::Int)));
        for operand in [Operand::reg_def, Operand::reg_use] {
            for &value in &values {
                code.operands([operand(value)]);
                code.push(());
            }
            code.end_block(Exit::Leave);
        }
        code.finish();
        let registers = MachineEnv {
            preferred_regs_by_class: Default::default(),
            non_preferred_regs_by_class: Default::default(),
            scratch_by_class: Default::default(),
            fixed_stack_slots: Vec::new(),
        };
        let outcome =
            admit_check(&code, &Stores::foreseen(&code), &registers, Algorithm::Fastalloc);
        assert!(outcome.unwrap_err().to_string().contains("4000000000 steps"));
    }
}
