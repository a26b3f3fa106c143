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

mod alphabet;
mod automaton;
mod budget;
#[doc(hidden)]
pub mod check;
mod drift;
#[doc(hidden)]
pub mod engine;
mod error;
#[doc(hidden)]
pub mod explain;
mod normal;
mod pack;
mod production;
mod projection;
mod rust;
mod script;
#[doc(hidden)]
pub mod sizes;
#[doc(hidden)]
pub mod terms;

pub use bursar_grammar::{Diagnostics, Grammar, Objective};
pub use check::{Hole, Report, Verdict};
pub use error::Error;
pub use script::build;

use alphabet::Alphabet;
use automaton::Automaton;
use budget::Budget;
use bursar_runtime::Tables;
use normal::NormalForm;
use production::Production;

/// How to build a selector.
#[derive(Clone, Debug)]
pub struct Options {
    max_states: usize,
    objective: Option<Objective>,
    progress: Option<fn(usize)>,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self { max_states: budget::DEFAULT_STATES, objective: None, progress: None }
    }

    /// The state budget: building stops past this many states. The default is 20,000, and the
    /// tables cannot hold more than 65,535.
    #[must_use]
    pub fn max_states(mut self, states: usize) -> Self {
        self.max_states = states;
        self
    }

    /// Calls `report` with the number of states so far, many times a second.
    #[doc(hidden)]
    #[must_use]
    pub fn progress(mut self, report: fn(usize)) -> Self {
        self.progress = Some(report);
        self
    }

    /// Chooses between each rule's `cost` and its `size`. The default is what
    /// [`Grammar::optimize_for`] chose, or else speed.
    #[must_use]
    pub fn optimize_for(mut self, objective: Objective) -> Self {
        self.objective = Some(objective);
        self
    }

    /// The grammar with the chosen costs.
    fn costed(&self, grammar: &Grammar) -> Grammar {
        self.objective.into_iter().fold(grammar.clone(), Grammar::optimize_for)
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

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
    /// The classes into which conditions split the operators.
    pub terminals: usize,
    /// Distinct labels.
    pub states: usize,
    /// Entries of theta.
    pub transitions: usize,
    /// [`Tables::bytes`].
    pub table_bytes: usize,
}

/// A grammar and its tables.
#[derive(Clone, Debug)]
pub struct Selector {
    grammar: Grammar,
    productions: Vec<Production>,
    tables: Tables,
    states: usize,
}

impl Selector {
    /// Builds the tables. The same grammar always gives the same ones.
    pub fn build(grammar: &Grammar, options: &Options) -> Result<Self, Error> {
        let grammar = &options.costed(grammar);
        let model = grammar.model();
        let mut budget = Budget::new(options.max_states).reporting(options.progress);
        let productions = production::expand(model)?;
        let normal = NormalForm::new(model, &productions);
        let alphabet = Alphabet::new(model, &normal, &mut budget)?;
        let automaton = Automaton::build(&normal, &alphabet, &mut budget)
            .map_err(|unfinished| drift::error(model, &normal, &alphabet, &unfinished))?;
        let tables = pack::pack(model, &productions, &alphabet, &automaton, &mut budget)?;
        Ok(Self { grammar: grammar.clone(), productions, tables, states: automaton.states })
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
            terminals: layout.transitions.len() - 1,
            states: self.states,
            transitions: layout.theta.len(),
            table_bytes: self.tables.bytes(),
        }
    }

    /// The selector as Rust source, to `include!` in a module. It is an error if a rule must give
    /// a value and has no action.
    pub fn to_rust(&self) -> Result<String, Error> {
        Ok(rust::write(self.grammar.model(), &self.productions, &self.tables)?)
    }
}
