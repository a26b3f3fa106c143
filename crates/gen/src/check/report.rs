//! What a check has found.

use bursar_grammar::Diagnostics;
use bursar_grammar::model::{Model, OperatorId, RuleId};
use bursar_runtime::Features;
use std::fmt;

/// [`Diagnostics`] only counts messages past this many, so they need no examples.
pub const SHOWN: usize = 100;

/// Whether every well-typed tree has a cover.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// Every one has.
    Complete,
    /// Some have none (see [`Report::holes`]), or a grammar with `values` has a type without a
    /// value leaf.
    Incomplete,
    /// Some trees have none, but the grammar has no types to say whether they can occur.
    Untyped,
    /// The proof passed its limit on work, or some covers depend on a condition that it cannot
    /// decide.
    Undecided,
}

/// A well-typed tree that has no cover, though each of its operands has.
#[derive(Clone, Debug)]
pub struct Hole {
    pub(super) operator: OperatorId,
    pub(super) nodes: u64,
    pub(super) tree: Option<String>,
    pub(super) features: Features,
}

impl Hole {
    /// The tree, as `bursar select` reads it; `None` if it has over 10,000 nodes.
    pub fn tree(&self) -> Option<&str> {
        self.tree.as_deref()
    }

    /// The CPU features with which it has no cover.
    pub fn features(&self) -> Features {
        self.features
    }
}

/// What [`Selector::check`](crate::Selector::check) found. It displays every finding and then the verdict; `Debug` does the
/// same.
#[derive(Clone)]
pub struct Report {
    pub(super) verdict: Verdict,
    pub(super) holes: Vec<Hole>,
    pub(super) idle: Vec<RuleId>,
    pub(super) diagnostics: Option<Diagnostics>,
    pub(super) summary: String,
}

impl Report {
    /// Whether every tree has a cover.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// Whether there is no error, as `bursar check` exits with 0. There may be warnings.
    pub fn passed(&self) -> bool {
        matches!(self.verdict, Verdict::Complete | Verdict::Untyped)
    }

    /// A smallest hole for each operator that is the root of one, the smallest first.
    pub fn holes(&self) -> &[Hole] {
        &self.holes
    }

    /// The errors and then the warnings, if there are any.
    pub fn diagnostics(&self) -> Option<&Diagnostics> {
        self.diagnostics.as_ref()
    }

    /// The verdict in words.
    #[doc(hidden)]
    pub fn summary(&self) -> &str {
        &self.summary
    }

    /// Every instance of a rule that can never win.
    #[doc(hidden)]
    pub fn idle_rules(&self) -> &[RuleId] {
        &self.idle
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostics.iter().try_for_each(|diagnostics| write!(f, "{diagnostics}\n\n"))?;
        f.write_str(&self.summary)
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// `sse41,fma`, or `none`.
pub fn show_features(model: &Model, bits: u64) -> String {
    let on = model.features.ids().filter(|feature| bits >> feature.0 & 1 != 0);
    let names: Vec<_> = on.map(|feature| model.features.name(feature)).collect();
    if names.is_empty() { "none".to_owned() } else { names.join(",") }
}
