//! Reads a machine description and checks it.
//!
//! ```
//! use bursar_grammar::Grammar;
//!
//! let text = r#"(
//!     version: 1,
//!     operators: ["x", "add(_, _)"],
//!     rules: [(to: "reg", from: "x"), (to: "reg", from: "add(reg, reg)", cost: 1)],
//! )"#;
//! assert!(Grammar::parse("tiny.ron", text).is_ok());
//!
//! let errors = Grammar::parse("tiny.ron", &text.replace("add(reg", "ad(reg")).unwrap_err();
//! assert!(errors.to_string().contains("tiny.ron:4:"));
//! ```

mod burg;
mod diagnostic;
mod embedded;
mod lex;
#[doc(hidden)]
pub mod limits;
mod load;
#[doc(hidden)]
pub mod model;
mod number;
mod objective;
mod ranges;
mod resolve;
mod rewrite;
#[doc(hidden)]
pub mod source;
mod syntax;
mod template;

pub use diagnostic::Diagnostics;
#[doc(hidden)]
pub use diagnostic::{Diagnostic, suggestion};
pub use objective::Objective;

use load::Loader;
use std::path::Path;
use std::sync::Arc;

/// A machine description, with includes and templates expanded and every name resolved.
/// Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Grammar(Arc<model::Model>);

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

    fn resolve(mut loader: Loader) -> Result<Self, Diagnostics> {
        let warnings = std::mem::take(&mut loader.warnings);
        let (sources, description) = loader.finish()?;
        let mut model = resolve::resolve(sources, &description)?;
        model.warnings.extend(warnings);
        Ok(Self(Arc::new(model)))
    }

    /// The text of a RON grammar that selects the same, if this one is a burg, iburg or lburg file.
    #[doc(hidden)]
    pub fn import(&self) -> Option<String> {
        let (sources, file) = (&self.0.sources, source::FileId::default());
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
    pub fn with_rules(&self, rules: Vec<model::Rule>) -> Self {
        Self(Arc::new(model::Model { rules, ..(*self.0).clone() }))
    }

    #[doc(hidden)]
    pub fn model(&self) -> &model::Model {
        &self.0
    }
}
