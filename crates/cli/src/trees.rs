//! What `select`, `explain` and `suggest` share: a file of trees, its goals, features and rewriting.
//!
//! A flag overrides what the file says, and that overrides the default.

use crate::failure::Failure;
use crate::input;
use crate::source::Source;
use bursar_gen::Selector;
use bursar_gen::rewrite::{Normal, Normaliser};
use bursar_gen::terms::{Dump, Line, Terms, features_named};
use bursar_grammar::model::{Model, NonterminalId};
use bursar_grammar::{Diagnostic, Diagnostics, suggestion};
use bursar_runtime::{Features, Rewriter};
use std::path::Path;

#[derive(clap::Args)]
pub struct TreeArguments {
    /// Reduce every tree to this [default: the tree's own goal, or the grammar's for its type]
    #[arg(long, value_name = "NONTERMINAL")]
    pub goal: Option<String>,
    /// The CPU features that are on; '' for none [default: those that the file gives, or all]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub features: Option<Vec<String>>,
    /// Stop rewriting a tree after this many steps, beyond 8 for each node [default: 10000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=10_000_000))]
    max_steps: Option<u32>,
}

/// The arguments, with their names looked up.
#[derive(Clone, Copy)]
pub struct Settings {
    goal: Option<NonterminalId>,
    features: Option<Features>,
    max_steps: Option<usize>,
}

impl TreeArguments {
    pub fn resolve(&self, model: &Model) -> Result<Settings, Diagnostics> {
        let goal = self.goal.as_ref().map(|name| {
            model.nonterminals.find(name).ok_or_else(|| {
                let help = suggestion(name, model.nonterminals.names());
                unknown(model, (format!("the grammar has no nonterminal `{name}`"), help))
            })
        });
        Ok(Settings {
            goal: goal.transpose()?,
            features: self.features.as_ref().map(|on| features(model, on)).transpose()?,
            max_steps: self.max_steps.map(|steps| steps as usize),
        })
    }
}

impl Settings {
    pub fn goal(self, written: Option<NonterminalId>, default: NonterminalId) -> NonterminalId {
        self.goal.or(written).unwrap_or(default)
    }

    pub fn features(self, written: Option<Features>) -> Features {
        self.features.or(written).unwrap_or(Features::ALL)
    }

    pub fn normaliser(self, selector: &Selector, features: Features) -> Normaliser<'_> {
        let rewriter = self.max_steps.into_iter().fold(Rewriter::new(), Rewriter::max_steps);
        Normaliser::new(selector.tables(), features, rewriter)
    }

    /// The normal form of each line's tree.
    pub fn normal_forms(
        self,
        selector: &Selector,
        features: Features,
        terms: &mut Terms,
        lines: &[Line],
        path: &Path,
    ) -> Result<Vec<Normal>, Failure> {
        let (mut normaliser, name) =
            (self.normaliser(selector, features), input::shown(input::name(path)));
        let normal_form = |line: &Line| {
            let normal = normaliser.normal_form(terms, line.root);
            normal.map_err(|why| Failure::new(format!("{name}:{}: {why}", line.number)))
        };
        lines.iter().map(normal_form).collect()
    }
}

fn unknown(model: &Model, (message, help): (String, Option<String>)) -> Diagnostics {
    Diagnostics::new(&model.sources, &[Diagnostic::error(None, message).help(help)])
}

pub fn features(model: &Model, names: &[String]) -> Result<Features, Diagnostics> {
    features_named(model, names.iter().map(String::as_str)).map_err(|why| unknown(model, why))
}

pub fn parse(model: &Model, source: &Source<'_>) -> Result<Dump, Failure> {
    Dump::parse(model, source.name, &source.text).map_err(|errors| match source.is_packed() {
        true => Failure::new(format!(
            "`{}` is a packed corpus\n  = help: `bursar unpack` gives its trees, one a line",
            input::shown(source.name)
        )),
        false => input::not_terms(source.name, errors.into()),
    })
}
