//! Turns a grammar into tables that find the cheapest cover of any tree, and writes them as Rust.
//!
//! A build script needs only [`build`]. A grammar can also be read and used at run time:
//!
//! ```
//! use bursar_gen::{Grammar, Options, Selector};
//! use bursar_runtime::{Features, Forest, Reducer};
//!
//! let grammar = Grammar::parse("tiny.ron", r#"(
//!     version: 1,
//!     operators: ["const[..]", "add(_, _)"],
//!     rules: [
//!         (to: "reg", from: "const", cost: 1),
//!         (to: "reg", from: "add(reg, reg)", cost: 1),
//!         (to: "reg", from: "add(reg, const[0..=255])", cost: 1),
//!     ],
//! )"#)?;
//! let selector = Selector::build(&grammar, &Options::new())?;
//! let tables = selector.tables();
//! let [constant, add] = ["const", "add"].map(|name| tables.operator(name).unwrap());
//!
//! let mut forest = Forest::new(tables, Features::NONE);
//! let big = forest.push(constant, &[], 1000, |_| false);
//! let small = forest.push(constant, &[], 7, |_| false);
//! let sum = forest.push(add, &[big, small], 0, |_| false);
//! forest.label();
//! assert_eq!(Reducer::new().cost(&forest, sum, tables.goal(add))?, 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod automaton;
mod budget;
#[doc(hidden)]
pub mod check;
mod compile;
mod emit;
#[doc(hidden)]
pub mod engine;
mod error;
#[doc(hidden)]
pub mod explain;
mod normalise;
mod options;
mod pack;
#[doc(hidden)]
pub mod rewrite;
mod script;
#[doc(hidden)]
pub mod sizes;
#[doc(hidden)]
pub mod terms;
mod update;

pub use bursar_grammar::{Diagnostics, Grammar, Objective};
pub use check::{Hole, Report, Verdict};
pub use error::Error;
pub use options::{Engine, Options};
pub use script::build;
pub use update::edit::Edit;
pub use update::{Changes, Updater};

use automaton::memo::Memo;
use bursar_runtime::Tables;
use bursar_runtime::method::Method;
use bursar_runtime::rewrites::Rewrites;
use compile::{Built, Input};
use normalise::production::{self, Production};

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
    grammar: Grammar,
    productions: Vec<Production>,
    tables: Tables,
    states: usize,
    warning: Option<Diagnostics>,
}

impl Selector {
    /// Builds the tables. The same grammar always gives the same ones.
    pub fn build(grammar: &Grammar, options: &Options) -> Result<Self, Error> {
        Self::build_remembering(grammar, options).map(|(selector, _)| selector)
    }

    fn build_remembering(grammar: &Grammar, options: &Options) -> Result<(Self, Memo), Error> {
        let grammar = options.costed(grammar);
        let model = grammar.model();
        let productions = production::expand(model, |_, _| false)?;
        let mut memo = Memo::new(productions.len());
        let rewrites = rewrite::compile(model)?;
        let built =
            Input { model, productions: &productions, texts: &[], rewrites: &rewrites, options }
                .build(&mut memo)?;
        Ok((Self::new(grammar, productions, built, rewrites), memo))
    }

    fn new(
        grammar: Grammar,
        productions: Vec<Production>,
        built: Built,
        rewrites: Rewrites,
    ) -> Self {
        let Built { mut tables, states, warning } = built;
        rewrite::install(grammar.model(), rewrites, tables.layout_mut());
        Self { grammar, productions, tables, states, warning }
    }

    /// The engine that its tables are for.
    pub fn engine(&self) -> Engine {
        match self.tables.layout().method {
            Method::Tables => Engine::Tables,
            Method::Lazy(..) => Engine::Lazy,
            Method::Split(..) => Engine::Split,
            Method::Naive(_) => Engine::Naive,
        }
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
            transitions: layout.theta.len(),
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
