//! From a grammar to a selector: every phase, in order.

use crate::automaton::ids::RuleKey;
use crate::automaton::mutable::Automaton;
use crate::automaton::numbered::{Keys, Numbered, Unfinished};
use crate::budget::{Budget, DEFAULT_STATES, Stop};
use crate::check::drift;
use crate::choose::{self, Built};
use crate::error::Error;
use crate::input::Input;
use crate::normalise::alphabet::Alphabet;
use crate::normalise::form::{NormalForm, Symbols};
use crate::normalise::production::{self, Production};
use crate::options::{Engine, Options};
use crate::pack::{self, engines};
use crate::rewrite;
use crate::selector::Selector;
use bursar_grammar::Grammar;
use bursar_runtime::Tables;
use bursar_runtime::method::Method;

impl Selector {
    /// Builds the tables. The same grammar always gives the same ones.
    pub fn build(grammar: &Grammar, options: &Options) -> Result<Self, Error> {
        let grammar = options.costed(grammar);
        let model = grammar.model();
        // 1. A production for each order of a rule's commutative operands.
        let productions = production::expand(model)?;
        // 2. The top-down automaton of the rewrites.
        let rewrites = rewrite::compile(model)?;
        // 3 to 6, below: for one engine after another, until one fits.
        let input =
            Input { model, productions: &productions, texts: &[], rewrites: &rewrites, options };
        let built = input.build(None)?;
        Ok(Self::new(grammar, productions, built))
    }

    pub(crate) fn new(grammar: Grammar, productions: Vec<Production>, built: Built) -> Self {
        let Built { tables, states, warning } = built;
        Self { grammar, productions, tables, states, warning }
    }

    /// The tables that each limit on bytes would give its grammar, from the largest.
    pub(crate) fn curve(&self, options: &Options) -> Vec<Tables> {
        let (model, productions) = (self.grammar.model(), &self.productions);
        let rewrites = &self.tables.layout().rewrites;
        let input = Input { model, productions, texts: &[], rewrites, options };
        let build = |engine, most| input.build_for(engine, most, None);
        // A warning says that there are no plain tables.
        let plain = self.warning.is_none().then(|| build(Engine::Tables, None).ok()).flatten();
        choose::curve(plain.map(|built| built.tables), build)
    }
}

/// An automaton that edits have kept in step with the productions.
pub struct Kept<'a> {
    pub automaton: &'a mut Automaton,
    pub symbols: &'a mut Symbols,
    /// The key of each production's rule.
    pub productions: Vec<RuleKey>,
    /// By symbol: the key of a hidden one's rule.
    pub hidden: &'a [RuleKey],
    /// How many transitions it gave. It stays `None` if it passes the budget, which spoils it.
    pub transitions: Option<usize>,
}

impl Kept<'_> {
    fn number(
        &mut self,
        normal: &NormalForm,
        alphabet: &Alphabet,
        budget: &mut Budget,
    ) -> Result<Numbered, Unfinished> {
        let productions = std::mem::take(&mut self.productions);
        let base = normal.base.iter().map(|rule| {
            let own = productions.get(usize::from(rule.production));
            own.copied().unwrap_or_else(|| self.hidden[rule.to.index()])
        });
        let keys = Keys { base: base.collect(), productions };
        let numbered = self.automaton.number(alphabet, &keys, budget)?;
        // The empty group, which nodes get where a rewrite may apply, can be new. So can those of
        // decision lists, since whether an operator has them depends on the other operators.
        let has_lists = || alphabet.splits.iter().any(|split| split.lists.is_some());
        debug_assert!(numbered.built <= 1 || has_lists(), "{} cells are open", numbered.built);
        self.transitions = Some(numbered.theta.len());
        Ok(numbered)
    }
}

impl Input<'_> {
    pub fn build(&self, mut kept: Option<&mut Kept<'_>>) -> Result<Built, Error> {
        choose::engine(self.model, self.options, |engine, most| {
            self.build_for(engine, most, kept.take_if(|_| engine == Engine::Tables))
        })
    }

    /// `most` is the bytes that `split` looks for a form within.
    fn build_for(
        &self,
        engine: Engine,
        most: Option<usize>,
        mut kept: Option<&mut Kept<'_>>,
    ) -> Result<Built, Stop> {
        let Self { model, options, .. } = *self;
        let budget = &mut match engine {
            Engine::Tables => options.budget(),
            // With no states to build, a low limit on them does not apply.
            _ => Budget::new(options.max_states.max(DEFAULT_STATES)),
        };
        // 3. Normal form: each rule is a chain rule, or one node over nonterminals.
        let fresh = &mut Symbols::new(model);
        let symbols = kept.as_mut().map_or(fresh, |kept| kept.symbols);
        let normal = NormalForm::new(model, self.productions, symbols);
        // 4. Conditions split the operators into terminals.
        let alphabet = Alphabet::new(model, self.rewrites, &normal, budget)?;
        // 5. The tables that every engine has.
        let (mut layout, mut states) = (pack::declarations(self, &alphabet), 0);
        rewrite::install(model, self.rewrites, alphabet.terminals.len(), &mut layout);
        layout.on_demand = pack::on_demand::tables(self, engine, &alphabet.splits)?;
        // 6. The engine's own.
        match engine {
            Engine::Tables => {
                let numbered = match kept {
                    Some(kept) => kept.number(&normal, &alphabet, budget),
                    None => {
                        let (mut automaton, keys) = Automaton::with_rules(&normal);
                        automaton.number(&alphabet, &keys, budget)
                    }
                };
                let automaton = numbered.map_err(|built| {
                    Stop::Budget(drift::error(model, &normal, &alphabet, &built))
                })?;
                let mu: Vec<_> = automaton.mu.iter().map(Vec::as_slice).collect();
                pack::automaton(&mut layout, &alphabet, &automaton, &mu, budget)?;
                states = automaton.states;
            }
            Engine::Lazy => layout.method = engines::lazy(&normal, &alphabet, options, budget),
            Engine::Split => {
                layout.method = engines::split(&layout, &normal, &alphabet, options.parts, most)?
            }
            Engine::Naive => layout.method = Method::Naive(engines::rules(&normal, &alphabet)),
        }
        Ok(Built { tables: Tables::from_layout(layout), states, warning: None })
    }
}
