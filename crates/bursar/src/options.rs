//! What to compile for, and how.

use target_lexicon::Triple;

/// A register allocator of regalloc2.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Allocator {
    /// Better code.
    #[default]
    Backtracking,
    /// Quicker compiling.
    Fast,
}

/// What to compile for, and how.
#[derive(Clone, Debug)]
pub struct Options {
    pub(crate) triple: Triple,
    pub(crate) cpu: Option<String>,
    pub(crate) features: Vec<String>,
    pub(crate) allocator: Allocator,
    pub(crate) verify: bool,
    pub(crate) check_allocation: bool,
    pub(crate) assembly: bool,
}

impl Options {
    /// The defaults for a target, such as [`Triple::host`]. The code runs on any CPU of it.
    pub fn new(target: Triple) -> Self {
        Self {
            triple: target,
            cpu: None,
            features: Vec::new(),
            allocator: Allocator::default(),
            verify: true,
            check_allocation: false,
            assembly: false,
        }
    }

    /// Uses the features of a CPU level, such as `x86-64-v3`, or of this machine for `native`.
    #[must_use]
    pub fn cpu(mut self, name: impl Into<String>) -> Self {
        self.cpu = Some(name.into());
        self
    }

    /// Uses one more CPU feature, such as `bmi2`.
    #[must_use]
    pub fn feature(mut self, name: impl Into<String>) -> Self {
        self.features.push(name.into());
        self
    }

    /// Chooses the register allocator.
    #[must_use]
    pub fn allocator(mut self, allocator: Allocator) -> Self {
        self.allocator = allocator;
        self
    }

    /// Whether Cranelift's verifier checks each function first; it does by default. Without it, a
    /// function that it would reject may give wrong code or a panic.
    #[must_use]
    pub fn verify(mut self, verify: bool) -> Self {
        self.verify = verify;
        self
    }

    /// Whether regalloc2's checker proves each allocation right. It is slow, and off by default.
    #[must_use]
    pub fn check_allocation(mut self, check: bool) -> Self {
        self.check_allocation = check;
        self
    }

    /// Whether each function also gets its assembly text. It does not by default.
    #[must_use]
    pub fn assembly(mut self, assembly: bool) -> Self {
        self.assembly = assembly;
        self
    }
}

/// Why some [`Options`] cannot be met.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum OptionsError {
    /// There is no back end for the target.
    #[error("there is no back end for `{0}`; bursar compiles for x86-64 ELF systems")]
    Target(Triple),
    /// The target has no CPU of that name.
    #[error("unknown CPU `{name}`; the target has {}", known.join(", "))]
    #[non_exhaustive]
    Cpu {
        /// What was asked for.
        name: String,
        /// What there is.
        known: Vec<&'static str>,
    },
    /// The target's grammar has no feature of that name.
    #[error("unknown CPU feature `{name}`; the target has {}", known.join(", "))]
    #[non_exhaustive]
    Feature {
        /// What was asked for.
        name: String,
        /// What there is.
        known: Vec<&'static str>,
    },
}
