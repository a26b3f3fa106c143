//! One function at a time, from CLIF to bytes.

use crate::target::Target;
use crate::{Allocator, CompiledFunction, Error, Options, OptionsError};
use bursar_backend::{Backend, Settings, Trees, Visibility};
use bursar_runtime::Features;
use cranelift_codegen::ir::{Function, UserFuncName};
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable, Flags};
use cranelift_codegen::{CodegenResult, Context, control::ControlPlane};
use cranelift_module::Linkage;
use regalloc2::Algorithm;
use std::fmt;
use target_lexicon::Triple;

/// Compiles functions for one target. It reuses its memory, so keep it for as long as there are
/// functions; each thread needs its own.
pub struct Compiler {
    pub(crate) target: &'static Target,
    pub(crate) triple: Triple,
    pub(crate) unwinds: bool,
    features: Features,
    backend: Box<dyn Backend>,
    verifies: bool,
    /// The verifier and the optimiser want one of Cranelift's targets, but none of its lowering.
    cranelift: OwnedTargetIsa,
}

impl Compiler {
    /// A compiler with these options.
    pub fn new(options: &Options) -> Result<Self, OptionsError> {
        let target = Target::lookup(&options.triple)?;
        let features = target.features(options)?;
        let algorithm = match options.allocator {
            Allocator::Backtracking => Algorithm::Ion,
            Allocator::Fast => Algorithm::Fastalloc,
        };
        Ok(Self {
            target,
            triple: options.triple.clone(),
            unwinds: options.settings.unwind,
            features,
            backend: (target.backend)(Settings { features, algorithm, ..options.settings }),
            verifies: options.verify,
            cranelift: cranelift_target(options)?,
        })
    }

    /// Compiles a function. The same function, options and declarations always give the same bytes.
    pub fn compile(&mut self, function: &Function) -> Result<CompiledFunction, Error> {
        self.verify(function)?;
        self.compile_verified(function)
    }

    /// [`Compiler::compile`] for a function that has passed [`Compiler::verify`].
    #[doc(hidden)]
    pub fn compile_verified(&mut self, function: &Function) -> Result<CompiledFunction, Error> {
        self.backend.compile(function)
    }

    /// Says that a function or a data object is defined beside the functions that follow, unless
    /// its linkage is `Import`. That is never needed, but can make their code shorter:
    ///
    /// - A function that is declared is taken not to be variadic, so calls to it do not set `al`.
    /// - The address of a colocated symbol that is `Local` or `Hidden` does not come from the
    ///   global offset table.
    pub fn declare(&mut self, name: &UserFuncName, linkage: Linkage) {
        let visibility = match linkage {
            Linkage::Import => return,
            Linkage::Local | Linkage::Hidden => Visibility::Private,
            _ => Visibility::Exported,
        };
        self.backend.definitions().insert(name, visibility);
    }

    /// Runs Cranelift's optimiser on a function that has passed [`Compiler::verify`].
    #[doc(hidden)]
    pub fn optimize(&self, context: &mut Context, plane: &mut ControlPlane) -> CodegenResult<()> {
        context.optimize(&*self.cranelift, plane)
    }

    /// The ELF property that the code should carry: see [`Target::property`].
    pub(crate) fn property(&self) -> Option<(u32, u32)> {
        self.target.property(self.features)
    }

    /// Runs the verifier, if the options ask for it.
    #[doc(hidden)]
    pub fn verify(&self, function: &Function) -> Result<(), Error> {
        let verify = || cranelift_codegen::verify_function(function, &*self.cranelift).err();
        let errors = self.verifies.then(verify).flatten();
        match errors.and_then(|errors| errors.0.into_iter().next()) {
            Some(first) => Err(Error::invalid(function, first.location, first.message)),
            None => Ok(()),
        }
    }

    /// Whether this machine can run the code.
    #[doc(hidden)]
    pub fn runs_here(&self) -> bool {
        self.triple.architecture == target_lexicon::HOST.architecture
            && self.target.native().contains(self.features)
    }

    /// Does what [`Compiler::compile`] does before it allocates registers.
    #[doc(hidden)]
    pub fn lower(&mut self, function: &Function) -> Result<(), Error> {
        self.verify(function)?;
        self.backend.lower(function)
    }

    /// Only selects instructions, and gives the trees that were covered.
    #[doc(hidden)]
    pub fn select(&mut self, function: &Function) -> Result<Trees<'_>, Error> {
        self.verify(function)?;
        self.backend.select(function)
    }

    /// The path and the text of each file of the target's grammar, the outermost first.
    #[doc(hidden)]
    pub fn grammar(&self) -> &'static [(&'static str, &'static str)] {
        self.target.grammar
    }

    #[doc(hidden)]
    pub fn features(&self) -> Features {
        self.features
    }
}

fn cranelift_target(options: &Options) -> Result<OwnedTargetIsa, OptionsError> {
    let mut flags = settings::builder();
    let text = |on| if on { "true" } else { "false" };
    for (name, value) in [
        // The verifier lets a function ask for its frame pointer only if all functions set one.
        ("preserve_frame_pointers", text(options.settings.frame_pointers)),
        // The optimiser's main pass always removes loads and stores, whatever the setting for that.
        ("opt_level", if options.alias_analysis { "speed" } else { "none" }),
        ("enable_licm", text(options.licm)),
        ("enable_verifier", "false"),
    ] {
        flags.set(name, value).expect("Cranelift has this setting");
    }
    let builder = isa::lookup(options.triple.clone()).ok();
    let isa = builder.and_then(|builder| builder.finish(Flags::new(flags)).ok());
    isa.ok_or_else(|| OptionsError::Target(options.triple.clone()))
}

impl fmt::Debug for Compiler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Compiler").field("target", &self.triple).finish_non_exhaustive()
    }
}
