//! `bursar gen --watch`: regenerates and rechecks a selector whenever its grammar is saved.
//!
//! Files are polled by content, so neither an editor's way of saving nor a coarse clock can hide a
//! change. Invariant: the output is always the selector of some version that had no error.

use crate::failure::Failure;
use crate::output;
use bursar_gen::{Changes, Engine, Grammar, Options, Selector, Updater};
use bursar_grammar::limits;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

const POLL: Duration = Duration::from_millis(100);
/// While a grammar cannot be read, its files are not all known, so every so many polls it is read
/// again.
const POLLS_PER_RETRY: usize = 5;
/// More edits than this are only counted.
const LISTED: usize = 20;

/// What each file holds, if it can be read.
type Contents = BTreeMap<PathBuf, Option<Vec<u8>>>;

struct Watcher<'a> {
    path: &'a Path,
    output: &'a Path,
    options: Options,
    updater: Option<Updater>,
    files: Vec<PathBuf>,
    /// Why the grammar could not be read the last time.
    unreadable: Option<String>,
}

pub fn run(path: &Path, output: &Path, options: Options) -> Result<(), Failure> {
    if let Err(error) = path.metadata() {
        return Err(Failure::new(format!("cannot read `{}`: {error}", path.display())));
    }
    if !path.is_file() {
        return Err(Failure::Usage("--watch needs a grammar in a plain file"));
    }
    let (files, updater, unreadable) = (vec![path.to_owned()], None, None);
    let mut watcher = Watcher { path, output, options, updater, files, unreadable };
    loop {
        let (grammar, seen) = watcher.read();
        watcher.regenerate(grammar)?;
        say(format_args!("watching {}", count(watcher.files.len(), "file")))?;
        watcher.wait(seen);
    }
}

/// Nobody is left to tell once standard error is closed, so that ends the watch.
fn say(message: impl Display) -> Result<(), Failure> {
    writeln!(io::stderr(), "{message}").map_err(|_| Failure::ClosedPipe)
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

fn content(path: &Path) -> Option<Vec<u8>> {
    let (file, mut bytes) = (File::open(path.is_file().then_some(path)?).ok()?, Vec::new());
    file.take(limits::GRAMMAR_BYTES as u64 + 1).read_to_end(&mut bytes).ok().map(|_| bytes)
}

impl Watcher<'_> {
    fn contents(&self) -> Contents {
        self.files.iter().map(|path| (path.clone(), content(path))).collect()
    }

    /// The grammar, and what its files held before it was read, so that no later save is missed.
    fn read(&mut self) -> (Result<Grammar, String>, Contents) {
        loop {
            let (seen, grammar) = (self.contents(), Grammar::read(self.path));
            if let Ok(grammar) = &grammar
                && !grammar.files().eq(&self.files)
            {
                self.files = grammar.files().map(Path::to_owned).collect();
                continue;
            }
            let grammar = grammar.map_err(|errors| errors.to_string());
            self.unreadable = grammar.as_ref().err().cloned();
            return (grammar, seen);
        }
    }

    /// Returns once something has changed and then stayed the same for one poll.
    fn wait(&self, mut seen: Contents) {
        let mut changed = false;
        for poll in 1.. {
            thread::sleep(POLL);
            let now = self.contents();
            if now != seen {
                (seen, changed) = (now, true);
            } else if changed {
                return;
            } else if self.unreadable.is_some() && poll % POLLS_PER_RETRY == 0usize {
                changed = Grammar::read(self.path).err().map(|e| e.to_string()) != self.unreadable;
            }
        }
    }

    fn regenerate(&mut self, grammar: Result<Grammar, String>) -> Result<(), Failure> {
        match grammar.map_err(Failure::Input).and_then(|grammar| self.write(&grammar)) {
            Err(Failure::Input(errors)) => {
                say(format_args!("{errors}\n`{}` is left as it was", self.output.display()))
            }
            outcome => outcome,
        }
    }

    fn write(&mut self, grammar: &Grammar) -> Result<(), Failure> {
        let selector = match &mut self.updater {
            Some(updater) => {
                describe(&updater.update(grammar)?)?;
                updater.selector()
            }
            none => none.insert(Updater::new(grammar, &self.options)?).selector(),
        };
        selector.warnings().map_or(Ok(()), say)?;
        let (rust, name) = (selector.to_rust()?, self.output.display());
        // An untouched file keeps whatever builds from it from starting again.
        let on_disk = || std::fs::read(self.output).is_ok_and(|old| old == rust.as_bytes());
        if self.output.is_file() && on_disk() {
            say(format_args!("`{name}` is up to date"))?;
        } else {
            output::write(self.output, rust.as_bytes(), grammar.files())?;
            say(format_args!("wrote `{name}`: {}", size(selector)))?;
        }
        say(selector.check())
    }
}

fn describe(changes: &Changes) -> Result<(), Failure> {
    changes.edits.iter().take(LISTED).try_for_each(say)?;
    match changes.edits.len() {
        0 => say("no rule's pattern or cost changed")?,
        1..=LISTED => {}
        all => say(format_args!("... and {} more", all - LISTED))?,
    }
    if changes.redeclared {
        say("the operators, nonterminals, predicates or features changed")?;
    }
    match (changes.built_transitions, changes.reused_transitions) {
        (0, 0) => Ok(()),
        (built, reused) => {
            say(format_args!("built {}, reused {reused}", count(built, "transition")))
        }
    }
}

fn size(selector: &Selector) -> String {
    let stats = selector.stats();
    let engine = match selector.engine() {
        Engine::Tables => count(stats.states, "state"),
        engine => format!("engine `{engine}`"),
    };
    format!("{}, {engine}, {} bytes of tables", count(stats.rules, "rule"), stats.table_bytes)
}
