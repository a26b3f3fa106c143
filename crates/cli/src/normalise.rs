//! Applies a grammar's rewrites to a file of trees, for the commands that then cover them.

use crate::failure::Failure;
use crate::input;
use bursar_gen::Selector;
use bursar_gen::rewrite::{Normal, normalise};
use bursar_gen::terms::Trees;
use bursar_runtime::{Features, Rewriter};
use std::path::Path;

#[derive(clap::Args)]
pub struct RewriteArguments {
    /// Stop rewriting a tree after this many steps, beyond 8 for each node [default: 10000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=10_000_000))]
    max_steps: Option<u32>,
}

impl RewriteArguments {
    /// The normal form of each tree. Without a selector, that is the tree itself.
    pub fn apply(
        &self,
        selector: Option<&Selector>,
        features: Features,
        Trees { terms, roots }: &mut Trees,
        path: &Path,
    ) -> Result<Vec<Normal>, Failure> {
        let trees: Vec<_> = roots.iter().map(|&(_, root)| root).collect();
        let Some(selector) = selector.filter(|one| !one.grammar().model().rewrites.is_empty())
        else {
            let unchanged = |root| Normal { root, temporaries: Vec::new(), steps: Vec::new() };
            return Ok(trees.into_iter().map(unchanged).collect());
        };
        let steps = self.max_steps.map(|steps| steps as usize);
        let rewriter = steps.into_iter().fold(Rewriter::new(), Rewriter::max_steps);
        normalise(selector.tables(), features, rewriter, terms, &trees).map_err(
            |(position, why)| {
                Failure::new(format!(
                    "{}:{}: {why}",
                    input::name(path).display(),
                    roots[position].0
                ))
            },
        )
    }
}
