//! `bursar gen --watch`: regenerates and rechecks a selector whenever its grammar is saved.
//!
//! Files are polled by content, so neither an editor's way of saving nor a coarse clock can hide a
//! change. Invariant: the output is always the selector of some version that had no error. A
//! write that fails is tried again until it succeeds, since its cause is seldom in the grammar.

use crate::failure::{self, Failure};
use crate::{input, memory, output, overwrite};
use bursar_gen::{Changes, Engine, Grammar, Options, Reach, Selector, Updater};
use bursar_grammar::limits;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

const POLL: Duration = Duration::from_millis(100);
/// Every so many polls, a failed write is tried again. So is a grammar that could not be read, since
/// its files are not all known.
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
    /// The last good selector, while it could not be written.
    unwritten: Option<Unwritten>,
}

struct Unwritten {
    rust: String,
    size: String,
    /// The last failure, which is not reported twice.
    error: Option<String>,
}

pub fn run(path: &Path, output: &Path, options: Options) -> Result<(), Failure> {
    if let Err(error) = path.metadata() {
        return Err(Failure::new(format!("cannot read `{}`: {error}", input::shown(path))));
    }
    if !path.is_file() {
        return Err(Failure::Usage("--watch needs a grammar in a plain file"));
    }
    memory::working_on(&input::shown(path));
    let (files, updater, unreadable, unwritten) = (vec![path.to_owned()], None, None, None);
    let mut watcher = Watcher { path, output, options, updater, files, unreadable, unwritten };
    loop {
        let (grammar, seen) = watcher.read();
        watcher.regenerate(grammar)?;
        say(format_args!("watching {}", count(watcher.files.len(), "file")))?;
        watcher.wait(seen)?;
    }
}

/// Nobody is left to tell once standard error is closed, so that ends the watch.
fn say(message: impl Display) -> Result<(), Failure> {
    failure::tell(message).map_err(|_| Failure::ClosedPipe)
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
            overwrite::protect(self.files.iter().map(PathBuf::as_path));
            let grammar = grammar.map_err(|errors| errors.to_string());
            self.unreadable = grammar.as_ref().err().cloned();
            return (grammar, seen);
        }
    }

    /// Returns once something has changed and then stayed the same for one poll.
    fn wait(&mut self, mut seen: Contents) -> Result<(), Failure> {
        let mut changed = false;
        for poll in 1.. {
            thread::sleep(POLL);
            let now = self.contents();
            if now != seen {
                (seen, changed) = (now, true);
            } else if changed {
                break;
            } else if poll % POLLS_PER_RETRY == 0usize {
                self.write()?;
                changed = self.unreadable.is_some()
                    && Grammar::read(self.path).err().map(|e| e.to_string()) != self.unreadable;
            }
        }
        Ok(())
    }

    fn regenerate(&mut self, grammar: Result<Grammar, String>) -> Result<(), Failure> {
        match grammar.map_err(Failure::Input).and_then(|grammar| self.update(&grammar)) {
            Err(Failure::Input(errors)) => self.report(&errors),
            outcome => outcome,
        }
    }

    fn report(&self, errors: &str) -> Result<(), Failure> {
        say(format_args!("{errors}\n`{}` is left as it was", input::shown(self.output)))
    }

    fn update(&mut self, grammar: &Grammar) -> Result<(), Failure> {
        let selector = match &mut self.updater {
            Some(updater) => {
                describe(&updater.update(grammar)?)?;
                updater.selector()
            }
            none => none.insert(Updater::new(grammar, &self.options)?).selector(),
        };
        selector.warnings().map_or(Ok(()), say)?;
        let (rust, size) = (selector.to_rust()?, size(selector));
        self.unwritten = Some(Unwritten { rust, size, error: None });
        self.write()?;
        self.updater.iter().try_for_each(|updater| say(updater.selector().check()))
    }

    /// Writes the selector that is waiting, if one is.
    fn write(&mut self) -> Result<(), Failure> {
        let Some(Unwritten { rust, size, error }) = self.unwritten.take() else { return Ok(()) };
        let name = input::shown(self.output);
        // An untouched file keeps whatever builds from it from starting again.
        let on_disk = || std::fs::read(self.output).is_ok_and(|old| old == rust.as_bytes());
        if self.output.is_file() && on_disk() {
            return say(format_args!("`{name}` is up to date"));
        }
        match output::write(self.output, rust.as_bytes()) {
            Err(Failure::Input(now)) => {
                if error.as_ref() != Some(&now) {
                    self.report(&now)?;
                }
                self.unwritten = Some(Unwritten { rust, size, error: Some(now) });
                Ok(())
            }
            written => written.and_then(|()| say(format_args!("wrote `{name}`: {size}"))),
        }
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
    } else if changes.reach == Reach::Chain {
        say("a chain rule changed, so every operator that it can follow was visited")?;
    } else if changes.reach == Reach::Everything && changes.built_transitions > 0 {
        say("every operator was visited")?;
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
