//! One function at a time, from CLIF to bytes.

use crate::target::Target;
use crate::{Allocator, CompiledFunction, Error, Options, OptionsError};
use bursar_backend::{Backend, Settings, Trees};
use bursar_runtime::Features;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable, Flags};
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
    /// The verifier wants one of Cranelift's targets, for its pointer type and settings.
    verifier: Option<OwnedTargetIsa>,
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
        // The verifier lets a function ask for its frame pointer only if all functions keep one.
        let mut flags = settings::builder();
        if options.settings.frame_pointers {
            flags.enable("preserve_frame_pointers").expect("Cranelift has this setting");
        }
        let verifier = || {
            let isa = isa::lookup(options.triple.clone())
                .ok()
                .and_then(|isa| isa.finish(Flags::new(flags)).ok());
            isa.ok_or_else(|| OptionsError::Target(options.triple.clone()))
        };
        Ok(Self {
            target,
            triple: options.triple.clone(),
            unwinds: options.settings.unwind,
            features,
            backend: (target.backend)(Settings { features, algorithm, ..options.settings }),
            verifier: options.verify.then(verifier).transpose()?,
        })
    }

    /// Compiles a function. The same function and options always give the same bytes.
    pub fn compile(&mut self, function: &Function) -> Result<CompiledFunction, Error> {
        self.verify(function)?;
        self.backend.compile(function)
    }

    /// [`Compiler::compile`] for a function that has passed [`Compiler::verify`].
    #[doc(hidden)]
    pub fn compile_verified(&mut self, function: &Function) -> Result<CompiledFunction, Error> {
        self.backend.compile(function)
    }

    /// Runs the verifier, if the options ask for it.
    #[doc(hidden)]
    pub fn verify(&self, function: &Function) -> Result<(), Error> {
        let errors = self
            .verifier
            .as_ref()
            .and_then(|isa| cranelift_codegen::verify_function(function, &**isa).err());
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

impl fmt::Debug for Compiler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Compiler").field("target", &self.triple).finish_non_exhaustive()
    }
}
