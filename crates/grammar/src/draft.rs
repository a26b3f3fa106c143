//! A grammar whose rules are read one at a time, under declarations that stay.
//!
//! Reading a rule looks at no other. Rules do declare actions, so their uses are counted, and a
//! fallback rewrite yields to rules, so rewrites are resolved again when a whole grammar is made.

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::grammar::Grammar;
use crate::limits;
use crate::model::{Action, Model, Named, Rule};
use crate::objective::Objective;
use crate::read::{burg, syntax};
use crate::resolve::{self, Names};
use crate::source::FileId;
use std::collections::HashMap;
use std::path::Path;

/// The declarations of a grammar. Its rules are kept apart, as [`Written`].
pub struct Draft {
    original: Grammar,
    /// Without rules, and with only the actions that some rule has.
    model: Model,
    names: Names,
    objective: Objective,
    /// By an action's name: how many instances have it.
    uses: HashMap<String, usize>,
    /// The files of rules that are gone, for others to take.
    free: Vec<FileId>,
}

/// One rule as it is written.
pub struct Written {
    /// The instances of its template.
    pub rules: Vec<Rule>,
    /// By instance. The ids in `rules` go stale as other actions come and go.
    actions: Vec<Option<String>>,
    /// Its own, if it was read alone.
    file: Option<FileId>,
}

impl Draft {
    /// Takes a grammar apart. Its costs must be those of the objective.
    pub fn new(grammar: &Grammar, objective: Objective) -> (Self, Vec<Written>) {
        let (mut model, names) = (grammar.model().clone(), grammar.basis().names.clone());
        let rules = std::mem::take(&mut model.rules);
        let (original, uses, free) = (grammar.clone(), HashMap::new(), Vec::new());
        let mut draft = Self { original, model, names, objective, uses, free };
        let (mut rules, mut all) = (rules.into_iter().peekable(), Vec::new());
        while let Some(span) = rules.peek().map(|rule| rule.span) {
            let instances = std::iter::from_fn(|| rules.next_if(|rule| rule.span == span));
            all.push(draft.count(instances.collect(), None));
        }
        (draft, all)
    }

    /// The declarations.
    pub fn model(&self) -> &Model {
        &self.model
    }

    fn count(&mut self, rules: Vec<Rule>, file: Option<FileId>) -> Written {
        let name = |rule: &Rule| rule.action.map(|id| self.model.actions.name(id).to_owned());
        let actions: Vec<_> = rules.iter().map(name).collect();
        for name in actions.iter().flatten() {
            *self.uses.entry(name.clone()).or_default() += 1;
        }
        Written { rules, actions, file }
    }

    /// Reads one rule, in RON or in burg's formats, as if it were the file `path`.
    pub fn read(&mut self, path: &Path, text: &str) -> Result<Written, Diagnostics> {
        if text.len() > limits::GRAMMAR_BYTES {
            let message = format!("the rule passes the limit of {} bytes", limits::GRAMMAR_BYTES);
            return Err(self.error(Diagnostic::error(None, message)));
        }
        let file = self.model.sources.put(self.free.pop(), path, text.to_owned());
        let actions = self.model.actions.len();
        let description = &self.original.basis().description;
        let errors = match self.parse(file) {
            Ok(entry) => resolve::one_rule(description, &mut self.names, &mut self.model, &entry),
            Err(errors) => errors,
        };
        let mut rules = std::mem::take(&mut self.model.rules);
        if !errors.is_empty() {
            let errors = Diagnostics::new(&self.model.sources, &errors);
            self.model.actions.truncate(actions);
            self.release(file);
            return Err(errors);
        }
        rules.iter_mut().for_each(|rule| rule.cost = *rule.declared_cost(self.objective));
        Ok(self.count(rules, Some(file)))
    }

    fn parse(&self, file: FileId) -> Result<syntax::Rule, Vec<Diagnostic>> {
        let Model { sources, operators, .. } = &self.model;
        match burg::opens_with_name(sources.text(file)) {
            true => {
                burg::parse_rule(file, sources.text(file), &|name| operators.find(name).is_some())
            }
            false => syntax::Rule::parse(sources, file).map_err(|error| vec![error]),
        }
    }

    fn release(&mut self, file: FileId) {
        self.model.warnings.retain(|warning| warning.span().is_none_or(|span| span.file != file));
        self.free.push(file);
    }

    /// Lets go of a rule, and of the actions that only it had.
    pub fn forget(&mut self, Written { actions, mut file, .. }: Written) {
        for name in actions.iter().flatten() {
            self.uses.entry(name.clone()).and_modify(|uses| *uses -= 1);
            if self.uses.get(name) == Some(&0) {
                self.uses.remove(name);
                self.model.actions.swap_remove(name);
            }
        }
        // Messages about an action that stays show where it was declared.
        for id in actions.iter().flatten().filter_map(|name| self.model.actions.find(name)) {
            file.take_if(|file| self.model.actions.span(id).file == *file);
        }
        file.into_iter().for_each(|file| self.release(file));
    }

    /// Gives a rule another cost for the objective, and returns the one that it had.
    pub fn reprice(&self, written: &mut Written, cost: u32) -> Result<u32, Diagnostics> {
        let Some(&Rule { span, cost: old, .. }) = written.rules.first() else { return Ok(cost) };
        if cost > limits::COST {
            let message = format!("the cost {cost} passes the limit of {}", limits::COST);
            return Err(self.error(Diagnostic::error(span, message)));
        }
        for rule in &mut written.rules {
            (*rule.declared_cost(self.objective), rule.cost) = (cost, cost);
        }
        Ok(old)
    }

    fn error(&self, error: Diagnostic) -> Diagnostics {
        Diagnostics::new(&self.model.sources, &[error])
    }

    /// The grammar that has these rules, in this order.
    pub fn grammar<'w>(
        &self,
        all: impl Iterator<Item = &'w Written>,
    ) -> Result<Grammar, Diagnostics> {
        let mut model = Model { actions: Named::default(), ..self.model.clone() };
        for (rule, name) in all.flat_map(|written| written.rules.iter().zip(&written.actions)) {
            // The first rule with an action names its parameters.
            let action = name.as_ref().and_then(|name| {
                model.actions.find(name).or_else(|| {
                    let id = self.model.actions.find(name)?;
                    let Action { parameters, result } = self.model.actions[id].clone();
                    let kinds = parameters.into_iter().map(|(_, kind)| kind);
                    let parameters = rule.arguments.iter().cloned().zip(kinds).collect();
                    let span = self.model.actions.span(id);
                    Some(model.actions.push(name.clone(), span, Action { parameters, result }))
                })
            });
            model.rules.push(Rule { action, ..rule.clone() });
        }
        let whole = |message: String| self.error(Diagnostic::error(None, message));
        match model.rules.len() {
            0 => return Err(whole("the grammar has no rules".to_owned())),
            1..=limits::ITEMS => {}
            count => {
                return Err(whole(format!("{count} rules pass the limit of {}", limits::ITEMS)));
            }
        }
        let errors = resolve::fallbacks(self.original.basis(), self.original.model(), &mut model);
        match errors.is_empty() {
            true => Ok(self.original.with_model(model)),
            false => Err(Diagnostics::new(&model.sources, &errors)),
        }
    }
}
