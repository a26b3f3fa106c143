//! Why a selector could not be built.

use bursar_grammar::model::Model;
use bursar_grammar::{Diagnostic, Diagnostics};
use std::fmt;

/// Why a selector could not be built. `Debug` prints what `Display` does, so that `unwrap` and `?`
/// in a build script are readable.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The grammar is wrong, or passes a fixed limit.
    Grammar(Diagnostics),
    /// The tables outgrew the state budget or the limit on bytes. Usually the costs of two
    /// nonterminals drift apart without bound, so that no finite set of states exists.
    Budget(Diagnostics),
    /// A build script required a complete grammar, and this report does not prove it to be one.
    Incomplete(String),
    /// A build script could not write its output, for this reason.
    Output(String),
}

impl Error {
    pub(crate) fn grammar(model: &Model, diagnostic: Diagnostic) -> Self {
        Self::Grammar(Diagnostics::new(&model.sources, &[diagnostic]))
    }
}

impl From<Diagnostics> for Error {
    fn from(diagnostics: Diagnostics) -> Self {
        Self::Grammar(diagnostics)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Grammar(diagnostics) | Self::Budget(diagnostics) => diagnostics.fmt(f),
            Self::Incomplete(report) => f.write_str(report),
            Self::Output(reason) => write!(f, "error: {reason}"),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
