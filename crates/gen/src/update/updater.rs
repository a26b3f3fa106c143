//! Keeps a selector in step with a grammar that is read again, by finding the edits between them.
//!
//! Invariant: the selector is what [`Selector::build`] gives for the last grammar that was
//! accepted, and the automaton, if there is one, has that grammar's rules.

use crate::error::Error;
use crate::options::{Engine, Options};
use crate::selector::Selector;
use crate::update::applied::Reach;
use crate::update::difference::{Difference, Edit};
use crate::update::live::{Instance, Live, Rank};
use bursar_grammar::Grammar;
use std::fmt;

/// A selector that follows edits of its grammar, and works out again only the transitions that an
/// edit touches. Its tables are the ones that [`Selector::build`] gives.
///
/// ```
/// use bursar_gen::{Grammar, Options, Updater};
///
/// let grammar = |cost: u32| Grammar::parse("tiny.ron", &format!(r#"(
///     version: 1,
///     operators: ["x", "add(_, _)"],
///     rules: [(to: "reg", from: "x"), (to: "reg", from: "add(reg, reg)", cost: {cost})],
/// )"#));
/// let mut updater = Updater::new(&grammar(1)?, &Options::new())?;
/// let changes = updater.update(&grammar(2)?)?;
/// assert_eq!(
///     changes.edits[0].to_string(),
///     "tiny.ron:4: repriced reg <- add(reg, reg), from 1 to 2",
/// );
/// assert!(changes.reused_transitions > 0);
/// let source = updater.selector().to_rust()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Updater {
    options: Options,
    selector: Selector,
    /// With each rule's instance.
    live: Option<(Live, Vec<Instance>)>,
}

/// What an [update](Updater::update) found and did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// The rules whose pattern, conditions, cost or order changed: removals, then the others in
    /// their order. A change to only a rule's action or instructions, or to rewrites,
    /// is taken up, but not listed.
    pub edits: Vec<Edit>,
    /// Whether the operators, nonterminals, predicates or features changed, so that nothing could
    /// be reused.
    pub redeclared: bool,
    /// Transitions that were worked out. Only [`Engine::Tables`] has any.
    pub built_transitions: usize,
    /// Transitions that were known from before.
    pub reused_transitions: usize,
    /// How much of the automaton it had to visit.
    pub reach: Reach,
}

impl Updater {
    /// Builds the first selector.
    pub fn new(grammar: &Grammar, options: &Options) -> Result<Self, Error> {
        let Version { selector, live, .. } = Version::new(&options.costed(grammar), options)?;
        Ok(Self { options: options.clone(), selector, live })
    }

    /// The selector of the last grammar that was accepted.
    pub fn selector(&self) -> &Selector {
        &self.selector
    }

    /// Moves on to another version of the grammar, which may differ in any way. After an error the
    /// selector is as it was.
    pub fn update(&mut self, grammar: &Grammar) -> Result<Changes, Error> {
        let (old, grammar) = (self.selector.grammar.clone(), self.options.costed(grammar));
        let difference = Difference::new(old.model(), grammar.model());
        let options = &self.options;
        let live = self.live.take().filter(|_| difference.same_declarations);
        let edited = live.and_then(|live| Version::edited(live, &grammar, &difference, options));
        let Version { selector, live, built, needed, reach } = match edited {
            Some(version) => version,
            // A grammar that was past the budget is likely to be so still.
            None if self.selector.warning.is_some() => {
                Version::beside(Selector::build(&grammar, options)?, options)
            }
            None => Version::new(&grammar, options)?,
        };
        (self.selector, self.live) = (selector, live);
        Ok(Changes {
            edits: difference.edits(),
            redeclared: !difference.same_declarations,
            built_transitions: built,
            reused_transitions: needed.saturating_sub(built),
            reach,
        })
    }

    /// How many entries it remembers, to test that they stay bounded.
    #[doc(hidden)]
    pub fn remembered(&self) -> usize {
        self.live.as_ref().map_or(0, |(live, _)| live.size())
    }
}

/// A grammar's selector, and what it took.
struct Version {
    selector: Selector,
    live: Option<(Live, Vec<Instance>)>,
    /// The transitions that were worked out, and all that the tables have.
    built: usize,
    needed: usize,
    reach: Reach,
}

fn rank(rule: usize) -> Rank {
    Rank { written: rule as u64, instance: 0 }
}

impl Version {
    fn new(grammar: &Grammar, options: &Options) -> Result<Self, Error> {
        match Self::loaded(grammar, options) {
            Some(version) => Ok(version),
            None => Selector::build(grammar, options).map(Self::without_states),
        }
    }

    /// For a selector that was built from nothing.
    fn beside(selector: Selector, options: &Options) -> Self {
        let has_states = selector.engine() == Engine::Tables;
        let loaded = has_states.then(|| Self::loaded(selector.grammar(), options));
        loaded.flatten().unwrap_or_else(|| Self::without_states(selector))
    }

    fn without_states(selector: Selector) -> Self {
        Self { selector, live: None, built: 0, needed: 0, reach: Reach::Everything }
    }

    fn loaded(grammar: &Grammar, options: &Options) -> Option<Self> {
        let model = grammar.model();
        let mut live = options.tries_tables().then(|| Live::new(model))?;
        let rules = model.rules.iter().enumerate();
        let instances = rules.map(|(at, rule)| live.add(model, rule, rank(at)));
        let instances = instances.collect::<Option<_>>()?;
        Some(Self { reach: Reach::Everything, ..Self::settled(live, instances, grammar, options)? })
    }

    fn edited(
        (mut live, old): (Live, Vec<Instance>),
        grammar: &Grammar,
        difference: &Difference<'_>,
        options: &Options,
    ) -> Option<Self> {
        let model = grammar.model();
        let mut old: Vec<_> = old.into_iter().map(Some).collect();
        let kept: Vec<_> = difference.pairs.iter().map(|&pair| old[pair?].take()).collect();
        old.into_iter().flatten().for_each(|instance| live.remove(instance));
        for (at, instance) in kept.iter().enumerate() {
            instance.iter().for_each(|instance| live.set_rank(instance, rank(at)));
        }
        let mut instances = Vec::with_capacity(kept.len());
        for (at, (rule, kept)) in model.rules.iter().zip(kept).enumerate() {
            instances.push(match kept {
                Some(instance) if difference.is_unchanged(at) => instance,
                Some(mut instance) => {
                    live.reprice(&mut instance, rule, rank(at));
                    instance
                }
                None => live.add(model, rule, rank(at))?,
            });
        }
        Self::settled(live, instances, grammar, options)
    }

    fn settled(
        mut live: Live,
        mut instances: Vec<Instance>,
        grammar: &Grammar,
        options: &Options,
    ) -> Option<Self> {
        let applied = live.settle(grammar.model(), false, &mut options.budget())?;
        let (built, reach) = (applied.built_transitions, applied.reach);
        let (selector, needed) = live.export(grammar, instances.iter_mut().collect(), options)?;
        Some(Self { selector, live: Some((live, instances)), built, needed, reach })
    }
}

impl fmt::Debug for Updater {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Updater").field("options", &self.options).finish_non_exhaustive()
    }
}
