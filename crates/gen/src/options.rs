//! What a caller chooses about a selector: its costs, its engine, and the limits on its size.

use crate::budget::{self, Budget};
use bursar_grammar::{Grammar, Objective};
use std::fmt;

const DEFAULT_CACHE_BYTES: u32 = 16 << 20;

/// How a selector labels trees. Every engine finds the same covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Every state is built ahead. It is the fastest, but a grammar can pass the state budget.
    Tables,
    /// States are built on first use, in a cache of bounded size.
    Lazy,
    /// Tables without costs, in parts, say which rules match; costs are added at each node.
    Split,
    /// There is no automaton: each node tries every rule for its operator.
    Naive,
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Tables => "tables",
            Self::Lazy => "lazy",
            Self::Split => "split",
            Self::Naive => "naive",
        })
    }
}

/// How to build a selector.
#[derive(Clone, Debug)]
pub struct Options {
    pub(crate) max_states: usize,
    pub(crate) objective: Option<Objective>,
    pub(crate) progress: Option<fn(usize)>,
    pub(crate) engine: Option<Engine>,
    pub(crate) parts: Option<usize>,
    pub(crate) max_table_bytes: Option<usize>,
    pub(crate) cache_bytes: u32,
    pub(crate) require_complete: bool,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            max_states: budget::DEFAULT_STATES,
            objective: None,
            progress: None,
            engine: None,
            parts: None,
            max_table_bytes: None,
            cache_bytes: DEFAULT_CACHE_BYTES,
            require_complete: false,
        }
    }

    /// Uses this engine or fails. By default it is [`Engine::Tables`], and a grammar past the state
    /// budget gets [`Engine::Lazy`] and a [warning](crate::Selector::warnings).
    #[must_use]
    pub fn engine(mut self, engine: Engine) -> Self {
        self.engine = Some(engine);
        self
    }

    /// The state budget: building stops past this many states. The default is 20,000, and the
    /// tables cannot hold more than 65,535.
    #[must_use]
    pub fn max_states(mut self, states: usize) -> Self {
        self.max_states = states;
        self
    }

    /// The parts of [`Engine::Split`], which becomes the default engine. There is at least one, and
    /// at most one for each subpattern. Without this, the fastest form that fits is used.
    #[must_use]
    pub fn parts(mut self, parts: usize) -> Self {
        self.parts = Some(parts);
        self
    }

    /// Limits [`Stats::table_bytes`](crate::Stats::table_bytes). A grammar whose plain tables do
    /// not fit gets the fastest decomposition that does or, with no engine chosen, the fastest form of
    /// [`Engine::Split`]. If none fits, the error gives the smallest.
    #[must_use]
    pub fn max_table_bytes(mut self, bytes: usize) -> Self {
        self.max_table_bytes = Some(bytes);
        self
    }

    /// The size at which [`Engine::Lazy`] empties a forest's cache: 16 MiB by default, and at most
    /// 4 GiB.
    #[must_use]
    pub fn cache_bytes(mut self, bytes: usize) -> Self {
        self.cache_bytes = bytes.try_into().unwrap_or(u32::MAX);
        self
    }

    /// Makes [`Options::build`] fail unless [`Selector::check`](crate::Selector::check) proves that
    /// every well-typed tree has a cover. The error is the report, with a smallest tree that has none.
    #[must_use]
    pub fn require_complete(mut self) -> Self {
        self.require_complete = true;
        self
    }

    /// Calls `report` with the number of states so far, many times a second.
    #[doc(hidden)]
    #[must_use]
    pub fn progress(mut self, report: fn(usize)) -> Self {
        self.progress = Some(report);
        self
    }

    /// Chooses between each rule's `cost` and its `size`. The default is [`Objective::Speed`].
    #[must_use]
    pub fn optimize_for(mut self, objective: Objective) -> Self {
        self.objective = Some(objective);
        self
    }

    /// What one build or edit of the states may take.
    pub(crate) fn budget(&self) -> Budget {
        Budget::new(self.max_states).reporting(self.progress)
    }

    /// Whether [`Engine::Tables`] is the first to be tried.
    pub(crate) fn tries_tables(&self) -> bool {
        self.engine.map_or(self.parts.is_none(), |engine| engine == Engine::Tables)
    }

    /// The grammar with the chosen costs.
    pub(crate) fn costed(&self, grammar: &Grammar) -> Grammar {
        self.objective.into_iter().fold(grammar.clone(), Grammar::optimize_for)
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}
