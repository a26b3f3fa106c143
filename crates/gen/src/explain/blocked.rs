//! Tries one rewrite at one node, and says what keeps it from firing.
//!
//! It reads the conditions that the runtime does, in the same order, and effects come last. Of the
//! orders of commutative operands it reports the one that gets furthest.

use super::labels::Labels;
use crate::terms::TermId;
use bursar_grammar::model::{Id, PredicateId, Rewrite};
use bursar_runtime::rewrites::{Check, Event, evaluate, is_within};

/// Why a rewrite does not fire where its operators match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// It needs these features, which are off.
    FeaturesOff(u64),
    /// These features are on, which rules it out. A fallback may be ruled out by none.
    FeaturesOn(u64),
    /// This term's constant is not in the set that the pattern has at this place.
    Constant(TermId, u16),
    /// This predicate does not hold of this term.
    Lacks(TermId, PredicateId),
    /// This predicate holds of this term, and must not.
    Holds(TermId, PredicateId),
    /// A repeated variable stands on these two terms.
    Repeat(TermId, TermId),
    /// Its `when` is false.
    When,
    /// It would do this to the effect of this term, which is under a variable.
    Effect(Change, TermId),
}

/// What a replacement would do to an effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// Leave it out.
    Drop,
    /// Have it more often.
    Copy,
    /// Put it in another order with some other.
    Move,
}

/// A rewrite whose operators match at a node.
#[derive(Clone, Copy, Debug)]
pub struct Trial {
    /// Its position among the grammar's rewrites.
    pub rewrite: usize,
    /// `None` if it applies.
    pub obstacle: Option<Obstacle>,
    /// How many of its conditions hold before the obstacle.
    passed: usize,
}

/// Tries rewrites on some labelled trees.
pub struct RewriteTrials<'l, 'a> {
    labels: &'l Labels<'a>,
    /// By term: its first node with an effect.
    effects: Vec<Option<TermId>>,
}

impl<'l, 'a> RewriteTrials<'l, 'a> {
    /// Finds the effects of every term.
    pub fn new(labels: &'l Labels<'a>) -> Self {
        let mut effects: Vec<Option<TermId>> = Vec::with_capacity(labels.terms.ids().len());
        for id in labels.terms.ids() {
            let term = labels.terms.get(id);
            let own = labels.model.operators[term.operator].effect.map(|_| id);
            effects.push(term.operands.iter().find_map(|operand| effects[operand.index()]).or(own));
        }
        Self { labels, effects }
    }

    /// Of these rewrites, the first that gets furthest at a node, if the operators of any match.
    /// `current` gives what has taken an operand's place.
    pub fn closest(
        &self,
        rewrites: &[usize],
        root: TermId,
        current: &mut dyn FnMut(TermId) -> TermId,
    ) -> Option<Trial> {
        let (model, mut trials) = (self.labels.model, Vec::new());
        for &number in rewrites {
            let rewrite = &model.rewrites[number];
            for swapped in rewrite.orders(model) {
                let Some(bound) = self.bind(rewrite, &swapped, root, current) else { continue };
                let (passed, obstacle) = match self.condition(rewrite, &bound) {
                    Some((passed, obstacle)) => (passed, Some(obstacle)),
                    None => (usize::MAX, self.effect(rewrite, &swapped, &bound)),
                };
                trials.push(Trial { rewrite: number, obstacle, passed });
            }
        }
        trials.into_iter().rev().max_by_key(|trial| (trial.obstacle.is_none(), trial.passed))
    }

    /// The term at each place, if the operators match.
    fn bind(
        &self,
        rewrite: &Rewrite,
        swapped: &[u16],
        root: TermId,
        current: &mut dyn FnMut(TermId) -> TermId,
    ) -> Option<Vec<TermId>> {
        let mut bound = vec![root; rewrite.sites.len()];
        for (site, place) in rewrite.sites.iter().zip(0..) {
            let Some(head) = &site.head else { continue };
            let term = self.labels.terms.get(bound[usize::from(place)]);
            head.operators.binary_search(&term.operator).ok()?;
            for (below, &operand) in rewrite.operands(place, swapped).into_iter().zip(term.operands)
            {
                bound[usize::from(below)] = current(operand);
            }
        }
        Some(bound)
    }

    /// The first condition that fails, and how many hold before it.
    fn condition(&self, rewrite: &Rewrite, bound: &[TermId]) -> Option<(usize, Obstacle)> {
        let (entry, on) = (&rewrite.entry, self.labels.features.bits());
        let id = |place: u16| bound[usize::from(place)];
        let term = |place: u16| self.labels.terms.get(id(place));
        let off = (entry.needs & !on != 0).then_some(Obstacle::FeaturesOff(entry.needs & !on));
        let unless = entry.unless.iter().find(|&&set| set & !on == 0);
        let checks = entry.checks.iter().map(|check| match *check {
            Check::Within(place, ref set) => {
                (!is_within(set, term(place).value)).then_some(Obstacle::Constant(id(place), place))
            }
            Check::Holds(place, asked) => {
                let asked = PredicateId::at(asked.index());
                (!term(place).predicates.contains(&asked))
                    .then_some(Obstacle::Lacks(id(place), asked))
            }
            Check::Lacks(place, asked) => {
                let asked = PredicateId::at(asked.index());
                term(place).predicates.contains(&asked).then_some(Obstacle::Holds(id(place), asked))
            }
            Check::Same(a, b) => (id(a) != id(b)).then_some(Obstacle::Repeat(id(a), id(b))),
            Check::When(condition) => {
                let value = evaluate(&entry.expressions, condition, &|place| term(place).value);
                (value == Ok(0)).then_some(Obstacle::When)
            }
        });
        let features = [off, unless.map(|&set| Obstacle::FeaturesOn(set))];
        let all = features
            .into_iter()
            .chain(checks)
            .chain([rewrite.is_refuted.then_some(Obstacle::When)]);
        all.enumerate().find_map(|(passed, obstacle)| Some((passed, obstacle?)))
    }

    /// An effect under a variable that the replacement would not keep as it is.
    fn effect(&self, rewrite: &Rewrite, swapped: &[u16], bound: &[TermId]) -> Option<Obstacle> {
        let effect = |event: &Event| match *event {
            Event::Tree(place) => self.effects[bound[usize::from(place)].index()],
            Event::Effect(_) => None,
        };
        let happening = |events: &[Event]| -> Vec<Event> {
            let happens =
                |event: &Event| matches!(event, Event::Effect(_)) || effect(event).is_some();
            events.iter().copied().filter(happens).collect()
        };
        let before = happening(&rewrite.before(self.labels.model, swapped)?);
        let after = happening(&rewrite.entry.after);
        let count = |events: &[Event], event| events.iter().filter(|&other| other == event).count();
        let miscounted = before.iter().find_map(|event| {
            let (old, new) = (count(&before, event), count(&after, event));
            let change = if new < old { Change::Drop } else { Change::Copy };
            Some(Obstacle::Effect(change, effect(event).filter(|_| new != old)?))
        });
        let mut moved = before.iter().zip(&after).filter(|(old, new)| old != new);
        let moved = moved.find_map(|(old, new)| effect(old).or(effect(new)));
        miscounted.or(moved.map(|term| Obstacle::Effect(Change::Move, term)))
    }
}
