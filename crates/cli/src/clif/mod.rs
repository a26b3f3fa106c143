//! The commands that read Cranelift IR, and what they share.

pub mod compile;
pub mod explain;
mod file;
mod numbers;
pub mod run;

use bursar::{Allocator, Compiler, Options, OptionsError, Triple};
use cranelift_codegen::Context;
use cranelift_codegen::ir::Function;
use cranelift_reader::IsaSpec;

#[derive(clap::Args)]
pub struct TargetArguments {
    /// What to compile for
    #[arg(long, value_name = "TRIPLE", default_value_t = Triple::host(), value_parser = triple)]
    target: Triple,
    /// The CPU whose features to use: such as x86-64-v3, or native [default: the file's, or the oldest]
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

    fn optimizer(&self) -> Option<Optimizer> {
        self.optimize.then(|| Optimizer(Context::new()))
    }
}

/// The memory of Cranelift's optimiser.
struct Optimizer(Context);

impl Optimizer {
    /// The function must have been verified.
    fn run(&mut self, function: &Function, compiler: &Compiler) -> Result<&Function, String> {
        self.0.clear();
        self.0.func.clone_from(function);
        compiler.optimize(&mut self.0, &mut Default::default()).map_err(|error| {
            format!("Cranelift's optimiser failed on `{}`: {error}", function.name)
        })?;
        Ok(&self.0.func)
    }
}
