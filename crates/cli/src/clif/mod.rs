//! The commands that read Cranelift IR, and what they share.

pub mod compile;
pub mod explain;
mod file;
mod numbers;
pub mod run;

use crate::failure::Failure;
use bursar::{Allocator, Options, OptionsError, Triple};
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::{Context, settings};
use cranelift_reader::IsaSpec;

#[derive(clap::Args)]
pub struct TargetArguments {
    /// What to compile for
    #[arg(long, value_name = "TRIPLE", default_value_t = Triple::host(), value_parser = triple)]
    target: Triple,
    /// The CPU whose features to use: such as x86-64-v3, or native [default: the oldest]
    #[arg(long, value_name = "NAME")]
    cpu: Option<String>,
    /// The register allocator
    #[arg(long, value_name = "NAME", default_value = "backtracking")]
    regalloc: Regalloc,
    /// Run Cranelift's optimiser first
    #[arg(long)]
    optimize: bool,
    /// Prove each register allocation right, which is slow
    #[arg(long)]
    check_regalloc: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Regalloc {
    /// Better code
    Backtracking,
    /// Quicker compiling
    Fast,
}

fn triple(text: &str) -> Result<Triple, String> {
    text.parse().map_err(|error| format!("{error}"))
}

impl TargetArguments {
    fn options(&self) -> Options {
        self.over(Options::new(self.target.clone()))
    }

    /// One for each of a file's `target` lines, or else one, with the file's settings.
    fn configurations(&self, header: &IsaSpec) -> Result<Vec<Options>, OptionsError> {
        let all = match header {
            IsaSpec::None(flags) => vec![Options::new(self.target.clone()).cranelift_flags(flags)],
            IsaSpec::Some(targets) => {
                targets.iter().map(|target| Options::from_isa(&**target)).collect()
            }
        };
        all.into_iter().map(|options| Ok(self.over(options?))).collect()
    }

    /// What the command line decides, whatever a file says.
    fn over(&self, options: Options) -> Options {
        let allocator = match self.regalloc {
            Regalloc::Backtracking => Allocator::Backtracking,
            Regalloc::Fast => Allocator::Fast,
        };
        let options = options
            .position_independent(true)
            .verify(true)
            .unwind(true)
            .allocator(allocator)
            .check_allocation(self.check_regalloc);
        match &self.cpu {
            Some(cpu) => options.cpu(cpu),
            None => options,
        }
    }

    fn optimizer(&self) -> Result<Option<Optimizer>, Failure> {
        self.optimize.then(|| Optimizer::new(&self.target)).transpose()
    }
}

/// Cranelift's optimiser. It needs one of Cranelift's targets, but none of its lowering.
struct Optimizer {
    isa: OwnedTargetIsa,
    context: Context,
}

impl Optimizer {
    fn new(target: &Triple) -> Result<Self, Failure> {
        use settings::Configurable;
        let mut flags = settings::builder();
        flags.set("opt_level", "speed").map_err(Failure::new)?;
        flags.set("enable_verifier", "false").map_err(Failure::new)?;
        let isa = isa::lookup(target.clone()).map_err(Failure::new)?;
        Ok(Self {
            isa: isa.finish(settings::Flags::new(flags)).map_err(Failure::new)?,
            context: Context::new(),
        })
    }

    /// The function must have been verified.
    fn run(&mut self, function: &Function) -> Result<&Function, String> {
        self.context.clear();
        self.context.func.clone_from(function);
        let outcome = self.context.optimize(&*self.isa, &mut Default::default());
        outcome.map_err(|error| {
            format!("Cranelift's optimiser failed on `{}`: {error}", function.name)
        })?;
        Ok(&self.context.func)
    }
}
