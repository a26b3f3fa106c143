//! Keeps a selector in step with a grammar that is being edited.
//!
//! Invariant: the selector is what [`Selector::build`] gives for the last grammar that was
//! accepted, and the memo is true of its productions.

pub mod edit;

use crate::automaton::memo::Memo;
use crate::error::Error;
use crate::input::Input;
use crate::normalise::form::Symbol;
use crate::normalise::production::{self, Production};
use crate::options::{Engine, Options};
use crate::rewrite;
use crate::selector::Selector;
use crate::update::edit::{Difference, Edit};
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
    memo: Memo,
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
}

impl Updater {
    /// Builds the first selector.
    pub fn new(grammar: &Grammar, options: &Options) -> Result<Self, Error> {
        let (selector, memo) = Selector::build_remembering(grammar, options)?;
        Ok(Self { options: options.clone(), selector, memo })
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
        let has_states = self.selector.engine() == Engine::Tables;
        if has_states && difference.same_declarations && !self.memo.is_mostly_stale() {
            if let Err(error) = self.carry_over(&grammar, &difference) {
                self.memo = Memo::default();
                self.selector.productions = production::expand(old.model(), |_, _| false)?;
                return Err(error);
            }
        } else {
            (self.selector, self.memo) = Selector::build_remembering(&grammar, &self.options)?;
        }
        let [built, needed] = self.memo.transitions;
        Ok(Changes {
            edits: difference.edits(),
            redeclared: !difference.same_declarations,
            built_transitions: built,
            reused_transitions: needed - built,
        })
    }

    /// It takes the old selector's productions, even if it fails.
    fn carry_over(&mut self, grammar: &Grammar, difference: &Difference<'_>) -> Result<(), Error> {
        let mut earlier =
            std::mem::take(&mut self.selector.productions).into_iter().enumerate().peekable();
        // For each production that is unchanged: its new number and its old.
        let mut kept = Vec::with_capacity(earlier.len());
        let productions = production::expand(grammar.model(), |rule, productions| {
            let new = usize::from(rule.0);
            let Some(old) = difference.pairs[new] else { return false };
            while let Some((number, one)) = earlier.next_if(|(_, p)| usize::from(p.rule.0) <= old) {
                if usize::from(one.rule.0) == old {
                    kept.extend(
                        difference.is_unchanged(new).then_some((productions.len(), number)),
                    );
                    productions.push(Production { rule, ..one });
                }
            }
            true
        })?;
        let mut numbers = vec![None; productions.len()];
        kept.into_iter().for_each(|(new, old)| numbers[new] = Some(old));
        self.memo.renumber(&numbers);
        let mut sources: Vec<_> =
            difference.chain_sources().map(|id| Symbol(id.0.into())).collect();
        sources.sort_unstable();
        sources.dedup();
        if !sources.is_empty() {
            self.memo.forget_chains(&sources);
        }

        let layout = self.selector.tables.layout();
        let texts: Vec<_> = difference
            .pairs
            .iter()
            .map(|&old| Some(layout.text(layout.rules[old?].text)))
            .collect();
        let (model, options) = (grammar.model(), &self.options);
        let is_changed = !rewrite::are_same(self.selector.grammar.model(), model);
        let changed = is_changed.then(|| rewrite::compile(model)).transpose()?;
        let rewrites = changed.as_ref().unwrap_or(&layout.rewrites);
        let input = Input { model, productions: &productions, texts: &texts, rewrites, options };
        let built = input.build(&mut self.memo)?;
        let kept = &mut self.selector.tables.layout_mut().rewrites;
        let rewrites = changed.unwrap_or_else(|| std::mem::take(kept));
        self.selector = Selector::new(grammar.clone(), productions, built, rewrites);
        Ok(())
    }

    /// How many entries it remembers, to test that they stay bounded.
    #[doc(hidden)]
    pub fn remembered(&self) -> usize {
        self.memo.sizes().iter().sum()
    }
}

impl fmt::Debug for Updater {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Updater").field("options", &self.options).finish_non_exhaustive()
    }
}
