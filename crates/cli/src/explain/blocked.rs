//! Why a rewrite did not fire where its operators match.
//!
//! The nodes that are looked at are each redex, as it was when it was replaced, and those of the
//! normal form. An effect is always reported, since nothing in the rewrite's text shows it. Any
//! other cause is only for `--why`.

use super::asked::Asked;
use super::steps::{self, Current};
use super::words;
use crate::batch::Tree;
use bursar_gen::check::show_features;
use bursar_gen::explain::{Change, Labels, Obstacle, RewriteTrials, Tiling, Trial};
use bursar_gen::rewrite::Step;
use bursar_gen::terms::TermId;
use bursar_grammar::model::Id;
use std::collections::HashSet;
use std::io::{self, Write};

/// Effects are judged on a tree as it was built, so the normal form need not show them.
const UNSEEN_EFFECT: &str =
    "it would drop, copy or move an effect that is in a temporary, or was rewritten away";

pub struct Blocked<'l, 'a> {
    labels: &'l Labels<'a>,
    trials: RewriteTrials<'l, 'a>,
    /// By operator at their root: the rewrites that an effect can block.
    sensitive: Vec<Vec<usize>>,
}

/// Visits each node of a tree's rewriting once, with the step that replaced it if one did.
fn for_each_node(
    tree: &Tree,
    tiling: &Tiling,
    mut visit: impl FnMut(TermId, Option<&Step>, Current<'_>) -> io::Result<()>,
) -> io::Result<()> {
    steps::for_each(tree, |step, current| visit(step.from, Some(step), current))?;
    let mut visited = HashSet::new();
    let mut nodes = tiling.nodes.iter().filter(|node| visited.insert(node.term));
    nodes.try_for_each(|node| visit(node.term, None, &mut |term| term))
}

impl<'l, 'a> Blocked<'l, 'a> {
    /// `None` if the grammar has no rewrites.
    pub fn new(labels: &'l Labels<'a>) -> Option<Self> {
        let model = Some(labels.model).filter(|model| !model.rewrites.is_empty())?;
        let mut sensitive = vec![Vec::new(); model.operators.len()];
        for (number, rewrite) in model.rewrites.iter().enumerate() {
            if rewrite.orders(model).any(|swapped| rewrite.before(model, &swapped).is_some()) {
                let roots = rewrite.sites[0].head.iter().flat_map(|head| &head.operators);
                roots.for_each(|operator| sensitive[operator.index()].push(number));
            }
        }
        Some(Self { labels, trials: RewriteTrials::new(labels), sensitive })
    }

    /// A line for each rewrite that only an effect kept from firing.
    pub fn by_effects(&self, out: &mut dyn Write, tree: &Tree, tiling: &Tiling) -> io::Result<()> {
        let (model, terms) = (self.labels.model, self.labels.terms);
        for_each_node(tree, tiling, |term, step, current| {
            let rewrites = &self.sensitive[terms.get(term).operator.index()];
            let span = |&rewrite: &usize| model.rewrites[rewrite].span;
            for instances in rewrites.chunk_by(|a, b| span(a) == span(b)) {
                let Some(trial) = self.trials.closest(instances, term, current) else { continue };
                let is_effect = matches!(trial.obstacle, None | Some(Obstacle::Effect(..)));
                if is_effect && step.is_none_or(|step| trial.rewrite < step.rewrite) {
                    let node = words::down_to(self.labels, term, words::LEVELS, current);
                    let place = model.sources.cite(span(&trial.rewrite));
                    writeln!(
                        out,
                        "  blocked at {node}: {place}, as {}",
                        self.cause(trial, current)
                    )?;
                }
            }
            Ok(())
        })
    }

    /// A line for each node at which the operators of a rewrite match.
    pub fn why(
        &self,
        out: &mut dyn Write,
        tree: &Tree,
        tiling: &Tiling,
        asked: &Asked,
    ) -> io::Result<()> {
        let (model, mut first) = (self.labels.model, true);
        for_each_node(tree, tiling, |term, step, current| {
            let fired = step.filter(|step| asked.rewrites.contains(&step.rewrite));
            let (rewrite, fate) =
                match (fired, self.trials.closest(&asked.rewrites, term, current), step) {
                    (Some(step), ..) => (step.rewrite, format!("fires in round {}", step.round)),
                    (_, None, _) => return Ok(()),
                    (_, Some(Trial { rewrite, obstacle: None, .. }), Some(step))
                        if step.rewrite < rewrite =>
                    {
                        let earlier = model.sources.cite(model.rewrites[step.rewrite].span);
                        (rewrite, format!("does not fire: {earlier} comes first"))
                    }
                    (_, Some(trial), _) => {
                        (trial.rewrite, format!("does not fire: {}", self.cause(trial, current)))
                    }
                };
            asked.introduce(out, &mut first)?;
            let node = words::down_to(self.labels, term, words::LEVELS, current);
            writeln!(out, "    at {node}: `{}` {fate}", model.rewrites[rewrite].entry.text)
        })
    }

    fn cause(&self, trial: Trial, current: Current<'_>) -> String {
        let (model, Some(obstacle)) = (self.labels.model, trial.obstacle) else {
            return UNSEEN_EFFECT.to_owned();
        };
        let mut top = |term| words::down_to(self.labels, term, words::LEVELS, current);
        let predicate = |id| model.predicates.name(id);
        match obstacle {
            Obstacle::FeaturesOff(off) => {
                format!("it needs the feature {}", show_features(model, off))
            }
            Obstacle::FeaturesOn(0) => {
                "it is a fallback, and the operator has a general rule".to_owned()
            }
            Obstacle::FeaturesOn(on) => {
                format!("it is only for a CPU without {}", show_features(model, on))
            }
            Obstacle::Constant(term, place) => {
                let head = model.rewrites[trial.rewrite].sites[usize::from(place)].head.as_ref();
                let values = head.map(|head| head.values.to_string()).unwrap_or_default();
                format!("the constant of {} is outside {values}", top(term))
            }
            Obstacle::Lacks(term, id) => {
                format!("predicate `{}` does not hold of {}", predicate(id), top(term))
            }
            Obstacle::Holds(term, id) => {
                format!("predicate `{}` holds of {}", predicate(id), top(term))
            }
            Obstacle::Repeat(one, other) => {
                format!("it repeats a variable, and {} and {} are two nodes", top(one), top(other))
            }
            Obstacle::When => "its `when` is false".to_owned(),
            Obstacle::Effect(change, term) => {
                let verb = match change {
                    Change::Drop => "drop",
                    Change::Copy => "copy",
                    Change::Move => "move",
                };
                format!("it would {verb} the effect of {}", top(term))
            }
        }
    }
}
