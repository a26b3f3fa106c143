//! Random edits of a grammar, with the tables compared to a fresh build of its text each time.
//!
//! Equal tables are more than the same automaton up to numbering, and both the editor and the
//! updater promise them.

use crate::dice::Dice;
use crate::subject::{DRAWN, STATES, within_budget};
use crate::{Failure, Property, Subject, grammars};
use arbitrary::Unstructured;
use bursar_gen::{
    Applied, Editor, Engine, Error, Grammar, Options, Reach, RuleHandle, Selector, Updater,
};

const STEPS: usize = 12;
/// Enough for dead states to pile up.
const EDITOR_STEPS: usize = 30;
/// The bytes of a case that each step's trees are drawn from.
const TREE_BYTES: usize = 120;

/// What a run of edits exercised.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct EditTally {
    /// Updates that were accepted.
    pub updates: usize,
    /// Those that both built and reused transitions.
    pub partial: usize,
    /// Updates past the state budget, whether refused or given to another engine.
    pub over_budget: usize,
    /// An editor's edits that were made in place.
    pub in_place: usize,
    /// Those of chain rules.
    pub chains: usize,
    /// Those that collected dead states.
    pub collections: usize,
    /// An editor's edits that failed.
    pub refused: usize,
}

/// A drawn grammar, whose rules are a line each.
#[derive(Clone)]
struct Text<'t> {
    head: &'t str,
    rules: Vec<String>,
    /// Rules that can be added.
    spare: Vec<String>,
}

impl Text<'_> {
    /// The rules share a line, so that each is cited alike wherever it stands.
    fn show(&self) -> String {
        format!("{}rules: [{}\n])", self.head, self.rules.join(" "))
    }

    fn reprice(&mut self, at: usize, cost: u32) {
        let (before, rest) = self.rules[at].split_once("cost: ").unwrap_or_default();
        let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        self.rules[at] = format!("{before}cost: {cost}{after}");
    }

    /// Makes one edit in the text and in an editor, whose rules are `handles`. Some are not valid.
    fn edit_both(
        &mut self,
        (editor, handles): (&mut Editor, &mut Vec<RuleHandle>),
        dice: &mut Dice<'_, '_>,
    ) -> Result<Applied, Error> {
        let (at, to) = (dice.below(self.rules.len()), dice.below(self.rules.len() + 1));
        let rule = match dice.below(12) {
            0..=3 => {
                let cost = dice.among([0, 1, 2, 3, 4, 1, 2, 9, 20, u32::MAX]);
                self.reprice(at, cost);
                return editor.reprice(handles[at], cost);
            }
            4..=6 => {
                self.spare.push(self.rules.remove(at));
                return editor.remove(handles[at]).inspect(|_| _ = handles.remove(at));
            }
            7..=9 if !self.spare.is_empty() => self.spare.swap_remove(dice.below(self.spare.len())),
            10 => self.rules[at].replace("from: \"", "from: \"unknown"),
            _ => self.rules[at].clone(),
        };
        let text = "\n".repeat(self.head.matches('\n').count()) + &rule;
        self.rules.insert(to, rule);
        let (handle, applied) = match handles.get(to) {
            Some(&next) => editor.add_before(next, DRAWN, &text)?,
            None => editor.add(DRAWN, &text)?,
        };
        handles.insert(to, handle);
        Ok(applied)
    }

    fn edit(&mut self, dice: &mut Dice<'_, '_>) {
        let (at, to) = (dice.below(self.rules.len()), dice.below(self.rules.len()));
        match dice.below(8) {
            0..=2 => self.reprice(at, dice.below(5) as u32),
            3 | 4 if self.rules.len() > 1 => self.spare.push(self.rules.remove(at)),
            5 | 6 if !self.spare.is_empty() => {
                self.rules.insert(to, self.spare.swap_remove(dice.below(self.spare.len())));
            }
            5 => self.rules.insert(to, self.rules[at].clone()),
            _ => self.rules.swap(at, to),
        }
    }
}

/// Draws a grammar, then adds, deletes, reprices and reorders its rules, through an editor or an
/// updater. After each step it checks [`Property::SameAutomaton`], and costs and covers against the
/// oracle.
pub fn rule_edits(input: &mut Unstructured<'_>) -> Result<EditTally, Failure> {
    let dice = &mut Dice(input);
    let drawn = grammars::draw(dice);
    let (head, rules) = drawn.split_once("rules: [\n").unwrap_or_default();
    let rules = rules.lines().filter(|line| line.contains("to: ")).map(str::to_owned);
    let (spare, rules): (Vec<_>, Vec<_>) = rules.partition(|_| dice.one_in(8));
    let text = Text { head, rules, spare };
    let options = Options::new().max_states(dice.among([STATES, STATES, STATES, 30]));
    let options = if dice.one_in(2) { options } else { options.engine(Engine::Tables) };
    if dice.one_in(3) {
        return updates(text, &options, dice);
    }
    // An editor keeps the nonterminals that it began with, as a grammar that lists them does.
    let Ok(whole) = Grammar::parse(DRAWN, &drawn) else { return Ok(EditTally::default()) };
    let names = whole.model().nonterminals.names().map(|name| format!("(name: {name:?}),"));
    let listed = format!("{head}nonterminals: [{}], ", names.collect::<String>());
    let head = if head.contains("nonterminals:") { head } else { &listed };
    edits(Text { head, ..text }, &options, dice)
}

/// Checks a selector against a fresh build of a grammar, and against the oracle.
fn check(
    (selector, grammar): (&Selector, &Grammar),
    options: &Options,
    dice: &mut Dice<'_, '_>,
    problem: impl Fn(&str) -> Failure,
) -> Result<(), Failure> {
    // An edit does less work than a build, so it can fit a budget that the build passes.
    let ahead = Options::new().engine(Engine::Tables);
    let has_states = selector.engine() == Engine::Tables;
    let fresh = Selector::build(grammar, if has_states { &ahead } else { options });
    let same = |fresh: Selector| {
        fresh.tables() == selector.tables() && fresh.to_rust().ok() == selector.to_rust().ok()
    };
    if !fresh.is_ok_and(same) {
        return Err(problem("the edited tables are not a fresh build's"));
    }
    let trees = dice.0.bytes(dice.0.len().min(TREE_BYTES)).unwrap_or_default();
    Subject::new(selector.clone()).check_trees(&mut Unstructured::new(trees)).map(drop)
}

fn failure(problem: &str, before: &Text<'_>, after: &str) -> Failure {
    Failure::new(
        Property::SameAutomaton,
        format!("{problem}, from\n{}\nto\n{after}", before.show()),
    )
}

fn edits(
    mut text: Text<'_>,
    options: &Options,
    dice: &mut Dice<'_, '_>,
) -> Result<EditTally, Failure> {
    let mut tally = EditTally::default();
    let Ok(mut grammar) = Grammar::parse(DRAWN, &text.show()) else { return Ok(tally) };
    let Some(mut editor) = within_budget(Editor::new(&grammar, options), &text.show())? else {
        return Ok(tally);
    };
    let mut handles: Vec<_> = editor.rules().map(|rule| rule.handle).collect();
    if handles.len() != text.rules.len() {
        return Err(failure("the editor does not list each rule once", &text, ""));
    }
    for step in 1..=EDITOR_STEPS {
        let mut next = text.clone();
        let applied = next.edit_both((&mut editor, &mut handles), dice);
        let (before, source) = (text.clone(), next.show());
        let problem = |problem: &str| failure(problem, &before, &source);
        match (applied, Grammar::parse(DRAWN, &source)) {
            (Ok(applied), Ok(edited)) => {
                tally.in_place += usize::from(applied.reach != Reach::Everything);
                tally.chains += usize::from(applied.reach == Reach::Chain);
                tally.collections += usize::from(applied.collected);
                (text, grammar) = (next, edited);
            }
            (Ok(_), Err(_)) => return Err(problem("an edit is accepted and its text is not")),
            (Err(_), Ok(edited)) if Selector::build(&edited, options).is_ok() => {
                return Err(problem("an edit is refused and a fresh build is not"));
            }
            (Err(error), _) => {
                tally.refused += 1;
                tally.over_budget += usize::from(matches!(error, Error::Budget(_)));
            }
        }
        if dice.one_in(16) {
            editor.collect();
        }
        // Edits must also hold with no export between them.
        if step == EDITOR_STEPS || dice.one_in(2) {
            let Some(selector) = within_budget(editor.export(), &source)? else {
                match Selector::build(&grammar, options) {
                    Ok(_) => return Err(problem("an export is refused and a fresh build is not")),
                    Err(_) => continue,
                }
            };
            check((&selector, &grammar), options, dice, problem)?;
        }
    }
    Ok(tally)
}

fn updates(
    mut text: Text<'_>,
    options: &Options,
    dice: &mut Dice<'_, '_>,
) -> Result<EditTally, Failure> {
    let mut tally = EditTally::default();
    // A nonterminal that has lost its last rule may be unknown.
    let Ok(grammar) = Grammar::parse(DRAWN, &text.show()) else { return Ok(tally) };
    let Some(mut updater) = within_budget(Updater::new(&grammar, options), &text.show())? else {
        return Ok(tally);
    };
    for _ in 0..STEPS {
        let mut next = text.clone();
        (0..dice.among([1, 1, 1, 3])).for_each(|_| next.edit(dice));
        let source = next.show();
        let Ok(grammar) = Grammar::parse(DRAWN, &source) else { continue };
        let changes = within_budget(updater.update(&grammar), &source)?;
        let (selector, problem) = (updater.selector(), |what: &str| failure(what, &text, &source));
        if changes.is_none() && Selector::build(&grammar, options).is_ok() {
            return Err(problem("an update is refused and a fresh build is not"));
        }
        check((selector, selector.grammar()), options, dice, problem)?;
        let has_states = selector.engine() == Engine::Tables;
        tally.over_budget += usize::from(changes.is_none() || !has_states);
        if let Some(changes) = changes {
            tally.updates += 1;
            tally.partial +=
                usize::from(changes.built_transitions.min(changes.reused_transitions) > 0);
            text = next;
        }
    }
    Ok(tally)
}
