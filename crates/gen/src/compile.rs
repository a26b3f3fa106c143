//! From productions to the tables of an engine, and the choice of that engine.
//!
//! Invariant: an engine that was asked for is the one that is built, and no tables pass the limit
//! on bytes.

use crate::automaton::Automaton;
use crate::automaton::memo::Memo;
use crate::budget::{self, Budget, Stop};
use crate::check::drift;
use crate::normalise::alphabet::Alphabet;
use crate::normalise::form::{Hidden, NormalForm};
use crate::normalise::production::Production;
use crate::pack::{self, engines};
use crate::{Diagnostics, Engine, Error, Options};
use bursar_grammar::Diagnostic;
use bursar_grammar::model::Model;
use bursar_runtime::Tables;
use bursar_runtime::method::Method;
use bursar_runtime::rewrites::Rewrites;

pub struct Input<'a> {
    pub model: &'a Model,
    pub productions: &'a [Production],
    /// By rule, for as many as it has: the rule's text, if that is known from an earlier build.
    pub texts: &'a [Option<&'a str>],
    /// The tables ask what these need, but do not get a copy of them.
    pub rewrites: &'a Rewrites,
    pub options: &'a Options,
}

pub struct Built {
    pub tables: Tables,
    pub states: usize,
    pub warning: Option<Diagnostics>,
}

impl Input<'_> {
    pub fn build(&self, memo: &mut Memo) -> Result<Built, Error> {
        self.choose(memo).map_err(|stop| match stop {
            Stop::Budget(why) => Error::Budget(Diagnostics::new(&self.model.sources, &[why])),
            Stop::Error(error) => error,
        })
    }

    fn choose(&self, memo: &mut Memo) -> Result<Built, Stop> {
        let Options { engine, parts, max_table_bytes, .. } = *self.options;
        match engine.or(parts.map(|_| Engine::Split)) {
            Some(Engine::Tables) => return self.fitting(self.ahead(memo)?),
            Some(engine) => return self.fitting(self.without_states(engine)?),
            None => {}
        }
        let why = match self.ahead(memo) {
            Ok(built) => {
                return self.fitting(built).or_else(|_| self.without_states(Engine::Split));
            }
            Err(Stop::Budget(why)) => why,
            Err(error) => return Err(error),
        };
        *memo = Memo::default();
        let engine = max_table_bytes.map_or(Engine::Lazy, |_| Engine::Split);
        let warning = why.into_warning().note(format!(
            "using the `{engine}` engine, which finds the same covers; `--engine {engine}` skips the attempt"
        ));
        let warning = Some(Diagnostics::new(&self.model.sources, &[warning]));
        Ok(Built { warning, ..self.without_states(engine)? })
    }

    fn fitting(&self, built: Built) -> Result<Built, Stop> {
        let bytes = built.tables.bytes();
        let Some(most) = self.options.max_table_bytes.filter(|&most| bytes > most) else {
            return Ok(built);
        };
        let message = format!("the tables take {bytes} bytes, which passes the limit of {most}");
        Err(Stop::Budget(Diagnostic::error(None, message)))
    }

    fn ahead(&self, memo: &mut Memo) -> Result<Built, Stop> {
        let (model, options) = (self.model, self.options);
        let budget = &mut Budget::new(options.max_states).reporting(options.progress);
        let normal = NormalForm::new(model, self.productions, &mut memo.hidden);
        let alphabet = Alphabet::new(model, self.rewrites, &normal, budget)?;
        let automaton =
            Automaton::build(&normal, &alphabet, memo, budget).map_err(|unfinished| {
                Stop::Budget(drift::error(model, &normal, &alphabet, &unfinished))
            })?;
        let mut layout = pack::declarations(self, &alphabet);
        pack::automaton(&mut layout, &alphabet, &automaton, &automaton.mu(memo), budget)?;
        Ok(Built { tables: Tables::from_layout(layout), states: automaton.states, warning: None })
    }

    /// The budget bounds only the work of splitting operators here, so a low one does not apply.
    fn without_states(&self, engine: Engine) -> Result<Built, Stop> {
        let (model, options) = (self.model, self.options);
        let budget = &mut Budget::new(options.max_states.max(budget::DEFAULT_STATES));
        let normal = NormalForm::new(model, self.productions, &mut Hidden::default());
        let alphabet = Alphabet::new(model, self.rewrites, &normal, budget)?;
        let mut layout = pack::declarations(self, &alphabet);
        layout.method = match engine {
            Engine::Split => engines::split(&layout, &normal, &alphabet, options)?,
            Engine::Lazy => engines::lazy(&normal, &alphabet, options, budget),
            Engine::Naive | Engine::Tables => Method::Naive(engines::rules(&normal, &alphabet)),
        };
        Ok(Built { tables: Tables::from_layout(layout), states: 0, warning: None })
    }
}
