//! Trees that are ready to be covered, from a file of trees or from CLIF functions.

use bursar_gen::Selector;
use bursar_gen::explain::Labels;
use bursar_gen::rewrite::Step;
use bursar_gen::terms::{TermId, Terms};
use bursar_grammar::model::NonterminalId;
use bursar_runtime::Features;

/// A selector, and trees in normal form for it.
pub struct Input {
    pub selector: Selector,
    pub batches: Vec<Batch>,
}

/// The trees of one file or one function.
pub struct Batch {
    /// None if it is the only file.
    pub name: Option<String>,
    pub features: Features,
    pub terms: Terms,
    pub trees: Vec<Tree>,
}

pub struct Tree {
    /// Where it comes from.
    pub title: String,
    /// What its dump says about it.
    pub note: Option<Box<str>>,
    pub root: TermId,
    pub goal: NonterminalId,
    /// Whether it computes a temporary of the next tree that does not.
    pub is_temporary: bool,
    /// On the first of the trees that one was rewritten to: the steps.
    pub steps: Vec<Step>,
}

impl Input {
    pub fn labelled(&self) -> impl Iterator<Item = (&Batch, Labels<'_>)> {
        let batches = self.batches.iter();
        batches.map(|batch| (batch, Labels::new(&self.selector, &batch.terms, batch.features)))
    }
}
