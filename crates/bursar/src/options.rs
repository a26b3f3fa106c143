//! What to compile for, and how.

use bursar_backend::Settings;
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
    /// The features of the CPU, unless one is named.
    pub(crate) offered: Vec<&'static str>,
    /// What Cranelift's optimiser may do.
    pub(crate) alias_analysis: bool,
    pub(crate) licm: bool,
    /// All but the features and the allocator.
    pub(crate) settings: Settings,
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
            offered: Vec::new(),
            alias_analysis: true,
            licm: true,
            settings: Settings { unwind: true, speculation_barriers: true, ..Settings::default() },
        }
    }

    /// Whether the code can go in a shared library, as it can by default. A symbol's address then
    /// comes from the global offset table. If not, it is relative for a colocated symbol, and
    /// absolute for any other.
    #[must_use]
    pub fn position_independent(mut self, independent: bool) -> Self {
        self.settings.absolute = !independent;
        self
    }

    /// Whether every function sets the frame pointer. By default, one that makes no call and does
    /// not use the stack leaves it alone.
    #[must_use]
    pub fn frame_pointers(mut self, keep: bool) -> Self {
        self.settings.frame_pointers = keep;
        self
    }

    /// Whether a function whose frame passes 4 KiB touches each page of it in turn, so that it
    /// cannot step over a guard page. It does not by default.
    #[must_use]
    pub fn stack_probes(mut self, probe: bool) -> Self {
        self.settings.probe = probe.then_some(4096);
        self
    }

    /// Whether each function gets its unwind steps. It does by default.
    #[must_use]
    pub fn unwind(mut self, unwind: bool) -> Self {
        self.settings.unwind = unwind;
        self
    }

    /// Whether each function gets the places of its instructions, as line numbers need. It does not
    /// by default.
    #[must_use]
    pub fn locations(mut self, locations: bool) -> Self {
        self.settings.locations = locations;
        self
    }

    /// Uses the features of a CPU level, such as `x86-64-v3`, or of this machine for `native`.
    /// They take the place of those that [`Options::from_isa`] found.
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
        self.settings.check_allocation = check;
        self
    }

    /// Whether each function also gets its assembly text. It does not by default.
    #[must_use]
    pub fn assembly(mut self, assembly: bool) -> Self {
        self.settings.assembly = assembly;
        self
    }
}

/// Why some [`Options`] cannot be met.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum OptionsError {
    /// There is no back end for the target.
    #[error("there is no back end for `{0}`; bursar compiles for x86-64 and AArch64 ELF systems")]
    Target(Triple),
    /// One of Cranelift's settings, with its value, asks for what bursar does not do.
    #[error("the setting `{0}` is not supported")]
    Setting(String),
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
