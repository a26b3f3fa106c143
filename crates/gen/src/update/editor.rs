//! Takes edits one at a time, so that no time goes to reading or comparing whole grammars.
//!
//! Invariant: the automaton, if there is one, is closed and has the rules that are listed.

use crate::budget::Budget;
use crate::error::Error;
use crate::options::{Engine, Options};
use crate::selector::Selector;
use crate::update::applied::{Applied, Reach};
use crate::update::live::{Instance, Live, Rank};
use bursar_grammar::draft::{Draft, Written};
use bursar_grammar::{Diagnostic, Grammar, Objective};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::fmt;
use std::mem::take;
use std::path::Path;

/// Rules are this far apart in rank at first, so that others fit between them.
const SPACING: u64 = 1 << 32;

/// A grammar and its states, which adding, removing or repricing a rule changes in place.
///
/// An edit works out all the states and transitions that it changes, and takes no time for rules
/// that it does not affect. One that fails changes nothing. The grammar's declarations stay as they
/// are, even those that were made only by its rules.
///
/// ```
/// use bursar_gen::{Editor, Grammar, Options, Reach};
///
/// let grammar = Grammar::parse("tiny.ron", r#"(
///     version: 1,
///     operators: ["const[..]", "add(_, _)"],
///     rules: [(to: "reg", from: "const", cost: 1), (to: "reg", from: "add(reg, reg)", cost: 1)],
/// )"#)?;
/// let mut editor = Editor::new(&grammar, &Options::new())?;
/// let (rule, applied) = editor.add("new.ron", r#"(to: "reg", from: "add(reg, const[1])")"#)?;
/// assert_eq!(applied.reach, Reach::Pattern);
/// editor.reprice(rule, 1)?;
/// let first = editor.rules().find(|rule| rule.text == "reg <- add(reg, reg)").unwrap();
/// editor.remove(first.handle)?;
/// assert_eq!(editor.export()?.stats().rules, 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Editor {
    options: Options,
    draft: Draft,
    /// By rank.
    entries: BTreeMap<u64, Entry>,
    ranks: FxHashMap<RuleHandle, u64>,
    next: RuleHandle,
    /// None under an engine that builds no states.
    live: Option<Live>,
}

struct Entry {
    handle: RuleHandle,
    written: Written,
    /// Empty if there is no automaton.
    instances: Vec<Instance>,
}

/// Names a rule of one [`Editor`], with all the instances of its template, whatever else is edited.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RuleHandle(u64);

/// One of an [`Editor`]'s rules.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WrittenRule {
    /// What edits call it.
    pub handle: RuleHandle,
    /// Where it is written: `toy.ron:12`.
    pub source: String,
    /// The nonterminal and pattern of its first instance: `reg <- add(reg, reg)`.
    pub text: String,
    /// Its cost.
    pub cost: u32,
}

impl Entry {
    fn add_to(&mut self, live: &mut Live, draft: &Draft, written: u64) -> Option<()> {
        let rules = self.written.rules.iter().enumerate();
        let add = |(instance, rule)| live.add(draft.model(), rule, Rank { written, instance });
        self.instances = rules.map(add).collect::<Option<_>>()?;
        Some(())
    }
}

impl Editor {
    /// Builds the first states.
    pub fn new(grammar: &Grammar, options: &Options) -> Result<Self, Error> {
        let objective = options.objective.unwrap_or(Objective::Speed);
        let (draft, all) = Draft::new(&options.costed(grammar), objective);
        let (entries, ranks) = Default::default();
        let mut editor = Self {
            options: options.clone(),
            draft,
            entries,
            ranks,
            next: RuleHandle(0),
            live: None,
        };
        for (written, number) in all.into_iter().zip(1..) {
            editor.insert(written, number * SPACING);
        }
        if editor.load(options.budget()).is_none() {
            Selector::build(grammar, options)?;
        }
        Ok(editor)
    }

    /// The rules, in the order that breaks ties. One whose `when` never holds is left out.
    pub fn rules(&self) -> impl Iterator<Item = WrittenRule> {
        let model = self.draft.model();
        self.entries.values().filter_map(|entry| {
            let (rule, mut text) = (entry.written.rules.first()?, String::new());
            model.write_rule_of(&mut text, rule);
            let source = model.sources.cite(rule.span);
            Some(WrittenRule { handle: entry.handle, source, text, cost: rule.cost })
        })
    }

    /// Adds a rule after all others. `text` is one entry of a RON grammar's `rules`, or one rule in
    /// the format of burg, iburg or lburg whose cost is a number. Messages and the tables cite it as
    /// the file `path`.
    pub fn add(
        &mut self,
        path: impl AsRef<Path>,
        text: &str,
    ) -> Result<(RuleHandle, Applied), Error> {
        self.add_at(None, path.as_ref(), text)
    }

    /// As [`Editor::add`], but just before another rule, against which it then wins ties.
    pub fn add_before(
        &mut self,
        next: RuleHandle,
        path: impl AsRef<Path>,
        text: &str,
    ) -> Result<(RuleHandle, Applied), Error> {
        self.add_at(Some(next), path.as_ref(), text)
    }

    fn add_at(
        &mut self,
        next: Option<RuleHandle>,
        path: &Path,
        text: &str,
    ) -> Result<(RuleHandle, Applied), Error> {
        let rank = self.free_rank(next)?;
        let written = self.draft.read(path, text)?;
        let handle = self.insert(written, rank);
        let applied = self.apply(
            |editor, live| editor.entries.get_mut(&rank)?.add_to(live, &editor.draft, rank),
            |editor| {
                editor.ranks.remove(&handle);
                editor
                    .entries
                    .remove(&rank)
                    .into_iter()
                    .for_each(|e| editor.draft.forget(e.written));
            },
        );
        Ok((handle, applied?))
    }

    /// Removes a rule.
    pub fn remove(&mut self, rule: RuleHandle) -> Result<Applied, Error> {
        let rank = self.rank(rule)?;
        let mut entry = self.entries.remove(&rank);
        let instances = entry.as_mut().map(|entry| take(&mut entry.instances)).unwrap_or_default();
        let applied = self.apply(
            |_, live| {
                instances.into_iter().for_each(|instance| live.remove(instance));
                Some(())
            },
            |editor| editor.entries.extend(entry.take().map(|entry| (rank, entry))),
        )?;
        self.ranks.remove(&rule);
        entry.into_iter().for_each(|entry| self.draft.forget(entry.written));
        Ok(applied)
    }

    /// Gives a rule another `cost` or, if the options ask for small code, another `size`.
    pub fn reprice(&mut self, rule: RuleHandle, cost: u32) -> Result<Applied, Error> {
        let rank = self.rank(rule)?;
        let set = |editor: &mut Self, cost| match editor.entries.get_mut(&rank) {
            Some(entry) => editor.draft.reprice(&mut entry.written, cost),
            None => Ok(cost),
        };
        let old = set(self, cost)?;
        self.apply(
            |editor, live| {
                let Entry { written, instances, .. } = editor.entries.get_mut(&rank)?;
                for (instance, (its, rule)) in instances.iter_mut().zip(&written.rules).enumerate()
                {
                    live.reprice(its, rule, Rank { written: rank, instance });
                }
                Some(())
            },
            |editor| drop(set(editor, old)),
        )
    }

    /// The edited grammar.
    pub fn grammar(&self) -> Result<Grammar, Error> {
        Ok(self.draft.grammar(self.entries.values().map(|entry| &entry.written))?)
    }

    /// Numbers and packs the states. The selector is the one that [`Selector::build`] gives for
    /// [the edited grammar](Editor::grammar). Limits on the packed tables, such as that on their
    /// bytes, are checked only here, and so is a state budget that edits have not passed by far.
    pub fn export(&mut self) -> Result<Selector, Error> {
        let grammar = self.grammar()?;
        if let Some(live) = &mut self.live {
            let instances = self.entries.values_mut().flat_map(|entry| &mut entry.instances);
            if let Some((selector, _)) = live.export(&grammar, instances.collect(), &self.options) {
                return Ok(selector);
            }
            self.load(self.options.budget().of_states_only());
        }
        Selector::build(&grammar, &self.options)
    }

    /// Collects dead states now, and not when that is due.
    #[doc(hidden)]
    pub fn collect(&mut self) {
        let budget = &mut self.options.budget().of_states_only();
        self.live.take_if(|live| live.settle(self.draft.model(), true, budget).is_none());
    }

    /// How many entries it remembers, to test that they stay bounded.
    #[doc(hidden)]
    pub fn remembered(&self) -> usize {
        self.live.as_ref().map_or(0, Live::size) + self.draft.model().sources.paths().count()
    }

    /// Brings the automaton up to a change of the entries, which is undone if it cannot be built.
    fn apply(
        &mut self,
        edit: impl FnOnce(&mut Self, &mut Live) -> Option<()>,
        undo: impl FnOnce(&mut Self),
    ) -> Result<Applied, Error> {
        let had_states = self.live.is_some();
        if let Some(mut live) = self.live.take()
            && edit(self, &mut live).is_some()
            && let Some(applied) =
                live.settle(self.draft.model(), false, &mut self.options.budget())
        {
            self.live = Some(live);
            return Ok(applied);
        }
        match self.grammar().and_then(|grammar| Selector::build(&grammar, &self.options)) {
            Ok(selector) => {
                let has_states = selector.engine() == Engine::Tables;
                let loaded = has_states.then(|| self.load(self.options.budget())).flatten();
                let built_transitions = loaded.map_or(0, |applied| applied.built_transitions);
                Ok(Applied { reach: Reach::Everything, built_transitions, collected: false })
            }
            Err(error) => {
                undo(self);
                if had_states {
                    self.load(self.options.budget().of_states_only());
                }
                Err(error)
            }
        }
    }

    /// Builds the automaton from nothing, if the engine has one and it fits.
    fn load(&mut self, mut budget: Budget) -> Option<Applied> {
        self.live = None;
        let mut live = self.options.tries_tables().then(|| Live::new(self.draft.model()))?;
        for (&rank, entry) in &mut self.entries {
            entry.add_to(&mut live, &self.draft, rank)?;
        }
        let applied = live.settle(self.draft.model(), false, &mut budget)?;
        self.live = Some(live);
        Some(applied)
    }

    fn insert(&mut self, written: Written, rank: u64) -> RuleHandle {
        let handle = self.next;
        self.next.0 += 1;
        self.entries.insert(rank, Entry { handle, written, instances: Vec::new() });
        self.ranks.insert(handle, rank);
        handle
    }

    fn rank(&self, rule: RuleHandle) -> Result<u64, Error> {
        self.ranks.get(&rule).copied().ok_or_else(|| {
            let message = "the editor has no such rule: it was removed, or is another editor's";
            Error::grammar(self.draft.model(), Diagnostic::error(None, message))
        })
    }

    /// A rank just before a rule's, or after all.
    fn free_rank(&mut self, next: Option<RuleHandle>) -> Result<u64, Error> {
        loop {
            let high = next.map_or(Ok(u64::MAX), |next| self.rank(next))?;
            let low = self.entries.range(..high).next_back().map_or(0, |(&rank, _)| rank);
            if high - low > 1 {
                return Ok(low + SPACING.min((high - low) / 2));
            }
            for (entry, number) in take(&mut self.entries).into_values().zip(1..) {
                let written = number * SPACING;
                for (instance, its) in entry.instances.iter().enumerate() {
                    self.live.iter_mut().for_each(|l| l.set_rank(its, Rank { written, instance }));
                }
                self.ranks.insert(entry.handle, written);
                self.entries.insert(written, entry);
            }
        }
    }
}

impl fmt::Debug for Editor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Editor").field("options", &self.options).finish_non_exhaustive()
    }
}
