//! Random edits of a grammar's text, with the updated tables compared to a fresh build each time.
//!
//! Equal tables are more than the same automaton up to numbering, and the updater promises them.

use crate::dice::Dice;
use crate::subject::{DRAWN, STATES, within_budget};
use crate::{Failure, Property, Subject, grammars};
use arbitrary::Unstructured;
use bursar_gen::{Engine, Grammar, Options, Selector, Updater};

const STEPS: usize = 12;
/// The bytes of a case that each step's trees are drawn from.
const TREE_BYTES: usize = 200;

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
    fn show(&self) -> String {
        format!("{}rules: [\n{}\n])", self.head, self.rules.join("\n"))
    }

    fn edit(&mut self, dice: &mut Dice<'_, '_>) {
        let (at, to) = (dice.below(self.rules.len()), dice.below(self.rules.len()));
        match dice.below(8) {
            0..=2 => {
                let (before, rest) = self.rules[at].split_once("cost: ").unwrap_or_default();
                let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
                self.rules[at] = format!("{before}cost: {}{after}", dice.below(5));
            }
            3 | 4 if self.rules.len() > 1 => self.spare.push(self.rules.remove(at)),
            5 | 6 if !self.spare.is_empty() => {
                self.rules.insert(to, self.spare.swap_remove(dice.below(self.spare.len())));
            }
            5 => self.rules.insert(to, self.rules[at].clone()),
            _ => self.rules.swap(at, to),
        }
    }
}

/// Draws a grammar, then adds, deletes, reprices and reorders its rules. After each step it checks
/// [`Property::SameAutomaton`], and costs and covers against the oracle.
pub fn rule_edits(input: &mut Unstructured<'_>) -> Result<EditTally, Failure> {
    let (dice, mut tally) = (&mut Dice(input), EditTally::default());
    let drawn = grammars::draw(dice);
    let (head, rules) = drawn.split_once("rules: [\n").unwrap_or_default();
    let rules = rules.lines().filter(|line| line.contains("to: ")).map(str::to_owned);
    let (spare, rules): (Vec<_>, Vec<_>) = rules.partition(|_| dice.one_in(8));
    let mut text = Text { head, rules, spare };
    let ahead = Options::new().engine(Engine::Tables);
    let options = if dice.one_in(2) { Options::new() } else { ahead.clone() }.max_states(STATES);
    // A nonterminal that has lost its last rule may be unknown.
    let Ok(grammar) = Grammar::parse(DRAWN, &text.show()) else { return Ok(tally) };
    let Some(mut updater) = within_budget(Updater::new(&grammar, &options), &drawn)? else {
        return Ok(tally);
    };
    for _ in 0..STEPS {
        let mut next = text.clone();
        (0..dice.among([1, 1, 1, 3])).for_each(|_| next.edit(dice));
        let source = next.show();
        let Ok(grammar) = Grammar::parse(DRAWN, &source) else { continue };
        let changes = within_budget(updater.update(&grammar), &source)?;
        let (selector, problem) = (updater.selector(), |problem: &str| {
            let detail = format!("{problem}, from\n{}\nto\n{source}", text.show());
            Err(Failure::new(Property::SameAutomaton, detail))
        });
        if changes.is_none() && Selector::build(&grammar, &options).is_ok() {
            return problem("an update is refused and a fresh build is not");
        }
        // An update does less work than a build, so it can fit a budget that the build passes.
        let has_states = selector.engine() == Engine::Tables;
        let fresh = Selector::build(selector.grammar(), if has_states { &ahead } else { &options });
        let same = |fresh: Selector| {
            fresh.tables() == selector.tables() && fresh.to_rust() == selector.to_rust()
        };
        if !fresh.is_ok_and(same) {
            return problem("the updated tables are not a fresh build's");
        }
        let trees = dice.0.bytes(dice.0.len().min(TREE_BYTES)).unwrap_or_default();
        Subject::new(selector.clone()).check_trees(&mut Unstructured::new(trees))?;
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
