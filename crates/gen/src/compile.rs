//! From a grammar to a selector: every phase, in order.

use crate::automaton::Automaton;
use crate::automaton::memo::Memo;
use crate::budget::{Budget, DEFAULT_STATES, Stop};
use crate::check::drift;
use crate::choose::{self, Built};
use crate::error::Error;
use crate::input::Input;
use crate::normalise::alphabet::Alphabet;
use crate::normalise::form::{Hidden, NormalForm};
use crate::normalise::production::{self, Production};
use crate::options::{Engine, Options};
use crate::pack::{self, engines};
use crate::rewrite;
use crate::selector::Selector;
use bursar_grammar::Grammar;
use bursar_runtime::Tables;
use bursar_runtime::method::Method;
use bursar_runtime::rewrites::Rewrites;

impl Selector {
    /// Builds the tables. The same grammar always gives the same ones.
    pub fn build(grammar: &Grammar, options: &Options) -> Result<Self, Error> {
        Self::build_remembering(grammar, options).map(|(selector, _)| selector)
    }

    pub(crate) fn build_remembering(
        grammar: &Grammar,
        options: &Options,
    ) -> Result<(Self, Memo), Error> {
        let grammar = options.costed(grammar);
        let model = grammar.model();
        // 1. A production for each order of a rule's commutative operands.
        let productions = production::expand(model, |_, _| false)?;
        // 2. The top-down automaton of the rewrites.
        let rewrites = rewrite::compile(model)?;
        // 3 to 6, below: for one engine after another, until one fits.
        let input =
            Input { model, productions: &productions, texts: &[], rewrites: &rewrites, options };
        let mut memo = Memo::new(productions.len());
        let built = input.build(&mut memo)?;
        Ok((Self::new(grammar, productions, built, rewrites), memo))
    }

    pub(crate) fn new(
        grammar: Grammar,
        productions: Vec<Production>,
        built: Built,
        rewrites: Rewrites,
    ) -> Self {
        let Built { mut tables, states, warning } = built;
        rewrite::install(grammar.model(), rewrites, tables.layout_mut());
        Self { grammar, productions, tables, states, warning }
    }
}

impl Input<'_> {
    pub fn build(&self, memo: &mut Memo) -> Result<Built, Error> {
        choose::engine(self.model, self.options, |engine| {
            self.build_for(engine, memo).inspect_err(|_| *memo = Memo::default())
        })
    }

    fn build_for(&self, engine: Engine, memo: &mut Memo) -> Result<Built, Stop> {
        let Self { model, options, .. } = *self;
        let (budget, hidden) = match engine {
            Engine::Tables => {
                (&mut Budget::new(options.max_states).reporting(options.progress), &mut memo.hidden)
            }
            // With no states to build, a low limit on them does not apply.
            _ => (&mut Budget::new(options.max_states.max(DEFAULT_STATES)), &mut Hidden::default()),
        };
        // 3. Normal form: each rule is a chain rule, or one node over nonterminals.
        let normal = NormalForm::new(model, self.productions, hidden);
        // 4. Conditions split the operators into terminals.
        let alphabet = Alphabet::new(model, self.rewrites, &normal, budget)?;
        // 5. The tables that every engine has.
        let (mut layout, mut states) = (pack::declarations(self, &alphabet), 0);
        // 6. The engine's own.
        match engine {
            Engine::Tables => {
                let automaton =
                    Automaton::build(&normal, &alphabet, memo, budget).map_err(|built| {
                        Stop::Budget(drift::error(model, &normal, &alphabet, &built))
                    })?;
                pack::automaton(&mut layout, &alphabet, &automaton, &automaton.mu(memo), budget)?;
                states = automaton.states;
            }
            Engine::Lazy => layout.method = engines::lazy(&normal, &alphabet, options, budget),
            Engine::Split => layout.method = engines::split(&layout, &normal, &alphabet, options)?,
            Engine::Naive => layout.method = Method::Naive(engines::rules(&normal, &alphabet)),
        }
        Ok(Built { tables: Tables::from_layout(layout), states, warning: None })
    }
}
