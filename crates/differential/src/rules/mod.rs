//! Tests from the grammar itself: for each rule of a target, the smallest functions found that
//! select it, run on boundary values beside the interpreter.

mod derive;
mod render;

use crate::compare::{compare, returns_somewhere};
use crate::operations::boundary_values;
use bursar::{Compiler, Options, Triple};
use bursar_grammar::Grammar;
use bursar_grammar::model::{Id, Model, Pattern, RuleId};
use bursar_runtime::Reducer;
use derive::Deriver;
use std::collections::BTreeSet;

/// Trees are drawn in batches, and each batch is tried from its smallest.
const BATCHES: usize = 60;
const BATCH: usize = 10;
/// How many functions each rule is run in, for the sake of their different constants.
const FUNCTIONS: usize = 2;
const CALLS: usize = 24;

/// The rules of a target, and which have been run.
pub struct RuleTests {
    target: Triple,
    grammar: Grammar,
    executed: BTreeSet<RuleId>,
    rng: fastrand::Rng,
}

impl RuleTests {
    /// None has been run yet.
    pub fn new(target: &Triple) -> Result<Self, Box<dyn std::error::Error>> {
        let grammar = Grammar::embedded(Compiler::new(&Options::new(target.clone()))?.grammar())?;
        Ok(Self {
            target: target.clone(),
            grammar,
            executed: BTreeSet::new(),
            rng: fastrand::Rng::with_seed(1),
        })
    }

    /// Derives and runs functions for every rule whose text is `wanted`. An error describes a bug.
    pub fn run(&mut self, wanted: impl Fn(&str) -> bool) -> Result<(), String> {
        let grammar = self.grammar.clone();
        let (model, mut deriver) = (grammar.model(), Deriver::new(grammar.model()));
        let mut rules = model.rules().filter(|&(id, _)| wanted(&model.show_rule(id)));
        rules.try_for_each(|(id, _)| self.run_rule(model, &mut deriver, id))
    }

    fn run_rule(
        &mut self,
        model: &Model,
        deriver: &mut Deriver<'_>,
        id: RuleId,
    ) -> Result<(), String> {
        // With no more features than it needs, a rule for an older CPU has its chance.
        let rule = model.rule(id);
        let operators = rule.from.parts().into_iter().flat_map(|part| match part {
            Pattern::Node { head, .. } => &head.operators[..],
            Pattern::Leaf { .. } => &[],
        });
        let needs = operators
            .clone()
            .fold(rule.needs, |needs, &operator| needs | model.operators[operator].only_with);
        let features = model.features.ids().filter(|feature| needs >> feature.index() & 1 != 0);
        let options = features.fold(Options::new(self.target.clone()), |options, feature| {
            options.feature(model.features.name(feature))
        });
        let options = options.position_independent(
            !operators.into_iter().any(|&o| model.operators.name(o) == "absolute_symbol"),
        );
        let mut compiler =
            Compiler::new(&options.clone().verify(false)).map_err(|error| error.to_string())?;

        let mut left = FUNCTIONS;
        for _ in 0..BATCHES {
            let mut trees: Vec<_> = (0..BATCH).filter_map(|_| deriver.around(id)).collect();
            trees.sort_by_key(derive::Tree::size);
            for program in trees.iter().filter_map(|tree| render::render(model, tree)) {
                if !selected(&mut compiler, &program.text)?.contains(&id) {
                    continue;
                }
                let values: Vec<_> =
                    program.parameters.iter().map(|&ty| boundary_values(ty)).collect();
                let mut call = || {
                    values.iter().filter_map(|values| self.rng.choice(values).cloned()).collect()
                };
                let calls: Vec<_> = (0..CALLS).map(|_| call()).collect();
                // A stray address, or a constant that always traps, would show nothing.
                if program.text.contains("\ntrap ") || returns_somewhere(&program.text, &calls) {
                    let place = model.sources.cite(rule.span);
                    compare(&program.text, &calls, &options)
                        .map_err(|bug| format!("{place}: {}\n{bug}", model.show_rule(id)))?;
                    self.executed.insert(id);
                    left -= 1;
                    if left == 0 {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }

    /// The rules that no function was found for, each as `file:line: to <- pattern`.
    pub fn unexecuted(&self) -> Vec<String> {
        let model = self.grammar.model();
        let missed = model.rules().filter(|(id, _)| !self.executed.contains(id));
        missed
            .map(|(id, rule)| format!("{}: {}", model.sources.cite(rule.span), model.show_rule(id)))
            .collect()
    }
}

/// The rules in the covers of the last function of some text.
fn selected(compiler: &mut Compiler, text: &str) -> Result<BTreeSet<RuleId>, String> {
    let failed = |error: &dyn std::fmt::Display| format!("{error}\n{text}");
    let function = cranelift_reader::parse_functions(text)
        .map_err(|error| failed(&error))?
        .pop()
        .ok_or("no function")?;
    let record = compiler.select(&function).map_err(|error| failed(&error))?.record;
    let (mut reducer, mut rules) = (Reducer::new(), BTreeSet::new());
    for tree in record.trees() {
        let cover = reducer.reduce(record.forest(), tree.root, tree.goal);
        let cover = cover.map_err(|error| failed(&error))?;
        rules.extend(cover.tiles().map(|tile| RuleId::at(tile.rule().index())));
    }
    Ok(rules)
}
