//! Gives each virtual register a machine register or a stack slot, with regalloc2.

use crate::code::Code;
use crate::error::ErrorKind;
use crate::settings::Settings;
use regalloc2::checker::Checker;
use regalloc2::{Ctx, MachineEnv, Output, RegallocOptions};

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
        let allocation =
            regalloc2::run_with_ctx(code, &self.registers, &self.options, &mut self.context)
                .map_err(|error| {
                    ErrorKind::Internal(format!("register allocation failed: {error}"))
                })?;
        if self.options.validate_ssa {
            let mut checker = Checker::new(code, &self.registers);
            checker.prepare(allocation);
            checker
                .run()
                .map_err(|e| ErrorKind::Internal(format!("the allocation is wrong: {e:?}")))?;
        }
        Ok(allocation)
    }
}
