//! A grammar, and the ways to get one.

use crate::diagnostic::Diagnostics;
use crate::model::{Model, Redexes, Rule};
use crate::objective::Objective;
use crate::read::load::Loader;
use crate::read::{burg, embedded};
use crate::resolve::{Basis, resolve};
use crate::source::FileId;
use std::path::Path;
use std::sync::Arc;

/// A machine description, with includes and templates expanded and every name resolved.
/// Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Grammar(Arc<Model>, Arc<Basis>);

impl Grammar {
    /// Reads a RON, burg, iburg or lburg file, and those that it includes.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Diagnostics> {
        let mut loader = Loader::default();
        loader.file(path.as_ref(), None);
        Self::resolve(loader)
    }

    /// Reads text as if it were the file `path`, which messages name and includes start from.
    pub fn parse(path: impl AsRef<Path>, text: &str) -> Result<Self, Diagnostics> {
        let mut loader = Loader::default();
        loader.text(path.as_ref(), text.to_owned());
        Self::resolve(loader)
    }

    /// Reads the first of these pairs of a path and its text, with the others as its includes.
    #[doc(hidden)]
    pub fn embedded(files: &[(&str, &str)]) -> Result<Self, Diagnostics> {
        let (sources, description) = embedded::read(files)?;
        resolve(sources, description).map(|(model, basis)| Self(Arc::new(model), Arc::new(basis)))
    }

    fn resolve(mut loader: Loader) -> Result<Self, Diagnostics> {
        let warnings = std::mem::take(&mut loader.warnings);
        let (sources, description) = loader.finish()?;
        let (mut model, basis) = resolve(sources, description)?;
        model.warnings.extend(warnings);
        Ok(Self(Arc::new(model), Arc::new(basis)))
    }

    /// The text of a RON grammar that selects the same, if this one is a burg, iburg or lburg file.
    #[doc(hidden)]
    pub fn import(&self) -> Option<String> {
        let (sources, file) = (&self.0.sources, FileId::default());
        let text =
            Some(sources.text(file)).filter(|text| burg::is_burg(sources.path(file), text))?;
        burg::parse(file, text).ok().map(|spec| spec.to_ron())
    }

    /// The files that the grammar was read from, the outermost first.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.0.sources.paths()
    }

    /// What the reader found doubtful, if anything.
    pub fn warnings(&self) -> Option<Diagnostics> {
        let model = &self.0;
        (!model.warnings.is_empty()).then(|| Diagnostics::new(&model.sources, &model.warnings))
    }

    /// The same declarations with other rules, which must be valid under them.
    #[doc(hidden)]
    #[must_use]
    pub fn with_rules(&self, rules: Vec<Rule>) -> Self {
        self.with_model(Model { rules, ..(*self.0).clone() })
    }

    pub(crate) fn with_model(&self, model: Model) -> Self {
        Self(Arc::new(model), self.1.clone())
    }

    pub(crate) fn basis(&self) -> &Basis {
        &self.1
    }

    /// As [`Grammar::with_rules`], but without rewrites or costs.
    #[doc(hidden)]
    #[must_use]
    pub fn only_covering(&self, rules: Vec<Rule>) -> Self {
        self.with_model(self.0.only_covering(rules))
    }

    /// A grammar without rewrites or costs that covers the same trees, and has further nonterminals
    /// that derive those at whose root a rewrite is certain to fire. `None` if that is too large.
    #[doc(hidden)]
    pub fn with_redexes(&self) -> Option<(Self, Vec<Redexes>)> {
        self.0.with_redexes().map(|(model, redexes)| (self.with_model(model), redexes))
    }

    /// The same grammar with the costs for an objective. One that was just read has those for speed.
    #[doc(hidden)]
    #[must_use]
    pub fn optimize_for(mut self, objective: Objective) -> Self {
        let chosen = |rule: &Rule| match objective {
            Objective::Speed => rule.speed,
            Objective::Size => rule.size,
        };
        if self.0.rules.iter().any(|rule| rule.cost != chosen(rule)) {
            Arc::make_mut(&mut self.0).rules.iter_mut().for_each(|rule| rule.cost = chosen(rule));
        }
        self
    }

    #[doc(hidden)]
    pub fn model(&self) -> &Model {
        &self.0
    }
}
