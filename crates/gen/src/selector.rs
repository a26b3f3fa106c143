//! What [compiling](crate::compile) a grammar gives.

use crate::emit;
use crate::error::Error;
use crate::normalise::production::Production;
use crate::options::Engine;
use bursar_grammar::{Diagnostics, Grammar};
use bursar_runtime::Tables;
use bursar_runtime::method::Method;

/// The size of a selector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Operators, after templates are expanded.
    pub operators: usize,
    /// Nonterminals that the grammar names.
    pub nonterminals: usize,
    /// Rules, after templates are expanded.
    pub rules: usize,
    /// Rewrites, after templates are expanded.
    pub rewrites: usize,
    /// The classes into which conditions split the operators.
    pub terminals: usize,
    /// Distinct labels that are built ahead: none, but for [`Engine::Tables`].
    pub states: usize,
    /// Entries of theta that are built ahead, with costs.
    pub transitions: usize,
    /// [`Tables::bytes`].
    pub table_bytes: usize,
    /// The parts of [`Engine::Split`]; 0 for the others.
    pub parts: usize,
}

/// A grammar and its tables.
#[derive(Clone, Debug)]
pub struct Selector {
    pub(crate) grammar: Grammar,
    pub(crate) productions: Vec<Production>,
    pub(crate) tables: Tables,
    pub(crate) states: usize,
    pub(crate) warning: Option<Diagnostics>,
}

impl Selector {
    /// The engine that its tables are for.
    pub fn engine(&self) -> Engine {
        match self.tables.layout().method {
            Method::Tables => Engine::Tables,
            Method::Lazy(..) => Engine::Lazy,
            Method::Split(..) => Engine::Split,
            Method::Naive(_) => Engine::Naive,
        }
    }

    /// Whether its tables have the state of every tree whose computed costs are 0.
    pub(crate) fn has_every_state(&self) -> bool {
        self.engine() == Engine::Tables && !self.tables.layout().on_demand.has_lists()
    }

    /// Why the grammar passed the state budget, if it did and so got another engine. Those of
    /// reading it are in [`Grammar::warnings`].
    pub fn warnings(&self) -> Option<&Diagnostics> {
        self.warning.as_ref()
    }

    /// The grammar that it was built from.
    pub fn grammar(&self) -> &Grammar {
        &self.grammar
    }

    /// The tables, for use with `bursar-runtime`.
    pub fn tables(&self) -> &Tables {
        &self.tables
    }

    /// Its size.
    pub fn stats(&self) -> Stats {
        let (model, layout) = (self.grammar.model(), self.tables.layout());
        Stats {
            operators: model.operators.len(),
            nonterminals: model.nonterminals.len(),
            rules: model.rules.len(),
            rewrites: model.rewrites.len(),
            terminals: layout.terminals() - 1,
            states: self.states,
            transitions: layout.cells(),
            table_bytes: self.tables.bytes(),
            parts: if let Method::Split(_, parts) = &layout.method {
                parts.count as usize
            } else {
                0
            },
        }
    }

    /// The selector as Rust source, to `include!` in a module. It is an error if a rule must give
    /// a value and has no action.
    pub fn to_rust(&self) -> Result<String, Error> {
        Ok(emit::write(self.grammar.model(), &self.productions, &self.tables)?)
    }
}
